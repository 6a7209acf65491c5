//! Which of a file's columns of times goes with its event.

use tables::Table;

use super::survey::{Column, Unclaimed};

const TIME: &[&str] = &[
    "time", "surv", "fu", "follow", "duration", "t", "days", "weeks", "months", "years", "stop",
];
const DEATH: &[&str] = &["dead", "death", "died", "vital", "os"];
/// Words that say what kind of column it is, and not of which event.
const KINDS: &[&str] = &[
    "time", "status", "stat", "event", "cens", "days", "weeks", "months", "years", "to", "of", "",
];

/// The columns that seem to give the time of exit.
#[derive(Default)]
pub(super) struct Times<'a> {
    /// One, or the dead's and then the living's. There is none if the choice would be a guess.
    pub columns: Vec<&'a Column>,
    /// Other events' times.
    pub rivals: Vec<&'a Column>,
}

/// The words of a name that tell its event: `os` of `OS_MONTHS`, and `d` of `dtime`.
fn stems(column: &Column) -> impl Iterator<Item = &str> {
    let bare = |word: &'_ String| -> usize {
        let kind = KINDS.iter().find(|kind| word.ends_with(**kind));
        word.len() - kind.map_or(0, |kind| kind.len())
    };
    let stems = column.words.iter().map(move |word| &word[..bare(word)]);
    stems.filter(|stem| !stem.is_empty())
}

/// Whether one column only restates another, in another unit or in completed ones.
fn restates(first: &[f64], second: &[f64]) -> bool {
    let known = first
        .iter()
        .zip(second)
        .filter(|(a, b)| !(a.is_nan() || b.is_nan()));
    let mut pairs = Vec::from_iter(known);
    pairs.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let has_same_gaps = first
        .iter()
        .zip(second)
        .all(|(a, b)| a.is_nan() == b.is_nan());
    has_same_gaps && pairs.windows(2).all(|pair| pair[0].1 <= pair[1].1)
}

impl<'a> Times<'a> {
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && self.rivals.is_empty()
    }

    pub fn claim(unclaimed: &mut Unclaimed<'a>, status: Option<&Column>, table: &Table) -> Self {
        let is_listed =
            |column: &Column| column.holds_spans() && column.has_words(&["survival", "months"]);
        if let Some(listed) = unclaimed.claim(TIME, is_listed) {
            return Self::of(&[listed], &[]);
        }
        // A column of a few codes is no rival to one of times.
        let is_time = |column: &Column| column.holds_spans() && !column.has_bands();
        let has_many = |column: &Column| is_time(column) && column.levels.is_empty();
        let mut all = Vec::from_iter(std::iter::from_fn(|| unclaimed.claim(TIME, has_many)));
        if all.is_empty() {
            all.extend(unclaimed.claim(TIME, is_time));
        }
        let read = |column: &Column| {
            let unknown = column
                .listing
                .as_ref()
                .map_or(&[][..], |listing| &listing.unknown);
            let spans = table
                .spans(&column.name, unknown)
                .into_iter()
                .flat_map(|span| (0..table.rows()).map(span));
            Vec::from_iter(spans.map(|span| span.from))
        };
        let mut found: Vec<(&Column, Vec<f64>)> = Vec::new();
        for (column, values) in all.into_iter().map(|column| (column, read(column))) {
            if !(found.iter())
                .any(|known| restates(&known.1, &values) || restates(&values, &known.1))
            {
                found.push((column, values));
            }
        }
        Self::choose(&found, status)
    }

    fn of(columns: &[&'a Column], among: &[(&'a Column, Vec<f64>)]) -> Self {
        let is_other = |other: &&Column| columns.iter().all(|column| column.name != other.name);
        Self {
            columns: columns.to_vec(),
            rivals: among.iter().map(|found| found.0).filter(is_other).collect(),
        }
    }

    fn choose(found: &[(&'a Column, Vec<f64>)], status: Option<&Column>) -> Self {
        let only = |test: &dyn Fn(&Column, &[f64]) -> bool| {
            let mut passing = found.iter().filter(|(column, values)| test(column, values));
            passing.next().filter(|_| passing.next().is_none())
        };
        let is_of_death = status
            .is_some_and(|status| status.is_called(DEATH) || status.label_of_death().is_some());
        let has_gaps = |values: &[f64]| {
            10 * values.iter().filter(|value| value.is_nan()).count() > values.len()
        };
        if let Some((dead, _)) = only(&|column, values| column.is_called(DEATH) && has_gaps(values))
            && let Some((living, _)) =
                only(&|column, _| column.is_called(&["last", "follow", "fu"]))
            && is_of_death
            && dead.name != living.name
        {
            return Self::of(&[dead, living], &[]);
        }
        let shares_a_stem = |column: &Column, _: &[f64]| {
            stems(column).any(|stem| {
                status.is_some_and(|status| stems(status).any(|other| other.starts_with(stem)))
            })
        };
        // No other event comes after death.
        let is_last = |_: &Column, values: &[f64]| {
            let is_later =
                |other: &[f64]| other.iter().zip(values).any(|(other, time)| other > time);
            is_of_death && !has_gaps(values) && !found.iter().any(|other| is_later(&other.1))
        };
        let chosen =
            (only(&|_, _| true).or_else(|| only(&shares_a_stem))).or_else(|| only(&is_last));
        Self::of(&Vec::from_iter(chosen.map(|found| found.0)), found)
    }
}
