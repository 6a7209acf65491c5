//! The tables, fits and runs that a face holds, by their handles.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use graunt::api::{FitInput, Input, Inputs, ModelInput};
use graunt::{Code, Diagnostic, Table, Values};

use crate::Result;

const PREFIX: &str = "graunt-held:";

static HELD: Mutex<BTreeMap<String, Arc<dyn Any + Send + Sync>>> = Mutex::new(BTreeMap::new());

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Handles are random, so that one from a saved workspace names nothing in a later process.
pub(crate) fn hold(value: Arc<dyn Any + Send + Sync>) -> String {
    let handle = format!("{PREFIX}{:032x}", rand::random::<u128>());
    lock(&HELD).insert(handle.clone(), value);
    handle
}

pub(crate) fn is_handle(text: &str) -> bool {
    text.starts_with(PREFIX)
}

pub(crate) fn find<T: Any + Send + Sync>(handle: &str) -> Result<Arc<T>> {
    let gone = || {
        Diagnostic::error(Code::NoFit, "The fit is from another process")
            .with_remedy("store a fit in a folder, and open it from there")
    };
    let value = lock(&HELD).get(handle).cloned().ok_or_else(gone)?;
    value.downcast().map_err(|_| {
        Diagnostic::error(
            Code::BadOption,
            "A table is given where a fit is needed, or a fit where a table is",
        )
        .with_remedy("check the order of the arguments")
    })
}

/// Lets go of a value. Work that uses it goes on.
pub fn release(handle: &str) {
    let value = lock(&HELD).remove(handle);
    drop(value);
}

/// Holds a table, of a column for each name. The error is its message.
pub fn table(
    source: &str,
    names: Vec<String>,
    columns: &mut dyn Iterator<Item = Values>,
) -> std::result::Result<String, String> {
    match Table::from_each(source, names, columns) {
        Ok(table) => Ok(hold(Arc::new(table))),
        Err(error) => Err(error.to_string()),
    }
}

/// Has inputs, any of whose paths may be a handle.
pub(crate) trait Resolve {
    fn resolve(&mut self) -> Result<()>;
}

impl<T: Any + Send + Sync> Resolve for Input<T> {
    fn resolve(&mut self) -> Result<()> {
        if let Self::Path(path) = self
            && let Some(handle) = path.to_str().filter(|text| is_handle(text))
        {
            *self = Self::Memory(find(handle)?);
        }
        Ok(())
    }
}

impl<T: Resolve> Resolve for Option<T> {
    fn resolve(&mut self) -> Result<()> {
        self.iter_mut().try_for_each(T::resolve)
    }
}

impl<T: Resolve> Resolve for Vec<T> {
    fn resolve(&mut self) -> Result<()> {
        self.iter_mut().try_for_each(T::resolve)
    }
}

impl<T: Resolve> Resolve for (String, T) {
    fn resolve(&mut self) -> Result<()> {
        self.1.resolve()
    }
}

impl Resolve for Inputs {
    fn resolve(&mut self) -> Result<()> {
        self.data.resolve()?;
        self.life_table.resolve()?;
        self.external.values_mut().try_for_each(Input::resolve)
    }
}

impl Resolve for ModelInput {
    fn resolve(&mut self) -> Result<()> {
        self.analysis.resolve()?;
        self.inputs.resolve()
    }
}

impl Resolve for FitInput {
    fn resolve(&mut self) -> Result<()> {
        self.fit.resolve()?;
        self.inputs.resolve()
    }
}
