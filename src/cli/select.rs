//! `graunt select`

use std::path::PathBuf;

use super::arguments::ModelFile;
use super::terminal::{Result, Terminal};
use crate::api::select;

/// Choose a model by hierarchical selection on AIC
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// Where to write the chosen model file
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Also try adding the interaction of any two main effects
    #[arg(long)]
    interactions: bool,
    /// Also try these numbers of interior knots for the baseline
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    knots: Vec<usize>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = select::Request {
            model: self.model.input(),
            out: Some(self.out.clone()),
            interactions: self.interactions,
            knots: self.knots,
        };
        let output = terminal.run(&request)?.output;
        terminal.say(&format!(
            "Wrote {}, with the formula: {}",
            self.out.display(),
            output.chosen.model.formula
        ));
        terminal.table(&output.steps, self.csv)
    }
}
