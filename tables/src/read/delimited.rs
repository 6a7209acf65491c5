//! Delimited text, read as a stream.

use std::io::BufRead;

use super::blocks::{MOST_BLOCKS, next_round};
use super::grid::Grid;
use super::header::SAMPLE_ROWS;
use super::record::{Lines, Record};
use super::separator::Separator;
use super::{Request, decode, eurostat, unreadable};
use crate::column::Staged;
use crate::text::{quote, trim};
use crate::{Result, Table, limits};

pub(super) fn read(table: &mut Table, input: &mut dyn BufRead, request: Request) -> Result<()> {
    let source = table.source.clone();
    let unreadable = |error| unreadable(&source, &error);
    let mut lines = Lines::new(decode::to_utf8(input, request.encoding).map_err(unreadable)?);
    let mut line = String::new();

    let sample_rows = request
        .format
        .header_row
        .unwrap_or(0)
        .min(100 * SAMPLE_ROWS)
        + SAMPLE_ROWS;
    let (mut sample, mut bytes) = (Vec::new(), 0);
    while sample.len() < sample_rows
        && bytes < limits::ROW_BYTES
        && lines.next(&mut line, request).map_err(unreadable)?
    {
        bytes += line.len();
        sample.push(line.clone());
    }
    let packed = request.format.separator.is_none()
        && sample
            .first()
            .is_some_and(|line| eurostat::recognises(line));
    let separator = if packed {
        sample.iter_mut().for_each(eurostat::unpack);
        Separator::Byte(b'\t')
    } else {
        separator(table, &mut sample, request)?
    };
    if let Separator::Byte(byte) = separator {
        table.conventions.separator = Some(byte);
    }

    let mut grid = Grid::new(table, &separator.records(&sample), request)?;
    let mut record = Record::default();
    for (index, line) in sample.iter().enumerate() {
        take_line(&mut grid, &mut record, line, index + 1, separator)?;
    }
    let (mut number, mut rest) = (lines.number, lines.rest().map_err(unreadable)?);
    // Under some encodings, bytes that are valid UTF-8 still stand for other letters.
    let is_utf8 = request.encoding.is_some() || request.decoder.encoding.is_single_byte();
    let apart = Some(separator).filter(|_| is_utf8 && !packed);
    for round in 1.. {
        let count = MOST_BLOCKS.min(round);
        let blocks = next_round(&mut rest, count, &grid, apart).map_err(unreadable)?;
        let mut waiting = &blocks[..];
        while let [block, ..] = waiting {
            let plain = waiting.iter().map_while(|block| block.rows.as_ref());
            let (rows, staged): (Vec<usize>, Vec<&[Staged]>) = (plain
                .filter(|_| !record.open && grid.is_settled()))
            .map(|(rows, staged)| (rows, &staged[..]))
            .unzip();
            waiting = &waiting[staged.len().max(1)..];
            if !staged.is_empty() {
                grid.append(&staged, number + 1, rows.iter().sum())?;
                number += rows.iter().sum::<usize>();
                continue;
            }
            let mut lines = Lines::new(&block.bytes[..]);
            lines.number = number;
            while lines.next(&mut line, request).map_err(unreadable)? {
                if packed {
                    eurostat::unpack(&mut line);
                }
                take_line(&mut grid, &mut record, &line, lines.number, separator)?;
            }
            number = lines.number;
        }
        if blocks.len() < count {
            break;
        }
    }
    if record.open {
        return Err(unclosed_quote(&grid, &record));
    }
    grid.finish();
    Ok(())
}

/// The separator that the user states, that Excel's `sep=;` line states, or that fits best.
fn separator(table: &Table, sample: &mut [String], request: Request) -> Result<Separator> {
    let declared = sample.first_mut().and_then(|first| {
        let separator = Separator::parse(first.trim_matches('"').strip_prefix("sep=")?)?;
        first.clear();
        Some(separator)
    });
    if let Some(stated) = &request.format.separator {
        return Separator::parse(stated).ok_or_else(|| {
            let problem = format!("format.separator cannot be {}", quote(stated));
            table.error(
                problem,
                "use one punctuation mark, \"tab\" or \"whitespace\"",
            )
        });
    }
    let titles = request
        .format
        .header_row
        .map_or(0, |row| row.saturating_sub(1))
        .min(sample.len());
    let body = &sample[titles..];
    if body
        .iter()
        .find(|line| !trim(line).is_empty())
        .is_some_and(|line| is_markup(line))
    {
        return Err(table.error(
            "this is a web page or XML, not a table",
            "save the table as CSV",
        ));
    }
    Ok(declared.unwrap_or_else(|| Separator::detect(body)))
}

fn is_markup(line: &str) -> bool {
    let start = trim(line).to_lowercase();
    ["<!doctype", "<html", "<?xml", "<table"]
        .iter()
        .any(|tag| start.starts_with(tag))
}

fn take_line(
    grid: &mut Grid,
    record: &mut Record,
    line: &str,
    number: usize,
    separator: Separator,
) -> Result<()> {
    if record.open {
        // A stray quote must not swallow whole rows on its way to the next one.
        let unescaped = line.replace("\"\"", "");
        let (inside, after) = unescaped.split_once('"').unwrap_or((&unescaped, ""));
        let cells = 1 + inside.bytes().filter(|&byte| separator.is(byte)).count();
        let whole_row = separator != Separator::Whitespace && cells >= grid.width().max(3);
        let opens = after
            .bytes()
            .next()
            .is_some_and(|byte| byte != b' ' && !separator.is(byte));
        if whole_row || opens || record.bytes() > limits::ROW_BYTES {
            return Err(unclosed_quote(grid, record));
        }
    } else {
        record.clear(number);
    }
    record.split(line, separator);
    if record.open {
        Ok(())
    } else {
        grid.push(record)
    }
}

fn unclosed_quote(grid: &Grid, record: &Record) -> crate::Error {
    let problem = format!(
        "the quote that opens cell {} is not closed",
        record.len() + 1
    );
    grid.error(record.number, problem, "close it or remove it")
}
