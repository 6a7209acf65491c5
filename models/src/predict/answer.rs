//! From a query to the sums that answer it, in every draw.

use feedback::{Code, Diagnostic, option, text};
use survival::hazard::{ENDLESS, Waning};
use survival::quadrature::Rule;

use super::evaluate::{Effect, Evaluation, Shift};
use super::measure::Measure;
use super::population::{Arms, Piece, Population};
use super::quantity::Argument;
use super::reweighting::Reweighting;
use super::subjects::Cells;
use super::sums::{Scaled, Sums};
use super::{Fitted, Quantity, Query, Subjects};
use crate::cohort::{Covariate, Frame};
use crate::design::{Encoded, representatives};
use crate::error::{Result, listed, refuse};

/// Evaluations of survival beyond which draws are thinned, though never below `FEWEST_DRAWS`.
const EVALUATION_BUDGET: f64 = 3e9;
const FEWEST_DRAWS: usize = 300;
/// The most sums held at once: 2 GB of them.
const MOST_SUMS: f64 = 2.5e8;
/// A sum of survivals below this has lost some of its terms to underflow.
const UNDERFLOWING: f64 = 1e-250;

/// Effects that replace those of some cluster terms, each giving its own copy of the sums.
#[derive(Default)]
pub(super) struct Sweep {
    pub terms: Vec<String>,
    pub effects: Vec<Effect>,
}

/// The sums behind some quantities, for every arm.
pub(super) struct Answer {
    measure: Measure,
    sums: Sums,
    /// The places among `draws` at which a ratio's sums underflow, and those sums again.
    rescued: Option<(Vec<usize>, Sums<Scaled>)>,
    /// Each group's labels and weight.
    pub labels: Vec<Vec<String>>,
    pub totals: Vec<f64>,
    pub draws: Vec<usize>,
    /// Whether background mortality is part of it.
    pub background: bool,
    /// Whom it is averaged over.
    pub population: String,
    pub diagnostics: Vec<Diagnostic>,
}

impl Answer {
    /// A quantity at a copy, an arm and a group. A group without weight has no draws.
    pub fn draws_of(&self, quantity: Quantity, time: f64, place: [usize; 3]) -> Vec<f64> {
        let (measure, total) = (&self.measure, self.totals[place[2]]);
        if total == 0.0 {
            return Vec::new();
        }
        let finish = |draw| {
            let sums = self.sums.get(draw, place);
            measure.finish(quantity, time, total, |at| sums[at])
        };
        let mut draws: Vec<f64> = (0..self.draws.len()).map(finish).collect();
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
        draws
    }

    /// Each group with each time.
    pub fn cells(&self, query: &Query) -> Vec<(usize, f64)> {
        let times = Measure::arguments(query.quantity, query);
        (0..self.totals.len())
            .flat_map(|group| times.iter().map(move |&time| (group, time)))
            .collect()
    }
}

impl Fitted<'_> {
    pub(super) fn answer(
        self,
        subjects: &Subjects,
        query: &Query,
        quantities: &[Quantity],
        arms: &dyn Arms,
        sweep: &Sweep,
    ) -> Result<Answer> {
        let background = self.check(subjects, query, quantities)?;
        let covariates = [self.design]
            .into_iter()
            .chain(self.overall.map(|fit| fit.0))
            .flat_map(|design| design.covariates());
        let patients_matter =
            background || !covariates.into_iter().all(|name| arms.replaces(&name));
        let reweighting = (subjects.cohort.as_deref())
            .filter(|_| patients_matter)
            .and_then(Reweighting::of);
        let (reweighting, weights_vary) = (reweighting.as_ref(), reweighting.is_some());
        let mut cells = Cells::new(subjects, query, weights_vary)?;
        reweighting
            .map(|weights| weights.allow_for_other_causes(&mut cells.weights))
            .transpose()?;

        let averaged = self.averaged_slots(&query.average_over)?;
        let population = Population {
            fitted: self,
            subjects,
            reweighting,
            query,
            without: &[&query.average_over[..], &sweep.terms[..]].concat(),
            groups: &cells.codes,
            weights: &cells.weights,
            background,
        };
        let (pieces, own) = population.pieces(arms)?;
        let measure = Measure::new(
            self.design,
            quantities,
            query,
            background,
            self.overall.is_some(),
            weights_vary,
        );
        let shifts = shifts(&sweep.effects, !averaged.is_empty());
        let patterns: usize = pieces.iter().map(|piece| piece.patterns().count()).sum();
        let draws = self.draws_to_use(
            query,
            patterns as f64 * (measure.terms.len() * shifts.len()) as f64,
            (sweep.effects.len().max(1) * arms.count()) as f64
                * cells.totals.len() as f64
                * measure.outputs() as f64,
        )?;
        let evaluation = Evaluation {
            fitted: self,
            measure: &measure,
            own: own.as_ref(),
            reweighting,
            waning: waning(query)?,
            draws: &draws,
            shifts: &shifts,
            averaged: &averaged,
            arms: arms.count(),
            groups: cells.totals.len(),
        };
        let mut sums = evaluation.run(&pieces)?;
        if arms.are_changes() {
            sums.add_first_arm();
        }

        let mut diagnostics = [
            cells.diagnostics.clone(),
            self.notices(query, &pieces, draws.len()),
        ]
        .concat();
        // In every draw, each cell is brought back to its own weight.
        let mut factors = Vec::new();
        if let Some((reweighting, output)) = reweighting.zip(measure.weight_output()) {
            let weights = |draw| {
                (0..cells.totals.len())
                    .map(|cell| sums.get(draw, [0, 0, cell])[output])
                    .collect()
            };
            factors = (0..draws.len()).map(weights).collect::<Vec<Vec<f64>>>();
            diagnostics.extend(reweighting.caution(&Vec::from_iter(
                factors.iter().map(|weights| weights.iter().sum()),
            )));
            for (factor, &total) in factors
                .iter_mut()
                .flat_map(|weights| weights.iter_mut().zip(&cells.totals))
            {
                *factor = if total == 0.0 { 0.0 } else { total / *factor };
            }
            sums = sums.pooled(
                &Vec::from_iter(factors.iter().map(Vec::as_slice)),
                cells.per_group,
            );
        }
        let totals = cells.group_totals();
        let lost = underflowing(&measure, &sums, &totals, query, draws.len());
        let mut rescued = None;
        if !lost.is_empty() {
            let draws = &Vec::from_iter(lost.iter().map(|&at| draws[at]));
            let mut scaled = Evaluation {
                draws,
                ..evaluation
            }
            .run_scaled(&pieces)?;
            if weights_vary {
                scaled = scaled.pooled(
                    &Vec::from_iter(lost.iter().map(|&at| &factors[at][..])),
                    cells.per_group,
                );
            }
            rescued = Some((lost, scaled));
        }
        let population = match (patients_matter, &query.standard) {
            (false, _)
                if !self.design.covariates().is_empty()
                    && quantities.iter().all(|q| *q != Quantity::Deaths) =>
            {
                "one patient, who has the values that are set".into()
            }
            (_, standard) => {
                let standardised = standard
                    .iter()
                    .map(|standard| format!(", at the ages of {}", standard.name()));
                subjects.describe()
                    + reweighting.map_or("", Reweighting::describe)
                    + &standardised.collect::<String>()
            }
        };
        Ok(Answer {
            measure,
            sums,
            rescued,
            labels: cells.groups.labels,
            totals,
            draws,
            background,
            population,
            diagnostics,
        })
    }

    /// For each row of `frame`, the chance of living from each of `times` to the next, without other
    /// causes and averaged over the draws. Rows that are alike share theirs, by the index that comes first.
    pub(crate) fn steps_of_each(
        self,
        frame: &Frame,
        times: &[f64],
    ) -> Result<(Vec<usize>, Vec<Vec<f64>>)> {
        const PATTERN: &str = "(pattern)";
        let first = representatives(
            frame.rows(),
            Encoded::whole(self.design, frame)?.describer(),
        );
        let distinct: Vec<usize> = (0..frame.rows())
            .filter(|&row| first[row] as usize == row)
            .collect();
        let mut people = frame.select(&distinct);
        people.set_weights(None);
        people.insert(
            PATTERN,
            Covariate::Numeric((0..distinct.len()).map(|at| at as f64).collect()),
        );
        let query = Query {
            by: vec![PATTERN.into()],
            draws: None,
            ..Query::new(Quantity::NetSurvival, times)
        };
        let answer = self.answer(
            &Subjects::frame(&people, None),
            &query,
            &[query.quantity],
            &vec![Vec::new()],
            &Sweep::default(),
        )?;
        let steps = |pattern: usize| {
            let survival = Vec::from_iter(
                times
                    .iter()
                    .map(|&time| answer.draws_of(query.quantity, time, [0, 0, pattern])),
            );
            let step = |ends: &[Vec<f64>]| {
                let ratios = ends[1]
                    .iter()
                    .zip(&ends[0])
                    .map(|(later, earlier)| if *earlier > 0.0 { later / earlier } else { 0.0 });
                ratios.sum::<f64>() / ends[0].len() as f64
            };
            survival.windows(2).map(step).collect()
        };
        let patterns = first
            .iter()
            .map(|&row| distinct.partition_point(|&known| known < row as usize));
        Ok((patterns.collect(), (0..distinct.len()).map(steps).collect()))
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
            let words = format!(
                "To save time on so many patients, {draws} of the {} draws were used",
                self.draws.len()
            );
            notices.push(
                Diagnostic::notice(Code::ThinnedDraws, words)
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
                let words = format!(
                    "The fit has no {} {}: a new cluster's effect is drawn from their distribution",
                    cluster.name(),
                    listed(&labels)
                );
                notices.push(Diagnostic::notice(Code::NewCluster, words));
            }
        }
        notices
    }
}

/// The places among so many `draws` at which a ratio of the query has lost its denominator.
fn underflowing(
    measure: &Measure,
    sums: &Sums,
    totals: &[f64],
    query: &Query,
    draws: usize,
) -> Vec<usize> {
    let below: Vec<usize> = (query.times.iter())
        .filter_map(|&time| measure.denominator(query.quantity, time))
        .collect();
    let underflows = |&draw: &usize| {
        let mut places = sums.places().filter(|place| totals[place[2]] > 0.0);
        !below.is_empty()
            && places.any(|place| {
                below
                    .iter()
                    .any(|&at| sums.get(draw, place)[at] < UNDERFLOWING)
            })
    };
    (0..draws).filter(underflows).collect()
}

fn waning(query: &Query) -> Result<Option<Waning>> {
    let span = |&([start, end], _): &([f64; 2], _)| {
        let problem = || {
            refuse(
                option("waning"),
                format!("{start} to {end} is no span of time"),
                "give a start after 0, then an end",
            )
        };
        Waning::new(start, end).ok_or_else(problem)
    };
    query.waning.as_ref().map(span).transpose()
}

fn shifts(effects: &[Effect], averaged: bool) -> Vec<Shift> {
    let points: Vec<(f64, f64)> = if averaged {
        Rule::standard_normal().points().collect()
    } else {
        vec![(0.0, 1.0)]
    };
    let effects = if effects.is_empty() {
        &[Effect::default()]
    } else {
        effects
    };
    let passes = effects.iter().enumerate().flat_map(|(copy, effect)| {
        points.iter().map(move |&(deviations, weight)| Shift {
            effect: effect.clone(),
            deviations,
            weight,
            copy,
        })
    });
    passes.collect()
}
