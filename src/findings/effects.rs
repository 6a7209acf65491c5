//! The effect of each covariate on a typical patient's hazard.
//!
//! Effects are read off predictions, not coefficients, so splines, interactions, effects that change
//! with time and accelerated failure times all come out as hazard ratios.

use feedback::Code;
use models::cohort::{AGE, Cohort, Frame};
use models::predict::{Estimate, Quantity, Question, Setting};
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
    pub value: String,
    pub reference: String,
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
    cohort: &'a Cohort,
    pub setting: Setting,
    comparisons: Vec<Comparison>,
}

impl<'a> Typical<'a> {
    pub fn new(fit: Watched<'a>, cohort: &'a Cohort) -> Result<Self> {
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
            let mut compare = |value: String, reference: String| {
                let column = name.clone();
                comparisons.push(Comparison {
                    column,
                    value,
                    reference,
                });
            };
            let value = if levels.is_none()
                && let Some([least, lower, median, upper, most]) =
                    cohort.quantiles(covariate, [0.0, 0.25, 0.5, 0.75, 1.0])
            {
                let [high, low] = if lower < upper {
                    [upper, lower]
                } else {
                    [most, least]
                };
                compare(high.to_string(), low.to_string());
                median.to_string()
            } else {
                if let Some([reference, others @ ..]) = levels {
                    others
                        .iter()
                        .for_each(|level| compare(level.clone(), reference.clone()));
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
            setting,
            comparisons,
        })
    }

    /// A few ratios, at one time.
    pub fn main_ratios(&self) -> Result<Ratios> {
        self.ratios(MAIN_CONTRASTS, Vec::new())
    }

    /// More of them, at that time and then over all follow-up.
    pub fn ratios_over_time(&self) -> Result<Ratios> {
        self.ratios(MOST_CONTRASTS, time_grid(self.fit.last_time()))
    }

    /// The first time is a year, or half of a shorter follow-up.
    fn ratios(&self, most: usize, later: Vec<f64>) -> Result<Ratios> {
        let time =
            (TimeUnit::Years.convert(1.0, self.fit.design().unit)).min(self.fit.last_time() / 2.0);
        let times = [vec![time], later].concat();
        let patient = Frame::of_settings(&self.setting);
        let ratio = |comparison: &Comparison| {
            let [set, versus] = [&comparison.value, &comparison.reference]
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
