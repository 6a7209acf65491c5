//! Several models of one trial, as a table, a workbook and a page.

mod assumptions;
mod curves;
mod page;
mod table;
mod workbook;

use models::fit::Method;

use crate::findings::trial::{AVERAGE, Arm, Comparison, Entry};

impl Comparison<'_> {
    /// An arm as a reader knows it.
    fn arm_name(&self, arm: &Arm) -> String {
        (self.trial.arm).map_or("All patients".into(), |column| {
            self.analysis
                .level_label(column, &arm.label, &self.cohort.descriptions)
        })
    }

    fn cautions(&self, entry: &Entry) -> String {
        Vec::from_iter(
            entry
                .diagnostics
                .iter()
                .map(|found| found.spelt(self.spelling)),
        )
        .join(" ")
    }

    /// What the results mean, a sentence at a time.
    fn notes(&self) -> Vec<String> {
        let (trial, unit) = (&self.trial, self.cohort.unit);
        let mut notes = vec![format!(
            "Models were fitted by {}. Times are in {unit}, and intervals are {}%. Results are averaged over {}{}.",
            self.method.in_words().0,
            (trial.level.get() * 1e4).round() / 100.0,
            self.cohort.describe_case_mix(),
            trial
                .arm
                .map_or("", |_| ", with everyone given each arm in turn"),
        )];
        let mut say = |holds: bool, words: String| notes.extend(holds.then_some(words));
        say(
            true,
            format!("Means are restricted to {} {unit}.", trial.horizon),
        );
        say(
            trial.arm.is_some(),
            format!("Gains are over {}.", self.arm_name(&self.arms[0])),
        );
        say(
            trial.discount.yearly() > 0.0,
            format!(
                "Means and gains are discounted at {}% a year.",
                (trial.discount.yearly() * 1e4).round() / 100.0
            ),
        );
        let [start, end] = trial
            .waning
            .map(|waning| waning.times())
            .unwrap_or_default();
        say(
            trial.waning.is_some(),
            format!("The effect wanes between {start} and {end} {unit}."),
        );
        say(
            self.cohort.background.is_some(),
            "Each family is of the excess hazard, and results add the population's.".into(),
        );
        say(
            self.cohort.floor.is_some(),
            "Predicted hazards are held at or above the population's.".into(),
        );
        say(!self.analysis.external.is_empty(), "External evidence is part of every likelihood, and of AIC and BIC. LOO is of the patients alone.".into());
        say(
            self.method == Method::Mle,
            "LOO is found to first order from the maximum.".into(),
        );
        say(self.method != Method::Mle, "AIC and BIC are of the same model by maximum likelihood, where it has a maximum. Medians are posterior medians.".into());
        say(
            self.entries.iter().any(|entry| entry.weight.is_some()),
            "The average mixes the models by their stacking weights. A model that did not converge, or conflicts with external evidence, has none. \
             The weights judge the fit within follow-up, and say nothing of which extrapolation is plausible."
                .into(),
        );
        notes
    }
}
