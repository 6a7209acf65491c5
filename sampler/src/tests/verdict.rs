//! The power and false alarms of the convergence rule, on simulated chains.

use rayon::prelude::*;

use crate::constants::{RHAT_LIMIT, SMALLEST_ESS};
use crate::diagnostics::{Summary, summarise};
use crate::random::{Stream, standard_normals};
use crate::verdict::worst_disagreement;

const DRAWS: usize = 1000;

/// Four autoregressive chains, of which the first is `width` times too wide and `shift` too high.
#[derive(Clone, Copy, Debug)]
struct Chains {
    correlation: f64,
    width: f64,
    shift: f64,
}

impl Chains {
    fn summary(self, seed: u64) -> Summary {
        let mut values = standard_normals(&mut Stream::Approximation { seed }.open(), 4 * DRAWS);
        let novelty = (1.0 - self.correlation.powi(2)).sqrt();
        for at in (0..values.len()).filter(|at| at % DRAWS > 0) {
            values[at] = self.correlation * values[at - 1] + novelty * values[at];
        }
        for value in &mut values[..DRAWS] {
            *value = self.shift + self.width * *value;
        }
        summarise(&values.chunks(DRAWS).collect::<Vec<_>>())
    }

    fn summaries(self, seeds: std::ops::Range<u64>) -> Vec<Summary> {
        seeds
            .into_par_iter()
            .map(|seed| self.summary(seed))
            .collect()
    }
}

fn sound(correlation: f64) -> Chains {
    Chains {
        correlation,
        width: 1.0,
        shift: 0.0,
    }
}

/// The shares of `runs` that pass this rule, and that pass a plain limit of 1.01.
fn passing(runs: &[Vec<Summary>]) -> [f64; 2] {
    let rules: [fn(&[Summary]) -> bool; 2] = [
        |run| worst_disagreement(run).is_none(),
        |run| run.iter().all(|summary| summary.rhat <= RHAT_LIMIT),
    ];
    let is_precise = |summary: &Summary| summary.ess_bulk.min(summary.ess_tail) >= SMALLEST_ESS;
    rules.map(|rule| {
        let passes = |run: &&Vec<Summary>| run.iter().all(is_precise) && rule(run);
        runs.iter().filter(passes).count() as f64 / runs.len() as f64
    })
}

/// The shares that pass among runs of so many `parameters`, one of which has these `chains`.
fn passing_with(chains: Chains, parameters: usize, runs: u64) -> [f64; 2] {
    let others = sound(chains.correlation).summaries(runs..runs + parameters as u64 - 1);
    let quiet = others
        .iter()
        .find(|summary| summary.rhat <= RHAT_LIMIT)
        .unwrap();
    let run = |faulty: Summary| [vec![faulty], vec![*quiet; parameters - 1]].concat();
    passing(&Vec::from_iter(
        chains.summaries(0..runs).into_iter().map(run),
    ))
}

fn passing_when_sound(correlation: f64, parameters: usize, runs: u64) -> [f64; 2] {
    let summaries = sound(correlation).summaries(0..runs * parameters as u64);
    passing(&Vec::from_iter(
        summaries.chunks(parameters).map(<[_]>::to_vec),
    ))
}

const FAULTS: [(f64, f64); 3] = [(1.4, 0.0), (0.7, 0.0), (1.0, 0.5)];

fn faulty(correlation: f64, (width, shift): (f64, f64)) -> Chains {
    Chains {
        correlation,
        width,
        shift,
    }
}

#[test]
fn one_chain_of_the_wrong_width_or_place_is_caught_among_thirty_parameters() {
    for fault in FAULTS {
        let [own, plain] = passing_with(faulty(0.6, fault), 30, 400);
        assert!(own <= 0.05, "{fault:?}: {own} against {plain}");
    }
}

#[test]
fn sound_chains_seldom_fail_where_a_plain_limit_often_would() {
    let [own, plain] = passing_when_sound(0.6, 100, 40);
    assert!(own >= 0.95 && plain < own, "{own} against {plain}");
}

/// Prints the table in the manual.
#[test]
#[ignore = "slow"]
fn long_simulation_of_the_rule() {
    for (correlation, parameters) in [(0.0, 30), (0.6, 30), (0.6, 300)] {
        let sound = passing_when_sound(correlation, parameters, 30_000 / parameters as u64);
        let faults = FAULTS.map(|fault| passing_with(faulty(correlation, fault), parameters, 1000));
        println!("{correlation} {parameters}: sound {sound:?}, faulty {faults:?}");
        assert!(sound[0] >= 0.9 && faults.iter().all(|[own, _]| *own <= 0.1));
    }
}
