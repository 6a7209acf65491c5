//! The files of a fit that other programs read.

use std::io::{self, Write};

use models::fit::{Estimation, ParameterSummary};
use rayon::prelude::*;
use tables::safe_cell;

use super::bytes::{STAT_NAMES, stat_numbers};

/// About how many numbers a thread turns into text at a time.
const BLOCK: usize = 1 << 16;

pub(super) fn write_summary(fit: &Estimation, file: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    table.write_record(ParameterSummary::COLUMNS)?;
    for parameter in &fit.summary {
        table.serialize((safe_cell(&parameter.name), parameter.numbers()))?;
    }
    table.flush()
}

/// The layout of R's `posterior::draws_df`.
pub(super) fn write_draws(fit: &Estimation, file: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(&mut *file);
    let names = fit
        .summary
        .iter()
        .map(|parameter| safe_cell(&parameter.name));
    let stat_names = STAT_NAMES.into_iter().filter(|_| !fit.stats.is_empty());
    let header = [".chain", ".iteration", ".draw"]
        .map(Into::into)
        .into_iter()
        .chain(names)
        .chain(stat_names.map(Into::into));
    table.serialize(header.collect::<Vec<_>>())?;
    table.flush()?;
    drop(table);
    let draws: Vec<_> = fit.kept_draws().enumerate().collect();
    let rows = BLOCK.div_ceil(fit.summary.len().max(1));
    for draws in draws.chunks(rows * 4 * rayon::current_num_threads()) {
        let blocks: Vec<_> = (draws.par_chunks(rows))
            .map(|draws| lines(fit, draws))
            .collect();
        blocks
            .into_iter()
            .try_for_each(|block| file.write_all(&block?))?;
    }
    Ok(())
}

fn lines(fit: &Estimation, draws: &[(usize, &[f64])]) -> io::Result<Vec<u8>> {
    let (mut table, mut numbers) = (csv::Writer::from_writer(Vec::new()), Vec::new());
    for &(index, draw) in draws {
        numbers.clear();
        numbers
            .extend((0..fit.summary.len()).map(|parameter| fit.design.parameter(parameter, draw)));
        numbers.extend(fit.stats.get(index).into_iter().flat_map(stat_numbers));
        let (chain, iteration) = (index / fit.record.draws + 1, index % fit.record.draws + 1);
        table.serialize((chain, iteration, index + 1, &numbers))?;
    }
    table.into_inner().map_err(|error| error.into_error())
}
