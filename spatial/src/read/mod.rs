//! Reading graphs and maps, whose format is told from their content.

mod boundary;
mod edge_list;
mod geojson;
mod neighbour_list;
mod winbugs;

use std::io::Read;
use std::path::Path;

use crate::error::{Result, invalid, too_many};
use crate::graph::Graph;
use crate::map::{Contiguity, Map};

const MAX_BYTES: usize = 512 << 20;

/// How to turn polygons into a graph. Files that list neighbours need none of it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ReadOptions {
    /// The GeoJSON property that names an area. It may be left out when only one property tells all areas apart.
    pub id: Option<String>,
    /// What makes two polygons neighbours.
    pub contiguity: Contiguity,
}

impl Graph {
    /// Reads an edge list, an INLA or BayesX graph, a GeoDa `.gal` file, WinBUGS `adj` and `num`
    /// vectors, or polygons as GeoJSON or a BayesX boundary file.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        read_file(path.as_ref(), |text| Self::parse(text, options))
    }

    /// As [`Graph::read`], from text.
    pub fn parse(text: &str, options: &ReadOptions) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        if let Some(map) = Map::parse(text, options)? {
            map.graph(options.contiguity)
        } else if winbugs::recognises(text) {
            winbugs::parse(text)
        } else if neighbour_list::recognises(text) {
            neighbour_list::parse(text)
        } else {
            edge_list::parse(text)
        }
    }
}

impl Map {
    /// Reads polygons from GeoJSON or a BayesX boundary file. Any other text, such as a graph
    /// without outlines, gives `None`.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Option<Self>> {
        read_file(path.as_ref(), |text| Self::parse(text, options))
    }

    /// As [`Map::read`], from text.
    pub fn parse(text: &str, options: &ReadOptions) -> Result<Option<Self>> {
        let text = text.trim_start_matches('\u{feff}');
        if text.trim_start().starts_with('{') {
            geojson::parse(text, options.id.as_deref()).map(Some)
        } else if boundary::recognises(text) {
            boundary::parse(text).map(Some)
        } else {
            Ok(None)
        }
    }
}

fn read_file<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let read = || {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| invalid(format!("cannot read the map: {cause}"), ""))?;
        if bytes.len() > MAX_BYTES {
            return Err(too_many("bytes", MAX_BYTES));
        }
        let text = tables::decode(&bytes);
        if text.contains('\0') {
            let remedy = "convert a shapefile or GeoPackage to GeoJSON, and unpack an archive";
            return Err(invalid("this is not a text file", remedy));
        }
        parse(&text)
    };
    read().map_err(|error| {
        let comma = if error.place.is_empty() { "" } else { ", " };
        let line = error.place.clone();
        error.at(feedback::text![path.display(), comma, line])
    })
}

/// The trimmed lines that are neither blank nor comments, with their numbers.
fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}
