//! Fits a model, and stores the fit in a folder.

use std::path::{Path, PathBuf};

use feedback::{Code, Diagnostic, text};
use models::fit::{FitOptions, Job};
use models::predict::{Quantity, Query};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::input::ModelInput;
use super::predict;
use super::work::{Work, task};
use crate::error::{Result, bad_option, failed};
use crate::fit::{Fit, Prepared};
use crate::render::overview;
use crate::render::report::Typical;
use crate::render::table::ResultTable;
use crate::store::{self, Lock, Stored, journal};

/// What to fit, and how.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The model.
    pub model: ModelInput,
    /// The way of fitting. Under `resume`, an option that is at its default follows the unfinished run.
    pub options: FitOptions,
    /// The names of options that are meant under `resume`, although they are at their default.
    pub stated: Vec<String>,
    /// The wgpu adapter, by its number in the [`devices`](super::devices) task.
    pub device: Option<usize>,
    /// Leave out patients with a missing value, even where the model has a regression for it.
    pub complete_cases: bool,
    /// The folder for the fit, and for its draws as they come.
    pub out: Option<PathBuf>,
    /// Also predict the cohort's net survival at these times.
    pub times: Vec<f64>,
    /// Also give the main effects as ratios.
    pub effects: bool,
}

/// A fit. If it was stopped, its record says that it is partial.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The fit.
    pub fit: Fit,
    /// Where it is stored.
    pub folder: Option<PathBuf>,
    /// Net survival at the request's times, or survival from all causes without a background.
    pub survival: Option<predict::Output>,
    /// Hazard ratios for a typical patient, with 95% intervals, if they were asked for and exist.
    #[serde(default)]
    pub effects: Option<ResultTable>,
}

impl Output {
    /// The rows of `summary.csv`.
    pub fn summary(&self) -> ResultTable {
        overview::summary(&self.fit)
    }

    /// The same for reading: rounded, and without long lists of clusters.
    pub fn brief_summary(&self) -> ResultTable {
        overview::brief_summary(&self.fit)
    }

    /// The knots and the priors, as lines of text.
    pub fn setup(&self) -> Vec<String> {
        overview::setup(&self.fit)
    }

    /// The verdict, as a sentence.
    pub fn verdict(&self) -> &'static str {
        overview::verdict(&self.fit)
    }

    /// The fit's size, criteria and time, as text.
    pub fn facts(&self) -> String {
        overview::facts(&self.fit)
    }
}

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        let (mut analysis, memory) = work.analysis(&self.model)?;
        if self.complete_cases {
            analysis.data.complete_cases = true;
            analysis.model = analysis.model.without_missing()?;
        }
        let out = self.out.as_deref().or(self.options.journal.as_deref());
        if let Some(folder) = out {
            store::check_destination(folder)?;
            // Fitting a stored analysis again as it stands writes the same analysis back.
            let is_unchanged = self.model.overrides.is_empty() && !self.complete_cases;
            let names = store::FILES
                .iter()
                .filter(|name| **name != store::ANALYSIS || !is_unchanged);
            work.may_write(names.map(|name| folder.join(name)))?;
        }
        let options = self.options(out, work)?;
        let prepared = Prepared::new(&analysis, &memory)?;
        let job = prepared.job(&options, work)?;
        let lock = out.map(Lock::take).transpose()?;
        let (fit, folder) = match (&lock, finished_fit(&prepared, &job, lock.as_ref())?) {
            (_, Some(fit)) => {
                work.say(
                    Code::Resuming,
                    "The fit in this folder is finished already, and is left as it is",
                );
                (fit, out.map(Path::to_owned))
            }
            (Some(lock), None) if self.out.is_some() => {
                let fit = prepared.run(&job, Some(lock))?;
                let folder = save(&fit, lock, work)?;
                (fit, Some(folder))
            }
            _ => (prepared.run(&job, lock.as_ref())?, None),
        };
        drop(job);
        work.say_all(&fit.headline());
        if folder.is_some() && options.resume {
            work.say_all(&Vec::from_iter(fit.warnings()));
        }
        let quantity = if fit.design().excess {
            Quantity::NetSurvival
        } else {
            Quantity::Survival
        };
        let query = Query::new(quantity, self.times.clone());
        let survival = (!self.times.is_empty() && !fit.record().interrupted)
            .then(|| fit.watched(work).predict(&query))
            .transpose()?
            .map(|prediction| predict::Output::new(quantity, prediction, work));
        let effects = (self.effects && !fit.record().interrupted)
            .then(|| main_effects(&fit, &prepared, work))
            .flatten();
        Ok(Output {
            fit,
            folder,
            survival,
            effects,
        })
    }

    fn options(&self, out: Option<&Path>, work: &Work) -> Result<FitOptions> {
        let mut options = match out
            .filter(|_| self.options.resume)
            .and_then(journal::settings)
        {
            Some(earlier) => self.following(&earlier, work)?,
            None => self.options.clone(),
        };
        options.device.clone_from(&self.options.device);
        if let Some(number) = self.device {
            options.device = Some(super::devices::adapter(number, &[options.backend])?);
        }
        Ok(options)
    }

    /// The options, with those of an unfinished run wherever the request leaves one open.
    fn following(&self, earlier: &FitOptions, work: &Work) -> Result<FitOptions> {
        let [given, default, earlier] = [&self.options, &FitOptions::default(), earlier]
            .map(|options| serde_json::to_value(options).unwrap_or_default());
        let mut merged = given.clone();
        for (name, value) in earlier.as_object().into_iter().flatten() {
            if given[name] == default[name] && given[name] != *value && !self.stated.contains(name)
            {
                merged[name] = value.clone();
                let shown = value
                    .as_str()
                    .map_or_else(|| Value::to_string(value), str::to_owned);
                work.say(
                    Code::Resuming,
                    text![
                        "The unfinished run's ",
                        feedback::option_set(name, shown),
                        " is kept"
                    ],
                );
            }
        }
        serde_json::from_value(merged).map_err(failed)
    }
}

/// A fit stands without its ratios.
fn main_effects(fit: &Fit, prepared: &Prepared, work: &Work) -> Option<ResultTable> {
    let watched = fit.watched(&());
    let table = Typical::new(&watched, &prepared.cohort().case_mix()).and_then(|typical| {
        typical
            .has_contrasts()
            .then(|| typical.main_effects())
            .transpose()
    });
    table.unwrap_or_else(|error| {
        let notice = Diagnostic::notice(
            Code::Omitted,
            text!["There are no hazard ratios: ", error.account()],
        );
        work.say_all([&notice.with_remedy(error.remedy)]);
        None
    })
}

/// The whole fit that a request to resume finds, with nothing left to do.
fn finished_fit(prepared: &Prepared, job: &Job, lock: Option<&Lock>) -> Result<Option<Fit>> {
    let folder = lock.map(Lock::folder).filter(|folder| {
        job.options.resume && store::holds_fit(folder) && !journal::exists(folder)
    });
    let Some(stored) = folder
        .map(Stored::open)
        .transpose()?
        .filter(|stored| !stored.estimation.record.interrupted)
    else {
        return Ok(None);
    };
    if !prepared.is_source_of(&stored, job) {
        let problem =
            "the folder holds a finished fit of other data or another model, and no unfinished run";
        return Err(bad_option(
            "resume",
            problem,
            "leave it out to replace that fit",
        ));
    }
    Ok(Some(prepared.adopt(stored)))
}

/// Stores the fit, and says where. A partial one never replaces a whole one.
fn save(fit: &Fit, lock: &Lock, work: &Work) -> Result<PathBuf> {
    let spares_whole_fit = fit.record().interrupted
        && store::read_record(lock.folder()).is_ok_and(|old| !old.interrupted);
    let partial = spares_whole_fit
        .then(|| Lock::take(&lock.folder().join(store::output::PARTIAL)))
        .transpose()?;
    let lock = partial.as_ref().unwrap_or(lock);
    fit.save_locked(lock, work)?;
    work.wrote(lock.folder());
    Ok(lock.folder().to_owned())
}
