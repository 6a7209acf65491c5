//! A table of results, with the command's columns: aligned for reading, or as CSV.

use std::fmt;

use models::predict::Prediction;
use serde::{Deserialize, Serialize};

/// One value of a [`ResultTable`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Cell {
    /// Words.
    Text(String),
    /// A measurement, shown to four or more significant digits.
    Number(f64),
    /// A time or a count, shown as it is.
    Exact(f64),
    /// No value. A diagnostic says why, unless the column does not apply.
    Empty,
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
        if number.is_nan() {
            Self::Empty
        } else {
            Self::Number(number)
        }
    }
}

impl From<Option<f64>> for Cell {
    fn from(number: Option<f64>) -> Self {
        number.map_or(Self::Empty, Self::from)
    }
}

impl Cell {
    pub(crate) fn exact(number: Option<impl Into<f64>>) -> Self {
        number.map_or(Self::Empty, |number| Self::Exact(number.into()))
    }

    fn for_csv(&self) -> String {
        match self {
            Self::Text(text) => tables::safe_cell(text).into_owned(),
            Self::Empty => String::new(),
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
pub(crate) fn printable(text: &str) -> String {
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

/// The rows that the command prints. It displays aligned for reading.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ResultTable {
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl ResultTable {
    pub(crate) fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// The standard shape of results: the dividing columns, then `time,mean,sd,lower,upper`.
    pub(crate) fn of_estimates(by: &[String], time: &str) -> Self {
        Self::new(
            by.iter()
                .map(String::as_str)
                .chain([time, "mean", "sd", "lower", "upper"]),
        )
    }

    /// The estimates, as the command's table.
    pub fn of_prediction(prediction: &Prediction) -> Self {
        let mut table = Self::of_estimates(&prediction.by, prediction.quantity.heading());
        table.header.push("median".into());
        for estimate in &prediction.estimates {
            table.push_estimate(
                &estimate.labels,
                estimate.time,
                [
                    estimate.mean,
                    estimate.sd,
                    estimate.lower,
                    estimate.upper,
                    estimate.median,
                ],
            );
        }
        table.naming(&prediction.name)
    }

    /// Every draw of every estimate, one to a row.
    pub fn of_draws(prediction: &Prediction) -> Self {
        let by = prediction.by.iter().map(String::as_str);
        let mut table = Self::new(by.chain([prediction.quantity.heading(), "draw", "value"]));
        for estimate in &prediction.estimates {
            for (number, &value) in (1..).zip(&estimate.draws) {
                let labels = estimate.labels.iter().cloned().map(Cell::Text);
                let place = [estimate.time, f64::from(number)].map(Cell::Exact);
                table.push(labels.chain(place).chain([value.into()]));
            }
        }
        table.naming(&prediction.name)
    }

    /// The same with a last column that names the quantity, unless that name is empty.
    pub(crate) fn naming(mut self, quantity: &str) -> Self {
        if !quantity.is_empty() {
            self.header.push("quantity".into());
            self.rows
                .iter_mut()
                .for_each(|row| row.push(quantity.into()));
        }
        self
    }

    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    pub(crate) fn push_estimate(
        &mut self,
        labels: &[String],
        time: f64,
        numbers: impl IntoIterator<Item = f64>,
    ) {
        self.push(
            labels
                .iter()
                .cloned()
                .map(Cell::Text)
                .chain([Cell::Exact(time)])
                .chain(numbers.into_iter().map(Cell::from)),
        );
    }

    /// The name of each column.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// Each row's cells.
    pub fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

    /// A column as numbers, with NaN for any other cell.
    pub fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        let column = self.header.iter().position(|heading| heading == name)?;
        let number = |row: &Vec<Cell>| match row.get(column) {
            Some(&(Cell::Number(number) | Cell::Exact(number))) => number,
            _ => f64::NAN,
        };
        Some(self.rows.iter().map(number).collect())
    }

    /// CSV at full precision. Text that a spreadsheet would take for a formula is made safe.
    pub fn to_csv(&self) -> String {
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
            .and_then(|()| String::from_utf8(writer.into_inner().ok()?).ok())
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

impl fmt::Display for ResultTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.aligned())
    }
}
