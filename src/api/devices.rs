//! Lists the graphics adapters that the `wgpu` backend can use.

use engine::{Backend, Device};
use feedback::{Code, option_set, text};
use serde::{Deserialize, Serialize};

use super::input::FitInput;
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

/// The adapter that a fit is to predict on, if one is asked for and has the precision.
pub(super) fn for_predictions(input: &FitInput, work: &Work) -> Result<Option<Device>> {
    let device = match (input.device, input.backend) {
        (Some(number), backend) => adapter(number, &[backend])?,
        (None, Backend::Wgpu) => engine::preferred_gpu()?,
        (None, Backend::Fused) => return Ok(None),
        (None, other) => {
            return Err(bad_option(
                "backend",
                format!("`{other}` does not predict"),
                "use `fused` or `wgpu`",
            ));
        }
    };
    let is_able = engine::has_double_precision(&device);
    if !is_able {
        work.say(
            Code::SlowBackend,
            "Predictions need double precision, which the adapter lacks, so they run on the CPU",
        );
    }
    Ok(is_able.then_some(device))
}
