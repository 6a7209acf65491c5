//! From the sums over patients to a quantity's value in each draw.

use crate::predict::evaluate::sums::{Amount, Place, Scaled, Sums};
use survival::hazard::ENDLESS;

use super::case_mix::CaseMix;
use crate::error::Result;
use crate::predict::evaluate::Evaluation;
use crate::predict::evaluate::selection::{Sample, Terms};
use crate::predict::measure::Integrals;
use crate::predict::population::subjects::Cells;
use crate::predict::question::quantity::Argument;
use crate::predict::shortcut::{Outcome, Series};
use crate::predict::{Quantity, Question, shortcut};

/// A sum of survivals below this has lost some of its terms to underflow.
const UNDERFLOWING: f64 = 1e-250;

/// A question with its people, ready to be evaluated at any draws.
pub(crate) struct Summation<'a> {
    pub question: &'a Question,
    pub quantities: &'a [Quantity],
    pub everyone: Sample<'a>,
    pub cells: &'a Cells,
    /// Each group's weight.
    pub totals: &'a [f64],
    /// Whether each later arm's sums are its difference from the first arm's.
    pub are_changes: bool,
    pub case_mix: Option<&'a CaseMix>,
}

/// Whether the error of the case mix is added to some draws.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mix {
    Fixed,
    Sampled,
}

/// The sums of every group, in some draws.
pub(crate) struct Values {
    measure: Integrals,
    pub sums: Sums,
    /// The same with the error of the case mix, if that is added to them.
    with_errors: Option<Sums>,
    /// The places among the draws at which a ratio's sums underflow, and those sums again.
    rescued: Option<(Vec<usize>, Sums<Scaled>)>,
    /// Some places among the draws, and values that replace theirs.
    pub replaced: Option<(Vec<usize>, Box<Self>)>,
    /// The weight of all the patients in each draw, if it varies.
    pub weights: Vec<f64>,
    /// Whether every patient was evaluated at every draw and time.
    pub is_exact: bool,
}

impl Values {
    pub fn has_errors(&self) -> bool {
        self.with_errors.is_some()
    }

    /// A quantity in each draw, at a copy, an arm and a group whose patients weigh `total`.
    pub fn of(
        &self,
        quantity: Quantity,
        time: f64,
        place: Place,
        total: f64,
        mix: Mix,
    ) -> Vec<f64> {
        let measure = &self.measure;
        let sums =
            (self.with_errors.as_ref().filter(|_| mix == Mix::Sampled)).unwrap_or(&self.sums);
        let mut draws = finish(measure, sums, quantity, time, place, total);
        if let Some(((positions, scaled), below)) = self
            .rescued
            .as_ref()
            .zip(measure.denominator(quantity, time))
        {
            for (at, &draw) in positions.iter().enumerate() {
                let sums = scaled.get(at, place);
                draws[draw] = match sums[below].cumulative {
                    ENDLESS if quantity.argument() == Argument::Spans => 0.0,
                    reference => {
                        measure.finish(quantity, time, total, |at| sums[at].relative_to(reference))
                    }
                };
            }
        }
        if let Some((positions, values)) = &self.replaced {
            for (&draw, value) in positions
                .iter()
                .zip(values.of(quantity, time, place, total, mix))
            {
                draws[draw] = value;
            }
        }
        draws
    }
}

fn finish(
    measure: &Integrals,
    sums: &Sums,
    quantity: Quantity,
    time: f64,
    place: Place,
    total: f64,
) -> Vec<f64> {
    let of_draw = |draw| {
        let sums = sums.get(draw, place);
        measure.finish(quantity, time, total, |at| sums[at])
    };
    (0..sums.draws()).map(of_draw).collect()
}

impl Summation<'_> {
    /// Evaluates a `measure` at some `draws`, with the other settings of `evaluation`.
    pub fn values(
        &self,
        evaluation: Evaluation,
        measure: Integrals,
        draws: &[usize],
    ) -> Result<Values> {
        let evaluation = Evaluation {
            measure: &measure,
            terms: &Terms::all(&measure),
            draws,
            ..evaluation
        };
        let denominators: Vec<usize> = (self.question.measure.times.iter())
            .filter_map(|&time| measure.denominator(self.question.measure.quantity, time))
            .collect();
        // Without a life table a mean turns on the far tail, where a regression sees only zeros.
        let is_delicate =
            self.question.measure.quantity.argument() == Argument::Lifetime && !measure.background;
        let outcome = Outcome {
            series: &|sums| self.series(&measure, sums),
            denominators: &denominators,
        };
        let quick = match self.question.precision.exact || is_delicate {
            true => None,
            false => shortcut::sums(evaluation, &self.everyone, &outcome)?,
        };
        let is_exact = quick.is_none();
        let sums = quick.map_or_else(|| evaluation.run(&self.everyone), Ok)?;
        let weights = self.cell_weights(&measure, &sums);
        let sums = self.by_group(sums, &weights);

        let underflows = |&draw: &usize| {
            let mut places = self.places(&sums);
            !denominators.is_empty()
                && places.any(|place| {
                    denominators
                        .iter()
                        .any(|&at| sums.get(draw, place)[at] < UNDERFLOWING)
                })
        };
        let lost: Vec<usize> = (0..draws.len()).filter(underflows).collect();
        let mut rescued = None;
        if !lost.is_empty() {
            let draws = &Vec::from_iter(lost.iter().map(|&at| draws[at]));
            let scaled = Evaluation {
                draws,
                ..evaluation
            }
            .run_scaled(&self.everyone)?;
            let weights = Vec::from_iter(lost.iter().filter_map(|&at| weights.get(at).cloned()));
            rescued = Some((lost, self.by_group(scaled, &weights)));
        }
        let with_errors = (self.case_mix)
            .map(|mix| mix.add_errors(evaluation, &sums, self.totals, self.are_changes))
            .transpose()?;
        Ok(Values {
            with_errors,
            weights: weights.iter().map(|cells| cells.iter().sum()).collect(),
            measure,
            sums,
            rescued,
            replaced: None,
            is_exact,
        })
    }

    /// The copies, arms and groups that hold somebody.
    pub fn places(&self, sums: &Sums) -> impl Iterator<Item = Place> {
        sums.places().filter(|place| self.totals[place.group] > 0.0)
    }

    /// Each cell's weight in each draw, if the weights vary.
    fn cell_weights(&self, measure: &Integrals, sums: &Sums) -> Vec<Vec<f64>> {
        let Some(output) = measure.weight_output() else {
            return Vec::new();
        };
        let cells = 0..self.cells.totals.len();
        let of_draw = |draw| {
            cells
                .clone()
                .map(|cell| sums.get(draw, Place::of(0, cell))[output])
                .collect()
        };
        (0..sums.draws()).map(of_draw).collect()
    }

    /// Each arm's own sums, with every cell brought back from its weight in a draw to its own.
    fn by_group<T: Amount>(&self, mut sums: Sums<T>, weights: &[Vec<f64>]) -> Sums<T> {
        if self.are_changes {
            sums.add_first_arm();
        }
        if weights.is_empty() {
            return sums;
        }
        let factor =
            |(weight, &total): (&f64, &f64)| if total == 0.0 { 0.0 } else { total / weight };
        let of_draw =
            |weights: &Vec<f64>| weights.iter().zip(&self.cells.totals).map(factor).collect();
        sums.pooled(
            &weights.iter().map(of_draw).collect::<Vec<Vec<f64>>>(),
            self.cells.per_group,
        )
    }

    /// All that a caller may report from some sums: each value, and its contrast with the first arm.
    fn series(&self, measure: &Integrals, sums: &Sums) -> Vec<Series> {
        let sums = self.by_group(sums.clone(), &self.cell_weights(measure, sums));
        let mut series = Vec::new();
        for &quantity in self.quantities {
            for time in Integrals::arguments(quantity, self.question) {
                for place in self.places(&sums) {
                    let total = self.totals[place.group];
                    let of_arm = |arm| {
                        finish(
                            measure,
                            &sums,
                            quantity,
                            time,
                            Place { arm, ..place },
                            total,
                        )
                    };
                    let values = of_arm(place.arm);
                    if place.arm > 0 {
                        let contrasts = values
                            .iter()
                            .zip(of_arm(0))
                            .map(|(&value, first)| self.question.contrasted(first, value));
                        series.push(Series {
                            values: contrasts.collect(),
                            is_positive: self.question.is_ratio(),
                        });
                    }
                    series.push(Series {
                        values,
                        is_positive: true,
                    });
                }
            }
        }
        series
    }
}
