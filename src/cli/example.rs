//! `graunt example`

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;

use super::terminal::{Result, Terminal};
use crate::{api, example};

/// Write a ready example, with its data, to a folder
#[derive(clap::Args)]
pub(super) struct Args {
    /// Which example
    #[arg(default_value = example::names().next(), value_parser = PossibleValuesParser::new(example::names()))]
    name: String,
    /// The folder [default: the example's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = api::example::Request {
            name: self.name,
            out: self.out,
        };
        let folder = terminal.run(&request)?.output;
        terminal.say(&format!(
            "The example is in {}, and its README.md has the whole analysis.",
            folder.display()
        ));
        suggest_fit(&folder, terminal);
        Ok(())
    }
}

/// Prints the command that fits a folder's `model.toml`.
pub(super) fn suggest_fit(folder: &Path, terminal: &Terminal) {
    let [model, fit] = ["model.toml", "fit"].map(|name| {
        let path = folder.join(name).display().to_string();
        if path.contains(' ') {
            format!("\"{path}\"")
        } else {
            path
        }
    });
    terminal.say(&format!(
        "Next: graunt fit {model} --out {fit} --times 1,3,5"
    ));
}
