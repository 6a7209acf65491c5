//! The effect of each covariate on a typical patient's hazard.
//!
//! Effects are read off predictions, not coefficients, so splines, interactions, effects that change
//! with time and accelerated failure times all come out as hazard ratios.

use models::cohort::{AGE, Cohort};

use super::{Figure, hazard_axis, hazard_name, median_curve, sketch, time_grid};
use crate::error::Result;
use crate::fit::Watched;
use crate::render::plot::{Axis, Curves, Forest, HeatMap, Interval, Mark, Series, duration};
use crate::render::table::{Cell, ResultTable};
use crate::{Code, Diagnostic, Estimate, Frame, Quantity, Query, Setting, TimeUnit};

const MOST_CONTRASTS: usize = 60;
const MAIN_CONTRASTS: usize = 12;
const MOST_CURVES: usize = 6;

/// A patient with the median of each number and the commonest level of each factor.
pub(crate) struct Typical<'a> {
    fit: &'a Watched<'a>,
    cohort: &'a Cohort,
    setting: Setting,
    /// Each comparison's column, value and reference value.
    contrasts: Vec<[String; 3]>,
}

impl<'a> Typical<'a> {
    pub fn new(fit: &'a Watched<'a>, cohort: &'a Cohort) -> Result<Self> {
        let clusters = fit.design().cluster_columns();
        let (mut setting, mut contrasts) = (Vec::new(), Vec::new());
        for name in fit.design().covariates() {
            let covariate = cohort.frame.get(&name)?;
            let is_cluster = clusters
                .iter()
                .any(|term| term.split(':').any(|column| column == name));
            let levels = if is_cluster {
                Some(&[][..])
            } else {
                fit.design().levels(&name)
            };
            let numbers = levels
                .is_none()
                .then(|| cohort.quantiles(covariate, [0.0, 0.25, 0.5, 0.75, 1.0]))
                .flatten();
            let value = if let Some([least, lower, median, upper, most]) = numbers {
                let (high, low) = if lower < upper {
                    (upper, lower)
                } else {
                    (most, least)
                };
                contrasts.push([name.clone(), high.to_string(), low.to_string()]);
                median.to_string()
            } else {
                if let Some([reference, others @ ..]) = levels {
                    contrasts.extend(
                        others
                            .iter()
                            .map(|level| [&name, level, reference].map(String::clone)),
                    );
                }
                let totals = cohort
                    .level_totals(covariate)
                    .into_iter()
                    .filter(|total| total.level.is_some());
                totals
                    .max_by(|a, b| a.patients.total_cmp(&b.patients))
                    .and_then(|total| total.level)
                    .unwrap_or_default()
            };
            setting.push((name, value));
        }
        Ok(Self {
            fit,
            cohort,
            setting,
            contrasts,
        })
    }

    pub fn has_contrasts(&self) -> bool {
        !self.contrasts.is_empty()
    }

    pub fn description(&self) -> Option<String> {
        let values: Vec<String> = self
            .setting
            .iter()
            .map(|(name, value)| {
                format!(
                    "{} {}",
                    self.fit.label(name),
                    self.fit.level_name(name, value)
                )
            })
            .collect();
        (values.len() > 1).then(|| {
            format!(
                "Each comparison changes one thing about a typical patient: {}.",
                values.join("; ")
            )
        })
    }

    /// A year, or half of a shorter follow-up.
    fn time(&self) -> f64 {
        let design = self.fit.design();
        TimeUnit::Years
            .convert(1.0, design.unit)
            .min(design.last_time / 2.0)
    }

    /// A comparison's label and its ratios. A level with no hazard has none, and spoils no other.
    fn ratio(
        &self,
        contrast: &[String; 3],
        times: &[f64],
    ) -> Result<(String, Option<Vec<Estimate>>)> {
        let [column, value, reference] = contrast;
        let mut query = Query::new(Quantity::HazardRatio, times.to_vec());
        [query.set, query.versus] =
            [value, reference].map(|value| vec![(column.clone(), value.clone())]);
        let [value, reference] = [value, reference].map(|level| self.fit.level_name(column, level));
        let label = format!("{}: {value} vs {reference}", self.fit.label(column));
        match self
            .fit
            .predict_for(&Frame::of_settings(&self.setting), &query)
        {
            Ok(found) if found.estimates[0].median.is_normal() => {
                Ok((label, Some(found.estimates)))
            }
            Err(error) if error.code != Code::UndefinedDraws => Err(error),
            _ => Ok((label, None)),
        }
    }

    /// The first few ratios as a table, whose first heading says what they are.
    pub fn main_effects(&self) -> Result<ResultTable> {
        let (time, unit) = (self.time(), self.fit.design().unit);
        let heading = format!(
            "{} ratio at {}",
            hazard_name(self.fit),
            duration(time, unit)
        );
        let mut table = ResultTable::new([&heading, "median", "lower", "upper"]);
        for contrast in self.contrasts.iter().take(MAIN_CONTRASTS) {
            let (label, estimates) = self.ratio(contrast, &[time])?;
            let figures = estimates.map_or([f64::NAN; 3], |found| {
                [found[0].median, found[0].lower, found[0].upper]
            });
            table.push(
                [Cell::from(label)]
                    .into_iter()
                    .chain(figures.map(Cell::from)),
            );
        }
        if let rest @ 1.. = self.contrasts.len().saturating_sub(MAIN_CONTRASTS) {
            let more = format!("and {rest} more, in the report");
            table.push([more.into(), Cell::Empty, Cell::Empty, Cell::Empty]);
        }
        Ok(table)
    }

    /// A forest plot at one time, then curves of the ratios that change with time.
    pub fn hazard_ratios(&self) -> Result<Vec<Figure>> {
        let design = self.fit.design();
        let time = self.time();
        let times = [vec![time], time_grid(design.last_time)].concat();
        let (mut rows, mut series, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        for contrast in self.contrasts.iter().take(MOST_CONTRASTS) {
            let (label, estimates) = self.ratio(contrast, &times)?;
            let Some(estimates) = estimates else {
                left_out.push(label);
                continue;
            };
            let first = &estimates[0];
            if estimates
                .iter()
                .any(|estimate| (estimate.median / first.median - 1.0).abs() > 1e-6)
            {
                series.push(Series {
                    label: label.clone(),
                    colour: series.len() % MOST_CURVES,
                    mark: Mark::Line,
                    points: median_curve(&estimates[1..]),
                });
            }
            rows.push((label, Interval::new(first.median, first.lower, first.upper)));
        }
        let name = format!("{} ratio", hazard_name(self.fit));
        let when = if series.is_empty() {
            String::new()
        } else {
            format!(" at {}", duration(time, design.unit))
        };
        let mut caption = format!("{name}s{when}: medians, with 95% intervals.");
        if !left_out.is_empty() {
            let missing = format!(
                "A hazard is zero or overflows, so there is no ratio for {}",
                left_out.join("; ")
            );
            if rows.is_empty() {
                return Err(Diagnostic::error(Code::UndefinedDraws, missing)
                    .with_remedy("compare survival"));
            }
            caption += &format!(" {missing}.");
        }
        if self.contrasts.len() > MOST_CONTRASTS {
            caption += &format!(
                " These are the first {MOST_CONTRASTS} of {} comparisons.",
                self.contrasts.len()
            );
        }
        let forest = Forest {
            title: String::new(),
            x: Axis::new(&name).log(),
            reference: Some(1.0),
            rows,
        };
        let mut figures = vec![Figure {
            name: "hazard-ratios".into(),
            svg: forest.svg(),
            caption,
        }];
        figures.extend(series.chunks(MOST_CURVES).map(|series| {
            let (x, y) = (Axis::time(self.fit.design().unit), Axis::new(&name).log());
            let svg = Curves {
                title: String::new(),
                x,
                y,
                series: series.to_vec(),
                reference: Some(1.0),
            }
            .svg();
            Figure {
                name: "hazard-ratios-over-time".into(),
                svg,
                caption: format!("{name}s that change over follow-up, with 95% bands."),
            }
        }));
        Ok(figures)
    }

    /// The hazard by age and time, if age is a number in the model.
    pub fn surface(&self) -> Result<Option<Figure>> {
        const CELLS: u8 = 40;
        let design = self.fit.design();
        let Some((age, _)) = self
            .setting
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(AGE) && design.levels(name).is_none())
        else {
            return Ok(None);
        };
        let Some([youngest, oldest]) = self
            .cohort
            .quantiles(self.cohort.frame.get(age)?, [0.01, 0.99])
        else {
            return Ok(None);
        };
        let centres = |from: f64, to: f64| {
            (0..CELLS)
                .map(move |cell| from + (to - from) * (f64::from(cell) + 0.5) / f64::from(CELLS))
        };
        let values = |(name, value): &(String, String)| match name == age {
            true => (
                name.clone(),
                centres(youngest, oldest)
                    .map(|age| age.to_string())
                    .collect(),
            ),
            false => (name.clone(), vec![value.clone()]),
        };
        let mut query = sketch(
            Quantity::ExcessHazard,
            centres(0.0, design.last_time).collect(),
        );
        query.by = vec![age.clone()];
        let estimates = self
            .fit
            .predict_for(
                &Frame::grid(&self.setting.iter().map(values).collect::<Vec<_>>()),
                &query,
            )?
            .estimates;
        let row = |row: &[Estimate]| {
            (
                row[0].labels[0].parse().unwrap_or(f64::NAN),
                row.iter().map(|cell| cell.median).collect(),
            )
        };
        let mut rows: Vec<(f64, Vec<f64>)> = estimates.chunks(CELLS.into()).map(row).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (x, y, scale) = (
            Axis::time(self.fit.design().unit),
            Axis::new("Age at diagnosis"),
            hazard_axis(self.fit).log(),
        );
        let svg = HeatMap {
            title: String::new(),
            x,
            y,
            scale,
            columns: query.times,
            rows,
        }
        .svg();
        let caption = format!(
            "{} of the typical patient by age and time, over the central 98% of ages.",
            hazard_name(self.fit)
        );
        Ok(Some(Figure {
            name: "hazard-surface".into(),
            svg,
            caption,
        }))
    }
}
