//! Several models of one trial, fitted side by side and asked the same questions.

use std::path::PathBuf;

use feedback::{Code, Counter, Diagnostic, Progress, option, text};
use models::assess::{HeldOut, Trial};
use models::cohort::Cohort;
use models::fit::{FitOptions, Method};
use models::spec::InMemory;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use survival::time::TimeUnit;

use super::input::ModelInput;
use super::many::{FITS, Silent, stored_or_new};
use super::options::{self, is_time};
use super::work::Work;
use crate::analysis::Analysis;
use crate::error::{Result, bad_option};
use crate::fit::{Fit, Prepared};
use crate::render::table::ResultTable;
use crate::render::trial::{Comparison, Entry, figure_times};

const LANDMARK_YEARS: [f64; 5] = [1.0, 2.0, 5.0, 10.0, 20.0];
const MOST_ARMS: usize = 8;

/// A trial, and what to ask of each model of it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Questions {
    /// The patients, with any background mortality and external evidence.
    pub model: ModelInput,
    /// The column of arms, unless there is only one. Gains are over its reference level.
    pub arm: Option<String>,
    /// The end of the restricted mean, in the model's unit.
    pub horizon: f64,
    /// The times of landmark survival; by default 1, 2, 5, 10 and 20 years, within the horizon.
    pub times: Vec<f64>,
    /// A yearly discount rate for the restricted mean and the gain, such as 0.035.
    pub discount: f64,
    /// The two times between which every arm's effect wanes to the reference.
    pub waning: Option<[f64; 2]>,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
    /// The way of fitting.
    pub options: FitOptions,
    /// The folder for the results, and for the fits, from which a later run goes on.
    pub out: Option<PathBuf>,
}

/// Models side by side.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// A row for each model and arm.
    pub table: ResultTable,
    /// Its main columns, for reading.
    pub brief: ResultTable,
    /// The page.
    pub html: String,
}

pub(super) type Fitted = (Fit, HeldOut);
type Test<'a> = &'a dyn Fn(&Diagnostic) -> bool;

/// One model to fit.
pub(super) struct Candidate {
    pub name: String,
    /// The models with which it shares a figure.
    pub group: String,
    pub analysis: Analysis,
    pub waning: Option<[f64; 2]>,
}

/// The patients, who are the same for every candidate, and the times of the questions.
pub(super) struct Setup<'a> {
    questions: &'a Questions,
    prepared: Prepared<'a>,
    times: [Vec<f64>; 3],
}

impl Questions {
    pub(super) fn read(&self, work: &Work) -> Result<(Analysis, InMemory)> {
        if !(is_time(&self.horizon) && self.times.iter().all(is_time)) {
            return Err(bad_option(
                "horizon",
                "the horizon and any landmarks must be times after 0",
                "give them in the model's unit",
            ));
        }
        if !(0.0..1.0).contains(&self.discount) {
            return Err(bad_option(
                "discount",
                format!("{} is not a yearly rate", self.discount),
                "write 0.035 for 3.5%",
            ));
        }
        options::level(self.level)?;
        if self.waning.is_some_and(|[start, end]| {
            self.arm.is_none() || !(is_time(&start) && is_time(&end) && start <= end)
        }) {
            return Err(bad_option(
                "waning",
                "it needs arms, a start after 0 and then an end",
                text!["give both times, and ", option("arm")],
            ));
        }
        work.analysis(&self.model)
    }
}

impl<'a> Setup<'a> {
    /// `analysis` is that of any candidate.
    pub fn new(
        questions: &'a Questions,
        analysis: &'a Analysis,
        memory: &'a InMemory,
        cycles: Vec<f64>,
        work: &Work,
    ) -> Result<Self> {
        let prepared = Prepared::new(analysis, memory)?;
        let cohort = prepared.cohort();
        work.say_all(&cohort.diagnostics);
        if let Some(arm) = &questions.arm {
            let count = cohort.frame.groups(std::slice::from_ref(arm))?.labels.len();
            if !(2..=MOST_ARMS).contains(&count) {
                return Err(bad_option(
                    "arm",
                    format!("`{arm}` has {count} values"),
                    format!("name a column with 2 to {MOST_ARMS}, or none for a single arm"),
                ));
            }
        }
        let mut landmarks = questions.times.clone();
        if landmarks.is_empty() {
            let defaults = LANDMARK_YEARS.map(|years| TimeUnit::Years.convert(years, cohort.unit));
            landmarks.extend(
                defaults
                    .into_iter()
                    .filter(|time| *time <= questions.horizon),
            );
        }
        let drawn = figure_times(cohort, questions.horizon);
        Ok(Self {
            questions,
            prepared,
            times: [landmarks, cycles, drawn],
        })
    }

    fn cohort(&self) -> &Cohort {
        self.prepared.cohort()
    }

    pub fn trial(&self) -> Trial<'_> {
        let Questions {
            horizon,
            discount,
            waning,
            ..
        } = *self.questions;
        Trial {
            arm: self.questions.arm.as_deref(),
            horizon,
            discount,
            waning,
            level: self.questions.level.unwrap_or(survival::LEVEL),
            times: self.times.each_ref().map(Vec::as_slice),
        }
    }

    pub fn comparison<'b>(
        &'b self,
        title: &'b str,
        analysis: &'b Analysis,
        entries: &'b [Entry],
        work: &Work,
    ) -> Result<Comparison<'b>> {
        let (method, spelling) = (self.questions.options.method, work.context.spelling);
        Comparison::new(
            title,
            analysis,
            self.cohort(),
            self.trial(),
            method,
            entries,
            spelling,
        )
    }

    /// Every candidate's entry, with its fit unless that failed. It is an error if all do.
    pub fn run(
        &self,
        candidates: &[Candidate],
        work: &Work,
    ) -> Result<Vec<(Entry, Option<Fitted>)>> {
        let counter = Counter::begin(work, "Models", candidates.len());
        let results = candidates.par_iter().with_max_len(1).map(|candidate| {
            let mut entry = Entry {
                name: candidate.name.clone(),
                group: candidate.group.clone(),
                ..Entry::default()
            };
            let fitted = self
                .fill(&mut entry, candidate, &Silent(work))
                .map_err(|error| entry.diagnostics.push(error));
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
        let (prepared, options) = (
            self.prepared.clone().for_model(&candidate.analysis),
            &self.questions.options,
        );
        let job = prepared.job(options, progress)?;
        let safe_name = candidate.name.replace(
            |letter: char| !(letter.is_ascii_alphanumeric() || letter == '.'),
            "-",
        );
        let fit = match &self.questions.out {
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
        entry.criteria = maximum.map_or([None; 3], |record| {
            [record.log_likelihood, record.aic, record.bic]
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
                first_few(&names)
            );
            work.diagnostic(
                &Diagnostic::warning(code, problem).with_remedy("see the column `cautions`"),
            );
        }
    }
}

fn first_few(names: &[&str]) -> String {
    const SHOWN: usize = 8;
    let rest = if names.len() > SHOWN {
        " and others"
    } else {
        ""
    };
    names[..names.len().min(SHOWN)].join(", ") + rest
}
