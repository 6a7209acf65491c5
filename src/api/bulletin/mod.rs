//! Publishes survival for every stratum of a registry: a table, a workbook and a page.

mod strata;
mod stratum;

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use feedback::{Code, Counter, Diagnostic, option, text};
pub use models::assess::Sparse;
use models::assess::{Disclosure, Rules};
use models::cohort::{Cohort, Standard};
use models::fit::FitOptions;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use survival::time::TimeUnit;
use tables::Table;

use super::input::{Input, ModelInput};
use super::many::FITS;
use super::options::{self, is_time};
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::paths::file_name;
use crate::render::bulletin::Bulletin;
use crate::render::table::ResultTable;
use strata::Strata;

const FILES: [&str; 3] = ["bulletin.csv", "bulletin.xlsx", "bulletin.html"];

/// Whose follow-up counts in a calendar period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Design {
    /// All the follow-up of those diagnosed in it
    #[default]
    Complete,
    /// That of those diagnosed in it who could be followed to the last time
    Cohort,
    /// Everyone's follow-up within it
    Period,
    /// As period, where diagnoses end before it does: the latest patients count from diagnosis
    Hybrid,
}

/// What to publish.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The model that is fitted in each stratum.
    pub model: ModelInput,
    /// The columns that make the strata.
    pub by: Vec<String>,
    /// Times since diagnosis, in the model's unit.
    pub times: Vec<f64>,
    /// The first and last year of each calendar period.
    pub periods: Vec<[i32; 2]>,
    /// Whose follow-up counts in a period.
    pub design: Design,
    /// Standardise by age: `icss1`, `icss2`, `icss3` or `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// Another standard for the strata that have a value.
    pub standard_for: Vec<(String, Input<Table>)>,
    /// What is done where an age group is sparse.
    pub sparse: Sparse,
    /// Conditional survival is among those alive at this time; one year by default.
    pub given: Option<f64>,
    /// Hide counts below this, and whatever would give them away.
    pub suppress: Option<usize>,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
    /// The way of fitting.
    pub options: FitOptions,
    /// The folder for the bulletin, and for the fits, from which a later run goes on.
    pub out: Option<PathBuf>,
}

/// A bulletin.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// A row for each stratum and time.
    pub table: ResultTable,
    /// Its main columns, for reading.
    pub brief: ResultTable,
    /// The page.
    pub html: String,
}

task!(Request => Output);

impl Request {
    fn check(&self) -> Result<Vec<f64>> {
        let mut times = self.times.clone();
        times.sort_by(f64::total_cmp);
        times.dedup();

        if times.is_empty() || !times.iter().chain(&self.given).all(is_time) {
            return Err(bad_option(
                "times",
                "a bulletin needs times after diagnosis",
                "give 1,5, say",
            ));
        }
        if self.standard.is_none() && !self.standard_for.is_empty() {
            return Err(bad_option(
                "standard_for",
                "the other strata have no standard",
                text!["add ", option("standard")],
            ));
        }
        Ok(times)
    }

    fn perform(&self, work: &Work) -> Result<Output> {
        let (times, level) = (self.check()?, options::level(self.level)?);
        let (analysis, mut memory) = work.analysis(&self.model)?;
        let standard = work.standard(self.standard.as_ref())?;
        let others = self
            .standard_for
            .iter()
            .map(|(value, input)| Ok((value, work.standard(Some(input))?)));
        let others: Vec<(&String, Option<Standard>)> = others.collect::<Result<_>>()?;
        let [csv, xlsx, html] = work.outputs(self.out.as_deref(), FILES)?;
        // Every stratum reads the data again, so they are kept in memory.
        let (study, background) = (analysis.study(&memory), analysis.background.as_ref());
        let columns = Cohort::columns(study.data, background, &memory, &study.request(&self.by)?)?;
        if let Cow::Owned(table) = columns {
            memory.data = Some(Arc::new(table));
        }
        let strata = Strata::new(self, &analysis, &memory, times[times.len() - 1], work)?;
        let has = |labels: &[String], value: &str| {
            labels.iter().any(|label| label.eq_ignore_ascii_case(value))
        };
        if let Some((value, _)) = others
            .iter()
            .find(|(value, _)| !strata.all.iter().any(|stratum| has(&stratum.labels, value)))
        {
            return Err(bad_option(
                "standard_for",
                format!("no stratum has the value {value}"),
                "check its spelling",
            ));
        }
        let rules = Rules {
            times: &times,
            given: self
                .given
                .unwrap_or(TimeUnit::Years.convert(1.0, analysis.model.unit)),
            standard: standard.as_ref(),
            sparse: self.sparse,
            level,
        };
        let (counter, fits) = (
            Counter::begin(work, "Strata", strata.all.len()),
            self.out.as_ref().map(|out| out.join(FITS)),
        );
        let results = strata.all.par_iter().with_max_len(1).map(|stratum| {
            let own = others.iter().find(|(value, _)| has(&stratum.labels, value));
            let rules = Rules {
                standard: own.map_or(rules.standard, |(_, standard)| standard.as_ref()),
                ..rules
            };
            let mut result = stratum.work_out(&memory, rules, &self.options, fits.as_deref(), work);
            let name = own
                .and(rules.standard)
                .map(|standard| file_name(standard.name().as_ref()));
            result.diagnostics.extend(
                name.map(|name| {
                    Diagnostic::notice(Code::Stratum, format!("the standard is {name}"))
                }),
            );
            counter.advance(1).map(|()| result)
        });
        let mut results = results.collect::<Result<Vec<_>>>()?;
        stratum::report(&results, work)?;
        let disclosure = Disclosure {
            least: self.suppress.unwrap_or(0) as f64,
        };
        disclosure.strata(&mut Vec::from_iter(
            results
                .iter_mut()
                .map(|result| (&result.labels[..], &mut result.lines[..])),
        ));
        let bulletin = Bulletin {
            analysis: &analysis,
            descriptions: &strata.descriptions,
            columns: &strata.columns,
            design: strata.describe(self.design),
            method: self.options.method,
            rules,
            disclosure,
            strata: &results,
            spelling: work.context.spelling,
        };
        let output = Output {
            table: bulletin.table(),
            brief: bulletin.brief(),
            html: bulletin.page(),
        };

        let workbook = xlsx
            .is_some()
            .then(|| bulletin.workbook())
            .transpose()?
            .unwrap_or_default();
        work.write(csv, &output.table.to_csv())?;
        work.write_with(xlsx, |file| file.write_all(&workbook))?;
        work.write(html, &output.html)?;
        Ok(output)
    }
}
