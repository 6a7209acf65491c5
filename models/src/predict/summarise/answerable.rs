//! Refuses what the data cannot answer: groups that the model cannot tell apart, and times that it has not seen.

use crate::cohort::LONGEST_LIFE;
use crate::predict::Argument;
use crate::read::no_unit;
use feedback::{Code, Diagnostic, option, task, text};
use survival::time::TimeUnit;

use crate::cohort::{AGE, Covariate, Frame};
use crate::error::{Result, refuse};
use crate::predict::{Fitted, Quantity, Question, Subjects};

/// A column as a number for every row, a level being its code.
fn as_numbers(column: &Covariate) -> Vec<f64> {
    match column {
        Covariate::Numeric(values) => values.clone(),
        Covariate::Categorical { codes, .. } => codes.iter().map(|&code| code.into()).collect(),
    }
}

/// Whether the `coarse` column only groups the values of the `fine` one: anyhow, or else in runs.
fn only_groups(coarse: &[f64], fine: &[f64], anyhow: bool) -> bool {
    let mut pairs = Vec::from_iter(fine.iter().zip(coarse).map(|(a, b)| (*a, b.to_bits())));
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    pairs.dedup();
    let mut runs = Vec::from_iter(pairs.chunk_by(|a, b| a.1 == b.1).map(|run| run[0].1));
    let count = runs.len();
    runs.sort_unstable();
    runs.dedup();
    pairs.windows(2).all(|pair| pair[0].0 != pair[1].0) && (anyhow || count <= runs.len() + 1)
}

impl Fitted<'_> {
    /// Whether age is among the covariates, by its own name or in groups.
    pub(crate) fn knows_age(self, frame: &Frame) -> bool {
        let ages = frame.numbers(AGE).unwrap_or_default();
        self.all_covariates().iter().any(|name| {
            let values = || frame.get(name).map(as_numbers);
            name.eq_ignore_ascii_case(AGE)
                || values().is_ok_and(|values| only_groups(&values, ages, false))
        })
    }

    /// Whether a column is a covariate, only groups one or the model's factors, or names each patient.
    pub(crate) fn knows(self, frame: &Frame, column: &str) -> Result<bool> {
        let covariates = self.all_covariates();
        if covariates
            .iter()
            .any(|name| name.eq_ignore_ascii_case(column))
        {
            return Ok(true);
        }
        let dividing = frame.dividing(column)?;
        let (levels, codes) = dividing.to_categorical();
        let codes = Vec::from_iter(codes.iter().map(|&code| f64::from(code)));
        let (factors, numbers): (Vec<_>, Vec<_>) = (covariates.into_iter())
            .filter(|name| frame.has(name))
            .partition(|name| self.design.levels(name).is_some());
        let patterns = frame.groups(&factors)?.codes;
        let groups = |name: &String| {
            (frame.get(name)).is_ok_and(|values| only_groups(&codes, &as_numbers(values), false))
        };
        Ok(levels.len() == frame.rows()
            || only_groups(
                &codes,
                &Vec::from_iter(patterns.into_iter().map(f64::from)),
                true,
            )
            || numbers.iter().any(groups))
    }

    /// Refuses what needs a unit of time that is not stated, or follow-up that a period's window left out.
    fn check_times(self, subjects: &Subjects, question: &Question) -> Result<()> {
        let (measure, unit) = (&question.measure, self.design.unit);
        let is_discounted = measure.discount.yearly() > 0.0;
        let is_yearly = measure.quantity.argument() == Argument::Spans && measure.given.is_none();
        match unit {
            TimeUnit::Unknown if is_discounted => return Err(no_unit("a yearly discount")),
            TimeUnit::Unknown if is_yearly => return Err(no_unit("survival over each year")),
            _ if is_discounted
                && unit.convert(self.design.last_time, TimeUnit::Years) > LONGEST_LIFE =>
            {
                let problem = format!(
                    "follow-up of {:.0} {unit} is longer than a life",
                    self.design.last_time
                );
                return Err(
                    refuse(option("discount"), problem, "correct the unit of time")
                        .coded(Code::DoubtfulUnit),
                );
            }
            _ => {}
        }
        let first = measure
            .times
            .iter()
            .copied()
            .reduce(f64::min)
            .unwrap_or(0.0);
        let from = match measure.quantity {
            _ if is_yearly => first - TimeUnit::Years.convert(1.0, unit),
            quantity if quantity.is_hazard() => first,
            _ => measure.given.unwrap_or(0.0),
        };
        let until = question.last_time().unwrap_or(f64::INFINITY);
        match subjects
            .whole
            .and_then(|cohort| cohort.gap_in_period(from, until))
        {
            Some(gap) => Err(gap.error(unit)),
            None => Ok(()),
        }
    }

    pub(crate) fn refuse_the_unknown(self, subjects: &Subjects, question: &Question) -> Result<()> {
        let frame = &subjects.frame;
        // This one is the life table's alone.
        if question.measure.quantity == Quantity::ExpectedLife {
            return Ok(());
        }
        self.check_times(subjects, question)?;
        let remedy = |column: &str| {
            let start = format!("add {column} to model.formula, or use ");
            text![start, task("estimate"), ", which needs no model"]
        };
        let refusal = |error: Diagnostic| Err(error.coded(Code::GroupOutsideModel));
        if question.population.standard.is_some() && frame.has(AGE) && !self.knows_age(frame) {
            let problem = "the model has no age, so it gives every age the same hazard and cannot standardise";
            return refusal(refuse(option("standard"), problem, remedy(AGE)));
        }
        // The groups of people whom the user describes are only labels.
        for column in question
            .population
            .by
            .iter()
            .filter(|_| subjects.cohort.is_some())
        {
            if !self.knows(frame, column)? {
                let name = crate::formula::column_of(column);
                let problem = format!(
                    "`{name}` is not in the model, so its groups would differ only by their other covariates"
                );
                return refusal(refuse(option("by"), problem, remedy(&name)));
            }
        }
        Ok(())
    }
}
