//! From a question to the sums that answer it, in every draw.

pub(crate) mod answer;
pub(crate) mod case_mix;
pub(crate) mod interpolation;
pub(crate) mod outside_ratio;
pub(crate) mod quantiles;
pub(crate) mod ridge;
pub(crate) mod validate;
pub(crate) mod values;

use super::evaluate::sums::Place;
use feedback::{Code, Diagnostic, option, text};
use survival::quadrature::Rule;

use super::evaluate::selection::{Sample, Terms};
use super::evaluate::{Effect, Evaluation, Shift};
use super::measure::Integrals;
use super::population::reweighting::Reweighting;
use super::population::subjects::Cells;
use super::population::{Arms, Encoder, Piece};
use super::question::quantity::{Argument, Scale};
use super::{Fitted, Quantity, Question, Subjects};
use crate::cohort::{Background, Covariate, Frame};
use crate::design::{Encoded, representatives};
use crate::error::{Result, listed, refuse};
use answer::{Answer, Course};
use case_mix::CaseMix;
use interpolation::Interpolation;
use outside_ratio::with_ratio;
use quantiles::lattice;
use values::Summation;

/// The most sums held at once: 2 GB of them. Draws are thinned to fit, though never below `FEWEST_DRAWS`.
const MOST_SUMS: f64 = 2.5e8;
const FEWEST_DRAWS: usize = 300;

/// Effects that replace those of some cluster terms, each giving its own copy of the sums.
#[derive(Default)]
pub(crate) struct Sweep {
    pub terms: Vec<String>,
    pub effects: Vec<Effect>,
}

impl Fitted<'_> {
    /// The answer for the question's own quantity, with no effect replaced.
    pub(crate) fn plainly(
        self,
        subjects: &Subjects,
        question: &Question,
        arms: &dyn Arms,
    ) -> Result<Answer> {
        let quantities = [question.measure.quantity];
        self.answer(subjects, question, &quantities, arms, &Sweep::default())
    }

    pub(crate) fn answer(
        self,
        subjects: &Subjects,
        question: &Question,
        quantities: &[Quantity],
        arms: &dyn Arms,
        sweep: &Sweep,
    ) -> Result<Answer> {
        let background = self.check(subjects, question, quantities)?;
        let ratio = question.changes.hazard_ratio;
        let longer = ratio.map(|ratio| with_ratio(self.design, self.draws, ratio));
        let fitted = (longer.iter()).fold(self, |fitted, (design, draws)| Fitted {
            design,
            draws,
            ..fitted
        });
        let at = |fitted: Fitted| match fitted.multiplied_table(subjects).filter(|_| background) {
            Some((slot, table)) => fitted.over_multiplier(slot, |multiplier| {
                let table = table.multiplied(multiplier);
                let subjects = subjects.clone().under(Some(&table));
                fitted.evaluate(&subjects, question, quantities, arms, sweep, background)
            }),
            None => fitted.evaluate(subjects, question, quantities, arms, sweep, background),
        };
        let mut answer = at(fitted)?;
        let is_lopsided = |(group, time): (usize, f64)| {
            let mut places =
                (0..arms.count()).flat_map(|arm| quantities.iter().map(move |&q| (q, arm)));
            places.any(|(quantity, arm)| {
                ridge::is_lopsided(&answer.draws_of(quantity, time, Place::of(arm, group)))
            })
        };
        if self.is_normal
            && self.others.is_empty()
            && answer.cells(question).into_iter().any(is_lopsided)
        {
            let draws = &ridge::near(fitted.draws);
            answer.near = Some(Box::new(at(Fitted {
                nearness: ridge::NEAR,
                ..fitted.at(draws)
            })?));
        }
        Ok(answer)
    }

    /// The slot of an estimated multiplier, and the life table that it multiplies.
    fn multiplied_table<'s>(self, subjects: &Subjects<'s>) -> Option<(usize, &'s Background)> {
        (self.design.multiplier()).zip(subjects.background.filter(|_| !subjects.has_reference))
    }

    /// The life table's part in an answer is worked out once for all draws. So the answer is found at a
    /// few multipliers, and each draw's is interpolated.
    fn over_multiplier(
        self,
        slot: usize,
        answer_at: impl Fn(f64) -> Result<Answer>,
    ) -> Result<Answer> {
        let logs = || self.draws.iter().map(|draw| draw[slot]);
        let least = logs().fold(f64::MAX, f64::min);
        let most = logs().fold(f64::MIN, f64::max);
        let (middle, reach) = (least.midpoint(most), ((most - least) / 2.0).max(1e-9));
        let nodes = Interpolation::new(5 + (4.0 * reach).min(19.0) as usize, reach);
        let answers = (nodes.effects[..nodes.nodes].iter())
            .map(|node| answer_at((middle + node).exp()))
            .collect::<Result<Vec<_>>>()?;
        let first = &answers[0];
        Ok(Answer {
            near: None,
            is_maximum: first.is_maximum,
            labels: first.labels.clone(),
            totals: first.totals.clone(),
            draws: first.draws.clone(),
            background: true,
            population: first.population.clone(),
            diagnostics: first.diagnostics.clone(),
            values: Course::Multiplied {
                of_draws: Vec::from_iter(
                    first
                        .draws
                        .iter()
                        .map(|&at| self.draws.get(at)[slot] - middle),
                ),
                nodes,
                answers,
            },
        })
    }

    /// `background` is whether the life table is part of the answer.
    fn evaluate(
        self,
        subjects: &Subjects,
        question: &Question,
        quantities: &[Quantity],
        arms: &dyn Arms,
        sweep: &Sweep,
        background: bool,
    ) -> Result<Answer> {
        let floor = self.floor(subjects, question);
        let patients_matter = background
            || floor.is_some()
            || !self.all_covariates().iter().all(|name| arms.replaces(name));
        let reweighting = if patients_matter {
            Reweighting::of(subjects, self, question)?
        } else {
            None
        };
        let (reweighting, weights_vary) = (reweighting.as_ref(), reweighting.is_some());
        let mut cells = Cells::new(subjects, question, weights_vary)?;
        reweighting
            .map(|weights| weights.allow_for_other_causes(&mut cells.weights))
            .transpose()?;

        let averaged = self.averaged_slots(&question.population.average_over)?;
        let population = Encoder {
            fitted: self,
            subjects,
            reweighting,
            question,
            without: &[&question.population.average_over[..], &sweep.terms[..]].concat(),
            groups: &cells.codes,
            weights: &cells.weights,
            background,
            floor,
        };
        let ends_in_old_age = background || floor.is_some();
        let (pieces, records) = population.pieces(arms)?;
        // Weights that vary hold the error of the case mix already.
        let is_sampled = patients_matter && !weights_vary && !question.population.fixed_case_mix;
        let case_mix = match subjects.cohort.as_deref().filter(|_| is_sampled) {
            Some(cohort) => CaseMix::new(&population, cohort, question, arms)?,
            None => None,
        };
        let measure_on = |lattice: &[f64]| {
            Integrals::new(
                self,
                quantities,
                question,
                lattice,
                ends_in_old_age,
                weights_vary,
            )
        };
        let lattice = lattice(self.design, ends_in_old_age);
        let measure = measure_on(&lattice);
        let places = sweep.effects.len().max(1) * arms.count() * cells.totals.len();
        let draws = self.draws_to_use(question, places as f64 * measure.outputs() as f64)?;
        let evaluation = Evaluation {
            fitted: self,
            measure: &measure,
            terms: &Terms::all(&measure),
            records: records.as_ref(),
            reweighting,
            changes: &question.changes,
            draws: &draws,
            shifts: &shifts(&sweep.effects, !averaged.is_empty()),
            averaged: &averaged,
            arms: arms.count(),
            groups: cells.totals.len(),
        };
        let totals = cells.group_totals();
        let summation = Summation {
            question,
            quantities,
            everyone: Sample::whole(&pieces),
            cells: &cells,
            totals: &totals,
            are_changes: arms.are_changes(),
            case_mix: case_mix.as_ref(),
        };
        let values = match question.measure.quantity.argument() {
            Argument::Half | Argument::Shares => {
                summation.quantiles(evaluation, &lattice, measure_on)?
            }
            Argument::Times | Argument::Spans | Argument::Lifetime | Argument::Horizon => {
                summation.values(evaluation, measure_on(&lattice), &draws)?
            }
        };
        let mut diagnostics = [
            cells.diagnostics.clone(),
            self.notices(question, &pieces, draws.len()),
        ]
        .concat();
        diagnostics.extend(reweighting.and_then(|weights| weights.caution(&values.weights)));
        let population = match (patients_matter, &question.population.standard) {
            (false, _)
                if !self.design.covariates().is_empty()
                    && quantities.iter().all(|q| q.scale() != Scale::Count) =>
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
            values: Course::Direct(Box::new(values)),
            near: None,
            is_maximum: self.draws.estimate_first,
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
        let question = Question::new(Quantity::NetSurvival, times).by(&[PATTERN.into()]);
        let answer = self.plainly(
            &Subjects::frame(&people, None),
            &question,
            &vec![Vec::new()],
        )?;
        let steps = |pattern: usize| {
            let survival = Vec::from_iter(times.iter().map(|&time| {
                answer.draws_of(question.measure.quantity, time, Place::of(0, pattern))
            }));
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
    fn draws_to_use(self, question: &Question, sums: f64) -> Result<Vec<usize>> {
        let all = self.draws.len();
        let affordable = ((MOST_SUMS / sums) as usize).max(FEWEST_DRAWS);
        let count = question.precision.draws.unwrap_or(affordable).min(all);
        if count as f64 * sums > MOST_SUMS {
            let problem = "the table of groups, times and draws would pass the limit of 2 GB";
            return Err(refuse(
                question.measure.quantity,
                problem,
                text!["ask for fewer groups or times, or lower ", option("draws")],
            ));
        }
        Ok(linalg::evenly_spaced(count, all).collect())
    }

    fn notices(self, question: &Question, pieces: &[Piece], draws: usize) -> Vec<Diagnostic> {
        let mut notices = Vec::new();
        if draws < self.draws.len() && question.precision.draws.is_none() {
            let words = format!(
                "To hold so many results in memory, {draws} of the {} draws were used",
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
