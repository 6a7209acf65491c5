//! Non-parametric survival of a cohort, by group and standardised for age.

use super::Gap;
use feedback::{Code, Diagnostic};
use rayon::prelude::*;
use survival::LEVEL;
use survival::nonparametric::{self, Estimate, Estimator, Population, Sample};
use survival::time::reaches;
use tables::{Error, Result};

use super::{Cohort, Expected, Standard, gather};
use crate::label;

/// The error of a standard error from this many is 7%.
const JACKKNIFE_BATCHES: usize = 100;

/// Survival in each group of a cohort.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimates {
    /// For each group, its value of each dividing column, and its estimate at each time.
    pub groups: Vec<(Vec<String>, Vec<Estimate>)>,
    /// Whether some are conditional on living until observation begins, well after diagnosis.
    pub is_conditional: bool,
    /// What the user should know before trusting them.
    pub diagnostics: Vec<Diagnostic>,
}

impl Cohort {
    /// Estimates survival at `times`, or as a whole curve if there are none, in the groups of `by`.
    ///
    /// With a standard, each age group is estimated apart and the results are averaged.
    pub fn estimate(
        &self,
        estimator: Estimator,
        times: &[f64],
        by: &[String],
        standard: Option<&Standard>,
    ) -> Result<Estimates> {
        let refuse =
            |problem: &str, remedy: &str| Err(Error::new(estimator.name(), problem, remedy));
        if self.event_after.is_some() {
            return refuse(
                "this needs exact times, and some events are known only to an interval",
                "fit a model, or remove event_after to put them at the intervals' ends",
            );
        }
        if standard.is_some() && times.is_empty() {
            return refuse("a standardised estimate needs its times", "");
        }
        let expected = match &self.background {
            _ if !estimator.needs_population() => None,
            Some(background) => Some(background.expected(&self.frame, self.unit)?),
            None => {
                return refuse(
                    "this needs population mortality throughout follow-up",
                    "give life_table under [background], or use kaplan-meier",
                );
            }
        };
        let groups = self.frame.groups(by)?;
        let mut estimates = Estimates::default();
        if let Some(standard) = standard {
            estimates.diagnostics = standard.weights(&self.frame, &groups)?.1;
        }
        let bands = standard
            .map(|standard| standard.bands(&self.frame))
            .transpose()?;
        let shares = standard.map_or(&[1.0][..], Standard::shares);

        let mut cells = vec![Vec::new(); groups.labels.len() * shares.len()];
        for (row, &group) in groups.codes.iter().enumerate() {
            cells[group as usize * shares.len()
                + bands.as_ref().map_or(0, |bands| bands[row] as usize)]
            .push(row);
        }
        let curves: Vec<_> = cells
            .par_iter()
            .map(|rows| {
                let curve = self.estimate_rows(estimator, rows, expected.as_ref(), times)?;
                match self.is_sample() {
                    true => self.jackknife(estimator, rows, expected.as_ref(), curve),
                    false => Ok(curve),
                }
            })
            .collect();
        let mut curves = curves.into_iter().collect::<Result<Vec<_>>>()?;

        for (group, (labels, curves)) in groups
            .labels
            .into_iter()
            .zip(curves.chunks_mut(shares.len()))
            .enumerate()
        {
            let counted = || (0..shares.len()).filter(|&band| shares[band] > 0.0);
            for band in counted().filter(|band| !cells[group * shares.len() + band].is_empty()) {
                let mut who = if labels.is_empty() {
                    "the cohort".to_owned()
                } else {
                    format!("the group {}", label::list(&labels))
                };
                if let Some(standard) = standard {
                    who = format!("{who} aged {}", standard.name_band(band));
                }
                self.end_at_gaps(
                    &mut estimates,
                    &cells[group * shares.len() + band],
                    &mut curves[band],
                    &who,
                );
            }
            let curve = if standard.is_some() {
                let parts = |time: usize| {
                    counted()
                        .map(|band| (shares[band], curves[band][time]))
                        .collect::<Vec<_>>()
                };
                (0..times.len())
                    .map(|time| estimator.combine(&parts(time)))
                    .collect()
            } else {
                std::mem::take(&mut curves[0])
            };
            estimates.groups.push((labels, curve));
        }
        Ok(estimates)
    }

    /// The follow-up of every row.
    pub fn sample(&self) -> Sample<'_> {
        Sample::new(&self.exit, &self.event)
            .with_entry(self.entry.as_deref())
            .with_weights(self.frame.weights())
    }

    /// The cohort with Brenner's weights: each age group's share in the standard over its share in the case mix.
    pub(crate) fn reweighted(&self, standard: &Standard) -> Result<Self> {
        let (people, mut totals) = (&self.case_mix().frame, vec![0.0; standard.shares().len()]);
        (standard.bands(people)?.into_iter().enumerate())
            .for_each(|(row, band)| totals[band as usize] += people.weight(row));
        let total: f64 = totals.iter().sum();
        let weight = |(row, band): (usize, u32)| match standard.shares()[band as usize] {
            0.0 => 0.0,
            share => self.frame.weight(row) * share * total / totals[band as usize],
        };
        let mut cohort = self.clone();
        cohort.frame.set_weights(Some(
            standard
                .bands(&self.frame)?
                .into_iter()
                .enumerate()
                .map(weight)
                .collect(),
        ));
        // Frequencies would pass for single patients under the jackknife.
        cohort.is_sample |= self.frame.weights().is_none();
        Ok(cohort)
    }

    /// The errors of a `curve` under sampling weights, from leaving out each random batch of people in turn.
    fn jackknife(
        &self,
        estimator: Estimator,
        rows: &[usize],
        expected: Option<&Expected>,
        mut curve: Vec<Estimate>,
    ) -> Result<Vec<Estimate>> {
        let mut people: Vec<u64> = rows.iter().map(|&row| self.lot(row)).collect();
        people.sort_unstable();
        people.dedup();
        let batches = people.len().min(JACKKNIFE_BATCHES);
        let batch_of = |row: usize| people.partition_point(|&lot| lot < self.lot(row)) % batches;
        let places: Vec<(usize, usize)> = rows.iter().map(|&row| (row, batch_of(row))).collect();
        let times: Vec<f64> = curve.iter().map(|estimate| estimate.time).collect();
        let without = |batch: usize| {
            let others = places.iter().filter(|place| place.1 != batch);
            self.estimate_rows(
                estimator,
                &Vec::from_iter(others.map(|place| place.0)),
                expected,
                &times,
            )
        };
        let replicates = (0..batches)
            .into_par_iter()
            .map(without)
            .collect::<Result<Vec<_>>>()?;
        for (at, estimate) in curve
            .iter_mut()
            .enumerate()
            .filter(|(_, estimate)| !estimate.survival.is_nan())
        {
            let squares = replicates
                .iter()
                .map(|curve| (curve[at].survival - estimate.survival).powi(2));
            let sum: f64 = squares.filter(|square| !square.is_nan()).sum();
            estimate.sd = (sum * (1.0 - 1.0 / batches as f64)).sqrt();
            *estimate = estimator.with_limits(*estimate, LEVEL);
        }
        Ok(curve)
    }

    /// The estimates of some rows, with errors that take any weights for frequencies.
    pub(crate) fn estimate_rows(
        &self,
        estimator: Estimator,
        rows: &[usize],
        expected: Option<&Expected>,
        times: &[f64],
    ) -> Result<Vec<Estimate>> {
        let (exit, event) = (gather(&self.exit, rows), gather(&self.event, rows));
        let entry = self.entry.as_ref().map(|entry| gather(entry, rows));
        let weights = self.frame.weights().map(|weights| gather(weights, rows));
        let sample = Sample::new(&exit, &event)
            .with_entry(entry.as_deref())
            .with_weights(weights.as_deref());
        let people = expected.map_or_else(Vec::new, |expected| gather(expected.people(), rows));
        let population =
            expected.map(|expected| Population::new(expected.table(), &people, self.unit));
        let estimates = match times {
            [] => estimator.curve(&sample, population.as_ref()),
            _ => estimator.at(&sample, population.as_ref(), times),
        };
        estimates.map_err(|error| match (error, expected) {
            (nonparametric::Error::LifeTable { row, source }, Some(expected)) => {
                expected.gap(rows[row], &source)
            }
            (error, _) => Error::new(estimator.name(), error, ""),
        })
    }

    /// Leaves a curve of some rows empty after the first time when none of them was under observation.
    fn end_at_gaps(
        &self,
        found: &mut Estimates,
        rows: &[usize],
        curve: &mut [Estimate],
        who: &str,
    ) {
        let (mut gaps, unit) = (self.gaps_among(rows.iter().copied()), self.unit);
        // Under late entry, such as on the scale of age, a curve starts among those who reach it.
        if self.window.is_none() && gaps.first().is_some_and(|gap| gap.from == 0.0) {
            let words = format!(
                "{}, so survival is among those alive then",
                gaps.remove(0).describe(who, unit)
            );
            found
                .diagnostics
                .push(Diagnostic::notice(Code::Unobserved, words));
            found.is_conditional = true;
        }
        let is_lost = |at: &Estimate, gap: &Gap| !reaches(gap.from, at.time) && at.survival != 0.0;
        let gap = gaps
            .first()
            .filter(|gap| curve.iter().any(|at| is_lost(at, gap)));
        if let Some(gap) = gap {
            for at in curve.iter_mut().filter(|at| is_lost(at, gap)) {
                [at.survival, at.sd, at.lower, at.upper] = [f64::NAN; 4];
            }
            let words = format!(
                "{}, so later times have no estimate",
                gap.describe(who, unit)
            );
            let remedy = self.window.map(|_| Gap::remedy()).unwrap_or_default();
            found
                .diagnostics
                .push(Diagnostic::warning(Code::Unobserved, words).with_remedy(remedy));
        } else if curve.iter().any(|at| at.survival.is_nan()) {
            let last = rows.iter().map(|&row| self.exit[row]).fold(0.0, f64::max);
            let words = format!(
                "Nobody in {who} is followed past {last:.4} {unit}, so later times have no estimate"
            );
            found
                .diagnostics
                .push(Diagnostic::notice(Code::Unobserved, words));
        }
    }
}
