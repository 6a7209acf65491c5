//! Lists the graphics adapters that the `wgpu` backend can use.

use engine::{Backend, Device};
use feedback::{Code, option_set, text};
use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::render::table::{Cell, ResultTable};

/// It has no options.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {}

task!(Request => ResultTable);

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        let adapters = engine::devices()?;
        if adapters.is_empty() {
            work.say(
                Code::NoBackend,
                "No graphics adapter was found: install a Vulkan, Metal or DirectX 12 driver",
            );
        }
        let mut table = ResultTable::new(["device", "name"]);
        for (number, adapter) in adapters.into_iter().enumerate() {
            table.push([Cell::Exact(number as f64), adapter.name.into()]);
        }
        Ok(table)
    }
}

/// The adapter of this number, for work on one of `backends`.
pub(super) fn adapter(number: usize, backends: &[Backend]) -> Result<Device> {
    if !backends.contains(&Backend::Wgpu) {
        return Err(bad_option(
            "device",
            "it picks a GPU adapter",
            text!["add ", option_set("backend", "wgpu")],
        ));
    }
    Ok(engine::gpu(number)?)
}
