//! Quantities derived from a fitted model: averaged over patients within each draw, then
//! summarised over draws.

mod clusters;
mod evaluate;
mod measure;
mod population;
mod quantity;
mod query;
mod result;
mod scenario;
mod tensors;

use feedback::{Code, Diagnostic, Progress, option, text};
use survival::hazard::Waning;
use survival::quadrature::Rule;

use crate::cohort::{Background, Cohort, Frame, Groups};
use crate::design::{Design, Draws};
use crate::error::{Result, listed, refuse};
use evaluate::{Evaluation, Shift, Sums};
use measure::Measure;
use population::{Arms, Piece, Population};
pub use quantity::Quantity;
use quantity::{Argument, Scale};
pub use query::{Query, Setting};
pub use result::{Estimate, Prediction};
pub use scenario::{Destination, Move, Scenario, Scenarios};

/// Evaluations of survival beyond which draws are thinned, though never below `FEWEST_DRAWS`.
const EVALUATION_BUDGET: f64 = 3e9;
const FEWEST_DRAWS: usize = 300;
/// The most sums held at once: 2 GB of them.
const MOST_SUMS: f64 = 2.5e8;

/// A model with its draws.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    design: &'a Design,
    draws: &'a Draws,
    overall: Option<(&'a Design, &'a Draws)>,
    progress: &'a dyn Progress,
}

/// The people whom a prediction averages over.
#[derive(Clone, Copy)]
pub struct Subjects<'a> {
    frame: &'a Frame,
    /// Outcomes, which tell of missing levels.
    cohort: Option<&'a Cohort>,
    background: Option<&'a Background>,
}

impl<'a> Subjects<'a> {
    /// The patients of a cohort.
    pub fn cohort(cohort: &'a Cohort) -> Self {
        Self {
            frame: &cohort.frame,
            cohort: Some(cohort),
            background: cohort.background.as_ref(),
        }
    }

    /// People known only by their covariates.
    pub fn frame(frame: &'a Frame, background: Option<&'a Background>) -> Self {
        Self {
            frame,
            cohort: None,
            background,
        }
    }
}

/// The sums behind some quantities, for every arm.
struct Evaluated {
    measure: Measure,
    sums: Sums,
    groups: Groups,
    totals: Vec<f64>,
    draws: Vec<usize>,
    notices: Vec<Diagnostic>,
}

impl Evaluated {
    fn draws_of(&self, quantity: Quantity, time: f64, [copy, arm, group]: [usize; 3]) -> Vec<f64> {
        let finish = |draw| {
            self.measure.finish(
                quantity,
                time,
                self.totals[group],
                self.sums.get(draw, copy, arm, group),
            )
        };
        (0..self.draws.len()).map(finish).collect()
    }

    /// Each group with each time.
    fn cells(&self, query: &Query) -> Vec<(usize, f64)> {
        let times = Measure::arguments(query.quantity, query);
        (0..self.totals.len())
            .flat_map(|group| times.iter().map(move |&time| (group, time)))
            .collect()
    }
}

/// Effects that replace those of some cluster terms, each giving its own copy of the sums.
#[derive(Default)]
struct Sweep {
    terms: Vec<String>,
    effects: Vec<f64>,
}

impl<'a> Fitted<'a> {
    /// A design with draws of its slots.
    pub fn new(design: &'a Design, draws: &'a Draws) -> Self {
        Self {
            design,
            draws,
            overall: None,
            progress: &(),
        }
    }

    /// The same, reporting to `progress`, which can also stop it.
    #[must_use]
    pub fn watched(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }

    /// Takes all-cause survival inside crude probabilities from a separate model, as Maringe 2020
    /// does, in place of background times net survival.
    pub fn with_overall(self, overall: Self) -> Result<Self> {
        if overall.design.excess || !self.design.excess || overall.design.unit != self.design.unit {
            let problem = "this must be a fit of all causes, beside an excess hazard fit in the same unit of time";
            return Err(refuse(
                option("all_cause"),
                problem,
                "fit the same data without [background]",
            ));
        }
        Ok(Self {
            overall: Some((overall.design, overall.draws)),
            ..self
        })
    }

    /// Answers a query.
    pub fn predict(self, subjects: Subjects, query: &Query) -> Result<Prediction> {
        let mut arms = vec![query.set.clone()];
        if !query.versus.is_empty() {
            arms.push([&query.set[..], &query.versus[..]].concat());
        }
        let evaluated =
            self.evaluate(subjects, query, &[query.quantity], &arms, &Sweep::default())?;
        let (mut infinite, mut undefined) = (0.0_f64, 0.0_f64);
        let estimate = |(group, time): (usize, f64)| {
            let by_arm = (0..arms.len())
                .map(|arm| evaluated.draws_of(query.quantity, time, [0, arm, group]));
            let contrast = |a: f64, b: f64| {
                if query.quantity.scale() == Scale::HazardRatio {
                    a / b
                } else {
                    a - b
                }
            };
            let share = |draws: &[f64], test: fn(f64) -> bool| {
                draws.iter().filter(|x| test(**x)).count() as f64 / draws.len() as f64
            };
            let draws = by_arm
                .inspect(|draws| {
                    infinite = infinite.max(share(draws, f64::is_infinite));
                    undefined = undefined.max(share(draws, f64::is_nan));
                })
                .reduce(|first, second| {
                    first
                        .iter()
                        .zip(second)
                        .map(|(a, b)| contrast(*a, b))
                        .collect()
                });
            Estimate::of(
                evaluated.groups.labels[group].clone(),
                time,
                draws.unwrap_or_default(),
                self.draws.estimate_first,
            )
        };
        let estimates = evaluated.cells(query).into_iter().map(estimate).collect();
        let mut notices = evaluated.notices;
        if infinite > 0.0 {
            let (name, percent) = (query.quantity, 100.0 * infinite);
            notices.push(Diagnostic::notice(Code::InfiniteDraws, format!("The {name} is infinite in {percent:.1}% of draws: report a restricted-mean instead.")));
        }
        if undefined > 0.0 {
            let percent = 100.0 * undefined;
            notices.push(Diagnostic::notice(Code::UndefinedDraws, format!("The result is undefined in {percent:.1}% of draws, where nobody survives or the hazard has no integral.")));
        }
        Ok(Prediction::new(query.by.clone(), estimates, notices))
    }

    fn evaluate(
        self,
        subjects: Subjects,
        query: &Query,
        quantities: &[Quantity],
        arms: &dyn Arms,
        sweep: &Sweep,
    ) -> Result<Evaluated> {
        let background = self.check(subjects, query, quantities)?;
        let waning = query.waning.as_ref().map(|&([start, end], _)| {
            Waning::new(start, end).ok_or_else(|| {
                refuse(
                    option("waning"),
                    format!("{start} to {end} is no span of time"),
                    "give a start after 0, then an end",
                )
            })
        });
        let groups = subjects.frame.groups(&query.by)?;
        let standardised = query
            .standard
            .as_ref()
            .map(|standard| standard.group_weights(subjects.frame, &groups))
            .transpose()?;
        let weights = standardised.as_deref().or(subjects.frame.weights());
        let mut totals = vec![0.0; groups.labels.len()];
        for (row, &group) in groups.codes.iter().enumerate() {
            totals[group as usize] += weights.map_or(1.0, |weights| weights[row]);
        }

        let averaged = self.averaged_slots(&query.average_over)?;
        let without = [&query.average_over[..], &sweep.terms[..]].concat();
        let population = Population {
            fitted: self,
            subjects,
            query,
            without: &without,
            groups: &groups.codes,
            weights,
            background,
        };
        let (pieces, clues) = population.pieces(arms)?;
        let measure = Measure::new(
            self.design,
            quantities,
            query,
            background,
            self.overall.is_some(),
        );
        let shifts = shifts(&sweep.effects, !averaged.is_empty());
        let patterns: usize = pieces.iter().map(|piece| piece.patterns().count()).sum();
        let evaluations = patterns as f64 * (measure.terms.len() * shifts.len()) as f64;
        let sums = (sweep.effects.len().max(1) * arms.count()) as f64
            * totals.len() as f64
            * measure.outputs() as f64;
        let draws = self.draws_to_use(query, evaluations, sums)?;
        let evaluation = Evaluation {
            fitted: self,
            measure: &measure,
            clues: clues.as_ref(),
            waning: waning.transpose()?,
            draws: &draws,
            shifts: &shifts,
            averaged: &averaged,
            arms: arms.count(),
            groups: totals.len(),
        };
        let mut sums = evaluation.run(&pieces)?;
        if arms.are_changes() {
            sums.add_first_arm();
        }
        let notices = self.notices(query, &pieces, draws.len());
        Ok(Evaluated {
            measure,
            sums,
            groups,
            totals,
            draws,
            notices,
        })
    }

    /// Returns whether background mortality is part of the answer.
    fn check(self, subjects: Subjects, query: &Query, quantities: &[Quantity]) -> Result<bool> {
        let place = query.quantity;
        if let Some((problem, remedy)) = query.fault() {
            return Err(refuse(place, problem, remedy));
        }
        if subjects.frame.rows() == 0 || self.draws.is_empty() {
            return Err(refuse(
                place,
                "there are no patients or no draws to average over",
                "",
            ));
        }
        if place.is_hazard() && self.design.family.uses_log_time() && query.times.contains(&0.0) {
            return Err(refuse(
                place,
                "a hazard on log time has no value at time 0",
                "ask for a time after 0",
            ));
        }
        if self.overall.is_some()
            && !quantities
                .iter()
                .any(|q| q.is_crude() || *q == Quantity::Survival)
        {
            return Err(refuse(
                place,
                "it makes no use of a separate model of all causes",
                text!["leave out ", option("all_cause")],
            ));
        }
        let of_life = |quantity: &Quantity| *quantity == Quantity::LifeExpectancyLost;
        let background = match self.overall {
            Some(_) => quantities.iter().any(of_life),
            None => query.needs_background(self.design),
        };
        let needs_table = background
            || quantities.iter().any(of_life)
            || !self.design.excess && place == Quantity::CrudeOther;
        if needs_table && subjects.background.is_none() {
            let mut remedy = text!["fit the model with background.life_table"];
            if !place.is_crude() {
                remedy = text![
                    remedy,
                    ", or add ",
                    option("net"),
                    " to leave other causes out"
                ];
            }
            return Err(refuse(
                place,
                "it needs expected survival, which only a life table gives",
                remedy,
            ));
        }
        Ok(background)
    }

    fn averaged_slots(self, columns: &[String]) -> Result<Vec<usize>> {
        let design = self.design;
        let slot = |column: &String| {
            let named = |terms: &[usize]| {
                terms
                    .iter()
                    .map(|&at| &design.clusters[at])
                    .find(|cluster| cluster.name() == *column)
            };
            match (
                named(&design.hazard.clusters),
                design.cure.as_ref().and_then(|cure| named(&cure.clusters)),
            ) {
                (Some(cluster), None) => Ok(cluster.sd_slot),
                (_, Some(_)) => Err(refuse(
                    option("average_over"),
                    format!("`{column}` also acts on cure"),
                    text!["use ", option("set"), " with a new cluster's name"],
                )),
                _ => Err(refuse(
                    option("average_over"),
                    format!("`{column}` has no random effect"),
                    format!("the model's are: {}", listed(&design.cluster_columns())),
                )),
            }
        };
        let mut slots = columns.iter().map(slot).collect::<Result<Vec<_>>>()?;
        slots.sort_unstable();
        slots.dedup();
        Ok(slots)
    }

    /// Evenly spaced draws, the first always among them.
    fn draws_to_use(self, query: &Query, evaluations: f64, sums: f64) -> Result<Vec<usize>> {
        let all = self.draws.len();
        let affordable = ((EVALUATION_BUDGET / evaluations.max(1.0)).min(MOST_SUMS / sums)
            as usize)
            .max(FEWEST_DRAWS);
        let count = query.draws.unwrap_or(affordable).min(all);
        if count as f64 * sums > MOST_SUMS {
            let problem = "the table of groups, times and draws would pass the limit of 2 GB";
            return Err(refuse(
                query.quantity,
                problem,
                text!["ask for fewer groups or times, or lower ", option("draws")],
            ));
        }
        Ok((0..count).map(|step| step * all / count).collect())
    }

    fn notices(self, query: &Query, pieces: &[Piece], draws: usize) -> Vec<Diagnostic> {
        let mut notices = Vec::new();
        if draws < self.draws.len() && query.draws.is_none() {
            notices.push(
                Diagnostic::notice(
                    Code::ThinnedDraws,
                    format!(
                        "To save time on so many patients, {draws} of the {} draws were used",
                        self.draws.len()
                    ),
                )
                .with_remedy(text!["set the number with ", option("draws")]),
            );
        }
        for (term, cluster) in self.design.clusters.iter().enumerate() {
            let mut labels: Vec<&String> = pieces
                .iter()
                .flat_map(|piece| &piece.data.new_clusters[term])
                .collect();
            labels.sort();
            labels.dedup();
            if !labels.is_empty() {
                notices.push(Diagnostic::notice(Code::NewCluster, format!("The fit has no {} {}: a new cluster's effect is drawn from their distribution.", cluster.name(), listed(&labels))));
            }
        }
        let last = self.design.last_time;
        if self.design.sources.is_empty()
            && (query.quantity.argument() == Argument::Lifetime
                || query.quantity.takes_times()
                    && query.times.iter().any(|time| *time > last * 1.001))
        {
            notices.push(Diagnostic::notice(
                Code::Extrapolation,
                format!(
                    "Follow-up ends at {}; beyond it the result extends the baseline's last piece.",
                    (last * 1e3).round() / 1e3
                ),
            ));
        }
        notices
    }
}

fn shifts(effects: &[f64], averaged: bool) -> Vec<Shift> {
    let points: Vec<(f64, f64)> = if averaged {
        Rule::standard_normal().points().collect()
    } else {
        vec![(0.0, 1.0)]
    };
    let effects = if effects.is_empty() { &[0.0] } else { effects };
    let passes = effects.iter().enumerate().flat_map(|(copy, &fixed)| {
        points.iter().map(move |&(deviations, weight)| Shift {
            fixed,
            deviations,
            weight,
            copy,
        })
    });
    passes.collect()
}
