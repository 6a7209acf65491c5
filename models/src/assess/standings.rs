//! Areas or hospitals compared at one case mix: exceedance probabilities and ranks.

use super::unshrunk::unshrunk;
use crate::fit::Estimation;
use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use survival::normal_limit;

use crate::cohort::{Cohort, Frame};
use crate::design::Design;
use crate::error::Result;
use crate::predict::Estimate;

/// How one area or hospital stands among the others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Standing {
    /// Its name.
    pub label: String,
    /// Its own patients in the case mix, with weights.
    pub patients: f64,
    /// The whole cohort's net survival if everyone belonged to it.
    pub survival: Estimate,
    /// The share of draws in which that is below the same draw's overall value.
    pub probability_below: f64,
    /// The median of its rank over the draws; 1 is the highest survival.
    pub rank: usize,
    /// The 2.5% and 97.5% quantiles of its rank.
    pub rank_interval: [usize; 2],
    /// Its point in a funnel: the estimate from its own patients alone, with no shrinkage.
    pub unshrunk: f64,
    /// The standard deviation of that point about the overall value, if the level were like the rest.
    pub unshrunk_sd: f64,
}

/// The standard deviations from the overall value to a funnel's 95% and 99.8% limits.
pub fn funnel_limits() -> [f64; 2] {
    [0.95, 0.998].map(normal_limit)
}

impl Standing {
    /// Where it lies in the funnel around `overall`, such as `below 99.8%`; empty within the 95% limits.
    pub fn signal(&self, overall: f64) -> String {
        let distance = (self.unshrunk - overall) / self.unshrunk_sd;
        let side = if distance < 0.0 { "below" } else { "above" };
        let passed = funnel_limits()
            .into_iter()
            .zip(["95%", "99.8%"])
            .rfind(|(limit, _)| distance.abs() > *limit);
        passed
            .map(|(_, name)| format!("{side} {name}"))
            .unwrap_or_default()
    }
}

/// The standing of each level of `column`, from one estimate for each, and their mean weighted by
/// their own patients. The estimates are of survival, or else `are_effects`.
pub fn standings(
    fit: &Estimation,
    cohort: &Cohort,
    column: &str,
    estimates: Vec<Estimate>,
    are_effects: bool,
) -> Result<(Vec<Standing>, f64)> {
    let by_level = patients_by_level(&fit.design, &cohort.case_mix().frame, column)?;
    let counts: Vec<f64> = estimates
        .iter()
        .map(|level| by_level.get(&level.labels[0]).copied().unwrap_or(0.0))
        .collect();
    let average = |value: &dyn Fn(&Estimate) -> f64| {
        let parts = estimates
            .iter()
            .zip(&counts)
            .map(|(level, count)| value(level) * count);
        parts.sum::<f64>() / counts.iter().sum::<f64>()
    };
    let (overall, ranks) = (average(&|level| level.mean), ranks(&estimates));
    let overall_draws: Vec<f64> = (0..ranks[0].len())
        .map(|draw| average(&|level| level.draws[draw]))
        .collect();
    let from_overall = |level: &Estimate| {
        Vec::from_iter(
            (level.draws.iter().zip(&overall_draws)).map(|(value, overall)| value - overall),
        )
    };
    let deviations = Vec::from_iter(estimates.iter().map(from_overall));
    let points = match unshrunk(fit, cohort, column, &deviations, are_effects)? {
        Some(points) => Vec::from_iter(
            points
                .into_iter()
                .map(|[distance, sd]| [overall + distance, sd]),
        ),
        None => Vec::from_iter(
            (estimates.iter().zip(&deviations))
                .map(|(level, draws)| [level.mean, linalg::variance(draws).sqrt()]),
        ),
    };
    let standing = |(at, (survival, ranks)): (usize, (Estimate, Vec<u32>))| {
        let (patients, [unshrunk, unshrunk_sd]) = (counts[at], points[at]);
        let paired = survival.draws.iter().zip(&overall_draws);
        let below = paired.filter(|(level, overall)| level < overall).count();
        let quantile = |share: f64| {
            ranks
                .get((share * ranks.len() as f64) as usize)
                .map_or(0, |&rank| rank as usize)
        };
        Standing {
            label: survival.labels[0].clone(),
            patients,
            probability_below: below as f64 / ranks.len() as f64,
            rank: quantile(0.5),
            rank_interval: [quantile(0.025), quantile(0.975)],
            survival,
            unshrunk,
            unshrunk_sd,
        }
    };
    let levels = estimates.into_iter().zip(ranks).enumerate().map(standing);
    Ok((levels.collect(), overall))
}

/// A nested term is named, and its levels are labelled, by all its columns joined with colons.
fn patients_by_level(
    design: &Design,
    patients: &Frame,
    column: &str,
) -> Result<HashMap<String, f64>> {
    let terms = design.cluster_columns();
    let nested = terms
        .iter()
        .find(|term| design.levels(column).is_none() && term.rsplit(':').next() == Some(column));
    let columns: Vec<String> = nested
        .map_or(column, String::as_str)
        .split(':')
        .map(str::to_owned)
        .collect();
    let groups = patients.groups(&columns)?;
    let mut counts = vec![0.0; groups.labels.len()];
    for (row, &group) in groups.codes.iter().enumerate() {
        counts[group as usize] += patients.weight(row);
    }
    Ok(groups
        .labels
        .iter()
        .map(|labels| labels.join(":"))
        .zip(counts)
        .collect())
}

/// Each level's ranks over the draws, sorted.
fn ranks(levels: &[Estimate]) -> Vec<Vec<u32>> {
    let mut ranks = vec![Vec::new(); levels.len()];
    for draw in 0..levels[0].draws.len() {
        let mut order: Vec<(f64, usize)> = levels
            .iter()
            .map(|level| level.draws[draw])
            .zip(0..)
            .collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for &(value, level) in &order {
            // Levels that tie share the better rank.
            ranks[level]
                .push(1 + order.partition_point(|other| other.0.total_cmp(&value).is_gt()) as u32);
        }
    }
    ranks.iter_mut().for_each(|ranks| ranks.sort_unstable());
    ranks
}
