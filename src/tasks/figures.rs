//! The `figures` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::Code;
use models::cohort::Cohort;

use super::work::{Work, task};
use crate::error::Result;
use crate::findings::curves::Tracer;
use crate::fit::Fit;
use crate::options::{Adapter, FitInput, after_zero};
pub use crate::views::Figure;
use crate::views::{curves, overlay};

/// Draws fitted survival, hazards and ratios over the data and any external evidence.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// More fits, to lay over the first.
    #[schemars(extend("usage" = "optional operand"))]
    pub others: Vec<FitInput>,
    /// Draw a curve for each value of this column; by default, for a trial's arms.
    pub by: Option<String>,
    /// The last time, in the model's unit; by default, the end of the data and the external evidence.
    pub until: Option<f64>,
    /// The folder for the SVG files.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
    /// What adds up the predictions.
    #[serde(flatten)]
    pub adapter: Adapter,
}

task!(Vec<Figure>);

struct Checked<'a> {
    /// Each with its name and its patients.
    fits: Vec<(String, Fit, Arc<Cohort>)>,
    by: Option<&'a str>,
    until: f64,
    out: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        after_zero("until", &self.until)?;
        let mut fits = Vec::new();
        for (number, input) in (1..).zip([&self.fit].into_iter().chain(&self.others)) {
            let mut fit = work.fit_on(input, self.adapter)?;
            let cohort = fit.keep_cohort(self.by.as_slice())?;
            fits.push((input.name(number), fit, cohort));
        }
        let ends = fits
            .iter()
            .map(|(_, fit, _)| fit.design().end_of_evidence());
        let until = self.until.unwrap_or(ends.fold(0.0, f64::max));
        Ok(Checked {
            fits,
            by: self.by.as_deref(),
            until,
            out: self.out.as_deref(),
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Vec<Figure>> {
        let mut all = Vec::new();
        for (name, fit, cohort) in &self.fits {
            let tracer = Tracer::new(fit.watched(work), cohort, self.by, self.until)?;
            let curves = match self.fits.len() {
                1 => tracer.alone()?,
                _ => tracer.for_overlay()?,
            };
            work.say(
                Code::Population,
                format!("Averaged over {}", curves.population),
            );
            work.say_all(&curves.warnings);
            all.push((name.as_str(), curves));
        }
        let figures = match &all[..] {
            [(_, own)] => curves::figures(own),
            _ => overlay::figures(&all)?,
        };
        work.write_in(self.out, figures.iter().map(Figure::file))?;
        Ok(figures)
    }
}
