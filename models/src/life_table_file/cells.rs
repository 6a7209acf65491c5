//! A life table's cells, gathered from the rows of one table or of a workbook's sheets.

use std::collections::HashMap;

use survival::life_table::{Factor, LifeTable};
use tables::{Categories, MISSING, Result, Table};

use super::bands::{Age, Period, starting_years};
use super::layout::{Layout, Source, is_measure};
use super::scale::RateScale;

/// A table, where its parts are, and its year if only the sheet's name tells.
pub(super) struct Sheet {
    pub table: Table,
    pub layout: Layout,
    pub year: Option<i32>,
}

struct Cell {
    stratum: usize,
    year: Option<i32>,
    age: f64,
    /// Where the label says that the band ends.
    end: Option<f64>,
    value: f64,
    sheet: usize,
    row: usize,
    rate_column: usize,
}

/// The values as the file has them, before their scale is known.
pub(super) struct Cells<'a> {
    sheets: &'a [Sheet],
    factors: Vec<Factor>,
    strata: Vec<Vec<u32>>,
    cells: Vec<Cell>,
    /// Where the age bands start, ascending.
    ages: Vec<f64>,
    pub notices: Vec<String>,
}

impl<'a> Cells<'a> {
    pub fn gather(sheets: &'a [Sheet], by: &[String]) -> Result<Self> {
        let factors = by.iter().map(|name| Factor::new(name, [""; 0])).collect();
        let mut all = Self {
            sheets,
            factors,
            strata: Vec::new(),
            cells: Vec::new(),
            ages: Vec::new(),
            notices: Vec::new(),
        };
        let mut strata = HashMap::new();
        for index in 0..sheets.len() {
            all.add_sheet(index, &mut strata)?;
        }
        all.refuse_duplicates()?;
        all.ages = all.cells.iter().map(|cell| cell.age).collect();
        all.ages.sort_unstable_by(f64::total_cmp);
        all.ages.dedup();
        Ok(all)
    }

    fn add_sheet(&mut self, sheet: usize, strata: &mut HashMap<Vec<u32>, usize>) -> Result<()> {
        let Sheet {
            table,
            layout,
            year,
        } = &self.sheets[sheet];
        let (ages, age_codes) = labels(
            table,
            &layout.age,
            Age::parse,
            "not an age in years, such as 60, 60-64 or 85+",
        )?;
        let years = (layout.year.as_ref())
            .map(|name| {
                labels(
                    table,
                    name,
                    Period::parse,
                    "not a year or a range of years, such as 1990-1994",
                )
            })
            .transpose()?
            .map(|(periods, codes)| (starting_years(&periods), codes));
        let mut left_out = 0;
        for (rate_column, rate) in layout.rates.iter().enumerate() {
            let values = table.numbers(&rate.name, &["..", ":", "-"].map(String::from))?;
            let columns = (layout.strata.iter().zip(&mut self.factors))
                .map(|(source, factor)| match source {
                    Source::Column(name) => Ok(level_codes(factor, &complete(table, name)?)),
                    Source::Sex => Ok(vec![
                        level(factor, rate.sex.unwrap_or_default(), None);
                        table.rows()
                    ]),
                })
                .collect::<Result<Vec<_>>>()?;
            left_out = 0;
            for (row, &value) in values.iter().enumerate() {
                let own_year = years
                    .as_ref()
                    .map(|(years, codes)| years[codes[row] as usize]);
                let (Age::Band { start, end }, false) =
                    (ages[age_codes[row] as usize], own_year == Some(None))
                else {
                    left_out += 1;
                    continue;
                };
                let levels = columns.iter().map(|codes| codes[row]).collect();
                let stratum = *strata.entry(levels).or_insert_with_key(|levels| {
                    self.strata.push(levels.clone());
                    self.strata.len() - 1
                });
                let year = own_year.unwrap_or(*year);
                self.cells.push(Cell {
                    stratum,
                    year,
                    age: start,
                    end,
                    value,
                    sheet,
                    row,
                    rate_column,
                });
            }
        }
        if left_out > 0 {
            self.notices.push(format!(
                "{}: rows for all ages together, or for a year before a change of territory, are not used ({left_out} of them).",
                table.source()
            ));
        }
        Ok(())
    }

    /// Two values for one cell mean that a column which divides the table is not in `by`.
    fn refuse_duplicates(&self) -> Result<()> {
        let mut seen = HashMap::with_capacity(self.cells.len());
        for cell in self.cells.iter().filter(|cell| !cell.value.is_nan()) {
            let first = *seen
                .entry((cell.stratum, cell.year, cell.age.to_bits()))
                .or_insert(cell);
            if first.value == cell.value {
                continue;
            }
            let Sheet { table, layout, .. } = &self.sheets[cell.sheet];
            let year = cell
                .year
                .map_or_else(String::new, |year| format!(" in {year}"));
            let problem = format!("there are two rates for age {}{year}", cell.age);
            if first.sheet != cell.sheet {
                return Err(table.error(
                    problem,
                    "state one sheet with format = { sheet = \"name\" }",
                ));
            }
            let differs = |name: &&String| {
                let codes = table.categories(name, &[]).map(|column| column.codes);
                codes.is_ok_and(|codes| codes[first.row] != codes[cell.row])
            };
            let others = table
                .names()
                .iter()
                .filter(|name| !layout.uses(name) && !is_measure(name));
            let remedy = match others.filter(differs).take(10).collect::<Vec<_>>() {
                columns if columns.is_empty() => "remove one of the rows".to_owned(),
                columns => format!(
                    "the rows differ in {columns:?}: add each stratum to background.by, or name a column of years with background.columns.year"
                ),
            };
            return Err(table.rows_error(
                &[first.row, cell.row],
                &layout.rates[cell.rate_column].name,
                problem,
                remedy,
            ));
        }
        Ok(())
    }

    /// Whether most age bands are longer than a year.
    pub fn is_abridged(&self) -> bool {
        2 * self
            .ages
            .windows(2)
            .filter(|pair| pair[1] - pair[0] > 1.0)
            .count()
            >= self.ages.len()
    }

    /// Builds the table that the values make on this scale.
    pub fn build(&self, scale: RateScale) -> Result<LifeTable> {
        let mut builder = LifeTable::builder(self.factors.clone());
        let whole = |error| self.sheets[0].table.error(error, "");
        for cell in &self.cells {
            let next = self
                .ages
                .get(self.ages.partition_point(|&age| age <= cell.age))
                .copied();
            let gap = cell.end.filter(|&end| next.is_some_and(|next| end < next));
            let width = gap.or(next).or(cell.end).map(|end| end - cell.age);
            let Some(rate) = scale.yearly_rate(cell.value, width.unwrap_or(1.0)) else {
                let Sheet { table, layout, .. } = &self.sheets[cell.sheet];
                let (name, problem) = (
                    &layout.rates[cell.rate_column].name,
                    format!("impossible among {scale}"),
                );
                return Err(table.cell_error(
                    cell.row,
                    name,
                    problem,
                    "correct it, or state background.scale",
                ));
            };
            // Death is certain in an open band, which says nothing of its rate: the one before holds.
            let unbounded = width.is_none() && scale == RateScale::BandDeathProbability;
            if unbounded || (rate.is_infinite() && next.is_none()) {
                continue;
            }
            let levels = &self.strata[cell.stratum];
            let rate = if rate.is_finite() { rate } else { f64::NAN };
            builder
                .push(levels, cell.year, cell.age, rate)
                .map_err(whole)?;
            if let Some(gap) = gap {
                builder
                    .push(levels, cell.year, gap, f64::NAN)
                    .map_err(whole)?;
            }
        }
        builder.build().map_err(whole)
    }
}

/// A column that has no missing cell.
fn complete(table: &Table, name: &str) -> Result<Categories> {
    let column = table.categories(name, &[])?;
    let missing = rows_with(&column, MISSING);
    if missing.is_empty() {
        return Ok(column);
    }
    Err(table.rows_error(
        &missing,
        name,
        "missing, so the rate has no place in the life table",
        "fill it in or remove the row",
    ))
}

/// What each of a column's levels means, and each row's level.
fn labels<T>(
    table: &Table,
    name: &str,
    parse: fn(&str) -> Option<T>,
    problem: &str,
) -> Result<(Vec<T>, Vec<u32>)> {
    let column = complete(table, name)?;
    let remedy = "correct it, or name the right column in background.columns";
    let meaning = |(level, code): (&String, u32)| {
        parse(level)
            .ok_or_else(|| table.rows_error(&rows_with(&column, code), name, problem, remedy))
    };
    let meanings = column
        .levels
        .iter()
        .zip(0..)
        .map(meaning)
        .collect::<Result<_>>()?;
    Ok((meanings, column.codes))
}

fn rows_with(column: &Categories, code: u32) -> Vec<usize> {
    (0..column.codes.len())
        .filter(|&row| column.codes[row] == code)
        .collect()
}

/// Each row's index into the factor's levels, which grow as needed.
fn level_codes(factor: &mut Factor, column: &Categories) -> Vec<u32> {
    let levels = column.levels.iter().zip(&column.label_codes);
    if factor.levels.is_empty() {
        (factor.levels, factor.codes) = levels
            .map(|(label, code)| (label.clone(), code.map(f64::from)))
            .unzip();
        return column.codes.clone();
    }
    let indices: Vec<u32> = levels
        .map(|(label, &code)| level(factor, label, code))
        .collect();
    column
        .codes
        .iter()
        .map(|&code| indices[code as usize])
        .collect()
}

fn level(factor: &mut Factor, label: &str, code: Option<i32>) -> u32 {
    let index = factor
        .levels
        .iter()
        .position(|level| level == label)
        .unwrap_or_else(|| {
            factor.levels.push(label.to_owned());
            factor.codes.push(code.map(f64::from));
            factor.levels.len() - 1
        });
    index as u32
}
