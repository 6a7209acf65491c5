//! Drafts a commented model file from a data file's columns.

mod adam;
mod data;
mod listing;
mod survey;

use std::path::{Path, PathBuf};

use feedback::Code;
use serde::{Deserialize, Serialize};
use survey::{Column, Unclaimed};
use tables::{Format, Table};

use super::input::Input;
use super::work::{Work, task};
use crate::error::{Result, reading, refuse};

const RATE: &[&str] = &["rate", "haz", "bhaz"];
/// The columns that a first formula starts from.
const USUAL_TERMS: &[&str] = &["sex", "gender", "treat", "trt", "arm", "rx"];

/// The data to describe.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The patients.
    pub data: Input<Table>,
    /// The status column and its values that mean the event. They are never guessed, but a case
    /// listing's "Dead" is taken as such.
    pub event: Option<(String, Vec<String>)>,
    /// A life table, for net survival.
    pub life_table: Option<PathBuf>,
    /// What the data file leaves ambiguous.
    pub format: Format,
    /// Write the draft to this new file.
    pub out: Option<PathBuf>,
}

// The result is the draft's text.
task!(Request => String);

/// The lines of a model file.
#[derive(Default)]
struct Draft(String);

impl Draft {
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

/// A column as a formula spells it.
fn term(column: &Column) -> String {
    let plain = column.name.starts_with(char::is_alphabetic)
        && column
            .name
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_');
    let name = if plain {
        column.name.clone()
    } else {
        format!("`{}`", column.name)
    };
    if column.is_duration() && !column.levels.is_empty() {
        format!("factor({name})")
    } else {
        name
    }
}

impl Request {
    fn perform(&self, work: &Work) -> Result<String> {
        if let Some(path) = self.out.as_ref().filter(|path| path.exists()) {
            return Err(refuse(
                Code::WouldOverwrite,
                path.display(),
                "this file exists",
                "choose another name, or remove it",
            ));
        }
        let table = work.table("data", &self.data, &self.format)?;
        let columns: Vec<Column> = table
            .names()
            .iter()
            .map(|name| Column::of(&table, name))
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
        let roles = self.draft_data(&table, &mut draft, &mut unclaimed)?;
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
        let is_trial = roles.arm.is_some()
            || terms
                .iter()
                .any(|column| column.is_called(&USUAL_TERMS[2..]));
        self.draft_background(&mut draft, &mut unclaimed, &terms)?;

        let terms: Vec<String> = roles
            .age_term()
            .map(str::to_owned)
            .into_iter()
            .chain(terms.into_iter().map(term))
            .collect();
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
                "level after the last event; `graunt families` fits the standard set",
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
            "s(x): a curve; tv(x): changes over follow-up; (1 | x): random effects",
        );
        if !others.is_empty() {
            draft.line(
                format!("# Other terms that the file offers: {}", others.join(", ")),
                "",
            );
        }

        work.write(self.out.as_ref(), &draft.0)?;
        Ok(draft.0)
    }

    fn draft_background(
        &self,
        draft: &mut Draft,
        unclaimed: &mut Unclaimed,
        terms: &[&Column],
    ) -> Result<()> {
        let sex = terms
            .iter()
            .chain(&unclaimed.0)
            .find(|column| column.is_called(&["sex", "gender"]));
        let by = format!(
            "by = [{}]",
            sex.map(|column| quoted(&column.name)).unwrap_or_default()
        );
        let (mark, file) = match &self.life_table {
            Some(path) => ("", self.path_in_draft(path)?),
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
            draft.line(
                format!("# rate = {}", quoted(&rate.name)),
                "in place of both: each patient's yearly rate at exit",
            );
        }
        Ok(())
    }

    /// A path as the draft must write it: from the draft's folder if it lies within, or else in full.
    fn path_in_draft(&self, path: &Path) -> Result<String> {
        let absolute =
            |path: &Path| std::path::absolute(path).map_err(|cause| reading(path, cause));
        let (full, draft) = (
            absolute(path)?,
            absolute(self.out.as_deref().unwrap_or(Path::new("model.toml")))?,
        );
        let within = draft
            .parent()
            .and_then(|folder| full.strip_prefix(folder).ok());
        Ok(quoted(&within.unwrap_or(&full).to_string_lossy()))
    }
}
