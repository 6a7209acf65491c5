//! What a model knows about its own modes, for the sampler's search.

use std::collections::BTreeSet;
use std::sync::Arc;

use survival::hazard::{Family, Parametric};

use super::lexis::LexisTable;
use super::patients::Batch;
use super::{Fixed, SurvivalModel};
use crate::design::Linear;

/// The rows of a subsample. They find the same modes as a registry's millions.
const SUBSAMPLE_ROWS: usize = 5000;
/// A cohort is subsampled only if that saves this factor.
const SMALLEST_SAVING: usize = 4;
/// A batch keeps at least so many rows, so that a rare kind of outcome is not left to a few.
const FEWEST_OF_A_KIND: usize = 200;
/// A batch costs as much as so many more rows.
const BATCH_COST: usize = 80;
/// Log odds of cure that stand for none cured, and for a few. The first is the model without cure,
/// from which no gradient leads back; the second climbs to any maximum close to it.
const FEW_CURED: [f64; 2] = [-30.0, -3.0];
/// The generalised gamma's Q in the log-normal, the Weibull and the inverse Weibull.
const SPECIAL_Q: [f64; 3] = [0.0, 1.0, -1.0];

impl SurvivalModel {
    /// The rows of the likelihood, once identical ones are merged.
    pub(crate) fn rows(&self) -> usize {
        self.batches.iter().map(|batch| batch.rows.len()).sum()
    }

    /// The number of plain rows whose gradient costs as much. Each piece of follow-up costs a row more
    /// for every column whose effect changes.
    pub(crate) fn cost(&self) -> usize {
        let design = self.design();
        let varying = (design.hazard.features.iter()).filter(|feature| !feature.varying.is_empty());
        let columns = varying.count().saturating_sub(1);
        let of_batch = |batch: &Batch| {
            let pieces = design
                .family
                .piece(self.fixed.follow_up.exit[batch.rows[0] as usize]);
            (batch.rows.len() + BATCH_COST) * (40 + pieces * columns) / 40
        };
        let tabled = self.table.iter().map(|table| table.cost());
        self.batches.iter().map(of_batch).chain(tabled).sum()
    }

    /// The prior and the external evidence, with a [table](LexisTable) for the patients where there can be one.
    pub(crate) fn coarsened(&self) -> Self {
        let Fixed {
            design,
            data,
            follow_up,
            ..
        } = &*self.fixed;
        Self {
            table: LexisTable::new(design, data, follow_up, &self.batches).map(Arc::new),
            ..self.of_batches(Vec::new())
        }
    }

    /// Whether it has a table that informs every coefficient.
    pub(crate) fn is_wholly_tabled(&self) -> bool {
        self.table.is_some() && self.design().gaps.is_empty()
    }

    /// The same model of every so many rows, weighted to stand for all, if the cohort is large.
    pub(crate) fn subsampled(&self) -> Option<Self> {
        let stride = self.rows() / SUBSAMPLE_ROWS;
        let thin = |batch: &Batch| {
            let stride = stride.min(batch.rows.len() / FEWEST_OF_A_KIND).max(1);
            Batch {
                rows: batch.rows.iter().step_by(stride).copied().collect(),
                weights: (batch.weights.chunks(stride))
                    .map(|weights| weights.iter().sum())
                    .collect(),
            }
        };
        (stride >= SMALLEST_SAVING)
            .then(|| self.of_batches(self.batches.iter().map(thin).collect()))
    }

    /// The pairs of levels that some patient has, in two groups of random or spatial effects.
    pub(crate) fn meetings(&self, first: usize, second: usize) -> Option<Vec<(usize, usize)>> {
        let codes = |group: usize| {
            let slot = self.fixed.unknowns.groups[group].slots[0];
            let term = (self.design().clusters.iter()).position(|term| {
                term.first_slot == slot || term.slopes.iter().any(|slope| slope.first_slot == slot)
            })?;
            self.fixed.data.clusters[term].as_ref()
        };
        let (first, second) = (codes(first)?, codes(second)?);
        let key = |row: usize| u64::from(first[row]) << 32 | u64::from(second[row]);
        let (rows, _) = linalg::rows::classes(first.len(), first.len(), key)?;
        let pairs = rows
            .iter()
            .map(|&row| (first[row] as usize, second[row] as usize));
        Some(BTreeSet::from_iter(pairs).into_iter().collect())
    }

    /// Whether the model lacks every part that is known to give a likelihood peaks to which no
    /// [nested model](Self::nested_models) leads.
    pub(crate) fn has_single_peak(&self) -> bool {
        let design = self.design();
        design.cure.is_none() && design.sources.is_empty()
    }

    /// Simpler models within this one, each as the sampler's coordinates and their fixed values.
    pub(crate) fn nested_models(&self) -> Vec<Vec<(usize, f64)>> {
        let held = |slots: &[usize], value: f64| -> Vec<(usize, f64)> {
            let coordinate = |&slot: &usize| self.fixed.unknowns.free_coordinate(slot);
            (slots.iter().filter_map(coordinate))
                .map(|coordinate| (coordinate, value))
                .collect()
        };
        let design = self.design();
        let mut models = Vec::from(SPECIAL_Q.map(|q| held(&self.q_slots(), q)));
        if let Some(cure) = &design.cure {
            let intercept = Vec::from_iter(cure.features[0].constant);
            let one_fraction = held(&effect_slots(cure), 0.0);
            for log_odds in FEW_CURED {
                models.push([held(&intercept, log_odds), one_fraction.clone()].concat());
            }
            // An effect may act through the share cured or through the hazard of the rest.
            if !one_fraction.is_empty() {
                models.extend([one_fraction, held(&effect_slots(&design.hazard), 0.0)]);
            }
        }
        models.retain(|held| !held.is_empty());
        models
    }

    /// The sampler's coordinates of the correlated slopes' loadings.
    pub(crate) fn loadings(&self) -> Vec<usize> {
        let slopes = (self.design().clusters.iter()).flat_map(|cluster| &cluster.slopes);
        (slopes.flat_map(|slope| &slope.loadings))
            .filter_map(|&slot| self.fixed.unknowns.free_coordinate(slot))
            .collect()
    }

    /// The slots of the generalised gamma's Q.
    fn q_slots(&self) -> Vec<usize> {
        let design = self.design();
        match (&design.family, design.shapes.slots.last()) {
            (Family::Parametric(Parametric::GeneralisedGamma), Some(q)) => q.clone().collect(),
            _ => Vec::new(),
        }
    }

    /// The reported parameters, from the values of the model's own.
    pub(crate) fn reported(&self, values: &[f64]) -> Vec<f64> {
        let (design, slots) = (self.design(), self.fixed.unknowns.slots_of(values));
        (0..design.reported.len())
            .map(|index| design.parameter(index, &slots))
            .collect()
    }
}

/// The slots of a predictor's constant effects, without its intercept.
fn effect_slots(linear: &Linear) -> Vec<usize> {
    let effects = (linear.features.iter())
        .filter(|feature| feature.variables().next().is_some())
        .filter_map(|feature| Some(feature.constant?..feature.constant? + feature.cells()));
    effects.flatten().collect()
}
