//! The files of a fit that other programs read.

use std::io::{self, Write};

use models::fit::{Estimation, ParameterSummary};
use tables::safe_cell;

use super::bytes::{STAT_NAMES, stat_numbers};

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
    let mut table = csv::Writer::from_writer(file);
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
    let mut numbers = Vec::new();
    for (index, draw) in fit.kept_draws().enumerate() {
        numbers.clear();
        numbers
            .extend((0..fit.summary.len()).map(|parameter| fit.design.parameter(parameter, draw)));
        numbers.extend(fit.stats.get(index).into_iter().flat_map(stat_numbers));
        table.serialize((
            index / fit.record.draws + 1,
            index % fit.record.draws + 1,
            index + 1,
            &numbers,
        ))?;
    }
    table.flush()
}
