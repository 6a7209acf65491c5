//! `graunt bulletin`

use std::path::PathBuf;

use super::arguments::{Grouping, ManyFits, ModelFile, Numbers, bad_flag, setting};
use super::terminal::{Result, Terminal};
use crate::api::bulletin::{self, Design, Sparse};

/// Publish survival for every stratum: CSV, an Excel workbook and a page
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    #[command(flatten)]
    grouping: Grouping,
    /// Times since diagnosis, in the model's unit
    #[arg(long, value_name = "T,...")]
    times: Numbers,
    /// The folder for the bulletin and its fits. A run that was stopped goes on
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Calendar periods, such as 2010-2013,2014-2017
    #[arg(long, value_name = "YEARS,...", value_delimiter = ',')]
    periods: Vec<String>,
    /// Whose follow-up counts in a period
    #[arg(long, value_enum, default_value_t)]
    design: Design,
    /// Another standard for the strata that have a value, such as thyroid=icss2
    #[arg(long, value_name = "VALUE=NAME,...")]
    standard_for: Vec<String>,
    /// What is done where an age group is sparse
    #[arg(long, value_enum, default_value_t)]
    sparse: Sparse,
    /// Conditional survival is among those alive at this time [default: one year]
    #[arg(long, value_name = "T")]
    given: Option<f64>,
    /// Hide counts below this, and whatever would give them away
    #[arg(long, value_name = "N")]
    suppress: Option<usize>,
    #[command(flatten)]
    fits: ManyFits,
}

/// Reads `2010-2013` or `2015`.
fn years(text: &str) -> Result<[i32; 2]> {
    let (first, last) = text.split_once(['-', ':']).unwrap_or((text, text));
    let years = first.trim().parse().ok().zip(last.trim().parse().ok());
    years.map(Into::into).ok_or_else(|| {
        bad_flag(
            "--periods",
            &format!("`{text}` is not a span of years"),
            "write 2010-2013,2014-2017, say",
        )
    })
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let standards = setting("--standard-for", &self.standard_for)?.into_iter();
        let request = bulletin::Request {
            model: self.model.input(),
            by: self.grouping.by(),
            times: self.times.0,
            periods: self
                .periods
                .iter()
                .map(|text| years(text))
                .collect::<Result<_>>()?,
            design: self.design,
            standard: self.grouping.standard(),
            standard_for: standards
                .map(|(value, name)| (value, PathBuf::from(name).into()))
                .collect(),
            sparse: self.sparse,
            given: self.given,
            suppress: self.suppress,
            level: self.fits.level,
            options: self.fits.options(),
            out: Some(self.out),
        };
        let answer = terminal.run(&request)?;
        terminal.say_written(&answer);
        terminal.table(
            if self.fits.csv {
                &answer.output.table
            } else {
                &answer.output.brief
            },
            self.fits.csv,
        )
    }
}
