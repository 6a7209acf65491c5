//! What stands for the generated kernels in a build without the cargo feature `gpu`.

use burn_tensor::Device;

use crate::machine::Workspace;
use crate::plan::Plan;

pub(crate) fn has_double_precision(_: &Device) -> bool {
    false
}

pub(crate) enum Double {}

impl Double {
    pub(crate) fn load(_: &Plan, _: &Device) -> Option<Self> {
        None
    }

    pub(crate) fn is_trusted(&self) -> bool {
        match *self {}
    }

    pub(crate) fn run(&self, _: &Plan, _: &mut [Workspace]) {
        match *self {}
    }
}
