//! The command's names for options and tasks.

use crate::Mention;

pub(super) fn flag_of(option: &str) -> String {
    match option {
        "overrides" => "with".into(),
        _ => option.replace("waning", "wane").replace('_', "-"),
    }
}

pub(super) fn command_of(task: &str) -> &str {
    match task {
        "standings" => "funnel",
        "draft" => "init",
        "figures" => "plot",
        _ => task,
    }
}

pub(super) fn as_flag(mention: &Mention) -> String {
    match (mention, mention.name()) {
        // These are given by their place.
        (Mention::Option { .. }, name @ ("fit" | "fits" | "model" | "overall")) => {
            format!("<{name}>")
        }
        (Mention::Option { value: None, .. }, name) => format!("--{}", flag_of(name)),
        (
            Mention::Option {
                value: Some(value), ..
            },
            name,
        ) => format!("--{} {value}", flag_of(name)),
        (_, task) => format!("`graunt {}`", command_of(task)),
    }
}
