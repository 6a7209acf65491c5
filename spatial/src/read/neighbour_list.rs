//! INLA, GeoDa and BayesX graphs: the number of areas, then each area's id, count and neighbours.
//!
//! They differ in where lines break, and in that BayesX gives neighbours by position from 0, not by id.

use std::iter::Peekable;

use feedback::quote;

use super::content_lines;
use crate::error::{MAX_AREAS, MAX_LINKS, Result, on_line, too_many};
use crate::graph::{Graph, one_way};
use crate::matching::find;

/// A word and its line.
type Word<'a> = (usize, &'a str);

pub(super) fn recognises(text: &str) -> bool {
    content_lines(text)
        .next()
        .is_some_and(|(_, line)| declared_areas(line).is_some())
}

/// The count in a first line of `n`, or of GeoDa's `0 n layer key`.
fn declared_areas(line: &str) -> Option<&str> {
    let digits = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    match line.split_whitespace().take(3).collect::<Vec<_>>()[..] {
        [count] if digits(count) => Some(count),
        ["0", count, layer] if digits(count) && layer.parse::<f64>().is_err() => Some(count),
        _ => None,
    }
}

pub(super) fn parse(text: &str) -> Result<Graph> {
    let mut lines = content_lines(text);
    let (first_line, header) = lines.next().unwrap_or_default();
    let declared = declared_areas(header)
        .and_then(|count| count.parse().ok())
        .filter(|&count| count <= MAX_AREAS);
    let declared: usize = declared.ok_or_else(|| too_many("areas", MAX_AREAS))?;

    let words =
        lines.flat_map(|(number, line)| line.split_whitespace().map(move |word| (number, word)));
    let mut words = words.peekable();
    let mut lists = Lists {
        ids_stand_alone: true,
        ..Lists::default()
    };
    while let Some(id) = words.next() {
        if lists.labels.len() == declared {
            let problem = format!(
                "{} follows the last of the {declared} areas declared",
                quote(id.1)
            );
            return Err(on_line(
                id.0,
                problem,
                "correct the count on the first line",
            ));
        }
        lists.read_area(id, &mut words)?;
    }
    if lists.labels.len() < declared {
        let problem = format!(
            "{declared} areas are declared but {} are listed",
            lists.labels.len()
        );
        return Err(on_line(
            first_line,
            problem,
            "check that the file is complete",
        ));
    }
    lists.into_graph()
}

#[derive(Default)]
struct Lists<'a> {
    labels: Vec<String>,
    /// Each area's index with one of its neighbours.
    neighbours: Vec<(usize, Word<'a>)>,
    /// Whether every id so far had a line to itself, as in BayesX.
    ids_stand_alone: bool,
}

impl<'a> Lists<'a> {
    fn read_area(
        &mut self,
        id: Word<'a>,
        words: &mut Peekable<impl Iterator<Item = Word<'a>>>,
    ) -> Result<()> {
        let fail = |line, problem: String| {
            on_line(
                line,
                format!("area {} {problem}", quote(id.1)),
                "give its id, a count and that many neighbours",
            )
        };
        let (mut line, count) = words
            .next()
            .ok_or_else(|| fail(id.0, "has no count".into()))?;
        let count: usize = count
            .parse()
            .map_err(|_| fail(line, format!("has the count {}", quote(count))))?;
        self.ids_stand_alone &= line != id.0;
        for listed in 0..count {
            let short = || {
                fail(
                    id.0,
                    format!("should have {count} neighbours but the file ends after {listed}"),
                )
            };
            let neighbour = words.next().ok_or_else(short)?;
            if self.neighbours.len() == MAX_LINKS {
                return Err(too_many("neighbour links", MAX_LINKS));
            }
            line = neighbour.0;
            self.neighbours.push((self.labels.len(), neighbour));
        }
        // BayesX may follow the neighbours with one weight each.
        let surplus = std::iter::from_fn(|| words.next_if(|word| word.0 == line)).count();
        if surplus > 0 && !(self.ids_stand_alone && surplus == count) {
            return Err(fail(
                id.0,
                format!("does not list the {count} neighbours that it declares"),
            ));
        }
        self.labels.push(id.1.trim_matches('"').to_owned());
        Ok(())
    }

    fn into_graph(self) -> Result<Graph> {
        let names: Vec<String> = self
            .neighbours
            .iter()
            .map(|(_, word)| word.1.trim_matches('"').to_owned())
            .collect();
        let position = |name: &String| {
            name.parse()
                .ok()
                .filter(|&position| position < self.labels.len())
        };
        let by_id = self.links(find(&self.labels, &names));
        let links = if self.ids_stand_alone {
            // INLA also allows this layout. The wrong reading leaves neighbours that do not answer each other.
            match (self.links(names.iter().map(position).collect()), by_id) {
                (Ok(positions), Ok(ids)) if one_way(&ids).len() < one_way(&positions).len() => ids,
                (Err(_), Ok(ids)) => ids,
                (positions, _) => positions?,
            }
        } else {
            by_id?
        };
        Graph::from_links(self.labels, &links)
    }

    fn links(&self, targets: Vec<Option<usize>>) -> Result<Vec<(usize, usize)>> {
        let link = |(&(area, (line, name)), target): (&(usize, Word), Option<usize>)| {
            target.map(|target| (area, target)).ok_or_else(|| {
                let problem = format!(
                    "neighbour {} of area {} is not an area",
                    quote(name),
                    quote(&self.labels[area])
                );
                on_line(line, problem, "number areas and neighbours alike")
            })
        };
        self.neighbours.iter().zip(targets).map(link).collect()
    }
}
