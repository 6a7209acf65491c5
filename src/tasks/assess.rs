//! The `assess` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, Diagnostic};
use models::assess::{Residuals, pointwise, thinned};
use models::cohort::Cohort;

use super::work::{Work, task};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::options::FitInput;
use crate::store::output::{ASSESSMENT, ASSESSMENT_PAGE};
use crate::table::ResultTable;
use crate::views::{Figure, View, assessment};

/// The folder within a fit's in which the command puts an assessment.
pub const FOLDER_NAME: &str = ASSESSMENT;
const MOST_GROUPS: usize = 48;
/// The most log-likelihoods that are exported: patients times draws.
pub(super) const MOST_VALUES: usize = 50_000_000;

/// Holds a fit against its own patients: residuals, observed and expected deaths, and tests.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    #[serde(flatten)]
    pub fit: FitInput,
    /// Columns by which to divide the deaths and the predictive curves.
    pub by: Vec<String>,
    /// The folder for the page, the tables and the figures.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
    /// Write each row's martingale residual to this CSV file.
    #[schemars(extend("format" = "file"))]
    pub residuals: Option<PathBuf>,
    /// Write each patient's log-likelihood in each draw to this CSV file.
    #[schemars(extend("format" = "file"))]
    pub pointwise: Option<PathBuf>,
}

/// An assessment.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// Each test, with its reading.
    pub tests: ResultTable,
    /// Observed and expected deaths by group and interval.
    pub deaths: ResultTable,
    /// The figures.
    pub figures: Vec<Figure>,
    /// All of it as one page.
    pub html: String,
}

impl From<Output> for View {
    fn from(output: Output) -> Self {
        let view = Self {
            figures: output.figures,
            html: Some(output.html),
            ..output.tests.into()
        };
        view.with("deaths", output.deaths)
    }
}

task!(Output);

struct Checked<'a> {
    fit: Fit,
    cohort: Arc<Cohort>,
    by: &'a [String],
    out: Option<&'a Path>,
    residuals: Option<&'a Path>,
    pointwise: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let mut fit = work.fit(&self.fit)?;
        let cohort = fit.keep_cohort(&self.by)?;
        work.may_write(self.residuals.iter().chain(&self.pointwise))?;
        let are_few = cohort.frame.groups(&self.by)?.labels.len() <= MOST_GROUPS;
        require(
            are_few,
            "by",
            format!("it makes more than {MOST_GROUPS} groups"),
            "use coarser columns, or cut()",
        )?;
        let [out, residuals, pointwise] =
            [&self.out, &self.residuals, &self.pointwise].map(Option::as_deref);
        Ok(Checked {
            fit,
            cohort,
            by: &self.by,
            out,
            residuals,
            pointwise,
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let Self {
            fit, cohort, by, ..
        } = &self;
        let residuals = Residuals::new(fit.estimation(), cohort, work)?;
        if residuals.rows() < cohort.exit.len() {
            let words = format!(
                "The residuals are of a random sample of {} rows",
                residuals.rows()
            );
            work.say(Code::Population, words);
        }
        let (findings, counts) = (residuals.findings()?, residuals.counts(by, work)?);
        let suspect = findings.iter().filter(|finding| finding.is_suspect);
        for (problem, remedy) in suspect.map(assessment::reading) {
            work.say_all([&Diagnostic::warning(Code::Misfit, problem).with_remedy(remedy)]);
        }
        let mut figures = Vec::from(assessment::of_counts(
            fit,
            by,
            &counts,
            residuals.counts_shares(),
        ));
        figures.extend(
            findings
                .iter()
                .map(|finding| assessment::of_finding(fit, finding)),
        );
        let mut factors = fit.design().covariates();
        factors.retain(|column| fit.design().levels.contains_key(column));
        for column in &factors {
            figures.push(assessment::of_levels(
                fit,
                column,
                &residuals.by_level(column)?,
            ));
        }
        let tests = assessment::tests(&findings);
        let deaths = assessment::deaths(by, &counts);
        let html = assessment::page(&findings, &figures, work.context.spelling);
        let [tests_csv, deaths_csv] = [&tests, &deaths].map(ResultTable::to_csv);
        let named = [
            (ASSESSMENT_PAGE, &html),
            ("tests.csv", &tests_csv),
            ("deaths.csv", &deaths_csv),
        ];
        let named = named.map(|(name, content)| (name.to_owned(), content.as_bytes()));
        work.write_in(
            self.out,
            named.into_iter().chain(figures.iter().map(Figure::file)),
        )?;
        work.write_with(self.residuals, |file| {
            writeln!(file, "row,martingale")?;
            (residuals.martingale())
                .try_for_each(|(row, residual)| writeln!(file, "{row},{residual}"))
        })?;
        self.export_pointwise(work)?;
        Ok(Output {
            tests,
            deaths,
            figures,
            html,
        })
    }

    fn export_pointwise(&self, work: &Work) -> Result<()> {
        let (Some(path), fit, cohort) = (self.pointwise, &self.fit, &self.cohort) else {
            return Ok(());
        };
        let kept = thinned(fit.estimation(), MOST_VALUES / cohort.exit.len());
        let people = pointwise(fit.estimation(), cohort, &kept, work)?;
        let (draws, all) = (kept.len(), fit.estimation().kept_draws().count());
        if draws < all {
            work.say(
                Code::ThinnedDraws,
                format!("To keep the file small, it has {draws} of the {all} draws"),
            );
        }
        work.write_with(Some(path), |file| {
            writeln!(
                file,
                "row,frequency{}",
                String::from_iter((1..=draws).map(|draw| format!(",draw{draw}")))
            )?;
            people.iter().try_for_each(|(row, frequency, values)| {
                write!(file, "{row},{frequency}")?;
                values
                    .iter()
                    .try_for_each(|value| write!(file, ",{value}"))?;
                writeln!(file)
            })
        })
    }
}
