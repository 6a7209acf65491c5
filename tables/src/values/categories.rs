//! A column as categories.

use std::collections::HashMap;

use linalg::rows;

use crate::column::{Cell, Column};
use crate::text::quote;
use crate::{Result, Table, limits};

/// The code of a missing cell in [`Categories::codes`].
pub const MISSING: u32 = u32::MAX;

/// A categorical column.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Categories {
    /// The values that occur, sorted: numerically if all are numbers or Stata's labels of numbers, otherwise
    /// as text. A factor keeps its own order.
    pub levels: Vec<String>,
    /// Each row's index into `levels`, or [`MISSING`].
    pub codes: Vec<u32>,
    /// For each level, the number behind it if it is a Stata value label.
    pub label_codes: Vec<Option<i32>>,
}

impl Table {
    /// A column as categories. `1`, `1.0` and a Stata byte 1 all give the level `"1"`; a code with
    /// leading zeros keeps them, and a labelled Stata value gives its label, or `Other (3)` where
    /// two values have one label.
    pub fn categories(&self, name: &str, missing: &[String]) -> Result<Categories> {
        let column = self.column(name)?;
        let (values, missing) = self.text_values(column, missing);
        let all_numbers = (0..values.len())
            .all(|index| values[index].is_some() || missing.has(Cell::Text(index)));

        let mut found = Found::default();
        let code_of = |cell: Cell, found: &mut Found| match cell {
            _ if missing.has(cell) => MISSING,
            Cell::Empty => MISSING,
            Cell::Text(index) => found.code(
                level_of_text(column.text(index), values[index], all_numbers),
                None,
            ),
            Cell::Number(value) => found.code(column.show(cell), label_code(column, value)),
            Cell::Date(_) => found.code(column.show(cell), None),
        };
        // A level may be spelt in a few ways.
        let classes = rows::classes(column.len(), 4 * limits::LEVELS, |row| {
            column.cell(row).key()
        });
        let of_class = (classes.iter().flat_map(|(firsts, _)| firsts))
            .map(|&row| code_of(column.cell(row), &mut found));
        let of_class = Vec::from_iter(of_class);
        let Some((_, mut codes)) = classes.filter(|_| found.levels.len() <= limits::LEVELS) else {
            return Err(self.error(
                format!(
                    "column {} has more than {} different values, too many for categories",
                    quote(name),
                    limits::LEVELS
                ),
                "if it identifies patients, leave it out; otherwise group its values",
            ));
        };
        rows::update(&mut codes, |_, code| *code = of_class[*code as usize]);
        let (mut order, used) = (found.sorted(), found.levels.len());
        if let Some(levels) = column.levels() {
            let mut is_new = vec![true; used];
            order = levels
                .map(|cell| code_of(cell, &mut found) as usize)
                .filter(|&code| is_new.get_mut(code).is_some_and(std::mem::take))
                .collect();
        }
        Ok(found.arranged(&order, codes))
    }
}

fn label_code(column: &Column, value: f64) -> Option<i32> {
    column.labels.of(value).map(|_| value as i32)
}

/// A number is written in one way, unless its digits are a code that this would change.
fn level_of_text(text: &str, value: Option<f64>, all_numbers: bool) -> String {
    const EXACT_DIGITS: usize = 15;
    let code = text.bytes().all(|b| b.is_ascii_digit())
        && (text.starts_with('0') || text.len() > EXACT_DIGITS);
    let whole = text.ends_with(".0") || text.ends_with(",0");
    match value {
        Some(value) if !code && (all_numbers || whole) => value.to_string(),
        _ => text.to_owned(),
    }
}

/// Levels in the order in which they are met.
#[derive(Default)]
struct Found {
    levels: Vec<(String, Option<i32>)>,
    by_name: HashMap<String, u32>,
}

impl Found {
    fn code(&mut self, level: String, label_code: Option<i32>) -> u32 {
        *self.by_name.entry(level).or_insert_with_key(|level| {
            self.levels.push((level.clone(), label_code));
            self.levels.len() as u32 - 1
        })
    }

    fn sorted(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.levels.len()).collect();
        order.sort_by_key(|&index| &self.levels[index].0);
        let number =
            |(name, code): &(String, Option<i32>)| code.map(f64::from).or(name.parse().ok());
        let numbers: Option<Vec<f64>> = self.levels.iter().map(number).collect();
        if let Some(numbers) = numbers {
            order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
        }
        order
    }

    fn arranged(self, order: &[usize], mut codes: Vec<u32>) -> Categories {
        let mut rank = vec![0; order.len()];
        for (position, &index) in order.iter().enumerate() {
            rank[index] = position as u32;
        }
        rows::update(&mut codes, |_, code| {
            *code = rank.get(*code as usize).copied().unwrap_or(MISSING)
        });
        let (levels, label_codes) = order
            .iter()
            .map(|&index| self.levels[index].clone())
            .unzip();
        Categories {
            levels,
            codes,
            label_codes,
        }
    }
}
