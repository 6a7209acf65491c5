//! Recovers patient rows from a digitised Kaplan–Meier curve.
//!
//! Both tables may have a column `arm`, to hold several curves. Without the usual names, the first
//! two columns are used.

use std::path::PathBuf;
use std::sync::Arc;

use feedback::{Code, Diagnostic, Progress, option, text};
use models::plain_columns::{amounts, first_column};
use serde::{Deserialize, Serialize};
use survival::nonparametric::{self, Reconstruction, reconstruct};
use tables::{Format, Table};

use super::input::Input;
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::render::table::{Cell, ResultTable};

const TIME: [&str; 7] = ["time", "t", "x", "months", "years", "weeks", "days"];
const SURVIVAL: [&str; 5] = ["survival", "surv", "s", "y", "percent"];
const AT_RISK: [&str; 6] = ["at_risk", "n_risk", "n.risk", "nrisk", "n", "number"];
const ARM: &str = "arm";

/// A published figure.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The curve's points in order: columns `time` and `survival`, as a proportion or a percentage.
    pub curve: Input<Table>,
    /// The numbers at risk under the figure, from time 0: columns `time` and `at_risk`.
    pub at_risk: Option<Input<Table>>,
    /// The number of patients in each arm, where the figure gives no numbers at risk.
    pub patients: Vec<u32>,
    /// The published total of events in each arm, in the order of the curve's table.
    pub events: Vec<u32>,
    /// Lower any point where survival rises to the level before it.
    pub flatten: bool,
    /// What the files leave ambiguous.
    pub format: Format,
    /// Write the rows to this CSV file.
    pub out: Option<PathBuf>,
}

task!(Request => ResultTable);

/// A file of (time, value) pairs, for one arm or several.
struct Pairs {
    table: Arc<Table>,
    value_column: String,
    pairs: Vec<(f64, f64)>,
    /// Each arm's label and rows, in the order in which they appear.
    arms: Vec<(String, Vec<usize>)>,
}

impl Pairs {
    fn new(table: Arc<Table>, value_names: &[&'static str]) -> Result<Self> {
        let named = [
            first_column(&table, &TIME),
            first_column(&table, value_names),
        ];
        let others: Vec<&str> = table
            .names()
            .iter()
            .map(String::as_str)
            .filter(|name| !name.eq_ignore_ascii_case(ARM))
            .collect();
        let [time, value] = match others[..] {
            [first, second] if !named.iter().all(|name| table.has(name)) => {
                let swapped =
                    second.eq_ignore_ascii_case(named[0]) || first.eq_ignore_ascii_case(named[1]);
                if swapped {
                    [second, first]
                } else {
                    [first, second]
                }
            }
            _ => named,
        };
        if time.parse::<f64>().is_ok() {
            return Err(table.error(
                "the first row holds numbers, not names",
                format!("add a first row: time,{}", value_names[0]),
            ));
        }
        let pairs = amounts(&table, time)?
            .into_iter()
            .zip(amounts(&table, value)?)
            .collect();
        let mut arms = vec![(String::new(), (0..table.rows()).collect())];
        if table.has(ARM) {
            let found = table.categories(ARM, &[])?;
            arms = found
                .levels
                .into_iter()
                .map(|level| (level, Vec::new()))
                .collect();
            for (row, &code) in found.codes.iter().enumerate() {
                let arm = arms.get_mut(code as usize).ok_or_else(|| {
                    table.cell_error(row, ARM, "the arm is missing", "name it in every row")
                })?;
                arm.1.push(row);
            }
            arms.sort_by_key(|(_, rows)| rows.first().copied());
        }
        Ok(Self {
            value_column: value.to_owned(),
            table,
            pairs,
            arms,
        })
    }

    fn error(&self, row: usize, problem: &str, remedy: &str) -> Diagnostic {
        self.table
            .cell_error(row, &self.value_column, problem, remedy)
    }

    fn rows_of(&self, arm: &str) -> Result<&[usize]> {
        let found = self
            .arms
            .iter()
            .find(|(label, _)| label.eq_ignore_ascii_case(arm));
        let problem = if arm.is_empty() {
            "this has arms, and the curve has none".to_owned()
        } else {
            format!("there are no rows for arm {arm:?}")
        };
        Ok(&found
            .ok_or_else(|| {
                self.table
                    .error(problem, "give both files the same values in a column `arm`")
            })?
            .1)
    }

    fn count(&self, row: usize) -> Result<(f64, u32)> {
        match self.pairs[row] {
            (time, count) if count.fract() == 0.0 => Ok((time, count as u32)),
            _ => Err(self.error(row, "this is not a whole number of patients", "")),
        }
    }
}

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        let pairs = |name, input, columns: &[&'static str]| {
            Pairs::new(work.table(name, input, &self.format)?, columns)
        };
        let curve = pairs("curve", &self.curve, &SURVIVAL)?;
        let at_risk = self
            .at_risk
            .as_ref()
            .map(|input| pairs("at_risk", input, &AT_RISK))
            .transpose()?;
        if at_risk.is_none() && self.patients.is_empty() {
            return Err(bad_option(
                "at_risk",
                "it is needed",
                text!["give it, or ", option("patients")],
            ));
        }
        for (name, given) in [
            ("patients", self.patients.len()),
            ("events", self.events.len()),
        ] {
            if given != 0 && given != curve.arms.len() {
                let problem = format!(
                    "this lists {given}, and the curve's file has {} arms",
                    curve.arms.len()
                );
                return Err(bad_option(name, problem, "give one number for each"));
            }
        }
        let has_arms = curve.table.has(ARM);
        let mut table =
            ResultTable::new(["time", "event"].into_iter().chain(has_arms.then_some(ARM)));
        for (index, (arm, _)) in curve.arms.iter().enumerate() {
            let rows = self.reconstruct_arm(&curve, at_risk.as_ref(), index)?;
            let place = if has_arms {
                format!("Arm {arm:?}")
            } else {
                String::new()
            };
            let events = rows.event.iter().filter(|&&event| event).count();
            let words = format!(
                "{} patients and {events} events, whose curve is within {:.4} of the digitised one",
                rows.time.len(),
                rows.largest_error
            );
            work.diagnostic(&Diagnostic::notice(Code::Reconstruction, words).at(&place));
            for doubt in &rows.notices {
                work.diagnostic(&Diagnostic::warning(Code::Reconstruction, doubt).at(&place));
            }
            for (&time, &event) in rows.time.iter().zip(&rows.event) {
                table.push(
                    [Cell::Exact(time), Cell::Exact(event.into())]
                        .into_iter()
                        .chain(has_arms.then(|| arm.as_str().into())),
                );
            }
        }
        work.write(self.out.as_ref(), &table.to_csv())?;
        Ok(table)
    }

    fn reconstruct_arm(
        &self,
        curve: &Pairs,
        at_risk: Option<&Pairs>,
        index: usize,
    ) -> Result<Reconstruction> {
        let (arm, rows) = &curve.arms[index];
        let mut points: Vec<(f64, f64)> = rows.iter().map(|&row| curve.pairs[row]).collect();
        if self.flatten {
            nonparametric::flatten(&mut points);
        }
        let risk_rows = at_risk
            .map(|file| file.rows_of(arm))
            .transpose()?
            .unwrap_or_default();
        let numbers = match at_risk {
            Some(file) => risk_rows
                .iter()
                .map(|&row| file.count(row))
                .collect::<Result<_>>()?,
            None => vec![(0.0, self.patients[index])],
        };
        reconstruct(&points, &numbers, self.events.get(index).copied()).map_err(|error| {
            match (error, at_risk) {
                (nonparametric::Error::Rise { index, problem }, _) => {
                    let remedy = text![
                        "correct the point, or level such points with ",
                        option("flatten")
                    ];
                    curve.error(rows[index], &problem, "").with_remedy(remedy)
                }
                (nonparametric::Error::Curve { index, problem }, _) => {
                    curve.error(rows[index], &problem, "sort the points by time")
                }
                (nonparametric::Error::AtRisk { index, problem }, Some(file))
                    if index < risk_rows.len() =>
                {
                    file.error(risk_rows[index], &problem, "")
                }
                (error, _) => Diagnostic::new(curve.table.source(), error, ""),
            }
        })
    }
}
