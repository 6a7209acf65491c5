//! Writes every quantity as weighted sums of modelled survival at fixed times.
//!
//! Survival is interpolated by a polynomial on each panel, so an integral of S times any function g
//! is Σₘ S(uₘ) ∫ ℓₘ g. The weights ∫ ℓₘ g hold the life table exactly, with its jumps at birthdays
//! and new years. They do not depend on the draw, and patients with equal covariates can add them up.

use survival::hazard::LevelScale;
use survival::quadrature::{Lagrange, Rule};
use survival::time::TimeUnit;

use super::quantity::{Argument, Scale};
use super::{Fitted, Quantity, Query};
use crate::cohort::Expected;
use crate::design::Design;
use crate::error::Result;

const PANEL_NODES: usize = 6;
/// Nobody outlives their diagnosis by this many years.
const LONGEST_LIFE: f64 = 120.0;

/// A function of the model at one time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value {
    One,
    Survival,
    /// S h
    Density,
    /// The survival of a separate model of all causes.
    Overall,
    /// That survival times the excess hazard.
    CancerDensity,
    /// The chance of being cured, at any time.
    Cured,
}

/// A sum over patients, at a mark or over the stretch that ends there.
#[derive(Clone, Copy, PartialEq)]
enum Sum {
    Weight,
    Net,
    NetDensity,
    Alive,
    Density,
    /// ∫ S S*, discounted
    TimeAlive,
    /// ∫ S f*, with f* the density of death from other causes
    OtherDeaths,
    /// ∫ S (S* − u f*)
    TimeKept,
    LifeLost,
    /// ∫ S*, discounted
    TimeExpected,
    Cured,
    Overall,
    CancerDeaths,
    /// ∫ u × the density of death from cancer
    CancerMoment,
}

const SUMS: usize = Sum::CancerMoment as usize + 1;

#[derive(Clone, Copy)]
pub(super) struct Term {
    pub time: f64,
    pub value: Value,
    pub output: usize,
}

pub(super) struct Measure {
    /// The times asked about and those that the answers refer to, ascending from 0.
    marks: Vec<f64>,
    /// Each panel's ends, and the mark that closes its stretch.
    panels: Vec<(f64, f64, usize)>,
    rule: Rule,
    lagrange: Lagrange<PANEL_NODES>,
    outputs: Vec<(Sum, usize)>,
    /// The output of each sum at each mark.
    places: Vec<Option<usize>>,
    pub terms: Vec<Term>,
    given: Option<f64>,
    year: f64,
    /// The continuous discount rate per unit of time.
    discount: f64,
    conditional_expectancy: bool,
    /// Whether a life table is part of the answer, and so ends every life.
    pub background: bool,
    separate_overall: bool,
}

/// One patient's background mortality, as the weights need it.
#[derive(Default)]
pub(super) struct ExpectedCourse {
    /// Survival, hazard and life left at each mark.
    at_marks: Vec<[f64; 3]>,
    /// For each panel node, its weight in `TimeAlive`, `OtherDeaths` and `TimeKept`.
    at_nodes: Vec<[f64; 3]>,
}

/// The latest time that matters to a whole life.
pub(super) fn horizon(design: &Design, background: bool) -> f64 {
    match background {
        true => TimeUnit::Years.convert(LONGEST_LIFE, design.unit),
        false => 1e6 * design.typical_time,
    }
}

pub(super) fn geometric(from: f64, to: f64, ratio: f64) -> impl Iterator<Item = f64> {
    let steps = ((to / from).ln() / ratio.ln()).ceil().max(1.0);
    (0..=steps as usize).map(move |step| {
        if step == steps as usize {
            to
        } else {
            from * (to / from).powf(step as f64 / steps)
        }
    })
}

impl Measure {
    /// Quantiles are sought among the times of `lattice`.
    pub fn new(
        fitted: Fitted,
        quantities: &[Quantity],
        query: &Query,
        lattice: &[f64],
        background: bool,
        weights_vary: bool,
    ) -> Self {
        let (design, separate_overall) = (fitted.design, fitted.others().next().is_some());
        let year = TimeUnit::Years.convert(1.0, design.unit);
        let rule = Rule::legendre(PANEL_NODES);
        let mut measure = Self {
            marks: vec![0.0],
            panels: Vec::new(),
            lagrange: Lagrange::new(std::array::from_fn(|node| rule.nodes()[node])),
            rule,
            outputs: Vec::new(),
            places: Vec::new(),
            terms: Vec::new(),
            given: query.given,
            year,
            discount: query.discount.ln_1p() / year,
            conditional_expectancy: query.conditional_expectancy,
            background,
            separate_overall,
        };
        let marks: Vec<f64> = match quantities[0].argument() {
            Argument::Lifetime => vec![horizon(design, background)],
            Argument::Half | Argument::Shares => lattice.to_vec(),
            Argument::Spans => query
                .times
                .iter()
                .flat_map(|&time| [time, measure.earlier(time)])
                .collect(),
            Argument::Horizon if query.times.is_empty() => vec![horizon(design, background)],
            Argument::Times | Argument::Horizon => query.times.clone(),
        };
        measure.marks.extend(marks);
        measure.marks.sort_by(f64::total_cmp);
        measure.marks.dedup();

        // Working out each answer once, from nothing, shows which sums it reads.
        let mut outputs = Vec::new();
        let mut places = vec![None; SUMS * measure.marks.len()];
        let mut note = |sum: Sum, mark: usize| {
            places[mark * SUMS + sum as usize].get_or_insert_with(|| {
                outputs.push((sum, mark));
                outputs.len() - 1
            });
            1.0
        };
        if weights_vary {
            note(Sum::Weight, 0);
        }
        // Which of these a search by halves reads depends on the draw.
        if matches!(quantities[0].argument(), Argument::Half | Argument::Shares) {
            (1..measure.marks.len()).for_each(|mark| _ = note(Sum::Alive, mark));
        }
        for &quantity in quantities {
            for time in Self::arguments(quantity, query) {
                measure.combine(quantity, time, 1.0, &mut note);
            }
        }
        (measure.outputs, measure.places) = (outputs, places);
        if quantities.iter().any(|quantity| quantity.is_integral()) {
            measure.lay_panels(fitted, query);
        }
        let life = ExpectedCourse {
            at_marks: vec![[1.0; 3]; measure.marks.len()],
            at_nodes: vec![[1.0; 3]; measure.panels.len() * PANEL_NODES],
        };
        let mut terms = Vec::new();
        measure.each_term(&life, |term, _| terms.push(term));
        measure.terms = terms;
        measure
    }

    /// What stands in the `time` column of a quantity's estimates.
    pub fn arguments(quantity: Quantity, query: &Query) -> Vec<f64> {
        match quantity.argument() {
            Argument::Lifetime => vec![f64::INFINITY],
            Argument::Half => vec![0.5],
            Argument::Horizon if query.times.is_empty() => vec![f64::INFINITY],
            Argument::Times | Argument::Spans | Argument::Shares | Argument::Horizon => {
                query.times.clone()
            }
        }
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    fn earlier(&self, time: f64) -> f64 {
        self.given.unwrap_or((time - self.year).max(0.0))
    }

    /// Panels end at knots and marks. They widen geometrically: gently where the hazard may be
    /// steep or singular, and faster where the data have shaped a spline.
    fn lay_panels(&mut self, fitted: Fitted, query: &Query) {
        let design = fitted.design;
        let designs = || {
            [design]
                .into_iter()
                .chain(fitted.competing.iter().map(|fit| &fit.design))
        };
        let end = self.marks[self.marks.len() - 1];
        let waning = query.waning.iter().flat_map(|(times, _)| *times);
        let mut breaks: Vec<f64> = designs()
            .flat_map(Design::knots)
            .chain(query.held(design).map(|(from, _)| from))
            .chain(waning)
            .chain(self.marks.clone())
            .collect();
        let spline_hazard = designs().all(|design| {
            !design.knots().is_empty() && design.family.level_scale() == LevelScale::LogHazard
        });
        let first = breaks
            .iter()
            .copied()
            .filter(|time| *time > 0.0)
            .fold(design.typical_time, f64::min);
        let singular = design.family.uses_log_time() || self.separate_overall;
        breaks.push(
            first
                // A density may be infinite at 0, where survival is only steep.
                / if !fitted.competing.is_empty() && design.family.uses_log_time() {
                    1e9
                } else if !spline_hazard {
                    1000.0
                } else if singular {
                    27.0
                } else {
                    3.0
                },
        );
        breaks.retain(|time| *time > 0.0 && *time <= end);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        let mut edges = vec![0.0];
        edges.extend(breaks.first());
        for pair in breaks.windows(2) {
            let coarse = pair[1]
                <= if spline_hazard {
                    1.01 * design.last_time
                } else {
                    first / 10.0
                };
            edges.extend(geometric(pair[0], pair[1], if coarse { 3.0 } else { 1.3 }).skip(1));
        }
        self.panels = edges
            .windows(2)
            .map(|ends| (ends[0], ends[1], self.mark(ends[1])))
            .collect();
    }

    fn mark(&self, time: f64) -> usize {
        self.marks
            .partition_point(|mark| *mark < time)
            .min(self.marks.len() - 1)
    }

    /// Fills `life` for one row of a life table's match, or for no background mortality.
    pub fn follow(
        &self,
        patient: Option<(&Expected, usize)>,
        life: &mut ExpectedCourse,
    ) -> Result<()> {
        let end = self.marks[self.marks.len() - 1];
        let mut stretches: Vec<(f64, f64)> = match patient {
            Some((expected, row)) if !self.panels.is_empty() => expected
                .path(row, end)?
                .iter()
                .map(|segment| (segment.end, segment.rate))
                .collect(),
            _ => vec![(end, 0.0)],
        };
        if let Some(last) = stretches.last_mut() {
            last.0 = f64::INFINITY;
        }
        life.at_nodes.clear();
        let (mut stretch, mut cumulative) = (0, 0.0);
        for &(start, stop, _) in &self.panels {
            let mut weights = [[0.0; 3]; PANEL_NODES];
            let mut from = start;
            while from < stop {
                let (to, rate) = (stretches[stretch].0.clamp(from, stop), stretches[stretch].1);
                for (node, weight) in self.rule.points() {
                    let time = from + node * (to - from);
                    let alive = weight * (to - from) * (-cumulative - rate * (time - from)).exp();
                    let discounted = if self.discount > 0.0 {
                        alive * (-self.discount * time).exp()
                    } else {
                        alive
                    };
                    let integrands = [discounted, alive * rate, alive * (1.0 - time * rate)];
                    for (sums, share) in weights
                        .iter_mut()
                        .zip(self.lagrange.weights((time - start) / (stop - start)))
                    {
                        sums.iter_mut()
                            .zip(integrands)
                            .for_each(|(sum, value)| *sum += share * value);
                    }
                }
                cumulative += rate * (to - from);
                stretch += usize::from(stretches[stretch].0 <= to);
                from = to;
            }
            life.at_nodes.extend(weights);
        }

        let mut cumulative = vec![0.0; self.marks.len()];
        if let Some((expected, row)) = patient {
            expected.cumulative_hazard(row, &self.marks, &mut cumulative)?;
        }
        life.at_marks.clear();
        for (mark, &time) in self.marks.iter().enumerate() {
            let alive = (-cumulative[mark]).exp();
            let wanted =
                |sum: Sum| patient.filter(|_| self.places[mark * SUMS + sum as usize].is_some());
            let rate =
                wanted(Sum::Density).map_or(Ok(0.0), |(expected, row)| expected.rate(row, time))?;
            let left = wanted(Sum::LifeLost).map_or(Ok(0.0), |(expected, row)| {
                expected.life_expectancy(row, time)
            })?;
            life.at_marks.push([
                alive,
                rate,
                if self.conditional_expectancy {
                    left
                } else {
                    left * alive
                },
            ]);
        }
        Ok(())
    }

    /// Gives each term, in the order of [`terms`](Self::terms), with its weight for one patient.
    pub fn each_term(&self, life: &ExpectedCourse, mut give: impl FnMut(Term, f64)) {
        for (output, &(sum, mark)) in self.outputs.iter().enumerate() {
            let mut add = |time, value, weight| {
                give(
                    Term {
                        time,
                        value,
                        output,
                    },
                    weight,
                )
            };
            let (time, [alive, rate, left]) = (self.marks[mark], life.at_marks[mark]);
            let first_mark = if sum == Sum::LifeLost { 0 } else { mark };
            let panels = self.panels.partition_point(|p| p.2 < first_mark)
                ..self.panels.partition_point(|p| p.2 <= mark);
            let nodes = panels.flat_map(|panel| {
                let (start, stop, _) = self.panels[panel];
                let points = self
                    .rule
                    .points()
                    .zip(&life.at_nodes[panel * PANEL_NODES..]);
                points.map(move |((node, weight), weights)| {
                    (
                        start + node * (stop - start),
                        weight * (stop - start),
                        weights,
                    )
                })
            });
            match sum {
                Sum::Weight => add(time, Value::One, 1.0),
                Sum::Cured => add(time, Value::Cured, 1.0),
                Sum::TimeExpected => add(
                    time,
                    Value::One,
                    nodes.map(|(_, _, weights)| weights[0]).sum(),
                ),
                Sum::Net => add(time, Value::Survival, 1.0),
                Sum::NetDensity => add(time, Value::Density, 1.0),
                Sum::Alive => add(time, Value::Survival, alive),
                Sum::Overall => add(time, Value::Overall, 1.0),
                Sum::Density => {
                    add(time, Value::Density, alive);
                    add(time, Value::Survival, alive * rate);
                }
                Sum::TimeAlive => {
                    nodes.for_each(|(u, _, weights)| add(u, Value::Survival, weights[0]))
                }
                Sum::OtherDeaths => {
                    nodes.for_each(|(u, _, weights)| add(u, Value::Survival, weights[1]))
                }
                Sum::TimeKept => {
                    nodes.for_each(|(u, _, weights)| add(u, Value::Survival, weights[2]))
                }
                Sum::CancerDeaths => {
                    nodes.for_each(|(u, plain, _)| add(u, Value::CancerDensity, plain))
                }
                Sum::CancerMoment => {
                    nodes.for_each(|(u, plain, _)| add(u, Value::CancerDensity, plain * u))
                }
                Sum::LifeLost if self.separate_overall => {
                    nodes.for_each(|(u, plain, _)| add(u, Value::CancerDensity, plain * left));
                }
                Sum::LifeLost => {
                    add(0.0, Value::Survival, left);
                    add(time, Value::Survival, -left * alive);
                    nodes.for_each(|(u, _, weights)| add(u, Value::Survival, -left * weights[1]));
                }
            }
        }
    }

    /// The output that holds the total weight, if the weights vary.
    pub fn weight_output(&self) -> Option<usize> {
        self.places[Sum::Weight as usize]
    }

    /// The output by which a ratio of two sums is divided.
    pub fn denominator(&self, quantity: Quantity, time: f64) -> Option<usize> {
        let mut last = None;
        if quantity.is_ratio() {
            self.combine(quantity, time, 1.0, &mut |sum, mark| {
                last = self.places[mark * SUMS + sum as usize];
                1.0
            });
        }
        last
    }

    /// A quantity from each `output` of one group in one draw, whose patients weigh `total`.
    pub fn finish(
        &self,
        quantity: Quantity,
        argument: f64,
        total: f64,
        output: impl Fn(usize) -> f64,
    ) -> f64 {
        let mut read = |sum: Sum, mark: usize| {
            self.places[mark * SUMS + sum as usize].map_or(f64::NAN, |at| output(at) / total)
        };
        let value = self.combine(quantity, argument, total, &mut read);
        // Rounding and interpolation can pass a limit by a hair. Two separate models can truly disagree.
        match quantity.scale() {
            _ if self.separate_overall
                && quantity.is_crude()
                && quantity != Quantity::CumulativeIncidence =>
            {
                value
            }
            Scale::Probability => value.clamp(0.0, 1.0),
            _ => value.clamp(0.0, f64::INFINITY),
        }
    }

    /// `mean` gives a sum per patient.
    fn combine(
        &self,
        quantity: Quantity,
        time: f64,
        total: f64,
        mean: &mut dyn FnMut(Sum, usize) -> f64,
    ) -> f64 {
        type Mean<'a> = &'a mut dyn FnMut(Sum, usize) -> f64;
        let mark = self.mark(time);
        let so_far = |mean: Mean, sum| (1..=mark).map(|stretch| mean(sum, stretch)).sum::<f64>();
        // Cancer, other causes and survival add up to 1 because one of them is found by subtraction.
        let crude = |mean: Mean| match self.separate_overall {
            true => {
                let cancer = so_far(mean, Sum::CancerDeaths);
                (cancer, 1.0 - mean(Sum::Overall, mark) - cancer)
            }
            false => {
                let other = so_far(mean, Sum::OtherDeaths);
                (1.0 - mean(Sum::Alive, mark) - other, other)
            }
        };
        match quantity {
            Quantity::NetSurvival => mean(Sum::Net, mark),
            Quantity::Survival if self.separate_overall => mean(Sum::Overall, mark),
            Quantity::Survival => mean(Sum::Alive, mark),
            Quantity::ConditionalSurvival => {
                mean(Sum::Alive, mark) / mean(Sum::Alive, self.mark(self.earlier(time)))
            }
            Quantity::ExcessHazard | Quantity::HazardRatio => {
                mean(Sum::NetDensity, mark) / mean(Sum::Net, mark)
            }
            Quantity::Hazard => mean(Sum::Density, mark) / mean(Sum::Alive, mark),
            Quantity::RestrictedMean => so_far(mean, Sum::TimeAlive),
            Quantity::Mean if self.background || self.discount > 0.0 => {
                so_far(mean, Sum::TimeAlive)
            }
            Quantity::Mean => {
                // Past the horizon T survival falls like t^−k with k = T h(T), so the area left is
                // S T / (k − 1), or infinite if k ≤ 1.
                let (horizon, alive) = (self.marks[mark], mean(Sum::Net, mark));
                let power = horizon * mean(Sum::NetDensity, mark) / alive;
                let tail = if alive < 1e-200 {
                    0.0
                } else {
                    alive * horizon / (power - 1.0).max(0.0)
                };
                so_far(mean, Sum::TimeAlive) + tail
            }
            Quantity::Median | Quantity::Quantile => self.quantile(time, mean),
            Quantity::CrudeCancer | Quantity::CumulativeIncidence => crude(mean).0,
            Quantity::CrudeOther => crude(mean).1,
            Quantity::Deaths => crude(mean).0 * total,
            Quantity::YearsLost if self.separate_overall => {
                time * crude(mean).0 - so_far(mean, Sum::CancerMoment)
            }
            Quantity::YearsLost => time - so_far(mean, Sum::TimeKept) - time * crude(mean).1,
            Quantity::LifeExpectancyLost => mean(Sum::LifeLost, mark),
            Quantity::CumulativeHazard => 0.0 - mean(Sum::Alive, mark).ln(),
            Quantity::CureFraction => mean(Sum::Cured, 0),
            Quantity::UncuredSurvival => {
                (mean(Sum::Net, mark) - mean(Sum::Cured, 0)) / (1.0 - mean(Sum::Cured, 0))
            }
            Quantity::ExpectedLife => so_far(mean, Sum::TimeExpected),
            Quantity::LossInExpectation => {
                so_far(mean, Sum::TimeExpected) - so_far(mean, Sum::TimeAlive)
            }
            Quantity::LossInExpectationShare if mark == 0 => 0.0,
            Quantity::LossInExpectationShare => {
                1.0 - so_far(mean, Sum::TimeAlive) / so_far(mean, Sum::TimeExpected)
            }
            Quantity::AvoidableDeaths => (1.0 - mean(Sum::Alive, mark)) * total,
        }
    }

    /// Interpolates log time against the log cumulative hazard, which is exact for a Weibull.
    fn quantile(&self, share: f64, mean: &mut dyn FnMut(Sum, usize) -> f64) -> f64 {
        let (mut after, mut end) = (1, self.marks.len());
        while after < end {
            let middle = after.midpoint(end);
            (after, end) = if mean(Sum::Alive, middle) <= 1.0 - share {
                (after, middle)
            } else {
                (middle + 1, end)
            };
        }
        if after == self.marks.len() {
            return f64::INFINITY;
        }
        let after = after.max(2);
        let height = |alive: f64| (-alive.clamp(1e-300, 1.0 - 1e-16).ln()).ln();
        let [low, high] = [after - 1, after].map(|mark| height(mean(Sum::Alive, mark)));
        let (earlier, later) = (self.marks[after - 1], self.marks[after]);
        earlier * (later / earlier).powf((height(1.0 - share) - low) / (high - low))
    }
}
