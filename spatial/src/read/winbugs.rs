//! WinBUGS adjacency: `num = c(...)` counts each area's neighbours and `adj = c(...)` lists them from 1.

use feedback::quote;

use super::content_lines;
use crate::error::{MAX_AREAS, MAX_LINKS, Result, invalid, on_line, too_many};
use crate::graph::Graph;

pub(super) fn recognises(text: &str) -> bool {
    vector_start(text, "adj").is_some() || vector_start(text, "num").is_some()
}

/// The offset just past `name = c(` or `name <- c(`.
fn vector_start(text: &str, name: &str) -> Option<usize> {
    text.match_indices(name).find_map(|(start, _)| {
        if text[..start].ends_with(|before: char| before.is_alphanumeric() || "._".contains(before))
        {
            return None;
        }
        let rest = text[start + name.len()..]
            .trim_start_matches(['"', '`'])
            .trim_start();
        let rest = rest.strip_prefix('=').or_else(|| rest.strip_prefix("<-"))?;
        let rest = rest
            .trim_start()
            .strip_prefix('c')?
            .trim_start()
            .strip_prefix('(')?;
        Some(text.len() - rest.len())
    })
}

/// The whole numbers of a vector, each with its line.
fn vector(text: &str, name: &str, limit: usize) -> Result<Vec<(usize, usize)>> {
    let missing = || {
        invalid(
            format!("there is no complete `{name} = c(...)`"),
            "give both `adj` and `num`",
        )
    };
    let start = vector_start(text, name).ok_or_else(missing)?;
    let (body, _) = text[start..].split_once(')').ok_or_else(missing)?;
    let lines_before = text[..start].matches('\n').count();
    let mut values = Vec::new();
    for (number, line) in content_lines(body) {
        let line = line.split('#').next().unwrap_or_default();
        for word in line
            .split(',')
            .map(str::trim)
            .filter(|word| !word.is_empty())
        {
            let value = word.trim_end_matches('L').parse::<f64>().ok();
            let value = value
                .filter(|value| *value >= 0.0 && value.fract() == 0.0)
                .ok_or_else(|| {
                    on_line(
                        lines_before + number,
                        format!("`{name}` holds {}", quote(word)),
                        "give whole numbers between commas",
                    )
                })?;
            if values.len() == limit {
                return Err(too_many(&format!("entries in `{name}`"), limit));
            }
            values.push((lines_before + number, value as usize));
        }
    }
    Ok(values)
}

pub(super) fn parse(text: &str) -> Result<Graph> {
    let counts = vector(text, "num", MAX_AREAS)?;
    let neighbours = vector(text, "adj", MAX_LINKS)?;
    let total = counts
        .iter()
        .fold(0usize, |total, &(_, count)| total.saturating_add(count));
    if total != neighbours.len() {
        let problem = format!(
            "`num` adds up to {total} but `adj` has {} entries",
            neighbours.len()
        );
        return Err(invalid(problem, "export the adjacency again"));
    }
    if let Some(&(line, id)) = neighbours
        .iter()
        .find(|(_, id)| !(1..=counts.len()).contains(id))
    {
        let remedy = format!("number the areas from 1 to {}", counts.len());
        return Err(on_line(
            line,
            format!("`adj` holds {id}, which is not an area"),
            &remedy,
        ));
    }
    let owners = counts
        .iter()
        .enumerate()
        .flat_map(|(area, &(_, count))| std::iter::repeat_n(area, count));
    let links: Vec<_> = owners
        .zip(neighbours.iter().map(|&(_, id)| id - 1))
        .collect();
    Graph::from_links(
        (1..=counts.len()).map(|id| id.to_string()).collect(),
        &links,
    )
}
