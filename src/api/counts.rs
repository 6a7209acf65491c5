//! Builds survivor counts for external evidence, with times in years.
//!
//! The counts are those of a general population with a trial's ages and sexes or, with `sites`, of
//! a registry's cancer sites weighted as in the trial.

use std::path::PathBuf;

use feedback::{Code, Diagnostic, option, option_set, text};
use models::cohort::{Background, Frame};
use models::evidence::{MatchedPopulation, described_mix, listed_mix, site_counts};
use models::spec::{BackgroundSpec, InMemory};
use serde::{Deserialize, Serialize};
use survival::life_table::Weighting;
use tables::{Format, Table};

use super::input::Input;
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::model_file;
use crate::render::table::{Cell, ResultTable};

/// Whose survivors to count.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The life table.
    pub life_table: Option<Input<Table>>,
    /// Keys of `[background]` for the life table, such as `scale=per-1000`.
    pub overrides: Vec<String>,
    /// The ends of the intervals.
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
    pub format: Format,
    /// Write the counts to this CSV file.
    pub out: Option<PathBuf>,
}

task!(Request => ResultTable);

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        let population = self
            .life_table
            .as_ref()
            .map(|table| self.population(table, work))
            .transpose()?;
        let counts = match (&self.sites, &population, self.size) {
            (Some(sites), ..) => site_counts(
                &*work.table("sites", sites, &self.format)?,
                population.as_ref(),
                work,
            )?,
            (None, None, _) => {
                return Err(bad_option(
                    "life_table",
                    "it is needed",
                    text!["give it, or ", option("sites")],
                ));
            }
            (None, _, None) => {
                return Err(bad_option(
                    "size",
                    "it is needed",
                    "give the number of people at time 0",
                ));
            }
            (None, Some(population), Some(size)) if self.times.len() > 1 => {
                let count = |ends: &[f64]| Ok((population.count(size, (ends[0], ends[1]))?, None));
                self.times.windows(2).map(count).collect::<Result<_>>()?
            }
            _ => {
                return Err(bad_option(
                    "times",
                    "an interval needs two times",
                    text!["write ", option_set("times", "0,40"), ", say"],
                ));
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
        work.write(self.out.as_ref(), &table.to_csv())?;
        Ok(table)
    }

    /// The people, and the strata that they have.
    fn people(&self, work: &Work) -> Result<(Frame, Vec<String>)> {
        match &self.mix {
            Some(mix) => Ok((
                listed_mix(&*work.table("mix", mix, &self.format)?, &self.by)?,
                self.by.clone(),
            )),
            None if self.age.is_empty() => Err(Diagnostic::new(
                "counts",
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
        let (people, by) = self.people(work)?;
        let keys: Vec<String> = self
            .overrides
            .iter()
            .map(|key| key.strip_prefix("background.").unwrap_or(key).to_owned())
            .collect();
        let mut spec =
            model_file::overridden(&BackgroundSpec::default(), &keys, option("overrides"))?;
        let mut memory = InMemory::default();
        let path = match life_table {
            Input::Path(path) => path.clone(),
            Input::Memory(table) => memory.life_table.insert(table.clone()).source().into(),
        };
        work.needs([&path]);
        (spec.life_table, spec.by) = (Some(path.clone()), by);
        let background = Background::read(&spec, &memory)?;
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
