//! Quantiles are read off survival on a fine lattice of times, of which only a few matter. A coarse
//! look at a few draws finds those, and any draw that falls elsewhere gets a wider look.

use super::values::{Mix, Summation, Values};
use crate::design::Design;
use crate::error::Result;
use crate::predict::evaluate::Evaluation;
use crate::predict::evaluate::sums::Place;
use crate::predict::measure::{Integrals, geometric, horizon};

/// The ratio of neighbouring times, at which interpolation errs by under 10⁻⁴ of a quantile.
const STEP: f64 = 1.03;
/// The first time, as a share of a typical one.
const EARLIEST: f64 = 1e-5;
const SCOUTS: usize = 24;
/// The scouts use one time in so many.
const STRIDE: usize = 24;
/// Steps added at each end of a window, for the scouts' own error.
const MARGIN: usize = 1;
/// With this few patterns, a few draws are as quickly evaluated on the whole lattice.
const FEW_PATTERNS: usize = 500;

/// The times among which quantiles are sought.
pub(crate) fn lattice(design: &Design, background: bool) -> Vec<f64> {
    geometric(
        EARLIEST * design.typical_time,
        horizon(design, background),
        STEP,
    )
    .collect()
}

impl Summation<'_> {
    /// Evaluates quantiles, with the `measure` that goes with any part of the `lattice`.
    pub fn quantiles(
        &self,
        evaluation: Evaluation,
        lattice: &[f64],
        measure: impl Fn(&[f64]) -> Integrals,
    ) -> Result<Values> {
        let search = Search {
            summation: self,
            evaluation,
            lattice,
            measure: &measure,
        };
        let draws = evaluation.draws;
        if draws.len() < 4 * SCOUTS && self.everyone.len() <= FEW_PATTERNS {
            return search.on(|_| true, draws);
        }
        let count = SCOUTS.min(draws.len());
        let scouts = Vec::from_iter(linalg::evenly_spaced(count, draws.len()).map(|at| draws[at]));
        let found = search.steps(&search.on(|step| step % STRIDE == 0, &scouts)?);
        search.around(&found, MARGIN, draws)
    }
}

struct Search<'a> {
    summation: &'a Summation<'a>,
    evaluation: Evaluation<'a>,
    lattice: &'a [f64],
    measure: &'a dyn Fn(&[f64]) -> Integrals,
}

/// For each result and draw, the step of the lattice that ends the span with the quantile.
type Steps = Vec<Vec<Option<usize>>>;

impl Search<'_> {
    fn on(&self, is_kept: impl Fn(usize) -> bool, draws: &[usize]) -> Result<Values> {
        // The last time tells a late quantile from one that is never reached.
        let last = self.lattice.len() - 1;
        let kept = (0..=last).filter(|&step| step == last || is_kept(step));
        let measure = (self.measure)(&Vec::from_iter(kept.map(|step| self.lattice[step])));
        self.summation.values(self.evaluation, measure, draws)
    }

    fn steps(&self, values: &Values) -> Steps {
        let (
            lattice,
            Summation {
                question, totals, ..
            },
        ) = (self.lattice, self.summation);
        let step = |time: f64| {
            (time.is_finite()).then(|| {
                lattice
                    .partition_point(|mark| *mark < time)
                    .clamp(1, lattice.len() - 1)
            })
        };
        let shares = Integrals::arguments(question.measure.quantity, question);
        let results = (self.summation.places(&values.sums))
            .flat_map(|place| shares.iter().map(move |&share| (place, share)));
        let of_result = |(place, share): (Place, f64)| {
            let times = values.of(
                question.measure.quantity,
                share,
                place,
                totals[place.group],
                Mix::Fixed,
            );
            times.into_iter().map(step).collect()
        };
        results.map(of_result).collect()
    }

    /// Evaluates `draws` in windows about what has been `found`, and those that fall outside in wider ones.
    fn around(&self, found: &Steps, margin: usize, draws: &[usize]) -> Result<Values> {
        let last = self.lattice.len() - 1;
        let mut is_kept = vec![margin >= last; last + 1];
        for found in found {
            let found = found.iter().flatten();
            if let Some((&first, &latest)) = found.clone().min().zip(found.max()) {
                // The scouts span about four standard deviations, and this makes it eight.
                let margin = margin + (latest - first).div_ceil(2);
                is_kept[first.saturating_sub(1 + margin)..=last.min(latest + margin)].fill(true);
            }
        }
        // A quantile before the first kept time then falls in a gap, and is not extrapolated.
        (is_kept[0], is_kept[last]) = (true, true);
        let mut values = self.on(|step| is_kept[step], draws)?;
        let found = self.steps(&values);
        let is_astray = |&draw: &usize| {
            (found.iter().filter_map(|steps| steps[draw]))
                .any(|step| !(is_kept[step - 1] && is_kept[step]))
        };
        let astray: Vec<usize> = (0..draws.len()).filter(is_astray).collect();
        if !astray.is_empty() {
            let found = found
                .iter()
                .map(|steps| astray.iter().map(|&at| steps[at]).collect());
            let draws = Vec::from_iter(astray.iter().map(|&at| draws[at]));
            let again = self.around(&found.collect(), STRIDE * margin, &draws)?;
            values.replaced = Some((astray, Box::new(again)));
        }
        Ok(values)
    }
}
