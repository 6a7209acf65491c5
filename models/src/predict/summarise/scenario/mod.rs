//! What-if scenarios that move patients between levels (Maringe 2020).

mod plan;
mod spec;

use crate::error::Result;
use crate::predict::evaluate::sums::Place;
use crate::predict::integrate::Sweep;
use crate::predict::{Fitted, Prediction, Quantity, Question, Subjects};
use plan::Plan;
pub use spec::{Destination, Move, Scenario, Scenarios};

/// The name under which the unchanged cohort is reported.
const BASELINE: &str = "baseline";

impl Fitted<'_> {
    /// Compares scenarios with the cohort as it is, at the question's times and in its groups. Its
    /// quantity must be [`Quantity::Deaths`].
    ///
    /// Each estimate is labelled with its scenario, its group and its measure: `net-survival` and
    /// `deaths` for all; `extra-deaths`, `extra-deaths-percent`, `extra-years-lost` and, with a life
    /// table, `extra-life-expectancy-lost` for each scenario. The last two are totals over patients.
    pub fn scenarios(
        self,
        subjects: &Subjects,
        question: &Question,
        scenarios: &Scenarios,
    ) -> Result<Prediction> {
        self.refuse_the_unknown(subjects, question)?;
        let plan = Plan::new(
            scenarios,
            &question.population.set,
            self.design,
            &subjects.frame,
        )?;
        let mut losses = vec![Quantity::YearsLost];
        losses.extend(subjects.background.map(|_| Quantity::LifeExpectancyLost));
        let quantities = [&[Quantity::Deaths, Quantity::NetSurvival], &losses[..]].concat();
        let answer = self.answer(subjects, question, &quantities, &plan, &Sweep::default())?;

        let names = [BASELINE]
            .into_iter()
            .chain(scenarios.scenarios.iter().map(|scenario| &*scenario.name));
        let mut estimates = Vec::new();
        for (arm, name) in names.enumerate() {
            for (group, time) in answer.cells(question) {
                let draws = |quantity, arm| answer.draws_of(quantity, time, Place::of(arm, group));
                let against = |quantity, contrast: &dyn Fn(f64, f64) -> f64| -> Vec<f64> {
                    draws(quantity, arm)
                        .into_iter()
                        .zip(draws(quantity, 0))
                        .map(|(a, b)| contrast(a, b))
                        .collect()
                };
                let mut measures = Vec::from(
                    [Quantity::NetSurvival, Quantity::Deaths]
                        .map(|q| (q.to_string(), draws(q, arm))),
                );
                if arm > 0 {
                    measures.push((
                        "extra-deaths".into(),
                        against(Quantity::Deaths, &|a, b| a - b),
                    ));
                    measures.push((
                        "extra-deaths-percent".into(),
                        against(Quantity::Deaths, &|a, b| {
                            if a == b { 0.0 } else { 100.0 * (a - b) / b }
                        }),
                    ));
                    let total = |a: f64, b: f64| (a - b) * answer.totals[group];
                    measures.extend(
                        losses
                            .iter()
                            .map(|&loss| (format!("extra-{loss}"), against(loss, &total))),
                    );
                }
                estimates.extend(measures.into_iter().map(|(measure, draws)| {
                    let labels =
                        [&[name.to_owned()], &answer.labels[group][..], &[measure]].concat();
                    self.estimate(question, labels, time, draws)
                }));
            }
        }
        let mut advice = self.advice(subjects, question, &plan, answer.background)?;
        advice.extend(self.unit_of_loss());
        let found = [answer.diagnostics, plan.notices(&subjects.frame)?, advice].concat();
        let by = [
            &["scenario".to_owned()],
            &question.population.by[..],
            &["measure".to_owned()],
        ]
        .concat();
        let mut prediction = Prediction::new(question, by, estimates, answer.population, found)?;
        prediction.name.clear();
        Ok(prediction)
    }
}
