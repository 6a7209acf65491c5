//! Drafts a commented model file from the names and values of a data file's columns.

mod adam;
mod data;
mod listing;
mod survey;
mod times;

use std::path::Path;
use std::sync::Arc;

use survey::{Column, Unclaimed};
use tables::{Format, Result, Table};

use crate::cohort::Background;
use crate::formula;
use crate::spec::{BackgroundSpec, EventColumn, InMemory};

const RATE: &[&str] = &["rate", "haz", "bhaz"];
/// The columns that a first formula starts from.
const USUAL_TERMS: &[&str] = &["sex", "gender", "treat", "trt", "arm", "rx"];

/// What a draft is made from.
pub struct Sources<'a> {
    /// The patients.
    pub table: Arc<Table>,
    /// Their file, as the draft is to name it.
    pub file: String,
    /// The status column and its values, if the user states them.
    pub event: Option<&'a EventColumn>,
    /// Any life table: where it is, and how the draft is to name it.
    pub life_table: Option<(&'a Path, String)>,
    /// What the patients' file leaves ambiguous.
    pub format: &'a Format,
}

/// The lines of a model file.
#[derive(Default)]
struct Draft(String);

impl Draft {
    /// Adds a key that names a column.
    fn key(&mut self, key: &str, column: &Column, comment: &str) {
        self.line(format!("{key} = {}", quoted(&column.name)), comment);
    }

    /// Adds a line, with a comment unless that is empty.
    fn line(&mut self, text: impl AsRef<str>, comment: impl AsRef<str>) {
        let line = match (text.as_ref(), comment.as_ref()) {
            (text, "") => text.to_owned(),
            (text, comment) => format!("{text:<55} # {comment}"),
        };
        self.0 += &line.replace(char::is_control, " ");
        self.0.push('\n');
    }
}

/// A TOML string on one line.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// A column as a term, which is a factor if it has few values.
fn term(column: &Column) -> String {
    if column.is_duration() && !column.levels.is_empty() {
        format!("factor({})", formula::quoted(&column.name))
    } else {
        formula::quoted(&column.name)
    }
}

/// The time of diagnosis as a term: a curve, unless it has too few values.
fn trend(column: &Column) -> Option<String> {
    match column.levels.len() {
        1 => None,
        2..6 => Some(formula::quoted(&column.name)),
        _ => Some(format!("te({})", formula::quoted(&column.name))),
    }
}

impl Sources<'_> {
    /// The text of the model file.
    pub fn draft(&self) -> Result<String> {
        let table = &self.table;
        let columns: Vec<Column> = table
            .names()
            .iter()
            .map(|name| Column::of(table, name))
            .collect();
        let mut unclaimed = Unclaimed(columns.iter().collect());

        let mut draft = Draft::default();
        draft.line("# A draft, from the names and values of the columns. Settle each CHECK, then run `graunt check` on it.", "");
        draft.line(
            format!("# The file has {} rows, and these columns:", table.rows()),
            "",
        );
        for column in &columns {
            draft.line(format!("#   {}: {}", column.name, column.describe()), "");
        }
        let roles = self.draft_data(&mut draft, &mut unclaimed)?;
        let usable = |column: &Column| column.missing == 0 && column.levels.len() > 1;
        // A registry's listing has many columns of treatments, and none is a trial's arm.
        let hints = if roles.is_listing {
            &USUAL_TERMS[..2]
        } else {
            USUAL_TERMS
        };
        let terms: Vec<&Column> = match roles.arm {
            Some(arm) => vec![arm],
            None => std::iter::from_fn(|| unclaimed.claim(hints, usable)).collect(),
        };
        // A name only suggests an arm, so the user must state it.
        let suggested = (terms.iter())
            .find(|column| column.is_called(&USUAL_TERMS[2..]) && self.life_table.is_none());
        match (roles.arm, suggested) {
            (Some(arm), _) => draft.key("arm", arm, "this is a trial"),
            (_, Some(arm)) => draft.key(
                "# arm",
                arm,
                "if this is a trial, whose report then gives the gain",
            ),
            _ => {}
        }
        let is_trial = roles.arm.is_some() || suggested.is_some();
        let (strata, is_dated) = self.draft_background(&mut draft, &mut unclaimed, &terms);
        let mut terms = terms;
        for column in strata.into_iter().filter(|column| usable(column)) {
            unclaimed.0.retain(|other| other.name != column.name);
            if terms.iter().all(|known| known.name != column.name) {
                terms.push(column);
            }
        }
        // A trial is too small to show more than its arms' hazards parting.
        let over_time = |term: String, is_arm: bool| match is_trial && !is_arm {
            true => term,
            false => format!("tv({term})"),
        };
        let of_factor = |column: &&Column| {
            let is_arm = roles.arm.is_some_and(|arm| arm.name == column.name)
                || column.is_called(&USUAL_TERMS[2..]);
            over_time(term(column), is_arm)
        };
        let age = roles.age_term().map(|age| over_time(age.into(), false));
        let year = (roles.diagnosis.filter(|_| is_dated && !is_trial)).and_then(trend);
        let terms = Vec::from_iter(
            age.into_iter()
                .chain(terms.iter().map(of_factor))
                .chain(year),
        );
        let others: Vec<String> = unclaimed
            .0
            .into_iter()
            .filter(|column| column.levels.len() > 1)
            .take(12)
            .map(term)
            .collect();
        draft.line("", "");
        draft.line("[model]", "");
        draft.line(
            "# unit = \"months\"",
            "of max_follow_up, knots and results; the default is years",
        );
        match is_trial {
            true => draft.line(
                "baseline = \"m-spline\"",
                "the hazard may go on changing after the data; `graunt families` fits the standard set",
            ),
            false => draft.line(
                "baseline = \"thin-plate\"",
                "or piecewise, rcs, royston-parmar, weibull and others",
            ),
        }
        let formula = if terms.is_empty() {
            "1".to_owned()
        } else {
            terms.join(" + ")
        };
        draft.line(
            format!("formula = {}", quoted(&formula)),
            "te(x): a curve; tv(x): changes over follow-up; (1 | x): random effects",
        );
        if !others.is_empty() {
            draft.line(
                format!("# Other terms that the file offers: {}", others.join(", ")),
                "",
            );
        }

        Ok(draft.0)
    }

    /// Returns the columns by which the life table is divided, and whether it is by year too.
    fn draft_background<'a>(
        &self,
        draft: &mut Draft,
        unclaimed: &mut Unclaimed<'a>,
        terms: &[&'a Column],
    ) -> (Vec<&'a Column>, bool) {
        let sheets = (self.life_table.as_ref())
            .and_then(|(path, _)| Table::read_sheets(path, &Format::default()).ok());
        let headings = sheets.iter().flatten().flat_map(Table::names);
        let is_stratum = |column: &&Column| {
            let is_in_table = headings
                .clone()
                .any(|name| name.eq_ignore_ascii_case(&column.name));
            column.is_called(&["sex", "gender"]) || is_in_table && !column.levels.is_empty()
        };
        let candidates =
            Vec::from_iter(terms.iter().chain(&unclaimed.0).copied().filter(is_stratum));
        // The most of those columns by which the table can be read.
        let read = |strata: &[&Column]| {
            let by = strata.iter().map(|column| &column.name);
            let spec = BackgroundSpec::from_life_table(self.life_table.as_ref()?.0, by);
            Background::read(&spec, &InMemory::default()).ok()
        };
        let readable = ((0..=candidates.len()).rev())
            .find_map(|count| Some((count, read(&candidates[..count])?.is_dated())));
        let (count, is_dated) = readable.unwrap_or((candidates.len(), false));
        let strata = candidates[..count].to_vec();
        let names = Vec::from_iter(strata.iter().map(|column| quoted(&column.name)));
        let by = format!("by = [{}]", names.join(", "));
        let (mark, file) = match &self.life_table {
            Some((_, name)) => ("", quoted(name)),
            None => ("# ", quoted("life-table.csv")),
        };
        draft.line("", "");
        draft.line(
            format!("{mark}[background]"),
            "with it, net survival; without it, survival from all causes",
        );
        draft.line(format!("{mark}life_table = {file}"), "");
        draft.line(
            format!("{mark}{by}"),
            "the columns by which the life table is divided",
        );
        if let Some(rate) = unclaimed.claim(RATE, Column::is_duration) {
            draft.key(
                "# rate",
                rate,
                "in place of both: each patient's yearly rate at exit",
            );
        }
        (strata, is_dated)
    }
}
