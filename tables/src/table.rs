//! A table: its columns by name, and errors that point into its file.

use feedback::{Code, Diagnostic, Text};

use crate::column::Column;
use crate::memory::Lender;
use crate::text::{fold, nearest, quote, quote_list, trim};
use crate::values::Conventions;
use crate::{Error, Result, limits};

/// The columns of a file. Rows are indexed from 0 here, and named in errors as the user's editor
/// or spreadsheet numbers them.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) source: String,
    pub(crate) sheet: Option<String>,
    pub(crate) names: Vec<String>,
    /// What stands under each name in a header of two rows; may be empty.
    pub(crate) second_names: Vec<String>,
    /// What stands above each name; may be empty.
    pub(crate) headings: Vec<String>,
    /// The file's own description of each column, such as a Stata variable's label; may be empty.
    pub(crate) descriptions: Vec<String>,
    /// `None` for a column that was not asked for.
    pub(crate) columns: Vec<Option<Column>>,
    pub(crate) rows: usize,
    /// A row's index and its number in the file, wherever the numbering jumps.
    pub(crate) row_numbers: Vec<(usize, usize)>,
    pub(crate) titles: Vec<String>,
    pub(crate) conventions: Conventions,
    pub(crate) fingerprint: u64,
    pub(crate) notices: Vec<String>,
    /// Who has the columns, if they are only borrowed.
    pub(crate) lender: Option<Lender>,
}

impl Table {
    /// The file's name as errors give it.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The name of the sheet, if the file is a workbook.
    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_deref()
    }

    /// The number of rows of data.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Each column that the file describes in words, with those words.
    pub fn descriptions(&self) -> impl Iterator<Item = (&str, &str)> {
        let pairs = self.names.iter().zip(&self.descriptions);
        pairs
            .map(|(name, words)| (&**name, words.trim()))
            .filter(|(_, words)| !words.is_empty())
    }

    /// The names of all the file's columns. A name that occurs twice becomes `x (1)` and `x (2)`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether the file has a column of this name, in any case.
    pub fn has(&self, name: &str) -> bool {
        !self.matches(name).is_empty()
    }

    /// The rows above the header that were passed over, each as its cells joined by spaces.
    pub fn titles(&self) -> &[String] {
        &self.titles
    }

    /// What stands above a column's name, such as a year over the columns for each sex.
    #[doc(hidden)]
    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    /// What stands under a column's name, such as its symbol.
    #[doc(hidden)]
    pub fn second_name(&self, column: usize) -> &str {
        self.second_names.get(column).map_or("", String::as_str)
    }

    /// The labelled codes that a Stata column uses, each with its label.
    #[doc(hidden)]
    pub fn labels(&self, name: &str) -> impl Iterator<Item = (i32, &str)> {
        self.column(name).into_iter().flat_map(|column| {
            let labels = &column.labels;
            (labels.in_use.iter()).filter_map(|&code| Some((code, labels.of(code.into())?)))
        })
    }

    /// Gives every row one value in a column of this name, which is added unless the table has it.
    #[doc(hidden)]
    pub fn set_column(&mut self, name: &str, value: &str) {
        let column = Column::of_levels(&[value.to_owned()], vec![0; self.rows], false);
        if let [index] = self.matches(name)[..] {
            self.columns[index] = Some(column);
        } else {
            self.names.push(name.to_owned());
            self.columns.push(Some(column));
        }
    }

    /// The given rows, which ascend. Errors still number them as the file does.
    #[doc(hidden)]
    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |column: &Option<Column>| Some(column.as_ref()?.select(rows));
        let mut selected = Self {
            source: self.source.clone(),
            sheet: self.sheet.clone(),
            names: self.names.clone(),
            second_names: self.second_names.clone(),
            headings: self.headings.clone(),
            descriptions: self.descriptions.clone(),
            columns: self.columns.iter().map(select).collect(),
            rows: 0,
            row_numbers: Vec::new(),
            titles: self.titles.clone(),
            conventions: self.conventions.clone(),
            fingerprint: self.fingerprint,
            notices: self.notices.clone(),
            lender: None,
        };
        for &row in rows {
            selected.count_row(self.row_number(row));
        }
        selected
    }

    /// Counts one more row, which has this number in the file.
    pub(crate) fn count_row(&mut self, number: usize) {
        let follows = |&(row, first): &(usize, usize)| first + (self.rows - row) == number;
        if !self.row_numbers.last().is_some_and(follows) {
            self.row_numbers.push((self.rows, number));
        }
        self.rows += 1;
    }

    /// A hash of the file's bytes, which changes when the file does.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// What the user should know about how the file was read.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The same as [`notices`](Self::notices), with their kinds.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let typed = |notice| Diagnostic::notice(Code::FileReading, notice);
        self.notices.iter().map(typed).collect()
    }

    /// The number by which the user knows a row: its line, spreadsheet row or Stata observation.
    pub fn row_number(&self, row: usize) -> usize {
        let jumps = self.row_numbers.partition_point(|&(start, _)| start <= row);
        let (start, number) = jumps
            .checked_sub(1)
            .map_or((0, 1), |last| self.row_numbers[last]);
        number + (row - start)
    }

    /// An error about the file as a whole.
    pub fn error(&self, problem: impl Into<Text>, remedy: impl Into<Text>) -> Error {
        Error::new(&self.source, problem, remedy)
    }

    /// An error that names the file, the row, the column and the cell's value.
    pub fn cell_error(
        &self,
        row: usize,
        column: &str,
        problem: impl Into<Text>,
        remedy: impl Into<Text>,
    ) -> Error {
        self.rows_error(&[row], column, problem, remedy)
    }

    /// An error that names the first few of these rows with their values, and counts the rest. If a long
    /// column is wrong as a whole, no row needs finding, so the patients' values are given only by their form.
    pub fn rows_error(
        &self,
        rows: &[usize],
        column: &str,
        problem: impl Into<Text>,
        remedy: impl Into<Text>,
    ) -> Error {
        const SHOWN: usize = 5;
        let cells = self.column(column).ok();
        let is_whole = rows.len() > 6 * SHOWN && 2 * rows.len() > self.rows;
        let form = |letter: char| match letter {
            '0'..='9' => '9',
            _ if letter.is_alphanumeric() => 'x',
            other => other,
        };
        let describe = |&row: &usize| {
            let number = self.row_number(row);
            match cells.map(|cells| cells.show(cells.cell(row))) {
                None => number.to_string(),
                Some(value) if value.is_empty() => format!("{number} (empty)"),
                Some(value) if is_whole => format!(
                    "{number} (like {})",
                    quote(&String::from_iter(value.chars().map(form)))
                ),
                Some(value) => format!("{number} ({})", quote(&value)),
            }
        };
        let shown: Vec<String> = rows.iter().take(SHOWN).map(describe).collect();
        let shown = shown.join(", ");
        let rows = match rows.len() {
            0 => String::new(),
            1 => format!(", row {shown}"),
            2..=SHOWN => format!(", rows {shown}"),
            count => format!(", rows {shown} and {} more ({count} rows)", count - SHOWN),
        };
        Error::new(
            format!("{}, column {}{rows}", self.source, quote(column)),
            problem,
            remedy,
        )
        .coded(Code::BadValue)
    }

    /// Names the columns and makes room for those that are wanted.
    pub(crate) fn set_names(&mut self, names: Vec<String>, wanted: Option<&[&str]>) -> Result<()> {
        if names.len() > limits::COLUMNS {
            return Err(self.too_many_columns());
        }
        self.names = distinct(&names);
        self.columns = vec![wanted.is_none().then(Column::default); names.len()];
        for name in wanted.unwrap_or_default() {
            for index in self.matches(name) {
                self.columns[index] = Some(Column::default());
            }
        }
        Ok(())
    }

    pub(crate) fn column(&self, name: &str) -> Result<&Column> {
        let quoted = quote(name);
        match self.matches(name)[..] {
            [index] => self.columns[index]
                .as_ref()
                .ok_or_else(|| self.error(format!("column {quoted} was not among those read"), "")),
            [] => {
                let guess = nearest(name, &self.names).map_or_else(String::new, |guess| {
                    format!("did you mean {}? ", quote(guess))
                });
                let remedy = format!("{guess}The columns are {}", quote_list(&self.names));
                Err(self
                    .error(format!("there is no column {quoted}"), remedy)
                    .coded(Code::NoSuchColumn))
            }
            ref several => {
                let names: Vec<String> = several.iter().map(|&i| self.names[i].clone()).collect();
                Err(self.error(
                    format!(
                        "{quoted} could be any of the columns {}",
                        quote_list(&names)
                    ),
                    "use one of these names, or rename the columns in the file",
                ))
            }
        }
    }

    /// The column of exactly this name, or else all that differ from it only in case, in spaces
    /// or by the number of a repeated name, or else those that have it as their second name.
    pub(crate) fn matches(&self, name: &str) -> Vec<usize> {
        if let Some(index) = self.names.iter().position(|known| known == name) {
            return vec![index];
        }
        let name = fold(name);
        let repeated = |rest: &str| {
            let number = rest
                .strip_prefix("_(")
                .and_then(|rest| rest.strip_suffix(')'));
            number.is_some_and(|number| number.parse::<u16>().is_ok())
        };
        let alike = |known: &str| {
            fold(known)
                .strip_prefix(&name)
                .is_some_and(|rest| rest.is_empty() || repeated(rest))
        };
        let among = |names: &[String]| -> Vec<usize> {
            (0..names.len().min(self.names.len()))
                .filter(|&index| !names[index].is_empty() && alike(&names[index]))
                .collect()
        };
        Some(among(&self.names))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| among(&self.second_names))
    }
}

/// Trims names, names the nameless by position, and numbers those that occur more than once.
fn distinct(names: &[String]) -> Vec<String> {
    let mut counts = std::collections::HashMap::<&str, (usize, usize)>::new();
    for name in names {
        counts.entry(trim(name)).or_default().0 += 1;
    }
    let rename = |(index, name): (usize, &String)| match (trim(name), counts.get_mut(trim(name))) {
        ("", _) => format!("column {}", index + 1),
        (name, Some((2.., seen))) => {
            *seen += 1;
            format!("{name} ({seen})")
        }
        (name, _) => name.to_owned(),
    };
    names.iter().enumerate().map(rename).collect()
}
