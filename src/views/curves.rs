//! Fitted curves over the non-parametric estimates and the external evidence.

use std::cell::Cell;

use models::cohort::Cohort;
use models::spec::{Counts, ExternalKind};
use survival::nonparametric::Estimate;
use survival::normal_limit;

use super::page::count;
use super::plot::{Axis, Curves, Interval, Mark, Series, Tally};
use super::{Figure, hazard_axis, hazard_name, survival_name};
use crate::findings::curves::{ByGroup, FittedCurves, Ratio, Survival};

/// A year's survival is drawn if this many began it.
const FEWEST_AT_RISK: f64 = 10.0;

/// The share who survived with Wilson's 95% interval, each to a power.
fn proportion(counts: &Counts, power: f64) -> Interval {
    counts.proportion().map(|value| value.powf(power)).into()
}

pub(crate) fn figures(curves: &FittedCurves) -> Vec<Figure> {
    let mut figures = Vec::from_iter(
        curves
            .survival
            .iter()
            .map(|survival| curves.survival_figure(survival)),
    );
    figures.extend(
        curves
            .conditional
            .iter()
            .map(|survival| curves.conditional_figure(survival)),
    );
    figures.extend(
        curves
            .hazard
            .iter()
            .map(|hazard| curves.hazard_figure(hazard)),
    );
    figures.extend((!curves.ratios.is_empty()).then(|| curves.ratio_figure()));
    figures
}

pub(super) fn conditional_axis() -> Axis {
    Axis::new("One-year conditional survival")
        .percent()
        .including(1.0)
}

impl Ratio {
    fn values(&self) -> [String; 2] {
        [&self.set, &self.versus]
            .map(|setting| Vec::from_iter(setting.iter().map(|pair| pair.1.as_str())).join(", "))
    }

    pub(super) fn label(&self) -> String {
        self.values().join(" against ")
    }
}

impl Survival {
    /// The estimate that needs no model, of the group with these labels.
    pub(super) fn observed_in(&self, labels: &[String]) -> Option<&[Estimate]> {
        let mut groups = self.observed.iter().flat_map(|estimates| &estimates.groups);
        Some(&groups.find(|group| group.0 == labels)?.1)
    }

    /// One group's survival through each whole year, with limits from Greenwood's variance.
    pub(super) fn through_each_year(
        &self,
        labels: &[String],
        label: &str,
        colour: usize,
    ) -> Option<Series> {
        let through = |ends: &[Estimate]| {
            let share = ends[1].survival / ends[0].survival;
            let variance =
                (ends[1].sd / ends[1].survival).powi(2) - (ends[0].sd / ends[0].survival).powi(2);
            let power = (normal_limit(0.95) * variance.sqrt() / -share.ln()).exp();
            (
                ends[1].time,
                Interval::new(share, share.powf(power), share.powf(power.recip())),
            )
        };
        let years = self.observed_in(labels)?.windows(2);
        let points = years
            .filter(|ends| ends[0].at_risk >= FEWEST_AT_RISK)
            .map(through);
        Some(Series::new(label, colour, Mark::Points, points))
            .filter(|series| !series.points.is_empty())
    }
}

impl FittedCurves<'_> {
    /// The numbers at risk in the groups that are `shown`.
    pub(super) fn at_risk(&self, shown: impl Fn(&[String]) -> bool) -> Vec<Tally<'_>> {
        let tally = |(group, (labels, patients)): (usize, &(Vec<String>, Cohort))| -> Tally {
            let whom = labels.first().map(|_| format!(": {}", self.name(labels)));
            // The last count that is shown, from which the next must not differ by a few.
            let last = Cell::new(patients.patients());
            let at = move |time: f64| {
                let all = Vec::from_iter(self.patients.iter().map(|group| group.1.at_risk(time)));
                let is_close =
                    |at: usize| at == group && self.disclosure.is_small(all[at] - last.get());
                let shown = self.disclosure.parts(&all, is_close)[group];
                last.set(shown.unwrap_or(last.get()));
                count(shown)
            };
            (
                format!("Number at risk{}", whom.unwrap_or_default()),
                Box::new(at),
            )
        };
        let groups = self.patients.iter().enumerate();
        groups
            .filter(|(_, group)| shown(&group.0))
            .map(tally)
            .collect()
    }

    fn lines(
        &self,
        fitted: &ByGroup,
        line: fn(String, usize, &[models::predict::Estimate]) -> Series,
    ) -> Vec<Series> {
        let lines = fitted.iter().enumerate();
        lines
            .map(|(colour, curve)| line(self.name(&curve[0].labels), colour, curve))
            .collect()
    }

    fn survival_figure(&self, survival: &Survival) -> Figure {
        let (name, label, estimator) = match survival.is_net {
            true => ("net-survival", survival_name(self.fit), "Pohar Perme"),
            false => ("survival", "Survival", "Kaplan–Meier"),
        };
        let mut series = self.lines(&survival.fitted, Series::survival);
        let are_many = self.groups.len() > 2;
        let mut caption = format!(
            "{label}{}, averaged over {}, with 95% bands",
            self.division(),
            self.population
        );
        for (colour, labels) in self.groups.iter().enumerate() {
            let Some(estimates) = survival.observed_in(labels) else {
                continue;
            };
            let shown = estimates.iter().take_while(|at| !at.survival.is_nan());
            series.push(match labels.first() {
                Some(_) if are_many => Series::steps("", colour, shown).without_bands(),
                Some(_) => {
                    Series::steps(format!("{}, {estimator}", self.name(labels)), colour, shown)
                }
                None => Series::steps(estimator, Series::BLACK, shown),
            });
        }
        if survival.observed.is_some() {
            let limits = if are_many {
                ""
            } else {
                ", with its own 95% limits"
            };
            caption += &format!(". Thin steps are the {estimator} estimate{limits}");
        }
        if !survival.is_net {
            series.extend(
                self.counts(|row| (row.start == 0.0).then(|| (row.stop, proportion(row, 1.0)))),
            );
        }
        let svg = self
            .curves(Axis::probability(label), series)
            .svg_above(&self.at_risk(|_| true));
        Figure::new(name, svg, caption + ".")
    }

    fn conditional_figure(&self, survival: &Survival) -> Figure {
        let mut series = self.lines(&survival.fitted, Series::of_means);
        for (colour, labels) in self.groups.iter().enumerate() {
            let label = (labels.first()).map_or("Observed".into(), |_| {
                format!("{}, observed", self.name(labels))
            });
            series.extend(survival.through_each_year(labels, &label, colour));
        }
        series.extend(self.external_conditional(None));
        let caption = format!(
            "Survival among those alive a year earlier{}, with 95% bands. Points are what the patients and each external source show, per year, with 95% intervals.",
            self.division()
        );
        Figure::new(
            "conditional-survival",
            self.curves(conditional_axis(), series).svg(),
            caption,
        )
    }

    fn hazard_figure(&self, fitted: &ByGroup) -> Figure {
        let (name, division) = (hazard_name(self.fit), self.division());
        let caption = format!("{name} among the survivors{division}: the median, with 95% bands.");
        let curves = self.curves(
            hazard_axis(self.fit).including(0.0),
            self.lines(fitted, Series::of_medians),
        );
        Figure::new("hazard", curves.svg(), caption)
    }

    fn ratio_figure(&self) -> Figure {
        let line = |(index, ratio): (usize, &Ratio)| {
            let [value, _] = ratio.values();
            let group = self
                .groups
                .iter()
                .position(|labels| labels.first() == Some(&value));
            Series::of_medians(ratio.label(), group.unwrap_or(index), &ratio.estimates)
        };
        let mut series = Vec::from_iter(self.ratios.iter().enumerate().map(line));
        let mut caption = "The ratio of the cohort's hazards with everyone in one group or the other: the median, with 95% bands.".to_owned();
        let beliefs = (self.fit.design().sources.iter())
            .filter(|source| source.kind == ExternalKind::HazardRatio);
        for (index, source) in beliefs.enumerate() {
            let [value, sd] = [source.value, source.sd].map(|figure| figure.unwrap_or(f64::NAN));
            let half = normal_limit(0.95) * sd;
            let belief = Interval::new(value, value - half, value + half);
            series.push(self.external(
                &source.name,
                index,
                source.times.iter().map(|&time| (time, belief)),
            ));
        }
        if series.len() > self.ratios.len() {
            caption += " Points are external beliefs, with 95% intervals.";
        }
        let curves = Curves::of_ratios(
            self.fit.design().unit,
            format!("{} ratio", hazard_name(self.fit)),
            series,
        );
        Figure::new("hazard-ratio", curves.svg(), caption)
    }

    /// The yearly survival of each external source, or of those that describe one `group`.
    pub(super) fn external_conditional(&self, group: Option<&[String]>) -> Vec<Series> {
        let year = self.year();
        // Counts over another span than a year stand at its middle year, as their yearly average.
        let mut series = self.counts(|row| {
            let yearly = proportion(row, year / (row.stop - row.start));
            (row.start > 0.0).then_some(((row.start + row.stop + year) / 2.0, yearly))
        });
        let is_another = |(column, level): (&String, &String)| {
            let lacks_it =
                |labels: &[String]| !labels.iter().any(|label| label.eq_ignore_ascii_case(level));
            self.by.contains(column) && group.is_some_and(lacks_it)
        };
        for source in &self.fit.design().sources {
            series.retain(|known| {
                known.label != source.name || !source.setting.iter().any(is_another)
            });
        }
        series
    }

    /// A series for each source that has counts which `place` puts on the figure.
    fn counts(&self, place: impl Fn(&Counts) -> Option<(f64, Interval)>) -> Vec<Series> {
        let sources = self.fit.design().sources.iter().enumerate();
        let series = sources.map(|(index, source)| {
            self.external(&source.name, index, source.rows.iter().filter_map(&place))
        });
        series.filter(|series| !series.points.is_empty()).collect()
    }

    fn external(
        &self,
        name: &str,
        index: usize,
        points: impl Iterator<Item = (f64, Interval)>,
    ) -> Series {
        let colour = if index == 0 {
            Series::BLACK
        } else {
            self.groups.len() + index - 1
        };
        let shown = points.filter(|point| point.0 <= self.until * (1.0 + 1e-9));
        Series::new(name, colour, Mark::Points, shown)
    }

    /// A group's entry in a legend.
    pub(super) fn name(&self, labels: &[String]) -> String {
        labels.first().map_or("Model".into(), |label| {
            self.fit.level_label(&self.by[0], label)
        })
    }

    fn division(&self) -> String {
        self.by
            .iter()
            .map(|column| format!(" by {}", self.fit.label(column)))
            .collect()
    }

    fn curves(&self, y: Axis, mut series: Vec<Series>) -> Curves {
        if let [only] = &mut series[..] {
            only.label.clear();
        }
        Curves::new(Axis::time(self.fit.design().unit), y, series)
    }
}
