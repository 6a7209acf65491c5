//! One stratum of a bulletin: its counts, its estimates with and without a model, and their flags.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use survival::nonparametric::{self, Estimator};
use survival::time::reaches;

use crate::cohort::{Cohort, Standard};
use crate::error::Result;
use crate::fit::Estimation;
use crate::predict::{Estimate, Fitted, Level, Quantity, Question, Subjects};

/// An age group with fewer patients than this is sparse, and an estimate with fewer at risk unreliable.
const FEWEST: f64 = 10.0;
/// An estimate with a larger standard error than this is unreliable.
const LARGEST_ERROR: f64 = 0.1;

/// What is done where an age group has under 10 patients, or nobody at risk at the last time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sparse {
    /// Join it to the smaller of its neighbours, with their weights added.
    #[default]
    Merge,
    /// Weight each patient to the standard, and estimate all ages together.
    Brenner,
}

/// Something that a reader of one line must know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flag {
    /// The stratum has nobody in this design.
    NoPatients,
    /// Few are under observation.
    FewAtRisk,
    /// An estimate has a large error.
    Imprecise,
    /// The model could not be fitted.
    NoModel,
    /// The fit did not converge.
    NotConverged,
    /// The fit has a warning.
    Doubtful,
    /// Nobody is observed at some earlier time.
    Unobserved,
    /// The time is past the end of follow-up.
    Extrapolated,
    /// Age groups were joined.
    MergedAges,
    /// Patients were reweighted.
    Brenner,
    /// There is no estimate without a model.
    NoEstimate,
    /// The model has no age, so it is not standardised.
    NoAge,
    /// Small counts are hidden.
    Suppressed,
    /// Estimates are hidden with them.
    Withheld,
}

impl Flag {
    /// Its name, whether it makes a line unreliable, and its meaning.
    pub fn describe(self) -> (&'static str, bool, &'static str) {
        match self {
            Self::NoPatients => (
                "no-patients",
                true,
                "Nobody is in the stratum under this design.",
            ),
            Self::FewAtRisk => ("few-at-risk", true, "Under 10 patients are at risk."),
            Self::Imprecise => (
                "imprecise",
                true,
                "A standard error is over 10 percentage points.",
            ),
            Self::NoModel => ("no-model", true, "The model could not be fitted."),
            Self::NotConverged => ("not-converged", true, "The fit did not converge."),
            Self::Doubtful => ("doubtful", true, "The fit has a warning."),
            Self::Unobserved => (
                "unobserved",
                true,
                "In this period nobody is observed at some earlier time of follow-up, so there is no estimate. Widen the period or, where diagnoses end before it does, use the hybrid design.",
            ),
            Self::Withheld => (
                "withheld",
                true,
                "The estimates are hidden, since they would give a hidden count away.",
            ),
            Self::Extrapolated => (
                "extrapolated",
                true,
                "The time is past the end of follow-up, so only the model has an estimate.",
            ),
            Self::MergedAges => (
                "merged-ages",
                false,
                "Each age group with under 10 patients, or with nobody at risk at the last time, was joined to the smaller of its neighbours, and their weights were added.",
            ),
            Self::Brenner => (
                "brenner",
                false,
                "An age group was sparse, so each patient was weighted to the standard, and all ages were estimated together.",
            ),
            Self::NoEstimate => (
                "no-estimate",
                false,
                "An estimate without a model needs exact times and, for net survival, a life table.",
            ),
            Self::NoAge => (
                "no-age",
                false,
                "The model has no age, so it cannot standardise for age.",
            ),
            Self::Suppressed => (
                "suppressed",
                false,
                "A count is small, or would give a small one away. The stratum has no estimates without a model, and those of the model are to two decimals.",
            ),
        }
    }
}

/// What is asked of every stratum.
#[derive(Clone, Copy, Debug)]
pub struct Rules<'a> {
    /// The times, ascending.
    pub times: &'a [f64],
    /// The time on which conditional survival is conditional.
    pub given: f64,
    /// The standard ages.
    pub standard: Option<&'a Standard>,
    /// The rule for sparse age groups.
    pub sparse: Sparse,
    /// The probability of the intervals.
    pub level: Level,
}

/// A stratum at one time.
#[derive(Clone, Debug, Default)]
pub struct Line {
    /// Patients, deaths so far, and those at risk, unless they are suppressed.
    pub counts: [Option<f64>; 3],
    /// The same at the time that is given. They are never shown, but conditional survival bears on them.
    pub(super) counts_given: [f64; 3],
    /// Without a model: crude, standardised and conditional survival, each with its limits.
    pub estimated: [Option<[f64; 3]>; 3],
    /// The same from the model.
    pub modelled: [Option<[f64; 3]>; 3],
    /// What a reader must know.
    pub flags: Vec<Flag>,
}

impl Line {
    fn flag_if(&mut self, holds: bool, flag: Flag) {
        self.flags
            .extend((holds && !self.flags.contains(&flag)).then_some(flag));
        self.flags.sort();
    }
}

impl Rules<'_> {
    /// The standard that a cohort can bear, and the flag if it is not the plain use of the given one.
    fn standard_for(&self, cohort: &Cohort) -> Result<Option<(Standard, Option<Flag>)>> {
        let Some(standard) = self.standard else {
            return Ok(None);
        };
        let last = cohort.last_time();
        let horizon = self
            .times
            .iter()
            .copied()
            .rfind(|&time| reaches(last, time))
            .map_or(0.0, |time| time.min(last));
        let (people, exits) = (&cohort.case_mix().frame, (&cohort.frame, &cohort.exit[..]));
        let merged = standard.merged(people, exits, |patients, exit| {
            patients >= FEWEST && exit >= horizon
        })?;
        Ok(Some(match self.sparse {
            _ if merged == *standard => (merged, None),
            Sparse::Merge => (merged, Some(Flag::MergedAges)),
            Sparse::Brenner => (
                standard.merged(people, exits, |patients, _| patients > 0.0)?,
                Some(Flag::Brenner),
            ),
        }))
    }

    /// The lines of a cohort, without a model.
    pub fn estimate(&self, cohort: &Cohort) -> Result<Vec<Line>> {
        let standard = self.standard_for(cohort)?;
        let counts_at = |time| {
            [
                cohort.patients(),
                cohort.events_by(time),
                cohort.at_risk(time),
            ]
        };
        let line = |&time: &f64| {
            let counts = counts_at(time);
            let mut line = Line {
                counts: counts.map(Some),
                counts_given: counts_at(self.given),
                ..Line::default()
            };
            line.flag_if(counts[2] < FEWEST, Flag::FewAtRisk);
            line.flag_if(cohort.gap_in_period(0.0, time).is_some(), Flag::Unobserved);
            line.flag_if(!reaches(cohort.last_time(), time), Flag::Extrapolated);
            line.flags
                .extend(standard.as_ref().and_then(|(_, flag)| *flag));
            line
        };
        let mut lines: Vec<Line> = self.times.iter().map(line).collect();
        if cohort.event_after.is_some() || cohort.rate.is_some() && cohort.background.is_none() {
            lines
                .iter_mut()
                .for_each(|line| line.flag_if(true, Flag::NoEstimate));
            return Ok(lines);
        }
        let estimator = if cohort.rate.is_some() {
            Estimator::PoharPerme
        } else {
            Estimator::KaplanMeier
        };
        let curve = |cohort: &Cohort, standard| -> Result<_> {
            Ok(cohort
                .estimate(
                    estimator,
                    &[self.times, &[self.given]].concat(),
                    &[],
                    standard,
                )?
                .groups
                .remove(0)
                .1)
        };
        let crude = curve(cohort, None)?;
        let standardised = match &standard {
            Some((standard, Some(Flag::Brenner))) => curve(&cohort.reweighted(standard)?, None)?,
            Some((standard, _)) => curve(cohort, Some(standard))?,
            None => Vec::new(),
        };
        let given = crude[self.times.len()];
        for (at, line) in lines.iter_mut().enumerate() {
            let conditional = (self.times[at] > self.given).then(|| conditional(crude[at], given));
            for (kind, estimate) in [Some(crude[at]), standardised.get(at).copied(), conditional]
                .into_iter()
                .enumerate()
            {
                let Some(estimate) = estimate.filter(|estimate| estimate.survival.is_finite())
                else {
                    continue;
                };
                let estimate = estimator.with_limits(estimate, self.level.get());
                line.estimated[kind] = Some([estimate.survival, estimate.lower, estimate.upper]);
                line.flag_if(kind < 2 && estimate.sd > LARGEST_ERROR, Flag::Imprecise);
            }
        }
        Ok(lines)
    }

    /// Adds a fit's estimates to the `lines` of its cohort.
    pub fn model(&self, fit: &Estimation, cohort: &Cohort, lines: &mut [Line]) -> Result<()> {
        let (fitted, subjects) = (Fitted::new(fit), Subjects::cohort(cohort));
        let observed = lines.partition_point(|line| !line.flags.contains(&Flag::Unobserved));
        let (times, lines) = (&self.times[..observed], &mut lines[..observed]);
        let Some(last) = times.last() else {
            return Ok(());
        };
        let mut question = Question::new(
            Quantity::NetSurvival,
            [times, &[self.given.min(*last)]].concat(),
        );
        question.precision.level = self.level;
        let crude = fitted.predict(&subjects, &question)?.estimates;
        (question.population.standard, question.measure.times) = (
            self.standard_for(cohort)?.map(|(standard, _)| standard),
            times.to_vec(),
        );
        let standardised = (question.population.standard.is_some()
            && fitted.knows_age(&cohort.frame))
        .then(|| fitted.predict(&subjects, &question))
        .transpose()?;
        for (at, line) in lines.iter_mut().enumerate() {
            let ratios = (fitted
                .all_draws(&crude[at])
                .zip(fitted.all_draws(&crude[observed])))
            .map(|(later, given)| later / given);
            let conditional = (self.times[at] > self.given).then(|| {
                Estimate::of(
                    Vec::new(),
                    0.0,
                    ratios.collect(),
                    fit.draws.estimate_first,
                    self.level,
                )
            });
            let kinds = [
                Some(&crude[at]),
                standardised.as_ref().map(|all| &all.estimates[at]),
                conditional.as_ref(),
            ];
            line.modelled = kinds.map(|estimate| {
                estimate.map(|estimate| [estimate.mean, estimate.lower, estimate.upper])
            });
            line.flag_if(
                kinds[..2]
                    .iter()
                    .flatten()
                    .any(|estimate| estimate.sd > LARGEST_ERROR),
                Flag::Imprecise,
            );
            line.flag_if(
                question.population.standard.is_some() && standardised.is_none(),
                Flag::NoAge,
            );
            line.flag_if(!fit.record.converged, Flag::NotConverged);
            line.flag_if(
                fit.record.converged && !fit.record.warnings.is_empty(),
                Flag::Doubtful,
            );
        }
        Ok(())
    }
}

/// Survival from `given` on. The logarithm of an estimate has independent increments.
fn conditional(
    mut estimate: nonparametric::Estimate,
    given: nonparametric::Estimate,
) -> nonparametric::Estimate {
    let variance = |estimate: nonparametric::Estimate| (estimate.sd / estimate.survival).powi(2);
    let spread = (variance(estimate) - variance(given)).max(0.0).sqrt();
    estimate.survival /= given.survival;
    estimate.sd = estimate.survival * spread;
    estimate
}
