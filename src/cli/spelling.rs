//! The command's names for the options and tasks that diagnostics mention.

use crate::Mention;

pub(super) fn as_flag(mention: &Mention) -> String {
    match mention {
        Mention::Option { option, value } => {
            let flag = match option.as_str() {
                "overrides" => "with".to_owned(),
                "waning" => "wane".to_owned(),
                name => name.replace('_', "-"),
            };
            value
                .as_ref()
                .map_or(format!("--{flag}"), |value| format!("--{flag} {value}"))
        }
        _ => match mention.name() {
            "standings" => "`graunt funnel`".to_owned(),
            "draft" => "`graunt init`".to_owned(),
            "figures" => "`graunt plot`".to_owned(),
            task => format!("`graunt {task}`"),
        },
    }
}
