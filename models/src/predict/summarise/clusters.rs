//! Case-mix standardisation: a quantity if everyone belonged to each cluster in turn.

use super::advice::life_table_columns;
use crate::design::Cluster;
use crate::error::{Result, listed, refuse};
use crate::predict::evaluate::Effect;
use crate::predict::evaluate::sums::Place;
use crate::predict::integrate::Sweep;
use crate::predict::integrate::answer::Answer;
use crate::predict::integrate::case_mix::keep_mean;
use crate::predict::integrate::interpolation::Interpolation;
use crate::predict::integrate::values::Mix;
use crate::predict::population::subjects::Cells;
use crate::predict::{Estimate, Fitted, Prediction, Quantity, Question, Setting, Subjects};

const MOST_NODES: usize = 512;

impl Fitted<'_> {
    /// The question's quantity with everyone given each level of `column` in turn. The level comes
    /// first among each estimate's labels.
    pub fn at_each_level(
        self,
        subjects: &Subjects,
        question: &Question,
        column: &str,
    ) -> Result<Prediction> {
        self.refuse_the_unknown(subjects, question)?;
        let (quantity, mut nested) = (question.measure.quantity, self.nested_terms(column));
        let moves_background = question.needs_background(self.design)
            && !question.holds_background()
            && life_table_columns(subjects)
                .iter()
                .any(|key| subjects.frame.setting_moves(column, key));
        if moves_background {
            nested.clear();
        }
        let levels = match (nested.last(), self.design.levels(column)) {
            (Some(cluster), _) => &cluster.labels[..],
            (_, Some(levels)) => levels,
            _ => {
                let mut known = self.design.cluster_columns();
                known.extend(self.design.levels.keys().cloned());
                let remedy = match known.is_empty() {
                    true => format!("write factor({column}) in the formula"),
                    false => format!("use one of: {}", listed(&known)),
                };
                return Err(refuse(
                    column,
                    "the model has no such factor or cluster",
                    remedy,
                ));
            }
        };
        if question.contrast.is_some() {
            return self.each_level_versus(subjects, question, column);
        }
        let effect = |level: &String| Effect {
            fixed: 0.0,
            slots: nested
                .iter()
                .filter_map(|term| term.slot_holding(level))
                .collect(),
        };
        let effects: Vec<Effect> = levels.iter().map(effect).collect();
        let with_level = |level: &String| -> Setting {
            [
                &question.population.set[..],
                &[(column.to_owned(), level.clone())],
            ]
            .concat()
        };
        let arms = match nested.is_empty() {
            true => levels.iter().map(with_level).collect(),
            false => vec![question.population.set.clone()],
        };
        let answer_at = |effects: Vec<Effect>| {
            let sweep = Sweep {
                terms: nested.iter().map(|term| term.name()).collect(),
                effects,
            };
            self.answer(subjects, question, &[quantity], &arms, &sweep)
        };
        let (answer, interpolation) = match nested.is_empty() {
            true => (answer_at(Vec::new())?, None),
            false => self.sweep(question, &effects, answer_at)?,
        };

        let mut estimates = vec![Vec::new(); levels.len()];
        for (group, time) in answer.cells(question) {
            let at_nodes = (interpolation.as_ref()).map(|nodes| {
                let mixes = [Mix::Sampled, Mix::Fixed];
                (
                    nodes,
                    mixes.map(|mix| nodes.draws(&answer, mix, quantity, (group, time))),
                )
            });
            let most = quantity.bound(time, answer.totals[group]);
            for (level, label) in levels.iter().enumerate() {
                let draws = match &at_nodes {
                    Some((nodes, [sampled, fixed])) => {
                        let interpolated = |values: &[Vec<f64>]| {
                            let of_draw = |at: usize| {
                                let effect = effects[level].of(self.draws.get(answer.draws[at]));
                                nodes.at(effect, |node| values[node][at]).clamp(0.0, most)
                            };
                            Vec::from_iter((0..values[0].len()).map(of_draw))
                        };
                        let mut draws = interpolated(sampled);
                        if answer.keeps_means() {
                            keep_mean(&mut draws, &interpolated(fixed), most);
                        }
                        draws
                    }
                    None if nested.is_empty() => {
                        answer.draws_of(quantity, time, Place::of(level, group))
                    }
                    None => answer.draws_of(
                        quantity,
                        time,
                        Place {
                            copy: level,
                            arm: 0,
                            group,
                        },
                    ),
                };
                let labels = [std::slice::from_ref(label), &answer.labels[group]].concat();
                estimates[level].push(self.estimate(question, labels, time, draws));
            }
        }
        let found = [
            answer.diagnostics,
            self.advice(subjects, question, &arms, answer.background)?,
        ]
        .concat();
        let by = [&[column.to_owned()], &question.population.by[..]].concat();
        Prediction::new(question, by, estimates.concat(), answer.population, found)
    }

    /// Each level against the question's second setting, which may itself name a level.
    fn each_level_versus(
        self,
        subjects: &Subjects,
        question: &Question,
        column: &str,
    ) -> Result<Prediction> {
        self.check(subjects, question, &[question.measure.quantity])?;
        let quantity = match question.measure.quantity {
            Quantity::HazardRatio => Quantity::ExcessHazard,
            Quantity::AvoidableDeaths => Quantity::Survival,
            other => other,
        };
        let mut plain = question.clone();
        (plain.measure.quantity, plain.contrast) = (quantity, None);
        plain.population.own_background = question.holds_background();
        let as_set = self.at_each_level(subjects, &plain, column)?;
        let (level, others): (Setting, Setting) = (question.versus().iter().cloned())
            .partition(|(name, _)| name.eq_ignore_ascii_case(column));
        plain.population.set.extend(others);
        let changed = (plain.population.set != question.population.set)
            .then(|| self.at_each_level(subjects, &plain, column))
            .transpose()?;
        let mut other = &changed.as_ref().unwrap_or(&as_set).estimates[..];
        if let Some((_, level)) = level.last() {
            let levels = Vec::from_iter(other.chunk_by(|a, b| a.labels[0] == b.labels[0]));
            let labels = Vec::from_iter(
                levels
                    .iter()
                    .map(|estimates| estimates[0].labels[0].clone()),
            );
            let unknown = || {
                refuse(
                    format!("{column}={level}"),
                    "the fit has no such level",
                    format!("use one of: {}", listed(&labels)),
                )
            };
            other = levels[crate::label::find(&labels, &[], level).ok_or_else(unknown)?];
        }
        let cells = Cells::new(subjects, question, false)?;
        let totals = cells.group_totals();
        let contrast = |(level, other): (&Estimate, &Estimate)| {
            let group = cells
                .groups
                .labels
                .iter()
                .position(|labels| *labels == level.labels[1..]);
            let factor = if question.measure.quantity == Quantity::AvoidableDeaths {
                -totals[group.unwrap_or(0)]
            } else {
                1.0
            };
            let draws = (self.all_draws(level).zip(self.all_draws(other)))
                .map(|(value, other)| factor * question.contrasted(value, other) + 0.0);
            self.estimate(question, level.labels.clone(), level.time, draws.collect())
        };
        let estimates = as_set
            .estimates
            .iter()
            .zip(other.iter().cycle())
            .map(contrast)
            .collect();
        let found = as_set
            .diagnostics
            .iter()
            .chain(changed.iter().flat_map(|changed| &changed.diagnostics));
        Prediction::new(
            question,
            as_set.by.clone(),
            estimates,
            as_set.population.clone(),
            found.skip(1).cloned().collect(),
        )
    }

    /// An estimate's draws, after the value at the maximum if there is one.
    pub(crate) fn all_draws(self, estimate: &Estimate) -> impl Iterator<Item = f64> {
        let first = self.draws.estimate_first && !estimate.draws.is_empty();
        first
            .then_some(estimate.mean)
            .into_iter()
            .chain(estimate.draws.iter().copied())
    }

    /// The quantity is a smooth function of the effect, so a few nodes give it for any number of
    /// clusters. They are doubled until they pass their check, or until each cluster's own effect
    /// is no dearer.
    fn sweep(
        self,
        question: &Question,
        effects: &[Effect],
        answer_at: impl Fn(Vec<Effect>) -> Result<Answer>,
    ) -> Result<(Answer, Option<Interpolation>)> {
        let sizes = self
            .draws
            .iter()
            .flat_map(|draw| effects.iter().map(|effect| effect.of(draw).abs()));
        let reach = sizes.fold(0.1, f64::max);
        let mut interpolation = Interpolation::new(8 + (6.0 * reach).min(56.0) as usize, reach);
        while interpolation.effects.len() < effects.len().min(MOST_NODES) {
            let at_node = |&fixed| Effect {
                fixed,
                slots: Vec::new(),
            };
            let answer = answer_at(interpolation.effects.iter().map(at_node).collect())?;
            match interpolation.error(&answer, question) {
                ..=1.0 => return Ok((answer, Some(interpolation))),
                f64::INFINITY => break,
                _ => interpolation = Interpolation::new(2 * interpolation.nodes, reach),
            }
        }
        Ok((answer_at(effects.to_vec())?, None))
    }

    /// The hazard's cluster term for `column`, after those that it is nested in. Empty if the
    /// column acts in any other way as well.
    fn nested_terms(&self, column: &str) -> Vec<&Cluster> {
        let design = self.design;
        let terms = || design.hazard_clusters();
        let named = terms().find(|term| term.name() == column);
        let Some(innermost) = named.or_else(|| {
            terms().find(|term| term.variables.last().is_some_and(|last| last == column))
        }) else {
            return Vec::new();
        };
        let mut elsewhere = design.variables_of(design.cure.iter());
        let features = design.hazard.features.iter();
        elsewhere.extend(features.flat_map(|feature| feature.variables().cloned()));
        elsewhere.extend(design.shapes.by.clone());
        let has_slopes = terms().any(|term| {
            innermost.variables.starts_with(&term.variables) && !term.slopes.is_empty()
        });
        if has_slopes || elsewhere.iter().any(|name| name == column) {
            return Vec::new();
        }
        let mut nested: Vec<&Cluster> = terms()
            .filter(|term| innermost.variables.starts_with(&term.variables))
            .collect();
        nested.sort_by_key(|term| term.variables.len());
        nested
    }
}
