//! Several models of one trial, fitted side by side and asked the same questions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use feedback::{Code, Counter, Diagnostic, Progress, option, text};
use models::assess::{ByUse, HeldOut, Trial};
use models::cohort::Cohort;
use models::fit::{FitOptions, Method};
use models::predict::{Discount, Level};
use models::spec::InMemory;
use rayon::prelude::*;
use survival::hazard::Waning;
use survival::time::TimeUnit;

use super::many::{FITS, Silent, ends_the_run, stored_or_new};
use super::work::Work;
use crate::analysis::Analysis;
use crate::error::{Result, require};
use crate::findings::trial::{Comparison, Criteria, Entry, figure_times, observed_arms};
use crate::fit::{Fit, Prepared};
use crate::options::{self, ModelInput, Sampling, after_zero};

const LANDMARK_YEARS: [f64; 5] = [1.0, 2.0, 5.0, 10.0, 20.0];
const MOST_ARMS: usize = 8;

/// A trial, and what to ask of each model of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Questions {
    /// The patients, with any background mortality and external evidence.
    #[serde(flatten)]
    pub model: ModelInput,
    /// The column of arms, if the model does not state it. Gains are over its reference level.
    pub arm: Option<String>,
    /// The end of the restricted mean, in the model's unit.
    #[schemars(extend("usage" = "needed"))]
    pub horizon: Option<f64>,
    /// The folder for the results, and for the fits, from which a later run goes on.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
    /// The times of landmark survival; by default 1, 2, 5, 10 and 20 years, within the horizon.
    pub times: Vec<f64>,
    /// A yearly discount rate for the restricted mean and the gain, such as 0.035.
    pub discount: Option<f64>,
    /// The two times between which every arm's effect wanes to the reference.
    pub waning: Vec<f64>,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
    /// The way of fitting.
    #[serde(flatten)]
    pub options: Sampling,
}

/// The same, checked. The arm is the analysis' own.
pub(super) struct Plan<'a> {
    pub analysis: Analysis,
    pub memory: InMemory,
    pub horizon: f64,
    landmarks: Vec<f64>,
    discount: Discount,
    pub waning: Option<Waning>,
    level: Level,
    pub options: FitOptions,
    pub out: Option<&'a Path>,
}

pub(super) type Fitted = (Fit, HeldOut);
type Test<'a> = &'a dyn Fn(&Diagnostic) -> bool;

/// One model to fit.
pub(super) struct Candidate {
    pub name: String,
    /// The models with which it shares a figure.
    pub group: String,
    pub analysis: Analysis,
    pub waning: Option<Waning>,
}

/// The patients, who are the same for every candidate, and the times of the questions.
pub(super) struct Setup<'a> {
    plan: &'a Plan<'a>,
    prepared: Prepared<'a>,
    cycles: Vec<f64>,
    figures: Vec<f64>,
}

impl Questions {
    pub(super) fn resolve(&self, work: &Work) -> Result<Plan<'_>> {
        let horizon = options::horizon(self.horizon)?;
        let waning = options::waning(&self.waning)?;
        after_zero("times", &self.times)?;
        let (mut analysis, memory) = work.analysis(&self.model)?;
        analysis.data.arm = self.arm.clone().or(analysis.data.arm);
        let has_arms = analysis.data.arm.is_some();
        require(
            has_arms || waning.is_none(),
            "waning",
            "it needs arms",
            text!["name their column with ", option("arm")],
        )?;
        let mut landmarks = self.times.clone();
        if landmarks.is_empty() && analysis.model.unit != TimeUnit::Unknown {
            landmarks.extend(
                LANDMARK_YEARS.map(|years| TimeUnit::Years.convert(years, analysis.model.unit)),
            );
            landmarks.retain(|time| *time <= horizon);
        }
        Ok(Plan {
            analysis,
            memory,
            horizon,
            landmarks,
            discount: Discount::new(self.discount)?,
            waning,
            level: Level::new(self.level)?,
            options: self.options.resolve(FitOptions::default())?,
            out: self.out.as_deref(),
        })
    }
}

impl Plan<'_> {
    pub fn arm(&self) -> Option<&str> {
        self.analysis.data.arm.as_deref()
    }

    /// The patients, who must be in a few arms.
    pub fn patients(&self) -> Result<Cohort> {
        let cohort = Cohort::of(self.analysis.study(&self.memory), &[])?;
        if let Some(arm) = self.arm() {
            let count = cohort.frame.groups(&[arm.to_owned()])?.labels.len();
            let remedy = format!("name a column with 2 to {MOST_ARMS}, or none for a single arm");
            require(
                (2..=MOST_ARMS).contains(&count),
                "arm",
                format!("`{arm}` has {count} values"),
                remedy,
            )?;
        }
        Ok(cohort)
    }
}

impl<'a> Setup<'a> {
    /// `analysis` is that of any candidate.
    pub fn new(
        plan: &'a Plan,
        analysis: &'a Analysis,
        cycles: Vec<f64>,
        work: &Work,
    ) -> Result<Self> {
        let prepared = Prepared::new(analysis, &plan.memory)?;
        work.say_all(&prepared.cohort().diagnostics);
        let figures = figure_times(prepared.cohort(), plan.horizon);
        Ok(Self {
            plan,
            prepared,
            cycles,
            figures,
        })
    }

    pub fn trial(&self) -> Trial<'_> {
        let Plan {
            horizon,
            discount,
            waning,
            level,
            ..
        } = *self.plan;
        let times = ByUse {
            landmarks: &self.plan.landmarks[..],
            cycles: &self.cycles,
            figures: &self.figures,
        };
        Trial {
            arm: self.plan.arm(),
            horizon,
            discount,
            waning,
            level,
            times,
        }
    }

    pub fn comparison<'b>(
        &'b self,
        title: &'b str,
        entries: &'b [Entry],
        work: &Work,
    ) -> Result<Comparison<'b>> {
        let (cohort, trial) = (self.prepared.cohort(), self.trial());
        Ok(Comparison {
            title,
            analysis: &self.plan.analysis,
            cohort,
            trial,
            method: self.plan.options.method,
            entries,
            spelling: work.context.spelling,
            arms: observed_arms(cohort, trial, entries)?,
        })
    }

    /// Every candidate's entry, with its fit unless that failed. It is an error if all do.
    pub fn run(
        &self,
        candidates: &[Candidate],
        work: &Work,
    ) -> Result<Vec<(Entry, Option<Fitted>)>> {
        work.claim(self.plan.out)?;
        let counter = Counter::begin(work, "Models", candidates.len());
        let results = candidates.par_iter().with_max_len(1).map(|candidate| {
            let mut entry = Entry {
                name: candidate.name.clone(),
                group: candidate.group.clone(),
                ..Entry::default()
            };
            let fitted = match self.fill(&mut entry, candidate, &Silent(work)) {
                Err(error) if ends_the_run(&error) => return Err(error),
                outcome => outcome.map_err(|error| entry.diagnostics.push(error)),
            };
            counter.advance(1).map(|()| (entry, fitted.ok()))
        });
        let results = results.collect::<Result<Vec<_>>>()?;
        match results.iter().all(|(_, fitted)| fitted.is_none()) {
            true => Err(results[0]
                .0
                .diagnostics
                .last()
                .cloned()
                .unwrap_or_else(Diagnostic::cancelled)),
            false => Ok(results),
        }
    }

    fn fill(&self, entry: &mut Entry, candidate: &Candidate, progress: &Silent) -> Result<Fitted> {
        let prepared = self.prepared.clone().for_model(&candidate.analysis);
        let options = &self.plan.options;
        let job = prepared.job(options, progress)?;
        let safe_name = candidate.name.replace(
            |letter: char| !(letter.is_ascii_alphanumeric() || letter == '.'),
            "-",
        );
        let fit = match &self.plan.out {
            Some(out) => stored_or_new(
                &prepared,
                &job,
                &out.join(FITS).join(safe_name),
                &mut Vec::new(),
            )?,
            None => prepared.run(&job, None)?,
        };
        let (estimation, cohort) = (fit.estimation(), prepared.cohort());
        let trial = Trial {
            waning: candidate.waning,
            ..self.trial()
        };
        let (outcomes, found) = trial.outcomes(estimation, cohort, progress)?;
        let is_new = |found: &Diagnostic| {
            !cohort
                .diagnostics
                .iter()
                .any(|known| known.code == found.code && known.is_warning())
        };
        for warning in fit
            .warnings()
            .chain(found)
            .filter(|found| found.is_warning() && is_new(found))
        {
            if entry
                .diagnostics
                .iter()
                .all(|known| known.code != warning.code)
            {
                entry.diagnostics.push(warning);
            }
        }
        let held_out = HeldOut::new(estimation, cohort, progress)?;
        // The criteria that count parameters need a maximum, which a penalised model lacks.
        let mut plain = FitOptions::default();
        (plain.method, plain.chains, plain.draws) = (Method::Mle, 1, FEW_DRAWS);
        let maximum = match options.method {
            Method::Mle => Some(fit.record().clone()),
            _ if fit.design().family.is_penalised() => None,
            _ => prepared
                .job(&plain, progress)
                .and_then(|job| job.run(None))
                .ok()
                .map(|fit| fit.record)
                .filter(|record| record.converged),
        };
        entry.criteria = maximum.map_or(Criteria::default(), |record| Criteria {
            log_likelihood: record.survival_log_likelihood.or(record.log_likelihood),
            aic: record.aic,
            bic: record.bic,
        });
        (entry.looic, entry.outcomes) = (Some(held_out.looic()), outcomes);
        Ok((fit, held_out))
    }
}

/// Only the maximum itself is wanted.
const FEW_DRAWS: usize = 10;

/// Says once, for each kind of fault, which models have it.
pub(super) fn report(entries: &[Entry], work: &Work) {
    let named = |test: Test| {
        Vec::from_iter(
            entries
                .iter()
                .filter(|entry| entry.diagnostics.iter().any(test))
                .map(|entry| entry.name.as_str()),
        )
    };
    let kinds: [(Code, &str, Test); 5] = [
        (Code::Failed, "could not be fitted", &|found| {
            found.severity == feedback::Severity::Error
        }),
        (Code::NotConverged, "did not converge", &|found| {
            found.code == Code::NotConverged
        }),
        (
            Code::Conflict,
            "conflict with the external evidence",
            &|found| found.code == Code::Conflict,
        ),
        (Code::Misfit, "miss the observed survival", &|found| {
            found.code == Code::Misfit
        }),
        (Code::NeverDying, "leave people alive for ever", &|found| {
            found.code == Code::NeverDying
        }),
    ];
    let is_other = |found: &Diagnostic| !kinds.iter().any(|kind| kind.2(found));
    for (code, words, test) in
        kinds
            .into_iter()
            .chain([(Code::ModelCheck, "have other warnings", &is_other as _)])
    {
        let names = named(test);
        if !names.is_empty() {
            let problem = format!(
                "{} of {} models {words}: {}",
                names.len(),
                entries.len(),
                feedback::first_few(names.iter().map(|&name| name.into()), 8)
            );
            work.diagnostic(
                &Diagnostic::warning(code, problem).with_remedy("see the column `cautions`"),
            );
        }
    }
}
