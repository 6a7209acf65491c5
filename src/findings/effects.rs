//! The effect of each covariate on a typical patient's hazard.
//!
//! Effects are read off predictions, not coefficients, so splines, interactions, effects that change
//! with time and accelerated failure times all come out as hazard ratios.

use super::round_down;
use feedback::Code;
use models::cohort::{AGE, Cohort, Frame};
use models::predict::{Estimate, Quantity, Question, Setting};
use std::borrow::Cow;
use survival::time::TimeUnit;

use super::{SKETCH_DRAWS, time_grid};
use crate::error::Result;
use crate::fit::Watched;

const MOST_CONTRASTS: usize = 60;
const MAIN_CONTRASTS: usize = 12;
/// The ages, and the times, of the hazard's surface.
const CELLS: u8 = 40;

/// One value of a column against another.
#[derive(Clone)]
pub(crate) struct Comparison {
    pub column: String,
    /// The value and the reference, and what each stands for.
    values: [String; 2],
    pub labels: [String; 2],
}

/// The hazard ratios of the first few comparisons.
pub(crate) struct Ratios {
    /// The time of each one's first estimate.
    pub time: f64,
    /// A level with no hazard has no estimates, and spoils no other.
    pub shown: Vec<(Comparison, Option<Vec<Estimate>>)>,
    /// How many comparisons there are in all.
    pub count: usize,
}

/// The median hazard by age and time.
pub(crate) struct Surface {
    pub times: Vec<f64>,
    pub by_age: Vec<(f64, Vec<f64>)>,
}

/// A patient with the median of each number and the commonest level of each factor.
pub(crate) struct Typical<'a> {
    fit: Watched<'a>,
    cohort: Cow<'a, Cohort>,
    /// Those by which a tenth, a half and nine tenths of the events have come.
    event_times: [f64; 3],
    pub setting: Setting,
    pub comparisons: Vec<Comparison>,
}

impl<'a> Typical<'a> {
    pub fn new(fit: Watched<'a>, whole: &'a Cohort) -> Result<Self> {
        let mut times = Vec::from_iter(
            (whole.exit.iter().zip(&whole.event))
                .filter(|row| *row.1)
                .map(|row| *row.0),
        );
        let event_times = [1, 5, 9].map(|tenths| match times.len() {
            0 => 0.0,
            count => {
                *times
                    .select_nth_unstable_by(count * tenths / 10, f64::total_cmp)
                    .1
            }
        });
        let cohort = whole.case_mix();
        let clusters = fit.design().cluster_columns();
        let (mut setting, mut comparisons) = (Vec::new(), Vec::new());
        for name in fit.design().covariates() {
            let covariate = cohort.frame.get(&name)?;
            let is_cluster = clusters
                .iter()
                .flat_map(|term| term.split(':'))
                .any(|column| column == name);
            let levels = if is_cluster {
                Some(&[][..])
            } else {
                fit.design().levels(&name)
            };
            let mut compare = |values: [String; 2], labels: Option<[String; 2]>| {
                let (column, labels) = (name.clone(), labels.unwrap_or(values.clone()));
                comparisons.push(Comparison {
                    column,
                    values,
                    labels,
                });
            };
            let bands = fit.design().bands(&name);
            let value = if levels.is_none()
                && let Some([least, lower, median, upper, most]) =
                    cohort.quantiles(covariate, [0.0, 0.25, 0.5, 0.75, 1.0])
            {
                let [high, low] = if lower < upper {
                    [upper, lower]
                } else {
                    [most, least]
                };
                if bands.is_empty() {
                    compare([high, low].map(|value| value.to_string()), None);
                } else {
                    let reference = format!("under {}", bands[0].0);
                    for (from, to) in bands {
                        let label = to.map_or(format!("{from} and over"), |to| {
                            format!("{from} to under {to}")
                        });
                        compare(
                            [from, least].map(|value| value.to_string()),
                            Some([label, reference.clone()]),
                        );
                    }
                }
                median.to_string()
            } else {
                if let Some([reference, others @ ..]) = levels {
                    others
                        .iter()
                        .for_each(|level| compare([level.clone(), reference.clone()], None));
                }
                let known = cohort
                    .level_totals(covariate)
                    .into_iter()
                    .filter(|total| total.level.is_some());
                let commonest = known.max_by(|a, b| a.patients.total_cmp(&b.patients));
                commonest.and_then(|total| total.level).unwrap_or_default()
            };
            setting.push((name, value));
        }
        Ok(Self {
            fit,
            cohort,
            event_times,
            setting,
            comparisons,
        })
    }

    /// A few ratios at one time, and then early, midway and late among the events.
    pub fn main_ratios(&self) -> Result<Ratios> {
        let later = self.event_times.into_iter().filter(|time| *time > 0.0);
        self.ratios(MAIN_CONTRASTS, later.map(round_down).collect())
    }

    /// More of them, at that time and then over all follow-up.
    pub fn ratios_over_time(&self) -> Result<Ratios> {
        self.ratios(MOST_CONTRASTS, time_grid(self.fit.last_time()))
    }

    /// The first time is a year, or half of a shorter follow-up.
    fn ratios(&self, most: usize, later: Vec<f64>) -> Result<Ratios> {
        let (year, half) = (
            TimeUnit::Years.one_in(self.fit.design().unit),
            self.fit.last_time() / 2.0,
        );
        let time = year.map_or(round_down(half), |year| year.min(half));
        let times = [vec![time], later].concat();
        let patient = Frame::of_settings(&self.setting);
        let ratio = |comparison: &Comparison| {
            let [set, versus] = comparison
                .values
                .each_ref()
                .map(|value| vec![(comparison.column.clone(), value.clone())]);
            match self.fit.answer(
                &Question::hazard_ratio(set, versus, &times[..]),
                Some(&patient),
                None,
            ) {
                Ok(found) if found.estimates[0].median.is_normal() => {
                    Ok((comparison.clone(), Some(found.estimates)))
                }
                Err(error) if error.code != Code::UndefinedDraws => Err(error),
                _ => Ok((comparison.clone(), None)),
            }
        };
        let shown = self
            .comparisons
            .iter()
            .take(most)
            .map(ratio)
            .collect::<Result<_>>()?;
        Ok(Ratios {
            time,
            shown,
            count: self.comparisons.len(),
        })
    }

    /// There is one if age is a number in the model.
    pub fn surface(&self) -> Result<Option<Surface>> {
        let design = self.fit.design();
        let is_age =
            |name: &&String| name.eq_ignore_ascii_case(AGE) && design.levels(name).is_none();
        let Some(age) = self.setting.iter().map(|pair| &pair.0).find(is_age) else {
            return Ok(None);
        };
        let ages = self.cohort.frame.get(age)?;
        let Some([youngest, oldest]) = self.cohort.quantiles(ages, [0.01, 0.99]) else {
            return Ok(None);
        };
        let centres = |from: f64, to: f64| {
            (0..CELLS)
                .map(move |cell| from + (to - from) * (f64::from(cell) + 0.5) / f64::from(CELLS))
        };
        let axis = |(name, value): &(String, String)| match name == age {
            true => (
                name.clone(),
                Vec::from_iter(centres(youngest, oldest).map(|age| age.to_string())),
            ),
            false => (name.clone(), vec![value.clone()]),
        };
        let people = Frame::grid(&Vec::from_iter(self.setting.iter().map(axis)));
        let times = Vec::from_iter(centres(0.0, design.last_time));
        let question = Question::new(Quantity::ExcessHazard, &times[..]).with_draws(SKETCH_DRAWS);
        let found =
            self.fit
                .answer(&question.by(std::slice::from_ref(age)), Some(&people), None)?;
        let row = |row: &[Estimate]| {
            (
                row[0].labels[0].parse().unwrap_or(f64::NAN),
                row.iter().map(|cell| cell.median).collect(),
            )
        };
        let mut by_age: Vec<(f64, _)> = found.estimates.chunks(times.len()).map(row).collect();
        by_age.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Some(Surface { times, by_age }))
    }
}
