//! A verdict on a run, with warnings that say what to do.

mod improper;
mod tails;

pub(crate) use improper::improper;
pub(crate) use tails::heavy_tails;

use feedback::{Code, Diagnostic, Text, in_words, option, option_set, text};
use linalg::{mean, variance};

use crate::constants::*;
use crate::diagnostics::Summary;
use crate::{Chain, DrawStats, Run};

/// Whether a run can be trusted.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// Whether the run finished, with R-hat, effective sizes, divergences and E-BFMI all in bounds.
    pub converged: bool,
    /// The number of divergent trajectories after warm-up.
    pub divergences: usize,
    /// The number of trajectories cut short by the limit on tree depth.
    pub deepest_trees: usize,
    /// Each chain's energy Bayesian fraction of missing information.
    pub ebfmi: Vec<f64>,
    /// What is wrong and what to do about it, and what the sampler did unasked.
    pub diagnostics: Vec<Diagnostic>,
    /// The warnings among them, in words.
    pub warnings: Vec<String>,
}

/// Judges a run from its parameters' `names` and `summaries`.
///
/// `values` turns a position into those parameters, as [`Target::constrain`](crate::Target::constrain)
/// does. It is called only to find where divergences cluster.
pub fn assess(
    names: &[String],
    summaries: &[Summary],
    run: &Run,
    values: &dyn Fn(&[f64]) -> Vec<f64>,
) -> Assessment {
    let stats = || run.chains.iter().flat_map(|chain| &chain.stats);
    let (draws, total) = (run.draws(), stats().count());
    let mut assessment = Assessment {
        converged: true,
        divergences: run.divergences(),
        deepest_trees: stats()
            .filter(|stats| stats.tree_depth >= MAX_TREE_DEPTH)
            .count(),
        ebfmi: run.chains.iter().map(|chain| ebfmi(&chain.stats)).collect(),
        ..Assessment::default()
    };
    let mut warn = |fatal: bool, code: Code, problem: String, remedy: Text| {
        assessment.converged &= !fatal;
        assessment
            .diagnostics
            .push(Diagnostic::warning(code, problem).with_remedy(remedy));
    };
    // The smallest value of a statistic, and whose it is.
    let lowest = |statistic: fn(&Summary) -> f64| {
        let named = summaries.iter().map(statistic).zip(names);
        named
            .filter(|(value, _)| !value.is_nan())
            .min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let more = |factor: f64| {
        (((draws * run.thinning.max(1)) as f64 * factor.clamp(2.0, 20.0)) as usize)
            .next_multiple_of(500)
            .max(1000)
    };

    if run.interrupted {
        warn(
            true,
            Code::Interrupted,
            format!("Sampling was stopped after {draws} draws per chain"),
            text!["continue it with ", option("resume")],
        );
    }
    match lowest(|summary| summary.ess_bulk.min(summary.ess_tail)) {
        None if draws < 6 => warn(
            true,
            Code::LowEss,
            "There are too few draws to judge convergence".into(),
            text!["use ", option_set("draws", 1000)],
        ),
        None => warn(
            true,
            Code::LowEss,
            "The chains did not move".into(),
            text![
                "use ",
                option_set("warmup", 1000),
                ", or simplify the model"
            ],
        ),
        Some((size, name)) if size < SMALLEST_ESS => warn(
            true,
            Code::LowEss,
            format!(
                "The effective sample size of {name} is {:.0}, below {SMALLEST_ESS}, so its estimate and interval are imprecise",
                size.floor()
            ),
            text!["use ", option_set("draws", more(1.5 * SMALLEST_ESS / size))],
        ),
        Some(_) => {}
    }
    let worst = worst_disagreement(summaries);
    if let Some((summary, name)) =
        worst.and_then(|index| summaries.get(index).zip(names.get(index)))
    {
        warn(
            true,
            Code::ChainsDisagree,
            format!(
                "The chains disagree: R-hat is {:.3} for {name}, above {RHAT_LIMIT}",
                summary.rhat
            ),
            text![
                "use ",
                option_set("draws", more(2.0)),
                "; if that does not help, the data may not determine it, so simplify the model or tighten its prior"
            ],
        );
    }
    let divergences = assessment.divergences;
    if divergences > 0 {
        let place = cluster(names, summaries, &run.chains, values).unwrap_or_default();
        let serious = divergences as f64 > TOLERATED_DIVERGENCES * total as f64;
        let effect = if serious {
            "The results may be biased"
        } else {
            "So few are unlikely to matter"
        };
        warn(
            serious,
            Code::Divergences,
            format!("{divergences} of {total} draws diverged{place}. {effect}"),
            text![
                "use ",
                option_set("target_accept", 0.95),
                "; if they persist, tighten the prior there or drop the term"
            ],
        );
    }
    let deepest = assessment.deepest_trees;
    if 100 * deepest > total {
        warn(
            false,
            Code::TreeDepth,
            format!(
                "{deepest} of {total} trajectories reached the largest tree depth, {MAX_TREE_DEPTH}, which is slow but not wrong"
            ),
            "look for terms that repeat each other".into(),
        );
    }
    let smallest = assessment
        .ebfmi
        .iter()
        .copied()
        .fold(f64::INFINITY, f64::min);
    if smallest < SMALLEST_EBFMI {
        warn(
            true,
            Code::LowEbfmi,
            format!(
                "A chain's E-BFMI is {smallest:.2}, below {SMALLEST_EBFMI}, so it may have missed the tails"
            ),
            "tighten the priors of the scales".into(),
        );
    }
    let misses_modes = |found: &Diagnostic| found.is_warning() && found.code == Code::SeveralModes;
    assessment.converged &= !run.diagnostics.iter().any(misses_modes);
    if run
        .diagnostics
        .iter()
        .any(|found| found.code == Code::Improper)
    {
        // The other faults follow from it, and their remedies would not help.
        assessment.converged = false;
        assessment.diagnostics.clear();
    }
    assessment.diagnostics.extend_from_slice(&run.diagnostics);
    assessment.warnings = in_words(
        assessment
            .diagnostics
            .iter()
            .filter(|found| found.is_warning()),
    );
    assessment
}

/// The index of the largest R-hat that is above the usual limit and more than chance explains.
///
/// Among many parameters, or in short chains, some pass 1.01 though the chains have mixed.
pub(crate) fn worst_disagreement(summaries: &[Summary]) -> Option<usize> {
    // Each parameter's chains are compared in place and in width.
    let comparisons = 2.0 * summaries.len() as f64;
    let disagrees = |summary: &Summary| {
        let is_chance = summary.ess_bulk.min(summary.ess_tail) >= SMALLEST_ESS
            && summary.rhat <= LOOSEST_RHAT_LIMIT
            && summary.chance * comparisons > FALSE_ALARMS;
        summary.rhat > RHAT_LIMIT && !is_chance
    };
    (0..summaries.len())
        .filter(|&index| disagrees(&summaries[index]))
        .max_by(|&a, &b| summaries[a].rhat.total_cmp(&summaries[b].rhat))
}

/// The mean squared change of the energy between draws, over its variance.
fn ebfmi(stats: &[DrawStats]) -> f64 {
    let energies: Vec<f64> = stats.iter().map(|stats| stats.energy).collect();
    let changes: Vec<f64> = energies
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).powi(2))
        .collect();
    mean(&changes) / variance(&energies)
}

/// Names the parameter whose divergent draws lie farthest to one side.
fn cluster(
    names: &[String],
    summaries: &[Summary],
    chains: &[Chain],
    values: &dyn Fn(&[f64]) -> Vec<f64>,
) -> Option<String> {
    let mut sides = vec![0.0; summaries.len()];
    for chain in chains {
        let dimension = chain.positions.len() / chain.stats.len().max(1);
        for (index, _) in chain
            .stats
            .iter()
            .enumerate()
            .filter(|(_, stats)| stats.diverging)
        {
            let draw = values(&chain.positions[index * dimension..][..dimension]);
            for ((side, value), summary) in sides.iter_mut().zip(draw).zip(summaries) {
                // Each side has its own unit, so that a scale near zero counts as extreme.
                let limit = if value < summary.q50 {
                    summary.q2_5
                } else {
                    summary.q97_5
                };
                let distance = (value - summary.q50) / (limit - summary.q50).abs();
                if distance.is_finite() {
                    *side += distance.clamp(-1.5, 1.5);
                }
            }
        }
    }
    let (side, name) = sides
        .iter()
        .zip(names)
        .max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
    Some(format!(
        ", mostly where {name} is {}",
        if *side < 0.0 { "low" } else { "high" }
    ))
}
