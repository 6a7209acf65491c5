//! A cohort's hazard ratios over time, with any external beliefs about them.

use survival::normal_limit;

use super::{Figure, FittedCurves, hazard_name, median_curve, sketch, time_grid};
use crate::error::Result;
use crate::render::plot::{Axis, Interval, Mark, Series};
use crate::{ExternalKind, Quantity, Setting};

impl FittedCurves<'_> {
    /// The hazard ratio of each level against the reference.
    pub(super) fn ratios_against_reference(&self) -> Result<Vec<Series>> {
        let Some((column, [reference, others @ ..])) = self
            .by
            .first()
            .and_then(|column| Some((column, self.fit.design().levels(column)?)))
        else {
            return Ok(Vec::new());
        };
        self.ratios(
            others
                .iter()
                .map(|level| [level, reference].map(|level| vec![(column.clone(), level.clone())]))
                .collect(),
        )
    }

    fn ratios(&self, pairs: Vec<[Setting; 2]>) -> Result<Vec<Series>> {
        let mut series = Vec::new();
        for (index, pair) in pairs.into_iter().enumerate() {
            let [own, other] = pair.each_ref().map(|setting| {
                setting
                    .iter()
                    .map(|(_, value)| value.as_str())
                    .collect::<Vec<_>>()
                    .join(", ")
            });
            let colour = self
                .groups
                .iter()
                .position(|labels| labels.first() == Some(&own))
                .unwrap_or(index);
            let mut query = sketch(Quantity::HazardRatio, time_grid(self.until));
            [query.set, query.versus] = pair;
            let points = median_curve(&self.predict(&query)?);
            series.push(Series {
                label: format!("{own} against {other}"),
                colour,
                mark: Mark::Line,
                points,
            });
        }
        Ok(series)
    }

    /// The ratios that external evidence speaks of, or else each level against the reference.
    pub(super) fn hazard_ratio(&self) -> Result<Option<Figure>> {
        let design = self.fit.design();
        let beliefs = || {
            design
                .sources
                .iter()
                .filter(|source| source.kind == ExternalKind::HazardRatio)
        };
        let mut pairs: Vec<[Setting; 2]> = beliefs()
            .map(|source| {
                [&source.setting, &source.versus]
                    .map(|setting| setting.clone().into_iter().collect())
            })
            .collect();
        pairs.dedup();
        let mut series = if pairs.is_empty() {
            self.ratios_against_reference()?
        } else {
            self.ratios(pairs)?
        };
        if series.is_empty() {
            return Ok(None);
        }
        let mut caption = "The ratio of the cohort's hazards with everyone in one group or the other: the median, with 95% bands.".to_owned();
        for (index, source) in beliefs().enumerate() {
            let (value, half) = (
                source.value.unwrap_or(f64::NAN),
                normal_limit(0.95) * source.sd.unwrap_or(f64::NAN),
            );
            let points = source
                .times
                .iter()
                .map(|&time| (time, Interval::new(value, value - half, value + half)));
            series.push(self.external(&source.name, index, points));
        }
        if beliefs().next().is_some() {
            caption += " Points are external beliefs, with 95% intervals.";
        }
        let y = Axis::new(format!("{} ratio", hazard_name(self.fit))).log();
        Ok(Some(self.figure(
            "hazard-ratio",
            y,
            series,
            Some(1.0),
            caption,
        )))
    }
}
