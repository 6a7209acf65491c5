//! Reads the life table that a model file states.

use crate::spec::LifeTableFile;
use std::sync::Arc;

use feedback::{Code, Diagnostic};
use survival::time::TimeUnit;
use tables::{Error, Result, Table};

use super::life_table;
use super::life_table::Expectancy;
use crate::cohort::{Background, Frame};
use crate::label;
use crate::spec::{BackgroundSpec, InMemory};

const MIX: &str = "background.mix";

/// A file's sheets, each with a column for every value that its entry states.
fn read_entry(entry: &LifeTableFile, spec: &BackgroundSpec) -> Result<life_table::File> {
    let (mut keys, mut format) = (entry.keys.clone(), spec.format.clone());
    format.sheet = keys.remove("sheet").or(format.sheet);
    let (rate, mut sheets) = (
        keys.remove("rate"),
        Table::read_sheets(&entry.file, &format)?,
    );
    for (key, value) in &keys {
        if !(key == "year"
            || spec
                .strata()
                .iter()
                .any(|name| name.eq_ignore_ascii_case(key)))
        {
            let problem = format!("{key:?} is not in `by`, and is not `rate`, `sheet` or `year`");
            return Err(Error::new(
                "background.life_table",
                problem,
                "add it to `by`, or correct it",
            ));
        }
        let column = spec.columns.get(key).unwrap_or(key);
        (sheets.iter_mut()).for_each(|sheet| sheet.set_column(column, value));
    }
    Ok(life_table::File { sheets, rate })
}

impl Background {
    /// Reads the spec's life table.
    pub fn read(spec: &BackgroundSpec, memory: &InMemory) -> Result<Self> {
        Self::read_for(spec, memory, None)
    }

    /// The same, judged over the first to the last of the patients' `years`.
    pub(crate) fn read_for(
        spec: &BackgroundSpec,
        memory: &InMemory,
        years: Option<[i32; 2]>,
    ) -> Result<Self> {
        spec.check()?;
        if spec.life_table.is_empty() {
            return Err(Error::new(
                "[background]",
                "this needs population mortality throughout follow-up, and `rate` gives it only at exit",
                "give life_table in its place",
            ));
        }
        let options = life_table::Options {
            columns: spec.columns.clone(),
            format: spec.format.clone(),
            scale: spec.scale,
            ages: spec.ages,
            keep: spec.keep.clone(),
            years,
        };
        let (files, source) = match &memory.life_table {
            Some(table) => (
                vec![vec![Table::clone(table)].into()],
                table.source().to_owned(),
            ),
            None => {
                let files = spec.life_table.iter().map(|entry| read_entry(entry, spec));
                let names = (spec.life_table.iter()).map(|entry| entry.file.display().to_string());
                (files.collect::<Result<_>>()?, label::first_few(names, 2))
            }
        };
        let (table, notices) = life_table::from_files(files, &spec.strata(), &options)?;
        let background = Self {
            table: Arc::new(table.multiplied(spec.stated_multiplier().unwrap_or(1.0))),
            source,
            levels: spec.levels.clone(),
            notices,
            years,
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
            (expected.people().iter().enumerate())
                .map(|(row, &person)| (person, people.weight(row))),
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

    /// Reads another life table as the `fitted` one was read, or else plainly, by whichever of that
    /// one's columns and `sex` it has.
    pub fn reference(
        fitted: &BackgroundSpec,
        file: std::path::PathBuf,
        memory: &InMemory,
    ) -> Result<Self> {
        let alike = BackgroundSpec {
            life_table: vec![LifeTableFile::new(&file)],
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

    /// Every dimension of the table, in words.
    pub(crate) fn shape(&self) -> Diagnostic {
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
        let expectancy =
            Expectancy::of(&self.table, self.years).map(|expectancy| format!("; {expectancy}"));
        let words = format!(
            "the life table is by {}{undated}{}",
            dimensions.join(", "),
            expectancy.unwrap_or_default()
        );
        Diagnostic::notice(Code::LifeTableShape, words).at(&self.source)
    }
}
