//! The `devices` task.

use feedback::Code;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::error::Result;
use crate::table::{Cell, ResultTable};

/// Lists the graphics adapters, best first.
///
/// The wgpu backend takes the first whose status is ready, unless `device` gives another's number.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {}

task!(ResultTable);

impl Request {
    fn resolve(&self, _: &Work) -> Result<Checked> {
        Ok(Checked)
    }
}

struct Checked;

impl Checked {
    fn run(self, work: &Work) -> Result<ResultTable> {
        let adapters = engine::devices()?;
        if adapters.is_empty() {
            work.say(
                Code::NoBackend,
                "No graphics adapter was found: install a Vulkan, Metal or DirectX 12 driver",
            );
        }
        let mut table =
            ResultTable::new(["device", "name", "api", "precision", "driver", "status"]);
        for adapter in adapters {
            let status = (adapter.hindrance).map_or("ready".into(), |why| format!("it {why}"));
            table.push([
                Cell::Exact(adapter.number as f64),
                adapter.name.into(),
                adapter.api.into(),
                engine::Precision::list(&adapter.precisions).into(),
                adapter.driver.into(),
                status.into(),
            ]);
        }
        Ok(table)
    }
}
