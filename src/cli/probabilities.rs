//! `graunt probabilities`

use super::arguments::StoredFit;
use super::output::{Cell, Table};
use crate::error::{Error, Result};

/// List each patient's probability of each level of a missing covariate, such as stage
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let fit = self.fit.open()?;
        if fit.analysis().model.missing.is_empty() {
            return Err(Error::input(
                self.fit.folder.display(),
                "this fit models no missing covariate",
                "add model.missing, and fit again",
            ));
        }
        let mut table = Table::new(["row", "column", "level", "probability"]);
        for entry in fit.level_probabilities()? {
            table.push([
                Cell::Exact(entry.row as f64),
                entry.column.into(),
                entry.level.into(),
                entry.probability.into(),
            ]);
        }
        table.print(self.csv)
    }
}
