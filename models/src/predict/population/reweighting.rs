//! Weights that change from draw to draw, where the patients only stand for a population.
//!
//! A patient who enters at e was observed with probability S(e), so they count 1 / S(e) times. And
//! that case mix, like a weighted sample's, is an estimate: each draw therefore multiplies random
//! batches of patients by unit exponentials, which is Rubin's Bayesian bootstrap.

use crate::cohort::{BATCHES, Cohort};
use engine::{Device, Tensor};
use feedback::{Code, Diagnostic, option, text};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Distribution, Exp1};
use survival::hazard::{Curve, compact};

use super::coupling::Coupling;
use crate::design::{Design, Draws};
use crate::error::Result;
use crate::predict::{Fitted, Question, Subjects};

/// Keeps weights positive.
const LEAST_MULTIPLIER: f64 = 1e-6;
/// Keeps the weight of someone whose survival to entry is impossible finite.
const LARGEST_LOG_WEIGHT: f64 = 100.0;
/// The spread of the log of the total weight beyond which a few patients decide the case mix. It is
/// that of 25 equal weights.
const LARGEST_SPREAD: f64 = 0.2;

pub(crate) struct Reweighting<'a> {
    cohort: &'a Cohort,
    /// The earliest entry and each patient's, if they differ. The weights go back no further, since
    /// nothing was seen before.
    entry: Option<(f64, &'a [f64])>,
    coupling: Option<Coupling>,
    /// What multiplies the errors of the case mix.
    size: f64,
    /// What multiplies the life table.
    multiplier: f64,
}

fn first_entry(cohort: &Cohort) -> Option<(f64, &[f64])> {
    let entry = cohort.entry.as_deref()?;
    Some((entry.iter().copied().reduce(f64::min)?, entry))
}

impl<'a> Reweighting<'a> {
    /// `None` if the patients are themselves the population.
    pub fn of(subjects: &'a Subjects, fitted: Fitted, question: &Question) -> Result<Option<Self>> {
        let Some(cohort) = subjects.cohort.as_deref() else {
            return Ok(None);
        };
        let entry =
            first_entry(cohort).filter(|(first, entry)| entry.iter().any(|time| time > first));
        if entry.is_none() && !cohort.is_sample() {
            return Ok(None);
        }
        let is_coupled = cohort.is_sample() || !fitted.design.gaps.is_empty();
        let coupling = match subjects.whole {
            Some(whole) if is_coupled && !question.population.fixed_case_mix => {
                Coupling::new(fitted.design, fitted.draws, whole, |row| {
                    whole.weight_of(row).sqrt()
                })?
            }
            _ => None,
        };
        Ok(Some(Self {
            cohort,
            entry,
            coupling,
            size: fitted.nearness * f64::from(!question.population.fixed_case_mix),
            multiplier: fitted.design.multiplier_in(&fitted.draws.centre()),
        }))
    }

    pub fn is_for_entry(&self) -> bool {
        self.entry.is_some()
    }

    pub fn batch(&self, row: usize) -> u32 {
        self.cohort.batch(row) as u32
    }

    /// Multiplies each weight by the part of 1 / S(e) that comes from the life table.
    pub fn allow_for_other_causes(&self, weights: &mut [f64]) -> Result<()> {
        let Some(((first, entry), table)) = self.entry.zip(self.cohort.background.as_ref()) else {
            return Ok(());
        };
        let expected = table.expected(&self.cohort.frame, self.cohort.unit)?;
        let mut cumulative = [0.0; 2];
        for (row, weight) in weights.iter_mut().enumerate() {
            expected.cumulative_hazard(row, &[first, entry[row]], &mut cumulative)?;
            *weight *= (self.multiplier * (cumulative[1] - cumulative[0])).exp();
        }
        Ok(())
    }

    /// Appends one draw's multiplier of each batch.
    pub fn write(&self, draws: &Draws, index: usize, input: &mut Vec<f64>) {
        let mut random = ChaCha8Rng::seed_from_u64(BATCHES as u64);
        random.set_stream(index as u64);
        let mut errors = [0.0; BATCHES];
        if !draws.estimate_first || index > 0 {
            errors.fill_with(|| Distribution::<f64>::sample(&Exp1, &mut random) - 1.0);
            self.coupling
                .iter()
                .for_each(|coupling| coupling.condition(draws.get(index), &mut errors));
        }
        input.extend(errors.map(|error| (1.0 + self.size * error).max(LEAST_MULTIPLIER)));
    }

    /// The factor on some rows' weights, from the draw's `multipliers` and the rows' `hazard`.
    pub fn factor(
        &self,
        design: &Design,
        rows: &[u32],
        multipliers: Tensor<1>,
        hazard: Option<Curve>,
        device: &Device,
    ) -> Tensor<1> {
        let each = |value: &dyn Fn(usize) -> f64| {
            Vec::from_iter(rows.iter().map(|&row| value(row as usize)))
        };
        let batches: Vec<u32> = rows.iter().map(|&row| self.batch(row as usize)).collect();
        // The mean of w unit exponentials has variance 1 / w.
        let spread = compact(
            &each(&|row| self.cohort.weight_of(row).max(1.0).sqrt().recip()),
            device,
        );
        let multiplier =
            (multipliers.select(0, engine::indices(&batches, device)) - 1.0) * spread + 1.0;
        let Some(((first, entry), mut curve)) = self.entry.zip(hazard) else {
            return multiplier;
        };
        let before = design.family.between(
            &each(&|_| first),
            &each(&|row| entry[row]),
            design.cure.is_some(),
            device,
        );
        multiplier
            * curve
                .over(&before)
                .cumulative
                .clamp_max(LARGEST_LOG_WEIGHT)
                .exp()
    }

    /// What the weights stand for, to follow the description of the patients.
    pub fn describe(&self) -> &'static str {
        match (
            self.entry,
            self.cohort.rate.is_some() && self.cohort.background.is_none(),
        ) {
            (None, _) => "",
            (Some(_), false) => {
                ", weighted to stand also for those who died before they could enter"
            }
            (Some(_), true) => {
                ", weighted to stand also for those who died of the cancer before they could enter"
            }
        }
    }

    /// Warns if the total weight, given for each draw, rests on few patients.
    pub fn caution(&self, totals: &[f64]) -> Option<Diagnostic> {
        let spread =
            linalg::variance(&Vec::from_iter(totals.iter().map(|total| total.ln()))).sqrt();
        (self.is_for_entry() && (spread > LARGEST_SPREAD || spread.is_nan() && totals.len() > 1)).then(|| {
            let problem = "A few late entrants stand for very many who died before entry, so the case mix is uncertain";
            let remedy = text!["state it with ", option("newdata"), ", or ", option("set"), " every covariate"];
            Diagnostic::warning(Code::DoubtfulPopulation, problem).with_remedy(remedy)
        })
    }
}

/// Warns if survival is counted from a time when nobody was under observation.
pub(crate) fn unobserved_start(
    design: &Design,
    cohort: &Cohort,
    question: &Question,
) -> Option<Diagnostic> {
    // About the time in which one death in a hundred occurs.
    let negligible = 0.02 * design.typical_time;
    let (first, _) = first_entry(cohort)?;
    let start = match question.measure.quantity.is_ratio() {
        true => question
            .measure
            .given
            .or(question.measure.times.iter().copied().reduce(f64::min))
            .unwrap_or(0.0),
        false => 0.0,
    };
    (first > start + negligible && cohort.window.is_none()).then(|| {
        let problem = format!("Nobody is observed before {first:.3} {}, so survival until then is extrapolated, and the case mix is that of its survivors", design.unit);
        let remedy = text!["ask for conditional-survival, with ", option("given"), " that time or later"];
        Diagnostic::warning(Code::DoubtfulPopulation, problem).with_remedy(remedy)
    })
}
