//! The patients and the life table that a fit was made from: finding them, and knowing them again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, option, text};
use models::cohort::{Background, Cohort, Frame, column_of, people_in, read_people};
use models::spec::{BackgroundSpec, InMemory, Study};
use tables::Table;

use super::Fit;
use crate::analysis::Analysis;
use crate::error::{Error, Result, reading, refuse};
use crate::store::checksum;

type Checksums = BTreeMap<String, String>;

const DATA_FILE: &str = "data file";
/// Format 1 has this alone for the data. It may differ between processors.
const DATA_AND_RATES: &str = "data";
const LIFE_TABLE: &str = "life table";

/// Stands between the checksums of a life table's files.
const BETWEEN_FILES: &str = "+";

fn life_table_paths(analysis: &Analysis) -> impl Iterator<Item = &Path> {
    analysis
        .background
        .iter()
        .flat_map(BackgroundSpec::life_tables)
}

fn life_table_checksum(analysis: &Analysis, memory: &InMemory) -> Result<Option<String>> {
    let of_file = |path: &Path| {
        Ok(checksum(
            &std::fs::read(path).map_err(|cause| reading(path, cause))?,
        ))
    };
    match (life_table_paths(analysis).next(), &memory.life_table) {
        (None, _) => Ok(None),
        (_, Some(table)) => Ok(Some(format!("{:016x}", table.fingerprint()))),
        (_, None) => {
            let sums = life_table_paths(analysis)
                .map(of_file)
                .collect::<Result<Vec<_>>>()?;
            Ok(Some(sums.join(BETWEEN_FILES)))
        }
    }
}

pub(super) fn checksums(
    analysis: &Analysis,
    memory: &InMemory,
    cohort: &Cohort,
) -> Result<Checksums> {
    let hashes = [
        (DATA_FILE, cohort.fingerprint),
        (
            DATA_AND_RATES,
            cohort.fingerprint ^ cohort.rates_fingerprint,
        ),
    ];
    let mut checksums =
        Checksums::from(hashes.map(|(name, hash)| (name.to_owned(), format!("{hash:016x}"))));
    checksums
        .extend(life_table_checksum(analysis, memory)?.map(|sum| (LIFE_TABLE.to_owned(), sum)));
    Ok(checksums)
}

/// Those that are the same on every processor.
pub(super) fn portable(checksums: &Checksums) -> Checksums {
    let mut portable = checksums.clone();
    portable.remove(DATA_AND_RATES);
    portable
}

pub(super) fn are_same(first: &Checksums, second: &Checksums) -> bool {
    let data = if first.contains_key(DATA_FILE) && second.contains_key(DATA_FILE) {
        DATA_FILE
    } else {
        DATA_AND_RATES
    };
    [data, LIFE_TABLE]
        .iter()
        .all(|name| first.get(*name) == second.get(*name))
}

impl Fit {
    /// Reads people to predict for. The file needs the model's covariates and any `extra` columns,
    /// but no outcome.
    pub fn read_people(&self, path: impl AsRef<Path>, extra: &[String]) -> Result<Frame, Error> {
        Ok(self.people_in(&self.read_table_of_people(path.as_ref(), extra)?, extra)?)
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
        let file = &self.analysis().data.file;
        let fault =
            |problem, remedy| Err(refuse(Code::ChangedInput, file.display(), problem, remedy));
        if self.memory.data.is_none() && !file.exists() {
            return fault(
                "the fit's data file is not there",
                text![
                    "say where it is with ",
                    option("data"),
                    ", or predict for other people with ",
                    option("newdata"),
                    ", ",
                    option("grid"),
                    " or ",
                    option("set")
                ],
            );
        }
        self.check_life_table()?;
        let study = self.study();
        let mut request = study.request(extra)?;
        // Labels that were fitted as levels are read so again, even if the column would now be taken for numbers.
        let design = self.design();
        let is_factor = |name: &String| {
            design
                .levels(name)
                .is_some_and(|levels| levels.iter().any(|level| level.parse::<f64>().is_err()))
        };
        request
            .categorical
            .extend(design.covariates().into_iter().filter(is_factor));
        let cohort = Cohort::read(study.data, study.background, study.memory, &request)?;
        if !are_same(
            &self.stored.checksums,
            &checksums(self.analysis(), &self.memory, &cohort)?,
        ) {
            return fault(
                "it has changed since the fit",
                text!["fit again, or pass it as ", option("newdata")],
            );
        }
        Ok(Arc::new(cohort))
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
            .filter(|spec| spec.life_table.is_some());
        spec.map(|spec| Background::read(spec, &self.memory))
            .transpose()
    }

    /// Whether two fits are of the same data file and life table.
    pub(crate) fn has_inputs_of(&self, other: &Self) -> bool {
        are_same(&self.stored.checksums, &other.stored.checksums)
    }

    fn check_life_table(&self) -> Result<()> {
        let paths: Vec<&Path> = life_table_paths(self.analysis()).collect();
        let Some(first) = paths.first() else {
            return Ok(());
        };
        let fault = |path: &Path, problem, remedy| {
            Err(refuse(
                Code::ChangedInput,
                path.display(),
                problem,
                text![remedy, option("life_table")],
            ))
        };
        if self.memory.life_table.is_none()
            && let Some(path) = paths.iter().find(|path| !path.exists())
        {
            let remedy = match paths.len() {
                1 => "say where it is with ",
                _ => "give the folder of its files with ",
            };
            return fault(path, "the fit's life table is not there", remedy);
        }
        let then = self
            .stored
            .checksums
            .get(LIFE_TABLE)
            .map_or("", String::as_str);
        let now = life_table_checksum(self.analysis(), &self.memory)?.unwrap_or_default();
        if then == now {
            return Ok(());
        }
        let mut pairs = then.split(BETWEEN_FILES).zip(now.split(BETWEEN_FILES));
        let changed = pairs
            .position(|(then, now)| then != now)
            .and_then(|index| paths.get(index));
        fault(
            changed.unwrap_or(first),
            "it has changed since the fit",
            "fit again, or give the original with ",
        )
    }
}
