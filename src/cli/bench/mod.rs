//! `graunt bench`

mod measure;

use std::path::{Path, PathBuf};
use std::time::Duration;

use engine::Posterior;
use models::{Inference, SurvivalModel};

use super::output::{self, Cell, Table};
use crate::error::{Error, Result};
use crate::plot::{Axis, Bars, Curves, Interval, Mark, Series};
use crate::simulate::{self, Settings};
use crate::{Analysis, Backend, FitOptions};
use measure::{PeakMemory, Reference};

const COLUMNS: &str = "\
Columns:
  ns_per_row       The median time of one gradient, over the rows
  value_error      The error in differences of the log-density, against fused in f64
  gradient_error   The largest error in the gradient, over its largest entry
  peak_mb          The process's peak memory during the gradients, on Linux
  dispatches       The operations sent to a device for one pass, before burn fuses them
  ess_per_second   With --ess: the smallest bulk ESS of a default fit, over its time

An ordinary build leaves burn unoptimised, which slows flex and ndarray several times over:
build with `--profile optimised` to compare them.";

/// Compare the backends' speed, accuracy and memory, on your model or a simulated one
#[derive(clap::Args)]
#[command(after_help = COLUMNS)]
pub(super) struct Args {
    /// The model file [default: the hospital model, on simulated patients]
    #[arg(value_name = "MODEL.toml")]
    model: Option<PathBuf>,
    /// Override one key of the model file, such as model.baseline=weibull
    #[arg(long = "with", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// The numbers of patients to simulate
    #[arg(
        long,
        value_name = "N,...",
        value_delimiter = ',',
        default_value = "1000,16000",
        conflicts_with = "model"
    )]
    rows: Vec<usize>,
    /// The backends: fused, flex, ndarray or wgpu [default: all in this build]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    backend: Vec<Backend>,
    /// The wgpu adapter, by its number in `graunt devices`
    #[arg(long, value_name = "N")]
    device: Option<usize>,
    /// How long to time each backend's gradient
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = duration)]
    seconds: Duration,
    /// Also fit the model on each backend, stopping after this long
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    ess: Option<Duration>,
    /// Draw the times to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

fn duration(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("give a number of seconds, 0 or more")
}

/// A model with its data, to run on each backend.
struct Case {
    analysis: Analysis,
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

impl Args {
    pub fn run(self) -> Result<()> {
        self.backend
            .iter()
            .try_for_each(|backend| backend.check())?;
        if self.device.is_some() && !self.backends().contains(&Backend::Wgpu) {
            return Err(Error::input(
                "--device",
                "it picks a GPU adapter",
                "add --backend wgpu",
            ));
        }
        let mut results = Vec::new();
        if let Some(path) = &self.model {
            results = self.measure_all(path)?;
        } else {
            for &rows in &self.rows {
                let folder = tempfile::tempdir()
                    .map_err(|cause| Error::writing(&std::env::temp_dir(), cause))?;
                simulate::write(&Settings::hospital_model(rows), folder.path())?;
                results.extend(self.measure_all(&folder.path().join("model.toml"))?);
            }
        }
        table(&results).print(self.csv)?;
        self.plot
            .as_ref()
            .map_or(Ok(()), |path| output::save(path, plot(&results).as_bytes()))
    }

    fn backends(&self) -> Vec<Backend> {
        if self.backend.is_empty() {
            Backend::available()
        } else {
            self.backend.clone()
        }
    }

    fn prepare(&self, path: &Path) -> Result<Case> {
        let analysis = Analysis::read_with(path, &self.overrides)?;
        let cohort = analysis.cohort(&[])?;
        let (model, rows) = (
            analysis.resolve(&cohort, Inference::Bayesian)?,
            cohort.exit.len(),
        );
        drop(cohort);
        let reference = Reference::new(&model.posterior(Backend::Fused)?)?;
        Ok(Case {
            analysis,
            model,
            rows,
            reference,
        })
    }

    fn measure_all(&self, path: &Path) -> Result<Vec<Measurement>> {
        let case = self.prepare(path)?;
        let mut results = Vec::new();
        for backend in self.backends() {
            output::notice(&format!("Timing {backend} on {} rows", case.rows));
            // A build with GPU support must still be useful on a machine without one.
            let is_optional =
                backend == Backend::Wgpu && self.backend.is_empty() && self.device.is_none();
            match self.measure(&case, backend) {
                Err(error) if is_optional => {
                    output::notice(&format!("{backend} is left out: {error}"))
                }
                result => results.push(result?),
            }
        }
        Ok(results)
    }

    fn measure(&self, case: &Case, backend: Backend) -> Result<Measurement> {
        let memory = PeakMemory::start();
        let device = self
            .device
            .filter(|_| backend == Backend::Wgpu)
            .map(engine::gpu)
            .transpose()?;
        let posterior = match &device {
            Some(device) => Posterior::on_device(case.model.clone(), device)?,
            None => case.model.posterior(backend)?,
        };
        output::notices(posterior.notices());
        let mut result = Measurement {
            backend: posterior.backend(),
            rows: case.rows,
            errors: case.reference.errors(&posterior)?,
            seconds: case
                .reference
                .seconds_per_gradient(&posterior, self.seconds)?,
            megabytes: memory.megabytes(),
            dispatches: posterior.dispatches(),
            ess_per_second: None,
        };
        drop(posterior);
        if let Some(limit) = self.ess {
            let options = FitOptions {
                backend,
                device,
                ..FitOptions::default()
            };
            result.ess_per_second = measure::ess_per_second(&case.analysis, &options, limit)?;
            if result.ess_per_second.is_none() {
                output::notice(&format!(
                    "{backend} was still warming up: give --ess more seconds."
                ));
            }
        }
        Ok(result)
    }
}

fn table(results: &[Measurement]) -> Table {
    let header = "backend,rows,threads,ns_per_row,ms_per_gradient,value_error,gradient_error,peak_mb,dispatches,ess_per_second";
    let mut table = Table::new(header.split(','));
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
            Cell::Exact(result.dispatches.map_or(f64::NAN, |count| count as f64)),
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
