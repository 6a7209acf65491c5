//! The `reconstruct` task.

mod pairs;

use pairs::{ARM, AT_RISK, Pairs, SURVIVAL, read};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use feedback::{Code, Diagnostic, Progress, option, text};
use survival::nonparametric::{self, Digitised, Estimator, Reconstruction, Sample, reconstruct};
use tables::{Format, Table};

use super::work::{Work, task};
use crate::error::{Result, failed, require};
use crate::options::Input;
use crate::table::{Cell, ResultTable};
use crate::views::reconstruction::{Arm, figure};

/// Rows whose curve is further than this from the points do not stand for the published figure.
const POOR_MATCH: f64 = 0.03;

/// Recovers patient rows from a digitised Kaplan-Meier curve.
///
/// Both tables may hold several curves, side by side or with a column `arm`. Without the usual names, the first
/// two columns are used, and they need no header.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The curve's points in order: columns `time` and `survival`, as a proportion or a percentage.
    /// A rising curve is taken for cumulative incidence.
    #[schemars(extend("usage" = "operand"))]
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
    #[schemars(with = "BTreeMap<String, String>", extend("format" = "keys"))]
    pub format: Format,
    /// Write the rows to this CSV file.
    #[schemars(extend("format" = "file"))]
    pub out: Option<PathBuf>,
    /// Draw the rows' curve over the points, to this SVG file.
    #[schemars(extend("format" = "file"))]
    pub plot: Option<PathBuf>,
}

task!(ResultTable);

/// What was done to an arm's points, and how well its rows match them.
fn remarks(
    arm: &Arm,
    rows: &Reconstruction,
    row_number: impl Fn(usize) -> usize,
) -> Vec<Diagnostic> {
    let (points, code) = (&arm.points, Code::Reconstruction);
    let mut found = Vec::from_iter(points.is_incidence.then(|| {
        Diagnostic::notice(code, "The curve rises, so it is read as cumulative incidence. Without competing events that is one minus survival")
    }));
    found.extend(points.strays.iter().map(|&at| {
        let (time, survival) = points.given[at];
        let problem = format!("Left out row {}, whose survival of {survival:.3} at time {time} lies far off its neighbours'", row_number(at));
        Diagnostic::warning(code, problem).with_remedy("check that it is a stray click")
    }));
    for (what, (count, most)) in [
        ("time", points.moved_times),
        ("survival", points.moved_values),
    ] {
        let words = format!(
            "Moved the {what} of {count} of the points by up to {most:.4}, to put them in order"
        );
        found.extend((count > 0).then(|| Diagnostic::notice(code, words)));
    }
    let (time, distance) = points.distance_to(&arm.steps);
    let events = rows.event.iter().filter(|&&event| event).count();
    let words = format!(
        "{} patients and {events} events, whose curve is within {distance:.4} of the digitised one",
        rows.time.len()
    );
    found.push(Diagnostic::notice(code, words));
    found.extend((distance > POOR_MATCH).then(|| {
        Diagnostic::warning(code, format!("The rows miss the digitised curve by {distance:.2} at time {time}, so they do not stand for it"))
            .with_remedy(text!["check that the curve and the numbers at risk have the same unit of time, and look at ", option("plot")])
    }));
    found.extend(
        rows.notices
            .iter()
            .map(|doubt| Diagnostic::warning(code, doubt)),
    );
    found
}

struct Checked<'a> {
    curve: Pairs,
    /// Without them, each arm's `patients`.
    at_risk: Option<Pairs>,
    patients: &'a [u32],
    events: &'a [u32],
    flatten: bool,
    out: Option<&'a Path>,
    plot: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let has_one = self.at_risk.is_some() == self.patients.is_empty();
        require(
            has_one,
            "at_risk",
            text!["it is needed, or else ", option("patients")],
            "give one of the two",
        )?;
        let pairs = |name, input, columns| {
            Pairs::new(
                work.table_by(name, input, |path| read(path, &self.format))?,
                columns,
            )
        };
        let curve = pairs("curve", &self.curve, &SURVIVAL[..])?;
        let at_risk = (self.at_risk.as_ref())
            .map(|input| pairs("at_risk", input, &AT_RISK))
            .transpose()?;
        let (patients, events, arms) = (&self.patients, &self.events, curve.arms.len());
        for (name, given) in [("patients", patients.len()), ("events", events.len())] {
            let problem = format!("this lists {given}, and the curve's file has {arms} arms");
            require(
                given == 0 || given == arms,
                name,
                problem,
                "give one number for each",
            )?;
        }
        work.may_write(self.out.iter().chain(&self.plot))?;
        let (flatten, out, plot) = (self.flatten, self.out.as_deref(), self.plot.as_deref());
        Ok(Checked {
            curve,
            at_risk,
            patients,
            events,
            flatten,
            out,
            plot,
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<ResultTable> {
        let curve = &self.curve;
        let has_arms = !curve.arms[0].label.is_empty();
        let mut table =
            ResultTable::new(["time", "event"].into_iter().chain(has_arms.then_some(ARM)));
        let mut drawn = Vec::new();
        for (index, series) in curve.arms.iter().enumerate() {
            let arm = &series.label;
            let (points, rows) = self.reconstruct_arm(index)?;
            let steps = Estimator::KaplanMeier
                .curve(&Sample::new(&rows.time, &rows.event), None)
                .map_err(failed)?;
            drawn.push(Arm {
                name: arm.clone(),
                points,
                steps: steps.iter().map(|at| (at.time, at.survival)).collect(),
            });
            let place = if has_arms {
                format!("Arm {arm:?}")
            } else {
                String::new()
            };
            for found in remarks(&drawn[index], &rows, |at| {
                curve.table.row_number(series.rows[at])
            }) {
                work.diagnostic(&found.at(&place));
            }
            for (&time, &event) in rows.time.iter().zip(&rows.event) {
                table.push(
                    [Cell::Exact(time), Cell::Exact(event.into())]
                        .into_iter()
                        .chain(has_arms.then(|| arm.as_str().into())),
                );
            }
        }
        work.write(self.out, &table.to_csv())?;
        work.write(self.plot, &figure(&drawn))?;
        Ok(table)
    }

    fn reconstruct_arm(&self, index: usize) -> Result<(Digitised, Reconstruction)> {
        let (curve, at_risk) = (&self.curve, self.at_risk.as_ref());
        let arm = &curve.arms[index];
        let at_risk =
            (at_risk.map(|file| file.arm(&arm.label).map(|series| (file, series)))).transpose()?;
        let numbers = match at_risk {
            Some((file, series)) => file.counts(series)?,
            None => vec![(0.0, self.patients[index])],
        };
        let recover = |points: Digitised| {
            reconstruct(&points.curve, &numbers, self.events.get(index).copied())
                .map(|rows| (points, rows))
        };
        Digitised::new(&arm.pairs, self.flatten)
            .and_then(recover)
            .map_err(|error| match (error, at_risk) {
                (nonparametric::Error::Rise { index, problem }, _) => {
                    let remedy = text![
                        "correct the point, or level such points with ",
                        option("flatten")
                    ];
                    curve.error(arm, index, &problem, "").with_remedy(remedy)
                }
                (nonparametric::Error::Curve { index, problem }, _) => {
                    curve.error(arm, index, &problem, "sort the points by time")
                }
                (nonparametric::Error::AtRisk { index, problem }, Some((file, series)))
                    if index < series.rows.len() =>
                {
                    file.error(series, index, &problem, "")
                }
                (error, _) => Diagnostic::new(curve.table.source(), error, ""),
            })
    }
}
