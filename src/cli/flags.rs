//! A task's flags, from its schema; and the keywords that they state.

use std::path::Path;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command};
use serde_json::Value;

use super::spelling::{command_of, flag_of};
use super::syntax;
use crate::api::{Entry, Keywords, Kind, Parameter, Schema, Usage, assess, report};

/// These keep nothing unless it is written.
const NEED_OUT: [&str; 6] = ["fit", "bulletin", "families", "sweep", "select", "merge"];
/// These write into the fit's folder by default, under this name.
const BESIDE_THE_FIT: [(&str, &str); 4] = [
    ("assess", assess::FOLDER_NAME),
    ("report", report::FILE_NAME),
    ("figures", ""),
    ("standings", ""),
];
/// These print no table, or always print it as CSV.
const WITHOUT_CSV: [&str; 7] = [
    "example",
    "draft",
    "report",
    "figures",
    "merge",
    "reconstruct",
    "counts",
];

/// The help, with the task's options spelt as flags.
fn help(text: &str, schema: &Schema) -> String {
    let spelt = |text: String, option: &Parameter| {
        text.replace(
            &format!("`{}`", option.name),
            &format!("--{}", flag_of(&option.name)),
        )
    };
    let named = schema.options.iter().filter(|option| !is_operand(option));
    let text = named.fold(text.to_owned(), spelt).replace('`', "");
    text.trim_end_matches('.').to_owned()
}

fn is_operand(own: &Parameter) -> bool {
    matches!(own.usage, Usage::Operand | Usage::OptionalOperand)
}

fn argument(own: &Parameter, schema: &Schema) -> Arg {
    let ranges = (own.name == "times").then_some(". 0:5:0.5 is a range");
    let argument = Arg::new(&own.name)
        .help(help(&own.help, schema) + ranges.unwrap_or_default())
        .required(matches!(own.usage, Usage::Operand | Usage::Needed));
    let (argument, kind) = match (is_operand(own), &own.kind) {
        (true, Kind::List(item)) => (argument.num_args(1..).action(ArgAction::Append), &**item),
        (true, kind) => (argument, kind),
        (false, kind) if syntax::is_repeated(kind) => (
            argument.long(flag_of(&own.name)).action(ArgAction::Append),
            kind,
        ),
        (false, kind) => (argument.long(flag_of(&own.name)), kind),
    };
    match kind.clone() {
        Kind::Flag => argument.action(ArgAction::SetTrue),
        Kind::Choice(choices) => {
            let choice = |(name, meaning): (String, String)| {
                PossibleValue::new(name).help(help(&meaning, schema))
            };
            let names = PossibleValuesParser::new(choices.into_iter().map(choice));
            let shown = if is_operand(own) {
                own.name.to_uppercase()
            } else {
                "NAME".into()
            };
            argument
                .value_name(shown)
                .value_parser(names.map(Value::from))
        }
        kind => argument
            .value_name(syntax::placeholder(&kind))
            .allow_negative_numbers(true)
            .value_parser(move |text: &str| syntax::value(&kind, text)),
    }
}

pub(super) fn command(task: &Entry) -> Command {
    let schema = (task.schema)();
    let about = help(&schema.about, &schema);
    let mut command = Command::new(command_of(task.name)).args(
        schema
            .options
            .iter()
            .map(|option| argument(option, &schema)),
    );
    if !schema.details.is_empty() {
        command = command.long_about(format!("{about}\n\n{}.", help(&schema.details, &schema)));
    }
    if !WITHOUT_CSV.contains(&task.name) {
        let csv = Arg::new("csv").long("csv").action(ArgAction::SetTrue);
        command = command.arg(csv.help("Print the whole table as CSV, at full precision"));
    }
    let by_default = |out: Arg, name: &str| {
        let help = out.get_help().map(ToString::to_string).unwrap_or_default();
        let within = if name.is_empty() { "" } else { " in " };
        out.help(format!(
            "{help}; by default, {name}{within}the fit's folder"
        ))
    };
    command = match BESIDE_THE_FIT.iter().find(|beside| beside.0 == task.name) {
        Some((_, name)) => command.mut_arg("out", |out| by_default(out, name)),
        None if NEED_OUT.contains(&task.name) => command.mut_arg("out", |out| out.required(true)),
        None => command,
    };
    match task.name {
        "fit" => command.mut_arg("csv", |csv| csv.conflicts_with_all(["times", "effects"])),
        "check" => command.mut_arg("csv", |csv| csv.requires("patient")),
        "standings" => command.mut_arg("time", |time| time.alias("times")),
        _ => command,
    }
    .about(about)
}

pub(super) fn keywords(task: &Entry, matches: &ArgMatches) -> Keywords {
    let mut keywords = Keywords::new();
    for option in (task.schema)().options {
        let value = match option.kind {
            Kind::Flag => Some(matches.get_flag(&option.name).into()),
            _ => (matches.get_many(&option.name))
                .map(|values| syntax::joined(&option.kind, values.cloned())),
        };
        keywords.extend(value.map(|value| (option.name, value)));
    }
    if let Some((_, name)) = BESIDE_THE_FIT.iter().find(|beside| beside.0 == task.name) {
        let folder = Path::new(keywords["fit"].as_str().unwrap_or_default());
        let out = if name.is_empty() {
            folder.to_owned()
        } else {
            folder.join(name)
        };
        keywords
            .entry("out")
            .or_insert(out.to_string_lossy().into());
    }
    keywords
}
