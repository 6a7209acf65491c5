//! `graunt init`

use std::path::PathBuf;

use super::arguments::FileFormat;
use super::terminal::{Result, Terminal};
use crate::api::draft;

/// Draft a commented model file from a data file's columns
#[derive(clap::Args)]
pub(super) struct Args {
    /// The file of patients
    #[arg(value_name = "DATA")]
    data: PathBuf,
    /// The status column and its values that mean the event, which are never guessed
    #[arg(long, value_name = "COL=VALUE,...")]
    event: Option<String>,
    /// A life table, for net survival
    #[arg(long, value_name = "FILE")]
    life_table: Option<PathBuf>,
    /// Write the draft to this new file [default: standard output]
    #[arg(long, value_name = "MODEL.toml")]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: FileFormat,
}

fn event(text: &str) -> (String, Vec<String>) {
    let (name, values) = text.split_once('=').unwrap_or((text, ""));
    let values = values
        .split(',')
        .map(str::trim)
        .filter(|value| !value.is_empty());
    (name.to_owned(), values.map(str::to_owned).collect())
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = draft::Request {
            data: self.data.into(),
            event: self.event.as_deref().map(event),
            life_table: self.life_table,
            format: self.format.parse()?,
            out: self.out,
        };
        let text = terminal.run(&request)?.output;
        let Some(path) = request.out else {
            return terminal.print(text);
        };
        terminal.say(&format!(
            "Wrote {0}. Settle each CHECK in it, then run: graunt check {0}",
            path.display()
        ));
        Ok(())
    }
}
