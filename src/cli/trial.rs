//! `graunt families` and `graunt sweep`

use std::path::PathBuf;

use super::arguments::{ManyFits, ModelFile, Numbers, bad_flag};
use super::terminal::{Result, Terminal};
use crate::api::families::{self, Output, Questions};
use crate::api::{Answer, sweep};

#[derive(clap::Args)]
struct Shared {
    #[command(flatten)]
    model: ModelFile,
    /// The column of arms, unless there is only one. Gains are over its reference level
    #[arg(long, value_name = "COL")]
    arm: Option<String>,
    /// The end of the restricted mean, in the model's unit
    #[arg(long, value_name = "T")]
    horizon: f64,
    /// The folder for the results and the fits. A run that was stopped goes on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The times of landmark survival [default: 1, 2, 5, 10 and 20 years]
    #[arg(long, value_name = "T,...")]
    times: Option<Numbers>,
    /// A yearly discount rate for the restricted mean and the gain, such as 0.035
    #[arg(long, value_name = "RATE", default_value_t)]
    discount: f64,
    /// Let every arm's effect wane to the reference between these two times
    #[arg(long, value_name = "START,END")]
    wane: Option<Numbers>,
    #[command(flatten)]
    fits: ManyFits,
}

impl Shared {
    fn questions(self) -> Result<Questions> {
        let waning = self
            .wane
            .map(|times| <[f64; 2]>::try_from(times.0))
            .transpose();
        Ok(Questions {
            model: self.model.input(),
            arm: self.arm,
            horizon: self.horizon,
            times: self.times.unwrap_or_default().0,
            discount: self.discount,
            waning: waning.map_err(|_| {
                bad_flag("--wane", "it needs two times", "write --wane 60,120, say")
            })?,
            level: self.fits.level,
            options: self.fits.options(),
            out: Some(self.out),
        })
    }
}

fn print(answer: &Answer<Output>, csv: bool, terminal: &Terminal) -> Result<()> {
    terminal.say_written(answer);
    terminal.table(
        if csv {
            &answer.output.table
        } else {
            &answer.output.brief
        },
        csv,
    )
}

/// Fit the standard families and splines to a trial: CSV, a workbook for a decision model, and a page
#[derive(clap::Args)]
pub(super) struct Families {
    #[command(flatten)]
    shared: Shared,
    /// Fit only these families, such as weibull,spline-odds-2
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    /// The length of the decision model's cycle, in the model's unit [default: a month]
    #[arg(long, value_name = "T")]
    cycle: Option<f64>,
    /// The models whose draws of survival the workbook holds [default: average]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    draws_of: Vec<String>,
}

impl Families {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let csv = self.shared.fits.csv;
        let request = families::Request {
            trial: self.shared.questions()?,
            only: self.only,
            cycle: self.cycle,
            draws_of: self.draws_of,
        };
        print(&terminal.run(&request)?, csv, terminal)
    }
}

/// Repeat a trial's model under other knots, other ends of the effect, or other values of a key
#[derive(clap::Args)]
pub(super) struct Sweep {
    #[command(flatten)]
    shared: Shared,
    /// Numbers of interior knots, at their default places
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    knots: Vec<usize>,
    /// Times at which the effect ends, or from which a belief about the hazard ratio holds
    #[arg(long, value_name = "T,...")]
    effect_ends: Option<Numbers>,
    /// One more model, with this key changed, such as 'model.knots=[24, 120]'
    #[arg(long, value_name = "KEY=VALUE")]
    vary: Vec<String>,
}

impl Sweep {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let csv = self.shared.fits.csv;
        let request = sweep::Request {
            trial: self.shared.questions()?,
            knots: self.knots,
            effect_ends: self.effect_ends.unwrap_or_default().0,
            vary: self.vary,
        };
        print(&terminal.run(&request)?, csv, terminal)
    }
}
