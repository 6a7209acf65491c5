//! Fitted curves over the non-parametric estimates and the external evidence.

use std::borrow::Cow;
use std::cell::RefCell;

use feedback::{Diagnostic, task, text};
use models::assess::Disclosure;
use models::cohort::{Cohort, Groups};
use models::predict::Subjects;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use survival::nonparametric::Estimator;

use super::observed::proportion;
use super::{
    Figure, curve, hazard_axis, hazard_name, median_curve, sketch, survival_name, time_grid,
};
use crate::error::{Result, bad_option};
use crate::fit::Watched;
use crate::render::page::count;
use crate::render::plot::{Axis, Curves, Interval, Mark, Series, Tally};
use crate::{Counts, Estimate, Quantity, Query};

/// As many curves as there are colours.
const MOST_GROUPS: usize = 8;
/// Averaging over more patients than this changes no curve visibly.
const MOST_PATIENTS: usize = 20_000;

/// The figures of one fit, for its cohort as a whole or divided by one column.
pub(crate) struct FittedCurves<'a> {
    pub(super) fit: &'a Watched<'a>,
    pub(super) cohort: &'a Cohort,
    /// The patients whom the fitted curves average over.
    sample: Cow<'a, Cohort>,
    /// The dividing column, if any.
    pub(super) by: Vec<String>,
    pub(super) groups: Vec<Vec<String>>,
    pub until: f64,
    /// The warnings of its predictions.
    warnings: RefCell<Vec<Diagnostic>>,
    pub(super) disclosure: Disclosure,
}

impl<'a> FittedCurves<'a> {
    pub fn new(
        fit: &'a Watched<'a>,
        cohort: &'a Cohort,
        by: Option<String>,
        until: Option<f64>,
    ) -> Result<Self> {
        let by: Vec<String> = by.or_else(|| arms(fit)).into_iter().collect();
        let case_mix = cohort.case_mix();
        let Groups {
            labels: groups,
            codes,
        } = case_mix.frame.groups(&by)?;
        if groups.len() > MOST_GROUPS {
            let problem = format!(
                "`{}` has {} values, and a figure holds {MOST_GROUPS}",
                by[0],
                groups.len()
            );
            return Err(bad_option(
                "by",
                problem,
                text!["use ", task("standings"), ", or a coarser column"],
            ));
        }
        let sources = fit.design().sources.iter();
        let ends = sources.flat_map(|source| {
            source
                .rows
                .iter()
                .map(|row| row.stop)
                .chain(source.times.iter().copied())
        });
        let until = until.unwrap_or(ends.fold(fit.design().last_time, f64::max));
        Ok(Self {
            fit,
            cohort,
            sample: sample(case_mix, &codes, groups.len()),
            by,
            groups,
            until,
            warnings: RefCell::default(),
            disclosure: Disclosure::default(),
        })
    }

    /// The same figures, without any count that is to be suppressed.
    pub(super) fn within(self, disclosure: Disclosure) -> Self {
        Self { disclosure, ..self }
    }

    /// Each group's numbers at risk.
    pub(super) fn at_risk<'g>(&'g self, groups: &'g [(Vec<String>, Cohort)]) -> Vec<Tally<'g>> {
        let tally = |(group, (labels, own)): (usize, &'g (Vec<String>, Cohort))| -> Tally<'g> {
            let whom = labels.first().map(|_| format!(": {}", self.name(labels)));
            // The last count that is shown, from which the next must not differ by a few.
            let last = std::cell::Cell::new(own.patients());
            let shown = move |time: f64| {
                let all = Vec::from_iter(groups.iter().map(|(_, cohort)| cohort.at_risk(time)));
                let shown = self.disclosure.parts(&all, |at| {
                    at == group && self.disclosure.is_small(all[at] - last.get())
                })[group];
                last.set(shown.unwrap_or(last.get()));
                count(shown)
            };
            (
                format!("Number at risk{}", whom.unwrap_or_default()),
                Box::new(shown),
            )
        };
        groups.iter().enumerate().map(tally).collect()
    }

    /// The first warning of each kind that the figures so far have drawn.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.take()
    }

    /// Whom the curves are averaged over.
    pub fn population(&self) -> String {
        let late = if self.sample.entry.is_some() {
            ", weighted for late entry"
        } else {
            ""
        };
        self.cohort.describe_case_mix() + late
    }

    /// Survival and hazard and, where the model has them, conditional survival and the hazard ratio.
    pub fn all(&self) -> Result<Vec<Figure>> {
        let is_excess = self.fit.design().excess;
        let mut figures = vec![self.survival(is_excess)?];
        let has_counts = self
            .fit
            .design()
            .sources
            .iter()
            .any(|source| !source.rows.is_empty());
        if has_counts && (!is_excess || self.cohort.background.is_some()) {
            if is_excess {
                figures.push(self.survival(false)?);
            }
            figures.extend(self.conditional_survival()?);
        }
        figures.push(self.hazard()?);
        figures.extend(self.hazard_ratio()?);
        Ok(figures)
    }

    /// Net survival over Pohar Perme, or all-cause survival over Kaplan–Meier.
    pub(super) fn survival(&self, net: bool) -> Result<Figure> {
        let (name, label, quantity, estimator, estimator_name) = match net {
            true => (
                "net-survival",
                survival_name(self.fit),
                Quantity::NetSurvival,
                Estimator::PoharPerme,
                "Pohar Perme",
            ),
            false => (
                "survival",
                "Survival",
                Quantity::Survival,
                Estimator::KaplanMeier,
                "Kaplan–Meier",
            ),
        };
        let mut series = self.survival_curves(quantity)?;
        let mut caption = format!(
            "{label}{}, averaged over {}, with 95% bands",
            self.division(),
            self.population()
        );

        // Rates at exit alone, or events known only to an interval, give no non-parametric estimate.
        if self.cohort.event_after.is_none() && (!net || self.cohort.background.is_some()) {
            let end = self.until.min(self.fit.design().last_time);
            // Fine steps would show single deaths.
            let steps = if self.disclosure.least > 0.0 { 10 } else { 400 };
            let times: Vec<f64> = (0..=steps)
                .map(|step| end * f64::from(step) / f64::from(steps))
                .collect();
            for (labels, estimates) in self
                .cohort
                .estimate(estimator, &times, &self.by, None)?
                .groups
            {
                let Some(colour) = self.groups.iter().position(|own| *own == labels) else {
                    continue;
                };
                let points = estimates
                    .iter()
                    .take_while(|at| at.at_risk >= self.disclosure.least || at.time == 0.0)
                    .map(|at| match self.groups.len() > 2 {
                        true => (at.time, Interval::exact(at.survival)),
                        false => (at.time, Interval::from(at)),
                    })
                    .collect();
                let (label, colour) = match labels.first() {
                    Some(_) if self.groups.len() > 2 => (String::new(), colour),
                    Some(_) => (format!("{}, {estimator_name}", self.name(&labels)), colour),
                    None => (estimator_name.to_owned(), Series::BLACK),
                };
                series.push(Series {
                    label,
                    colour,
                    mark: Mark::Steps,
                    points,
                });
            }
            caption += &format!(". Thin steps are the {estimator_name} estimate");
            caption += if self.groups.len() > 2 {
                ""
            } else {
                ", with its own 95% limits"
            };
        }
        if !net {
            series.extend(
                self.counts(|row| (row.start == 0.0).then(|| (row.stop, proportion(row, 1.0)))),
            );
        }
        let y = Axis::probability(label);
        let groups = self.cohort.split(&self.by)?;
        Ok(Figure {
            name: name.into(),
            svg: self
                .curves(y, series, None)
                .svg_above(&self.at_risk(&groups)),
            caption: caption + ".",
        })
    }

    pub(super) fn survival_curves(&self, quantity: Quantity) -> Result<Vec<Series>> {
        let mut series = self.fitted(quantity, time_grid(self.until))?;
        series
            .iter_mut()
            .for_each(|series| series.points.insert(0, (0.0, Interval::new(1.0, 1.0, 1.0))));
        Ok(series)
    }

    pub(super) fn conditional_curves(&self) -> Result<Vec<Series>> {
        let year = self.year();
        let times = [0.0]
            .into_iter()
            .chain(time_grid((self.until - year).max(0.0)))
            .map(|time| time + year);
        self.fitted(Quantity::ConditionalSurvival, times.collect())
    }

    fn conditional_survival(&self) -> Result<Option<Figure>> {
        if self.until <= self.year() {
            return Ok(None);
        }
        let mut series = self.conditional_curves()?;
        for (group, labels) in self.groups.iter().enumerate() {
            let label = labels.first().map_or("Observed".into(), |_| {
                format!("{}, observed", self.name(labels))
            });
            series.extend(self.observed_conditional(group, label, group)?);
        }
        series.extend(self.external_conditional(None));
        let caption = format!(
            "Survival among those alive a year earlier{}, with 95% bands. Points are what the patients and each external source show, per year, with 95% intervals.",
            self.division()
        );
        let y = Axis::new("One-year conditional survival")
            .percent()
            .including(1.0);
        Ok(Some(self.figure(
            "conditional-survival",
            y,
            series,
            None,
            caption,
        )))
    }

    fn hazard(&self) -> Result<Figure> {
        let series = self.fitted(Quantity::ExcessHazard, time_grid(self.until))?;
        let caption = format!(
            "{} among the survivors{}: the median, with 95% bands.",
            hazard_name(self.fit),
            self.division()
        );
        Ok(self.figure(
            "hazard",
            hazard_axis(self.fit).including(0.0),
            series,
            None,
            caption,
        ))
    }

    pub(super) fn predict(&self, query: &Query) -> Result<Vec<Estimate>> {
        let prediction = self
            .fit
            .fitted()?
            .predict(&Subjects::cohort(&self.sample), query)?;
        let mut warnings = self.warnings.borrow_mut();
        for found in prediction
            .diagnostics
            .into_iter()
            .filter(Diagnostic::is_warning)
        {
            if !self
                .fit
                .record()
                .diagnostics
                .iter()
                .chain(&*warnings)
                .any(|known| known.is_warning() && known.code == found.code)
            {
                warnings.push(found);
            }
        }
        Ok(prediction.estimates)
    }

    pub(super) fn fitted(&self, quantity: Quantity, times: Vec<f64>) -> Result<Vec<Series>> {
        let mut query = sketch(quantity, times);
        query.by.clone_from(&self.by);
        let estimates = self.predict(&query)?;
        let series = estimates
            .chunks(query.times.len())
            .enumerate()
            .map(|(colour, estimates)| Series {
                label: self.name(&estimates[0].labels),
                colour,
                mark: Mark::Line,
                points: if quantity.is_hazard() {
                    median_curve(estimates)
                } else {
                    curve(estimates)
                },
            });
        Ok(series.collect())
    }

    /// A series for each source that has counts which `place` puts on the figure.
    pub(super) fn counts(&self, place: impl Fn(&Counts) -> Option<(f64, Interval)>) -> Vec<Series> {
        let sources = self.fit.design().sources.iter().enumerate();
        let series = sources.map(|(index, source)| {
            self.external(&source.name, index, source.rows.iter().filter_map(&place))
        });
        series.filter(|series| !series.points.is_empty()).collect()
    }

    pub(super) fn external(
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
        let points = points
            .filter(|point| point.0 <= self.until * (1.0 + 1e-9))
            .collect();
        Series {
            label: name.to_owned(),
            colour,
            mark: Mark::Points,
            points,
        }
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

    fn curves(&self, y: Axis, mut series: Vec<Series>, reference: Option<f64>) -> Curves {
        if let ([only], None) = (&mut series[..], reference) {
            only.label.clear();
        }
        Curves {
            title: String::new(),
            x: Axis::time(self.fit.design().unit),
            y,
            series,
            reference,
        }
    }

    pub(super) fn figure(
        &self,
        name: &'static str,
        y: Axis,
        series: Vec<Series>,
        reference: Option<f64>,
        caption: String,
    ) -> Figure {
        Figure {
            name: name.into(),
            svg: self.curves(y, series, reference).svg(),
            caption,
        }
    }
}

/// The cohort or, if it is large and unweighted, a random sample of each group.
fn sample<'a>(cohort: Cow<'a, Cohort>, codes: &[u32], groups: usize) -> Cow<'a, Cohort> {
    if codes.len() <= MOST_PATIENTS || cohort.frame.weights().is_some() {
        return cohort;
    }
    let mut rows: Vec<usize> = (0..codes.len()).collect();
    rows.shuffle(&mut rand::rngs::StdRng::seed_from_u64(1));
    let mut taken = vec![0; groups];
    rows.retain(|&row| {
        taken[codes[row] as usize] += 1;
        taken[codes[row] as usize] <= MOST_PATIENTS
    });
    rows.sort_unstable();
    Cow::Owned(cohort.select(&rows))
}

/// The factor that external evidence is about, one that is named like an arm, or the only covariate of a model of all causes.
pub(super) fn arms(fit: &Watched) -> Option<String> {
    let design = fit.design();
    let named = design
        .sources
        .iter()
        .flat_map(|source| source.setting.keys().cloned());
    let only = Some(design.covariates()).filter(|names| names.len() == 1 && !design.excess);
    let is_arm = |name: &String| {
        ["arm", "treat", "trt", "rx"]
            .iter()
            .any(|start| name.to_lowercase().starts_with(start))
    };
    named
        .chain(design.covariates().into_iter().filter(is_arm))
        .chain(only.into_iter().flatten())
        .find(|name| {
            design
                .levels(name)
                .is_some_and(|levels| levels.len() <= MOST_GROUPS)
        })
}
