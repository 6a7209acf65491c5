//! One run of a task: what it has read, said and written.

use super::many::FITS;
use crate::store::Lock;
use crate::store::output::{Drafts, is_model_file};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{Code, Diagnostic, Progress, Text, option};
use models::cohort::Standard;
use models::predict::Question;
use models::spec::InMemory;
use parking_lot::Mutex;
use tables::{Format, Table};

use super::context::{Answer, Context};
use crate::analysis::Analysis;
use crate::error::{Result, failed, refuse, require};
use crate::fit::Fit;
use crate::options::{Adapter, FitInput, Input, Inputs, ModelInput, Query};
use crate::paths::resolved;
use crate::{model_file, store};

/// As much as a main thread has, since recording a model recurses.
const STACK_BYTES: usize = 8 << 20;

/// Makes a module's `Request` a [`Task`](super::Task), `without` some options of the groups that it has.
macro_rules! task {
    ($output:ty $(, without $without:expr)?) => {
        impl $crate::tasks::Task for Request {
            type Output = $output;

            fn schema() -> $crate::tasks::Schema {
                $crate::tasks::Schema::of_request::<Self>(&[$(&$without[..],)? &[""; 0][..]].concat())
            }

            fn from_keywords(keywords: $crate::tasks::Keywords) -> Result<Self> {
                $crate::tasks::keywords::read(keywords, Self::deserialize)
            }

            fn run(&self, context: &$crate::tasks::Context) -> Result<$crate::tasks::Answer<$output>> {
                Work::run(context, &|work| self.resolve(work)?.run(work))
            }
        }

        // `remote = "Self"` has derived the fields' own reader and writer.
        impl Serialize for Request {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Self::serialize(self, serializer)
            }
        }

        impl<'de> Deserialize<'de> for Request {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let keywords = Deserialize::deserialize(input)?;
                $crate::tasks::Task::from_keywords(keywords).map_err(serde::de::Error::custom)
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
    /// They take their places only when the whole task has succeeded.
    drafts: Mutex<Drafts>,
    /// That of a folder into which the task makes many fits.
    lock: Mutex<Option<Lock>>,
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
            drafts: Mutex::default(),
            lock: Mutex::default(),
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
        std::mem::take(&mut *work.drafts.lock()).commit()?;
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
        self.table_by(name, input, |path| Table::read(path, format))
    }

    pub fn table_by(
        &self,
        name: &str,
        input: &Input<Table>,
        read: impl FnOnce(&Path) -> Result<Table>,
    ) -> Result<Arc<Table>> {
        let table = input
            .whole()?
            .map_or_else(|| self.load(name, input, read), Ok)?;
        self.say_all(&table.diagnostics());
        Ok(table)
    }

    /// A standard by its name, its file or its table.
    pub fn standard(&self, input: Option<&Input<Table>>) -> Result<Option<Standard>> {
        self.needs(input.and_then(Input::path));
        input.map(Input::standard).transpose()
    }

    pub fn question(&self, query: &Query, fit: &Fit) -> Result<Question> {
        self.needs(query.standard.iter().filter_map(Input::path));
        query.resolve(fit)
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

    /// The same, to predict on an adapter.
    pub fn fit_on(&self, input: &FitInput, adapter: Adapter) -> Result<Fit> {
        let fit = self.fit(input)?;
        let gpu = adapter.for_predictions(fit.record(), self)?;
        Ok(gpu.into_iter().fold(fit, Fit::on_gpu))
    }

    /// Several fits, which all take the same `inputs`.
    pub fn fits_quietly(&self, fits: &[FitInput], inputs: &Inputs) -> Result<Vec<Fit>> {
        require(
            !fits.is_empty(),
            "fits",
            "there are none",
            "give the fits, or their folders",
        )?;
        let open = |input| self.relocated(self.fit_quietly(input)?, inputs);
        fits.iter().map(open).collect()
    }

    fn fit_quietly(&self, input: &FitInput) -> Result<Fit> {
        let fit = Arc::unwrap_or_clone(self.load("fit", &input.fit, |folder| Fit::open(folder))?);
        self.needs(
            input
                .fit
                .path()
                .iter()
                .flat_map(|folder| store::FILES.map(|name| folder.join(name))),
        );
        self.needs(fit.analysis().files());
        self.relocated(fit, &input.inputs)
    }

    fn relocated(&self, mut fit: Fit, inputs: &Inputs) -> Result<Fit> {
        let (analysis, memory) = fit.sources_mut();
        inputs.apply(analysis, memory)?;
        self.needs(fit.analysis().files());
        Ok(fit)
    }

    /// Refuses outputs that are among the inputs, or are model files. Asked early, it spares the work.
    pub fn may_write(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        paths.into_iter().try_for_each(|path| {
            self.spares_inputs([&path])?;
            match is_model_file(path.as_ref()) {
                true => Err(would_replace(path.as_ref(), "a model file")),
                false => Ok(()),
            }
        })
    }

    /// The same, for outputs that may replace a model file which the same task wrote.
    pub fn spares_inputs(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        let is_input = |path: &Path| self.read.lock().contains(&resolved(path));
        match paths.into_iter().find(|path| is_input(path.as_ref())) {
            Some(path) => Err(would_replace(path.as_ref(), "one of the inputs")),
            None => Ok(()),
        }
    }

    /// Takes the sole right to a folder of many fits, until the task's outputs are in place.
    pub fn claim(&self, folder: Option<&Path>) -> Result<()> {
        let Some(folder) = folder else { return Ok(()) };
        let fits = resolved(&folder.join(FITS));
        if let Some(input) = self.read.lock().iter().find(|path| path.starts_with(&fits)) {
            return Err(would_replace(input, "one of the inputs"));
        }
        *self.lock.lock() = Some(Lock::take(folder)?);
        Ok(())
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
        self.replace(path.as_ref(), fill)
    }

    /// Writes a file that is known to be the task's to replace.
    pub fn replace(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.drafts.lock().add(path, fill)?;
        self.wrote(path);
        Ok(())
    }

    /// Writes some files, each a name and its content, if a folder is given.
    pub fn write_in<'c>(
        &self,
        folder: Option<&Path>,
        files: impl IntoIterator<Item = (String, &'c [u8])>,
    ) -> Result<()> {
        files.into_iter().try_for_each(|(name, content)| {
            self.write_with(folder.map(|folder| folder.join(name)), |file| {
                file.write_all(content)
            })
        })
    }

    pub fn wrote(&self, path: &Path) {
        self.written.lock().push(path.to_owned());
    }
}

fn would_replace(path: &Path, what: &str) -> Diagnostic {
    let problem = format!("this file is {what}, and the output would replace it");
    refuse(
        Code::WouldOverwrite,
        path.display(),
        problem,
        "give the output another name",
    )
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
