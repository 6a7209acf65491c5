//! Writes every quantity as weighted sums of modelled survival at fixed times.
//!
//! Survival is interpolated by a polynomial on each panel, so an integral of S times any function g
//! is Σₘ S(uₘ) ∫ ℓₘ g. The weights ∫ ℓₘ g hold the life table exactly, with its jumps at birthdays
//! and new years. They do not depend on the draw, and patients with equal covariates can add them up.

mod formulas;
mod panels;

use survival::quadrature::{Lagrange, Rule};
use survival::time::TimeUnit;

use super::question::quantity::Argument;
use super::{Fitted, Quantity, Question};
use crate::design::Design;

const PANEL_NODES: usize = 6;
/// Nobody outlives their diagnosis by this many years.
const LONGEST_SURVIVAL: f64 = 120.0;

/// A function of the model at one time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Value {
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
pub(crate) struct Term {
    pub time: f64,
    pub value: Value,
    pub output: usize,
}

#[derive(Clone, Copy)]
struct Panel {
    start: f64,
    stop: f64,
    /// The mark that closes its stretch.
    mark: usize,
}

pub(crate) struct Integrals {
    /// The times asked about and those that the answers refer to, ascending from 0.
    marks: Vec<f64>,
    panels: Vec<Panel>,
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
pub(crate) struct ExpectedCourse {
    at_marks: Vec<AtMark>,
    /// For each panel node, its weight in each of [`INTEGRALS`].
    at_nodes: Vec<[f64; INTEGRALS.len()]>,
}

/// The sums whose weights are integrals over the life table.
const INTEGRALS: [Sum; 3] = [Sum::TimeAlive, Sum::OtherDeaths, Sum::TimeKept];

/// Expected survival, the population's hazard and the life left.
#[derive(Clone, Copy, Default)]
struct AtMark {
    alive: f64,
    rate: f64,
    left: f64,
}

/// The latest time that matters to a whole life.
pub(crate) fn horizon(design: &Design, background: bool) -> f64 {
    match background {
        true => TimeUnit::Years.convert(LONGEST_SURVIVAL, design.unit),
        false => 1e6 * design.typical_time,
    }
}

pub(crate) fn geometric(from: f64, to: f64, ratio: f64) -> impl Iterator<Item = f64> {
    let steps = ((to / from).ln() / ratio.ln()).ceil().max(1.0);
    let inner = (0..steps as usize).map(move |step| from * (to / from).powf(step as f64 / steps));
    inner.chain([to])
}

impl Integrals {
    /// Quantiles are sought among the times of `lattice`.
    pub fn new(
        fitted: Fitted,
        quantities: &[Quantity],
        question: &Question,
        lattice: &[f64],
        background: bool,
        weights_vary: bool,
    ) -> Self {
        let (design, separate_overall) = (fitted.design, !fitted.others.is_empty());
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
            given: question.measure.given,
            year,
            discount: question.measure.discount.rate(design.unit),
            conditional_expectancy: question.measure.conditional_expectancy,
            background,
            separate_overall,
        };
        let times = &question.measure.times;
        let marks: Vec<f64> = match quantities[0].argument() {
            Argument::Half | Argument::Shares => lattice.to_vec(),
            Argument::Spans => Vec::from_iter(times.iter().flat_map(|&t| [t, measure.earlier(t)])),
            Argument::Times | Argument::Horizon if !times.is_empty() => times.clone(),
            _ => vec![horizon(design, background)],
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
            for time in Self::arguments(quantity, question) {
                measure.combine(quantity, time, 1.0, &mut note);
            }
        }
        (measure.outputs, measure.places) = (outputs, places);
        if quantities.iter().any(|quantity| quantity.is_integral()) {
            measure.lay_panels(fitted, question);
        }
        let life = ExpectedCourse {
            at_marks: vec![AtMark::default(); measure.marks.len()],
            at_nodes: vec![Default::default(); measure.panels.len() * PANEL_NODES],
        };
        let mut terms = Vec::new();
        measure.each_term(&life, |term, _| terms.push(term));
        measure.terms = terms;
        measure
    }

    /// What stands in the `time` column of a quantity's estimates.
    pub fn arguments(quantity: Quantity, question: &Question) -> Vec<f64> {
        match quantity.argument() {
            Argument::Lifetime => vec![f64::INFINITY],
            Argument::Half => vec![0.5],
            Argument::Horizon if question.measure.times.is_empty() => vec![f64::INFINITY],
            Argument::Times | Argument::Spans | Argument::Shares | Argument::Horizon => {
                question.measure.times.clone()
            }
        }
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    fn earlier(&self, time: f64) -> f64 {
        self.given.unwrap_or((time - self.year).max(0.0))
    }

    fn mark(&self, time: f64) -> usize {
        self.marks
            .partition_point(|mark| *mark < time)
            .min(self.marks.len() - 1)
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
            let (time, AtMark { alive, rate, left }) = (self.marks[mark], life.at_marks[mark]);
            let first_mark = if sum == Sum::LifeLost { 0 } else { mark };
            let panels = self.panels.partition_point(|panel| panel.mark < first_mark)
                ..self.panels.partition_point(|panel| panel.mark <= mark);
            let integral = INTEGRALS.iter().position(|other| *other == sum);
            // Each node's time, its plain weight, and its weight with the life table.
            let nodes = panels.flat_map(|panel| {
                let Panel { start, stop, .. } = self.panels[panel];
                let points = (self.rule.points()).zip(&life.at_nodes[panel * PANEL_NODES..]);
                points.map(move |((node, weight), weights)| {
                    let width = stop - start;
                    (start + node * width, weight * width, weights)
                })
            });
            match sum {
                Sum::Weight => add(time, Value::One, 1.0),
                Sum::Cured => add(time, Value::Cured, 1.0),
                Sum::TimeExpected => add(
                    time,
                    Value::One,
                    nodes.map(|(_, _, [alive, ..])| alive).sum(),
                ),
                Sum::Net => add(time, Value::Survival, 1.0),
                Sum::NetDensity => add(time, Value::Density, 1.0),
                Sum::Alive => add(time, Value::Survival, alive),
                Sum::Overall => add(time, Value::Overall, 1.0),
                Sum::Density => {
                    add(time, Value::Density, alive);
                    add(time, Value::Survival, alive * rate);
                }
                Sum::TimeAlive | Sum::OtherDeaths | Sum::TimeKept => {
                    let at = integral.expect("these are the integrals");
                    nodes.for_each(|(u, _, weights)| add(u, Value::Survival, weights[at]))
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
                    nodes
                        .for_each(|(u, _, [_, deaths, _])| add(u, Value::Survival, -left * deaths));
                }
            }
        }
    }

    /// For each output, whether it is a share of the patients' weight.
    pub fn shares(&self) -> Vec<bool> {
        let is_share = |sum| matches!(sum, Sum::Net | Sum::Alive | Sum::Cured | Sum::Overall);
        self.outputs.iter().map(|&(sum, _)| is_share(sum)).collect()
    }

    /// The output that holds the total weight, if the weights vary.
    pub fn weight_output(&self) -> Option<usize> {
        self.places[Sum::Weight as usize]
    }
}
