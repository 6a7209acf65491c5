//! `graunt select`

use std::path::PathBuf;

use super::arguments::ModelFile;
use super::output::{self, Cell, Table};
use crate::error::{Error, Result};
use crate::select::Step;

/// Simplify a model by hierarchical backward selection on AIC
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// Where to write the chosen model file
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut analysis = self.model.read()?;
        if self.out.canonicalize().is_ok_and(|out| {
            self.model
                .model
                .canonicalize()
                .is_ok_and(|model| model == out)
        }) {
            return Err(Error::input(
                self.out.display(),
                "this is the full model's own file",
                "give --out another name",
            ));
        }
        let cohort = analysis.cohort(&[])?;
        output::notices(&cohort.notices);
        let steps = analysis.select(&cohort, &|step: &Step| {
            let change = step
                .dropped
                .as_ref()
                .map_or("The full model".into(), |effect| {
                    format!("Without {effect}")
                });
            let doubt = if step.converged {
                ""
            } else {
                " (the data do not determine every coefficient)"
            };
            output::notice(&format!("{change}: AIC {:.1}{doubt}", step.aic()));
        })?;

        let mut table = Table::new(["step", "dropped", "parameters", "log_likelihood", "aic"]);
        for (number, step) in steps.into_iter().enumerate() {
            let (dropped, parameters) = (
                step.dropped.clone().unwrap_or_default(),
                step.parameters as f64,
            );
            table.push([
                Cell::Exact(number as f64),
                dropped.into(),
                Cell::Exact(parameters),
                step.log_likelihood.into(),
                step.aic().into(),
            ]);
            analysis.model = step.model;
        }
        let text = analysis.to_toml(self.out.parent().unwrap_or(&self.out))?;
        output::save(
            &self.out,
            format!("# Chosen by backward selection on AIC.\n{text}").as_bytes(),
        )?;
        output::notice(&format!(
            "Wrote {}, with the formula: {}",
            self.out.display(),
            analysis.model.formula
        ));
        table.print(self.csv)
    }
}
