//! Cox's model of two groups, and the test of Grambsch and Therneau (1994) that their hazard ratio is constant.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::Sample;

const NEWTON_STEPS: usize = 50;

/// The hazard ratio of one group against another, and how it moves over follow-up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schoenfeld {
    /// The log hazard ratio, with Breslow's rule for ties.
    pub log_ratio: f64,
    /// Its standard error.
    pub sd: f64,
    /// At each time of death, the deaths and their mean scaled residual plus `log_ratio`.
    pub residuals: Vec<(f64, f64, f64)>,
    /// The p-value of a trend in the pooled Kaplan–Meier estimate.
    pub p: f64,
}

/// Each group's number at risk and deaths at one time.
struct Deaths {
    time: f64,
    at_risk: [f64; 2],
    died: [f64; 2],
}

impl Deaths {
    /// The score and the information of a log hazard ratio.
    fn score(&self, log_ratio: f64) -> [f64; 2] {
        let total = self.died[0] + self.died[1];
        let share = 1.0 / (1.0 + self.at_risk[0] / self.at_risk[1] * (-log_ratio).exp());
        [self.died[1] - total * share, total * share * (1.0 - share)]
    }
}

fn deaths(groups: [&Sample; 2]) -> Vec<Deaths> {
    let mut changes = Vec::new();
    for (group, sample) in groups.into_iter().enumerate() {
        for row in 0..sample.exit.len() {
            let entry = if sample.entry(row) > 0.0 {
                sample.entry(row)
            } else {
                -1.0
            };
            let weight = sample.weight(row);
            changes.extend([
                (sample.exit[row], group, weight, sample.event[row]),
                (entry, group, -weight, false),
            ]);
        }
    }
    // From the last time back, an exit joins the risk set at its own time and an entry leaves it.
    changes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut at_risk, mut found) = ([0.0_f64; 2], Vec::new());
    for moment in changes.chunk_by(|a, b| a.0 == b.0) {
        let mut died = [0.0; 2];
        for &(_, group, weight, is_death) in moment {
            at_risk[group] = (at_risk[group] + weight).max(0.0);
            died[group] += weight * f64::from(is_death);
        }
        found.extend((died != [0.0; 2]).then_some(Deaths {
            time: moment[0].0,
            at_risk,
            died,
        }));
    }
    found.reverse();
    found
}

impl Schoenfeld {
    /// `None` if the ratio has no finite estimate.
    pub fn new(reference: &Sample, other: &Sample) -> Option<Self> {
        let deaths = deaths([reference, other]);
        let total = |log_ratio: f64, part: usize| {
            deaths
                .iter()
                .map(|at| at.score(log_ratio)[part])
                .sum::<f64>()
        };
        let step = |log_ratio: f64| (total(log_ratio, 0) / total(log_ratio, 1)).clamp(-1.0, 1.0);
        let log_ratio = (0..NEWTON_STEPS).fold(0.0, |log_ratio, _| log_ratio + step(log_ratio));
        let information = total(log_ratio, 1);
        let events = deaths.iter().map(|at| at.died[0] + at.died[1]).sum::<f64>();
        if !(step(log_ratio).abs() < 1e-8 && information > 1e-8) {
            return None;
        }
        let (mut alive, mut sums, mut residuals) = (1.0, [0.0; 3], Vec::new());
        for at in &deaths {
            let ([score, variance], died) = (at.score(log_ratio), at.died[0] + at.died[1]);
            linalg::add_scaled(
                &mut sums,
                1.0 - alive,
                &[score, variance, (1.0 - alive) * variance],
            );
            alive *= 1.0 - died / (at.at_risk[0] + at.at_risk[1]);
            residuals.push((
                at.time,
                died,
                log_ratio + score / died * events / information,
            ));
        }
        let statistic = sums[0].powi(2) / (sums[2] - sums[1].powi(2) / information);
        let p = ChiSquared::new(1.0)
            .ok()
            .filter(|_| statistic.is_finite())
            .map_or(1.0, |chance| chance.sf(statistic.max(0.0)));
        Some(Self {
            log_ratio,
            sd: information.sqrt().recip(),
            residuals,
            p,
        })
    }
}
