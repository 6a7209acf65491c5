//! The body of a long text file, parsed on all cores.
//!
//! A block of whole lines is parsed apart from the others, against the texts that the columns know so far.
//! If it holds anything but plain rows, it is read again in its turn, line by line.

use std::io::{self, BufRead, Read};

use super::grid::Grid;
use super::record::Record;
use super::separator::Separator;
use crate::column::Staged;
use crate::limits;

const BLOCK_BYTES: u64 = 1 << 18;
/// A round has at most this many blocks. The first rounds have fewer, while most texts are still new.
pub(super) const MOST_BLOCKS: usize = 64;

#[derive(Default)]
pub(super) struct Block {
    pub bytes: Vec<u8>,
    /// If all its lines are plain rows: their number, and their cells in each column.
    pub rows: Option<(usize, Vec<Staged>)>,
}

/// Reads on to the end of a line. A line that is too long is left unfinished, to be refused.
fn fill(input: &mut dyn BufRead, bytes: &mut Vec<u8>) -> io::Result<()> {
    bytes.reserve(BLOCK_BYTES as usize + 1024);
    input.take(BLOCK_BYTES).read_to_end(bytes)?;
    while bytes.len() <= BLOCK_BYTES as usize + limits::ROW_BYTES {
        match (bytes.last(), input.fill_buf()?.first()) {
            (Some(b'\n'), _) | (_, None) => break,
            (Some(b'\r'), Some(&next)) if next != b'\n' => break,
            (_, Some(&next)) => bytes.push(next),
        }
        input.consume(1);
    }
    Ok(())
}

/// Reads up to `count` blocks. Each is parsed as the next is read, if there is a `separator` to do so by.
pub(super) fn next_round(
    input: &mut dyn BufRead,
    count: usize,
    grid: &Grid,
    separator: Option<Separator>,
) -> io::Result<Vec<Block>> {
    let mut blocks = Vec::from_iter((0..count).map(|_| Block::default()));
    rayon::in_place_scope(|scope| {
        for block in &mut blocks {
            fill(input, &mut block.bytes)?;
            let is_full = block.bytes.len() as u64 >= BLOCK_BYTES;
            if let Some(separator) = separator.filter(|_| is_full) {
                scope.spawn(move |_| block.rows = parse(&block.bytes, grid, separator));
            }
        }
        io::Result::Ok(())
    })?;
    blocks.retain(|block| !block.bytes.is_empty());
    Ok(blocks)
}

fn parse(bytes: &[u8], grid: &Grid, separator: Separator) -> Option<(usize, Vec<Staged>)> {
    let text = str::from_utf8(bytes).ok();
    let text = text.filter(|text| text.len() <= limits::ROW_BYTES && !bytes.contains(&0))?;
    let (mut staged, mut record, mut rows) = (grid.stage(), Record::default(), 0);
    let lines = (text.split_terminator('\n'))
        .flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'));
    for line in lines {
        record.clear(0);
        record.split(line, separator);
        grid.stage_plain_row(&record, &mut staged)?;
        rows += 1;
    }
    Some((rows, staged))
}
