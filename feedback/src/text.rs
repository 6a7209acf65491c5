//! Words that may mention an option or a task, which each interface spells in its own way.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

/// Something that the user can set or run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Mention {
    /// A field of a request.
    Option {
        /// The field's name.
        option: String,
        /// The value to give it, if one is advised.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        value: Option<String>,
    },
    /// A task, by the name of its module in `graunt::api`.
    Task {
        /// The task's name.
        task: String,
    },
}

/// How an interface writes a [`Mention`].
pub type Spelling = fn(&Mention) -> String;

impl Mention {
    /// The name of the option or the task.
    pub fn name(&self) -> &str {
        match self {
            Self::Option { option: name, .. } | Self::Task { task: name } => name,
        }
    }

    /// The library's own [`Spelling`].
    pub fn plain(&self) -> String {
        match self {
            Self::Option {
                option,
                value: Some(value),
            } => format!("`{option} = {value}`"),
            Self::Option { option, .. } => format!("`{option}`"),
            Self::Task { task } => format!("the `{task}` task"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum Run {
    Words(String),
    Mention(Mention),
}

/// Words and [`Mention`]s. Anything that can be displayed converts to it, and stays plain words.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Text(Vec<Run>);

impl Text {
    /// Whether it says nothing.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// This text, then another.
    #[must_use]
    pub fn then(mut self, next: impl Into<Self>) -> Self {
        self.0.extend(next.into().0);
        self
    }

    pub(crate) fn replace(&mut self, old: &str, new: &str) {
        for run in &mut self.0 {
            if let Run::Words(words) = run {
                *words = words.replace(old, new);
            }
        }
    }

    /// The options and tasks that it names.
    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        self.0.iter().filter_map(|run| match run {
            Run::Mention(mention) => Some(mention),
            Run::Words(_) => None,
        })
    }

    /// The text as an interface writes it.
    pub fn spelt(&self, spelling: Spelling) -> String {
        let write = |run: &Run| match run {
            Run::Words(words) => words.clone(),
            Run::Mention(mention) => spelling(mention),
        };
        self.0.iter().map(write).collect()
    }
}

impl<T: Display> From<T> for Text {
    fn from(words: T) -> Self {
        let words = Some(words.to_string()).filter(|words| !words.is_empty());
        Self(words.into_iter().map(Run::Words).collect())
    }
}

fn mention(mention: Mention) -> Text {
    Text(vec![Run::Mention(mention)])
}

/// Mentions an option.
pub fn option(name: &str) -> Text {
    mention(Mention::Option {
        option: name.to_owned(),
        value: None,
    })
}

/// Mentions an option with a value.
pub fn option_set(name: &str, value: impl Display) -> Text {
    mention(Mention::Option {
        option: name.to_owned(),
        value: Some(value.to_string()),
    })
}

/// Mentions a task.
pub fn task(name: &str) -> Text {
    mention(Mention::Task {
        task: name.to_owned(),
    })
}

/// Joins words and mentions into one [`Text`].
#[macro_export]
macro_rules! text {
    ($($part:expr),+ $(,)?) => {
        $crate::Text::default()$(.then($part))+
    };
}
