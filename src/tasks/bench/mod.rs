//! The `bench` task.

mod measure;
mod whole_fit;

use std::path::{Path, PathBuf};
use std::time::Duration;

use engine::{Backend, Gpu, Posterior, Precision, Traffic};
use feedback::{Code, Progress};
use models::cohort::Cohort;
use models::fit::{FitOptions, GpuUsed};
use models::likelihood::{Inference, SurvivalModel};
use models::spec::InMemory;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::{Result, bad_option, require, writing};
use crate::options::{Adapter, Input, ModelInput, unused};
use crate::simulate::{self, Settings};
use crate::table::{Cell, ResultTable};
use crate::views::plot::{Axis, Bars, Canvas, Curves, Interval, Mark, Series};
use measure::{Evaluation, PeakMemory, Reference};
use sampler::Target;
use whole_fit::{PHASES, WholeFit};

/// Compares the backends' speed, accuracy and memory, on a model or on simulated patients.
///
/// ns_per_row is the median time of one gradient, over the rows. value_error is the error in differences
/// of the log-density, against fused in f64, and gradient_error is the largest error in the gradient,
/// over its largest entry. peak_mb is the process's peak memory during the gradients, on Linux.
/// ms_per_value is the time of the log-density alone. With `ess`, ess_per_second is the smallest bulk or
/// tail ESS of a default fit, over its time, and the columns that end in _s give the seconds of its phases.
///
/// On a GPU four chains share each launch, and its time. dispatches counts a launch's kernels, and
/// read_mb the data that they read. returned_bytes and host_rows are what each chain gets back and does
/// itself. f64_error is gradient_error for the work in double precision.
///
/// An ordinary build leaves burn unoptimised, which slows flex and ndarray several times over. To
/// compare them, build with the cargo profile named optimised.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The model file; by default the hospital model, on simulated patients.
    #[schemars(extend("usage" = "optional operand"))]
    pub model: Option<Input<Analysis>>,
    /// Changes to the model file's keys, such as `model.baseline=weibull`.
    #[schemars(extend("format" = "assignments"))]
    pub overrides: Vec<String>,
    /// The numbers of patients to simulate; 1,000 and 16,000 by default.
    pub rows: Vec<usize>,
    /// The backends; by default, all in this build.
    pub backend: Vec<Backend>,
    /// The graphics adapter for `wgpu`, by its number in the list of devices.
    pub device: Option<usize>,
    /// How long to time each backend's gradient; half a second by default.
    pub seconds: Option<f64>,
    /// Also fit the model on each backend, stopping after this many seconds.
    pub ess: Option<f64>,
    /// Draw the times to this SVG file.
    #[schemars(extend("format" = "file"))]
    pub plot: Option<PathBuf>,
}

task!(ResultTable);

struct Checked<'a> {
    model: ModelInput,
    /// The sizes to simulate, if no model is given.
    rows: Vec<usize>,
    backends: Vec<Backend>,
    /// A build with GPU support must still be useful on a machine without one.
    is_gpu_optional: bool,
    gpu: Option<Gpu>,
    budget: Duration,
    longest_fit: Option<Duration>,
    plot: Option<&'a Path>,
}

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
    seconds_per_value: f64,
    gpu: Option<GpuUsed>,
    traffic: Option<Traffic>,
    f64_error: Option<f64>,
    fit: WholeFit,
}

impl Measurement {
    fn nanoseconds_per_row(&self) -> f64 {
        1e9 * self.seconds / self.rows as f64
    }
}

impl Request {
    fn resolve(&self, _: &Work) -> Result<Checked<'_>> {
        unused(
            [("rows", self.model.is_some() && !self.rows.is_empty())],
            "the model has its own patients",
        )?;
        require(
            !self.rows.contains(&0),
            "rows",
            "there are no patients",
            "give at least 1",
        )?;
        self.backend
            .iter()
            .try_for_each(|backend| backend.check())?;
        let backends = if self.backend.is_empty() {
            Backend::available()
        } else {
            self.backend.clone()
        };
        let backend = backends
            .iter()
            .copied()
            .find(|backend| matches!(backend, Backend::Wgpu | Backend::Auto));
        let device = self.device;
        let is_gpu_optional = self.backend.is_empty() && device.is_none();
        let mut model = ModelInput::from(self.model.clone().unwrap_or_default());
        model.overrides.clone_from(&self.overrides);
        Ok(Checked {
            model,
            rows: if self.model.is_none() && self.rows.is_empty() {
                vec![1000, 16_000]
            } else {
                self.rows.clone()
            },
            backends,
            is_gpu_optional,
            gpu: Adapter {
                backend: backend.filter(|_| !is_gpu_optional),
                device,
            }
            .open()?,
            budget: duration("seconds", self.seconds.unwrap_or(0.5))?,
            longest_fit: self.ess.map(|limit| duration("ess", limit)).transpose()?,
            plot: self.plot.as_deref(),
        })
    }
}

impl Checked<'_> {
    fn run(mut self, work: &Work) -> Result<ResultTable> {
        let mut results = if self.rows.is_empty() {
            self.measure_all(work)?
        } else {
            Vec::new()
        };
        for &rows in &self.rows {
            let folder =
                tempfile::tempdir().map_err(|cause| writing(&std::env::temp_dir(), cause))?;
            let settings = Settings::hospital_model(rows);
            simulate::write(
                &settings,
                folder.path(),
                &[("model.toml", &settings.model_file())],
                work,
            )?;
            self.model.analysis = folder.path().join("model.toml").into();
            results.extend(self.measure_all(work)?);
        }
        self.plot
            .iter()
            .try_for_each(|path| work.write(Some(path), &plot(&results).to_string()))?;
        Ok(table(&results))
    }

    fn measure_all(&self, work: &Work) -> Result<Vec<Measurement>> {
        let case = Case::new(
            &self.model,
            !(self.budget.is_zero() && self.backends == [Backend::Fused]),
            work,
        )?;
        work.may_write(self.plot)?;
        let mut results = Vec::new();
        for &backend in &self.backends {
            work.check_stop()?;
            work.stage(&format!("Timing {backend} on {} rows", case.rows), 0, 0);
            let is_gpu = backend == Backend::Wgpu;
            match self.measure(&case, backend, work) {
                Err(error) if is_gpu && self.is_gpu_optional && error.code != Code::Cancelled => {
                    work.say(Code::Omitted, format!("{backend} is left out: {error}"))
                }
                result => results.push(result?),
            }
        }
        Ok(results)
    }

    fn measure(&self, case: &Case, backend: Backend, work: &Work) -> Result<Measurement> {
        let memory = PeakMemory::start();
        let mut options = FitOptions::default();
        options.backend = backend;
        options.gpu =
            (self.gpu.clone()).filter(|_| matches!(backend, Backend::Wgpu | Backend::Auto));
        let posterior = Posterior::on(case.model.clone(), &options.processor())?;
        posterior
            .notices()
            .iter()
            .for_each(|words| work.say(Code::SlowBackend, words));
        let (reference, budget) = (&case.reference, self.budget);
        let has_f64 = posterior.precisions_on_gpu().contains(&Precision::Double);
        let f64_errors = has_f64.then(|| reference.errors(posterior.exact_density()));
        let mut result = Measurement {
            backend: posterior.backend(),
            rows: case.rows,
            errors: reference.errors(posterior.density())?,
            f64_error: f64_errors.transpose()?.map(|errors| errors[1]),
            seconds: reference.seconds(&posterior, Evaluation::Gradient, budget)?,
            seconds_per_value: reference.seconds(&posterior, Evaluation::Value, budget / 2)?,
            megabytes: memory.megabytes(),
            gpu: GpuUsed::of(&posterior, options.method),
            traffic: posterior.traffic(),
            fit: WholeFit::default(),
        };
        drop(posterior);
        if let Some(limit) = self.longest_fit {
            result.fit = WholeFit::run((&case.analysis, &case.memory), &options, limit, work)?;
            work.check_stop()?;
            if result.fit.ess_per_second.is_none() {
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
    fn new(model: &ModelInput, needs_typical_points: bool, work: &Work) -> Result<Self> {
        let (analysis, memory) = work.analysis(model)?;
        let cohort = Cohort::of(analysis.study(&memory), &[])?;
        let model = SurvivalModel::new(analysis.study(&memory), &cohort, Inference::Bayesian)?;
        let rows = cohort.exit.len();
        drop(cohort);
        let reference = Reference::new(&model, needs_typical_points)?;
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
    let header = "backend,rows,threads,ns_per_row,ms_per_gradient,value_error,gradient_error,peak_mb,dispatches,\
        ess_per_second,ms_per_value,f64_error,read_mb,returned_bytes,host_rows,adapter,api,precision";
    let mut table = ResultTable::new(header.split(',').chain(PHASES));
    for result in results {
        let count =
            |of: fn(Traffic) -> usize| Cell::exact(result.traffic.map(|own| of(own) as f64));
        let word =
            |of: fn(&GpuUsed) -> &String| result.gpu.as_ref().map_or("", |gpu| of(gpu)).into();
        let cells = [
            result.backend.to_string().into(),
            Cell::Exact(result.rows as f64),
            Cell::Exact(rayon::current_num_threads() as f64),
            result.nanoseconds_per_row().into(),
            (1e3 * result.seconds).into(),
            result.errors[0].into(),
            result.errors[1].into(),
            result.megabytes.into(),
            count(|traffic| traffic.dispatches),
            result.fit.ess_per_second.into(),
            (1e3 * result.seconds_per_value).into(),
            result.f64_error.into(),
            (result
                .traffic
                .map(|traffic| traffic.bytes_read as f64 / 1e6))
            .into(),
            count(|traffic| traffic.bytes_returned),
            count(|traffic| traffic.host_rows),
            word(|gpu| &gpu.adapter),
            word(|gpu| &gpu.api),
            word(|gpu| &gpu.precision),
        ];
        let phases = (0..PHASES.len()).map(|at| result.fit.phases.get(at).copied().into());
        table.push(cells.into_iter().chain(phases));
    }
    table
}

/// Bars for one size, and a curve for each backend over several.
fn plot(results: &[Measurement]) -> Canvas {
    let title = "Time of one gradient".to_owned();
    let y = Axis::new("Nanoseconds per row");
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
        let measured = results.iter().filter(|result| result.backend == backend);
        let mut points: Vec<_> = measured
            .map(|result| (result.rows as f64, time(result)))
            .collect();
        points.sort_by(|left, right| left.0.total_cmp(&right.0));
        if !points.is_empty() {
            series.push(Series::new("", colour, Mark::Points, points.clone()));
            series.push(Series::new(backend.to_string(), colour, Mark::Line, points));
        }
    }
    let curves = Curves::new(Axis::new("Rows").log(), y.log(), series);
    Curves { title, ..curves }.svg()
}
