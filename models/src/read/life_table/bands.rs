//! Ages and years as life tables print them: `110+`, `1-4`, `under 1`, `1990-1994`.

/// No table goes further; a larger age is in months or days.
const OLDEST: f64 = 150.0;

/// What a cell of the age column says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Age {
    Band {
        start: f64,
        end: End,
    },
    /// A row that sums the others, or whose age is not known.
    Other,
}

/// What a label says of where its band ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    /// It is a bare number.
    Unstated,
    /// The next band should start here.
    At(f64),
    Open,
}

impl Age {
    pub fn parse(label: &str) -> Option<Self> {
        let (numbers, words) = split(label);
        // Eurostat writes Y_LT1, Y1 and Y_GE85, and the WHO AGELT1, AGE1-4 and AGE85PLUS.
        let prefixes = ["agegroup_", "ages", "aged", "age", "from", "y_", "y"];
        let bare = prefixes
            .iter()
            .find_map(|prefix| words.strip_prefix(prefix));
        let (start, end) = match (&numbers[..], bare.unwrap_or(&words)) {
            ([], "total" | "all" | "allages" | "unk" | "unknown" | "notstated" | "ns") => {
                return Some(Self::Other);
            }
            (&[end], "<#" | "&lt;#" | "lt#" | "under#" | "lessthan#") => (0.0, End::At(end)),
            (&[start], "#") => (start, End::Unstated),
            (&[start], "#+" | "#-" | ">=#" | "≥#" | "ge#" | "#plus" | "[#,inf)") => {
                (start, End::Open)
            }
            (
                &[start],
                "#andover" | "#orover" | "#&over" | "#andolder" | "#orolder" | "#ormore"
                | "#andabove",
            ) => (start, End::Open),
            (&[start, last], "#-#" | "#to#" | "#_#") => (start, End::At(last + 1.0)),
            (&[start, end], "[#,#)") => (start, End::At(end)),
            _ => return None,
        };
        let is_empty = matches!(end, End::At(end) if end <= start);
        (start <= OLDEST && !is_empty).then_some(Self::Band { start, end })
    }
}

/// What a cell of the year column, or a sheet's name, says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Period {
    /// The first and last year.
    Years(i32, i32),
    /// The Human Mortality Database lists a year of territorial change twice, as `1959-` and `1959+`.
    BeforeChange,
}

impl Period {
    pub fn parse(label: &str) -> Option<Self> {
        let (numbers, words) = split(label);
        let (first, last) = match (&numbers[..], words.as_str()) {
            (&[_], "#-") => return Some(Self::BeforeChange),
            (&[year], "#" | "#+") | (&[year, 1.0, 1.0], "#-#-#") => (year, year),
            (&[first, last], "#-#" | "#to#" | "#/#") if last < 100.0 => {
                (first, first + (last - first).rem_euclid(100.0))
            }
            (&[first, last], "#-#" | "#to#" | "#/#") => (first, last),
            _ => return None,
        };
        let is_year = |year: f64| year.fract() == 0.0 && (1500.0..2300.0).contains(&year);
        (is_year(first) && is_year(last) && first <= last && last - first <= 25.0)
            .then_some(Self::Years(first as i32, last as i32))
    }
}

/// The year from which each period's rates hold: its first, or its middle if periods overlap, as
/// the rolling three-year tables of statistical offices do.
pub(super) fn starting_years(periods: &[Period]) -> Vec<Option<i32>> {
    let span = |period: &Period| match *period {
        Period::Years(first, last) => Some((first, last)),
        Period::BeforeChange => None,
    };
    let mut spans: Vec<_> = periods.iter().filter_map(span).collect();
    spans.sort_unstable();
    spans.dedup();
    let overlapping = spans.windows(2).any(|pair| pair[1].0 < pair[0].1);
    let start = |(first, last)| {
        if overlapping {
            i32::midpoint(first, last)
        } else {
            first
        }
    };
    periods
        .iter()
        .map(|period| span(period).map(start))
        .collect()
}

/// A label's numbers, and the rest of it with `#` for each number and without spaces or "years".
fn split(label: &str) -> (Vec<f64>, String) {
    let (mut numbers, mut words) = (Vec::new(), String::new());
    let mut rest = label;
    while let Some(letter) = rest.chars().next() {
        let digits = rest
            .find(|c: char| !c.is_ascii_digit() && c != '.')
            .unwrap_or(rest.len());
        if let Ok(number) = rest[..digits].parse() {
            numbers.push(number);
            words.push('#');
        } else if digits > 0 || letter == '#' {
            words.push('?');
        } else if matches!(letter, '–' | '—') {
            words.push('-');
        } else if !letter.is_whitespace() {
            words.extend(letter.to_lowercase());
        }
        rest = &rest[digits.max(letter.len_utf8())..];
    }
    (
        numbers,
        words
            .replace("years", "")
            .replace("year", "")
            .replace("yrs", ""),
    )
}
