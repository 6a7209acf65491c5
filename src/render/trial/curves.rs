//! Every model's survival over Kaplan–Meier, and its hazard over a smoothed one.

use models::assess::Outcome;
use models::cohort::Cohort;
use survival::nonparametric::smoothed_hazard;

use super::{AVERAGE, Comparison};
use crate::render::page::count;
use crate::render::plot::{Axis, Curves, Interval, Mark, Series, Tally};
use crate::render::report::Figure;

/// The times within follow-up, and as many after it.
const STEPS: u32 = 40;
/// A hazard is drawn up to this multiple of the highest that was observed.
const HIGHEST_HAZARD: f64 = 2.5;

/// The times at which curves are drawn.
pub(crate) fn figure_times(cohort: &Cohort, horizon: f64) -> Vec<f64> {
    let (last, shares) = (
        cohort.last_time(),
        (1..=STEPS).map(|step| f64::from(step) / f64::from(STEPS)),
    );
    let later = shares
        .clone()
        .filter(|_| horizon > last)
        .map(|share| last + (horizon - last) * share.powf(1.3));
    shares
        .map(|share| last * share.powf(1.5))
        .chain(later)
        .collect()
}

impl Comparison<'_> {
    /// One arm's curve under each model of a group. Black is kept for what was observed.
    fn fitted(
        &self,
        group: &str,
        arm: usize,
        points: impl Fn(&Outcome) -> Vec<(f64, f64)>,
    ) -> Vec<Series> {
        let members = self
            .entries
            .iter()
            .filter(|entry| entry.group == group)
            .enumerate();
        let series = members.filter_map(|(at, entry)| {
            let colour = if at < Series::BLACK { at } else { at + 1 };
            Some(Series::exact(
                entry.name.trim_end_matches("-by-arm"),
                colour,
                Mark::Line,
                points(entry.outcomes.get(arm)?),
            ))
        });
        series.collect()
    }

    fn kaplan_meier(&self, arm: usize, label: String, colour: usize, until: f64) -> Series {
        let points = self.arms[arm]
            .curve
            .iter()
            .filter(|at| at.time <= until)
            .map(|at| (at.time, Interval::from(at)));
        Series {
            label,
            colour,
            mark: Mark::Steps,
            points: points.collect(),
        }
    }

    fn at_risk(&self, arm: usize) -> Tally<'_> {
        let arm = &self.arms[arm];
        (
            format!("Number at risk: {}", self.arm_name(arm)),
            Box::new(|time| count(Some(arm.patients.at_risk(time)))),
        )
    }

    fn survival_figure(&self, series: Vec<Series>, tallies: &[Tally], caption: String) -> Figure {
        let y = Axis::probability("Survival");
        Figure {
            name: "survival".into(),
            svg: Curves::new(Axis::time(self.cohort.unit), y, series).svg_above(tallies),
            caption,
        }
    }

    /// The figures of one group of models in one arm: within follow-up, to the horizon, and of the hazard.
    pub(super) fn curves(&self, group: &str, arm: usize) -> Vec<Figure> {
        let (last, whom) = (
            self.cohort.last_time(),
            format!("{group}: {}", self.arm_name(&self.arms[arm])),
        );
        let spans = [
            (last, "within follow-up"),
            (self.trial.horizon, "to the horizon"),
        ];
        let survival = |&(until, span): &(f64, &str)| {
            let mut series = self.fitted(group, arm, |own| {
                let points = own.survival[2]
                    .iter()
                    .filter(|at| at.time <= until * (1.0 + 1e-9))
                    .map(|at| (at.time, at.mean));
                [(0.0, 1.0)].into_iter().chain(points).collect()
            });
            series.push(self.kaplan_meier(arm, "Kaplan–Meier".into(), Series::BLACK, until));
            self.survival_figure(
                series,
                &[self.at_risk(arm)],
                format!("{whom}. Survival {span}, over the Kaplan–Meier estimate."),
            )
        };
        let mut figures = Vec::from_iter(
            spans[..1 + usize::from(self.trial.horizon > last)]
                .iter()
                .map(survival),
        );

        let smoothed = if self.arms[arm].curve.is_empty() {
            Vec::new()
        } else {
            smoothed_hazard(&self.arms[arm].patients.sample())
        };
        let highest = HIGHEST_HAZARD
            * smoothed
                .iter()
                .map(|at| at.1[0])
                .reduce(f64::max)
                .unwrap_or(f64::INFINITY);
        let mut series = self.fitted(group, arm, |own| {
            own.hazard
                .iter()
                .map(|at| {
                    (
                        at.time,
                        if at.median <= highest {
                            at.median
                        } else {
                            f64::NAN
                        },
                    )
                })
                .collect()
        });
        let points = smoothed.iter().map(|&(time, values)| (time, values.into()));
        series.push(Series {
            label: "Smoothed".into(),
            colour: Series::BLACK,
            mark: Mark::Steps,
            points: points.collect(),
        });
        let y = Axis::rate("Hazard", self.cohort.unit).including(0.0);
        let caption = format!(
            "{whom}. Hazards over a kernel estimate with its 95% band. A curve stops where it passes {HIGHEST_HAZARD} times the highest observed hazard."
        );
        figures.push(Figure {
            name: "hazard".into(),
            svg: Curves::new(Axis::time(self.cohort.unit), y, series).svg(),
            caption,
        });
        figures
    }

    /// Every arm under the average of the models, if there is one.
    pub(super) fn average(&self) -> Option<Figure> {
        let outcomes = &self
            .entries
            .iter()
            .find(|entry| entry.name == AVERAGE)?
            .outcomes;
        let series = outcomes.iter().enumerate().flat_map(|(arm, own)| {
            let points = own.survival[2]
                .iter()
                .map(|at| (at.time, Interval::new(at.mean, at.lower, at.upper)));
            let points = [(0.0, Interval::new(1.0, 1.0, 1.0))]
                .into_iter()
                .chain(points)
                .collect();
            [
                Series {
                    label: self.arm_name(&self.arms[arm]),
                    colour: arm,
                    mark: Mark::Line,
                    points,
                },
                self.kaplan_meier(arm, String::new(), arm, f64::INFINITY),
            ]
        });
        let tallies = Vec::from_iter((0..self.arms.len()).map(|arm| self.at_risk(arm)));
        Some(self.survival_figure(series.collect(), &tallies, "Survival under the average of the models, with its bands. Thin steps are Kaplan–Meier estimates.".into()))
    }
}
