//! A bulletin as a table and a workbook.

mod page;

use models::assess::Flag;
use std::collections::BTreeSet;

use feedback::{Code, Diagnostic, Spelling};
use models::assess::{Disclosure, Line, Rules};

use models::fit::Method;

use super::plot::duration;
use super::workbook::workbook;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::paths::{file_name, without_folders};
use crate::table::{Cell, ResultTable};

const KINDS: [&str; 3] = ["", "_standardised", "_conditional"];

/// One stratum's results.
pub(crate) struct Worked {
    pub labels: Vec<String>,
    /// One for each time.
    pub lines: Vec<Line>,
    pub diagnostics: Vec<Diagnostic>,
    /// The name of its fit's folder.
    pub folder: Option<String>,
}

impl Worked {
    pub fn name(&self) -> String {
        if self.labels.is_empty() {
            "the cohort".into()
        } else {
            self.labels.join(", ")
        }
    }
}

pub(crate) struct Bulletin<'a> {
    pub analysis: &'a Analysis,
    pub descriptions: &'a [(String, String)],
    pub columns: &'a [String],
    /// In a sentence.
    pub design: String,
    pub method: Method,
    pub rules: Rules<'a>,
    pub disclosure: Disclosure,
    pub strata: &'a [Worked],
    pub spelling: Spelling,
}

/// Those of the estimator that needs no model, and of what it estimates.
struct Names {
    column: &'static str,
    estimator: &'static str,
    measure: &'static str,
}

fn is_reliable(line: &Line) -> bool {
    !line.flags.iter().any(|flag| flag.describe().1)
}

fn flags(line: &Line) -> String {
    Vec::from_iter(line.flags.iter().map(|flag| flag.describe().0)).join(" ")
}

impl Bulletin<'_> {
    fn names(&self) -> Names {
        let [column, estimator, measure] = match self.analysis.background {
            Some(_) => ["pohar_perme", "Pohar Perme", "Net survival"],
            None => ["kaplan_meier", "Kaplan–Meier", "Survival"],
        };
        Names {
            column,
            estimator,
            measure,
        }
    }

    /// The kinds of estimate that there are.
    fn kinds(&self) -> Vec<usize> {
        if self.rules.standard.is_some() {
            vec![0, 1, 2]
        } else {
            vec![0, 2]
        }
    }

    /// The kind that is compared between strata.
    fn main_kind(&self) -> usize {
        usize::from(self.rules.standard.is_some())
    }

    pub fn table(&self) -> ResultTable {
        self.tabulate(&self.kinds(), &["", "_lower", "_upper"])
    }

    pub fn brief(&self) -> ResultTable {
        self.tabulate(&[self.main_kind()], &[""])
    }

    fn tabulate(&self, kinds: &[usize], parts: &[&str]) -> ResultTable {
        let mut header = [
            self.columns,
            &["time", "patients", "deaths", "at_risk"].map(String::from),
        ]
        .concat();
        for (&kind, source) in kinds
            .iter()
            .flat_map(|kind| [self.names().column, "model"].map(|source| (kind, source)))
        {
            header.extend(
                parts
                    .iter()
                    .map(|part| format!("{source}{}{part}", KINDS[kind])),
            );
        }
        let mut table = ResultTable::new(
            header
                .into_iter()
                .chain(["reliable".into(), "flags".into()]),
        );
        for stratum in self.strata {
            for (line, &time) in stratum.lines.iter().zip(self.rules.times) {
                let mut row =
                    Vec::from_iter(stratum.labels.iter().map(|label| Cell::from(&**label)));
                row.extend([Some(time)].into_iter().chain(line.counts).map(Cell::exact));
                for values in kinds
                    .iter()
                    .flat_map(|&kind| [line.estimated[kind], line.modelled[kind]])
                {
                    row.extend(
                        (0..parts.len()).map(|part| Cell::from(values.map(|values| values[part]))),
                    );
                }
                table.push(row.into_iter().chain([
                    if is_reliable(line) { "yes" } else { "no" }.into(),
                    flags(line).into(),
                ]));
            }
        }
        table
    }

    /// How it was made, and the meaning of each flag in use.
    fn notes(&self) -> Vec<(&'static str, String)> {
        let (
            model,
            rules,
            Names {
                estimator, measure, ..
            },
        ) = (&self.analysis.model, self.rules, self.names());
        let formula = if model.formula.is_empty() {
            "The life table's own variables, if there is one"
        } else {
            &model.formula
        };
        let formula = without_folders(formula);
        let mut notes = vec![
            ("Design", self.design.clone()),
            ("Estimates", format!("{measure}, by the {estimator} estimator and by a model, with {}% intervals.", (1e6 * rules.level.get()).round() / 1e4)),
            ("Model", format!("{formula}, fitted in each stratum by {} in graunt {}.", self.method.in_words().0, env!("CARGO_PKG_VERSION"))),
            ("Counts", "Deaths are from any cause, up to the time. Those at risk are under observation at the time.".into()),
            ("Conditional", format!("Among those alive at {}, at their own ages.", duration(rules.given, model.unit))),
        ];
        if let Some(standard) = rules.standard {
            let name = file_name(standard.name().as_ref());
            let note =
                format!("To the ages of {name}, unless a stratum's notes name another standard.");
            notes.push(("Standardised", note));
        }
        let least = self.disclosure.least;
        notes.extend((least > 0.0).then(|| ("Suppression", format!("Counts and differences of counts from 1 to under {least} are hidden, with enough others that no total gives them away. Estimates are rounded."))));
        let lines = self.strata.iter().flat_map(|stratum| &stratum.lines);
        for flag in BTreeSet::from_iter(lines.flat_map(|line| &line.flags)) {
            let (name, spoils, meaning) = flag.describe();
            let caution = ["", " The line is unreliable."][usize::from(spoils)];
            notes.push((name, format!("{meaning}{caution}")));
        }
        notes
    }

    fn remarks(&self, stratum: &Worked) -> impl Iterator<Item = String> {
        // Even the kinds of a stratum's notes tell of its size.
        let is_withheld = stratum
            .lines
            .iter()
            .all(|line| line.flags.contains(&Flag::Withheld));
        let lasting = (stratum.diagnostics.iter())
            .filter(move |found| found.code != Code::Resuming && !is_withheld);
        lasting.cloned().map(|mut found| {
            self.analysis.hide_folders(&mut found);
            self.disclosure.words(&found, self.spelling)
        })
    }

    pub fn workbook(&self) -> Result<Vec<u8>> {
        let mut notes = ResultTable::new(["topic", "note"]);
        self.notes()
            .into_iter()
            .for_each(|(topic, note)| notes.push([topic.into(), note.into()]));
        let mut fits = ResultTable::new(
            self.columns
                .iter()
                .map(String::as_str)
                .chain(["fit", "notes"]),
        );
        for stratum in self.strata {
            let cells = [
                stratum.folder.clone().unwrap_or_default(),
                Vec::from_iter(self.remarks(stratum)).join(". "),
            ];
            fits.push(stratum.labels.iter().cloned().chain(cells).map(Cell::from));
        }
        workbook(&[("Bulletin", self.table()), ("Notes", notes), ("Fits", fits)])
    }
}
