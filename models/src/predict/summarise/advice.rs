//! What a user must hear about a question whose answer means less, or other, than it seems to.

use feedback::{Code, Diagnostic, option, text};
use survival::time::TimeUnit;

use crate::cohort::{AGE, Frame};
use crate::error::{Result, listed};
use crate::predict::population::Arms;
use crate::predict::population::reweighting::unobserved_start;
use crate::predict::{Fitted, Held, Quantity, Question, Subjects};

/// A value is far outside the data beyond this share of their range.
const FAR: f64 = 0.1;

impl Fitted<'_> {
    /// `background` is whether the life table is part of the answer.
    pub(crate) fn advice(
        self,
        subjects: &Subjects,
        question: &Question,
        arms: &dyn Arms,
        background: bool,
    ) -> Result<Vec<Diagnostic>> {
        let mut found = Vec::from_iter(self.extrapolation(question));
        found.extend((question.measure.quantity == Quantity::LifeExpectancyLost).then(|| {
            let words = "life-expectancy-lost is the measure of Maringe 2020: the probability of death from the cancer by a time, times the life then left. It is not the usual loss in expectation of life";
            Diagnostic::notice(Code::Definition, words).with_remedy("for that, ask for loss-in-expectation")
        }));
        found.extend(
            self.unit_of_loss()
                .filter(|_| question.measure.quantity == Quantity::YearsLost),
        );
        found.extend(moved_background(subjects, question, arms).filter(|_| background));
        found.extend(self.floor(subjects, question).map(|_| {
            Diagnostic::notice(
                Code::Definition,
                "The hazard is held at or above the population's",
            )
            .with_remedy(text!["for the model alone, add ", option("net")])
        }));
        if let Some(outside) = question.changes.hazard_ratio {
            let excess = if self.design.excess { "excess " } else { "" };
            let size = format!("{} ({} to {})", outside.ratio, outside.lower, outside.upper);
            let rest =
                format!(" is multiplied by {size}, taken as log-normal and independent of the fit");
            let words = text!["The ", excess, "hazard under ", option("set"), rest];
            found.push(Diagnostic::notice(Code::Definition, words));
        }
        found.extend(self.outside_the_data(subjects, question));
        if let Some(cohort) = &subjects.cohort {
            found.extend(unobserved_start(self.design, cohort, question));
        }
        if self.checks_tails {
            found.extend(self.clamping(subjects, question, arms)?);
            found.extend(self.never_dying(subjects, question, arms)?);
        }
        Ok(found)
    }

    /// The name `years-lost` misleads under any other unit.
    pub(crate) fn unit_of_loss(self) -> Option<Diagnostic> {
        let unit = self.design.unit;
        (!matches!(unit, TimeUnit::Years | TimeUnit::Unknown)).then(|| {
            let words = format!(
                "The time lost is in {}, the model's unit, and not in years",
                unit.name()
            );
            Diagnostic::notice(Code::Definition, words)
        })
    }

    fn extrapolation(self, question: &Question) -> Option<Diagnostic> {
        let last = self.design.last_time;
        if let Some(Held { from, is_zero }) = question.changes.held {
            let from = (from * 1e3).round() / 1e3;
            let words = match is_zero {
                true => format!("After {from} the modelled hazard is zero"),
                false => format!("After {from} the modelled hazard stays at its last value"),
            };
            return Some(Diagnostic::notice(Code::Extrapolation, words));
        }
        if question.measure.quantity == Quantity::ExpectedLife {
            return None;
        }
        let is_later = question.reaches_past(last * 1.001);
        (is_later && self.design.sources.is_empty()).then(|| {
            let words = format!(
                "Follow-up ends at {}; beyond it the result extends the baseline's last piece",
                (last * 1e3).round() / 1e3
            );
            let notice = Diagnostic::notice(Code::Extrapolation, words);
            match question.is_lifelong() && self.design.excess {
                true => {
                    notice.with_remedy(text!["for another rule, use ", option("extrapolation")])
                }
                false => notice,
            }
        })
    }

    fn outside_the_data(self, subjects: &Subjects, question: &Question) -> Vec<Diagnostic> {
        // A fit of format 1 stored no ranges.
        let of_cohort = (subjects
            .cohort
            .as_ref()
            .filter(|_| self.ranges.is_empty() && question.settings().next().is_some()))
        .map(|cohort| cohort.ranges(&self.design.numeric_columns()));
        let mut frames = Vec::from_iter(
            question
                .settings()
                .map(|value| Frame::of_settings(std::slice::from_ref(value))),
        );
        frames.extend(subjects.cohort.is_none().then(|| subjects.frame.clone()));
        let check = |(name, &[least, most]): (&String, &[f64; 2])| {
            let distance = |value: &f64| (least - value).max(value - most);
            let values = frames
                .iter()
                .filter_map(|frame| frame.numbers(name).ok())
                .flatten();
            let furthest = values.max_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            (distance(furthest) > FAR * (most - least)).then(|| {
                let problem = format!("The data have {name} from about {least} to {most}, so they say little about {furthest}");
                Diagnostic::warning(Code::OutsideData, problem).with_remedy("check its unit")
            })
        };
        of_cohort
            .as_ref()
            .unwrap_or(self.ranges)
            .iter()
            .filter_map(check)
            .collect()
    }
}

/// The columns by which the subjects are placed in their life table.
pub(crate) fn life_table_columns(subjects: &Subjects) -> Vec<String> {
    let Some(table) = (subjects
        .background
        .filter(|background| !background.is_of_mix()))
    .map(|background| background.table()) else {
        return Vec::new();
    };
    let year = (table.years().len() > 1).then(|| subjects.frame.diagnosis_column());
    let strata = table.factors().iter().map(|factor| factor.name.as_str());
    [AGE]
        .into_iter()
        .chain(year)
        .chain(strata)
        .map(str::to_owned)
        .collect()
}

fn moved_background(
    subjects: &Subjects,
    question: &Question,
    arms: &dyn Arms,
) -> Option<Diagnostic> {
    let (changed, mut moved) = (arms.changed_columns(), life_table_columns(subjects));
    moved.retain(|name| {
        subjects.frame.has(name)
            && changed
                .iter()
                .any(|column| subjects.frame.setting_moves(column, name))
    });
    (!moved.is_empty() && !question.holds_background()).then(|| {
        let words = format!("The life table is by {} too, so changing it also moves the patients' background mortality", listed(&moved));
        Diagnostic::notice(Code::MovedBackground, words).with_remedy(text!["to hold each patient's own, add ", option("own_background")])
    })
}
