//! A life table's cells, gathered from the rows of one table or of a workbook's sheets.

use std::collections::{BTreeMap, HashMap};

use feedback::{Code, Diagnostic};
use survival::life_table::{Factor, LifeTable};
use tables::Result;

use super::bands::{Age, End, Period, starting_years};
use super::columns::{complete, labels, level, level_codes, values};
use super::layout::Source;
use super::sheets::Sheet;
use super::words::is_measure;
use super::{AgeLabels, RateScale, midpoints};

struct Cell {
    stratum: usize,
    year: Option<i32>,
    age: f64,
    end: End,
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
    /// Where each file's age bands start, ascending.
    ages: BTreeMap<usize, Vec<f64>>,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'a> Cells<'a> {
    pub fn gather(sheets: &'a [Sheet], by: &[String], labels: Option<AgeLabels>) -> Result<Self> {
        let factors = by.iter().map(|name| Factor::new(name, [""; 0])).collect();
        let mut all = Self {
            sheets,
            factors,
            strata: Vec::new(),
            cells: Vec::new(),
            ages: BTreeMap::new(),
            diagnostics: Vec::new(),
        };
        let mut strata = HashMap::new();
        for index in 0..sheets.len() {
            all.add_sheet(index, &mut strata)?;
        }
        for file in sheets.chunk_by(|a, b| a.file == b.file) {
            all.move_midpoints(&file[0], labels);
        }
        all.settle_open_bands();
        all.refuse_duplicates()?;
        for cell in &all.cells {
            all.ages
                .entry(sheets[cell.sheet].file)
                .or_default()
                .push(cell.age);
        }
        all.ages.values_mut().for_each(sort_distinct);
        Ok(all)
    }

    fn add_sheet(&mut self, sheet: usize, strata: &mut HashMap<Vec<u32>, usize>) -> Result<()> {
        let Sheet {
            table,
            layout,
            year,
            ..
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
        let periods: Vec<Period> = layout.rates.iter().filter_map(|rate| rate.period).collect();
        let years_of_columns = starting_years(&periods);
        let mut left_out = 0;
        for (rate_column, rate) in layout.rates.iter().enumerate() {
            let values = values(table, rate)?;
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
                let year = own_year
                    .or(years_of_columns.get(rate_column).copied())
                    .unwrap_or(*year);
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
            let words = format!(
                "rows for all ages together, for unknown ages, or for a year before a change of territory, are not used ({left_out} of them)"
            );
            self.diagnostics
                .push(Diagnostic::notice(Code::LifeTableReading, words).at(table.source()));
        }
        Ok(())
    }

    /// Moves a file's bare ages to the start of their bands, if they are the middles.
    fn move_midpoints(&mut self, first: &Sheet, stated: Option<AgeLabels>) {
        let sheets = self.sheets;
        let is_bare =
            |cell: &Cell| cell.end == End::Unstated && sheets[cell.sheet].file == first.file;
        let mut ages = self
            .cells
            .iter()
            .filter(|cell| is_bare(cell))
            .map(|cell| cell.age)
            .collect();
        sort_distinct(&mut ages);
        if !stated.map_or_else(
            || midpoints::are_likely(&ages),
            |stated| stated == AgeLabels::Midpoints,
        ) {
            return;
        }
        let starts = midpoints::starts(&ages);
        for cell in self.cells.iter_mut().filter(|cell| is_bare(cell)) {
            cell.age = starts[ages.partition_point(|&age| age < cell.age)];
        }
        if stated.is_none() {
            let problem = format!(
                "the ages {}, {}, {} and so on are read as the middles of bands that start at {}, {}, {}",
                ages[0], ages[1], ages[2], starts[0], starts[1], starts[2]
            );
            let place = format!("{}, column {:?}", first.table.source(), first.layout.age);
            let remedy = "state what they are with background.ages = \"midpoints\" or \"starts\"";
            let warning = Diagnostic::warning(Code::DoubtfulReading, problem);
            self.diagnostics.push(warning.at(place).with_remedy(remedy));
        }
    }

    /// Eurostat lists every open band that it has ever used, beside the single years. An open band
    /// gives way to rates for older ages, and otherwise covers the gaps above it.
    fn settle_open_bands(&mut self) {
        let mut oldest = HashMap::<_, (f64, End)>::new();
        for cell in self.cells.iter().filter(|cell| !cell.value.is_nan()) {
            let top = oldest
                .entry((cell.stratum, cell.year))
                .or_insert((cell.age, cell.end));
            if cell.age > top.0 {
                *top = (cell.age, cell.end);
            }
        }
        self.cells
            .retain(|cell| match oldest.get(&(cell.stratum, cell.year)) {
                Some(&(age, _)) if cell.age < age => cell.end != End::Open,
                Some(&(_, End::Open)) => !cell.value.is_nan(),
                _ => true,
            });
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
                let other = &self.sheets[first.sheet];
                let remedy = if other.file == self.sheets[cell.sheet].file {
                    "state one sheet with format = { sheet = \"name\" }"
                } else {
                    "add what tells the files apart, such as \"sex\", to background.by, or list only one"
                };
                let problem = format!("{problem}, here and in {}", other.table.source());
                return Err(table.error(problem, remedy));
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
                    "the rows differ in {columns:?}: add each stratum to background.by, choose rows with background.keep, or name a column of years with background.columns.year"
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
        self.ages.values().all(|ages| {
            let long = ages.windows(2).filter(|pair| pair[1] - pair[0] > 1.0);
            2 * long.count() >= ages.len()
        })
    }

    pub fn last_age(&self) -> f64 {
        self.cells.iter().map(|cell| cell.age).fold(0.0, f64::max)
    }

    /// Whether every value at the last age is 1, as the probability of dying in an open band is.
    pub fn ends_in_one(&self) -> bool {
        let last = self.last_age();
        (self.cells.iter().filter(|cell| cell.age == last)).all(|cell| cell.value == 1.0)
    }

    /// Builds the table that the values make, given the scale of each file.
    pub fn build(&self, scale_of: impl Fn(usize) -> RateScale) -> Result<LifeTable> {
        let mut builder = LifeTable::builder(self.factors.clone());
        let whole = |error| self.sheets[0].table.error(error, "");
        let mut all_ages = self.ages.values().flatten().copied().collect();
        sort_distinct(&mut all_ages);
        for cell in &self.cells {
            let Sheet {
                table,
                layout,
                file,
                ..
            } = &self.sheets[cell.sheet];
            let (scale, ages) = (scale_of(*file), &self.ages[file]);
            let next = ages
                .get(ages.partition_point(|&age| age <= cell.age))
                .copied();
            let (next, end) = match cell.end {
                End::Unstated => (next, None),
                End::At(end) => (next, Some(end)),
                End::Open => (None, None),
            };
            let gap = end.filter(|&end| next.is_some_and(|next| end < next));
            let until = gap.or(next).or(end);
            let Some(rate) = scale.yearly_rate(cell.value, until.map_or(1.0, |end| end - cell.age))
            else {
                return Err(table.cell_error(
                    cell.row,
                    &layout.rates[cell.rate_column].name,
                    format!("impossible among {scale}"),
                    "correct it, or state background.scale",
                ));
            };
            // Death is certain in an open band, which says nothing of its rate: the one before holds.
            let unbounded = until.is_none() && scale == RateScale::BandDeathProbability;
            if unbounded || (rate.is_infinite() && next.is_none()) {
                continue;
            }
            let levels = &self.strata[cell.stratum];
            let rate = if rate.is_finite() { rate } else { f64::NAN };
            // Another file may divide this band more finely.
            let limit = gap.or(next).unwrap_or(f64::INFINITY);
            let later = &all_ages[all_ages.partition_point(|&age| age < cell.age)..];
            for &age in later.iter().take_while(|&&age| age < limit) {
                builder.push(levels, cell.year, age, rate).map_err(whole)?;
            }
            if let Some(gap) = gap {
                builder
                    .push(levels, cell.year, gap, f64::NAN)
                    .map_err(whole)?;
            }
        }
        builder.build().map_err(whole)
    }
}

fn sort_distinct(ages: &mut Vec<f64>) {
    ages.sort_unstable_by(f64::total_cmp);
    ages.dedup();
}
