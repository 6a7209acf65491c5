//! Named covariates for a set of patients, real or imagined.

pub(crate) mod age_column;
pub(crate) mod covariate;
pub(crate) mod groups;
pub(crate) mod intervals;
pub(crate) mod mix;

use crate::spec::DataSpec;
use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

use survival::time::Date;
use tables::{Error, MISSING, Result, Table};

use crate::label;
use age_column::AgeColumn;
use covariate::{Covariate, gather, rank};

/// Covariates, weights and the origin of each row. Cloning shares the columns.
#[derive(Clone, Debug)]
pub struct Frame {
    rows: usize,
    columns: Vec<Column>,
    weights: Option<Arc<Vec<f64>>>,
    /// The name of the column that holds the time of diagnosis.
    pub(crate) diagnosis: String,
    /// Whether that column holds years as they were written, each of which stands for its middle.
    is_mid_year: bool,
    pub(crate) age_column: Option<Arc<AgeColumn>>,
    pub(crate) source: Arc<str>,
    /// The number by which the user knows each row, if the rows come from a file.
    row_numbers: Option<Arc<Vec<u32>>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub values: Arc<Covariate>,
    /// The Stata code behind each level; may be empty.
    pub label_codes: Vec<Option<f64>>,
}

impl Frame {
    /// So many rows, as yet without columns.
    pub fn new(rows: usize) -> Self {
        Self {
            rows,
            columns: Vec::new(),
            weights: None,
            diagnosis: "diagnosis".to_owned(),
            is_mid_year: false,
            age_column: None,
            source: "the values given".into(),
            row_numbers: None,
        }
    }

    pub(crate) fn of_rows(table: &Table) -> Self {
        let numbers = linalg::rows::map(table.rows(), |row| table.row_number(row) as u32);
        Self {
            source: table.source().into(),
            row_numbers: Some(Arc::new(numbers)),
            ..Self::new(table.rows())
        }
    }

    /// One row with the given values.
    pub fn of_settings(settings: &[(String, String)]) -> Self {
        let mut frame = Self::new(1);
        for (name, value) in settings {
            frame.set(name, value);
        }
        frame
    }

    /// One row for every combination of the given values, with the last column changing fastest.
    pub fn grid(axes: &[(String, Vec<String>)]) -> Self {
        let mut frame = Self::new(axes.iter().map(|(_, values)| values.len()).product());
        let mut run = frame.rows;
        for (name, values) in axes {
            run /= values.len().max(1);
            let positions = (0..frame.rows).map(|row| row / run % values.len());
            let covariate = match values
                .iter()
                .map(|value| plain_number(value))
                .collect::<Option<Vec<f64>>>()
            {
                Some(numbers) => {
                    Covariate::Numeric(positions.map(|position| numbers[position]).collect())
                }
                None => {
                    let mut levels = values.clone();
                    levels.sort();
                    levels.dedup();
                    let code = |position: usize| {
                        levels.partition_point(|level| *level < values[position]) as u32
                    };
                    Covariate::Categorical {
                        codes: positions.map(code).collect(),
                        levels,
                    }
                }
            };
            frame.insert(name, covariate);
        }
        frame
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The names of the columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// Whether there is a column of this name, in any case.
    pub fn has(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    /// The column of this name, in any case.
    pub fn get(&self, name: &str) -> Result<&Covariate> {
        Ok(&self.column(name)?.values)
    }

    /// A column that must hold a number in every row.
    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        let covariate = self.get(name)?;
        let Covariate::Numeric(values) = covariate else {
            return Err(self.rows_error(
                &[],
                name,
                "this holds categories where numbers are needed",
                "",
            ));
        };
        self.refuse_gaps(name)?;
        Ok(values)
    }

    /// When each patient was diagnosed, as a decimal year.
    pub fn diagnosis(&self) -> Result<Cow<'_, [f64]>> {
        let years = self.numbers(&self.diagnosis)?;
        Ok(match self.is_mid_year {
            true => years.iter().map(|year| year + 0.5).collect(),
            false => years.into(),
        })
    }

    /// The name of the column that holds the time of diagnosis.
    pub(crate) fn diagnosis_column(&self) -> &str {
        &self.diagnosis
    }

    /// Takes the time of diagnosis from where the spec has it. In a frame made in code it is `diagnosis`.
    #[doc(hidden)]
    pub fn take_diagnosis_from(&mut self, spec: &DataSpec) {
        self.diagnosis = spec.diagnosis.clone().unwrap_or(self.diagnosis.clone());
        self.is_mid_year = spec.has_mid_years();
    }

    /// The level of a categorical column that a user means: a label in any case, or a Stata code.
    pub fn level(&self, name: &str, written: &str) -> Option<String> {
        let column = &self.columns[self.position(name)?];
        let (levels, _) = column.values.to_categorical();
        label::find(&levels, &column.label_codes, written).map(|index| levels[index].clone())
    }

    /// The number of patients that each row stands for, unless it is one throughout.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref().map(Vec::as_slice)
    }

    /// A row's weight.
    pub fn weight(&self, row: usize) -> f64 {
        self.weights().map_or(1.0, |weights| weights[row])
    }

    /// Replaces the weights.
    ///
    /// # Panics
    /// If there is not one for each row.
    pub fn set_weights(&mut self, weights: Option<Vec<f64>>) {
        assert!(
            weights
                .as_ref()
                .is_none_or(|weights| weights.len() == self.rows),
            "one weight is needed for each row"
        );
        self.weights = weights.map(Arc::new);
    }

    /// Gives everyone the same value, adding the column if it is absent. A date becomes a decimal year.
    pub fn set(&mut self, name: &str, value: &str) {
        let (mut label, mut code) = (value.trim(), None);
        let existing = self
            .position(name)
            .map(|position| self.columns[position].clone());
        let number = match existing
            .as_ref()
            .map(|column| (&*column.values, &column.label_codes))
        {
            Some((Covariate::Categorical { levels, .. }, codes)) => {
                if let Some(index) = label::find(levels, codes, label) {
                    (label, code) = (&levels[index], codes.get(index).copied().flatten());
                }
                None
            }
            Some((Covariate::Numeric(_), _)) => number(label),
            None => plain_number(label),
        };
        let values = match number {
            Some(number) => Covariate::Numeric(vec![number; self.rows]),
            None => Covariate::Categorical {
                levels: vec![label.to_owned()],
                codes: vec![0; self.rows],
            },
        };
        let name = existing.as_ref().map_or(name, |column| &column.name);
        self.put(name, values, vec![code]);
    }

    /// Adds a column, or replaces the one of exactly this name.
    ///
    /// # Panics
    /// If it does not have a value for each row.
    pub fn insert(&mut self, name: impl AsRef<str>, values: Covariate) {
        let name = name.as_ref();
        // Stata codes stay with labels that do not change.
        let label_codes = match (
            self.column(name)
                .map(|old| (&*old.values, &old.label_codes)),
            &values,
        ) {
            (
                Ok((Covariate::Categorical { levels: old, .. }, codes)),
                Covariate::Categorical { levels, .. },
            ) if old == levels => codes.clone(),
            _ => Vec::new(),
        };
        self.put(name, values, label_codes);
    }

    /// The given rows, in the given order. A row may be given more than once.
    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |column: &Column| Column {
            values: Arc::new(column.values.select(rows)),
            ..column.clone()
        };
        Self {
            rows: rows.len(),
            columns: self.columns.iter().map(select).collect(),
            weights: self
                .weights
                .as_ref()
                .map(|weights| Arc::new(gather(weights, rows))),
            diagnosis: self.diagnosis.clone(),
            is_mid_year: self.is_mid_year,
            age_column: self.age_column.clone(),
            source: self.source.clone(),
            row_numbers: self
                .row_numbers
                .as_ref()
                .map(|numbers| Arc::new(gather(numbers, rows))),
        }
    }

    /// The name of the file that the rows come from.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The number by which the user knows a row: its line, spreadsheet row or Stata observation.
    pub fn row_number(&self, row: usize) -> usize {
        self.row_numbers
            .as_ref()
            .map_or(row + 1, |numbers| numbers[row] as usize)
    }

    /// An error that names the file, the column, and the first few of these rows with their values.
    pub fn rows_error(
        &self,
        rows: &[usize],
        column: &str,
        problem: impl Display,
        remedy: impl Display,
    ) -> Error {
        let mut place = format!("{}, column {column:?}", self.source);
        if !rows.is_empty() {
            place = format!("{place}, {}", self.name_rows(rows, self.get(column).ok()));
        }
        Error::new(place, problem, remedy).coded(feedback::Code::BadValue)
    }

    pub(crate) fn name_rows(&self, rows: &[usize], values: Option<&Covariate>) -> String {
        const SHOWN: usize = 5;
        let name = |&row: &usize| match values.and_then(|values| values.label(row)) {
            Some(value) => format!("{} ({value:?})", self.row_number(row)),
            None => self.row_number(row).to_string(),
        };
        let word = if rows.len() == 1 { "row" } else { "rows" };
        format!("{word} {}", label::first_few(rows.iter().map(name), SHOWN))
    }

    pub(crate) fn refuse_gaps(&self, name: &str) -> Result<()> {
        match &self.get(name)?.missing_rows()[..] {
            [] => Ok(()),
            rows => Err(self.rows_error(
                rows,
                name,
                "the value is missing",
                "fill it in, or remove the row",
            )),
        }
    }

    pub(crate) fn column(&self, name: &str) -> Result<&Column> {
        self.position(name)
            .map(|position| &self.columns[position])
            .ok_or_else(|| {
                let remedy = match tables::nearest(name, self.names()) {
                    Some(guess) => format!("did you mean {guess:?}?"),
                    None if self.columns.is_empty() => String::new(),
                    None => format!("the columns in use are {}", label::list(self.names())),
                };
                Error::new(&self.source, format!("there is no column {name:?}"), remedy)
            })
    }

    pub(crate) fn put(&mut self, name: &str, values: Covariate, label_codes: Vec<Option<f64>>) {
        assert_eq!(
            values.rows(),
            self.rows,
            "column {name:?} needs one value for each row"
        );
        let column = Column {
            name: name.to_owned(),
            values: Arc::new(values),
            label_codes,
        };
        match self.columns.iter_mut().find(|old| old.name == name) {
            Some(old) => *old = column,
            None => self.columns.push(column),
        }
    }

    /// Forgets the levels that no row has.
    pub(crate) fn drop_unused_levels(&mut self) {
        for column in &mut self.columns {
            let Covariate::Categorical { levels, codes } = Arc::make_mut(&mut column.values) else {
                continue;
            };
            let key = |row: usize| (codes[row] != MISSING).then_some(u64::from(codes[row]));
            let (used, ranks) = rank(codes.len(), key, |a, b| a.cmp(&b));
            *codes = ranks;
            *levels = used
                .iter()
                .map(|&old| levels[old as usize].clone())
                .collect();
            column.label_codes = used
                .iter()
                .map(|&old| column.label_codes.get(old as usize).copied().flatten())
                .collect();
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        let alike = || {
            self.names()
                .position(|known| known.eq_ignore_ascii_case(name))
        };
        self.names().position(|known| known == name).or_else(alike)
    }
}

fn number(text: &str) -> Option<f64> {
    let finite = text.parse().ok().filter(|number: &f64| number.is_finite());
    finite.or_else(|| text.parse().ok().map(Date::decimal_year))
}

/// A number, unless its digits look like a code.
fn plain_number(text: &str) -> Option<f64> {
    number(text.trim()).filter(|_| !label::is_padded(text.trim()))
}
