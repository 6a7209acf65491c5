//! How each draw changes the tuning, and what is kept at the end.

use crate::constants::*;
use crate::regime::Forced;
use linalg::mean;

use super::state::aim;
use super::step_size::DualAverage;
use super::{Schedule, Warmup};
use crate::DrawStats;
use crate::adaptation::{Adaptation, Metric};
use crate::chain::nuts::Trajectory;
use crate::optimise::Point;

impl Warmup {
    /// Learns from a trajectory that ended at `point`.
    pub(super) fn update(&mut self, trajectory: Trajectory, point: &Point) {
        self.points.push(point.clone());
        self.update_step(trajectory);
        let done = self.points.len();
        if self.schedule.refits(done, self.fitted) {
            let trusted = &self.points[Schedule::first_trusted(done)..];
            if let Some(metric) = Metric::of_chain(trusted, self.is_bounded()) {
                (self.adaptation.whole.metric, self.fitted) = (metric, done);
            }
        }
    }

    fn update_step(&mut self, trajectory: Trajectory) {
        let Trajectory { region, stats, .. } = trajectory;
        let warmup = &mut self.tunings[region.map_or(0, |region| region + 1)];
        let tuning = self.adaptation.tuning_mut(region);
        warmup.history.push(stats);
        warmup.edges += usize::from(stats.reached_edge);
        let hemmed_in = warmup.edges >= HEMMED_COUNT
            && warmup.edges as f64 > HEMMED_SHARE * warmup.history.len() as f64;
        if hemmed_in && !tuning.passes_edges {
            tuning.passes_edges = true;
            let aim = aim(tuning, region.is_some(), self.target_accept);
            (tuning.step_size, warmup.step) = (aim.anchor, DualAverage::new(aim, aim.anchor));
            return;
        }
        let rate = if tuning.passes_edges {
            trajectory.inside_acceptance
        } else if self.schedule.is_settling(self.points.len()) {
            trajectory.symmetric_acceptance
        } else {
            stats.acceptance
        };
        tuning.step_size = warmup.step.advance(rate);
    }

    /// Whether the chain diverged once it had left its start.
    pub(in crate::chain) fn is_stiff(&self) -> bool {
        let mut settled =
            (self.tunings.iter()).flat_map(|tuning| tuning.history.iter().skip(TRANSIENT_DRAWS));
        settled.any(|stats| stats.diverging)
    }

    /// The tuned adaptation, for a posterior that may be known to have a long tail.
    ///
    /// With `single_steps`, a posterior that proves all but normal has its trees limited to one long
    /// step. Going on to the U-turn costs three and mirrors the draw, which helps the bulk but not
    /// the tails, and it is the tails that decide when a run to a target size may stop.
    pub(in crate::chain) fn finish(
        mut self,
        long_tailed: bool,
        single_steps: bool,
        forced: Option<Forced>,
    ) -> Adaptation {
        for (index, warmup) in self.tunings.iter().enumerate() {
            let tuning = self.adaptation.tuning_mut(index.checked_sub(1));
            tuning.step_size = warmup.step.settled();
            let trusted = &warmup.history[Schedule::first_trusted(warmup.history.len())..];
            let is_plain = index == 0 && !tuning.passes_edges && self.target_accept.is_none();
            if !is_plain || trusted.len() < FEWEST_TO_JUDGE {
                continue;
            }
            let average = |statistic: fn(&DrawStats) -> f64| {
                mean(&trusted.iter().map(statistic).collect::<Vec<_>>())
            };
            let uneven = tuning.step_size < UNEVEN_STEP * LONGEST_STEP
                && average(|stats| f64::from(stats.halved)) > UNEVEN_HALVINGS;
            let all_but_normal = tuning.step_size > NORMAL_STEP * LONGEST_STEP
                && average(|stats| stats.acceptance) > NORMAL_ACCEPTANCE;
            if uneven || long_tailed {
                tuning.step_size = (CAUTION * tuning.step_size).min(CAUTIOUS_STEP);
            } else if all_but_normal && single_steps {
                (tuning.depth, tuning.step_size) = (1, SINGLE_STEP);
            }
        }
        let whole = &mut self.adaptation.whole;
        match forced {
            Some(Forced::QuarterTurns) => whole.step_size = LONGEST_STEP,
            Some(Forced::SingleSteps) => (whole.depth, whole.step_size) = (1, SINGLE_STEP),
            _ => {}
        }
        self.adaptation
    }
}
