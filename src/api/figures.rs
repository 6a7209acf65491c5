//! Draws fitted curves over the data and any external evidence.

use std::path::PathBuf;

use feedback::Code;
use serde::{Deserialize, Serialize};

use super::input::FitInput;
use super::options::is_time;
use super::work::{Work, task};
use crate::error::{Result, bad_option};
pub use crate::render::report::Figure;
use crate::render::report::{FittedCurves, overlay};

/// What to draw.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    pub fit: FitInput,
    /// Draw a curve for each value of this column; by default, for a trial's arms.
    pub by: Option<String>,
    /// The last time; by default, the end of the data and the external evidence.
    pub until: Option<f64>,
    /// The folder for the SVG files.
    pub out: Option<PathBuf>,
    /// More fits, to lay over the first.
    pub others: Vec<FitInput>,
}

task!(Request => Vec<Figure>);

impl Request {
    fn perform(&self, work: &Work) -> Result<Vec<Figure>> {
        if let Some(until) = self.until.filter(|until| !is_time(until)) {
            return Err(bad_option(
                "until",
                format!("{until} is not after diagnosis"),
                "give a time above 0",
            ));
        }
        let (mut fits, mut cohorts) = (Vec::new(), Vec::new());
        let inputs = || [&self.fit].into_iter().chain(&self.others);
        for input in inputs() {
            let mut fit = work.fit(input)?;
            cohorts.push(fit.keep_cohort(self.by.as_slice())?);
            fits.push(fit);
        }
        let fits = Vec::from_iter(fits.iter().map(|fit| fit.watched(work)));
        let mut all = Vec::new();
        for (number, ((fit, cohort), input)) in (1..).zip(fits.iter().zip(&cohorts).zip(inputs())) {
            let name = input.name(number);
            all.push((
                name,
                FittedCurves::new(fit, cohort, self.by.clone(), self.until)?,
            ));
        }
        let until = all
            .iter()
            .map(|(_, curves)| curves.until)
            .fold(0.0, f64::max);
        all.iter_mut().for_each(|(_, curves)| curves.until = until);
        let figures = if self.others.is_empty() {
            all[0].1.all()?
        } else {
            overlay(&all)?
        };
        for (_, curves) in &all {
            work.say(
                Code::Population,
                format!("Averaged over {}", curves.population()),
            );
            work.say_all(&curves.warnings());
        }
        let path = |figure: &Figure| Some(self.out.as_ref()?.join(format!("{}.svg", figure.name)));
        work.may_write(figures.iter().filter_map(path))?;
        figures
            .iter()
            .try_for_each(|figure| work.write(path(figure), &figure.svg))?;
        Ok(figures)
    }
}
