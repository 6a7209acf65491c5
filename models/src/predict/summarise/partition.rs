//! Partitioned survival: the time before and after progression, from two fits.
//!
//! Each curve is averaged over the patients, and progression-free survival is then capped at overall survival.

use feedback::{Code, Diagnostic};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use survival::quadrature::Rule;

use crate::error::Result;
use crate::fit::Estimation;
use crate::predict::{Discount, Estimate, Prediction, Quantity, Question};

const PANELS: usize = 40;
const NODES: usize = 3;
const STATES: [&str; 3] = ["progression-free", "progressed", "alive"];
/// A cap that removes this share of the time before progression is worth a warning.
const LARGE_CAP: f64 = 0.01;

/// The times at which both curves are needed, and what is made of them.
pub struct Partition {
    /// Each node, and its discounted weight in the area up to the horizon.
    nodes: Vec<(f64, f64)>,
    horizon: f64,
    /// Times at which the share in each state is wanted, in place of the area.
    landmarks: Vec<f64>,
    has_estimate: bool,
}

/// One group's curves under one setting: progression-free and overall, by time and then by draw.
struct Pair([Vec<Vec<f64>>; 2]);

impl Partition {
    /// For a question about the restricted mean up to the `horizon`, or else about survival.
    pub fn new(horizon: f64, question: &Question, fit: &Estimation) -> Self {
        let rate = question.measure.discount.rate(fit.design.unit);
        // Panels are shortest at first, where survival falls fastest.
        let edge = |panel: usize| horizon * (panel as f64 / PANELS as f64).powi(3);
        let mut nodes = Vec::new();
        for (start, width) in (0..PANELS).map(|panel| (edge(panel), edge(panel + 1) - edge(panel)))
        {
            let at = |(node, weight): (f64, f64)| {
                (
                    start + node * width,
                    weight * width * (-rate * (start + node * width)).exp(),
                )
            };
            nodes.extend(Rule::legendre(NODES).points().map(at));
        }
        Self {
            nodes,
            horizon,
            landmarks: match question.measure.quantity {
                Quantity::Survival => question.measure.times.clone(),
                _ => Vec::new(),
            },
            has_estimate: fit.draws.estimate_first,
        }
    }

    /// The question that gives one fit's survival curve, under the first setting or under the second.
    pub fn of_curve(&self, asked: &Question, is_versus: bool) -> Question {
        let mut question = asked.clone();
        let times = self
            .nodes
            .iter()
            .map(|node| node.0)
            .chain(self.landmarks.clone());
        let measure = &mut question.measure;
        (measure.quantity, measure.times) = (Quantity::Survival, times.collect());
        (measure.discount, question.contrast) = (Discount::default(), None);
        if is_versus {
            question.population.set.extend_from_slice(asked.versus());
            question.changes.hazard_ratio = None;
        }
        question
    }

    /// Fits under one seed have draws that move together, so those of the second are shuffled.
    fn pair(&self, curves: [&[Estimate]; 2]) -> Pair {
        let count = curves[0][0].draws.len().min(curves[1][0].draws.len());
        let mut orders =
            curves.map(|curve| Vec::from_iter(linalg::evenly_spaced(count, curve[0].draws.len())));
        orders[1].shuffle(&mut ChaCha8Rng::seed_from_u64(1));
        Pair([0, 1].map(|fit| {
            let in_order = |at: &Estimate| {
                (self.has_estimate.then_some(at.mean).into_iter())
                    .chain(orders[fit].iter().map(|&draw| at.draws[draw]))
                    .collect()
            };
            curves[fit].iter().map(in_order).collect()
        }))
    }

    /// A function of the two survivals in every draw: at one landmark, or else as an area.
    fn measure(
        &self,
        Pair([free, alive]): &Pair,
        landmark: Option<usize>,
        of: impl Fn(f64, f64) -> f64,
    ) -> Vec<f64> {
        let at = |time: usize, draw: usize| of(free[time][draw], alive[time][draw]);
        let of_draw = |draw: usize| match landmark {
            Some(landmark) => at(self.nodes.len() + landmark, draw),
            None => self
                .nodes
                .iter()
                .enumerate()
                .map(|(time, node)| node.1 * at(time, draw))
                .sum(),
        };
        (0..free[0].len()).map(of_draw).collect()
    }

    fn crossing(&self, pair: &Pair, whom: &str) -> Option<Diagnostic> {
        let centre = |draws: &[f64]| {
            if self.has_estimate {
                draws[0]
            } else {
                linalg::mean(draws)
            }
        };
        let removed = self.measure(pair, None, |free, alive| (free - alive).max(0.0));
        let kept = centre(&self.measure(pair, None, f64::min));
        let share = removed.iter().filter(|area| **area > 1e-6 * kept).count() as f64
            / removed.len() as f64;
        let Pair([free, alive]) = pair;
        let first =
            (0..self.nodes.len()).find(|&time| centre(&free[time]) > centre(&alive[time]) + 1e-4);
        let central = first.map_or(String::new(), |time| {
            format!(
                ", and in the estimated curves from time {:.2}",
                self.nodes[time].0
            )
        });
        let words = format!(
            "Progression-free survival{whom} passes overall survival in {:.0}% of draws{central}. It is capped there, which takes {:.4} from the time before progression",
            (100.0 * share).ceil(),
            centre(&removed)
        );
        (share > 0.0).then(|| match centre(&removed) > LARGE_CAP * kept {
            true => Diagnostic::warning(Code::Crossing, words)
                .with_remedy("check the order of the fits, or choose families whose tails agree"),
            false => Diagnostic::notice(Code::Crossing, words),
        })
    }

    /// Each state's result, from both fits' [curves](Self::of_curve) under `set` and then any `versus`.
    pub fn states(&self, settings: &[[Prediction; 2]], question: &Question) -> Result<Prediction> {
        let (length, first) = (self.nodes.len() + self.landmarks.len(), &settings[0][0]);
        let groups = |prediction: &Prediction| {
            Vec::from_iter(prediction.estimates.iter().map(|at| at.labels.clone()))
        };
        if groups(first) != groups(&settings[0][1]) {
            return Err(Diagnostic::new(
                "the two fits",
                "their patients are not in the same groups",
                "fit both to the same patients",
            ));
        }
        let words = "The two fits' draws are independent. Progression and death go together, so the intervals of the time after progression are likely to be too wide";
        let mut estimates = Vec::new();
        let mut found = vec![Diagnostic::notice(Code::Definition, words)];
        let places = match self.landmarks.len() {
            0 => vec![(None, self.horizon)],
            _ => self
                .landmarks
                .iter()
                .enumerate()
                .map(|(at, &time)| (Some(at), time))
                .collect(),
        };
        for start in (0..first.estimates.len()).step_by(length) {
            let labels = &first.estimates[start].labels;
            let pairs = Vec::from_iter(settings.iter().map(|fits| {
                self.pair(
                    fits.each_ref()
                        .map(|fit| &fit.estimates[start..start + length]),
                )
            }));
            for (pair, setting) in pairs
                .iter()
                .zip([&question.population.set[..], question.versus()])
            {
                let names = Vec::from_iter(
                    labels
                        .iter()
                        .chain(setting.iter().map(|(_, value)| value))
                        .map(String::as_str),
                );
                found.extend(self.crossing(
                    pair,
                    &if names.is_empty() {
                        String::new()
                    } else {
                        format!(" for {}", names.join(", "))
                    },
                ));
            }
            let shares: [fn(f64, f64) -> f64; 3] = [
                f64::min,
                |free, alive| (alive - free).max(0.0),
                |_, alive| alive,
            ];
            for (state, share) in STATES.into_iter().zip(shares) {
                for &(landmark, time) in &places {
                    let by_setting = pairs.iter().map(|pair| self.measure(pair, landmark, share));
                    let draws = by_setting.reduce(|first, other| {
                        first
                            .iter()
                            .zip(other)
                            .map(|(value, other)| question.contrasted(*value, other))
                            .collect()
                    });
                    let labels = [&labels[..], &[state.to_owned()]].concat();
                    estimates.push(Estimate::of(
                        labels,
                        time,
                        draws.unwrap_or_default(),
                        self.has_estimate,
                        question.precision.level,
                    ));
                }
            }
        }
        let by = [&question.population.by[..], &["state".to_owned()]].concat();
        let mut states = Prediction::new(question, by, estimates, first.population.clone(), found)?;
        states.name = (states.name.replace("restricted-mean", "time-in-state"))
            .replace("survival", "state-probability");
        Ok(states)
    }
}
