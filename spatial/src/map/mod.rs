//! The outlines of areas.

mod contiguity;

pub use contiguity::Contiguity;

use feedback::quote;

use crate::error::{Result, invalid};
use crate::graph::Graph;

/// Longitude and latitude, or easting and northing.
pub type Point = [f64; 2];

/// One area's outline.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Area {
    /// The area's id.
    pub label: String,
    /// The outer rings and holes of all its parts. A point inside an odd number of them is in the area.
    pub rings: Vec<Vec<Point>>,
}

/// Labelled polygons, for drawing or for finding neighbours.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    areas: Vec<Area>,
}

impl Map {
    pub(crate) fn new(areas: Vec<Area>) -> Result<Self> {
        const MAX_COORDINATE: f64 = 1e12;
        let usable = |point: &Point| {
            point
                .iter()
                .all(|coordinate| coordinate.abs() < MAX_COORDINATE)
        };
        if let Some(area) = areas
            .iter()
            .find(|area| !area.rings.iter().flatten().all(usable))
        {
            let problem = format!(
                "area {} has a missing or absurd coordinate",
                quote(&area.label)
            );
            return Err(invalid(problem, "give two finite numbers per point"));
        }
        Ok(Self { areas })
    }

    /// The areas, in the file's order.
    pub fn areas(&self) -> &[Area] {
        &self.areas
    }

    /// The graph of areas that touch, in the same order.
    pub fn graph(&self, contiguity: Contiguity) -> Result<Graph> {
        let labels = self.areas.iter().map(|area| area.label.clone());
        Graph::from_edges(labels, contiguity::neighbours(&self.areas, contiguity)?)
    }
}
