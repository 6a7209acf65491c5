//! Fits the standard set of families to a trial: a table, a workbook for a decision model, and a page.

use feedback::{Code, option, text};
use models::assess::{StandardForm, stacking_weights};
use models::cohort::Cohort;
use models::fit::Method;
use models::spec::Member;
use serde::{Deserialize, Serialize};
use survival::time::TimeUnit;

use super::trial::{Candidate, Setup, report};
pub use super::trial::{Output, Questions};
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option};
use crate::render::trial::{AVERAGE, Entry};

const FILES: [&str; 3] = ["families.csv", "families.xlsx", "families.html"];
const MOST_CYCLES: f64 = 5000.0;

/// What to fit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The trial. Its model's other covariates and cure are kept, and its baseline is replaced.
    pub trial: Questions,
    /// Fit only these families, such as `weibull` or `spline-odds-2`.
    pub only: Vec<String>,
    /// The length of the decision model's cycle; a month by default.
    pub cycle: Option<f64>,
    /// The models whose draws of survival the workbook holds; by default, the `average`.
    pub draws_of: Vec<String>,
}

task!(Request => Output);

fn name(member: &Member) -> String {
    format!(
        "{}{}",
        member.family,
        if member.by_arm { "-by-arm" } else { "" }
    )
}

fn unknown(option: &str, name: &str, known: &[String]) -> feedback::Diagnostic {
    let remedy = tables::nearest(name, known).map_or_else(
        || format!("choose among {}", known.join(", ")),
        |near| format!("did you mean {near}?"),
    );
    bad_option(option, format!("there is no {name:?}"), remedy)
}

impl Request {
    fn cycles(&self, unit: TimeUnit) -> Result<Vec<f64>> {
        let cycle = self.cycle.unwrap_or(TimeUnit::Months.convert(1.0, unit));
        let count = (self.trial.horizon / cycle - 1e-9).ceil();
        if !(1.0..=MOST_CYCLES).contains(&count) {
            let remedy = text!["check ", option("horizon"), ", which is in ", unit, " too"];
            return Err(bad_option(
                "cycle",
                format!("the horizon must hold from 1 to {MOST_CYCLES} cycles"),
                remedy,
            ));
        }
        Ok((0..=count as u32)
            .map(|step| f64::from(step) * cycle)
            .collect())
    }

    fn members(&self, analysis: &Analysis, cohort: &Cohort) -> Result<Vec<Member>> {
        let is_categorical = |name: &str| cohort.is_categorical(name);
        let mut members = analysis
            .model
            .standard_set(self.trial.arm.as_deref(), &is_categorical)?;
        let families = Vec::from_iter(
            members
                .iter()
                .filter(|member| !member.by_arm)
                .map(|member| member.family.clone()),
        );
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

    fn perform(&self, work: &Work) -> Result<Output> {
        let (analysis, memory) = self.trial.read(work)?;
        let [csv, xlsx, html] = work.outputs(self.trial.out.as_deref(), FILES)?;
        let members = self.members(
            &analysis,
            &Cohort::of(analysis.study(&memory), self.trial.arm.as_slice())?,
        )?;
        let candidate = |member: &Member| Candidate {
            name: name(member),
            group: format!(
                "{}{}",
                if member.model.link.is_some() {
                    "Splines"
                } else {
                    "Standard distributions"
                },
                match (&self.trial.arm, member.by_arm) {
                    (None, _) => "",
                    (_, true) => ", fitted by arm",
                    (_, false) => ", fitted jointly",
                }
            ),
            analysis: Analysis {
                model: member.model.clone(),
                ..analysis.clone()
            },
            waning: self.trial.waning,
        };
        let candidates = Vec::from_iter(members.iter().map(candidate));
        let setup = Setup::new(
            &self.trial,
            &candidates[0].analysis,
            &memory,
            self.cycles(analysis.model.unit)?,
            work,
        )?;
        let (mut entries, fits): (Vec<_>, Vec<_>) =
            setup.run(&candidates, work)?.into_iter().unzip();
        report(&entries, work);
        for ((entry, fitted), member) in entries.iter_mut().zip(&fits).zip(&members) {
            entry.form = fitted.as_ref().and_then(|(fit, _)| {
                StandardForm::new(fit.estimation(), self.trial.arm.as_deref(), member.by_arm)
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
            .average(&parts, self.trial.options.method == Method::Mle);
        entries.push(Entry {
            name: AVERAGE.into(),
            outcomes,
            ..Entry::default()
        });
        work.say(Code::Definition, "The criteria and the weights judge the fit to the trial's own patients, and say nothing of later times");

        let comparison = setup.comparison("Survival models", &analysis, &entries, work)?;

        let (page, workbook) = rayon::join(
            || comparison.page(),
            || xlsx.is_some().then(|| comparison.workbook(&self.draws_of)),
        );
        let workbook = workbook.transpose()?.unwrap_or_default();
        let output = Output {
            table: comparison.table(),
            brief: comparison.brief(),
            html: page,
        };
        work.write(csv, &output.table.to_csv())?;
        work.write_with(xlsx, |file| file.write_all(&workbook))?;
        work.write(html, &output.html)?;
        Ok(output)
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
