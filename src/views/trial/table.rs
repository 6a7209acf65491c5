//! A row for each model and arm.

use models::predict::Estimate;
use survival::nonparametric::{quantile, restricted_mean};

use super::{Arm, Comparison};
use crate::findings::trial::Criteria;
use crate::table::{Cell, ResultTable};
use crate::views::overview::short;

const BRIEF: [&str; 11] = [
    "model",
    "arm",
    "aic",
    "bic",
    "looic",
    "weight",
    "median",
    "restricted_mean",
    "gain",
    "gain_lower",
    "gain_upper",
];

fn figures(estimate: Option<&Estimate>) -> [f64; 3] {
    estimate.map_or([f64::NAN; 3], |at| [at.mean, at.lower, at.upper])
}

impl Comparison<'_> {
    /// The Kaplan–Meier median, landmarks and restricted mean, where follow-up reaches.
    pub(super) fn observed(&self, arm: &Arm) -> Vec<[f64; 3]> {
        let landmark = |&time: &f64| {
            let is_followed = arm
                .curve
                .last()
                .is_some_and(|last| time <= last.time || last.survival == 0.0);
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
        let landmarks = self
            .trial
            .times
            .landmarks
            .iter()
            .map(|time| format!("survival_{}", short(*time)));
        let measures = ["median".to_owned()]
            .into_iter()
            .chain(landmarks)
            .chain(["restricted_mean".into(), "gain".into()]);
        let first = [
            "model",
            "arm",
            "log_likelihood",
            "aic",
            "bic",
            "looic",
            "weight",
        ]
        .map(str::to_owned);
        let with_limits =
            measures.flat_map(|name| ["", "_lower", "_upper"].map(|end| format!("{name}{end}")));
        let mut table = ResultTable::new(
            first
                .into_iter()
                .chain(with_limits)
                .chain(["cautions".into()]),
        );
        let width = 3 + self.trial.times.landmarks.len();
        let mut push = |model: &str,
                        arm: &Arm,
                        criteria: [Option<f64>; 5],
                        measures: Vec<[f64; 3]>,
                        cautions: String| {
            let numbers = criteria
                .map(Cell::from)
                .into_iter()
                .chain(measures.into_iter().flatten().map(Cell::from));
            table.push(
                [model.into(), arm.label.as_str().into()]
                    .into_iter()
                    .chain(numbers)
                    .chain([cautions.into()]),
            );
        };
        for entry in self.entries {
            let Criteria {
                log_likelihood: likelihood,
                aic,
                bic,
            } = entry.criteria;
            for (at, arm) in self.arms.iter().enumerate() {
                let measures = entry
                    .outcomes
                    .get(at)
                    .map_or(vec![[f64::NAN; 3]; width], |own| {
                        let others = own
                            .survival
                            .landmarks
                            .iter()
                            .chain([&own.mean])
                            .map(Some)
                            .chain([own.gain.as_ref()]);
                        [[own.median.median, own.median.lower, own.median.upper]]
                            .into_iter()
                            .chain(others.map(figures))
                            .collect()
                    });
                push(
                    &entry.name,
                    arm,
                    [likelihood, aic, bic, entry.looic, entry.weight],
                    measures,
                    self.cautions(entry),
                );
            }
        }
        for arm in self.arms.iter().filter(|arm| !arm.curve.is_empty()) {
            push(
                "kaplan-meier",
                arm,
                [None; 5],
                self.observed(arm),
                "It gives nothing past the end of follow-up.".into(),
            );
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
        let columns = Vec::from_iter(
            (0..whole.header().len())
                .filter(|&column| BRIEF.contains(&&*whole.header()[column]) && is_filled(column)),
        );
        let mut table = ResultTable::new(columns.iter().map(|&column| &whole.header()[column]));
        whole
            .rows()
            .iter()
            .for_each(|row| table.push(columns.iter().map(|&column| row[column].clone())));
        table
    }
}
