//! Edge lists: two neighbouring areas per line, or one area alone, under an optional header
//! and titles.

use std::collections::HashMap;

use feedback::quote;

use super::content_lines;
use crate::error::{MAX_AREAS, MAX_LINKS, Result, invalid, on_line, too_many};
use crate::graph::{Graph, one_way};
use crate::matching::whole_number;

const HEADERS: [[&str; 2]; 6] = [
    ["from", "to"],
    ["source", "target"],
    ["node1", "node2"],
    ["area", "neighbour"],
    ["area", "neighbor"],
    ["focal", "neighbor"],
];

/// Titles are looked for in this many lines.
const MOST_TITLES: usize = 20;

/// A line's number and cells.
type Row = (usize, Vec<String>);

pub(super) fn parse(text: &str) -> Result<Graph> {
    let mut rows = rows(text)?;
    let notes = take_notes(&mut rows);
    let header = has_header(&rows).then(|| rows.remove(0));
    // R and pandas write row names under an empty heading.
    let skipped = usize::from(
        header
            .as_ref()
            .is_some_and(|(_, cells)| cells.len() > 2 && cells[0].is_empty()),
    );

    let mut labels: Vec<&str> = Vec::new();
    let mut index: HashMap<&str, usize> = HashMap::new();
    let mut links = Vec::new();
    for (line, cells) in &rows {
        let (from, to) = pair(*line, cells.get(skipped..).unwrap_or_default())?;
        let [from, to] = [from, to].map(|label| {
            *index.entry(label).or_insert_with(|| {
                labels.push(label);
                labels.len() - 1
            })
        });
        if labels.len() > MAX_AREAS {
            return Err(too_many("areas", MAX_AREAS));
        }
        links.push((from, to));
    }

    // Sorted areas do not depend on the order of the lines.
    let mut sorted = labels.clone();
    sorted.sort_by_cached_key(|&label| (whole_number(label), label));
    sorted
        .iter()
        .enumerate()
        .for_each(|(area, label)| _ = index.insert(label, area));
    let links: Vec<_> = links
        .into_iter()
        .map(|(from, to)| (index[labels[from]], index[labels[to]]))
        .collect();
    let sorted: Vec<String> = sorted.into_iter().map(str::to_owned).collect();

    // Listing each pair once is usual, so one-way links are news only where most go both ways.
    let pairs = links.iter().filter(|(from, to)| from != to).count();
    let mut graph = if 2 * one_way(&links).len() < pairs {
        Graph::from_links(sorted, &links)?
    } else {
        Graph::from_edges(sorted, links)?
    };
    graph.may_omit_islands = true;
    for (line, cells) in notes {
        graph.remarks.push(format!(
            "line {line} of the edge list, {}, was read as a title or a note",
            quote(cells.join(" ").trim())
        ));
    }
    if let Some((line, cells)) = header.filter(|(_, cells)| !is_usual_header(cells)) {
        graph.remarks.push(format!(
            "line {line} of the edge list, {}, was read as a header",
            quote(&cells.join(", "))
        ));
    }
    Ok(graph)
}

/// The two ends of a row; a lone area is paired with itself.
fn pair(line: usize, cells: &[String]) -> Result<(&str, &str)> {
    let remedy = "an edge list has two area ids per line and no weights; INLA, BayesX, GeoDa, WinBUGS and GeoJSON files are also read";
    let absent = |cell: &String| cell.is_empty() || cell == "NA";
    let problem = match cells {
        [from, rest @ ..] if !absent(from) && rest.iter().all(absent) => return Ok((from, from)),
        [from, to, rest @ ..] if !absent(from) && !absent(to) => match rest {
            [] => return Ok((from, to)),
            [weight] if weight.is_empty() || weight.parse() == Ok(1.0) => return Ok((from, to)),
            _ => format!("{} follows the two ids", quote(&rest.join(" "))),
        },
        _ => format!("{} lacks an id", quote(&cells.join(","))),
    };
    Err(on_line(line, problem, remedy))
}

fn rows(text: &str) -> Result<Vec<Row>> {
    const MAX_CELLS: usize = 16;
    let declared = declared_separator(text);
    let separator = declared.map_or_else(|| usual_separator(text), |(_, byte)| byte);
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut rows = Vec::new();
    let (mut counted, mut line) = (0, 1);
    while reader
        .read_record(&mut record)
        .map_err(|error| invalid(error.to_string(), "check the quotes"))?
    {
        // The reader's own line numbers lag behind blank lines and comments, so count up to the record's end.
        let end = (reader.position().byte() as usize).saturating_sub(1);
        line += text.as_bytes()[counted..end]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        counted = end;
        let cells = record
            .iter()
            .map(str::trim)
            .filter(|cell| separator != b' ' || !cell.is_empty());
        let cells: Vec<String> = cells.take(MAX_CELLS).map(str::to_owned).collect();
        if rows.len() == MAX_LINKS {
            return Err(too_many("neighbour links", MAX_LINKS));
        }
        let declares_separator = declared.is_some_and(|(number, _)| number == line);
        if !declares_separator && cells.iter().any(|cell| !cell.is_empty()) {
            rows.push((line, cells));
        }
    }
    Ok(rows)
}

/// The line of Excel's `sep=;`, and its separator.
fn declared_separator(text: &str) -> Option<(usize, u8)> {
    let (number, line) = (1..).zip(text.lines()).find(|(_, line)| !line.is_empty())?;
    match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[byte] => Some((number, byte)),
        _ => None,
    }
}

/// The separator of the first line, unless that line is a title and the others show another.
fn usual_separator(text: &str) -> u8 {
    let lines: Vec<String> = content_lines(text)
        .take(2 * MOST_TITLES)
        .map(|(_, line)| line.split('"').step_by(2).collect::<Vec<_>>().join("x"))
        .collect();
    let Some((first, rest)) = lines.split_first() else {
        return b' ';
    };
    let count = |byte: u8| {
        rest.iter()
            .filter(|line| line.contains(char::from(byte)))
            .count()
    };
    let in_most = |&byte: &u8| 2 * count(byte) > rest.len();
    let marks = [b'\t', b';', b','];
    match marks
        .into_iter()
        .find(|&byte| first.contains(char::from(byte)))
    {
        Some(own) if count(own) > 0 => own,
        own => (marks.into_iter().chain([b' ']).find(in_most))
            .or(own)
            .unwrap_or(b' '),
    }
}

/// Removes the rows above a usual header, and those at either end that cannot be areas.
fn take_notes(rows: &mut Vec<Row>) -> Vec<Row> {
    let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.is_empty()).count();
    let is_header = |(_, cells): &Row| filled(cells) <= 3 && is_usual_header(cells);
    let header = rows.iter().take(MOST_TITLES).position(is_header);

    // Where ids are codes, a row of words is no area. Where they are names, it may be an island.
    let is_code = |cell: &String| {
        cell.is_empty()
            || cell == "NA"
            || (cell.contains(|letter: char| letter.is_ascii_digit()) && !cell.contains(' '))
    };
    let is_prose = |(_, cells): &&Row| !cells.iter().all(is_code);
    let top = rows.iter().take_while(is_prose).count();
    let bottom = rows[top..].iter().rev().take_while(is_prose).count();
    let body = &rows[top..rows.len() - bottom];
    let ids_are_codes =
        top.max(bottom) <= MOST_TITLES.min(body.len()) && !body.iter().any(|row| is_prose(&row));
    let names_no_area = |(_, cells): &Row| {
        let in_body = |cell: &String| body.iter().any(|(_, ids)| ids.contains(cell));
        filled(cells) > 2 || !cells.iter().any(|cell| !cell.is_empty() && in_body(cell))
    };
    let is_sentence = |row: &Row| {
        let words = row.1.iter().flat_map(|cell| cell.split_whitespace());
        words
            .filter(|word| word.contains(char::is_alphabetic))
            .count()
            > filled(&row.1).min(2)
            && names_no_area(row)
    };
    let (mut titles, mut footers) = (header.unwrap_or(0), 0);
    if ids_are_codes {
        footers = rows
            .iter()
            .rev()
            .take(bottom)
            .take_while(|row| is_sentence(row))
            .count();
        // The last row of words is the header, if it has two cells.
        let last_is_title = top > 0 && is_sentence(&rows[top - 1]) && filled(&rows[top - 1].1) != 2;
        let above = &rows[..top.saturating_sub(usize::from(!last_is_title))];
        titles =
            header.unwrap_or_else(|| above.iter().take_while(|row| names_no_area(row)).count());
    }
    let footers = rows.split_off(rows.len() - footers);
    rows.drain(..titles.min(rows.len()))
        .chain(footers)
        .collect()
}

fn is_usual_header(cells: &[String]) -> bool {
    cells.windows(2).any(|pair| {
        HEADERS.iter().any(|names| {
            pair.iter()
                .zip(names)
                .all(|(cell, name)| cell.eq_ignore_ascii_case(name))
        })
    })
}

/// A first row is a header if it has usual names, or if its words are never seen again and are
/// shaped unlike the ids below them.
fn has_header(rows: &[Row]) -> bool {
    let Some(((_, first), rest)) = rows.split_first() else {
        return false;
    };
    let recurs =
        |cell: &String| !cell.is_empty() && rest.iter().any(|(_, cells)| cells.contains(cell));
    let shape = |cell: &String| -> Vec<bool> {
        cell.chars().map(|letter| letter.is_ascii_digit()).collect()
    };
    let like_an_id = |cell: &String| {
        whole_number(cell).is_some()
            || shape(cell).contains(&true)
                && rest
                    .iter()
                    .any(|(_, cells)| shape(&cells[0]) == shape(cell))
    };
    is_usual_header(first)
        || first.len() > 1
            && !rest.is_empty()
            && !first.iter().any(|cell| recurs(cell) || like_an_id(cell))
}
