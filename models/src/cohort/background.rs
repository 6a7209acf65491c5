//! A life table, and the place of each patient in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use feedback::{Code, Diagnostic};
use survival::life_table::{self, Factor, LifeTable, Person, Segment};
use survival::time::{Date, TimeUnit};
use tables::{Error, MISSING, Result, Table};

use super::columns::LONGEST_LIFE;
use super::covariate::rank;
use super::frame::AGE;

use super::{Cohort, Frame};
use crate::label;
use crate::life_table_file::{self, Expectancy};
use crate::spec::BackgroundSpec;
use crate::spec::InMemory;

const MIX: &str = "background.mix";

/// Words that name the same sex, with the codes of Eurostat and the WHO.
const SYNONYMS: [[&str; 7]; 2] = [
    ["male", "males", "man", "men", "m", "mle", "sex_mle"],
    [
        "female", "females", "woman", "women", "f", "fmle", "sex_fmle",
    ],
];

/// Population mortality, ready to be matched to patients. Cloning shares the table.
#[derive(Clone, Debug)]
pub struct Background {
    table: Arc<LifeTable>,
    source: String,
    levels: BTreeMap<String, BTreeMap<String, String>>,
    notices: Vec<Diagnostic>,
    /// For a stated mix, the table that was read, in words. `table` is then by time since diagnosis.
    mixed_from: Option<Diagnostic>,
}

/// The population mortality of each row of a frame. Times are in the unit that it was made with.
#[derive(Clone, Debug)]
pub struct Expected {
    background: Background,
    /// For naming rows.
    frame: Frame,
    people: Vec<Person>,
    unit: TimeUnit,
    notices: Vec<Diagnostic>,
}

impl Background {
    /// Reads the spec's life table.
    pub fn read(spec: &BackgroundSpec, memory: &InMemory) -> Result<Self> {
        spec.check()?;
        if spec.life_table.is_none() {
            return Err(Error::new(
                "[background]",
                "this needs population mortality throughout follow-up, and `rate` gives it only at exit",
                "give life_table in its place",
            ));
        }
        let options = life_table_file::Options {
            columns: spec.columns.clone(),
            format: spec.format.clone(),
            scale: spec.scale,
            ages: spec.ages,
            keep: spec.keep.clone(),
        };
        let (sheets, source) = match &memory.life_table {
            Some(table) => (vec![Table::clone(table)], table.source().to_owned()),
            None => {
                let mut sheets = Vec::new();
                for path in spec.life_tables() {
                    sheets.extend(Table::read_sheets(path, &spec.format)?);
                }
                let names = spec.life_tables().map(|path| path.display().to_string());
                (sheets, label::first_few(names, 2))
            }
        };
        let (table, notices) = life_table_file::from_tables(sheets, &spec.strata(), &options)?;
        let background = Self {
            table: Arc::new(table.multiplied(spec.multiplier.unwrap_or(1.0))),
            source,
            levels: spec.levels.clone(),
            notices,
            mixed_from: None,
        };
        if spec.mix.is_empty() {
            Ok(background)
        } else {
            background.of_mix(&Frame::of_mix(MIX, &spec.mix)?)
        }
    }

    /// The mortality of some `people` together, for patients of whom nothing is known.
    fn of_mix(mut self, people: &Frame) -> Result<Self> {
        let expected = self.expected(people, TimeUnit::Years)?;
        let mix = Vec::from_iter(
            (expected.people.iter().enumerate()).map(|(row, &person)| (person, people.weight(row))),
        );
        let table = self.table.of_mix(&mix).map_err(|gap| {
            Error::new(
                &self.source,
                format!("{gap}, which {MIX} reaches"),
                "fill in the cell",
            )
        })?;
        let weighted_age: f64 = mix.iter().map(|(person, weight)| person.age * weight).sum();
        let words = format!(
            "Every patient has the background mortality of the stated mix, whose mean age is {:.1} at the start",
            weighted_age / mix.iter().map(|row| row.1).sum::<f64>()
        );
        self.notices.extend(
            expected
                .notices
                .into_iter()
                .chain([Diagnostic::notice(Code::LifeTableReading, words)]),
        );
        Ok(Self {
            mixed_from: Some(self.shape()),
            table: Arc::new(table),
            ..self
        })
    }

    /// Whether everyone has the mortality of one stated mix.
    pub fn is_of_mix(&self) -> bool {
        self.mixed_from.is_some()
    }

    /// Reads another life table as the `fitted` one was read, or else plainly, by whichever of that
    /// one's columns and `sex` it has.
    pub fn reference(
        fitted: &BackgroundSpec,
        file: std::path::PathBuf,
        memory: &InMemory,
    ) -> Result<Self> {
        let alike = BackgroundSpec {
            life_table: Some(file.clone()),
            more_life_tables: Vec::new(),
            rate: None,
            multiplier: None,
            ..fitted.clone()
        };
        let strata = fitted.strata();
        let mut columns = Vec::from_iter(strata.iter().map(String::as_str).take(4));
        columns.extend(
            Some("sex").filter(|sex| !strata.iter().any(|name| name.eq_ignore_ascii_case(sex))),
        );
        let plain = (0..1_usize << columns.len()).rev().map(|subset| {
            let by = (columns.iter().enumerate()).filter(|(bit, _)| subset >> bit & 1 == 1);
            BackgroundSpec {
                mix: fitted.mix.clone(),
                ..BackgroundSpec::from_life_table(&file, by.map(|(_, name)| *name))
            }
        });
        Self::read(&alike, memory).or_else(|error| {
            (plain
                .map(|spec| Self::read(&spec, memory))
                .find(Result::is_ok))
            .unwrap_or(Err(error))
        })
    }

    /// The life table.
    pub fn table(&self) -> &LifeTable {
        &self.table
    }

    /// What the user should know about how the table was read.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// Every dimension of the table, in words.
    fn shape(&self) -> Diagnostic {
        if let Some(shape) = &self.mixed_from {
            return shape.clone();
        }
        let ages = self.table.ages();
        let mut dimensions = vec![format!(
            "age ({} to {} and over, in {} bands)",
            ages[0],
            ages[ages.len() - 1],
            ages.len()
        )];
        if let years @ [first, .., last] = self.table.years() {
            dimensions.push(format!(
                "calendar year ({first} to {last}, of which {} are listed)",
                years.len()
            ));
        }
        dimensions.extend(self.table.factors().iter().map(|factor| {
            format!(
                "{} ({})",
                factor.name,
                label::first_few(factor.levels.iter().cloned(), 12)
            )
        }));
        let undated = if self.is_dated() {
            ""
        } else {
            ", with one set of rates for all years"
        };
        let expectancy = Expectancy::of(&self.table).map(|expectancy| format!("; {expectancy}"));
        let words = format!(
            "the life table is by {}{undated}{}",
            dimensions.join(", "),
            expectancy.unwrap_or_default()
        );
        Diagnostic::notice(Code::LifeTableShape, words).at(&self.source)
    }

    pub(super) fn is_dated(&self) -> bool {
        self.table.years().len() > 1
    }

    /// Places each row in the table by the frame's current age, time of diagnosis and strata.
    pub fn expected(&self, frame: &Frame, unit: TimeUnit) -> Result<Expected> {
        let dated = self.is_dated();
        let strata = self
            .table
            .factors()
            .iter()
            .map(|factor| factor.name.as_str());
        let mut needed = (!self.is_of_mix())
            .then_some(AGE)
            .into_iter()
            .chain(dated.then_some(frame.diagnosis.as_str()))
            .chain(strata);
        if let Some(name) = needed.find(|name| !frame.has(name)) {
            return Err(Error::new(
                frame.source(),
                format!("the life table needs {name:?}"),
                "give it a column or a value",
            ));
        }
        let ages = match self.is_of_mix() {
            true => &vec![0.0; frame.rows()][..],
            false => frame.numbers(AGE)?,
        };
        let impossible: Vec<usize> = (0..ages.len())
            .filter(|&row| !(0.0..=LONGEST_LIFE).contains(&ages[row]))
            .collect();
        if !impossible.is_empty() {
            return Err(frame.rows_error(&impossible, AGE, "this is not an age in years", ""));
        }
        let years = if dated {
            Some(frame.diagnosis()?)
        } else {
            frame.diagnosis().ok().filter(|_| !self.is_of_mix())
        };
        let undated = Date::new_year(self.table.years().first().copied().unwrap_or(2000));

        // The combinations of levels that occur, built up one factor at a time.
        let (mut combinations, mut codes) = (vec![Vec::new()], vec![0_u32; frame.rows()]);
        let mut notices = Vec::new();
        for factor in self.table.factors() {
            let levels = self.match_levels(frame, factor, &mut notices)?;
            let keys = codes
                .iter()
                .zip(levels)
                .map(|(&code, level)| Some(u64::from(code) << 32 | u64::from(level)));
            let (pairs, ranks) = rank(keys, |a, b| a.cmp(&b));
            combinations = pairs
                .iter()
                .map(|pair| [&combinations[(pair >> 32) as usize][..], &[*pair as u32]].concat())
                .collect();
            codes = ranks;
        }
        let strata: Vec<_> = combinations
            .iter()
            .map(|levels| self.table.stratum(levels))
            .collect();

        let mut expected = Expected {
            background: self.clone(),
            frame: frame.clone(),
            people: Vec::with_capacity(frame.rows()),
            unit,
            notices,
        };
        for (row, &code) in codes.iter().enumerate() {
            let stratum = *strata[code as usize]
                .as_ref()
                .map_err(|error| expected.gap(row, error))?;
            let diagnosis = years.map_or(undated, |years| Date::from_decimal_year(years[row]));
            expected
                .people
                .push(Person::new(stratum, ages[row], diagnosis));
        }
        Ok(expected)
    }

    /// The table's level for each row.
    fn match_levels(
        &self,
        frame: &Frame,
        factor: &Factor,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Vec<u32>> {
        let name = &factor.name;
        frame.refuse_gaps(name)?;
        let column = frame.column(name)?;
        let (levels, codes) = column.values.to_categorical();
        let mut occurs = vec![false; levels.len()];
        codes.iter().for_each(|&code| occurs[code as usize] = true);

        let mapping = label::by_name(&self.levels, name)
            .cloned()
            .unwrap_or_default();
        let (from, to): (Vec<String>, Vec<String>) = mapping.into_iter().unzip();
        let in_table = |label: &str| label::find(&factor.levels, &factor.codes, label);
        // Beside H for hombre, M is for mujer.
        let is_spanish = levels
            .iter()
            .chain(&factor.levels)
            .any(|level| level.eq_ignore_ascii_case("h"));
        let mut matches = vec![MISSING; levels.len()];
        let (mut indirect, mut unmatched) = (Vec::new(), Vec::new());
        for (index, level) in levels
            .iter()
            .enumerate()
            .filter(|&(index, _)| occurs[index])
        {
            let code = column
                .label_codes
                .get(index)
                .copied()
                .flatten()
                .map(|code| code.to_string());
            let among = |labels: &[String]| {
                label::find(labels, &[], level).or_else(|| label::find(labels, &[], code.as_ref()?))
            };
            let found = match among(&from) {
                Some(entry) => in_table(&to[entry]),
                None => in_table(level)
                    .or_else(|| among(&factor.levels))
                    .or_else(|| {
                        let words = SYNONYMS
                            .iter()
                            .find(|words| words.contains(&level.to_lowercase().as_str()))?;
                        words
                            .iter()
                            .find_map(|word| in_table(word))
                            .filter(|_| !is_spanish)
                    }),
            };
            let Some(found) = found else {
                unmatched.push(level);
                continue;
            };
            matches[index] = found as u32;
            if label::find(&factor.levels, &[], level) != Some(found) {
                indirect.push(format!("{level:?} to {:?}", factor.levels[found]));
            }
        }
        if let Some(example) = unmatched.first() {
            let problem = format!(
                "{} cannot be matched to the life table: the data have {}, and {} has {}",
                label::list(&unmatched),
                label::list(
                    levels
                        .iter()
                        .zip(&occurs)
                        .filter(|(_, occurs)| **occurs)
                        .map(|(level, _)| level)
                ),
                self.source,
                label::list(&factor.levels)
            );
            // A mapping to a level that is taken would give men the rates of women, say.
            let is_taken = |level: usize| matches.contains(&(level as u32));
            let remedy = if factor.levels.len() == 1 || (0..factor.levels.len()).all(is_taken) {
                "use a life table that has every level, or list a file for each under life_table; correct the values, or leave these patients out with `keep` or `missing`".to_owned()
            } else {
                format!(
                    "give the table's level for each under [background], as in levels = {{ {name} = {{ {example:?} = \"...\" }} }}"
                )
            };
            return Err(frame.rows_error(&[], name, problem, remedy));
        }
        if !indirect.is_empty() {
            notices.push(Diagnostic::notice(
                Code::LifeTableReading,
                format!(
                    "Matched {name:?} to the life table: {}.",
                    label::first_few(indirect.into_iter(), 10)
                ),
            ));
        }
        Ok(codes.iter().map(|&code| matches[code as usize]).collect())
    }
}

impl Expected {
    /// Writes a row's cumulative hazard from diagnosis to each of `times`, which ascend, into `out`.
    pub fn cumulative_hazard(&self, row: usize, times: &[f64], out: &mut [f64]) -> Result<()> {
        let years = times.iter().map(|&time| self.years(time));
        self.table()
            .cumulative_hazard(self.people[row], years, out)
            .map_err(|error| self.gap(row, &error))
    }

    /// A row's hazard at a time, per unit of time.
    pub fn rate(&self, row: usize, time: f64) -> Result<f64> {
        let yearly = self.table().rate(self.people[row], self.years(time));
        Ok(yearly.map_err(|error| self.gap(row, &error))? * self.years(1.0))
    }

    /// The life left to a row's counterpart in the population who is alive at `time`.
    pub fn life_expectancy(&self, row: usize, time: f64) -> Result<f64> {
        let years = self
            .table()
            .life_expectancy(self.people[row], self.years(time));
        Ok(TimeUnit::Years.convert(years.map_err(|error| self.gap(row, &error))?, self.unit))
    }

    /// The cells that a row passes through from diagnosis until a time. The segments' times and
    /// rates are in this value's unit.
    pub fn path(&self, row: usize, until: f64) -> Result<Vec<Segment>> {
        let in_unit = |mut segment: Segment| {
            segment.start = TimeUnit::Years.convert(segment.start, self.unit);
            segment.end = TimeUnit::Years.convert(segment.end, self.unit);
            segment.rate *= self.years(1.0);
            segment
        };
        let path = self.table().path(self.people[row], 0.0, self.years(until));
        path.map(|segment| segment.map(in_unit).map_err(|error| self.gap(row, &error)))
            .collect()
    }

    /// Where each row stands in the table at diagnosis. Equal people have equal mortality.
    pub fn people(&self) -> &[Person] {
        &self.people
    }

    pub(super) fn table(&self) -> &LifeTable {
        &self.background.table
    }

    fn years(&self, time: f64) -> f64 {
        self.unit.convert(time, TimeUnit::Years)
    }

    #[cold]
    pub(super) fn gap(&self, row: usize, error: &life_table::Error) -> Error {
        Error::new(
            &self.background.source,
            format!(
                "{error}, which row {} of {} reaches",
                self.frame.row_number(row),
                self.frame.source()
            ),
            "fill in the cell, or end follow-up sooner",
        )
    }
}

impl Cohort {
    /// Looks up each patient's rate at exit, and reports how well the table covers their follow-up.
    pub(super) fn attach(&mut self, background: Background) -> Result<()> {
        let expected = background.expected(&self.frame, self.unit)?;
        let table = background.table();
        let mut hash = 0_u64;
        let mut has_gaps = false;
        let years = if table.years().is_empty() {
            &[0]
        } else {
            table.years()
        };
        for (_, stratum) in table.strata() {
            for rate in years.iter().flat_map(|&year| table.rates(stratum, year)) {
                hash = (hash.rotate_left(23) ^ rate.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                has_gaps |= rate.is_nan();
            }
        }

        let mut rates = Vec::with_capacity(self.exit.len());
        let mut carried = [0.0; 3];
        for (row, &person) in expected.people.iter().enumerate() {
            let (from, until) = (
                expected.years(self.entry_of(row)),
                expected.years(self.exit[row]),
            );
            if (has_gaps || person.age < table.ages()[0])
                && let Some(error) = table.path(person, from, until).find_map(Result::err)
            {
                return Err(expected.gap(row, &error));
            }
            // Someone censored on the very edge of a gap does not need its rate.
            let rate = expected.rate(row, self.exit[row]);
            rates.push(if self.event[row] {
                rate?
            } else {
                rate.unwrap_or(0.0)
            });
            let outside = table.carried(person, from, until);
            for (total, years) in carried.iter_mut().zip([
                outside.past_last_age,
                outside.past_last_year,
                outside.before_first_year,
            ]) {
                *total += self.weight_of(row) * years;
            }
        }

        self.diagnostics.push(background.shape());
        self.diagnostics
            .extend(background.notices.iter().chain(&expected.notices).cloned());
        let person_years = expected.years(self.person_time());
        let edges = [
            format!(
                "past its last age, {}: that age's rates are carried forward",
                table.ages()[table.ages().len() - 1]
            ),
            format!(
                "past its last year, {}: that year's rates are carried forward",
                years[years.len() - 1]
            ),
            format!(
                "before its first year, {}: that year's rates are carried back",
                years[0]
            ),
        ];
        let known = if self.frame.diagnosis().is_ok() {
            edges.len()
        } else {
            1
        };
        for (years, edge) in carried
            .into_iter()
            .zip(edges)
            .take(known)
            .filter(|(years, _)| *years > 1e-6)
        {
            let share = 100.0 * years / person_years;
            self.diagnostics.push(Diagnostic::notice(
                Code::OutsideLifeTable,
                format!(
                    "{years:.2} person-years ({share:.2}%) lie outside the life table, {edge}."
                ),
            ));
        }
        self.rates_fingerprint = hash;
        self.rate = Some(rates);
        self.background = Some(background);
        Ok(())
    }
}
