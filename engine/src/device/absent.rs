//! What stands for a card in a build without the cargo feature `gpu`. No value of these types can exist.

use std::convert::Infallible;

use super::{Adapter, Outputs, Precision, Traffic};
use crate::graph::Id;
use crate::machine::Workspace;
use crate::plan::Plan;
use crate::{Backend, Error};

const NOT_BUILT: Error = Error::NotBuilt {
    backend: Backend::Wgpu,
    feature: "gpu",
};

/// The adapters of this machine. It fails, since this build lacks the cargo feature `gpu`.
pub fn devices() -> Result<Vec<Adapter>, Error> {
    Err(NOT_BUILT)
}

/// An open graphics adapter. This build lacks the cargo feature `gpu`, and so has none.
#[derive(Clone, Debug)]
pub struct Gpu(Infallible);

impl Gpu {
    /// Opens the adapter of this number in [`devices`], or else the best one.
    pub fn open(_number: Option<usize>) -> Result<Self, Error> {
        Err(NOT_BUILT)
    }

    /// What it is.
    pub fn adapter(&self) -> &Adapter {
        match self.0 {}
    }
}

pub(crate) struct Resident {
    pub(crate) gpu: Gpu,
}

impl Resident {
    pub(crate) fn load(_: &Plan, _: Option<Id>, gpu: &Gpu) -> Result<Self, String> {
        match gpu.0 {}
    }

    pub(crate) fn share(&self, _: &Plan, _: Precision) -> f64 {
        match self.gpu.0 {}
    }

    pub(crate) fn compile(&self, _: Precision, _: Outputs) {}

    pub(crate) fn run(
        &self,
        _: &Plan,
        _: Precision,
        _: Outputs,
        _: &mut [Workspace],
    ) -> Result<(), String> {
        match self.gpu.0 {}
    }

    pub(crate) fn traffic(&self, _: &Plan, _: Precision) -> Traffic {
        match self.gpu.0 {}
    }
}
