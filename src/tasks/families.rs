//! The `families` task.

use feedback::Diagnostic;
use feedback::{Code, option, text};
use models::assess::{StandardForm, stacking_weights};
use models::fit::Method;
use models::read::no_unit;
use models::spec::Member;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use survival::time::TimeUnit;

pub use super::many::Output;
pub use super::trial::Questions;
use super::trial::{Candidate, Plan, Setup, report};
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option, require};
use crate::findings::trial::{AVERAGE, Entry};
use crate::options::unused;

const FILES: [&str; 3] = ["families.csv", "families.xlsx", "families.html"];
const MOST_CYCLES: f64 = 5000.0;

/// Fits the standard families and splines to a trial: a table, a workbook for a decision model, and a page.
///
/// The model's other covariates and cure are kept, and its baseline is replaced.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The trial.
    #[serde(flatten)]
    pub trial: Questions,
    /// Fit only these families, such as `weibull` or `spline-odds-2`.
    pub only: Vec<String>,
    /// The length of the decision model's cycle, in the model's unit; a month by default.
    pub cycle: Option<f64>,
    /// The models whose draws of survival the workbook holds; by default, the `average`.
    pub draws_of: Vec<String>,
}

task!(Output);

fn name(member: &Member) -> String {
    format!(
        "{}{}",
        member.family,
        if member.by_arm { "-by-arm" } else { "" }
    )
}

fn unknown(option: &str, name: &str, known: &[String]) -> Diagnostic {
    let remedy = tables::nearest(name, known).map_or_else(
        || format!("choose among {}", known.join(", ")),
        |near| format!("did you mean {near}?"),
    );
    bad_option(option, format!("there is no {name:?}"), remedy)
}

struct Checked<'a> {
    plan: Plan<'a>,
    members: Vec<Member>,
    cycles: Vec<f64>,
    draws_of: &'a [String],
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let plan = self.trial.resolve(work)?;
        if plan.out.is_none() {
            let of_workbook = [
                ("cycle", self.cycle.is_some()),
                ("draws_of", !self.draws_of.is_empty()),
            ];
            unused(
                of_workbook,
                text!["it is for the workbook, which needs ", option("out")],
            )?;
        }
        work.outputs(plan.out, FILES)?;
        let (members, cycles) = (self.members(&plan)?, self.cycles(&plan)?);
        Ok(Checked {
            plan,
            members,
            cycles,
            draws_of: &self.draws_of,
        })
    }

    fn cycles(&self, plan: &Plan) -> Result<Vec<f64>> {
        let unit = plan.analysis.model.unit;
        if plan.out.is_none() {
            return Ok(Vec::new());
        }
        let month = || {
            TimeUnit::Months
                .one_in(unit)
                .ok_or_else(|| no_unit("a monthly cycle"))
        };
        let cycle = self.cycle.map_or_else(month, Ok)?;
        let count = (plan.horizon / cycle - 1e-9).ceil();
        let remedy = text!["check ", option("horizon"), ", which is in ", unit, " too"];
        let problem = format!("the horizon must hold from 1 to {MOST_CYCLES} cycles");
        require(
            (1.0..=MOST_CYCLES).contains(&count),
            "cycle",
            problem,
            remedy,
        )?;
        Ok(Vec::from_iter(
            (0..=count as u32).map(|step| f64::from(step) * cycle),
        ))
    }

    fn members(&self, plan: &Plan) -> Result<Vec<Member>> {
        let cohort = plan.patients()?;
        let is_categorical = |name: &str| cohort.is_categorical(name);
        let mut members = plan
            .analysis
            .model
            .standard_set(plan.arm(), &is_categorical)?;
        let joint = members.iter().filter(|member| !member.by_arm);
        let families = Vec::from_iter(joint.map(|member| member.family.clone()));
        if let Some(name) = self.only.iter().find(|name| !families.contains(name)) {
            return Err(unknown("only", name, &families));
        }
        members.retain(|member| self.only.is_empty() || self.only.contains(&member.family));
        let names = Vec::from_iter(members.iter().map(name).chain([AVERAGE.to_owned()]));
        match self.draws_of.iter().find(|name| !names.contains(name)) {
            Some(name) => Err(unknown("draws_of", name, &names)),
            None => Ok(members),
        }
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let (plan, members) = (&self.plan, &self.members);
        let candidate = |member: &Member| {
            let kind = member
                .model
                .link
                .map_or("Standard distributions", |_| "Splines");
            let way = match (plan.arm(), member.by_arm) {
                (None, _) => "",
                (_, true) => ", fitted by arm",
                (_, false) => ", fitted jointly",
            };
            Candidate {
                name: name(member),
                group: format!("{kind}{way}"),
                analysis: Analysis {
                    model: member.model.clone(),
                    ..plan.analysis.clone()
                },
                waning: plan.waning,
            }
        };
        let candidates = Vec::from_iter(members.iter().map(candidate));
        let setup = Setup::new(plan, &candidates[0].analysis, self.cycles, work)?;
        let (mut entries, fits): (Vec<_>, Vec<_>) =
            setup.run(&candidates, work)?.into_iter().unzip();
        report(&entries, work);
        for ((entry, fitted), member) in entries.iter_mut().zip(&fits).zip(members) {
            entry.form = fitted.as_ref().and_then(|(fit, _)| {
                StandardForm::new(fit.estimation(), plan.arm(), member.by_arm)
            });
        }

        let eligible = eligible(&entries);
        let weights = stacking_weights(&Vec::from_iter(
            eligible
                .iter()
                .filter_map(|&at| Some(&fits[at].as_ref()?.1)),
        ));
        entries
            .iter_mut()
            .for_each(|entry| entry.weight = entry.looic.map(|_| 0.0));
        eligible
            .iter()
            .zip(weights)
            .for_each(|(&at, weight)| entries[at].weight = Some(weight));
        let parts = Vec::from_iter(entries.iter().filter_map(|entry| {
            Some((
                entry.weight.filter(|weight| *weight > 0.0)?,
                &entry.outcomes[..],
            ))
        }));
        let outcomes = setup
            .trial()
            .average(&parts, plan.options.method == Method::Mle);
        let diagnostics = cautions_of_average(&entries);
        entries.push(Entry {
            name: AVERAGE.into(),
            outcomes,
            diagnostics,
            ..Entry::default()
        });
        work.say(Code::Definition, "The criteria and the weights judge the fit to the trial's own patients, and say nothing of later times");

        let comparison = setup.comparison("Survival models", &entries, work)?;
        let (html, workbook) = rayon::join(
            || comparison.page(),
            || {
                plan.out
                    .map(|_| comparison.workbook(self.draws_of))
                    .transpose()
            },
        );
        let (table, brief) = (comparison.table(), comparison.brief());
        let (csv, workbook) = (table.to_csv(), workbook?.unwrap_or_default());
        let contents = [csv.as_bytes(), &workbook, html.as_bytes()];
        work.write_in(plan.out, FILES.map(String::from).into_iter().zip(contents))?;
        Ok(Output { table, brief, html })
    }
}

/// The places of the models that may have weight: those that converged and meet the external evidence, if any do.
fn eligible(entries: &[Entry]) -> Vec<usize> {
    let without = |faults: &[Code]| {
        let is_sound = |entry: &Entry| {
            entry.looic.is_some_and(f64::is_finite)
                && !entry
                    .diagnostics
                    .iter()
                    .any(|found| faults.contains(&found.code))
        };
        Some(Vec::from_iter(
            (0..entries.len()).filter(|&at| is_sound(&entries[at])),
        ))
        .filter(|places| !places.is_empty())
    };
    [
        &[Code::NotConverged, Code::Conflict][..],
        &[Code::NotConverged],
        &[],
    ]
    .into_iter()
    .find_map(without)
    .unwrap_or_default()
}

/// Each kind of caution among the models that have weight: that of the heaviest, and how much weight has it.
fn cautions_of_average(entries: &[Entry]) -> Vec<Diagnostic> {
    let weight = |entry: &Entry| entry.weight.unwrap_or(0.0);
    let mut parts = Vec::from_iter(entries.iter().filter(|entry| weight(entry) > 0.0));
    parts.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let mut cautions: Vec<Diagnostic> = Vec::new();
    for (entry, found) in parts
        .iter()
        .flat_map(|entry| entry.diagnostics.iter().map(move |found| (entry, found)))
    {
        let is_alike = |other: &Diagnostic| other.code == found.code;
        if !cautions.iter().any(is_alike) {
            let alike = parts
                .iter()
                .filter(|part| part.diagnostics.iter().any(is_alike));
            let share = 100.0 * alike.map(|part| weight(part)).sum::<f64>();
            let whose = format!(
                "Models with {share:.1}% of the weight have a caution like that of {}: ",
                entry.name
            );
            let caution = Diagnostic::warning(found.code, text![whose, found.account()]);
            cautions.push(caution.with_remedy(found.remedy.clone()));
        }
    }
    cautions
}
