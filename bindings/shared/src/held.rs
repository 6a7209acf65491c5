//! The frames, fits and runs that a face holds, by their handles.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use graunt::api::{FitInput, Input, Inputs, ModelInput};
use graunt::{Analysis, Code, Diagnostic, Fit, Table};
use parking_lot::Mutex;

use crate::Result;
use crate::frames::{Frame, whole};

const PREFIX: &str = "graunt-held:";

static HELD: Mutex<BTreeMap<String, Arc<dyn Any + Send + Sync>>> = Mutex::new(BTreeMap::new());

/// Handles are random, so that one from a saved workspace names nothing in a later process.
pub(crate) fn hold(value: Arc<dyn Any + Send + Sync>) -> String {
    let handle = format!("{PREFIX}{:032x}", rand::random::<u128>());
    HELD.lock().insert(handle.clone(), value);
    handle
}

pub(crate) fn is_handle(text: &str) -> bool {
    text.starts_with(PREFIX)
}

pub(crate) fn find<T: Any + Send + Sync>(handle: &str) -> Result<Arc<T>> {
    // A face lets go of a task's inputs early only when it is interrupted.
    let value = HELD.lock().get(handle).cloned();
    let value = value.ok_or_else(Diagnostic::cancelled)?;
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
    let value = HELD.lock().remove(handle);
    drop(value);
}

/// Has inputs, any of whose paths may be a handle.
pub(crate) trait Resolve {
    fn resolve(&mut self) -> Result<()>;
}

fn replace<T>(input: &mut Input<T>, held: impl Fn(&str) -> Result<Arc<T>>) -> Result<()> {
    if let Input::Path(path) = input
        && let Some(handle) = path.to_str().filter(|text| is_handle(text))
    {
        *input = Input::Memory(held(handle)?);
    }
    Ok(())
}

impl Resolve for Input<Table> {
    fn resolve(&mut self) -> Result<()> {
        replace(self, |handle| whole(handle).map(Arc::new))
    }
}

impl Resolve for Input<Fit> {
    fn resolve(&mut self) -> Result<()> {
        replace(self, find)
    }
}

impl Resolve for Input<Analysis> {
    fn resolve(&mut self) -> Result<()> {
        replace(self, find)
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
        // The patients may be many, so their columns are fetched only as a model reads them.
        if let Some(data) = &mut self.data {
            replace(data, |handle| find::<Frame>(handle)?.table().map(Arc::new))?;
        }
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
