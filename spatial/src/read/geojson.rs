//! GeoJSON feature collections of polygons.

use std::collections::{HashMap, HashSet};

use geojson::feature::Id;
use geojson::{Feature, FeatureCollection, GeometryValue, Position};
use serde_json::Value;

use feedback::{quote, quote_list};

use crate::error::{Result, invalid};
use crate::map::{Area, Map, Point};

pub(super) fn parse(text: &str, id: Option<&str>) -> Result<Map> {
    let collection: FeatureCollection = serde_json::from_str(text).map_err(|error| {
        let reason: String = error.to_string().chars().take(200).collect();
        invalid(
            format!("not valid GeoJSON ({reason})"),
            "export the areas as a FeatureCollection of polygons",
        )
    })?;
    let features = &collection.features;
    if features.is_empty() {
        return Map::new(Vec::new());
    }
    let id = id.map_or_else(|| only_identifier(features), Ok)?;

    // Features that share an id are parts of one area.
    let mut areas: Vec<Area> = Vec::new();
    let mut index = HashMap::new();
    for (number, feature) in (1..).zip(features) {
        let label = label(feature, id).ok_or_else(|| {
            let problem = format!(
                "feature {number} has no text or whole number under {}",
                quote(id)
            );
            invalid(
                problem,
                format!("set `id` to one of {}", quote_list(property_names(feature))),
            )
        })?;
        let mut rings = Vec::new();
        if let Some(geometry) = &feature.geometry {
            collect_rings(&geometry.value, &mut rings);
        }
        if rings.is_empty() {
            let problem = format!("feature {number}, {}, has no polygon", quote(&label));
            return Err(invalid(
                problem,
                "give every area a Polygon or MultiPolygon",
            ));
        }
        let area = *index.entry(label.clone()).or_insert_with(|| {
            areas.push(Area {
                label,
                rings: Vec::new(),
            });
            areas.len() - 1
        });
        areas[area].rings.append(&mut rings);
    }
    Map::new(areas)
}

/// A feature's own id counts as a property named `id`, unless there is one.
fn label(feature: &Feature, name: &str) -> Option<String> {
    let whole = |number: &serde_json::Number| match number.as_i64() {
        Some(integer) => Some(integer.to_string()),
        None => number
            .as_f64()
            .filter(|value| value.fract() == 0.0)
            .map(|value| value.to_string()),
    };
    match (
        feature.property(name),
        feature.id.as_ref().filter(|_| name == "id"),
    ) {
        (Some(Value::String(text)), _) | (None, Some(Id::String(text))) => {
            Some(text.trim().to_owned())
        }
        (Some(Value::Number(number)), _) | (None, Some(Id::Number(number))) => whole(number),
        _ => None,
    }
}

fn property_names(feature: &Feature) -> Vec<&str> {
    let mut names: Vec<&str> = feature
        .properties_iter()
        .map(|(name, _)| name.as_str())
        .collect();
    if feature.id.is_some() && !names.contains(&"id") {
        names.push("id");
    }
    names
}

/// The one property that tells all features apart. Copies of it under other names do not count.
fn only_identifier(features: &[Feature]) -> Result<&str> {
    let names = property_names(&features[0]);
    let mut columns = HashSet::new();
    let identifies = |name: &&str| {
        let labels: Option<Vec<String>> = features
            .iter()
            .map(|feature| label(feature, name))
            .collect();
        labels.is_some_and(|labels| {
            labels.iter().collect::<HashSet<_>>().len() == labels.len() && columns.insert(labels)
        })
    };
    let candidates: Vec<&str> = names.iter().copied().filter(identifies).collect();
    let remedy = "set `id` to the property that holds the data's area ids";
    match candidates[..] {
        [only] => Ok(only),
        [] => Err(invalid(
            format!(
                "no property tells all areas apart, among [{}]",
                quote_list(&names)
            ),
            remedy,
        )),
        _ => Err(invalid(
            format!("each of {} could name the areas", quote_list(&candidates)),
            remedy,
        )),
    }
}

fn collect_rings(geometry: &GeometryValue, rings: &mut Vec<Vec<Point>>) {
    let point = |position: &Position| {
        [0, 1].map(|axis| position.as_slice().get(axis).copied().unwrap_or(f64::NAN))
    };
    let ring = |positions: &Vec<Position>| positions.iter().map(point).collect::<Vec<Point>>();
    match geometry {
        GeometryValue::Polygon { coordinates } => rings.extend(coordinates.iter().map(ring)),
        GeometryValue::MultiPolygon { coordinates } => {
            rings.extend(coordinates.iter().flatten().map(ring))
        }
        GeometryValue::GeometryCollection { geometries } => {
            geometries
                .iter()
                .for_each(|part| collect_rings(&part.value, rings));
        }
        _ => {}
    }
}
