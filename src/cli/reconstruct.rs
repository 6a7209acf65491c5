//! `graunt reconstruct`

use std::path::PathBuf;

use survival::nonparametric::{self, Reconstruction, reconstruct};

use super::format::{FileFormat, amounts, first_column};
use super::output::{self, Cell, Table};
use crate::error::{Error, Result};

const TIME: [&str; 7] = ["time", "t", "x", "months", "years", "weeks", "days"];
const SURVIVAL: [&str; 5] = ["survival", "surv", "s", "y", "percent"];
const AT_RISK: [&str; 6] = ["at_risk", "n_risk", "n.risk", "nrisk", "n", "number"];
const ARM: &str = "arm";

/// Recover patient rows from a digitised Kaplan-Meier curve, as CSV
///
/// Both files may have a column `arm`, to hold several curves. Without the usual names, the
/// first two columns are used.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The curve's points in order: columns time and survival, as a proportion or a percentage
    #[arg(value_name = "CURVE")]
    curve: PathBuf,
    /// The numbers at risk under the figure, from time 0: columns time and at_risk
    #[arg(long, value_name = "FILE", required_unless_present = "patients")]
    at_risk: Option<PathBuf>,
    /// The number of patients, where the figure gives no numbers at risk; one for each arm
    #[arg(
        long,
        value_name = "N,...",
        value_delimiter = ',',
        conflicts_with = "at_risk"
    )]
    patients: Vec<u32>,
    /// The published total of events; one for each arm, in the order of the curve's file
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    events: Vec<u32>,
    /// Lower any point where survival rises to the level before it
    #[arg(long)]
    flatten: bool,
    /// Write the rows to this file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: FileFormat,
}

/// A file of (time, value) pairs, for one arm or several.
struct Pairs {
    table: tables::Table,
    value_column: String,
    pairs: Vec<(f64, f64)>,
    /// Each arm's label and rows, in the order in which they appear.
    arms: Vec<(String, Vec<usize>)>,
}

impl Pairs {
    fn new(table: tables::Table, value_names: &[&'static str]) -> Result<Self> {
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
            return Err(table
                .error(
                    "the first row holds numbers, not names",
                    format!("add a first row: time,{}", value_names[0]),
                )
                .into());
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

    fn error(&self, row: usize, problem: &str, remedy: &str) -> Error {
        self.table
            .cell_error(row, &self.value_column, problem, remedy)
            .into()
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

impl Args {
    pub fn run(self) -> Result<()> {
        let curve = Pairs::new(self.format.read(&self.curve)?, &SURVIVAL)?;
        let at_risk = self
            .at_risk
            .as_ref()
            .map(|path| Pairs::new(self.format.read(path)?, &AT_RISK))
            .transpose()?;
        for (flag, given) in [
            ("--patients", self.patients.len()),
            ("--events", self.events.len()),
        ] {
            if given != 0 && given != curve.arms.len() {
                return Err(Error::input(
                    flag,
                    format!(
                        "this lists {given}, and the curve's file has {} arms",
                        curve.arms.len()
                    ),
                    "give one number for each",
                ));
            }
        }

        let has_arms = curve.table.has(ARM);
        let mut table = Table::new(["time", "event"].into_iter().chain(has_arms.then_some(ARM)));
        for (index, (arm, _)) in curve.arms.iter().enumerate() {
            let rows = self.reconstruct_arm(&curve, at_risk.as_ref(), index)?;
            let name = if has_arms {
                format!("Arm {arm:?}: ")
            } else {
                String::new()
            };
            output::notice(&format!(
                "{name}{} patients and {} events, whose curve is within {:.4} of the digitised one.",
                rows.time.len(),
                rows.event.iter().filter(|&&event| event).count(),
                rows.largest_error
            ));
            rows.notices
                .iter()
                .for_each(|notice| output::notice(&format!("{name}Warning: {notice}.")));
            for (&time, &event) in rows.time.iter().zip(&rows.event) {
                table.push(
                    [Cell::Exact(time), Cell::Exact(event.into())]
                        .into_iter()
                        .chain(has_arms.then(|| arm.as_str().into())),
                );
            }
        }
        self.out
            .map_or_else(|| table.print(true), |path| table.save(&path))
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
            let mut lowest = if points.iter().any(|point| point.1 > 1.5) {
                100.0_f64
            } else {
                1.0
            };
            for point in &mut points {
                lowest = lowest.min(point.1);
                point.1 = lowest;
            }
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
                (nonparametric::Error::Curve { index, problem }, _) => {
                    let remedy = if problem.contains("rises") {
                        "correct the point, or level such points with --flatten"
                    } else {
                        "sort the points by time"
                    };
                    curve.error(rows[index], &problem, remedy)
                }
                (nonparametric::Error::AtRisk { index, problem }, Some(file))
                    if index < risk_rows.len() =>
                {
                    file.error(risk_rows[index], &problem, "")
                }
                (error, _) => Error::input(curve.table.source(), error, ""),
            }
        })
    }
}
