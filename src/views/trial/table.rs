//! A row for each model and arm.

use models::assess::Outcome;
use models::predict::Estimate;
use survival::nonparametric::{quantile, restricted_mean};
use survival::time::reaches;

use super::{Arm, Comparison};
use crate::table::{Cell, ResultTable};
use crate::views::overview::short;

const BRIEF: &str =
    "model arm aic bic looic weight median restricted_mean gain gain_lower gain_upper";

pub(super) fn median_of(Outcome { median, .. }: &Outcome) -> [f64; 3] {
    [median.median, median.lower, median.upper]
}

pub(super) fn figures(estimate: Option<&Estimate>) -> [f64; 3] {
    estimate.map_or([f64::NAN; 3], |at| [at.mean, at.lower, at.upper])
}

impl Comparison<'_> {
    /// The Kaplan–Meier median, landmarks and restricted mean, where follow-up reaches.
    pub(super) fn observed(&self, arm: &Arm) -> Vec<[f64; 3]> {
        let landmark = |&time: &f64| {
            let is_followed = arm
                .curve
                .last()
                .is_some_and(|last| reaches(last.time, time) || last.survival == 0.0);
            let at = arm.curve.iter().rfind(|at| at.time <= time && is_followed);
            at.map_or([f64::NAN; 3], |at| [at.survival, at.lower, at.upper])
        };
        let [mean, _, lower, upper] = restricted_mean(
            if self.trial.discount.yearly() > 0.0 {
                &[]
            } else {
                &arm.curve
            },
            self.trial.horizon,
            self.trial.level.get(),
        );
        [quantile(&arm.curve, 0.5)]
            .into_iter()
            .chain(self.trial.times.landmarks.iter().map(landmark))
            .chain([[mean, lower, upper], [f64::NAN; 3]])
            .collect()
    }

    pub fn table(&self) -> ResultTable {
        let landmarks = &self.trial.times.landmarks;
        let mut measures = vec!["median".to_owned()];
        measures.extend(
            landmarks
                .iter()
                .map(|at| format!("survival_{}", short(*at))),
        );
        measures.extend(["restricted_mean".into(), "gain".into()]);
        let first = "model arm log_likelihood aic bic looic weight".split(' ');
        let mut header = Vec::from_iter(first.map(str::to_owned));
        for name in &measures {
            header.extend(["", "_lower", "_upper"].map(|end| format!("{name}{end}")));
        }
        let mut table = ResultTable::new(header.into_iter().chain(["cautions".into()]));
        let mut push =
            |names: [&str; 2], criteria: [_; 5], values: Vec<[f64; 3]>, cautions: &str| {
                let mut row = Vec::from(names.map(Cell::from));
                row.extend(criteria.map(|value: Option<f64>| Cell::from(value)));
                row.extend(values.into_iter().flatten().map(Cell::from));
                table.push(row.into_iter().chain([cautions.into()]));
            };
        let modelled = |outcome: &Outcome| {
            let mut values = vec![median_of(outcome)];
            values.extend(outcome.survival.landmarks.iter().map(Some).map(figures));
            values.extend([Some(&outcome.mean), outcome.gain.as_ref()].map(figures));
            values
        };
        for entry in self.entries {
            let (of, cautions) = (entry.criteria, self.cautions(entry));
            let criteria = [of.log_likelihood, of.aic, of.bic, entry.looic, entry.weight];
            for (at, arm) in self.arms.iter().enumerate() {
                let values = entry.outcomes.get(at).map(modelled);
                let values = values.unwrap_or(vec![[f64::NAN; 3]; measures.len()]);
                push([&entry.name, &arm.label], criteria, values, &cautions);
            }
        }
        for arm in self.arms.iter().filter(|arm| !arm.curve.is_empty()) {
            let names = ["kaplan-meier", &arm.label];
            let caution = "It gives nothing past the end of follow-up.";
            push(names, [None; 5], self.observed(arm), caution);
        }
        table
    }

    /// The main columns that have any value.
    pub fn brief(&self) -> ResultTable {
        let whole = self.table();
        let is_filled = |column: usize| {
            whole
                .rows()
                .iter()
                .any(|row| row[column] != Cell::Empty && row[column] != "".into())
        };
        let columns = Vec::from_iter((0..whole.header().len()).filter(|&column| {
            BRIEF.split(' ').any(|name| name == whole.header()[column]) && is_filled(column)
        }));
        let mut table = ResultTable::new(columns.iter().map(|&column| &whole.header()[column]));
        whole
            .rows()
            .iter()
            .for_each(|row| table.push(columns.iter().map(|&column| row[column].clone())));
        table
    }
}
