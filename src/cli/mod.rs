//! The command line: flags to a request of [`api`](crate::api), and its result to the terminal.
//! It is no part of the library's interface.

mod arguments;
mod assess;
mod bars;
mod bench;
mod bulletin;
mod check;
mod compare;
mod completions;
mod counts;
mod devices;
mod estimate;
mod example;
mod fit;
mod funnel;
mod init;
mod merge;
mod partition;
mod plot;
mod predict;
mod probabilities;
mod reconstruct;
mod report;
mod scenario;
mod select;
mod simulate;
mod spelling;
mod terminal;
mod trial;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use terminal::{Result, Terminal};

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
#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
enum Command {
    Example(example::Args),
    Init(init::Args),
    Check(check::Args),
    Estimate(estimate::Args),
    Fit(fit::Args),
    Predict(predict::Args),
    Assess(assess::Args),
    Bulletin(bulletin::Args),
    Families(trial::Families),
    Sweep(trial::Sweep),
    Partition(partition::Args),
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

fn run(command: Command, terminal: &Terminal) -> Result<()> {
    match command {
        Command::Example(args) => args.run(terminal),
        Command::Init(args) => args.run(terminal),
        Command::Check(args) => args.run(terminal),
        Command::Estimate(args) => args.run(terminal),
        Command::Fit(args) => args.run(terminal),
        Command::Predict(args) => args.run(terminal),
        Command::Assess(args) => args.run(terminal),
        Command::Bulletin(args) => args.run(terminal),
        Command::Families(args) => args.run(terminal),
        Command::Sweep(args) => args.run(terminal),
        Command::Partition(args) => args.run(terminal),
        Command::Report(args) => args.run(terminal),
        Command::Plot(args) => args.run(terminal),
        Command::Funnel(args) => args.run(terminal),
        Command::Scenario(args) => args.run(terminal),
        Command::Probabilities(args) => args.run(terminal),
        Command::Reconstruct(args) => args.run(terminal),
        Command::Counts(args) => args.run(terminal),
        Command::Compare(args) => args.run(terminal),
        Command::Select(args) => args.run(terminal),
        Command::Merge(args) => args.run(terminal),
        Command::Simulate(args) => args.run(terminal),
        Command::Bench(args) => args.run(terminal),
        Command::Devices(args) => args.run(terminal),
        Command::Completions(args) => args.run(&mut Cli::command(), terminal),
    }
}

/// Runs the command: 0 if it is done, 1 if it failed, 2 for bad input or usage.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os()))
}

/// The same for a command line whose first word is the program's name.
pub fn main_with(words: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let cli = Cli::parse_from(words);
    let terminal = Terminal::new(cli.threads.map(usize::from));
    let outcome = run(cli.command, &terminal);
    terminal.finish();
    let Err(error) = outcome else {
        return 0;
    };
    terminal.say(&format!("Error: {}", error.spelt(spelling::as_flag)));
    if error.code.is_bad_input() { 2 } else { 1 }
}
