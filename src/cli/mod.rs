//! The command line: flags to the keywords of a task in [`api`](crate::api), and its result to the terminal.
//! It is no part of the library's interface.

mod bars;
mod flags;
mod show;
mod spelling;
mod syntax;
mod terminal;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Arg, ArgMatches, Command, value_parser};
use clap_complete::Shell;

use crate::api::TASKS;
use terminal::{Result, Terminal};

/// Reading every task's schema takes a few milliseconds, so a command that is named comes alone.
fn command(only: Option<&OsString>) -> Command {
    let is_named = |name: &str| only.is_some_and(|only| only == spelling::command_of(name));
    let is_known = TASKS.iter().any(|task| is_named(task.name));
    let tasks = TASKS.iter().filter(|task| !is_known || is_named(task.name));
    let threads = Arg::new("threads")
        .long("threads")
        .global(true)
        .value_name("N")
        .value_parser(value_parser!(u16).range(1..=1024));
    let shell = Arg::new("shell")
        .required(true)
        .value_parser(value_parser!(Shell));
    Command::new("graunt")
        .about("Bayesian cancer survival: excess hazards, net survival and trial extrapolation")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help("To begin: graunt example registry")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .arg(
            threads
                .help("Threads to use; by default, one for each core")
                .display_order(900),
        )
        .subcommands(tasks.map(flags::command))
        .subcommand(Command::new("schema").about("Prints every task's options as JSON"))
        .subcommand(
            Command::new("completions")
                .about("Prints a completion script for a shell")
                .arg(shell),
        )
}

fn run(name: &str, matches: &ArgMatches, terminal: &Terminal) -> Result<()> {
    if let Some(task) = TASKS
        .iter()
        .find(|task| spelling::command_of(task.name) == name)
    {
        let csv = matches!(matches.try_get_one("csv"), Ok(Some(true)));
        return show::run(task, flags::keywords(task, matches), csv, terminal);
    }
    let mut text = Vec::new();
    match matches.try_get_one::<Shell>("shell") {
        Ok(Some(shell)) => clap_complete::generate(*shell, &mut command(None), "graunt", &mut text),
        _ => text = format!("{:#}\n", crate::api::schemas()).into(),
    }
    terminal.print(text)
}

/// Runs the command: 0 if it is done, 1 if it failed, 2 for bad input or usage.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os()))
}

/// The same for a command line whose first word is the program's name.
pub fn main_with(words: impl IntoIterator<Item = OsString>) -> u8 {
    let words = Vec::from_iter(words);
    let matches = command(words.get(1)).get_matches_from(words);
    let Some((name, arguments)) = matches.subcommand() else {
        return 2;
    };
    let terminal = Terminal::new(
        arguments
            .get_one::<u16>("threads")
            .map(|&count| count.into()),
    );
    let outcome = run(name, arguments, &terminal);
    terminal.finish();
    let Err(error) = outcome else {
        return 0;
    };
    terminal.say(&format!("Error: {}", error.spelt(spelling::as_flag)));
    if error.code.is_bad_input() { 2 } else { 1 }
}
