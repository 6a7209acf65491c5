//! The `bulletin` task.

mod strata;
mod stratum;

use crate::error::refuse;
use models::read::no_unit;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, Counter, Diagnostic, option, text};
pub use models::assess::Sparse;
use models::assess::{Disclosure, Rules};
use models::cohort::{Cohort, Standard};
use models::fit::FitOptions;
use models::predict::Level;
use models::spec::InMemory;
use rayon::prelude::*;
use survival::time::TimeUnit;
use tables::Table;

use super::many::FITS;
pub use super::many::Output;
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, require};
use crate::options::{self, Input, ModelInput, Sampling, after_zero, example, unused};
use crate::paths::file_name;
use crate::views::bulletin::Bulletin;
use strata::Strata;

const FILES: [&str; 3] = ["bulletin.csv", "bulletin.xlsx", "bulletin.html"];

/// Whose follow-up counts in a calendar period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Design {
    /// All the follow-up of those diagnosed in it.
    #[default]
    Complete,
    /// That of those diagnosed in it who could be followed to the last time.
    Cohort,
    /// Everyone's follow-up within it.
    Period,
    /// As period, where diagnoses end before it does: the latest patients count from diagnosis.
    Hybrid,
}

/// Publishes survival for every stratum of a registry: a table, a workbook and a page.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The model that is fitted in each stratum.
    #[serde(flatten)]
    pub model: ModelInput,
    /// The columns that make the strata.
    pub by: Vec<String>,
    /// Times since diagnosis, in the model's unit.
    #[schemars(extend("usage" = "needed"))]
    pub times: Vec<f64>,
    /// The first and last year of each calendar period.
    pub periods: Vec<[i32; 2]>,
    /// Whose follow-up counts in a period.
    pub design: Design,
    /// Standardise by age: `icss1`, `icss2`, `icss3`, `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// Another standard for the strata that have a value, such as `icss2` for thyroid.
    pub standard_for: Vec<(String, Input<Table>)>,
    /// What is done where an age group is sparse.
    pub sparse: Sparse,
    /// Conditional survival is among those alive at this time; one year by default.
    pub given: Option<f64>,
    /// Hide counts below this, and whatever would give them away. No fits are then stored.
    pub suppress: Option<usize>,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
    /// The way of fitting.
    #[serde(flatten)]
    pub options: Sampling,
    /// The folder for the bulletin, and for the fits, from which a later run goes on.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
}

task!(Output);

struct Checked<'a> {
    analysis: Analysis,
    memory: InMemory,
    strata: Strata,
    design: Design,
    /// Ascending.
    times: Vec<f64>,
    given: f64,
    standard: Option<Standard>,
    /// Each with the value of the strata that it serves.
    other_standards: Vec<(&'a str, Standard)>,
    sparse: Sparse,
    level: Level,
    disclosure: Disclosure,
    options: FitOptions,
    out: Option<&'a Path>,
}

fn has(labels: &[String], value: &str) -> bool {
    labels.iter().any(|label| label.eq_ignore_ascii_case(value))
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let mut times = self.times.clone();
        times.sort_by(f64::total_cmp);
        times.dedup();
        require(
            !times.is_empty(),
            "times",
            "a bulletin needs times after diagnosis",
            example("times", "1,5"),
        )?;
        after_zero("times", &times).and(after_zero("given", &self.given))?;
        let level = Level::new(self.level)?;
        let options = self.options.resolve(FitOptions::default())?;
        if self.standard.is_none() {
            let remedy = text!["add ", option("standard")];
            require(
                self.standard_for.is_empty(),
                "standard_for",
                "the other strata have no standard",
                remedy,
            )?;
            unused(
                [("sparse", self.sparse != Sparse::default())],
                text!["it is for ", option("standard")],
            )?;
        }
        let (analysis, mut memory) = work.analysis(&self.model)?;
        // Every stratum reads the data again, so they are kept in memory.
        let (study, background) = (analysis.study(&memory), analysis.background.as_ref());
        let columns = Cohort::columns(study.data, background, &memory, &study.request(&self.by)?)?;
        if let Cow::Owned(table) = columns {
            memory.data = Some(Arc::new(table));
        }
        let strata = Strata::new(self, &analysis, &memory, times[times.len() - 1], work)?;
        let mut other_standards = Vec::new();
        for (value, input) in &self.standard_for {
            let is_known = strata.all.iter().any(|stratum| has(&stratum.labels, value));
            require(
                is_known,
                "standard_for",
                format!("no stratum has the value {value}"),
                "check its spelling",
            )?;
            other_standards.extend(
                work.standard(Some(input))?
                    .map(|standard| (value.as_str(), standard)),
            );
        }
        let standard = work.standard(self.standard.as_ref())?;
        work.outputs(self.out.as_deref(), FILES)?;
        let disclosure = options::disclosure(self.suppress);
        if let Some(fits) = (self.out.iter().map(|out| out.join(FITS)))
            .find(|fits| disclosure.least > 0.0 && fits.exists())
        {
            let problem = "these fits hold the counts that are to be suppressed";
            return Err(refuse(
                Code::Suppression,
                fits.display(),
                problem,
                "move them away, or give the bulletin another folder",
            ));
        }
        let year = || {
            TimeUnit::Years
                .one_in(analysis.model.unit)
                .ok_or_else(|| no_unit("survival after a year"))
        };
        Ok(Checked {
            given: self.given.map_or_else(year, Ok)?,
            analysis,
            memory,
            strata,
            design: self.design,
            times,
            standard,
            other_standards,
            sparse: self.sparse,
            level,
            disclosure,
            options,
            out: self.out.as_deref(),
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let Self {
            analysis,
            memory,
            strata,
            disclosure,
            ..
        } = self;
        let rules = Rules {
            times: &self.times,
            given: self.given,
            standard: self.standard.as_ref(),
            sparse: self.sparse,
            level: self.level,
        };
        let counter = Counter::begin(work, "Strata", strata.all.len());
        work.claim(self.out)?;
        // A stored fit counts its patients and their deaths.
        let fits = (self.out.filter(|_| disclosure.least == 0.0)).map(|out| out.join(FITS));
        let results =
            strata.all.par_iter().with_max_len(1).map(|stratum| {
                let own = self
                    .other_standards
                    .iter()
                    .find(|(value, _)| has(&stratum.labels, value));
                let rules = Rules {
                    standard: own.map_or(rules.standard, |(_, standard)| Some(standard)),
                    ..rules
                };
                let mut result =
                    stratum.work_out(&memory, rules, &self.options, fits.as_deref(), work)?;
                let name = own
                    .and(rules.standard)
                    .map(|standard| file_name(standard.name().as_ref()));
                result.diagnostics.extend(name.map(|name| {
                    Diagnostic::notice(Code::Stratum, format!("the standard is {name}"))
                }));
                counter.advance(1).map(|()| result)
            });
        let mut results = results.collect::<Result<Vec<_>>>()?;
        stratum::report(&results, work)?;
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
        let table = output.table.to_csv();
        let workbook = self.out.map(|_| bulletin.workbook()).transpose()?;
        let contents = [
            table.as_bytes(),
            workbook.as_deref().unwrap_or_default(),
            output.html.as_bytes(),
        ];
        work.write_in(self.out, FILES.map(String::from).into_iter().zip(contents))?;
        Ok(output)
    }
}
