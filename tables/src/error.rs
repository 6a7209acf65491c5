//! The error of a file that cannot be used as it is.

use std::fmt::Display;

/// The result of reading a file or one of its columns.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input. The message says where it is, what is wrong and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

impl Error {
    /// Builds the message "`place`: `problem`. `Remedy`.". The remedy may be empty.
    pub fn new(place: impl Display, problem: impl Display, remedy: impl Display) -> Self {
        let mut message = format!("{place}: {problem}");
        end_sentence(&mut message);
        let remedy = remedy.to_string();
        let mut letters = remedy.chars();
        if let Some(first) = letters.next() {
            message.push(' ');
            message.extend(first.to_uppercase().chain(letters));
            end_sentence(&mut message);
        }
        Self { message }
    }
}

fn end_sentence(text: &mut String) {
    if !text.ends_with(['.', '?']) {
        text.push('.');
    }
}
