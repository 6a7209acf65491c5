//! An error, a warning or a notice.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Code, Mention, Spelling, Text};

/// How much a diagnostic matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// How something was read or computed.
    Notice,
    /// A reason to doubt the result.
    Warning,
    /// Why there is no result.
    Error,
}

/// Something that the user should know. It displays as "place: problem. Remedy."
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Its kind, for programs. The wording may change between releases, and this does not.
    pub code: Code,
    /// How much it matters.
    pub severity: Severity,
    /// The file, cell, key or option that it is about. It may be empty.
    #[serde(default, skip_serializing_if = "Text::is_empty")]
    pub place: Text,
    /// What was found.
    pub problem: Text,
    /// What to do about it. It may be empty.
    #[serde(default, skip_serializing_if = "Text::is_empty")]
    pub remedy: Text,
}

impl Diagnostic {
    /// An error of bad input: where it is, what is wrong and what to do.
    pub fn new(place: impl Into<Text>, problem: impl Into<Text>, remedy: impl Into<Text>) -> Self {
        Self::error(Code::Input, problem)
            .at(place)
            .with_remedy(remedy)
    }

    /// An error.
    pub fn error(code: Code, problem: impl Into<Text>) -> Self {
        Self::of(Severity::Error, code, problem.into())
    }

    /// A warning.
    pub fn warning(code: Code, problem: impl Into<Text>) -> Self {
        Self::of(Severity::Warning, code, problem.into())
    }

    /// A notice.
    pub fn notice(code: Code, problem: impl Into<Text>) -> Self {
        Self::of(Severity::Notice, code, problem.into())
    }

    /// The error of a task that its caller has stopped.
    pub fn cancelled() -> Self {
        Self::error(Code::Cancelled, "interrupted")
    }

    fn of(severity: Severity, code: Code, problem: Text) -> Self {
        Self {
            code,
            severity,
            place: Text::default(),
            problem,
            remedy: Text::default(),
        }
    }

    /// The same, with a place.
    #[must_use]
    pub fn at(self, place: impl Into<Text>) -> Self {
        Self {
            place: place.into(),
            ..self
        }
    }

    /// The same, with a remedy.
    #[must_use]
    pub fn with_remedy(self, remedy: impl Into<Text>) -> Self {
        Self {
            remedy: remedy.into(),
            ..self
        }
    }

    /// The same, with another code.
    #[must_use]
    pub fn coded(self, code: Code) -> Self {
        Self { code, ..self }
    }

    /// Replaces some words wherever they stand, such as a path that is not to be stored.
    #[doc(hidden)]
    pub fn replace(&mut self, old: &str, new: &str) {
        for text in [&mut self.place, &mut self.problem, &mut self.remedy] {
            text.replace(old, new);
        }
    }

    /// Its place and its problem, to quote within another diagnostic.
    #[doc(hidden)]
    pub fn account(&self) -> Text {
        match self.place.is_empty() {
            true => self.problem.clone(),
            false => self.place.clone().then(": ").then(self.problem.clone()),
        }
    }

    /// Whether it is a warning.
    pub fn is_warning(&self) -> bool {
        self.severity == Severity::Warning
    }

    /// The message, as an interface writes it.
    pub fn spelt(&self, spelling: Spelling) -> String {
        let mut message = self.account().spelt(spelling);
        end_sentence(&mut message);
        let remedy = self.remedy.spelt(spelling);
        let mut letters = remedy.chars();
        if let Some(first) = letters.next() {
            message.push(' ');
            message.extend(first.to_uppercase().chain(letters));
            end_sentence(&mut message);
        }
        message
    }
}

fn end_sentence(text: &mut String) {
    if !text.ends_with(['.', '?']) {
        text.push('.');
    }
}

/// Fails with the first error among some diagnostics.
pub fn first_error(diagnostics: &[Diagnostic]) -> Result<(), Diagnostic> {
    let mut errors = (diagnostics.iter()).filter(|found| found.severity == Severity::Error);
    errors.next().cloned().map_or(Ok(()), Err)
}

/// Each diagnostic's message, in the library's own spelling.
pub fn in_words<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<String> {
    diagnostics.into_iter().map(ToString::to_string).collect()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.spelt(Mention::plain))
    }
}

impl std::error::Error for Diagnostic {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{option, option_set, task, text};

    #[test]
    fn mentions_survive_storage_and_users_text_never_becomes_one() {
        let value = r#"{"option": "draws"}"#;
        let remedy = text![option_set("method", "nuts"), " or ", task("check")];
        let original = Diagnostic::new(option("set"), value, remedy);
        let stored = serde_json::to_string(&original).unwrap();
        let read: Diagnostic = serde_json::from_str(&stored).unwrap();
        assert_eq!(read, original);
        assert_eq!(read.problem.mentions().count(), 0);
        assert_eq!(
            read.spelt(|mention| format!("<{}>", mention.name())),
            format!("<set>: {value}. <method> or <check>.")
        );
    }
}
