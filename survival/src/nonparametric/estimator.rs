//! Product-limit estimators of all-cause and net survival.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Error;
use super::population::{self, Population, Summand};
use super::risk_sets::{RiskSets, Sample};
use crate::{LEVEL, normal_limit};

/// An estimator of survival.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Estimator {
    /// Survival from all causes, with Greenwood's variance.
    KaplanMeier,
    /// Net survival, with each patient weighted by the inverse of their expected survival.
    #[default]
    PoharPerme,
    /// Relative survival, against the expected hazard of those still at risk.
    Ederer2,
}

/// An estimate at one time. Its figures are NaN after the last patient has left, unless survival
/// has reached zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// Time since diagnosis.
    pub time: f64,
    /// Patients under observation just before that time.
    pub at_risk: f64,
    /// The estimate of survival.
    pub survival: f64,
    /// Its standard error.
    pub sd: f64,
    /// The lower 95% limit.
    pub lower: f64,
    /// The upper 95% limit.
    pub upper: f64,
}

impl Estimator {
    /// Its name in a request.
    pub fn name(self) -> &'static str {
        match self {
            Self::KaplanMeier => "kaplan-meier",
            Self::PoharPerme => "pohar-perme",
            Self::Ederer2 => "ederer2",
        }
    }

    /// Whether it needs a life table.
    pub fn needs_population(self) -> bool {
        self != Self::KaplanMeier
    }

    /// Estimates survival at the given times, in their order.
    pub fn at(
        self,
        sample: &Sample,
        population: Option<&Population>,
        times: &[f64],
    ) -> Result<Vec<Estimate>, Error> {
        if let Some(time) = times
            .iter()
            .find(|time| !(time.is_finite() && **time >= 0.0))
        {
            return Err(Error::Input(format!(
                "{time} is not a time since diagnosis"
            )));
        }
        let sets = RiskSets::new(sample, Some(times))?;
        let curve = self.product_limit(sample, population, &sets)?;
        Ok(times
            .iter()
            .map(|&time| {
                self.with_limits(
                    Estimate {
                        time,
                        ..curve[sets.index(time)]
                    },
                    LEVEL,
                )
            })
            .collect())
    }

    /// Estimates survival at zero and at every time when a patient enters or leaves.
    pub fn curve(
        self,
        sample: &Sample,
        population: Option<&Population>,
    ) -> Result<Vec<Estimate>, Error> {
        let curve = self.product_limit(sample, population, &RiskSets::new(sample, None)?)?;
        Ok(curve
            .into_iter()
            .map(|estimate| self.with_limits(estimate, LEVEL))
            .collect())
    }

    /// The weighted mean of independent estimates at one time, as in age standardisation.
    pub fn combine(self, parts: &[(f64, Estimate)]) -> Estimate {
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        let sum = |term: fn(f64, &Estimate) -> f64| -> f64 {
            parts
                .iter()
                .map(|(weight, part)| term(weight / total, part))
                .sum()
        };
        self.with_limits(
            Estimate::bare(
                parts.first().map_or(f64::NAN, |(_, part)| part.time),
                sum(|_, part| part.at_risk),
                sum(|weight, part| weight * part.survival),
                sum(|weight, part| (weight * part.sd).powi(2)).sqrt(),
            ),
            LEVEL,
        )
    }

    /// The estimate with intervals of probability `level`.
    ///
    /// Limits are symmetric in log(−log S) for Kaplan–Meier, and in log S for net and relative
    /// survival, which can exceed 1.
    pub fn with_limits(self, estimate: Estimate, level: f64) -> Estimate {
        let z = normal_limit(level);
        let Estimate { survival, sd, .. } = estimate;
        let (lower, upper) = if sd == 0.0 {
            (survival, survival)
        } else if self == Self::KaplanMeier {
            let power = (z * sd / (survival * -survival.ln())).exp();
            (survival.powf(power), survival.powf(power.recip()))
        } else {
            let factor = (z * sd / survival).exp();
            (survival / factor, survival * factor)
        };
        Estimate {
            lower,
            upper,
            ..estimate
        }
    }

    /// S(t) = Π (1 − deaths / at risk) × exp(expected cumulative hazard), with Pohar Perme's weights
    /// in each part.
    fn product_limit(
        self,
        sample: &Sample,
        population: Option<&Population>,
        sets: &RiskSets,
    ) -> Result<Vec<Estimate>, Error> {
        let sums = match (self, population) {
            (Self::KaplanMeier, _) => None,
            (Self::PoharPerme, Some(population)) => Some(population::sums(
                sample,
                population,
                sets,
                Summand::InverseSurvival,
            )?),
            (Self::Ederer2, Some(population)) => Some(population::sums(
                sample,
                population,
                sets,
                Summand::CumulativeHazard,
            )?),
            (_, None) => return Err(Error::Input(format!("{} needs a life table", self.name()))),
        };
        let (mut survival, mut variance) = (1.0, 0.0);
        let mut curve = Vec::with_capacity(sets.times.len());
        for (index, &time) in sets.times.iter().enumerate() {
            let (at_risk, deaths) = (sets.at_risk[index], sets.deaths[index]);
            if at_risk > 0.0 {
                // The risk set is constant between two times, so the expected hazard integrates exactly.
                let (expected, hazard, spread) = match (self, &sums) {
                    (Self::PoharPerme, Some(sums)) => {
                        let (start, end) = sums.ends(index);
                        let (deaths, squares) = sums.deaths(index);
                        // Tied deaths leave the risk set one by one, which untied ones have done.
                        let left = end - deaths + if deaths > 0.0 { squares / deaths } else { 0.0 };
                        (end / start, deaths / end, squares / (end * left))
                    }
                    (_, Some(sums)) => {
                        let (start, end) = sums.ends(index);
                        (
                            ((end - start) / at_risk).exp(),
                            deaths / at_risk,
                            deaths / (at_risk * (at_risk - deaths + deaths.min(1.0))),
                        )
                    }
                    (_, None) => (
                        1.0,
                        deaths / at_risk,
                        deaths / (at_risk * (at_risk - deaths)),
                    ),
                };
                if sets.all_die[index] {
                    survival = 0.0;
                } else {
                    survival *= expected * (1.0 - hazard);
                    variance += spread;
                }
            }
            let shown = if crate::time::reaches(sets.last_exit, time) || survival == 0.0 {
                survival
            } else {
                f64::NAN
            };
            curve.push(Estimate::bare(
                time,
                at_risk,
                shown,
                shown * variance.sqrt(),
            ));
        }
        Ok(curve)
    }
}

impl Estimate {
    fn bare(time: f64, at_risk: f64, survival: f64, sd: f64) -> Self {
        Self {
            time,
            at_risk,
            survival,
            sd,
            lower: f64::NAN,
            upper: f64::NAN,
        }
    }
}
