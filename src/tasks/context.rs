//! What every task is given, and what every task gives back.

use std::path::PathBuf;

use feedback::{Diagnostic, Mention, Progress, Spelling};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::keywords::Keywords;
use super::schema::Schema;
use crate::error::Result;
use crate::views::View;

/// A request that can be run.
pub trait Task: Default + Serialize + DeserializeOwned + JsonSchema {
    /// Its result.
    type Output: Serialize + DeserializeOwned;

    /// Its options.
    fn schema() -> Schema;

    /// The request that some keywords state. An unknown one is an error.
    fn from_keywords(keywords: Keywords) -> Result<Self>;

    /// Does the work. Nothing is printed, and no file is written unless the request names one.
    fn run(&self, context: &Context) -> Result<Answer<Self::Output>>;
}

/// A task as a face reaches it: by its name, from keywords to a view.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Entry {
    /// The name of its module.
    pub name: &'static str,
    /// Gives its options.
    pub schema: fn() -> Schema,
    /// Runs it.
    pub run: fn(Keywords, &Context) -> Result<Answer<View>>,
}

impl Entry {
    pub(super) const fn of<T: Task<Output: Into<View>>>(name: &'static str) -> Self {
        Self {
            name,
            schema: T::schema,
            run: |keywords, context| {
                let Answer {
                    output,
                    diagnostics,
                    written,
                } = T::from_keywords(keywords)?.run(context)?;
                Ok(Answer {
                    output: output.into(),
                    diagnostics,
                    written,
                })
            },
        }
    }
}

/// How a task runs. Start from `Context::default()` and set what differs.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Context<'a> {
    /// Hears of diagnostics and progress as they come, and can stop the task.
    pub progress: &'a dyn Progress,
    /// The threads to use. By default the work runs on the current rayon pool.
    pub threads: Option<usize>,
    /// How a report writes the options that a remedy names.
    pub spelling: Spelling,
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self {
            progress: &(),
            threads: None,
            spelling: Mention::plain,
        }
    }
}

/// A task's result, with all that was said on the way to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer<T> {
    /// The result.
    pub output: T,
    /// Every notice and warning, those stored with a fit that was used included.
    pub diagnostics: Vec<Diagnostic>,
    /// The files and folders that were written.
    pub written: Vec<PathBuf>,
}
