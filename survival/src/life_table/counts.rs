//! Survivor counts for a mixed group, as external evidence (Guyot et al. 2016, appendices A and B).

use super::{Error, LifeTable, Person};

/// Of `n` people alive at `start`, `r` survive to `stop`. Times are in years, and counts are not rounded.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Count {
    /// The start of the interval.
    pub start: f64,
    /// Its end.
    pub stop: f64,
    /// The number alive at the start.
    pub n: f64,
    /// The number alive at the end.
    pub r: f64,
}

/// One subgroup's experience over an interval: a cancer site, say, or an age and sex.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Subgroup {
    /// Its share of the mix, on any scale.
    pub weight: f64,
    /// The number at risk behind its estimate.
    pub at_risk: f64,
    /// The proportion that survive the interval.
    pub survival: f64,
}

impl Subgroup {
    /// A subgroup with a share of the mix, a number at risk and the proportion that survive.
    pub fn new(weight: f64, at_risk: f64, survival: f64) -> Self {
        Self {
            weight,
            at_risk,
            survival,
        }
    }
}

impl Count {
    /// The binomial count that has the mean and variance of a weighted average of subgroups:
    /// p = Σ w pᵢ, V = Σ w² pᵢ (1 − pᵢ) / nᵢ and n = p (1 − p) / V.
    pub fn pooled(start: f64, stop: f64, subgroups: &[Subgroup]) -> Result<Self, Error> {
        let total = total_weight(subgroups.iter().map(|subgroup| subgroup.weight))?;
        let (mut survival, mut variance, mut inverse_size) = (0.0, 0.0, 0.0);
        for subgroup in subgroups.iter().filter(|subgroup| subgroup.weight > 0.0) {
            if !(subgroup.at_risk > 0.0 && (0.0..=1.0).contains(&subgroup.survival)) {
                return Err(Error::Invalid(format!(
                    "from {start} to {stop} years, a subgroup has {} at risk and a survival of {}",
                    subgroup.at_risk, subgroup.survival
                )));
            }
            let share = subgroup.weight / total;
            survival += share * subgroup.survival;
            variance +=
                share * share * subgroup.survival * (1.0 - subgroup.survival) / subgroup.at_risk;
            inverse_size += share * share / subgroup.at_risk;
        }
        // With no variance to match, n is its limit as the subgroups' survivals become equal.
        let n = if variance > 0.0 {
            survival * (1.0 - survival) / variance
        } else {
            inverse_size.recip()
        };
        Ok(Self {
            start,
            stop,
            n,
            r: n * survival,
        })
    }
}

/// How the groups of a mix are weighted as time passes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weighting {
    /// By their survivors, so the mix grows younger as a real cohort does.
    #[default]
    Survivors,
    /// By their shares at time 0 in every year, as in the paper's appendix A.
    Fixed,
}

impl LifeTable {
    /// The table in which one year's rates hold for all time, for a period analysis.
    pub fn period(&self, year: i32) -> Self {
        let period = self.period_of(year);
        let schedules = (period..self.last_bands.len()).step_by(self.years.len().max(1));
        let bands = self.ages.len();
        Self {
            factors: self.factors.clone(),
            strata: self.strata.clone(),
            ages: self.ages.clone(),
            years: Vec::new(),
            year_starts: Vec::new(),
            rates: schedules
                .clone()
                .flat_map(|index| &self.rates[index * bands..][..bands])
                .copied()
                .collect(),
            last_bands: schedules.map(|index| self.last_bands[index]).collect(),
        }
    }

    /// The survivors from `start` to `stop` years of a general population that has `size` people at
    /// time 0, in the shares of `mix`. A `start` of 0 gives survival, and a later one conditional survival.
    pub fn matched_count(
        &self,
        mix: &[(Person, f64)],
        size: f64,
        (start, stop): (f64, f64),
        weighting: Weighting,
    ) -> Result<Count, Error> {
        if !(0.0 <= start && start < stop && stop <= 200.0) {
            return Err(Error::Invalid(format!(
                "{start} to {stop} years is not an interval of a life"
            )));
        }
        if !(size > 0.0 && size.is_finite()) {
            return Err(Error::Invalid(format!(
                "{size} is not the size of a population"
            )));
        }
        let total = total_weight(mix.iter().map(|&(_, weight)| weight))?;
        let subgroups = |start: f64, stop: f64| -> Result<Vec<Subgroup>, Error> {
            let subgroup = |&(person, weight): &(Person, f64)| {
                let mut hazards = [0.0; 2];
                self.cumulative_hazard(person, [start, stop].into_iter(), &mut hazards)?;
                let at_risk = size * weight / total * (-hazards[0]).exp();
                Ok(Subgroup::new(
                    weight,
                    at_risk,
                    (hazards[0] - hazards[1]).exp(),
                ))
            };
            mix.iter().map(subgroup).collect()
        };
        let mut count = Count {
            start,
            stop,
            n: 0.0,
            r: 0.0,
        };
        match weighting {
            Weighting::Survivors => {
                for subgroup in subgroups(start, stop)? {
                    count.n += subgroup.at_risk;
                    count.r += subgroup.at_risk * subgroup.survival;
                }
            }
            // Yearly survivals multiply, and the last year's survivors set the size.
            Weighting::Fixed => {
                let (mut time, mut survival) = (start, 1.0);
                while time + super::ROUNDING < stop {
                    let end = stop.min(time + 1.0);
                    let year = Count::pooled(time, end, &subgroups(time, end)?)?;
                    survival *= year.r / year.n;
                    (count.r, time) = (year.r, end);
                }
                count.n = count.r / survival;
            }
        }
        Ok(count)
    }
}

fn total_weight(weights: impl Iterator<Item = f64> + Clone) -> Result<f64, Error> {
    let total: f64 = weights.clone().sum();
    if total > 0.0 && total.is_finite() && weights.into_iter().all(|weight| weight >= 0.0) {
        Ok(total)
    } else {
        Err(Error::Invalid(
            "the shares of a mix must not be negative or all zero".to_owned(),
        ))
    }
}
