//! Questions to a fit.

use std::ops::Deref;

use feedback::{Code, Diagnostic, Progress, Text, option, option_set, text};
use models::cohort::{AGE, Background, Frame, LONGEST_LIFE};
use models::design::Draws;
use models::likelihood::{LevelProbability, level_probabilities};
use models::predict::{Fitted, Hazard, Prediction, Quantity, Question, Scenarios, Subjects};

use super::Fit;
use crate::error::Result;

/// The years in which a patient can be diagnosed.
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2200.0;

impl Fit {
    pub(crate) fn watched<'a>(&'a self, progress: &'a dyn Progress) -> Watched<'a> {
        Watched {
            fit: self,
            others: &[],
            reference: None,
            progress,
        }
    }

    /// The survival that the model is of, which is predicted by default.
    pub(crate) fn survival_quantity(&self) -> Quantity {
        match self.design().excess {
            true => Quantity::NetSurvival,
            false => Quantity::Survival,
        }
    }

    fn has_floor(&self) -> bool {
        (self.analysis().background.as_ref()).is_some_and(|background| background.floor)
    }

    pub(crate) fn uses_life_table(&self, question: &Question) -> bool {
        (self.design().excess || self.has_floor()) && question.has_other_causes()
    }
}

/// A fit whose answers report their progress, and fail with a diagnostic.
#[derive(Clone, Copy)]
pub(crate) struct Watched<'a> {
    pub fit: &'a Fit,
    /// The hazards of all causes, or of competing ones.
    pub others: &'a [Hazard<'a>],
    /// A life table in place of the fit's own.
    pub reference: Option<&'a Background>,
    progress: &'a dyn Progress,
}

impl Deref for Watched<'_> {
    type Target = Fit;

    fn deref(&self) -> &Fit {
        self.fit
    }
}

impl<'a> Watched<'a> {
    /// Over the cohort.
    pub fn predict(&self, question: &Question) -> Result<Prediction> {
        self.answer(question, None, None)
    }

    /// Over `people` or else the cohort, with everyone given each level of any column `each` in turn.
    pub fn answer(
        &self,
        question: &Question,
        people: Option<&Frame>,
        each: Option<&str>,
    ) -> Result<Prediction> {
        self.check_settings(question)?;
        let ask = |subjects: Subjects| match (self.fitted()?, subjects.under(self.reference), each)
        {
            (fitted, subjects, Some(column)) => fitted.at_each_level(&subjects, question, column),
            (fitted, subjects, None) => fitted.predict(&subjects, question),
        };
        let needs_nobody = each.is_none()
            && question.is_self_contained(self.design())
            && self.other_covariates().is_empty()
            && !self.can_find_patients();
        let anyone = Frame::new(1);
        match people.or(needs_nobody.then_some(&anyone)) {
            Some(people) => {
                let (people, background) =
                    self.prepare(people, question, each.unwrap_or_default())?;
                ask(Subjects::frame(&people, background.as_ref()).floored(self.has_floor()))
            }
            None => ask(Subjects::cohort(
                &*self.cohort(&[question.columns(), self.other_covariates()].concat())?,
            )),
        }
    }

    /// Checks people to predict for, who need no value of the column `each`, and reads any life table.
    fn prepare(
        &self,
        people: &Frame,
        question: &Question,
        each: &str,
    ) -> Result<(Frame, Option<Background>)> {
        let mut people = people.clone();
        people.take_diagnosis_from(&self.analysis().data);
        self.refuse_impossible(&people, people.source().into())?;
        let is_known = |column: &String| {
            people.has(column)
                || each.split(':').any(|name| name == column)
                || question.sets(column)
                || question.population.average_over.contains(column)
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
        let needs_own = self.uses_life_table(question) && self.reference.is_none();
        Ok((people, if needs_own { self.background()? } else { None }))
    }

    pub fn scenarios(&self, scenarios: &Scenarios, question: &Question) -> Result<Prediction> {
        self.check_settings(question)?;
        let cohort = self.cohort(
            &[
                question.columns(),
                scenarios.columns(),
                self.other_covariates(),
            ]
            .concat(),
        )?;
        self.fitted()?
            .scenarios(&Subjects::cohort(&cohort), question, scenarios)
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
        let strata = self
            .reference
            .iter()
            .flat_map(|reference| reference.table().factors());
        (self
            .others
            .iter()
            .flat_map(|other| other.fit.design.covariates()))
        .chain(strata.map(|factor| factor.name.clone()))
        .collect()
    }

    pub fn fitted(&self) -> Result<Fitted<'a>> {
        let fitted = Fitted::new(self.fit.estimation()).watched(self.progress);
        fitted.on_gpu(self.fit.gpu.as_ref()).beside(self.others)
    }

    /// Setting a column that nothing depends on would silently change nothing.
    fn check_settings(&self, question: &Question) -> Result<()> {
        let mut known = [
            self.analysis().model.request()?.covariates,
            self.design().covariates(),
            self.other_covariates(),
        ]
        .concat();
        known.sort();
        known.dedup();
        if let Some(background) = self.analysis().background.as_ref().filter(|background| {
            background.mix.is_empty()
                && self.uses_life_table(question)
                && !question.holds_background()
        }) {
            let time_scales =
                std::iter::once(AGE.to_owned()).chain(self.analysis().data.diagnosis.clone());
            known.extend(time_scales.chain(background.by.clone()));
        }
        let numeric = self.design().numeric_columns();
        for (name, value) in question.settings() {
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
            let owner = if question
                .population
                .set
                .contains(&(name.clone(), value.clone()))
            {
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
