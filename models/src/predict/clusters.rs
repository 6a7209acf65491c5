//! Case-mix standardisation: a quantity if everyone belonged to each cluster in turn.

use std::f64::consts::PI;

use feedback::{option, text};
use survival::quadrature::Lagrange;
use survival::spline::dot;

use super::{Estimate, Fitted, Prediction, Query, Setting, Subjects, Sweep};
use crate::design::Cluster;
use crate::error::{Result, listed, refuse};

impl Fitted<'_> {
    /// The query's quantity with everyone given each level of `column` in turn. The level comes
    /// first among each estimate's labels.
    pub fn at_each_level(
        self,
        subjects: Subjects,
        query: &Query,
        column: &str,
    ) -> Result<Prediction> {
        let nested = self.nested_terms(column);
        let levels = match (nested.last(), self.design.levels(column)) {
            (Some(cluster), _) => &cluster.labels[..],
            (_, Some(levels)) => levels,
            _ => {
                let known = [
                    self.design.cluster_columns(),
                    self.design.levels.keys().cloned().collect(),
                ]
                .concat();
                return Err(refuse(
                    column,
                    "the model has no such factor or cluster",
                    format!("use one of: {}", listed(&known)),
                ));
            }
        };
        if !query.versus.is_empty() {
            return Err(refuse(
                column,
                "levels are compared with each other, not with a second setting",
                text!["leave out ", option("versus")],
            ));
        }
        // For each level, the slots whose sum is its effect.
        let slots: Vec<Vec<usize>> = levels
            .iter()
            .map(|level| {
                nested
                    .iter()
                    .filter_map(|term| slot_within(term, level))
                    .collect()
            })
            .collect();
        let effect =
            |level: usize, draw: &[f64]| slots[level].iter().map(|&slot| draw[slot]).sum::<f64>();

        // The quantity is a smooth function of the effect, so a few Chebyshev nodes give it for any
        // number of clusters.
        let effects = self
            .draws
            .iter()
            .flat_map(|draw| (0..levels.len()).map(move |level| effect(level, draw).abs()));
        let reach = effects.fold(0.1, f64::max);
        let count = 8 + (6.0 * reach).min(56.0) as usize;
        let nodes: Vec<f64> = (0..count)
            .map(|k| reach * (PI * (k as f64 + 0.5) / count as f64).cos())
            .collect();
        let lagrange = Lagrange::new(&nodes);
        let with_level = |level: &String| -> Setting {
            [&query.set[..], &[(column.to_owned(), level.clone())]].concat()
        };
        let (arms, sweep) = match nested.is_empty() {
            true => (levels.iter().map(with_level).collect(), Sweep::default()),
            false => (
                vec![query.set.clone()],
                Sweep {
                    terms: nested.iter().map(|term| term.name()).collect(),
                    effects: nodes,
                },
            ),
        };
        let evaluated = self.evaluate(subjects, query, &[query.quantity], &arms, &sweep)?;

        let mut estimates = vec![Vec::new(); levels.len()];
        for (group, time) in evaluated.cells(query) {
            let at_nodes: Vec<_> = (0..sweep.effects.len())
                .map(|copy| evaluated.draws_of(query.quantity, time, [copy, 0, group]))
                .collect();
            for (level, label) in levels.iter().enumerate() {
                let interpolate = |(at, &draw): (usize, &usize)| {
                    let weights: Vec<f64> = lagrange
                        .weights(effect(level, self.draws.get(draw)))
                        .collect();
                    dot(
                        &weights,
                        &at_nodes.iter().map(|draws| draws[at]).collect::<Vec<_>>(),
                    )
                };
                let draws = match nested.is_empty() {
                    true => evaluated.draws_of(query.quantity, time, [0, level, group]),
                    false => evaluated
                        .draws
                        .iter()
                        .enumerate()
                        .map(interpolate)
                        .collect(),
                };
                let labels =
                    [std::slice::from_ref(label), &evaluated.groups.labels[group]].concat();
                estimates[level].push(Estimate::of(labels, time, draws, self.draws.estimate_first));
            }
        }
        let by = [&[column.to_owned()], &query.by[..]].concat();
        Ok(Prediction::new(by, estimates.concat(), evaluated.notices))
    }

    /// The hazard's cluster term for `column`, after those that it is nested in. Empty if the
    /// column acts in any other way as well.
    fn nested_terms(&self, column: &str) -> Vec<&Cluster> {
        let design = self.design;
        let terms = || {
            design
                .hazard
                .clusters
                .iter()
                .map(|&at| &design.clusters[at])
        };
        let named = terms().find(|term| term.name() == column);
        let Some(own) = named.or_else(|| {
            terms().find(|term| term.variables.last().is_some_and(|last| last == column))
        }) else {
            return Vec::new();
        };
        let mut elsewhere = design.variables_of(design.cure.iter());
        elsewhere.extend(
            design
                .hazard
                .features
                .iter()
                .flat_map(|feature| feature.variables().cloned())
                .chain(design.shapes.by.clone()),
        );
        if elsewhere.iter().any(|name| name == column) {
            return Vec::new();
        }
        let mut nested: Vec<&Cluster> = terms()
            .filter(|term| own.variables.starts_with(&term.variables))
            .collect();
        nested.sort_by_key(|term| term.variables.len());
        nested
    }
}

/// The slot of the cluster of `term` that holds, or is, the one with this label.
fn slot_within(term: &Cluster, label: &str) -> Option<usize> {
    let holds = |own: &String| {
        label
            .strip_prefix(own)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
    };
    let candidates = term.labels.iter().enumerate().filter(|(_, own)| holds(own));
    candidates
        .max_by_key(|(_, own)| own.len())
        .map(|(at, _)| term.first_slot + at)
}
