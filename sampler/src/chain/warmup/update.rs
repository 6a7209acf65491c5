//! How each draw changes the tuning, and what is kept at the end.

use linalg::mean;

use super::state::aim;
use super::step_size::DualAverage;
use super::{Schedule, Tuning};
use crate::DrawStats;
use crate::atlas::{Atlas, Metric};
use crate::chain::kernel::{LONGEST_STEP, Trajectory};
use crate::optimise::Point;

/// A chart is hemmed in once this many of its trajectories have ended at the edge of the support,
/// if they are more than this share. Each wastes every halving, and the chain hardly moves.
const HEMMED_COUNT: usize = 3;
const HEMMED_SHARE: f64 = 1.0 / 12.0;
/// Divergences in the first draws come from the start, and say nothing of the posterior.
const TRANSIENT_DRAWS: usize = 10;
/// Fewer trajectories than this say too little to overrule the tuned step.
const FEWEST_TO_JUDGE: usize = 30;
/// The curvature counts as uneven if the step is below this share of the longest, and more than
/// this share of trajectories had to halve it.
const UNEVEN_STEP: f64 = 0.8;
const UNEVEN_HALVINGS: f64 = 0.07;
/// Under uneven curvature a step that suits the bulk keeps out of the tails, so it is cut by this
/// factor, and to at most this length.
const CAUTION: f64 = 0.5;
const CAUTIOUS_STEP: f64 = 0.55;
/// The posterior counts as all but normal if the step is above this share of the longest, and the
/// acceptance rate above this.
const NORMAL_STEP: f64 = 0.95;
const NORMAL_ACCEPTANCE: f64 = 0.84;
/// A little over a quarter turn, which takes a standard normal to an independent draw.
const SINGLE_STEP: f64 = 1.8;

impl Tuning {
    /// Learns from a trajectory that ended at `point`.
    pub(super) fn update(&mut self, trajectory: Trajectory, point: &Point) {
        self.points.push(point.clone());
        self.update_step(trajectory);
        let done = self.points.len();
        if self.schedule.refits(done, self.fitted) {
            let trusted = &self.points[Schedule::first_trusted(done)..];
            if let Some(metric) = Metric::of_chain(trusted, self.is_bounded()) {
                (self.atlas.whole.metric, self.fitted) = (metric, done);
            }
        }
    }

    fn update_step(&mut self, trajectory: Trajectory) {
        let Trajectory { region, stats, .. } = trajectory;
        let tuning = &mut self.charts[region.map_or(0, |region| region + 1)];
        let chart = self.atlas.chart_mut(region);
        tuning.history.push(stats);
        tuning.edges += usize::from(stats.reached_edge);
        let hemmed_in = tuning.edges >= HEMMED_COUNT
            && tuning.edges as f64 > HEMMED_SHARE * tuning.history.len() as f64;
        if hemmed_in && !chart.passes_edges {
            chart.passes_edges = true;
            let aim = aim(chart, region.is_some(), self.target_accept);
            (chart.step_size, tuning.step) = (aim.anchor, DualAverage::new(aim, aim.anchor));
            return;
        }
        let rate = if chart.passes_edges {
            trajectory.inside_acceptance
        } else if self.schedule.is_settling(self.points.len()) {
            trajectory.symmetric_acceptance
        } else {
            stats.acceptance
        };
        chart.step_size = tuning.step.advance(rate);
    }

    /// Whether the chain diverged once it had left its start.
    pub(in crate::chain) fn is_stiff(&self) -> bool {
        let mut settled =
            (self.charts.iter()).flat_map(|chart| chart.history.iter().skip(TRANSIENT_DRAWS));
        settled.any(|stats| stats.diverging)
    }

    /// The tuned atlas, for a posterior that may be known to have a long tail.
    ///
    /// With `single_steps`, a posterior that proves all but normal has its trees limited to one long
    /// step. Going on to the U-turn costs three and mirrors the draw, which helps the bulk but not
    /// the tails, and it is the tails that decide when a run to a target size may stop.
    pub(in crate::chain) fn finish(mut self, long_tailed: bool, single_steps: bool) -> Atlas {
        for (index, tuning) in self.charts.iter().enumerate() {
            let chart = self.atlas.chart_mut(index.checked_sub(1));
            chart.step_size = tuning.step.settled();
            let trusted = &tuning.history[Schedule::first_trusted(tuning.history.len())..];
            let is_plain = index == 0 && !chart.passes_edges && self.target_accept.is_none();
            if !is_plain || trusted.len() < FEWEST_TO_JUDGE {
                continue;
            }
            let average = |statistic: fn(&DrawStats) -> f64| {
                mean(&trusted.iter().map(statistic).collect::<Vec<_>>())
            };
            let uneven = chart.step_size < UNEVEN_STEP * LONGEST_STEP
                && average(|stats| f64::from(stats.halved)) > UNEVEN_HALVINGS;
            let all_but_normal = chart.step_size > NORMAL_STEP * LONGEST_STEP
                && average(|stats| stats.acceptance) > NORMAL_ACCEPTANCE;
            if uneven || long_tailed {
                chart.step_size = (CAUTION * chart.step_size).min(CAUTIOUS_STEP);
            } else if all_but_normal && single_steps {
                (chart.depth, chart.step_size) = (1, SINGLE_STEP);
            }
        }
        self.atlas
    }
}
