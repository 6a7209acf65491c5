//! Several models of one trial, and what its arms show without a model.

use feedback::{Diagnostic, Spelling};
use models::assess::{Outcome, StandardForm, Trial};
use models::cohort::Cohort;
use models::fit::Method;
use survival::nonparametric::{Estimate, Estimator, Schoenfeld, smoothed_hazard};

use crate::analysis::Analysis;
use crate::error::Result;

/// The name of the stacked models.
pub(crate) const AVERAGE: &str = "average";

/// The times within follow-up, and as many after it.
const STEPS: u32 = 40;

/// Those of a model's maximum, if it has one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Criteria {
    pub log_likelihood: Option<f64>,
    pub aic: Option<f64>,
    pub bic: Option<f64>,
}

/// One model's results.
#[derive(Default)]
pub(crate) struct Entry {
    pub name: String,
    /// The models with which it shares a figure.
    pub group: String,
    pub criteria: Criteria,
    pub looic: Option<f64>,
    pub weight: Option<f64>,
    /// For each arm, the reference first; none if the model failed.
    pub outcomes: Vec<Outcome>,
    pub form: Option<StandardForm>,
    /// Its warnings, and any error.
    pub diagnostics: Vec<Diagnostic>,
}

/// One arm as it was observed. Events that are known only to an interval give no estimates.
pub(crate) struct Arm {
    pub label: String,
    pub patients: Cohort,
    /// The Kaplan–Meier curve.
    pub curve: Vec<Estimate>,
    /// A kernel estimate of the hazard, with its limits.
    pub hazard: Vec<(f64, [f64; 3])>,
    /// Cox's model of it against the reference arm.
    pub cox: Option<Schoenfeld>,
}

pub(crate) struct Comparison<'a> {
    pub title: &'a str,
    pub analysis: &'a Analysis,
    pub cohort: &'a Cohort,
    pub trial: Trial<'a>,
    pub method: Method,
    pub entries: &'a [Entry],
    pub spelling: Spelling,
    /// In the order of the outcomes.
    pub arms: Vec<Arm>,
}

/// The times at which curves are drawn.
pub(crate) fn figure_times(cohort: &Cohort, horizon: f64) -> Vec<f64> {
    let last = cohort.last_time();
    let shares = (1..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
    let later = shares
        .clone()
        .filter(|_| horizon > last)
        .map(|share| last + (horizon - last) * share.powf(1.3));
    shares
        .map(|share| last * share.powf(1.5))
        .chain(later)
        .collect()
}

/// In the order of the entries' outcomes.
pub(crate) fn observed_arms(cohort: &Cohort, trial: Trial, entries: &[Entry]) -> Result<Vec<Arm>> {
    let mut groups = cohort.split(&Vec::from_iter(trial.arm.map(str::to_owned)))?;
    let outcomes = || entries.iter().flat_map(|entry| &entry.outcomes);
    groups.sort_by_key(|(labels, _)| outcomes().position(|outcome| outcome.arm == labels.concat()));
    let mut arms: Vec<Arm> = Vec::new();
    for (labels, patients) in groups {
        let (mut curve, mut hazard, mut cox) = (Vec::new(), Vec::new(), None);
        if patients.event_after.is_none() {
            let (estimator, sample) = (Estimator::KaplanMeier, patients.sample());
            let steps = patients
                .estimate(estimator, &[], &[], None)?
                .groups
                .into_iter()
                .flat_map(|group| group.1);
            curve.extend(steps.map(|at| estimator.with_limits(at, trial.level.get())));
            hazard = smoothed_hazard(&sample);
            cox =
                (arms.first()).and_then(|first| Schoenfeld::new(&first.patients.sample(), &sample));
        }
        arms.push(Arm {
            label: labels.concat(),
            patients,
            curve,
            hazard,
            cox,
        });
    }
    Ok(arms)
}
