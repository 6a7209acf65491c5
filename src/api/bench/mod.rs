//! Compares the backends' speed, accuracy and memory, on a model or on simulated patients.

mod measure;

use std::path::PathBuf;
use std::time::Duration;

use engine::{Backend, Device, Posterior};
use feedback::{Code, Progress};
use models::cohort::Cohort;
use models::fit::FitOptions;
use models::likelihood::{Inference, SurvivalModel};
use models::spec::InMemory;
use serde::{Deserialize, Serialize};

use super::input::ModelInput;
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option, writing};
use crate::render::plot::{Axis, Bars, Curves, Interval, Mark, Series};
use crate::render::table::{Cell, ResultTable};
use crate::simulate::{self, Settings};
use measure::{PeakMemory, Reference};

/// What to time.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The model; by default the hospital model, on simulated patients.
    pub model: Option<ModelInput>,
    /// Changes to the keys of the simulated model's file, each as `KEY=VALUE`.
    pub overrides: Vec<String>,
    /// The numbers of patients to simulate.
    pub rows: Vec<usize>,
    /// The backends; by default, all in this build.
    pub backend: Vec<Backend>,
    /// The wgpu adapter, by its number in the [`devices`](super::devices) task.
    pub device: Option<usize>,
    /// How long to time each backend's gradient.
    pub seconds: f64,
    /// Also fit the model on each backend, stopping after this many seconds.
    pub ess: Option<f64>,
    /// Draw the times to this SVG file.
    pub plot: Option<PathBuf>,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            model: None,
            overrides: Vec::new(),
            rows: vec![1000, 16_000],
            backend: Vec::new(),
            device: None,
            seconds: 0.5,
            ess: None,
            plot: None,
        }
    }
}

task!(Request => ResultTable);

fn duration(name: &str, seconds: f64) -> Result<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        bad_option(
            name,
            format!("{seconds} is no length of time"),
            "give a number of seconds, 0 or more",
        )
    })
}

/// A model with its data, to run on each backend.
struct Case {
    analysis: Analysis,
    memory: InMemory,
    model: SurvivalModel,
    rows: usize,
    reference: Reference,
}

struct Measurement {
    backend: Backend,
    rows: usize,
    seconds: f64,
    errors: [f64; 2],
    megabytes: Option<f64>,
    dispatches: Option<usize>,
    ess_per_second: Option<f64>,
}

impl Measurement {
    fn nanoseconds_per_row(&self) -> f64 {
        1e9 * self.seconds / self.rows as f64
    }
}

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        self.backend
            .iter()
            .try_for_each(|backend| backend.check())?;
        let device = self
            .device
            .map(|number| super::devices::adapter(number, &self.backends()))
            .transpose()?;
        let mut results = Vec::new();
        if let Some(model) = &self.model {
            results = self.measure_all(model, device.as_ref(), work)?;
        } else {
            for &rows in &self.rows {
                let folder =
                    tempfile::tempdir().map_err(|cause| writing(&std::env::temp_dir(), cause))?;
                let settings = Settings::hospital_model(rows);
                simulate::write_with(
                    &settings,
                    folder.path(),
                    &[("model.toml", &settings.model_file())],
                    work,
                )?;
                let mut model = ModelInput::from(folder.path().join("model.toml"));
                model.overrides.clone_from(&self.overrides);
                results.extend(self.measure_all(&model, device.as_ref(), work)?);
            }
        }
        self.plot
            .iter()
            .try_for_each(|path| work.write(Some(path), &plot(&results)))?;
        Ok(table(&results))
    }

    fn backends(&self) -> Vec<Backend> {
        if self.backend.is_empty() {
            Backend::available()
        } else {
            self.backend.clone()
        }
    }

    fn measure_all(
        &self,
        model: &ModelInput,
        device: Option<&Device>,
        work: &Work,
    ) -> Result<Vec<Measurement>> {
        let case = Case::new(model, work)?;
        work.may_write(&self.plot)?;
        let mut results = Vec::new();
        for backend in self.backends() {
            work.check_stop()?;
            work.stage(&format!("Timing {backend} on {} rows", case.rows), 0, 0);
            // A build with GPU support must still be useful on a machine without one.
            let is_optional =
                backend == Backend::Wgpu && self.backend.is_empty() && device.is_none();
            match self.measure(
                &case,
                backend,
                device.filter(|_| backend == Backend::Wgpu),
                work,
            ) {
                Err(error) if is_optional && error.code != Code::Cancelled => {
                    work.say(Code::Omitted, format!("{backend} is left out: {error}"))
                }
                result => results.push(result?),
            }
        }
        Ok(results)
    }

    fn measure(
        &self,
        case: &Case,
        backend: Backend,
        device: Option<&Device>,
        work: &Work,
    ) -> Result<Measurement> {
        let memory = PeakMemory::start();
        let posterior = match device {
            Some(device) => Posterior::on_device(case.model.clone(), device)?,
            None => case.model.posterior(backend)?,
        };
        posterior
            .notices()
            .iter()
            .for_each(|words| work.say(Code::SlowBackend, words));
        let mut result = Measurement {
            backend: posterior.backend(),
            rows: case.rows,
            errors: case.reference.errors(&posterior)?,
            seconds: case
                .reference
                .seconds_per_gradient(&posterior, duration("seconds", self.seconds)?)?,
            megabytes: memory.megabytes(),
            dispatches: posterior.dispatches(),
            ess_per_second: None,
        };
        drop(posterior);
        if let Some(limit) = self.ess {
            let mut options = FitOptions::default();
            (options.backend, options.device) = (backend, device.cloned());
            result.ess_per_second = measure::ess_per_second(
                (&case.analysis, &case.memory),
                &options,
                duration("ess", limit)?,
                work,
            )?;
            work.check_stop()?;
            if result.ess_per_second.is_none() {
                work.say(
                    Code::Omitted,
                    feedback::text![
                        backend,
                        " was still warming up: give ",
                        feedback::option("ess"),
                        " more seconds"
                    ],
                );
            }
        }
        Ok(result)
    }
}

impl Case {
    fn new(model: &ModelInput, work: &Work) -> Result<Self> {
        let (analysis, memory) = work.analysis(model)?;
        let cohort = Cohort::of(analysis.study(&memory), &[])?;
        let (model, rows) = (
            SurvivalModel::new(analysis.study(&memory), &cohort, Inference::Bayesian)?,
            cohort.exit.len(),
        );
        drop(cohort);
        let reference = Reference::new(&model.posterior(Backend::Fused)?)?;
        Ok(Self {
            analysis,
            memory,
            model,
            rows,
            reference,
        })
    }
}

fn table(results: &[Measurement]) -> ResultTable {
    let header = "backend,rows,threads,ns_per_row,ms_per_gradient,value_error,gradient_error,peak_mb,dispatches,ess_per_second";
    let mut table = ResultTable::new(header.split(','));
    for result in results {
        table.push([
            result.backend.to_string().into(),
            Cell::Exact(result.rows as f64),
            Cell::Exact(rayon::current_num_threads() as f64),
            result.nanoseconds_per_row().into(),
            (1e3 * result.seconds).into(),
            result.errors[0].into(),
            result.errors[1].into(),
            result.megabytes.into(),
            Cell::exact(result.dispatches.map(|count| count as f64)),
            result.ess_per_second.into(),
        ]);
    }
    table
}

/// Bars for one size, and a curve for each backend over several.
fn plot(results: &[Measurement]) -> String {
    let (title, y) = (
        "Time of one gradient".to_owned(),
        Axis::new("Nanoseconds per row"),
    );
    let time = |result: &Measurement| Interval::exact(result.nanoseconds_per_row());
    if results.iter().all(|result| result.rows == results[0].rows) {
        let groups = results
            .iter()
            .map(|result| result.backend.to_string())
            .collect();
        let series = vec![(String::new(), results.iter().map(time).collect())];
        return Bars {
            title,
            x: Axis::new("Backend"),
            y,
            groups,
            series,
        }
        .svg();
    }
    let mut series = Vec::new();
    for (colour, backend) in Backend::available().into_iter().enumerate() {
        let own = results.iter().filter(|result| result.backend == backend);
        let mut points: Vec<_> = own
            .map(|result| (result.rows as f64, time(result)))
            .collect();
        points.sort_by(|left, right| left.0.total_cmp(&right.0));
        if !points.is_empty() {
            series.push(Series {
                label: String::new(),
                colour,
                mark: Mark::Points,
                points: points.clone(),
            });
            series.push(Series {
                label: backend.to_string(),
                colour,
                mark: Mark::Line,
                points,
            });
        }
    }
    Curves {
        title,
        x: Axis::new("Rows").log(),
        y: y.log(),
        series,
        reference: None,
    }
    .svg()
}
