//! Holds a fit against its own patients: residuals, observed and expected deaths, and tests.

use std::path::PathBuf;

use feedback::{Code, Diagnostic};
use models::assess::{Count, Finding, Residuals, pointwise, thinned};
use models::cohort::Cohort;
use serde::{Deserialize, Serialize};

use super::figures::Figure;
use super::input::FitInput;
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::fit::Fit;
use crate::render::assessment;
use crate::render::table::{Cell, ResultTable};
use crate::store::output::{ASSESSMENT, ASSESSMENT_PAGE};

/// The folder within a fit's in which the command puts an assessment.
pub const FOLDER_NAME: &str = ASSESSMENT;
const MOST_GROUPS: usize = 48;
/// The most log-likelihoods that are exported: patients times draws.
pub(super) const MOST_VALUES: usize = 50_000_000;

/// What to assess.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    pub fit: FitInput,
    /// Columns by which to divide the deaths and the predictive curves.
    pub by: Vec<String>,
    /// The folder for the page, the tables and the figures.
    pub out: Option<PathBuf>,
    /// Write each row's martingale residual to this CSV file.
    pub residuals: Option<PathBuf>,
    /// Write each patient's log-likelihood in each draw to this CSV file.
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

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        let mut fit = work.fit(&self.fit)?;
        let cohort = fit.keep_cohort(&self.by)?;
        work.may_write(self.residuals.iter().chain(&self.pointwise))?;
        if cohort.frame.groups(&self.by)?.labels.len() > MOST_GROUPS {
            return Err(bad_option(
                "by",
                format!("it makes more than {MOST_GROUPS} groups"),
                "use coarser columns, or cut()",
            ));
        }
        let residuals = Residuals::new(fit.estimation(), &cohort, work)?;
        if residuals.rows() < cohort.exit.len() {
            work.say(
                Code::Population,
                format!(
                    "The residuals are of a random sample of {} rows",
                    residuals.rows()
                ),
            );
        }
        let (findings, counts) = (residuals.findings()?, residuals.counts(&self.by, work)?);
        for (problem, remedy) in findings
            .iter()
            .filter(|finding| finding.is_suspect)
            .map(assessment::reading)
        {
            work.say_all([&Diagnostic::warning(Code::Misfit, problem).with_remedy(remedy)]);
        }
        let mut figures = Vec::from(assessment::of_counts(
            &fit,
            &self.by,
            &counts,
            residuals.counts_shares(),
        ));
        figures.extend(
            findings
                .iter()
                .map(|finding| assessment::of_finding(&fit, finding)),
        );
        for column in fit
            .design()
            .covariates()
            .iter()
            .filter(|column| fit.design().levels.contains_key(*column))
        {
            figures.push(assessment::of_levels(
                &fit,
                column,
                &residuals.by_level(column)?,
            ));
        }
        let output = Output {
            tests: tests(&findings),
            deaths: deaths(&self.by, &counts),
            html: assessment::page(&findings, &figures, work.context.spelling),
            figures,
        };
        let mut files = vec![
            (ASSESSMENT_PAGE.to_owned(), output.html.clone()),
            ("tests.csv".into(), output.tests.to_csv()),
            ("deaths.csv".into(), output.deaths.to_csv()),
        ];
        files.extend(
            output
                .figures
                .iter()
                .map(|figure| (format!("{}.svg", figure.name), figure.svg.clone())),
        );
        let path = |name: &String| Some(self.out.as_ref()?.join(name));
        work.may_write(files.iter().filter_map(|(name, _)| path(name)))?;
        files
            .iter()
            .try_for_each(|(name, content)| work.write(path(name), content))?;
        work.write_with(self.residuals.as_ref(), |file| {
            writeln!(file, "row,martingale")?;
            residuals
                .martingale()
                .try_for_each(|(row, residual)| writeln!(file, "{row},{residual}"))
        })?;
        self.export_pointwise(&fit, &cohort, work)?;
        Ok(output)
    }

    fn export_pointwise(&self, fit: &Fit, cohort: &Cohort, work: &Work) -> Result<()> {
        let Some(path) = &self.pointwise else {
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

fn tests(findings: &[Finding]) -> ResultTable {
    let mut table =
        ResultTable::new(["test", "column", "statistic", "df", "p", "fault", "reading"]);
    for finding in findings {
        table.push([
            assessment::name(finding.suspicion).into(),
            finding.column.as_str().into(),
            finding.statistic.into(),
            Cell::Exact(finding.freedom as f64),
            finding.p.into(),
            if finding.is_suspect { "yes" } else { "no" }.into(),
            assessment::reading(finding).0.into(),
        ]);
    }
    table
}

fn deaths(by: &[String], counts: &[Count]) -> ResultTable {
    let headings = "from to observed expected ratio lower upper survival replicated replicated_lower replicated_upper";
    let mut table = ResultTable::new(by.iter().map(String::as_str).chain(headings.split(' ')));
    for count in counts {
        let numbers = [
            &count.span[1..],
            &count.deaths,
            &count.ratio,
            &[count.survival],
            &count.replicated,
        ]
        .concat();
        table.push_estimate(&count.labels, count.span[0], numbers);
    }
    table
}
