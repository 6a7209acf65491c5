//! The `report` task.

use crate::error::refuse;
use feedback::{Code, option};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use feedback::Mention;
use models::assess::Disclosure;

use super::work::{Work, task};
use crate::error::Result;
use crate::findings::report::Findings;
use crate::fit::Fit;
use crate::options::{Adapter, FitInput, disclosure};
use crate::views::report::{Report, page};

/// The page's usual name in a fit's folder, where a refit sets it aside.
pub const FILE_NAME: &str = crate::store::output::REPORT;

/// Writes a fit's data, model, convergence and results as one HTML page.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// The file to write.
    #[schemars(extend("format" = "file"))]
    pub out: Option<PathBuf>,
    /// Hide counts below this, and whatever would give them away.
    pub suppress: Option<usize>,
    /// What adds up the predictions.
    #[serde(flatten)]
    pub adapter: Adapter,
}

task!(Report);

struct Checked<'a> {
    fit: Fit,
    disclosure: Disclosure,
    out: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let fit = work.fit_on(&self.fit, self.adapter)?;
        work.may_write(&self.out)?;
        let (disclosure, record) = (disclosure(self.suppress), fit.record());
        if disclosure
            .series(&[record.patients, record.events], &[])
            .contains(&true)
        {
            let problem = "the patients, the events or the survivors are too few to show, and every result would give them away";
            return Err(refuse(
                Code::Suppression,
                option("suppress"),
                problem,
                "fit a larger group",
            ));
        }
        Ok(Checked {
            fit,
            disclosure,
            out: self.out.as_deref(),
        })
    }
}

impl Checked<'_> {
    fn run(mut self, work: &Work) -> Result<Report> {
        let cohort = self.fit.keep_cohort(&[]);
        let findings = Findings::of(self.fit.watched(work), &cohort, self.disclosure);
        work.check_stop()?;
        let report = page(&findings, work.context.spelling);
        work.say_all(&report.omissions);
        work.write(self.out, &report.html)?;
        Ok(report)
    }
}

impl Fit {
    /// The data, model, convergence and results as one HTML page.
    ///
    /// Without the data file, the page holds what the stored fit alone can say.
    pub fn report(&self) -> Report {
        let mut fit = self.clone();
        let cohort = fit.keep_cohort(&[]);
        page(
            &Findings::of(fit.watched(&()), &cohort, Disclosure::default()),
            Mention::plain,
        )
    }
}
