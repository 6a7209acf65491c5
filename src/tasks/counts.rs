//! The `counts` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, Diagnostic, option, text};
use models::cohort::{Background, Frame};
use models::evidence::{MatchedPopulation, described_mix, listed_mix, site_counts};
use models::spec::BackgroundSpec;
use survival::life_table::Weighting;
use tables::{Format, Table};

use super::work::{Work, task};
use crate::error::{Result, bad_option, require};
use crate::model_file;
use crate::options::{Input, example, from_zero, needed, unused};
use crate::table::{Cell, ResultTable};

/// Builds survivor counts for external evidence, with times in years.
///
/// The counts are those of a general population with a trial's ages and sexes or, with `sites`, of
/// a registry's cancer sites weighted as in the trial.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The life table.
    #[schemars(extend("usage" = "optional operand"))]
    pub life_table: Option<Input<Table>>,
    /// Keys of `[background]` for the life table, such as `scale=per-1000`.
    #[schemars(extend("format" = "assignments"))]
    pub overrides: Vec<String>,
    /// The ends of the intervals, in years.
    pub times: Vec<f64>,
    /// The number of people at time 0, which sets how much the counts weigh as evidence.
    pub size: Option<f64>,
    /// A registry's results, in place of `times` and `size`: columns `weight`, `start`, `stop` and
    /// `n`, and one of `r`, `survival` and `relative_survival`, with a row for each site and interval.
    pub sites: Option<Input<Table>>,
    /// The people's age at time 0: a mean, or several ages with equal shares.
    pub age: Vec<f64>,
    /// The standard deviation of age, which splits each age into four quarters.
    pub age_sd: Option<f64>,
    /// For each stratum of the life table, the share of each level.
    pub share: Vec<(String, Vec<(String, f64)>)>,
    /// The people themselves, in place of `age` and `share`: columns `age`, any `weight`, and `by`.
    pub mix: Option<Input<Table>>,
    /// The columns of `mix` by which the life table is divided.
    pub by: Vec<String>,
    /// The calendar year of time 0, whose rates hold throughout.
    pub year: Option<i32>,
    /// Let the calendar advance from `year`, and the rates with it.
    pub advance: bool,
    /// Keep the mix's shares fixed, as Guyot 2016 does. By default they follow its survivors.
    pub fixed_shares: bool,
    /// What the files of `sites` and `mix` leave ambiguous.
    #[schemars(with = "BTreeMap<String, String>", extend("format" = "keys"))]
    pub format: Format,
    /// Write the counts to this CSV file.
    #[schemars(extend("format" = "file"))]
    pub out: Option<PathBuf>,
}

task!(ResultTable);

enum Source<'a> {
    /// Relative survival needs the population.
    Sites(Arc<Table>, Option<MatchedPopulation>),
    /// With its size, and the ends of the intervals.
    Population(MatchedPopulation, f64, &'a [f64]),
}

struct Checked<'a> {
    source: Source<'a>,
    out: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let described = [
            ("age", !self.age.is_empty()),
            ("age_sd", self.age_sd.is_some()),
            ("share", !self.share.is_empty()),
        ];
        match self.mix {
            Some(_) => unused(described, text![option("mix"), " lists the people"]),
            None => unused(
                [("by", !self.by.is_empty())],
                text!["it is for ", option("mix")],
            ),
        }?;
        unused(
            [("advance", self.advance && self.year.is_none())],
            text!["it needs ", option("year")],
        )?;
        let has_file = self.mix.is_some() || self.sites.is_some();
        unused(
            [("format", !(has_file || self.format.is_empty()))],
            text!["it is for ", option("mix"), " and ", option("sites")],
        )?;
        if self.life_table.is_none() {
            let of_table = [
                ("mix", self.mix.is_some()),
                ("year", self.year.is_some()),
                ("fixed_shares", self.fixed_shares),
                ("overrides", !self.overrides.is_empty()),
            ];
            require(
                self.sites.is_some(),
                "life_table",
                "it is needed",
                text!["give it, or ", option("sites")],
            )?;
            unused(described, "it needs a life table")
                .and(unused(of_table, "it needs a life table"))?;
        }
        let population = (self.life_table.as_ref()).map(|table| self.population(table, work));
        let source = match (&self.sites, population.transpose()?) {
            (None, Some(population)) => {
                from_zero(&self.times)?;
                require(
                    self.times.len() > 1,
                    "times",
                    "an interval needs two times",
                    example("times", "0,40"),
                )?;
                Source::Population(population, needed("size", self.size, "1000")?, &self.times)
            }
            (sites, population) => {
                unused(
                    [
                        ("times", !self.times.is_empty()),
                        ("size", self.size.is_some()),
                    ],
                    "the sites have their own",
                )?;
                Source::Sites(
                    work.table("sites", &sites.clone().unwrap_or_default(), &self.format)?,
                    population,
                )
            }
        };
        work.may_write(&self.out)?;
        Ok(Checked {
            source,
            out: self.out.as_deref(),
        })
    }

    /// The people, and the strata that they have.
    fn people(&self, work: &Work) -> Result<(Frame, Vec<String>)> {
        match &self.mix {
            Some(mix) => Ok((
                listed_mix(&*work.table("mix", mix, &self.format)?, &self.by)?,
                self.by.clone(),
            )),
            None if self.age.is_empty() => Err(bad_option(
                "age",
                "the life table needs the people's ages",
                text!["give ", option("age"), " or ", option("mix")],
            )),
            None => Ok((
                described_mix(&self.age, self.age_sd, &self.share)?,
                self.share.iter().map(|(name, _)| name.clone()).collect(),
            )),
        }
    }

    fn population(&self, life_table: &Input<Table>, work: &Work) -> Result<MatchedPopulation> {
        let is_year = self.year.is_none_or(|year| (1800..2200).contains(&year));
        require(
            is_year,
            "year",
            "it is not a calendar year",
            example("year", "2010"),
        )?;
        let (people, by) = self.people(work)?;
        let keys: Vec<String> = self
            .overrides
            .iter()
            .map(|key| key.strip_prefix("background.").unwrap_or(key).to_owned())
            .collect();
        let mut spec =
            model_file::overridden(&BackgroundSpec::default(), &keys, option("overrides"))?;
        let (path, memory) = life_table.as_life_table()?;
        work.needs([&path]);
        (spec.life_table, spec.by) = (vec![crate::LifeTableFile::new(&path)], by);
        let background = Background::read(&spec, &memory)?;
        feedback::first_error(background.diagnostics())?;
        work.say_all(background.diagnostics());
        let year = match (self.year, background.table().years()) {
            (Some(year), [first, .., last]) if !(*first..=*last).contains(&year) => {
                work.say(Code::OutsideLifeTable, format!("The life table runs from {first} to {last}: {year} takes the rates of the nearer end"));
                year
            }
            (Some(year), _) => year,
            (None, [first, .., last]) => {
                return Err(Diagnostic::new(
                    path.display(),
                    format!("the life table runs from {first} to {last}"),
                    text!["choose one with ", option("year")],
                ));
            }
            // The rates are the same in any year.
            (None, _) => 2000,
        };
        let weighting = if self.fixed_shares {
            Weighting::Fixed
        } else {
            Weighting::Survivors
        };
        MatchedPopulation::new(&background, people, year, self.advance, weighting)
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<ResultTable> {
        let counts = match self.source {
            Source::Sites(sites, population) => site_counts(&sites, population.as_ref(), work)?,
            Source::Population(population, size, times) => {
                let count = |ends: &[f64]| Ok((population.count(size, (ends[0], ends[1]))?, None));
                times.windows(2).map(count).collect::<Result<_>>()?
            }
        };
        let has_expected = counts.iter().any(|(_, expected)| expected.is_some());
        let mut table = ResultTable::new(
            ["start", "stop", "n", "r"]
                .into_iter()
                .chain(has_expected.then_some("expected")),
        );
        for (count, expected) in counts {
            table.push(
                [count.start, count.stop, count.n, count.r]
                    .into_iter()
                    .chain(expected)
                    .map(Cell::Exact),
            );
        }
        work.write(self.out, &table.to_csv())?;
        Ok(table)
    }
}
