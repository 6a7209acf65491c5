//! What each source observed, to draw under fitted curves.

use survival::nonparametric::{Estimate, Estimator};
use survival::normal_limit;

use super::FittedCurves;
use crate::error::Result;
use crate::render::plot::{Interval, Mark, Series};
use crate::{Counts, TimeUnit};

/// A year's survival is drawn if this many began it.
const FEWEST_AT_RISK: f64 = 10.0;

/// The share who survived with Wilson's 95% interval, each to a power.
pub(super) fn proportion(counts: &Counts, power: f64) -> Interval {
    let [share, lower, upper] = counts.proportion().map(|value| value.powf(power));
    Interval::new(share, lower, upper)
}

impl FittedCurves<'_> {
    pub(super) fn year(&self) -> f64 {
        TimeUnit::Years.convert(1.0, self.fit.design().unit)
    }

    /// One group's Kaplan–Meier estimate at every multiple of a step, if exact times allow one.
    fn estimates(&self, group: usize, step: f64) -> Result<Vec<Estimate>> {
        if self.cohort.event_after.is_some() {
            return Ok(Vec::new());
        }
        let end = self.until.min(self.fit.design().last_time);
        let times = Vec::from_iter(
            (0..)
                .map(|count| f64::from(count) * step)
                .take_while(|time| *time <= end),
        );
        let groups = self
            .cohort
            .estimate(Estimator::KaplanMeier, &times, &self.by, None)?
            .groups;
        Ok(groups
            .into_iter()
            .filter(|own| own.0 == self.groups[group])
            .flat_map(|own| own.1)
            .collect())
    }

    pub(super) fn kaplan_meier(&self, group: usize) -> Result<Option<Series>> {
        let estimates = self.estimates(group, self.fit.design().last_time / 400.0)?;
        let points = Vec::from_iter(estimates.iter().map(|at| (at.time, Interval::from(at))));
        Ok((!points.is_empty()).then(|| Series {
            label: "Kaplan–Meier".into(),
            colour: Series::BLACK,
            mark: Mark::Steps,
            points,
        }))
    }

    /// One group's survival through each whole year, with limits from Greenwood's variance.
    pub(super) fn observed_conditional(
        &self,
        group: usize,
        label: String,
        colour: usize,
    ) -> Result<Option<Series>> {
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
        // Shares of a few would give away suppressed counts.
        let estimates = if self.disclosure.least > 0.0 {
            Vec::new()
        } else {
            self.estimates(group, self.year())?
        };
        let points = Vec::from_iter(
            estimates
                .windows(2)
                .filter(|ends| ends[0].at_risk >= FEWEST_AT_RISK)
                .map(through),
        );
        Ok((!points.is_empty()).then_some(Series {
            label,
            colour,
            mark: Mark::Points,
            points,
        }))
    }

    /// The yearly survival of each external source, or of those that describe one `group`.
    pub(super) fn external_conditional(&self, group: Option<&[String]>) -> Vec<Series> {
        let year = self.year();
        // Counts over another span than a year stand at its middle year, as their yearly average.
        let mut series = self.counts(|row| {
            (row.start > 0.0).then(|| {
                (
                    (row.start + row.stop + year) / 2.0,
                    proportion(row, year / (row.stop - row.start)),
                )
            })
        });
        let is_of_another = |name: &String| {
            let settings = self
                .fit
                .design()
                .sources
                .iter()
                .filter(|source| source.name == *name)
                .flat_map(|source| &source.setting);
            (settings.filter(|(column, _)| self.by.contains(column))).any(|(_, level)| {
                group
                    .is_some_and(|labels| !labels.iter().any(|own| own.eq_ignore_ascii_case(level)))
            })
        };
        series.retain(|series| !is_of_another(&series.label));
        series
    }
}
