//! Checks that a design read from a file is whole, so that damage is an error and not a panic.

use super::{Basis, Design, Feature};

impl Design {
    /// Whether every slot, level and term that the design refers to exists.
    pub fn is_consistent(&self) -> bool {
        let fits = |first: usize, count: usize| {
            first
                .checked_add(count)
                .is_some_and(|end| end <= self.slots)
        };
        let level_count = |name: &String| self.levels.get(name).map(Vec::len);
        let feature_fits = |feature: &Feature| {
            let mut bases = feature.numeric.iter().flat_map(|numeric| &numeric.terms);
            feature
                .constant
                .iter()
                .chain(&feature.varying)
                .all(|&first| fits(first, feature.cells()))
                && feature.first_function.saturating_add(feature.varying.len())
                    <= self.time_basis.len()
                && feature.factors.iter().all(|factor| {
                    !factor.levels.is_empty()
                        && level_count(&factor.variable) >= Some(factor.levels.end as usize)
                })
                && bases.all(|(basis, _)| match basis {
                    Basis::Natural { number, spline } => *number < spline.size(),
                    _ => true,
                })
        };
        let fixed = Vec::from_iter(
            self.predictors()
                .flat_map(|linear| &linear.features)
                .flat_map(Feature::variables),
        );
        let basis_size = self.family.basis(1.0).len();
        let shape_levels = self.shapes.by.as_ref().map_or(Some(1), level_count);
        let mut reported = self
            .reported
            .iter()
            .flat_map(|r| r.weights.iter().chain(&r.exponential_weights));
        self.predictors().all(|linear| {
            linear.features.iter().all(feature_fits)
                && linear.clusters.iter().all(|&at| at < self.clusters.len())
        }) && self
            .time_basis
            .iter()
            .all(|function| function.weights.len() == basis_size)
            && self.family.is_valid()
            && 0.0 < self.typical_time
            && self.typical_time <= self.last_time
            && self.shapes.slots.len() == self.family.shapes().len()
            && self
                .shapes
                .slots
                .iter()
                .all(|slots| Some(slots.len()) == shape_levels && slots.end <= self.slots)
            && self
                .gaps
                .iter()
                .all(|gap| level_count(&gap.variable) == Some(gap.log_odds.len() + 1))
            && self.clusters.iter().all(|c| {
                !c.labels.is_empty()
                    && fits(c.first_slot, c.labels.len())
                    && fits(c.sd_slot, 1)
                    && c.slopes.iter().enumerate().all(|(earlier, slope)| {
                        feature_fits(&slope.feature)
                            && slope.feature.variables().all(|name| fixed.contains(&name))
                            && slope
                                .function
                                .is_none_or(|function| function < self.time_basis.len())
                            && fits(slope.first_slot, c.labels.len())
                            && slope.loadings.len() <= earlier + 1
                            && slope
                                .loadings
                                .iter()
                                .chain([&slope.sd_slot])
                                .all(|&slot| fits(slot, 1))
                    })
            })
            && reported.all(|&(slot, _)| fits(slot, 1))
    }
}
