//! Questions to a fit, and the patients over whom they are answered.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use models::cohort::{Background, Cohort, Frame};
use models::{Fitted, LevelProbability, Prediction, Query, Scenarios, Subjects};

use super::Fit;
use super::store::checksum;
use crate::Analysis;
use crate::error::{Error, Result};

const DATA: &str = "data";
const LIFE_TABLE: &str = "life table";

fn life_table_path(analysis: &Analysis) -> Option<&Path> {
    analysis.background.as_ref()?.life_table.as_deref()
}

fn file_checksum(path: &Path) -> Result<String> {
    Ok(checksum(
        &std::fs::read(path).map_err(|cause| Error::reading(path, cause))?,
    ))
}

pub(super) fn input_checksums(
    analysis: &Analysis,
    cohort: &Cohort,
) -> Result<BTreeMap<String, String>> {
    let mut checksums = BTreeMap::from([(DATA.to_owned(), format!("{:016x}", cohort.fingerprint))]);
    if let Some(path) = life_table_path(analysis) {
        checksums.insert(LIFE_TABLE.to_owned(), file_checksum(path)?);
    }
    Ok(checksums)
}

impl Fit {
    /// A quantity averaged over the cohort. A stored fit reads its data file again, and refuses
    /// one that has changed; it needs none if the query sets every covariate.
    pub fn predict(&self, query: &Query) -> Result<Prediction> {
        self.predict_with(query, None)
    }

    /// A quantity averaged over other people: see [`Frame::grid`] and [`Fit::read_people`].
    pub fn predict_for(&self, people: &Frame, query: &Query) -> Result<Prediction> {
        self.predict_for_with(people, query, None)
    }

    /// A quantity over the cohort with everyone given each level of a factor or cluster in turn,
    /// which standardises the levels to one case mix.
    pub fn predict_each_level(&self, column: &str, query: &Query) -> Result<Prediction> {
        self.check_settings(query, None)?;
        let cohort = self.cohort(&query.columns())?;
        Ok(self
            .fitted(None)?
            .at_each_level(Subjects::cohort(&cohort), query, column)?)
    }

    /// Compares scenarios with the cohort as it is, at the query's times and in its groups.
    ///
    /// Each estimate is labelled with its scenario, its group and its measure. With `all_cause`,
    /// survival inside the crude probabilities comes from that fit.
    pub fn scenarios(
        &self,
        scenarios: &Scenarios,
        query: &Query,
        all_cause: Option<&Self>,
    ) -> Result<Prediction> {
        let cohort =
            self.cohort(&[query.columns(), scenarios.columns(), covariates(all_cause)].concat())?;
        Ok(self
            .fitted(all_cause)?
            .scenarios(Subjects::cohort(&cohort), query, scenarios)?)
    }

    /// Each patient's probability of each level of a missing covariate.
    pub fn level_probabilities(&self) -> Result<Vec<LevelProbability>> {
        let estimate = self
            .record
            .log_likelihood
            .map(|_| models::Draws::new(self.design.slots(), self.draws.centre()));
        Ok(models::level_probabilities(
            &self.design,
            &*self.cohort(&[])?,
            estimate.as_ref().unwrap_or(&self.draws),
        )?)
    }

    /// Reads people to predict for. The file needs the model's covariates and any `extra` columns,
    /// but no outcome.
    pub fn read_people(&self, path: impl AsRef<Path>, extra: &[String]) -> Result<Frame> {
        let columns = [&self.analysis.model.request()?.covariates[..], extra].concat();
        Ok(Frame::read(
            path,
            &self.analysis.data,
            self.analysis.background.as_ref(),
            &columns,
        )?)
    }

    /// Says where the data file or the life table is now, if it has moved since the fit.
    pub fn relocate(&mut self, data: Option<PathBuf>, life_table: Option<PathBuf>) {
        if let Some(file) = data {
            self.analysis.data.file = file;
        }
        if let Some(background) = self
            .analysis
            .background
            .as_mut()
            .filter(|_| life_table.is_some())
        {
            background.life_table = life_table;
        }
    }

    pub(crate) fn predict_with(
        &self,
        query: &Query,
        all_cause: Option<&Self>,
    ) -> Result<Prediction> {
        let self_contained = self
            .design
            .covariates()
            .iter()
            .all(|column| query.sets(column))
            && query.by.is_empty()
            && query.standard.is_none()
            && all_cause.is_none()
            && !query.needs_background(&self.design)
            && query.quantity != models::Quantity::Deaths;
        if self_contained && self.cohort.is_none() && !self.analysis.data.file.exists() {
            return self.predict_for(&Frame::new(1), query);
        }
        self.check_settings(query, all_cause)?;
        let cohort = self.cohort(&[query.columns(), covariates(all_cause)].concat())?;
        Ok(self
            .fitted(all_cause)?
            .predict(Subjects::cohort(&cohort), query)?)
    }

    pub(crate) fn predict_for_with(
        &self,
        people: &Frame,
        query: &Query,
        all_cause: Option<&Self>,
    ) -> Result<Prediction> {
        self.check_settings(query, all_cause)?;
        let mut people = people.clone();
        if let Some(column) = &self.analysis.data.diagnosis {
            people.take_diagnosis_from(column);
        }
        let is_known = |column: &String| {
            people.has(column)
                || query.sets(column)
                || query.average_over.contains(column)
                || self.analysis.model.missing.contains_key(column)
        };
        if let Some(column) = self
            .design
            .covariates()
            .iter()
            .find(|column| !is_known(column))
        {
            let remedy = "give it a column or a --grid of its own, or one value with --set";
            return Err(Error::input(
                people.source(),
                format!("the model also needs `{column}`"),
                remedy,
            ));
        }
        let spec = self
            .analysis
            .background
            .as_ref()
            .filter(|spec| spec.life_table.is_some() && query.needs_background(&self.design));
        let background = spec
            .map(|spec| {
                self.check_life_table()
                    .and_then(|()| Ok(Background::read(spec)?))
            })
            .transpose()?;
        Ok(self
            .fitted(all_cause)?
            .predict(Subjects::frame(&people, background.as_ref()), query)?)
    }

    /// Setting a column that nothing depends on would silently change nothing.
    fn check_settings(&self, query: &Query, all_cause: Option<&Self>) -> Result<()> {
        let mut known = [
            self.analysis.model.request()?.covariates,
            covariates(all_cause),
        ]
        .concat();
        if let Some(background) = self
            .analysis
            .background
            .as_ref()
            .filter(|_| query.needs_background(&self.design))
        {
            let time_scales =
                std::iter::once("age".to_owned()).chain(self.analysis.data.diagnosis.clone());
            known.extend(time_scales.chain(background.by.clone()));
        }
        let numeric = self.design.numeric_columns();
        for (name, value) in query.settings() {
            let is_among = |columns: &[String]| {
                columns
                    .iter()
                    .any(|column| column.eq_ignore_ascii_case(name))
            };
            let fault =
                |problem, remedy| Err(Error::input(format!("{name}={value}"), problem, remedy));
            if !is_among(&known) {
                return fault(
                    "the result does not depend on this column",
                    format!("set any of: {}", known.join(", ")),
                );
            }
            if is_among(&numeric)
                && Frame::of_settings(&[(name.clone(), value.clone())])
                    .numbers(name)
                    .is_err()
            {
                return fault(
                    "this column holds numbers",
                    "give one, with a decimal point".into(),
                );
            }
        }
        Ok(())
    }

    fn fitted<'a>(&'a self, all_cause: Option<&'a Self>) -> Result<Fitted<'a>> {
        let fitted = Fitted::new(&self.design, &self.draws);
        match all_cause {
            Some(other)
                if other.record.log_likelihood.is_some()
                    != self.record.log_likelihood.is_some() =>
            {
                Err(Error::input(
                    "--all-cause",
                    "one fit is by maximum likelihood and the other is not",
                    "use one method for both",
                ))
            }
            Some(other) => Ok(fitted.with_overall(other.fitted(None)?)?),
            None => Ok(fitted),
        }
    }

    /// The patients that were fitted, with `extra` columns.
    pub(crate) fn cohort(&self, extra: &[String]) -> Result<Arc<Cohort>> {
        if let Some(cohort) = self
            .cohort
            .as_ref()
            .filter(|cohort| extra.iter().all(|name| cohort.frame.has(name)))
        {
            return Ok(cohort.clone());
        }
        if let Some(table) = &self.table {
            return Ok(Arc::new(self.analysis.cohort_of(table, extra)?));
        }
        let file = &self.analysis.data.file;
        if !file.exists() {
            let remedy = "say where it is with --data, or predict for other people with --newdata, --grid or --set";
            return Err(Error::input(
                file.display(),
                "the fit's data file is not there",
                remedy,
            ));
        }
        self.check_life_table()?;
        let cohort = self.analysis.cohort(extra)?;
        if self.record.checksums.get(DATA) != Some(&format!("{:016x}", cohort.fingerprint)) {
            return Err(Error::input(
                file.display(),
                "it has changed since the fit",
                "fit again, or pass it as --newdata",
            ));
        }
        Ok(Arc::new(cohort))
    }

    /// Reads the cohort once, for several predictions.
    pub(crate) fn keep_cohort(&mut self, extra: &[String]) -> Result<Arc<Cohort>> {
        let cohort = self.cohort(extra)?;
        Ok(self.cohort.insert(cohort).clone())
    }

    /// Whether two fits are of the same data file and life table.
    pub(crate) fn has_inputs_of(&self, other: &Self) -> bool {
        [DATA, LIFE_TABLE]
            .iter()
            .all(|input| self.record.checksums.get(*input) == other.record.checksums.get(*input))
    }

    fn check_life_table(&self) -> Result<()> {
        let fault =
            |path: &Path, problem, remedy| Err(Error::input(path.display(), problem, remedy));
        match life_table_path(&self.analysis) {
            Some(path) if !path.exists() => fault(
                path,
                "the fit's life table is not there",
                "say where it is with --life-table",
            ),
            Some(path) if self.record.checksums.get(LIFE_TABLE) != Some(&file_checksum(path)?) => {
                fault(
                    path,
                    "it has changed since the fit",
                    "fit again, or give the original with --life-table",
                )
            }
            _ => Ok(()),
        }
    }
}

fn covariates(fit: Option<&Fit>) -> Vec<String> {
    fit.map(|fit| fit.design.covariates()).unwrap_or_default()
}
