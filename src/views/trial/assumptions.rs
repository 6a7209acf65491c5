//! Plots of the data alone, which show whether one model can serve all arms.

use survival::nonparametric::quantile;

use super::{Arm, Comparison};
use crate::views::Figure;
use crate::views::plot::{Axis, Curves, Interval, Mark, Series, rounded};

/// Residuals are averaged in up to this many runs, each of at least so many deaths.
const MOST_RUNS: usize = 10;
const FEWEST_DEATHS: f64 = 10.0;
const QUANTILES: u32 = 40;
const SIGNIFICANT: f64 = 0.05;

impl Comparison<'_> {
    pub(super) fn assumptions(&self) -> Vec<Figure> {
        if self.arms[0].curve.is_empty() {
            return Vec::new();
        }
        let mut figures = vec![
            self.transformed(
                "Cumulative hazard",
                |survival| -survival.ln(),
                "Weibull distribution, and parallel ones proportional hazards",
            ),
            self.transformed(
                "Odds of having died",
                |survival| 1.0 / survival - 1.0,
                "log-logistic distribution, and parallel ones proportional odds",
            ),
        ];
        for arm in &self.arms[1..] {
            figures.extend(self.schoenfeld(arm));
            figures.extend(self.quantiles(arm));
        }
        figures
    }

    fn transformed(&self, label: &str, transform: fn(f64) -> f64, reading: &str) -> Figure {
        let series = (self.arms.iter().enumerate()).map(|(colour, arm)| {
            Series::exact(
                self.arm_name(arm),
                colour,
                Mark::Line,
                arm.curve.iter().map(|at| (at.time, transform(at.survival))),
            )
        });
        let curves = Curves::new(
            Axis::new(format!("Time ({})", self.cohort.unit)).log(),
            Axis::new(label).log(),
            series.collect(),
        );
        Figure::new(
            "transformed",
            curves.svg(),
            format!(
                "{label} against time, both on log scales. Straight lines suggest a {reading}."
            ),
        )
    }

    fn schoenfeld(&self, arm: &Arm) -> Option<Figure> {
        let cox = arm.cox.as_ref()?;
        let events: f64 = cox.residuals.iter().map(|residual| residual.1).sum();
        let size = (events / MOST_RUNS as f64).max(FEWEST_DEATHS);
        let mut runs: Vec<[f64; 3]> = Vec::new();
        let mut left = events;
        for &(time, deaths, value) in &cox.residuals {
            let is_near_end = left < size / 2.0;
            left -= deaths;
            match runs.last_mut().filter(|run| run[0] < size || is_near_end) {
                Some(run) => {
                    *run = [
                        run[0] + deaths,
                        run[1] + deaths * time,
                        run[2] + deaths * value,
                    ]
                }
                None => runs.push([deaths, deaths * time, deaths * value]),
            }
        }
        let z = survival::normal_limit(survival::LEVEL);
        let points = runs.iter().map(|&[deaths, time, value]| {
            let (mean, half) = (value / deaths, z * cox.sd * (events / deaths).sqrt());
            (time / deaths, Interval::new(mean, mean - half, mean + half))
        });
        let series = vec![Series::new(String::new(), 0, Mark::Points, points)];
        let (x, y) = (Axis::time(self.cohort.unit), Axis::new("Log hazard ratio"));
        let curves = Curves::new(x, y, series).against(cox.log_ratio);
        let [ratio, lower, upper] =
            [0.0, -z, z].map(|deviations| rounded((cox.log_ratio + deviations * cox.sd).exp()));
        let p = match cox.p {
            ..0.001 => "< 0.001".into(),
            p => format!("= {p:.3}"),
        };
        let evidence = ["no evidence", "evidence"][usize::from(cox.p < SIGNIFICANT)];
        let reading = match self.cohort.is_sample() {
            true => {
                ". Under sampling weights the limits are only a guide, and there is no test".into()
            }
            false => format!(
                " ({lower} to {upper}). The test of Grambsch and Therneau gives p {p}, which is {evidence} against proportional hazards"
            ),
        };
        let caption = format!(
            "Scaled Schoenfeld residuals of {} against {}, as means of successive deaths with 95% limits. The line is Cox's unadjusted hazard ratio of {ratio}{reading}.",
            self.arm_name(arm),
            self.arm_name(&self.arms[0])
        );
        Some(Figure::new("schoenfeld", curves.svg(), caption))
    }

    fn quantiles(&self, arm: &Arm) -> Option<Figure> {
        let pair = |step: u32| {
            [&self.arms[0], arm]
                .map(|arm| quantile(&arm.curve, f64::from(step) / f64::from(QUANTILES))[0])
        };
        let points = Vec::from_iter(
            (1..QUANTILES)
                .map(pair)
                .filter(|pair| pair.iter().all(|time| time.is_finite()))
                .map(<(f64, f64)>::from),
        );
        let last = points.last()?.0;
        let sums = points.iter().fold((0.0, 0.0), |sums, point| {
            (sums.0 + point.0, sums.1 + point.1)
        });
        let line = Series::exact(
            "",
            0,
            Mark::Line,
            [(0.0, 0.0), (last, last * sums.1 / sums.0)],
        );
        let axis = |arm: &Arm| {
            Axis::new(format!("{} ({})", self.arm_name(arm), self.cohort.unit)).including(0.0)
        };
        let curves = Curves::new(
            axis(&self.arms[0]),
            axis(arm),
            vec![line, Series::exact("", Series::BLACK, Mark::Points, points)],
        );
        let caption = "The times by which equal shares of two arms have died. Points along a line through 0 suggest accelerated failure time.";
        Some(Figure::new("quantiles", curves.svg(), caption))
    }
}
