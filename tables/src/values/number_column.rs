//! A column as numbers.

use linalg::rows;

use super::missing::Missing;
use super::number::{Mark, Spelling};
use crate::column::{Cell, Column};
use crate::{Error, Result, Table};

impl Column {
    pub(crate) fn is_numeric(&self) -> bool {
        if self.levels().is_some() {
            return false;
        }

        if !self.labels.in_use.is_empty() {
            return !self.labels.make_categories();
        }
        let missing = Missing::new(self, &[]);
        let numeric_texts: Vec<bool> = self
            .texts()
            .map(|text| Spelling::of(text) != Spelling::Other)
            .collect();
        let [numbers, present] = rows::sums(self.len(), |row| match self.cell(row) {
            cell if missing.has(cell) => [0.0, 0.0],
            Cell::Number(_) => [1.0, 1.0],
            Cell::Text(index) => [numeric_texts[index].into(), 1.0],
            Cell::Date(_) | Cell::Empty => [0.0, 1.0],
        });
        2.0 * numbers >= present
    }
}

impl Table {
    /// Whether most of a column's values are numbers. A few stray texts leave it numeric, so that
    /// [`numbers`](Self::numbers) names them and they do not turn it into categories unnoticed.
    /// A Stata column whose distinct values mostly have labels is not numeric.
    pub fn is_numeric(&self, name: &str) -> Result<bool> {
        Ok(self.column(name)?.is_numeric())
    }

    /// A column as finite numbers, with NaN where a cell is empty, `NA`, `.` or one of the codes
    /// in `missing`. A labelled Stata column gives its codes.
    pub fn numbers(&self, name: &str, missing: &[String]) -> Result<Vec<f64>> {
        let column = self.column(name)?;
        let (values, missing) = self.text_values(column, missing);
        let number = |row: usize| match column.cell(row) {
            cell if missing.has(cell) => Some(f64::NAN),
            Cell::Number(value) => Some(value),
            Cell::Text(index) => values[index],
            Cell::Date(_) | Cell::Empty => None,
        };
        rows::try_map(column.len(), |row| number(row).ok_or(())).map_err(|()| {
            let unread = rows::find(column.len(), |row| number(row).is_none());
            let remedy = "correct it, list it under `missing` if it stands for an unknown value, \
                          or use factor() if the column holds categories";
            self.not_numbers(name, column, &unread, remedy)
        })
    }

    /// A column of counts, in which `1,200` and `1.200` can only be 1200.
    #[doc(hidden)]
    pub fn counts(&self, name: &str) -> Result<Vec<f64>> {
        let is_whole = |values: &Vec<f64>| !values.iter().any(|value| value.fract().abs() > 0.0);
        let as_written = self.numbers(name, &[]);
        let under = |mark| {
            let mut table = self.clone();
            table.conventions.stated_mark.get_or_insert(mark);
            table.numbers(name, &[]).ok().filter(is_whole)
        };
        let whole = as_written.clone().ok().filter(is_whole);
        let larger = |a: &Vec<f64>, b: &Vec<f64>| a.iter().sum::<f64>().total_cmp(&b.iter().sum());
        let grouped = || {
            [Mark::Point, Mark::Comma]
                .into_iter()
                .filter_map(under)
                .max_by(larger)
        };
        whole.or_else(grouped).map_or(as_written, Ok)
    }

    /// Each of a column's texts as a number, and the column's missing cells.
    pub(super) fn text_values(
        &self,
        column: &Column,
        missing: &[String],
    ) -> (Vec<Option<f64>>, Missing) {
        let mark = self.decimal_mark(column);
        let values = rows::map(column.text_count(), |index| {
            Spelling::of(column.text(index)).value(mark)
        });
        let mut missing = Missing::new(column, missing);
        missing.include_spellings(&values);
        (values, missing)
    }

    /// The user's word comes first, then the column's own numbers, then the rest of the file.
    pub(super) fn decimal_mark(&self, column: &Column) -> Option<Mark> {
        let file = &self.conventions;
        let mark = |point| if point { Mark::Point } else { Mark::Comma };
        let grouped = |text: &str| text.contains(',') && Spelling::of(text) != Spelling::Other;
        let of_column = || column.mark_votes().majority().map(mark);
        file.stated_mark.or_else(of_column).or_else(|| {
            match (file.marks.unanimous().map(mark), file.separator) {
                // Between commas, a quoted "1,2" may as well be a list.
                (Some(Mark::Comma), Some(b',')) => None,
                (Some(mark), _) => Some(mark),
                // Semicolons are the separator of countries where 1.234 is a whole number.
                (None, Some(b';')) => None,
                (None, _) => (!column.texts().any(grouped)).then_some(Mark::Point),
            }
        })
    }

    /// Explains the first unread cell, and lists those that are unread for the same reason.
    pub(super) fn not_numbers(
        &self,
        name: &str,
        column: &Column,
        unread: &[usize],
        remedy_for_text: &str,
    ) -> Error {
        let spelling = |row: usize| match column.cell(row) {
            Cell::Text(index) => Spelling::of(column.text(index)),
            _ => Spelling::Other,
        };
        let first = spelling(unread[0]);
        let (problem, remedy) = match first {
            Spelling::Ambiguous { point, comma } => (
                format!("the decimal mark cannot be told, so this may be {point} or {comma}"),
                "state it with format = { decimal = \".\" } or format = { decimal = \",\" }",
            ),
            Spelling::Marked(mark, _) => (
                format!(
                    "the decimal mark here is \"{}\", but the column is read with the other",
                    mark.letter()
                ),
                "use one decimal mark throughout, and check format.decimal if it is set",
            ),
            _ => ("not a number".to_owned(), remedy_for_text),
        };
        let alike =
            |&row: &usize| std::mem::discriminant(&spelling(row)) == std::mem::discriminant(&first);
        let rows: Vec<usize> = unread.iter().copied().filter(alike).collect();
        self.rows_error(&rows, name, problem, remedy)
    }
}
