//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use super::terminal::Result;
use crate::api::{FitInput, Input, ModelInput};
use crate::{Backend, Code, Diagnostic, FitOptions, Format, Method, Setting, Table};

/// The most values that one list may expand to.
const MOST_VALUES: f64 = 10_000.0;

#[derive(clap::Args)]
pub(super) struct ModelFile {
    /// The model file
    #[arg(value_name = "MODEL.toml")]
    pub model: PathBuf,
    /// Override one key of the model file, such as model.baseline=weibull
    #[arg(long = "with", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl ModelFile {
    pub fn input(self) -> ModelInput {
        let mut input = ModelInput::from(self.model);
        input.overrides = self.overrides;
        input
    }
}

#[derive(clap::Args)]
pub(super) struct StoredFit {
    /// The folder that `graunt fit` wrote
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    #[command(flatten)]
    moved: MovedFiles,
    /// What adds up predictions over patients: fused or wgpu
    #[arg(long, value_name = "NAME", default_value_t)]
    backend: Backend,
    /// The wgpu adapter, by its number in `graunt devices`
    #[arg(long, value_name = "N")]
    device: Option<usize>,
}

impl StoredFit {
    pub fn input(&self) -> FitInput {
        let mut input = self.moved.input(&self.folder);
        (input.backend, input.device) = (self.backend, self.device);
        input
    }
}

#[derive(clap::Args)]
pub(super) struct MovedFiles {
    /// Where the fit's data file is, if it has moved
    #[arg(long, value_name = "FILE")]
    data: Option<PathBuf>,
    /// Where the fit's life table is, if it has moved
    #[arg(long, value_name = "FILE")]
    life_table: Option<PathBuf>,
}

impl MovedFiles {
    pub fn input(&self, folder: &Path) -> FitInput {
        let mut input = FitInput::from(folder);
        input.inputs.data = self.data.clone().map(Input::Path);
        input.inputs.life_table = self.life_table.clone().map(Input::Path);
        input
    }
}

#[derive(clap::Args)]
pub(super) struct Grouping {
    /// Columns by which to divide the patients, or cut(age, breaks = [45, 65])
    #[arg(long, value_name = "COL,...")]
    by: Vec<String>,
    /// Standardise by age: icss1, icss2, icss3, or a file of weights
    #[arg(long, value_name = "NAME|FILE")]
    standard: Option<String>,
}

impl Grouping {
    pub fn by(&self) -> Vec<String> {
        columns(&self.by)
    }

    pub fn standard(&self) -> Option<Input<Table>> {
        self.standard.clone().map(Input::from)
    }
}

#[derive(clap::Args)]
pub(super) struct Waning {
    /// Let the treatment effect wane between these two times
    #[arg(long, value_name = "START,END")]
    wane: Option<Numbers>,
    /// The untreated setting that the effect wanes to [default: that of --versus]
    #[arg(long, value_name = "COL=VALUE,...", requires = "wane")]
    wane_to: Vec<String>,
}

impl Waning {
    pub fn towards(&self, versus: &Setting) -> Result<Option<([f64; 2], Setting)>> {
        let Some(Numbers(times)) = &self.wane else {
            return Ok(None);
        };
        let untreated = if self.wane_to.is_empty() {
            versus.clone()
        } else {
            setting("--wane-to", &self.wane_to)?
        };
        match times[..] {
            [start, end] if !untreated.is_empty() => Ok(Some(([start, end], untreated))),
            _ => Err(bad_flag(
                "--wane",
                "it needs two times and an untreated setting",
                "write --wane 60,120 --wane-to treat=Control, say",
            )),
        }
    }
}

#[derive(clap::Args)]
pub(super) struct FileFormat {
    /// Settle what a file leaves ambiguous: dates=dmy, decimal=, separator=tab, sheet=2 and so on
    #[arg(long = "format", value_name = "KEY=VALUE")]
    keys: Vec<String>,
}

impl FileFormat {
    pub fn parse(&self) -> Result<Format> {
        crate::api::format(&self.keys)
    }
}

/// What the commands that make many fits have in common.
#[derive(clap::Args)]
pub(super) struct ManyFits {
    /// The probability of the intervals [default: 0.95]
    #[arg(long, value_name = "P")]
    pub level: Option<f64>,
    /// The way of fitting
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// The draws to keep from each chain [default: 1000]
    #[arg(long, value_name = "N")]
    draws: Option<usize>,
    /// The seed [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Print the whole table as CSV at full precision
    #[arg(long)]
    pub csv: bool,
}

impl ManyFits {
    pub fn options(&self) -> FitOptions {
        let mut options = FitOptions::default();
        options.method = self.method;
        options.draws = self.draws.unwrap_or(options.draws);
        options.seed = self.seed.unwrap_or(options.seed);
        options
    }
}

pub(super) fn bad_flag(flag: &str, problem: &str, remedy: &str) -> Diagnostic {
    Diagnostic::new(flag, problem, remedy).coded(Code::BadOption)
}

/// Numbers separated by commas, each of which may be a range `FROM:TO` or `FROM:TO:STEP`.
#[derive(Clone, Default)]
pub(super) struct Numbers(pub Vec<f64>);

impl std::str::FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let mut numbers = Vec::new();
        for item in text.split(',') {
            let number = |word: &str| {
                word.trim()
                    .parse()
                    .ok()
                    .filter(|number: &f64| number.is_finite())
            };
            let (from, to, step) = match item
                .split(':')
                .map(number)
                .collect::<Option<Vec<f64>>>()
                .as_deref()
            {
                Some(&[value]) => (value, value, 1.0),
                Some(&[from, to]) if from <= to => (from, to, 1.0),
                Some(&[from, to, step]) if from <= to && step > 0.0 => (from, to, step),
                _ => {
                    return Err(format!(
                        "\"{item}\" is neither a number nor a range FROM:TO:STEP"
                    ));
                }
            };
            let steps = ((to - from) / step + 1e-9).floor();
            if numbers.len() as f64 + steps >= MOST_VALUES {
                return Err(format!(
                    "it lists more than the limit of {MOST_VALUES} values"
                ));
            }
            // Rounding makes three steps of 0.1 come to 0.3.
            let tidy = |value: f64| format!("{value:.12e}").parse().unwrap_or(value);
            numbers.push(from);
            numbers.extend((1..=steps as usize).map(|count| tidy(from + count as f64 * step)));
        }
        Ok(Self(numbers))
    }
}

/// Reads `COL=VALUE,...`. A piece without `=` continues the value before it, which had a comma.
pub(super) fn setting(flag: &str, arguments: &[String]) -> Result<Setting> {
    let mut setting: Setting = Vec::new();
    for piece in arguments.iter().flat_map(|argument| argument.split(',')) {
        let assignment = piece
            .split_once('=')
            .filter(|(name, _)| !name.trim().is_empty() && !name.ends_with(['<', '>']));
        match (assignment, setting.last_mut()) {
            (Some((name, value)), _) => setting.push((name.trim().to_owned(), value.to_owned())),
            (None, Some((_, value))) => *value = format!("{value},{piece}"),
            (None, None) => {
                return Err(bad_flag(
                    flag,
                    &format!("\"{piece}\" gives no column a value"),
                    &format!("write {flag} sex=male, say"),
                ));
            }
        }
    }
    Ok(setting)
}

/// Lists of columns, split at every comma but those within `cut(...)`.
pub(super) fn columns(lists: &[String]) -> Vec<String> {
    let mut columns: Vec<String> = Vec::new();
    for piece in lists.iter().flat_map(|list| list.split(',')) {
        match columns.last_mut() {
            Some(open) if open.starts_with("cut(") && !open.ends_with(')') => {
                *open += &format!(",{piece}")
            }
            _ => columns.push(piece.into()),
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_their_end_and_values_may_hold_commas() {
        assert_eq!(
            "0:0.3:0.1, 5,7:8".parse::<Numbers>().unwrap().0,
            [0.0, 0.1, 0.2, 0.3, 5.0, 7.0, 8.0]
        );
        assert!(
            ["1:0", "0:1:0", "one", "0:1e9"]
                .iter()
                .all(|text| text.parse::<Numbers>().is_err())
        );
        let read = setting("--set", &["site=Head, neck,group=>=75".to_owned()]).unwrap();
        assert_eq!(
            read,
            [
                ("site".into(), "Head, neck".into()),
                ("group".into(), ">=75".into())
            ]
        );
    }
}
