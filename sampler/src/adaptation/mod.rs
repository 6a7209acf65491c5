//! Local coordinates for a posterior that no one linear map makes normal.
//!
//! A mixture of normals is fitted to earlier draws. Its components, the *regions*, split the density
//! `π` into parts `π·rₖ`, where the responsibilities `rₖ` sum to one everywhere. A chain moves over
//! pairs of a point and a region. Each part is nearly normal in its own region's coordinates, and
//! the points follow `π` however poor the mixture is.

mod fit;
mod low_rank;
mod metric;
mod mixture;

use crate::constants::{FIRST_STEP, FREEDOM, MAX_TREE_DEPTH};
use crate::geometry::Refinement;
use linalg::{add_scaled, log_sum_exp};
use serde::{Deserialize, Serialize};

pub(crate) use fit::{Mode, irregular_coordinates, laplace_regions};
pub(crate) use metric::Metric;

/// A metric, with the step size and the limits of trajectories under it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tuning {
    pub(crate) metric: Metric,
    pub(crate) step_size: f64,
    /// The limit on tree depth.
    pub(crate) depth: u32,
    /// Whether trajectories go on through the outside of the support, and do not end at its edge.
    #[serde(default)]
    pub(crate) passes_edges: bool,
}

impl Tuning {
    pub(crate) fn untuned(metric: Metric) -> Self {
        Self {
            metric,
            step_size: FIRST_STEP,
            depth: MAX_TREE_DEPTH,
            passes_edges: false,
        }
    }
}

/// One component of the mixture.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Region {
    #[serde(rename = "chart")]
    pub(crate) tuning: Tuning,
    /// The logarithm of its share of the mass.
    pub(crate) log_weight: f64,
    /// The log-determinant of the metric's map, less that of the whole posterior's.
    pub(crate) log_volume: f64,
    /// The logarithm of its weight over its volume in the dense coordinates.
    log_height: f64,
}

/// All that warm-up learns: a tuning for the whole posterior, and its regions if it needs any.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Adaptation {
    #[serde(flatten)]
    pub(crate) whole: Tuning,
    #[serde(default)]
    pub(crate) regions: Vec<Region>,
    /// That of the normals which the metrics describe.
    #[serde(default)]
    pub(crate) refinement: Refinement,
}

impl Adaptation {
    /// The change of variables alone.
    pub(crate) fn identity(dimension: usize) -> Self {
        Self {
            whole: Tuning::untuned(Metric::identity(dimension)),
            regions: Vec::new(),
            refinement: Refinement::default(),
        }
    }

    pub(crate) fn has_dimension(&self, dimension: usize) -> bool {
        self.tunings()
            .all(|tuning| tuning.metric.has_dimension(dimension))
            && self
                .refinement
                .tails
                .iter()
                .all(|tails| tails.coordinate < dimension)
    }

    /// The whole posterior's metric, then the regions'.
    pub(crate) fn tunings(&self) -> impl Iterator<Item = &Tuning> {
        std::iter::once(&self.whole).chain(self.regions.iter().map(|region| &region.tuning))
    }

    pub(crate) fn tuning(&self, region: Option<usize>) -> &Tuning {
        region.map_or(&self.whole, |region| &self.regions[region].tuning)
    }

    pub(crate) fn tuning_mut(&mut self, region: Option<usize>) -> &mut Tuning {
        match region {
            Some(region) => &mut self.regions[region].tuning,
            None => &mut self.whole,
        }
    }
}

/// The regions' responsibilities at one point, and the buffers for their gradients.
#[derive(Default)]
pub(crate) struct Responsibilities {
    /// `ln rₖ`.
    pub(crate) logs: Vec<f64>,
    /// The gradient of each region's log-density, in the dense coordinates.
    slopes: Vec<Vec<f64>>,
    scratch: Vec<f64>,
}

impl Responsibilities {
    /// Sets them to those at `normals`.
    pub(crate) fn measure(&mut self, regions: &[Region], normals: &[f64]) {
        self.logs.clear();
        self.slopes.resize_with(regions.len(), Vec::new);
        for (region, slope) in regions.iter().zip(&mut self.slopes) {
            let metric = &region.tuning.metric;
            let square = metric.squared_distance(normals, slope, &mut self.scratch);
            let power = FREEDOM + slope.len() as f64;
            self.logs
                .push(region.log_height - 0.5 * power * (square / FREEDOM).ln_1p());
            let factor = -power / (FREEDOM + square);
            slope.iter_mut().for_each(|value| *value *= factor);
        }
        let total = log_sum_exp(&self.logs);
        self.logs.iter_mut().for_each(|log| *log -= total);
    }

    /// Adds `∇ ln rₖ = Σⱼ (δⱼₖ − rⱼ) ∇ ln qⱼ`, at the point last measured, to `gradient`.
    pub(crate) fn add_gradient(
        &mut self,
        regions: &[Region],
        current: usize,
        gradient: &mut [f64],
    ) {
        self.scratch.clone_from(&self.slopes[current]);
        for (log, slope) in self.logs.iter().zip(&self.slopes) {
            add_scaled(&mut self.scratch, -log.exp(), slope);
        }
        let coordinates = regions[current].tuning.metric.dense_coordinates();
        for (coordinate, value) in coordinates.zip(&self.scratch) {
            gradient[coordinate] += value;
        }
    }

    /// The region most responsible for the point last measured.
    pub(crate) fn likeliest(&self) -> usize {
        (0..self.logs.len())
            .max_by(|&a, &b| self.logs[a].total_cmp(&self.logs[b]))
            .unwrap_or(0)
    }
}
