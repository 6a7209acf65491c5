//! Every model's survival over Kaplan–Meier, and its hazard over a smoothed one.

use models::assess::Outcome;

use super::{AVERAGE, Comparison};
use crate::views::Figure;
use crate::views::page::count;
use crate::views::plot::{Axis, Curves, Mark, Series, Tally};

/// A hazard is drawn up to this multiple of the highest that was observed.
const HIGHEST_HAZARD: f64 = 2.5;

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
            let colour = Series::beside_black(at);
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
        let curve = self.arms[arm].curve.iter();
        Series::steps(label, colour, curve.filter(|at| at.time <= until))
    }

    fn at_risk(&self, arm: usize) -> Tally<'_> {
        let arm = &self.arms[arm];
        (
            format!("Number at risk: {}", self.arm_name(arm)),
            Box::new(|time| count(Some(arm.patients.at_risk(time)))),
        )
    }

    fn survival_figure(&self, series: Vec<Series>, tallies: &[Tally], caption: String) -> Figure {
        let curves = Curves::of_survival(self.cohort.unit, series);
        Figure::new("survival", curves.svg_above(tallies), caption)
    }

    /// The figures of one group of models in one arm: within follow-up, to the horizon, and of the hazard.
    pub(super) fn curves(&self, group: &str, arm: usize) -> Vec<Figure> {
        let last = self.cohort.last_time();
        let whom = format!("{group}: {}", self.arm_name(&self.arms[arm]));
        let spans = [
            (last, "within follow-up"),
            (self.trial.horizon, "to the horizon"),
        ];
        let survival = |&(until, span): &(f64, &str)| {
            let mut series = self.fitted(group, arm, |outcome| {
                let points = outcome
                    .survival
                    .figures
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

        let smoothed = &self.arms[arm].hazard;
        let highest = smoothed.iter().map(|at| at.1[0]).reduce(f64::max);
        let highest = HIGHEST_HAZARD * highest.unwrap_or(f64::INFINITY);
        let shown = |hazard: f64| if hazard <= highest { hazard } else { f64::NAN };
        let mut series = self.fitted(group, arm, |outcome| {
            Vec::from_iter(outcome.hazard.iter().map(|at| (at.time, shown(at.median))))
        });
        let points = smoothed.iter().map(|&(time, values)| (time, values.into()));
        series.push(Series::new("Smoothed", Series::BLACK, Mark::Steps, points));
        let y = Axis::rate("Hazard", self.cohort.unit).including(0.0);
        let caption = format!(
            "{whom}. Hazards over a kernel estimate with its 95% band. A curve stops where it passes {HIGHEST_HAZARD} times the highest observed hazard."
        );
        figures.push(Figure::new(
            "hazard",
            Curves::new(Axis::time(self.cohort.unit), y, series).svg(),
            caption,
        ));
        figures
    }

    /// Every arm under the average of the models, if there is one.
    pub(super) fn average(&self) -> Option<Figure> {
        let outcomes = &self
            .entries
            .iter()
            .find(|entry| entry.name == AVERAGE)?
            .outcomes;
        let series = outcomes.iter().enumerate().flat_map(|(arm, outcome)| {
            [
                Series::survival(
                    self.arm_name(&self.arms[arm]),
                    arm,
                    &outcome.survival.figures,
                ),
                self.kaplan_meier(arm, String::new(), arm, f64::INFINITY),
            ]
        });
        let tallies = Vec::from_iter((0..self.arms.len()).map(|arm| self.at_risk(arm)));
        Some(self.survival_figure(series.collect(), &tallies, "Survival under the average of the models, with its bands. Thin steps are Kaplan–Meier estimates.".into()))
    }
}
