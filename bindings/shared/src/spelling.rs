//! A remedy's options and tasks, as each language writes them. A value comes as the command takes it.

use graunt::{Mention, Spelling};

/// Who calls, and so how a remedy is spelt.
#[derive(Clone, Copy, Debug)]
pub enum Face {
    /// `times=[1, 5]`, `graunt.check()`.
    Python,
    /// `times = c(1, 5)`, `graunt_check()`.
    R,
}

/// Python has a task of one fit as a method of that fit.
fn is_method(task: &str) -> bool {
    let mut tasks = graunt::api::TASKS.iter();
    tasks.any(|entry| entry.name == task && (entry.schema)().option("fit").is_ok())
}

impl Face {
    pub(crate) fn spelling(self) -> Spelling {
        match self {
            Self::Python => |mention| Self::Python.spelt(mention),
            Self::R => |mention| Self::R.spelt(mention),
        }
    }

    fn spelt(self, mention: &Mention) -> String {
        match (self, mention, mention.name()) {
            (_, Mention::Option { value: None, .. }, option) => format!("`{option}`"),
            (
                Self::Python,
                Mention::Option {
                    value: Some(value), ..
                },
                option,
            ) => {
                format!("`{option}={}`", self.argument(option, value))
            }
            (
                Self::R,
                Mention::Option {
                    value: Some(value), ..
                },
                option,
            ) => {
                format!("`{option} = {}`", self.argument(option, value))
            }
            (Self::Python, _, task) if is_method(task) => format!("`fit.{task}()`"),
            (Self::Python, _, task) => format!("`graunt.{task}()`"),
            (Self::R, _, "predict") => "`predict()`".into(),
            (Self::R, _, "fit") => "`graunt()`".into(),
            (Self::R, _, task) => format!("`graunt_{task}()`"),
        }
    }

    fn argument(self, option: &str, value: &str) -> String {
        match (option, value.split_once('=')) {
            ("overrides", _) => format!("{value:?}"),
            ("event", Some((column, values))) => self.mapping(&[
                ("column", format!("{column:?}")),
                ("values", self.literal(values)),
            ]),
            (_, Some((column, value))) => self.mapping(&[(column, self.literal(value))]),
            (_, None) => self.literal(value),
        }
    }

    fn mapping(self, entries: &[(&str, String)]) -> String {
        let entry = |(name, value): &(&str, String)| match self {
            Self::Python => format!("{name:?}: {value}"),
            Self::R if name.chars().all(char::is_alphabetic) => format!("{name} = {value}"),
            Self::R => format!("{name:?} = {value}"),
        };
        let entries = Vec::from_iter(entries.iter().map(entry)).join(", ");
        match self {
            Self::Python => format!("{{{entries}}}"),
            Self::R => format!("list({entries})"),
        }
    }

    fn literal(self, value: &str) -> String {
        let is_number = |text: &str| text.parse::<f64>().is_ok_and(f64::is_finite);
        let ends = |(first, last): (&str, &str)| first.parse().ok().zip(last.parse().ok());
        let range: Option<(i32, i32)> = value.split_once(':').and_then(ends);
        let is_list = value.split(',').all(is_number);
        match (self, value, range) {
            _ if is_number(value) => value.into(),
            (Self::Python, _, Some((first, last))) => format!("range({first}, {last} + 1)"),
            (Self::R, _, Some(_)) => value.into(),
            (Self::Python, ..) if is_list => format!("[{}]", value.replace(',', ", ")),
            (Self::R, ..) if is_list => format!("c({})", value.replace(',', ", ")),
            (Self::Python, "true", _) => "True".into(),
            (Self::Python, "false", _) => "False".into(),
            (Self::R, "true" | "false", _) => value.to_uppercase(),
            _ => format!("{value:?}"),
        }
    }
}
