//! `graunt plot`

use std::path::PathBuf;

use super::arguments::StoredFit;
use super::output;
use crate::error::{Error, Result};
use crate::report::FittedCurves;

/// Draw fitted curves over the data and any external evidence, as SVG files
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// Draw a curve for each value of this column [default: a trial's arms]
    #[arg(long, value_name = "COL")]
    by: Option<String>,
    /// The last time, in the model's unit [default: the end of the data and the external evidence]
    #[arg(long, value_name = "T")]
    until: Option<f64>,
    /// The folder for the pictures [default: the fit's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        if let Some(until) = self
            .until
            .filter(|until| !(until.is_finite() && *until > 0.0))
        {
            return Err(Error::input(
                "--until",
                format!("{until} is not after diagnosis"),
                "give a time above 0",
            ));
        }
        let mut fit = self.fit.open()?;
        let cohort = fit.keep_cohort(self.by.as_slice())?;
        let curves = FittedCurves::new(&fit, &cohort, self.by, self.until)?;
        for figure in curves.all()? {
            let path = self
                .out
                .as_ref()
                .unwrap_or(&self.fit.folder)
                .join(format!("{}.svg", figure.name));
            output::save(&path, figure.svg.as_bytes())?;
            output::notice(&format!("Wrote {}: {}", path.display(), figure.caption));
        }
        Ok(())
    }
}
