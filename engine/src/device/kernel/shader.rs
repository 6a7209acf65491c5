//! WGSL text as a kernel that cubecl can launch on burn's own device.

use std::sync::Arc;

use burn_dispatch::DispatchDevice;
use burn_tensor::Device;
use cubecl::client::Client;
use cubecl::ir::metadata::Info;
use cubecl::ir::settings::Dim3;
use cubecl::ir::{AddressType, ElemType, Scope, UIntKind};
use cubecl::prelude::{KernelDefinition, KernelId, KernelMetadata, KernelSettings};
use cubecl::server::{Handle, KernelArguments};
use cubecl::{CubeCount, CubeKernel, ExecutionMode, PrecompiledSource};

use super::precision::Precision;

/// The client of a device that compiles WGSL.
pub(super) fn wgsl_client(device: &Device) -> Option<Client> {
    match device.as_dispatch() {
        DispatchDevice::Cube(device) => {
            Some(device.client()).filter(|client| client.name() == "wgpu<wgsl>")
        }
        _ => None,
    }
}

#[derive(Clone)]
pub(super) struct Shader {
    text: Arc<str>,
    /// The device keeps compiled kernels under this hash of their text.
    hash: u128,
}

impl Shader {
    pub(super) fn new(precision: Precision, text: &str) -> Self {
        let text = [precision.prelude(), text].concat();
        Self {
            hash: xxhash_rust::xxh3::xxh3_128(text.as_bytes()),
            text: text.into(),
        }
    }

    /// Queues so many workgroups for each of so many chains.
    pub(super) fn launch(
        &self,
        client: &Client,
        groups: usize,
        chains: usize,
        buffers: &[&Handle],
    ) {
        let bind = |arguments: KernelArguments, buffer: &&Handle| {
            arguments.with_buffer((*buffer).clone().binding())
        };
        client.launch(
            Box::new(self.clone()),
            CubeCount::Static(groups as u32, chains as u32, 1),
            buffers.iter().fold(KernelArguments::new(), bind),
        );
    }
}

impl KernelMetadata for Shader {
    fn id(&self) -> KernelId {
        // Checking would only add a counter to each loop, and every loop here has a bound.
        KernelId::new::<Self>()
            .info(self.hash)
            .mode(ExecutionMode::Unchecked)
    }

    fn address_type(&self) -> ElemType {
        ElemType::UInt(UIntKind::U32)
    }
}

impl CubeKernel for Shader {
    /// Empty, since `source` stands in for it.
    fn define(&self) -> KernelDefinition {
        let settings = KernelSettings::new(
            Dim3::new_single(),
            ExecutionMode::Unchecked,
            AddressType::U32,
        );
        KernelDefinition {
            body: Scope::root(settings.clone()),
            settings,
            info: Info::default(),
        }
    }

    fn source(&self) -> Option<PrecompiledSource> {
        Some(PrecompiledSource {
            source: self.text.to_string(),
            entrypoint_name: "main".into(),
            lang: "wgsl",
        })
    }
}
