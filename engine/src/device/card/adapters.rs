//! The graphics adapters of this machine, and the choice among them.

use std::sync::OnceLock;

use wgpu::{Backends, DeviceType, Features, Instance, InstanceDescriptor};

use super::{Gpu, scheduler};
use crate::Error;
use crate::catching::catching;
use crate::device::{Adapter, Hindrance, Precision};

const APIS: [(Backends, &str); 3] = [
    (Backends::VULKAN, "Vulkan"),
    (Backends::METAL, "Metal"),
    (Backends::DX12, "DirectX 12"),
];

/// Every adapter, best first. Each API is asked apart, so that one that fails hides no other.
fn found() -> &'static [(Adapter, wgpu::Adapter)] {
    static FOUND: OnceLock<Vec<(Adapter, wgpu::Adapter)>> = OnceLock::new();
    FOUND.get_or_init(|| {
        let of_api = |(backends, api)| catching(|| of_api(backends, api)).unwrap_or_default();
        let mut found = Vec::from_iter(APIS.into_iter().flat_map(of_api));
        found.sort_by_key(|(adapter, handle)| {
            let kind = match handle.get_info().device_type {
                DeviceType::DiscreteGpu => 0,
                DeviceType::IntegratedGpu => 1,
                DeviceType::VirtualGpu | DeviceType::Other => 2,
                DeviceType::Cpu => 3,
            };
            (kind, !adapter.precisions.contains(&Precision::Double))
        });
        (found.iter_mut().zip(0..)).for_each(|((adapter, _), number)| adapter.number = number);
        found
    })
}

fn of_api(backends: Backends, api: &'static str) -> Vec<(Adapter, wgpu::Adapter)> {
    let instance = Instance::new(InstanceDescriptor {
        backends,
        ..InstanceDescriptor::new_without_display_handle()
    });
    let handles = pollster::block_on(instance.enumerate_adapters(backends));
    let facts = Vec::from_iter(handles.iter().map(wgpu::Adapter::get_info));
    let describe = |(at, handle): (usize, wgpu::Adapter)| {
        let info = &facts[at];
        let is_rival = |other: &&wgpu::AdapterInfo| other.vendor == info.vendor;
        let buses = (facts.iter().filter(is_rival)).map(|other| other.device_pci_bus_id.as_str());
        let place = facts[..at].iter().filter(is_rival).count();
        let hindrance = match info.device_type {
            DeviceType::Cpu => Some(Hindrance::Software),
            _ => scheduler::withholding(info.vendor, &Vec::from_iter(buses), place)
                .map(Hindrance::NotGranted),
        };
        let double =
            (handle.features().contains(Features::SHADER_F64)).then_some(Precision::Double);
        let adapter = Adapter {
            number: 0,
            name: info.name.clone(),
            api,
            driver: format!("{} {}", info.driver, info.driver_info)
                .trim()
                .into(),
            precisions: [Precision::Single].into_iter().chain(double).collect(),
            hindrance,
        };
        (adapter, handle)
    };
    handles.into_iter().enumerate().map(describe).collect()
}

/// The adapters of this machine, best first. Each that this job may use is opened, to see that it works.
pub fn devices() -> Result<Vec<Adapter>, Error> {
    let tried = |(adapter, handle): &(Adapter, wgpu::Adapter)| {
        let failure = attempt(adapter, true, &|| Gpu::of(adapter, handle)).err();
        Adapter {
            hindrance: failure.or(adapter.hindrance.clone()),
            ..adapter.clone()
        }
    };
    Ok(found().iter().map(tried).collect())
}

fn attempt<T>(
    adapter: &Adapter,
    is_named: bool,
    open: &dyn Fn() -> Result<T, String>,
) -> Result<T, Hindrance> {
    match &adapter.hindrance {
        Some(hindrance) if !(is_named && *hindrance == Hindrance::Software) => {
            Err(hindrance.clone())
        }
        _ => open().map_err(Hindrance::Broken),
    }
}

/// Opens the adapter of this `number`, or else the first that nothing hinders.
fn choose<T>(
    adapters: &[&Adapter],
    number: Option<usize>,
    open: impl Fn(usize) -> Result<T, String>,
) -> Result<T, Error> {
    let mut reasons = Vec::new();
    let is_wanted = |adapter: &&&Adapter| number.is_none_or(|number| number == adapter.number);
    for adapter in adapters.iter().filter(is_wanted) {
        match attempt(adapter, number.is_some(), &|| open(adapter.number)) {
            Ok(opened) => return Ok(opened),
            Err(hindrance) => reasons.push(format!(
                "device {}, {}, {hindrance}",
                adapter.number, adapter.name
            )),
        }
    }
    Err(Error::NoGpu(match (number, adapters.len()) {
        _ if !reasons.is_empty() => reasons.join("; "),
        (Some(number), count @ 1..) => {
            format!(
                "there is no device {number}: they are numbered from 0 to {}",
                count - 1
            )
        }
        _ => "no graphics adapter was found, or no driver for Vulkan, Metal or DirectX 12".into(),
    }))
}

impl Gpu {
    /// Opens the adapter of this number in [`devices`], or else the best one that works, that the job
    /// may use, and that is not software.
    pub fn open(number: Option<usize>) -> Result<Self, Error> {
        let adapters = Vec::from_iter(found().iter().map(|(adapter, _)| adapter));
        choose(&adapters, number, |at| {
            Self::of(adapters[at], &found()[at].1)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hindered_adapter_hides_no_other() {
        let withheld = Hindrance::NotGranted("CUDA_VISIBLE_DEVICES");
        let hindrances = [None, Some(withheld), None, Some(Hindrance::Software)];
        let adapters = Vec::from_iter(hindrances.into_iter().zip(0..).map(
            |(hindrance, number)| Adapter {
                number,
                name: format!("card {number}"),
                api: "Vulkan",
                driver: String::new(),
                precisions: vec![Precision::Single],
                hindrance,
            },
        ));
        let chosen = |number, broken: &[usize]| {
            let open = |at| {
                (!broken.contains(&at))
                    .then_some(at)
                    .ok_or("no memory".into())
            };
            choose(&Vec::from_iter(&adapters), number, open).map_err(|error| error.to_string())
        };
        assert_eq!(chosen(None, &[]), Ok(0));
        assert_eq!(chosen(None, &[0]), Ok(2));
        assert_eq!(chosen(Some(3), &[]), Ok(3));
        assert!(
            chosen(Some(1), &[])
                .unwrap_err()
                .contains("CUDA_VISIBLE_DEVICES")
        );
        let refusal = chosen(None, &[0, 2]).unwrap_err();
        assert!(refusal.contains("no memory") && refusal.contains("card 3, is software"));
    }
}
