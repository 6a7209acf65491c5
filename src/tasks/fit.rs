//! The `fit` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use feedback::{Code, Diagnostic, option_set, text};
use models::fit::{FitOptions, Job};
use models::predict::{Prediction, Question};
use models::spec::InMemory;
use serde_json::{Value, json};

use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, require};
use crate::findings::effects::Typical;
use crate::fit::{Fit, Prepared};
use crate::options::{ModelInput, Sampling, from_zero};
use crate::store::{self, Lock, Stored, journal};
use crate::table::ResultTable;
use crate::views::{View, effects, overview};

/// Fits a model of the hazard or, with a life table, of the excess hazard.
///
/// Read the fit's verdict first: unless it is sound, the warnings say what to change.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The model.
    #[serde(flatten)]
    pub model: ModelInput,
    /// The folder for the fit, and for its draws as they come.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
    /// The way of fitting.
    #[serde(flatten)]
    pub options: Sampling,
    /// Go on with the unfinished run in `out`, which settles any option that is not given.
    pub resume: bool,
    /// Leave out patients with a missing value, even where the model has a regression for it.
    pub complete_cases: bool,
    /// Also give the cohort's net survival at these times.
    pub times: Vec<f64>,
    /// Whether to give the main effects as ratios, as by default.
    pub effects: Option<bool>,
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
    pub survival: Option<Prediction>,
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

impl From<Output> for View {
    fn from(output: Output) -> Self {
        let survival = output.survival.as_ref().map(ResultTable::of_prediction);
        let view = Self {
            fit: Some(output.fit),
            ..Self::default()
        };
        view.with("effects", output.effects)
            .with("survival", survival)
    }
}

task!(Output);

struct Checked<'a> {
    analysis: Analysis,
    memory: InMemory,
    options: FitOptions,
    out: Option<&'a Path>,
    times: &'a [f64],
    has_effects: bool,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        from_zero(&self.times)?;
        let (options, out) = (self.options(work)?, self.out.as_deref());
        let (mut analysis, memory) = work.analysis(&self.model)?;
        if self.complete_cases {
            analysis.data.complete_cases = true;
            analysis.model = analysis.model.without_missing()?;
        }
        if let Some(folder) = out {
            store::check_destination(folder)?;
            // Fitting a stored analysis again as it stands writes the same analysis back.
            let is_unchanged = self.model.overrides.is_empty() && !self.complete_cases;
            let names = store::FILES
                .iter()
                .filter(|name| **name != store::ANALYSIS || !is_unchanged);
            work.spares_inputs(names.map(|name| folder.join(name)))?;
        }
        let (times, has_effects) = (&self.times, self.effects.unwrap_or(true));
        Ok(Checked {
            analysis,
            memory,
            options,
            out,
            times,
            has_effects,
        })
    }

    fn options(&self, work: &Work) -> Result<FitOptions> {
        let folder = self.out.as_deref().filter(|_| self.resume);
        let remedy = text!["name its folder with ", feedback::option("out")];
        require(
            folder.is_some() == self.resume,
            "resume",
            "it needs the unfinished run",
            remedy,
        )?;
        let earlier = folder
            .and_then(|folder| journal::unfinished(folder).or_else(|| store::read_run(folder)));
        let mut options = self
            .options
            .resolve(earlier.and_then(|run| run.options()).unwrap_or_default())?;
        options.resume = self.resume;
        let [stated, default] = [json!(self.options), json!(FitOptions::default())];
        for (name, value) in json!(options).as_object().into_iter().flatten() {
            if stated[name].is_null() && default[name] != *value && name != "extend" {
                let shown = value
                    .as_str()
                    .map_or_else(|| Value::to_string(value), str::to_owned);
                work.say(
                    Code::Resuming,
                    text!["The earlier run's ", option_set(name, shown), " is kept"],
                );
            }
        }
        Ok(options)
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let prepared = Prepared::new(&self.analysis, &self.memory)?;
        let job = prepared.job(&self.options, work)?;
        let (fit, folder) = match self.out.map(Lock::take).transpose()? {
            Some(lock) if let Some(fit) = finished_fit(&prepared, &job, lock.folder())? => {
                work.say(
                    Code::Resuming,
                    "The fit in this folder is finished already, and is left as it is",
                );
                (fit, Some(lock.folder().to_owned()))
            }
            lock => {
                let fit = prepared.run(&job, lock.as_ref())?;
                let folder = lock.map(|lock| save(&fit, &lock, work)).transpose()?;
                (fit, folder)
            }
        };
        drop(job);
        work.say_all(&fit.headline());
        if self.options.resume {
            work.say_all(&Vec::from_iter(fit.warnings()));
        }
        let is_whole = !fit.record().interrupted;
        let question = Question::new(fit.survival_quantity(), self.times);
        let survival = (is_whole && !self.times.is_empty())
            .then(|| fit.watched(work).predict(&question))
            .transpose()?;
        work.say_all(
            survival
                .iter()
                .flat_map(|prediction| &prediction.diagnostics),
        );
        let effects = (is_whole && self.has_effects)
            .then(|| main_effects(&fit, &prepared, work))
            .flatten();
        Ok(Output {
            fit,
            folder,
            survival,
            effects,
        })
    }
}

/// A fit stands without its ratios.
fn main_effects(fit: &Fit, prepared: &Prepared, work: &Work) -> Option<ResultTable> {
    match Typical::new(fit.watched(&()), prepared.cohort())
        .and_then(|typical| typical.main_ratios())
    {
        Ok(ratios) => (ratios.count > 0).then(|| effects::table(fit, &ratios)),
        Err(error) => {
            let words = text!["There are no hazard ratios: ", error.account()];
            work.say_all([&Diagnostic::notice(Code::Omitted, words).with_remedy(error.remedy)]);
            None
        }
    }
}

/// The whole fit that a request to resume finds, with nothing left to do.
fn finished_fit(prepared: &Prepared, job: &Job, folder: &Path) -> Result<Option<Fit>> {
    if !(job.options.resume && store::holds_fit(folder)) || journal::exists(folder) {
        return Ok(None);
    }
    let stored = Stored::open(folder)?;
    if stored.estimation.record.interrupted {
        return Ok(None);
    }
    let problem = "the folder holds a finished fit of other data, another model or other settings, and no unfinished run";
    require(
        stored.run == Some(prepared.run_of(job)?),
        "resume",
        problem,
        "leave it out to replace that fit",
    )?;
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
