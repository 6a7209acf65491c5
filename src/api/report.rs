//! Writes a fit's data, model, convergence and results as one HTML page.

use std::path::PathBuf;

use models::assess::Disclosure;
use serde::{Deserialize, Serialize};

use super::input::FitInput;
use super::work::{Work, task};
use crate::error::Result;
use crate::render::report::Report;

/// The page's usual name in a fit's folder, where a refit sets it aside.
pub const FILE_NAME: &str = crate::store::output::REPORT;

/// The fit to report.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    pub fit: FitInput,
    /// The file to write.
    pub out: Option<PathBuf>,
    /// Hide counts below this, and whatever would give them away.
    pub suppress: Option<usize>,
}

task!(Request => Report);

impl Request {
    fn perform(&self, work: &Work) -> Result<Report> {
        let fit = work.fit(&self.fit)?;
        work.may_write(&self.out)?;
        let (report, omissions) = fit.write_report(
            work,
            work.context.spelling,
            Disclosure {
                least: self.suppress.unwrap_or(0) as f64,
            },
        );
        work.check_stop()?;
        work.say_all(&omissions);
        work.write(self.out.as_ref(), &report.html)?;
        Ok(report)
    }
}
