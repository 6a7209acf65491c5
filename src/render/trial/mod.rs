//! Several models of one trial, as a table, a workbook and a page.

mod assumptions;
mod curves;
mod page;
mod table;
mod workbook;

use feedback::{Diagnostic, Spelling};
use models::assess::{Outcome, StandardForm, Trial};
use models::cohort::Cohort;
use models::fit::Method;
use survival::nonparametric::{Estimate, Estimator};

use crate::analysis::Analysis;
use crate::error::Result;
pub(crate) use curves::figure_times;

/// The name of the stacked models.
pub(crate) const AVERAGE: &str = "average";

/// One model's results.
#[derive(Default)]
pub(crate) struct Entry {
    pub name: String,
    /// The models with which it shares a figure.
    pub group: String,
    /// The greatest log-likelihood, AIC and BIC.
    pub criteria: [Option<f64>; 3],
    pub looic: Option<f64>,
    pub weight: Option<f64>,
    /// For each arm, the reference first; none if the model failed.
    pub outcomes: Vec<Outcome>,
    pub form: Option<StandardForm>,
    /// Its warnings, and any error.
    pub diagnostics: Vec<Diagnostic>,
}

/// One arm as it was observed.
struct Arm {
    label: String,
    patients: Cohort,
    /// The Kaplan–Meier curve; empty if events are known only to an interval.
    curve: Vec<Estimate>,
}

pub(crate) struct Comparison<'a> {
    title: &'a str,
    analysis: &'a Analysis,
    cohort: &'a Cohort,
    trial: Trial<'a>,
    method: Method,
    entries: &'a [Entry],
    spelling: Spelling,
    /// In the order of the outcomes.
    arms: Vec<Arm>,
}

impl<'a> Comparison<'a> {
    pub fn new(
        title: &'a str,
        analysis: &'a Analysis,
        cohort: &'a Cohort,
        trial: Trial<'a>,
        method: Method,
        entries: &'a [Entry],
        spelling: Spelling,
    ) -> Result<Self> {
        let outcomes = entries
            .iter()
            .map(|entry| &entry.outcomes)
            .find(|outcomes| !outcomes.is_empty());
        let mut arms = Vec::new();
        for (labels, patients) in cohort.split(&Vec::from_iter(trial.arm.map(str::to_owned)))? {
            let estimates = patients
                .event_after
                .is_none()
                .then(|| patients.estimate(Estimator::KaplanMeier, &[], &[], None))
                .transpose()?;
            let curve = estimates
                .into_iter()
                .flat_map(|estimates| estimates.groups)
                .flat_map(|group| group.1);
            arms.push(Arm {
                label: labels.concat(),
                curve: curve
                    .map(|at| Estimator::KaplanMeier.with_limits(at, trial.level))
                    .collect(),
                patients,
            });
        }
        arms.sort_by_key(|arm| {
            outcomes
                .and_then(|outcomes| outcomes.iter().position(|outcome| outcome.arm == arm.label))
        });
        Ok(Self {
            title,
            analysis,
            cohort,
            trial,
            method,
            entries,
            spelling,
            arms,
        })
    }

    /// An arm as a reader knows it.
    fn arm_name(&self, arm: &Arm) -> String {
        (self.trial.arm).map_or("All patients".into(), |column| {
            self.analysis
                .level_label(column, &arm.label, &self.cohort.descriptions)
        })
    }

    fn cautions(&self, entry: &Entry) -> String {
        Vec::from_iter(
            entry
                .diagnostics
                .iter()
                .map(|found| found.spelt(self.spelling)),
        )
        .join(" ")
    }

    /// What the results mean, a sentence at a time.
    fn notes(&self) -> Vec<String> {
        let (trial, unit) = (&self.trial, self.cohort.unit);
        let mut notes = vec![format!(
            "Models were fitted by {}. Times are in {unit}, and intervals are {}%. Results are averaged over {}{}.",
            self.method.in_words().0,
            (trial.level * 1e4).round() / 100.0,
            self.cohort.describe_case_mix(),
            trial
                .arm
                .map_or("", |_| ", with everyone given each arm in turn"),
        )];
        let mut say = |holds: bool, words: String| notes.extend(holds.then_some(words));
        say(
            true,
            format!("Means are restricted to {} {unit}.", trial.horizon),
        );
        say(
            trial.arm.is_some(),
            format!("Gains are over {}.", self.arm_name(&self.arms[0])),
        );
        say(
            trial.discount > 0.0,
            format!(
                "Means and gains are discounted at {}% a year.",
                (trial.discount * 1e4).round() / 100.0
            ),
        );
        let [start, end] = trial.waning.unwrap_or_default();
        say(
            trial.waning.is_some(),
            format!("The effect wanes between {start} and {end} {unit}."),
        );
        say(
            self.cohort.background.is_some(),
            "Each family is of the excess hazard, and results add the population's.".into(),
        );
        say(
            self.cohort.floor.is_some(),
            "Predicted hazards are held at or above the population's.".into(),
        );
        say(!self.analysis.external.is_empty(), "External evidence is part of every likelihood, and of AIC and BIC. LOO is of the patients alone.".into());
        say(
            self.method == Method::Mle,
            "LOO is found to first order from the maximum.".into(),
        );
        say(self.method != Method::Mle, "AIC and BIC are of the same model by maximum likelihood, where it has a maximum. Medians are posterior medians.".into());
        say(
            self.entries.iter().any(|entry| entry.weight.is_some()),
            "The average mixes the models by their stacking weights. A model that did not converge, or conflicts with external evidence, has none. \
             The weights judge the fit within follow-up, and say nothing of which extrapolation is plausible."
                .into(),
        );
        notes
    }
}
