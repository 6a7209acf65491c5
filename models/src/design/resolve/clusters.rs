//! Resolves random and spatial terms.

use std::path::Path;

use feedback::{Code, Diagnostic, option_set, text};
use spatial::{Field, Graph};
use xxhash_rust::xxh3::xxh3_64;

use super::builder::{Builder, Role};
use super::priors::Class;
use crate::design::tensors::encode;
use crate::design::{Cluster, Reported, Variation};
use crate::error::{Result, refuse};
use crate::formula::{FieldKind, Formula, Grouping, MapOptions};
use crate::spec::{Distribution, read_options};

/// The most levels of one random or spatial term.
const MAX_CLUSTERS: usize = 30_000;

impl Builder<'_> {
    /// Adds the term to the design, and returns its index there.
    pub(crate) fn cluster(
        &mut self,
        formula: &Formula,
        grouping: &Grouping,
        role: &Role,
    ) -> Result<usize> {
        let fault = |problem: String, remedy: &str| Err(refuse(&role.key, problem, remedy));
        if !self.bayesian {
            return Err(refuse(
                &role.key,
                format!("maximum likelihood cannot fit the random effect {grouping}"),
                text![
                    "use ",
                    option_set("method", "laplace"),
                    ", which is about as fast, or the default, nuts"
                ],
            ));
        }
        if let Some(name) = grouping
            .variables
            .iter()
            .find(|name| self.spec.missing.contains_key(*name))
        {
            return fault(
                format!("`{name}` has modelled gaps, so it cannot group a random effect"),
                "use it as a factor",
            );
        }
        let column = grouping.variables.join(":");
        let name = format!("{}{column}", role.prefix);
        if self
            .design
            .reported
            .iter()
            .any(|known| known.name.starts_with(&format!("{name}[")))
        {
            return fault(
                format!("`{column}` is both a factor and the group of {grouping}"),
                "keep one of the two",
            );
        }
        let (mut labels, _) = encode::combined_levels(&self.cohort.frame, &grouping.variables)?;
        let (field, map) = grouping
            .map
            .as_ref()
            .map(|map| self.field(&column, map, &mut labels))
            .transpose()?
            .unzip();
        let variation = field.unwrap_or(Variation::Independent);
        if !(2..=MAX_CLUSTERS).contains(&labels.len()) {
            return fault(
                format!(
                    "{grouping} has {} levels, and needs from 2 to {MAX_CLUSTERS}",
                    labels.len()
                ),
                "check that the column names clusters, not patients",
            );
        }

        let [first_slot, sd_slot] = self.add_effects(
            &name,
            format!("sd({name})"),
            &labels,
            variation.clone(),
            1.0,
        )?;
        let mut cluster = Cluster {
            variables: grouping.variables.clone(),
            labels,
            first_slot,
            sd_slot,
            map,
            slopes: Vec::new(),
        };
        self.add_slopes(&mut cluster, formula, grouping, &name)?;
        if grouping.varying {
            self.add_trends(&mut cluster, &name, variation)?;
        }
        self.design.clusters.push(cluster);
        Ok(self.design.clusters.len() - 1)
    }

    /// Adds an effect for each label, whose standard deviation is about `size` at most. Returns the slots
    /// of the first and of that deviation.
    pub(crate) fn add_effects(
        &mut self,
        name: &str,
        sd_name: String,
        labels: &[String],
        variation: Variation,
        size: f64,
    ) -> Result<[usize; 2]> {
        let mut scales = vec![self.scale(sd_name, Class::Sd, Distribution::Normal(0.0, size))?];
        let rho_prior = match variation {
            Variation::Spatial(FieldKind::Bym2, _) => Some(Distribution::Beta(0.5, 0.5)),
            Variation::Spatial(FieldKind::Leroux, _) => Some(Distribution::Beta(1.0, 1.0)),
            _ => None,
        };
        if let Some(prior) = rho_prior {
            scales.push(self.scale(format!("rho({name})"), Class::Rho, prior)?);
        }
        let slots = self.unknowns.allocate(labels.len());
        let named_scales = scales.iter().map(|scale| (scale.name.clone(), scale.slot));
        let effects = labels
            .iter()
            .map(|label| format!("{name}[{label}]"))
            .zip(slots.clone());
        self.design.reported.extend(
            named_scales
                .chain(effects)
                .map(|(name, slot)| Reported::of_slot(name, slot)),
        );
        let places = [slots.start, scales[0].slot];
        self.add_group(name.into(), slots.collect(), variation, scales);
        Ok(places)
    }

    /// Reads the map, and replaces the data's `labels` by those of all its areas. Also returns what
    /// tells this map from another.
    fn field(
        &mut self,
        column: &str,
        map: &MapOptions,
        labels: &mut Vec<String>,
    ) -> Result<(Variation, String)> {
        let graph = match self.memory.graphs.get(column) {
            Some(graph) => Graph::clone(graph),
            None => Graph::read(Path::new(&map.graph), &read_options(map))?,
        };
        let graph = graph.aligned_with(labels);
        let mut areas = graph.labels().to_vec();
        // The data's spelling wins, since predictions will be asked for in it.
        for (label, area) in labels.iter().zip(graph.locate(labels)?) {
            areas[area].clone_from(label);
        }
        let typed = |notice| Diagnostic::notice(Code::MapReading, notice);
        let mut notices: Vec<_> = graph.notices().into_iter().map(typed).collect();
        notices.retain(|notice| !self.notices.contains(notice));
        self.notices.extend(notices);
        *labels = areas;
        let field = match map.field {
            FieldKind::Icar => Field::icar(&graph)?,
            FieldKind::Bym2 => Field::bym2(&graph)?,
            FieldKind::Leroux => Field::leroux(&graph)?,
        };
        let edges: Vec<u8> = graph
            .edges()
            .iter()
            .flat_map(|&(a, b)| [a as u32, b as u32])
            .flat_map(u32::to_le_bytes)
            .collect();
        Ok((
            Variation::Spatial(map.field, field),
            format!("{:?} {:016x}", map.field, xxh3_64(&edges)),
        ))
    }
}
