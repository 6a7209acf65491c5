//! The command line. It is no part of the library's interface.

mod arguments;
mod bench;
mod check;
mod compare;
mod completions;
mod counts;
mod devices;
mod estimate;
mod example;
mod fit;
mod format;
mod funnel;
mod init;
mod merge;
mod output;
mod plot;
mod predict;
mod probabilities;
mod progress;
mod reconstruct;
mod report;
mod scenario;
mod select;
mod simulate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};

/// Bayesian cancer survival: excess hazards, net survival and trial extrapolation.
#[derive(Parser)]
#[command(
    name = "graunt",
    version,
    after_help = "To begin: graunt example registry"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Example(example::Args),
    Init(init::Args),
    Check(check::Args),
    Estimate(estimate::Args),
    Fit(fit::Args),
    Predict(predict::Args),
    Report(report::Args),
    Plot(plot::Args),
    Funnel(funnel::Args),
    Scenario(scenario::Args),
    Compare(compare::Args),
    Select(select::Args),
    Probabilities(probabilities::Args),
    Reconstruct(reconstruct::Args),
    Counts(counts::Args),
    Merge(merge::Args),
    Simulate(simulate::Args),
    Bench(bench::Args),
    Devices(devices::Args),
    Completions(completions::Args),
}

fn run(cli: Cli) -> Result<()> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .build_global();
        pool.map_err(|cause| Error::Failed(format!("cannot start {threads} threads: {cause}")))?;
    }
    match cli.command {
        Command::Example(args) => args.run(),
        Command::Init(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Estimate(args) => args.run(),
        Command::Fit(args) => args.run(),
        Command::Predict(args) => args.run(),
        Command::Report(args) => args.run(),
        Command::Plot(args) => args.run(),
        Command::Funnel(args) => args.run(),
        Command::Scenario(args) => args.run(),
        Command::Probabilities(args) => args.run(),
        Command::Reconstruct(args) => args.run(),
        Command::Counts(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Select(args) => args.run(),
        Command::Merge(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Bench(args) => args.run(),
        Command::Devices(args) => args.run(),
        Command::Completions(args) => args.run(),
    }
}

/// Runs the command: 0 if it is done, 1 if it failed, 2 for bad input or usage.
pub fn main() -> ExitCode {
    let Err(error) = run(Cli::parse()) else {
        return ExitCode::SUCCESS;
    };
    output::notice(&format!("Error: {error}"));
    ExitCode::from(if matches!(error, Error::Input(_)) {
        2
    } else {
        1
    })
}
