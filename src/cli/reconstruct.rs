//! `graunt reconstruct`

use std::path::PathBuf;

use super::arguments::FileFormat;
use super::terminal::{Result, Terminal};
use crate::api::reconstruct;

/// Recover patient rows from a digitised Kaplan-Meier curve, as CSV
///
/// Both files may have a column `arm`, to hold several curves. Without the usual names, the
/// first two columns are used, and they need no header. A rising curve is read as cumulative incidence.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The curve's points in order: columns time and survival, as a proportion or a percentage
    #[arg(value_name = "CURVE")]
    curve: PathBuf,
    /// The numbers at risk under the figure, from time 0: columns time and at_risk
    #[arg(long, value_name = "FILE", required_unless_present = "patients")]
    at_risk: Option<PathBuf>,
    /// The number of patients, where the figure gives no numbers at risk; one for each arm
    #[arg(
        long,
        value_name = "N,...",
        value_delimiter = ',',
        conflicts_with = "at_risk"
    )]
    patients: Vec<u32>,
    /// The published total of events; one for each arm, in the order of the curve's file
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    events: Vec<u32>,
    /// Lower any point where survival rises to the level before it
    #[arg(long)]
    flatten: bool,
    /// Write the rows to this file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the rows' curve over the points, to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: FileFormat,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = reconstruct::Request {
            curve: self.curve.into(),
            at_risk: self.at_risk.map(Into::into),
            patients: self.patients,
            events: self.events,
            flatten: self.flatten,
            format: self.format.parse()?,
            out: self.out,
            plot: self.plot,
        };
        let table = terminal.run(&request)?.output;
        if request.out.is_some() {
            Ok(())
        } else {
            terminal.table(&table, true)
        }
    }
}
