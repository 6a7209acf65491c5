//! `graunt counts`

use std::path::PathBuf;

use super::arguments::{FileFormat, Numbers, bad_flag};
use super::terminal::{Result, Terminal};
use crate::api::counts;

/// Build survivor counts for an [[external]] table, as CSV with times in years
///
/// The counts are those of a general population with a trial's ages and sexes or, with --sites, of
/// a registry's cancer sites weighted as in the trial.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The life table
    #[arg(value_name = "LIFE_TABLE", required_unless_present = "sites")]
    life_table: Option<PathBuf>,
    /// The ends of the intervals, in years: 5:26 gives yearly conditional survival from 5 to 26,
    /// and 0,40 gives survival to 40
    #[arg(
        long,
        value_name = "T,...",
        required_unless_present = "sites",
        conflicts_with = "sites"
    )]
    times: Option<Numbers>,
    /// The number of people at time 0, which sets how much the counts weigh as evidence
    #[arg(
        long,
        value_name = "N",
        required_unless_present = "sites",
        conflicts_with = "sites"
    )]
    size: Option<f64>,
    /// A registry's results: columns weight, start, stop and n, and one of r, survival and
    /// relative_survival, with a row for each site and interval. Relative survival needs the life table
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    #[command(flatten)]
    mix: Mix,
    /// Keep the mix's shares fixed, as Guyot 2016 does [default: follow its survivors]
    #[arg(long)]
    fixed_shares: bool,
    /// Set a key of [background] for the life table, such as scale=per-1000
    #[arg(long = "with", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Write the counts to this file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: FileFormat,
}

/// The people whom the general population is to match.
#[derive(clap::Args)]
struct Mix {
    /// Their age at time 0: a mean, or several ages with equal shares
    #[arg(long, value_name = "YEARS,...")]
    age: Option<Numbers>,
    /// The standard deviation of age, which splits each age into four quarters
    #[arg(long, value_name = "YEARS", requires = "age")]
    age_sd: Option<f64>,
    /// The shares of a life table's strata, such as sex=male:0.8,female:0.2
    #[arg(long, value_name = "COL=LEVEL:SHARE,...")]
    share: Vec<String>,
    /// A file of people: columns age, any weight, and each column of --by
    #[arg(long, value_name = "FILE", conflicts_with_all = ["age", "share"])]
    mix: Option<PathBuf>,
    /// The columns of --mix by which the life table is divided
    #[arg(long, value_name = "COL,...", value_delimiter = ',', requires = "mix")]
    by: Vec<String>,
    /// The calendar year of time 0, whose rates hold throughout
    #[arg(long, value_parser = clap::value_parser!(i32).range(1800..2200))]
    year: Option<i32>,
    /// Let the calendar advance from --year, and the rates with it
    #[arg(long, requires = "year")]
    advance: bool,
}

/// Reads `COL=LEVEL:SHARE,...`. A lone level needs no share.
fn shares(text: &str) -> Result<(String, Vec<(String, f64)>)> {
    let parse = || {
        let (name, list) = text.split_once('=')?;
        let read = |item: &str| {
            let (level, share) = item
                .rsplit_once(':')
                .or((item == list).then_some((item, "1")))?;
            Some((level.trim().to_owned(), share.trim().parse().ok()?))
        };
        Some((
            name.trim().to_owned(),
            list.split(',').map(read).collect::<Option<_>>()?,
        ))
    };
    let problem = format!("{text:?} does not give a column's levels and their shares");
    parse().ok_or_else(|| {
        bad_flag(
            "--share",
            &problem,
            "write --share sex=male:0.8,female:0.2, say",
        )
    })
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = counts::Request {
            life_table: self.life_table.map(Into::into),
            overrides: self.overrides,
            times: self.times.unwrap_or_default().0,
            size: self.size,
            sites: self.sites.map(Into::into),
            age: self.mix.age.unwrap_or_default().0,
            age_sd: self.mix.age_sd,
            share: self
                .mix
                .share
                .iter()
                .map(|text| shares(text))
                .collect::<Result<_>>()?,
            mix: self.mix.mix.map(Into::into),
            by: self.mix.by,
            year: self.mix.year,
            advance: self.mix.advance,
            fixed_shares: self.fixed_shares,
            format: self.format.parse()?,
            out: self.out,
        };
        let table = terminal.run(&request)?.output;
        if request.out.is_some() {
            Ok(())
        } else {
            terminal.table(&table, true)
        }
    }
}
