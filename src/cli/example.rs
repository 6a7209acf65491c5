//! `graunt example`

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;

use super::output;
use crate::error::Result;
use crate::example;

/// Write a ready example, with its data, to a folder
#[derive(clap::Args)]
pub(super) struct Args {
    /// Which example
    #[arg(default_value = "registry", value_parser = PossibleValuesParser::new(example::names()))]
    name: String,
    /// The folder [default: the example's name]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let folder = self.out.unwrap_or_else(|| PathBuf::from(&self.name));
        example::write(&self.name, &folder)?;
        output::notice(&format!(
            "The example is in {}, and its README.md has the whole analysis.",
            folder.display()
        ));
        suggest_fit(&folder);
        Ok(())
    }
}

/// Prints the command that fits a folder's `model.toml`.
pub(super) fn suggest_fit(folder: &Path) {
    let [model, fit] = ["model.toml", "fit"].map(|name| {
        let path = folder.join(name).display().to_string();
        if path.contains(' ') {
            format!("\"{path}\"")
        } else {
            path
        }
    });
    output::notice(&format!(
        "Next: graunt fit {model} --out {fit} --times 1,3,5"
    ));
}
