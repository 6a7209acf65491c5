//! Finds the patients and the life table that a fit was made from.

use models::spec::Multiplier;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, Diagnostic, Text, option, text};
use models::cohort::{Background, Cohort, Frame, column_of};
use models::read::{people_in, read_people};
use models::spec::{InMemory, Study};
use tables::Table;

use super::{Fit, checksums};
use crate::analysis::Analysis;
use crate::error::{Result, refuse};

/// The error of an input that is not where the fit says.
fn absent(what: &str, path: &Path, was_in_memory: bool, remedy: Text) -> Diagnostic {
    match was_in_memory {
        true => refuse(
            Code::ChangedInput,
            "",
            format!("The fit's {what} was a table in memory, which a fit does not store"),
            remedy,
        ),
        false => refuse(
            Code::ChangedInput,
            path.display(),
            format!("the fit's {what} is not there"),
            remedy,
        ),
    }
}

impl Fit {
    /// Reads people to predict for. The file needs the model's covariates and any `extra` columns,
    /// but no outcome.
    pub fn read_people(&self, path: impl AsRef<Path>, extra: &[String]) -> Result<Frame> {
        self.people_in(&self.read_table_of_people(path.as_ref(), extra)?, extra)
    }

    /// Says where the data file or the life table is now, if it has moved since the fit. For a life
    /// table of several files, give their folder.
    pub fn relocate(&mut self, data: Option<PathBuf>, life_table: Option<PathBuf>) {
        self.stored.analysis.relocate(data, life_table);
    }

    /// The analysis and what stands in for its files, to say where they are now.
    pub(crate) fn sources_mut(&mut self) -> (&mut Analysis, &mut InMemory) {
        (&mut self.stored.analysis, &mut self.memory)
    }

    pub(crate) fn study(&self) -> Study<'_> {
        self.analysis().study(&self.memory)
    }

    /// The data's columns that the fit used. Its patients can be found again from these alone.
    pub fn columns(&self) -> Result<Vec<String>> {
        let (study, request) = (self.study(), self.study().request(&[])?);
        let used = Cohort::used_columns(study.data, study.background, &request);
        Ok(used.map(str::to_owned).collect())
    }

    fn columns_of_people(&self, extra: &[String]) -> Result<Vec<String>> {
        let extra = extra.iter().map(|name| column_of(name)).collect();
        Ok([self.analysis().model.request()?.covariates, extra].concat())
    }

    pub(crate) fn read_table_of_people(&self, path: &Path, extra: &[String]) -> Result<Table> {
        read_people(
            path,
            self.study().data,
            self.study().background,
            &self.columns_of_people(extra)?,
        )
    }

    pub(crate) fn people_in(&self, table: &Table, extra: &[String]) -> Result<Frame> {
        people_in(
            table,
            self.study().data,
            self.study().background,
            &self.columns_of_people(extra)?,
        )
    }

    pub(super) fn can_find_patients(&self) -> bool {
        self.cohort.is_some() || self.memory.data.is_some() || self.analysis().data.file.exists()
    }

    /// The patients that were fitted, with `extra` columns.
    pub(crate) fn cohort(&self, extra: &[String]) -> Result<Arc<Cohort>> {
        let has_all =
            |cohort: &&Arc<Cohort>| extra.iter().all(|name| cohort.frame.has(&column_of(name)));
        if let Some(cohort) = self.cohort.as_ref().filter(has_all) {
            return Ok(cohort.clone());
        }
        let (file, fitted) = (&self.analysis().data.file, &self.stored.checksums);
        if self.memory.data.is_none() && !file.exists() {
            let remedy = text![
                "say where it is with ",
                option("data"),
                ", or predict for other people with ",
                option("newdata"),
                ", ",
                option("grid"),
                " or ",
                option("set")
            ];
            let was_in_memory = checksums::patients_were_in_memory(fitted);
            return Err(absent(
                if was_in_memory { "cohort" } else { "data file" },
                file,
                was_in_memory,
                remedy,
            ));
        }
        self.check_life_table()?;
        let change = |cohort: &Cohort| -> Result<_> {
            let now = checksums::of(self.analysis(), &self.memory, cohort)?;
            Ok(checksums::change_in_patients(fitted, &now))
        };
        let cohort = self.read_cohort(extra)?;
        let mut problem = change(&cohort)?;
        // One more column can keep apart rows of one person that the fit had joined.
        if problem.is_some() && !extra.is_empty() && cohort.has_split_rows() {
            problem = change(&self.read_cohort(&[])?)?;
        }
        let remedy = text!["fit again, or pass it as ", option("newdata")];
        match problem {
            Some(problem) => Err(refuse(
                Code::ChangedInput,
                cohort.frame.source(),
                problem,
                remedy,
            )),
            None => Ok(Arc::new(cohort)),
        }
    }

    fn read_cohort(&self, extra: &[String]) -> Result<Cohort> {
        let (study, design) = (self.study(), self.design());
        let mut request = study.request(extra)?;
        request.is_fitted = true;
        // What was fitted as levels is read so again, even if the column would now be taken for numbers.
        let numeric = design.numeric_columns();
        let is_factor = |name: &String| {
            design.levels.contains_key(name) && !numeric.contains(name)
                || design
                    .levels(name)
                    .is_some_and(|levels| levels.iter().any(|level| level.parse::<f64>().is_err()))
        };
        request
            .categorical
            .extend(design.covariates().into_iter().filter(is_factor));
        Cohort::read(study.data, study.background, study.memory, &request)
    }

    /// Reads the cohort once, for several predictions.
    pub(crate) fn keep_cohort(&mut self, extra: &[String]) -> Result<Arc<Cohort>> {
        let cohort = self.cohort(extra)?;
        Ok(self.cohort.insert(cohort).clone())
    }

    /// The life table that was fitted, if there was one.
    pub(super) fn background(&self) -> Result<Option<Background>> {
        self.check_life_table()?;
        let spec = self
            .study()
            .background
            .filter(|spec| !spec.life_table.is_empty());
        spec.map(|spec| Background::read(spec, &self.memory))
            .transpose()
    }

    /// Whether two fits' likelihoods are of the same follow-up, and leave out the same background.
    pub(crate) fn has_outcome_of(&self, other: &Self) -> bool {
        let facts = |fit: &Self| {
            let (record, design) = (fit.record(), fit.design());
            let stated = match fit
                .analysis()
                .background
                .as_ref()
                .and_then(|table| table.multiplier)
            {
                Some(Multiplier::Stated(ratio)) if design.excess => ratio,
                _ => 1.0,
            };
            (
                record.patients,
                record.events,
                design.last_time as f32,
                design.excess,
                stated,
            )
        };
        let [first, second] = [self, other].map(|fit| &fit.stored.checksums);
        facts(self) == facts(other)
            && checksums::are_of_one_outcome(first, second, self.design().excess)
    }

    /// Whether any patient's event is another fit's too.
    pub(crate) fn shares_events_with(&self, other: &Self) -> bool {
        let (Ok(first), Ok(second)) = (self.cohort(&[]), other.cohort(&[])) else {
            let [first, second] = [self, other].map(|fit| &fit.analysis().data);
            let is_common = first
                .event
                .values
                .iter()
                .any(|value| second.event.values.contains(value));
            // A name with a point stands for a column that a formula computed.
            let is_named =
                first.event.column == second.event.column && !first.event.column.starts_with('.');
            return self.has_outcome_of(other)
                || first.file == second.file && first.keep == second.keep && is_named && is_common;
        };
        first.shares_events_with(&second)
    }

    fn check_life_table(&self) -> Result<()> {
        let Some(spec) = self
            .study()
            .background
            .filter(|spec| !spec.life_table.is_empty())
        else {
            return Ok(());
        };
        let paths = Vec::from_iter(spec.life_table.iter().map(|entry| entry.file.as_path()));
        let fitted = &self.stored.checksums;
        if self.memory.life_table.is_none()
            && let Some(path) = paths.iter().find(|path| !path.exists())
        {
            let remedy = match paths.len() {
                1 => "say where it is with ",
                _ => "give the folder of its files with ",
            };
            return Err(absent(
                "life table",
                path,
                checksums::life_table_was_in_memory(fitted),
                text![remedy, option("life_table")],
            ));
        }
        let Some(changed) = checksums::changed_life_table(fitted, spec, &self.memory)? else {
            return Ok(());
        };
        let place = match &self.memory.life_table {
            Some(table) => Path::new(table.source()),
            None => paths[changed],
        };
        Err(refuse(
            Code::ChangedInput,
            place.display(),
            "it has changed since the fit",
            text![
                "fit again, or give the original with ",
                option("life_table")
            ],
        ))
    }
}
