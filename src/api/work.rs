//! One run of a task: what it has read, said and written.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, Diagnostic, Progress, Text, option};
use models::cohort::Standard;
use models::spec::InMemory;
use parking_lot::Mutex;
use tables::{Format, Table};

use super::context::{Answer, Context};
use super::input::{FitInput, Input, ModelInput};
use crate::analysis::Analysis;
use crate::error::{Result, failed, refuse};
use crate::fit::Fit;
use crate::paths::resolved;
use crate::{model_file, store};

/// As much as a main thread has, since recording a model recurses.
const STACK_BYTES: usize = 8 << 20;

/// Makes a request a [`Task`](super::Task), by its method `perform`.
macro_rules! task {
    ($request:ty => $output:ty) => {
        impl $crate::api::context::Task for $request {
            type Output = $output;

            fn run(
                &self,
                context: &$crate::api::context::Context,
            ) -> Result<$crate::api::context::Answer<$output>> {
                Work::run(context, &|work| self.perform(work))
            }
        }
    };
}

pub(super) use task;

/// Every input is read and every output is written through this, so none can replace another.
pub(super) struct Work<'a> {
    pub context: Context<'a>,
    diagnostics: Mutex<Vec<Diagnostic>>,
    read: Mutex<Vec<PathBuf>>,
    written: Mutex<Vec<PathBuf>>,
}

impl<'a> Work<'a> {
    pub fn run<T: Send>(
        context: &Context<'a>,
        perform: &(dyn Fn(&Self) -> Result<T> + Sync),
    ) -> Result<Answer<T>> {
        let work = Self {
            context: *context,
            diagnostics: Mutex::default(),
            read: Mutex::default(),
            written: Mutex::default(),
        };
        work.check_stop()?;
        let output = match context.threads {
            Some(threads) => rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .stack_size(STACK_BYTES)
                .build()
                .map_err(|cause| failed(format!("cannot start {threads} threads: {cause}")))?
                .install(|| perform(&work)),
            None => perform(&work),
        }?;
        let diagnostics = std::mem::take(&mut *work.diagnostics.lock());
        let written = std::mem::take(&mut *work.written.lock());
        Ok(Answer {
            output,
            diagnostics,
            written,
        })
    }

    pub fn check_stop(&self) -> Result<()> {
        if self.should_stop() {
            Err(Diagnostic::cancelled())
        } else {
            Ok(())
        }
    }

    pub fn say(&self, code: Code, words: impl Into<Text>) {
        self.diagnostic(&Diagnostic::notice(code, words));
    }

    pub fn say_all<'d>(&self, diagnostics: impl IntoIterator<Item = &'d Diagnostic>) {
        diagnostics
            .into_iter()
            .for_each(|diagnostic| self.diagnostic(diagnostic));
    }

    /// Notes files that no output may replace.
    pub fn needs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.read
            .lock()
            .extend(paths.into_iter().map(|path| resolved(path.as_ref())));
    }

    /// The value of the option `name`, from memory or by `read`.
    pub fn load<T>(
        &self,
        name: &str,
        input: &Input<T>,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Arc<T>> {
        match input {
            Input::Memory(value) => Ok(value.clone()),
            Input::Path(path) if path.as_os_str().is_empty() => Err(refuse(
                Code::BadOption,
                option(name),
                "it is needed",
                "give a path, or the value itself",
            )),
            Input::Path(path) => {
                self.needs([path]);
                read(path).map(Arc::new)
            }
        }
    }

    pub fn table(&self, name: &str, input: &Input<Table>, format: &Format) -> Result<Arc<Table>> {
        let table = self.load(name, input, |path| Table::read(path, format))?;
        self.say_all(&table.diagnostics());
        Ok(table)
    }

    /// A standard by its name, its file or its table.
    pub fn standard(&self, input: Option<&Input<Table>>) -> Result<Option<Standard>> {
        self.needs(input.and_then(Input::path).filter(|path| path.exists()));
        let read = |input: &Input<Table>| match input {
            Input::Path(name) => Standard::named_or_file(&name.to_string_lossy()),
            Input::Memory(table) => Standard::from_table(table),
        };
        input.map(read).transpose()
    }

    pub fn analysis(&self, model: &ModelInput) -> Result<(Analysis, InMemory)> {
        let read = |path: &Path| {
            Analysis::read_as_from(path, path.parent().unwrap_or(path), &model.overrides)
        };
        let mut analysis = Arc::unwrap_or_clone(self.load("model", &model.analysis, read)?);
        if model.analysis.path().is_none() && !model.overrides.is_empty() {
            analysis = model_file::overridden(&analysis, &model.overrides, option("overrides"))?;
        }
        let mut memory = InMemory::default();
        model.inputs.apply(&mut analysis, &mut memory)?;
        self.needs(analysis.files());
        Ok((analysis, memory))
    }

    /// Opens a fit and repeats its warnings, as every result drawn from it must.
    pub fn fit(&self, input: &FitInput) -> Result<Fit> {
        let fit = self.fit_quietly(input)?;
        fit.warnings().for_each(|warning| self.diagnostic(&warning));
        Ok(fit)
    }

    pub fn fit_quietly(&self, input: &FitInput) -> Result<Fit> {
        let mut fit = Arc::unwrap_or_clone(self.load("fit", &input.fit, Fit::read)?);
        self.needs(
            input
                .fit
                .path()
                .iter()
                .flat_map(|folder| store::FILES.map(|name| folder.join(name))),
        );
        self.needs(fit.analysis().files());
        let (analysis, memory) = fit.sources_mut();
        input.inputs.apply(analysis, memory)?;
        self.needs(fit.analysis().files());
        Ok(match super::devices::for_predictions(input, self)? {
            Some(device) => fit.on_device(device),
            None => fit,
        })
    }

    /// Refuses outputs that are among the inputs. Asked early, it spares the work.
    pub fn may_write(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        match paths
            .into_iter()
            .find(|path| self.read.lock().contains(&resolved(path.as_ref())))
        {
            Some(path) => Err(refuse(
                Code::WouldOverwrite,
                path.as_ref().display(),
                "this file is one of the inputs, and the output would replace it",
                "give the output another name",
            )),
            None => Ok(()),
        }
    }

    /// The files of these names in `folder`, if one is given and none is an input.
    pub fn outputs<const N: usize>(
        &self,
        folder: Option<&Path>,
        names: [impl AsRef<Path>; N],
    ) -> Result<[Option<PathBuf>; N]> {
        let paths = names.map(|name| Some(folder?.join(name)));
        self.may_write(paths.iter().flatten())?;
        Ok(paths)
    }

    /// Writes a file whole, if a path is given.
    pub fn write(&self, path: Option<impl AsRef<Path>>, content: &str) -> Result<()> {
        self.write_with(path, |file| file.write_all(content.as_bytes()))
    }

    pub fn write_with(
        &self,
        path: Option<impl AsRef<Path>>,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        self.may_write([&path])?;
        store::output::write_whole(path.as_ref(), fill)?;
        self.wrote(path.as_ref());
        Ok(())
    }

    pub fn wrote(&self, path: &Path) {
        self.written.lock().push(path.to_owned());
    }
}

impl Progress for Work<'_> {
    fn diagnostic(&self, diagnostic: &Diagnostic) {
        let is_new = !self.diagnostics.lock().contains(diagnostic);
        if is_new {
            self.diagnostics.lock().push(diagnostic.clone());
            self.context.progress.diagnostic(diagnostic);
        }
    }

    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        self.context.progress.stage(name, tasks, steps);
    }

    fn step(&self, task: usize, done: usize) {
        self.context.progress.step(task, done);
    }

    fn should_stop(&self) -> bool {
        self.context.progress.should_stop()
    }
}
