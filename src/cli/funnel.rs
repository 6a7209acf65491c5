//! `graunt funnel`

use std::path::PathBuf;

use super::arguments::{StoredFit, setting};
use super::predict::axis;
use super::terminal::{Result, Terminal};
use crate::api::standings;

/// Compare areas or hospitals at one case mix: a table, a funnel plot and a map
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// The column of areas or hospitals [default: the model's only random or spatial term]
    #[arg(long, value_name = "COL")]
    by: Option<String>,
    /// Time since diagnosis, in the model's unit [default: five years, or the end of follow-up]
    #[arg(long, value_name = "T", alias = "times")]
    time: Option<f64>,
    /// The folder for the table and the pictures [default: the fit's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// GeoJSON polygons to draw the map on [default: the spatial term's]
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// The GeoJSON property that names the areas
    #[arg(long, value_name = "PROPERTY", requires = "map")]
    id: Option<String>,
    /// The probability of the intervals [default: 0.95]
    #[arg(long, value_name = "P")]
    level: Option<f64>,
    /// Give everyone these values first
    #[arg(long, value_name = "COL=VALUE,...")]
    set: Vec<String>,
    /// Average over every combination of values, and not over the cohort: age=15:99, or a factor's name
    #[arg(long, value_name = "COL[=VALUES]")]
    grid: Vec<String>,
    /// Standardise by age: icss1, icss2, icss3, or a file of weights
    #[arg(long, value_name = "NAME|FILE")]
    standard: Option<PathBuf>,
    /// Compare the effects themselves, and not survival
    #[arg(long)]
    effects: bool,
    /// Draw the funnels of these fits too, on the same axes
    #[arg(long, value_name = "DIR,...", value_delimiter = ',')]
    beside: Vec<PathBuf>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = standings::Request {
            fit: self.fit.input(),
            by: self.by,
            set: setting("--set", &self.set)?,
            grid: self.grid.iter().map(|text| axis(text)).collect(),
            standard: self.standard.map(Into::into),
            effects: self.effects,
            beside: self.beside.into_iter().map(Into::into).collect(),
            time: self.time,
            level: self.level,
            map: self.map,
            id: self.id,
            out: self.out.or(Some(self.fit.folder)),
        };
        let answer = terminal.run(&request)?;
        terminal.say_written(&answer);
        terminal.table(&answer.output.table(), self.csv)
    }
}
