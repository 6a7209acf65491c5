//! BayesX boundary files: for each ring, a line `"id",count` and then that many lines `x,y`.

use std::collections::HashMap;

use feedback::quote;

use super::content_lines;
use crate::error::{Result, on_line};
use crate::map::{Area, Map, Point};

fn heading(line: &str) -> Option<(&str, usize)> {
    let (label, count) = line.strip_prefix('"')?.rsplit_once('"')?;
    Some((
        label,
        count.trim_start().strip_prefix(',')?.trim().parse().ok()?,
    ))
}

fn point(line: &str) -> Option<Point> {
    let (x, y) = line.split_once(',')?;
    Some([x.trim().parse().ok()?, y.trim().parse().ok()?])
}

pub(super) fn recognises(text: &str) -> bool {
    let mut lines = content_lines(text)
        .map(|(_, line)| line)
        .filter(|line| !line.starts_with("is.in"));
    lines.next().and_then(heading).is_some() && lines.next().and_then(point).is_some()
}

pub(super) fn parse(text: &str) -> Result<Map> {
    let fail = |number, problem: String| {
        on_line(
            number,
            problem,
            "a boundary file has a line \"id\",count and then that many lines x,y",
        )
    };
    let mut areas: Vec<Area> = Vec::new();
    let mut index = HashMap::new();
    let mut enclaves = Vec::new();
    let mut lines = content_lines(text).peekable();
    while let Some((number, line)) = lines.next() {
        let (label, count) = heading(line)
            .ok_or_else(|| fail(number, format!("{} does not open a ring", quote(line))))?;
        // An enclave names the area around it, in which it is a hole.
        let host = lines
            .next_if(|(_, line)| line.starts_with("is.in"))
            .and_then(|(_, line)| line.split('"').nth(1));
        let ring = lines.by_ref().take(count).map(|(number, line)| {
            point(line).ok_or_else(|| fail(number, format!("{} is not a point", quote(line))))
        });
        let ring = ring.collect::<Result<Vec<Point>>>()?;
        if ring.len() < count {
            return Err(fail(
                number,
                format!(
                    "area {} has {} of its {count} points",
                    quote(label),
                    ring.len()
                ),
            ));
        }
        enclaves.extend(host.map(|host| (host, ring.clone())));
        let area = *index.entry(label).or_insert_with(|| {
            areas.push(Area {
                label: label.to_owned(),
                rings: Vec::new(),
            });
            areas.len() - 1
        });
        areas[area].rings.push(ring);
    }
    for (host, hole) in enclaves {
        if let Some(&area) = index.get(host) {
            areas[area].rings.push(hole);
        }
    }
    Map::new(areas)
}
