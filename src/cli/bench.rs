//! `graunt bench`

use std::path::PathBuf;

use super::terminal::{Result, Terminal};
use crate::Backend;
use crate::api::{ModelInput, bench};

const COLUMNS: &str = "\
Columns:
  ns_per_row       The median time of one gradient, over the rows
  value_error      The error in differences of the log-density, against fused in f64
  gradient_error   The largest error in the gradient, over its largest entry
  peak_mb          The process's peak memory during the gradients, on Linux
  dispatches       The kernels sent to a device for one gradient of all chains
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
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = seconds)]
    seconds: f64,
    /// Also fit the model on each backend, stopping after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    ess: Option<f64>,
    /// Draw the times to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

fn seconds(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().or(Err("give a number of seconds, 0 or more"))
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let mut request = bench::Request {
            model: self.model.map(ModelInput::from),
            overrides: Vec::new(),
            rows: self.rows,
            backend: self.backend,
            device: self.device,
            seconds: self.seconds,
            ess: self.ess,
            plot: self.plot,
        };
        *request
            .model
            .as_mut()
            .map_or(&mut request.overrides, |model| &mut model.overrides) = self.overrides;
        terminal.table(&terminal.run(&request)?.output, self.csv)
    }
}
