//! Writes small Stata files byte by byte, so that their text can be in any encoding.

/// A column of small whole numbers.
pub struct Variable<'a> {
    pub name: &'a str,
    pub format: &'a str,
    pub values: &'a [i16],
    pub labels: &'a [(i32, &'a [u8])],
}

impl<'a> Variable<'a> {
    pub fn new(name: &'a str, values: &'a [i16], labels: &'a [(i32, &'a [u8])]) -> Self {
        Self {
            name,
            format: "%8.0g",
            values,
            labels,
        }
    }
}

/// A file of release 117, 118 or 120, in which every variable is described by `description`.
pub fn stata(release: u8, description: &[u8], variables: &[Variable]) -> Vec<u8> {
    const INT: u16 = 65_529;
    let old = release == 117;
    let [name_bytes, format_bytes, description_bytes] =
        if old { [33, 49, 81] } else { [129, 57, 321] };
    let tag = |name: &str, content: &[u8]| {
        [
            format!("<{name}>").as_bytes(),
            content,
            format!("</{name}>").as_bytes(),
        ]
        .concat()
    };
    let padded = |text: &[u8], length: usize| [text, &vec![0; length - text.len()]].concat();
    let each = |part: &dyn Fn(&Variable) -> Vec<u8>| -> Vec<u8> {
        variables.iter().flat_map(part).collect()
    };
    let names = each(&|variable| padded(variable.name.as_bytes(), name_bytes));
    let rows = variables[0].values.len();
    let data =
        (0..rows).flat_map(|row| each(&|variable| variable.values[row].to_le_bytes().into()));
    let label_set = |variable: &Variable| {
        let (mut offsets, mut codes, mut text) = (Vec::new(), Vec::new(), Vec::new());
        for (code, label) in variable.labels {
            offsets.extend((text.len() as u32).to_le_bytes());
            codes.extend(code.to_le_bytes());
            text.extend(padded(label, label.len() + 1));
        }
        let sizes = [variable.labels.len(), text.len()].map(|size| (size as u32).to_le_bytes());
        let table = [sizes.concat(), offsets, codes, text].concat();
        let length = (table.len() as u32).to_le_bytes().into();
        tag(
            "lbl",
            &[
                length,
                padded(variable.name.as_bytes(), name_bytes + 3),
                table,
            ]
            .concat(),
        )
    };
    let header = [
        tag("release", release.to_string().as_bytes()),
        tag("byteorder", b"LSF"),
        tag("K", &(variables.len() as u16).to_le_bytes()),
        tag("N", &(rows as u64).to_le_bytes()[..if old { 4 } else { 8 }]),
        tag("label", if old { &[0] } else { &[0, 0] }),
        tag("timestamp", &[0]),
    ];
    let mut parts = [
        tag("header", &header.concat()),
        tag("map", &[0; 14 * 8]),
        tag("variable_types", &each(&|_| INT.to_le_bytes().into())),
        tag("varnames", &names),
        tag("sortlist", &vec![0; 2 * variables.len() + 2]),
        tag(
            "formats",
            &each(&|variable| padded(variable.format.as_bytes(), format_bytes)),
        ),
        tag("value_label_names", &names),
        tag(
            "variable_labels",
            &each(&|_| padded(description, description_bytes)),
        ),
        tag("characteristics", &[]),
        tag("data", &data.collect::<Vec<_>>()),
        tag("strls", &[]),
        tag("value_labels", &each(&label_set)),
    ];
    // The map gives where the file and each later part start, then its closing tag and its end.
    let mut starts = vec![0, (b"<stata_dta>".len() + parts[0].len()) as u64];
    for part in &parts[1..] {
        starts.push(starts[starts.len() - 1] + part.len() as u64);
    }
    starts.push(starts[starts.len() - 1] + b"</stata_dta>".len() as u64);
    let map: Vec<u8> = starts.into_iter().flat_map(u64::to_le_bytes).collect();
    parts[1] = tag("map", &map);
    tag("stata_dta", &parts.concat())
}
