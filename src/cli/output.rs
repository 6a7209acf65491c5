//! Tables on standard output, and notices on standard error.

use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::{Fit, Prediction};

pub(super) enum Cell {
    Text(String),
    /// A measurement, shown to four or more significant digits. NaN is shown as nothing.
    Number(f64),
    /// A time or a count, shown as it is.
    Exact(f64),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        Self::Number(number.unwrap_or(f64::NAN))
    }
}

impl Cell {
    fn for_csv(&self) -> String {
        match self {
            Self::Text(text) => tables::safe_cell(text).into_owned(),
            Self::Number(number) | Self::Exact(number) if number.is_nan() => String::new(),
            Self::Number(number) if *number != 0.0 && !(1e-6..1e15).contains(&number.abs()) => {
                format!("{number:e}")
            }
            Self::Number(number) | Self::Exact(number) => number.to_string(),
        }
    }

    fn for_reading(&self) -> String {
        match self {
            Self::Text(text) => printable(text).replace('\n', " "),
            Self::Exact(number) if number.is_finite() => ((number * 1e6).round() / 1e6).to_string(),
            &Self::Number(number) if number.is_finite() => match number.abs() {
                0.0 => "0".into(),
                size if !(1e-4..1e9).contains(&size) => format!("{number:.3e}"),
                size => format!(
                    "{number:.*}",
                    (3 - size.log10().floor() as i32).max(1) as usize
                ),
            },
            _ => self.for_csv(),
        }
    }
}

/// Users' text without the control characters that could drive a terminal.
fn printable(text: &str) -> String {
    text.chars()
        .map(|letter| {
            if letter.is_control() && letter != '\n' {
                ' '
            } else {
                letter
            }
        })
        .collect()
}

pub(super) struct Table {
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// The standard shape of results: the dividing columns, then `time,mean,sd,lower,upper`.
    pub fn of_estimates(by: &[String], time: &str) -> Self {
        Self::new(
            by.iter()
                .map(String::as_str)
                .chain([time, "mean", "sd", "lower", "upper"]),
        )
    }

    pub fn of_prediction(prediction: &Prediction, time: &str) -> Self {
        let mut table = Self::of_estimates(&prediction.by, time);
        for e in &prediction.estimates {
            table.push_estimate(&e.labels, e.time, [e.mean, e.sd, e.lower, e.upper]);
        }
        table
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    pub fn push_estimate(&mut self, labels: &[String], time: f64, numbers: [f64; 4]) {
        self.push(
            labels
                .iter()
                .cloned()
                .map(Cell::Text)
                .chain([Cell::Exact(time)])
                .chain(numbers.map(Cell::Number)),
        );
    }

    /// Aligned for reading, or as CSV at full precision.
    pub fn print(&self, csv: bool) -> Result<()> {
        print(&if csv {
            self.csv()
        } else {
            self.aligned().into_bytes()
        })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        save(path, &self.csv())
    }

    fn csv(&self) -> Vec<u8> {
        let mut writer = csv::WriterBuilder::new()
            .flexible(true)
            .from_writer(Vec::new());
        let header = self
            .header
            .iter()
            .map(|name| tables::safe_cell(name).into_owned())
            .collect();
        let rows = self
            .rows
            .iter()
            .map(|row| row.iter().map(Cell::for_csv).collect::<Vec<_>>());
        let written = std::iter::once(header)
            .chain(rows)
            .try_for_each(|row| writer.write_record(row));
        // Writing to memory cannot fail.
        written
            .ok()
            .and_then(|()| writer.into_inner().ok())
            .unwrap_or_default()
    }

    fn aligned(&self) -> String {
        let header: Vec<String> = self.header.iter().map(|name| printable(name)).collect();
        let rows = self
            .rows
            .iter()
            .map(|row| row.iter().map(Cell::for_reading).collect());
        let lines: Vec<Vec<String>> = std::iter::once(header).chain(rows).collect();
        let columns: Vec<(usize, bool)> = (0..self.header.len())
            .map(|column| {
                let width = lines
                    .iter()
                    .filter_map(|line| line.get(column))
                    .map(|text| text.chars().count())
                    .max();
                (
                    width.unwrap_or(0),
                    self.rows
                        .iter()
                        .any(|row| matches!(row.get(column), Some(Cell::Text(_)))),
                )
            })
            .collect();
        let pad = |(text, &(width, left)): (&String, &(usize, bool))| {
            if left {
                format!("{text:width$}")
            } else {
                format!("{text:>width$}")
            }
        };
        lines
            .iter()
            .map(|line| {
                line.iter()
                    .zip(&columns)
                    .map(pad)
                    .collect::<Vec<_>>()
                    .join("  ")
                    .trim_end()
                    .to_owned()
                    + "\n"
            })
            .collect()
    }
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub(super) fn print(bytes: &[u8]) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::writing(Path::new("the output"), cause))
        }
        _ => Ok(()),
    }
}

/// Writes a file, making its folder if need be.
pub(super) fn save(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder
        .and_then(|()| std::fs::write(path, bytes))
        .map_err(|cause| Error::writing(path, cause))
}

/// Writes a line to standard error, where a failure has nowhere to be reported.
pub(super) fn notice(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

pub(super) fn notices(texts: &[String]) {
    texts.iter().for_each(|text| notice(text));
}

pub(super) fn warnings(fit: &Fit) {
    let record = fit.record();
    if !record.converged {
        notice(if record.interrupted {
            "Warning: this is a partial fit."
        } else {
            "Warning: this fit did not converge."
        });
    }
    record
        .warnings
        .iter()
        .for_each(|warning| notice(&format!("Warning: {warning}")));
}
