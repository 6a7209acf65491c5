//! Random slopes, and clusters' trends over follow-up.

use super::builder::Builder;
use crate::design::tensors::correlation::Correlation;
use crate::design::{Cluster, Factor, Feature, Reported, Slope, Variation};
use crate::error::{Result, refuse};
use crate::formula::{Formula, Grouping};
use crate::spec::Distribution;

const MOST_SLOPES: usize = 8;
/// The scale of the default prior on how much a slope differs, for a covariate's standard deviation.
const SLOPE_SIZE: f64 = 0.5;

/// To two significant digits, so that a prior reads well.
fn rounded(size: f64) -> f64 {
    format!("{size:.1e}").parse().unwrap_or(size)
}

impl Builder<'_> {
    /// A feature of one cell for each slope, in its column's own units, with its name and its standardised unit.
    fn slope_features(
        &mut self,
        formula: &Formula,
        grouping: &Grouping,
    ) -> Result<Vec<(String, Feature, f64)>> {
        let mut slopes = Vec::new();
        for term in &grouping.slopes {
            let mut feature = self.features(formula, term)?.remove(0);
            let mut unit = 1.0;
            for numeric in &mut feature.numeric {
                let weight = std::mem::replace(&mut numeric.terms[0].1, 1.0);
                numeric.constant /= weight;
                unit *= weight;
            }
            let mut cells = vec![(term.name(), Vec::new())];
            for Factor { variable, levels } in &feature.factors {
                let of_level = |(name, factors): &(String, Vec<Factor>), level: u32| {
                    let factor = Factor {
                        variable: variable.clone(),
                        levels: level..level + 1,
                    };
                    let label = &self.design.levels[variable][level as usize];
                    (
                        format!("{name}[{label}]"),
                        [&factors[..], &[factor]].concat(),
                    )
                };
                cells = (cells.iter())
                    .flat_map(|cell| levels.clone().map(move |level| of_level(cell, level)))
                    .take(MOST_SLOPES + 1)
                    .collect();
            }
            slopes.extend(cells.into_iter().map(|(name, factors)| {
                (
                    name,
                    Feature {
                        factors,
                        ..feature.clone()
                    },
                    unit,
                )
            }));
        }
        if slopes.len() > MOST_SLOPES {
            return Err(refuse(
                grouping,
                format!("it has more than the limit of {MOST_SLOPES} slopes"),
                "use fewer, or group some levels",
            ));
        }
        Ok(slopes)
    }

    pub(crate) fn add_slopes(
        &mut self,
        cluster: &mut Cluster,
        formula: &Formula,
        grouping: &Grouping,
        name: &str,
    ) -> Result<()> {
        let mut earlier = vec![(name.to_owned(), 1.0)];
        for (slope, feature, unit) in self.slope_features(formula, grouping)? {
            let slope = format!("{slope}|{name}");
            let sd_name = if grouping.is_correlated {
                format!("sd(own {slope})")
            } else {
                format!("sd({slope})")
            };
            let size = rounded(SLOPE_SIZE * unit);
            let [first_slot, sd_slot] = self.add_effects(
                &slope,
                sd_name,
                &cluster.labels,
                Variation::Independent,
                size,
            )?;
            let mut loadings = Vec::new();
            // A loading's prior gives the shared part of a slope about the size of its own.
            for (other, other_size) in earlier.iter().filter(|_| grouping.is_correlated) {
                let name = format!("loading({slope}, {other})");
                let prior = Distribution::Normal(0.0, rounded(SLOPE_SIZE * unit / other_size));
                self.note_prior(name.clone(), prior.to_string());
                loadings.push(self.unknowns.add_free(name.clone(), prior, 0.0));
                self.design
                    .reported
                    .push(Reported::of_slot(name, loadings[loadings.len() - 1]));
            }
            cluster.slopes.push(Slope {
                feature,
                function: None,
                first_slot,
                sd_slot,
                loadings,
            });
            earlier.push((slope, SLOPE_SIZE * unit));
        }
        if grouping.is_correlated && !cluster.slopes.is_empty() {
            let mut derived = Vec::new();
            for (row, column) in
                (1..earlier.len()).flat_map(|row| (0..=row).rev().map(move |column| (row, column)))
            {
                let name = match row == column {
                    true => format!("sd({})", earlier[row].0),
                    false => format!("cor({}, {})", earlier[row].0, earlier[column].0),
                };
                derived.push(([row, column], self.unknowns.allocate(1).start));
                self.design
                    .reported
                    .push(Reported::of_slot(name, derived[derived.len() - 1].1));
            }
            self.unknowns.correlations.push(Correlation {
                cluster: cluster.clone(),
                derived,
            });
        }
        Ok(())
    }

    pub(crate) fn add_trends(
        &mut self,
        cluster: &mut Cluster,
        name: &str,
        variation: Variation,
    ) -> Result<()> {
        let name = format!("tv({name})");
        let [first_slot, sd_slot] = self.add_effects(
            &name,
            format!("sd({name})"),
            &cluster.labels,
            variation,
            SLOPE_SIZE,
        )?;
        let (feature, function) = (Feature::default(), Some(self.add_trend()));
        cluster.slopes.push(Slope {
            feature,
            function,
            first_slot,
            sd_slot,
            loadings: Vec::new(),
        });
        Ok(())
    }
}
