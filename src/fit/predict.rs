//! Questions to a fit.

use std::ops::Deref;

use feedback::{Code, Diagnostic, Progress, Text, option, option_set, text};
use models::cohort::{AGE, Background, Frame, LONGEST_LIFE};
use models::design::Draws;
use models::fit::Estimation;
use models::likelihood::{LevelProbability, level_probabilities};
use models::predict::{Fitted, Prediction, Query, Scenarios, Subjects};

use super::Fit;
use crate::error::{Error, Result, bad_option};

/// The years in which a patient can be diagnosed.
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;

impl Fit {
    /// A quantity averaged over the cohort. A stored fit reads its data file again, and refuses
    /// one that has changed; it needs none if the query sets every covariate.
    pub fn predict(&self, query: &Query) -> Result<Prediction, Error> {
        Ok(self.watched(&()).predict(query)?)
    }

    /// A quantity averaged over other people: see [`Frame::grid`] and [`Fit::read_people`].
    pub fn predict_for(&self, people: &Frame, query: &Query) -> Result<Prediction, Error> {
        Ok(self.watched(&()).predict_for(people, query)?)
    }

    /// A quantity over the cohort with everyone given each level of a factor or cluster in turn,
    /// which standardises the levels to one case mix.
    pub fn predict_each_level(&self, column: &str, query: &Query) -> Result<Prediction, Error> {
        Ok(self.watched(&()).predict_each_level(column, None, query)?)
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
    ) -> Result<Prediction, Error> {
        Ok(self
            .watched(&())
            .with_all_cause(all_cause)
            .scenarios(scenarios, query)?)
    }

    /// Each patient's probability of each level of a missing covariate.
    pub fn level_probabilities(&self) -> Result<Vec<LevelProbability>, Error> {
        Ok(self.watched(&()).level_probabilities()?)
    }

    pub(crate) fn watched<'a>(&'a self, progress: &'a dyn Progress) -> Watched<'a> {
        Watched {
            fit: self,
            all_cause: None,
            competing: &[],
            reference: None,
            progress,
        }
    }
}

/// A fit whose answers report their progress, and fail with a diagnostic.
#[derive(Clone, Copy)]
pub(crate) struct Watched<'a> {
    fit: &'a Fit,
    /// Gives survival inside crude probabilities.
    all_cause: Option<&'a Fit>,
    competing: &'a [&'a Estimation],
    /// A life table in place of the fit's own.
    reference: Option<&'a Background>,
    progress: &'a dyn Progress,
}

impl Deref for Watched<'_> {
    type Target = Fit;

    fn deref(&self) -> &Fit {
        self.fit
    }
}

impl<'a> Watched<'a> {
    pub fn with_all_cause(self, all_cause: Option<&'a Fit>) -> Self {
        Self { all_cause, ..self }
    }

    pub fn with_competing(self, competing: &'a [&'a Estimation]) -> Self {
        Self { competing, ..self }
    }

    pub fn with_reference(self, reference: Option<&'a Background>) -> Self {
        Self { reference, ..self }
    }

    pub fn predict(&self, query: &Query) -> Result<Prediction> {
        if query.is_self_contained(self.design())
            && self.other_covariates().is_empty()
            && !self.can_find_patients()
        {
            return self.predict_for(&Frame::new(1), query);
        }
        self.check_settings(query)?;
        let cohort = self.cohort(&[query.columns(), self.other_covariates()].concat())?;
        self.fitted()?
            .predict(&Subjects::cohort(&cohort).under(self.reference), query)
    }

    pub fn predict_for(&self, people: &Frame, query: &Query) -> Result<Prediction> {
        let (people, background) = self.prepare(people, query, "")?;
        self.fitted()?.predict(
            &Subjects::frame(&people, background.as_ref())
                .floored(self.has_floor())
                .under(self.reference),
            query,
        )
    }

    fn has_floor(&self) -> bool {
        (self.analysis().background.as_ref()).is_some_and(|background| background.floor)
    }

    fn uses_life_table(&self, query: &Query) -> bool {
        (self.design().excess || self.has_floor()) && query.has_other_causes()
    }

    /// Refuses an outside hazard ratio where there is no single setting for it to act on.
    fn refuse_ratio(query: &Query) -> Result<()> {
        let remedy = text!["predict with ", option("set"), " and ", option("versus")];
        (query.hazard_ratio).map_or(Ok(()), |_| {
            Err(bad_option("hazard_ratio", "it acts on one setting", remedy))
        })
    }

    /// Checks people to predict for, who need no value of the column `each`, and reads any life table.
    fn prepare(
        &self,
        people: &Frame,
        query: &Query,
        each: &str,
    ) -> Result<(Frame, Option<Background>)> {
        self.check_settings(query)?;
        let mut people = people.clone();
        if let Some(column) = &self.analysis().data.diagnosis {
            people.take_diagnosis_from(column);
        }
        self.refuse_impossible(&people, people.source().into())?;
        let is_known = |column: &String| {
            people.has(column)
                || each.split(':').any(|name| name == column)
                || query.sets(column)
                || query.average_over.contains(column)
                || self.analysis().model.missing.contains_key(column)
        };
        if let Some(column) = self
            .design()
            .covariates()
            .iter()
            .find(|column| !is_known(column))
        {
            let remedy = text![
                "give it a column or a ",
                option("grid"),
                " of its own, or one value with ",
                option("set")
            ];
            return Err(Diagnostic::new(
                people.source(),
                format!("the model also needs `{column}`"),
                remedy,
            ));
        }
        let needs_own = self.uses_life_table(query) && self.reference.is_none();
        Ok((people, if needs_own { self.background()? } else { None }))
    }

    /// Over `people`, or else over the cohort.
    pub fn predict_each_level(
        &self,
        column: &str,
        people: Option<&Frame>,
        query: &Query,
    ) -> Result<Prediction> {
        Self::refuse_ratio(query)?;
        let each = |subjects: Subjects| {
            self.fitted()?
                .at_each_level(&subjects.under(self.reference), query, column)
        };
        if let Some(people) = people {
            let (people, background) = self.prepare(people, query, column)?;
            return each(Subjects::frame(&people, background.as_ref()).floored(self.has_floor()));
        }
        self.check_settings(query)?;
        each(Subjects::cohort(&*self.cohort(
            &[query.columns(), self.other_covariates()].concat(),
        )?))
    }

    pub fn scenarios(&self, scenarios: &Scenarios, query: &Query) -> Result<Prediction> {
        Self::refuse_ratio(query)?;
        let cohort = self.cohort(
            &[
                query.columns(),
                scenarios.columns(),
                self.other_covariates(),
            ]
            .concat(),
        )?;
        self.fitted()?
            .scenarios(&Subjects::cohort(&cohort), query, scenarios)
    }

    pub fn level_probabilities(&self) -> Result<Vec<LevelProbability>> {
        let (design, draws) = (self.design(), &self.estimation().draws);
        let estimate = self
            .record()
            .log_likelihood
            .map(|_| Draws::new(design.slots, draws.centre()));
        level_probabilities(
            design,
            &*self.cohort(&[])?,
            estimate.as_ref().unwrap_or(draws),
            self.progress,
        )
    }

    /// The columns that the other fits and the reference life table need.
    pub fn other_covariates(&self) -> Vec<String> {
        let others = self
            .all_cause
            .map(Fit::estimation)
            .into_iter()
            .chain(self.competing.iter().copied());
        let strata = self
            .reference
            .iter()
            .flat_map(|reference| reference.table().factors());
        (others.flat_map(|fit| fit.design.covariates()))
            .chain(strata.map(|factor| factor.name.clone()))
            .collect()
    }

    pub fn fitted(&self) -> Result<Fitted<'a>> {
        let of = |fit: &'a Fit| Fitted::new(fit.estimation());
        let is_maximum = |fit: &Fit| fit.record().log_likelihood.is_some();
        let fitted = of(self.fit)
            .watched(self.progress)
            .on_device(self.fit.device.as_ref());
        if self
            .competing
            .iter()
            .any(|fit| fit.record.log_likelihood.is_some() != is_maximum(self))
        {
            return Err(bad_option(
                "competing",
                "only some of the fits are by maximum likelihood",
                "use one method for all",
            ));
        }
        match self.all_cause {
            Some(other) if is_maximum(other) != is_maximum(self) => Err(bad_option(
                "all_cause",
                "one fit is by maximum likelihood and the other is not",
                "use one method for both",
            )),
            Some(other) => fitted
                .with_overall(of(other))?
                .with_competing(self.competing),
            None => fitted.with_competing(self.competing),
        }
    }

    /// Setting a column that nothing depends on would silently change nothing.
    fn check_settings(&self, query: &Query) -> Result<()> {
        let mut known = [
            self.analysis().model.request()?.covariates,
            self.design().covariates(),
            self.other_covariates(),
        ]
        .concat();
        known.sort();
        known.dedup();
        if let Some(background) = self.analysis().background.as_ref().filter(|background| {
            background.mix.is_empty() && self.uses_life_table(query) && !query.holds_background()
        }) {
            let time_scales =
                std::iter::once(AGE.to_owned()).chain(self.analysis().data.diagnosis.clone());
            known.extend(time_scales.chain(background.by.clone()));
        }
        let numeric = self.design().numeric_columns();
        for (name, value) in query.settings() {
            let is_among = |columns: &[String]| {
                columns
                    .iter()
                    .any(|column| column.eq_ignore_ascii_case(name))
            };
            let fault =
                |problem, remedy| Err(Diagnostic::new(format!("{name}={value}"), problem, remedy));
            if !is_among(&known) {
                return fault(
                    "the result does not depend on this column",
                    format!("set any of: {}", known.join(", ")),
                );
            }
            let person = Frame::of_settings(&[(name.clone(), value.clone())]);
            if is_among(&numeric) && person.numbers(name).is_err() {
                return fault(
                    "this column holds numbers",
                    "give one, with a decimal point".into(),
                );
            }
            let owner = if query.set.contains(&(name.clone(), value.clone())) {
                "set"
            } else {
                "versus"
            };
            self.refuse_impossible(&person, text![option_set(owner, format!("{name}={value}"))])?;
        }
        Ok(())
    }

    /// Refuses an age or a year of diagnosis that no patient can have.
    fn refuse_impossible(&self, people: &Frame, place: Text) -> Result<()> {
        let data = &self.analysis().data;
        let age = (data.age.is_some() || data.birth.is_some()).then_some((
            AGE,
            0.0..=LONGEST_LIFE,
            "an age in years",
        ));
        let year = (data.diagnosis.as_deref()).map(|column| (column, YEARS, "a year of diagnosis"));
        for (column, possible, meaning) in age.into_iter().chain(year) {
            let values = people.numbers(column).unwrap_or_default();
            if let Some(value) = values.iter().find(|value| !possible.contains(value)) {
                let remedy = format!("give one from {} to {}", possible.start(), possible.end());
                return Err(
                    Diagnostic::new(place, format!("{value} is not {meaning}"), remedy)
                        .coded(Code::BadOption),
                );
            }
        }
        Ok(())
    }
}
