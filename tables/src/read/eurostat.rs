//! Eurostat's bulk files, which are separated by tabs but for a first cell that holds several.
//!
//! ```text
//! freq,indic_de,sex,age,geo\TIME_PERIOD <tab> 2019      <tab> 2020
//! A,DEATHRATE,F,Y1,NO                   <tab> 0.00021 p <tab> :
//! ```

pub(super) fn recognises(first_line: &str) -> bool {
    let packed = first_line.split_once('\t').map(|(packed, _)| packed);
    packed
        .and_then(|packed| packed.split_once('\\'))
        .is_some_and(|(names, across)| {
            names.contains(',') && across.to_lowercase().starts_with("time")
        })
}

/// Gives each part of the first cell its own, and drops the letters that flag a value.
pub(super) fn unpack(line: &mut String) {
    let mut cells = line.split('\t');
    let packed = cells.next().unwrap_or_default();
    let packed = packed.split('\\').next().unwrap_or_default();
    let values = cells.map(|cell| match cell.split_whitespace().next() {
        None | Some(":") => "",
        Some(value) => value,
    });
    *line = packed
        .split(',')
        .chain(values)
        .collect::<Vec<_>>()
        .join("\t");
}
