//! Quantiles are read off survival on a fine lattice of times, of which only a few matter. A coarse
//! look at a few draws finds those, and any draw that falls elsewhere gets the whole lattice.

use super::evaluate::Evaluation;
use super::measure::{Measure, geometric, horizon};
use super::values::{Question, Values};
use crate::design::Design;
use crate::error::Result;

/// The ratio of neighbouring times, at which interpolation errs by under 10⁻⁴ of a quantile.
const STEP: f64 = 1.03;
/// The first time, as a share of a typical one.
const EARLIEST: f64 = 1e-5;
const SCOUTS: usize = 24;
/// The scouts use one time in so many.
const STRIDE: usize = 24;
/// Steps added at each end of a window, for the scouts' own error.
const MARGIN: usize = 1;

/// The times among which quantiles are sought.
pub(super) fn lattice(design: &Design, background: bool) -> Vec<f64> {
    geometric(
        EARLIEST * design.typical_time,
        horizon(design, background),
        STEP,
    )
    .collect()
}

impl Question<'_> {
    /// Evaluates quantiles, with the `measure` that goes with any part of the `lattice`.
    pub fn quantiles(
        &self,
        evaluation: Evaluation,
        lattice: &[f64],
        measure: impl Fn(&[f64]) -> Measure,
    ) -> Result<Values> {
        let draws = evaluation.draws;
        let last = lattice.len() - 1;
        // The last time tells a late quantile from one that is never reached.
        let on = |is_kept: &dyn Fn(usize) -> bool, draws: &[usize]| {
            let kept = (0..=last).filter(|&step| step == last || is_kept(step));
            self.values(
                evaluation,
                measure(&Vec::from_iter(kept.map(|step| lattice[step]))),
                draws,
            )
        };
        if draws.len() < 4 * SCOUTS {
            return on(&|_| true, draws);
        }
        // For each result and draw, the step of the lattice that ends the span with the quantile.
        let steps = |values: &Values| -> Vec<Vec<Option<usize>>> {
            let step = |time: f64| {
                time.is_finite()
                    .then(|| lattice.partition_point(|mark| *mark < time).clamp(1, last))
            };
            let (quantity, shares) = (
                self.query.quantity,
                Measure::arguments(self.query.quantity, self.query),
            );
            let results = self
                .places(&values.sums)
                .flat_map(|place| shares.iter().map(move |&share| (place, share)));
            results
                .map(|(place, share)| {
                    values
                        .of(quantity, share, place, self.totals[place[2]])
                        .into_iter()
                        .map(step)
                        .collect()
                })
                .collect()
        };
        let scouts = Vec::from_iter((0..SCOUTS).map(|at| draws[at * draws.len() / SCOUTS]));
        let mut is_kept = vec![false; lattice.len()];
        for found in steps(&on(&|step| step % STRIDE == 0, &scouts)?) {
            let found = found.iter().flatten();
            if let Some((&first, &latest)) = found.clone().min().zip(found.max()) {
                // The scouts span about four standard deviations, and this makes it eight.
                let margin = MARGIN + (latest - first).div_ceil(2);
                is_kept[first.saturating_sub(1 + margin)..=last.min(latest + margin)].fill(true);
            }
        }
        // A quantile before the first kept time then falls in a gap, and is not extrapolated.
        (is_kept[0], is_kept[last]) = (true, true);
        let mut values = on(&|step| is_kept[step], draws)?;
        let found = steps(&values);
        let is_astray = |&draw: &usize| {
            found
                .iter()
                .filter_map(|steps| steps[draw])
                .any(|step| !(is_kept[step - 1] && is_kept[step]))
        };
        let astray: Vec<usize> = (0..draws.len()).filter(is_astray).collect();
        if !astray.is_empty() {
            let again = on(
                &|_| true,
                &Vec::from_iter(astray.iter().map(|&at| draws[at])),
            )?;
            values.replaced = Some((astray, Box::new(again)));
        }
        Ok(values)
    }
}
