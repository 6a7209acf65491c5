//! An open adapter: its buffers, its compiled kernels, and its failures as messages.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;
use wgpu::{BindGroup, BindGroupLayout, Buffer, BufferUsages, ComputePipeline, Features};

use crate::catching::catching;
use crate::device::Adapter;

/// Offsets into a buffer are then far from overflowing.
const LARGEST_BUFFER: u64 = 1 << 30;
/// The compiled kernels that are kept for later plans.
const MOST_KERNELS: usize = 256;
/// The most workgroups along one axis.
const MOST_GROUPS: usize = 65_535;

/// An open graphics adapter. Clones share it.
#[derive(Clone)]
pub struct Gpu(Arc<Open>);

struct Open {
    adapter: Adapter,
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The first error. A device that has failed once is not trusted again.
    failure: Arc<OnceLock<String>>,
    kernels: Mutex<HashMap<String, Kernel>>,
}

/// A compiled shader. It writes to the last of its buffers, and only reads the others.
#[derive(Clone)]
pub(super) struct Kernel(ComputePipeline, BindGroupLayout);

/// A kernel with its buffers.
pub(super) struct Dispatch {
    pipeline: ComputePipeline,
    buffers: BindGroup,
    /// Its items of work for each position, and how many of those a workgroup takes.
    items: usize,
    per_group: usize,
}

impl Gpu {
    /// Opens an adapter, unless it is open already.
    pub(super) fn of(adapter: &Adapter, handle: &wgpu::Adapter) -> Result<Self, String> {
        static OPEN: Mutex<Vec<Weak<Open>>> = Mutex::new(Vec::new());
        let mut all = OPEN.lock();
        all.retain(|open| open.strong_count() > 0);
        let is_it = |open: &Arc<Open>| open.adapter == *adapter && open.failure.get().is_none();
        if let Some(open) = all.iter().filter_map(Weak::upgrade).find(is_it) {
            return Ok(Self(open));
        }
        let wishes = wgpu::DeviceDescriptor {
            required_features: handle.features() & Features::SHADER_F64,
            required_limits: handle.limits(),
            ..Default::default()
        };
        let (device, queue) = catching(|| pollster::block_on(handle.request_device(&wishes)))?
            .map_err(|error| error.to_string())?;
        let failure = Arc::new(OnceLock::new());
        let (erred, lost) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error| _ = erred.set(error.to_string())));
        device.set_device_lost_callback(move |_, reason| _ = lost.set(reason));
        let open = Arc::new(Open {
            adapter: adapter.clone(),
            device,
            queue,
            failure,
            kernels: Mutex::default(),
        });
        all.push(Arc::downgrade(&open));
        Ok(Self(open))
    }

    /// What it is.
    pub fn adapter(&self) -> &Adapter {
        &self.0.adapter
    }

    /// Does some `work`, and fails if that panics or the device has ever failed.
    pub(super) fn attempt<T>(&self, work: impl FnOnce() -> T) -> Result<T, String> {
        let outcome = catching(work);
        (self.0.failure.get()).map_or(outcome, |reason| Err(reason.clone()))
    }

    /// The bytes in the largest buffer.
    pub(super) fn buffer_limit(&self) -> usize {
        let limits = self.0.device.limits();
        let largest = (limits.max_buffer_size).min(limits.max_storage_buffer_binding_size);
        largest.min(LARGEST_BUFFER) as usize
    }

    fn create(&self, bytes: usize, usage: BufferUsages) -> Buffer {
        self.0.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            // A binding cannot be empty.
            size: bytes.max(16) as u64,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    pub(super) fn buffer(&self, bytes: usize) -> Buffer {
        self.create(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    /// A buffer that the host can read.
    pub(super) fn readable(&self, bytes: usize) -> Buffer {
        self.create(bytes, BufferUsages::MAP_READ)
    }

    pub(super) fn buffer_of(&self, words: &[u32]) -> Buffer {
        let buffer = self.buffer(size_of_val(words));
        self.write(&buffer, 0, words);
        buffer
    }

    /// Writes some `words` after the `first` so many, before the next kernel runs.
    pub(super) fn write(&self, buffer: &Buffer, first: usize, words: &[u32]) {
        let offset = (first * size_of::<u32>()) as u64;
        (self.0.queue).write_buffer(buffer, offset, bytemuck::cast_slice(words));
    }

    /// Sends what has been written, which frees the host's copy of it.
    pub(super) fn flush(&self) {
        self.0.queue.submit([]);
    }

    /// Compiles WGSL that binds so many `buffers`, unless that has been done.
    pub(super) fn kernel(&self, text: &str, buffers: u32) -> Kernel {
        if let Some(known) = self.0.kernels.lock().get(text) {
            return known.clone();
        }
        let kernel = self.compile(text, buffers);
        let mut kernels = self.0.kernels.lock();
        if kernels.len() == MOST_KERNELS {
            kernels.clear();
        }
        kernels.insert(text.to_owned(), kernel.clone());
        kernel
    }

    #[allow(unsafe_code)]
    fn compile(&self, text: &str, buffers: u32) -> Kernel {
        let device = &self.0.device;
        let source = wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(text.into()),
        };
        // SAFETY: every loop has a bound, and every offset was laid out for its buffer by `shard` or `sums`.
        let module = unsafe {
            device.create_shader_module_trusted(source, wgpu::ShaderRuntimeChecks::unchecked())
        };
        let entry = |binding| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage {
                    read_only: binding + 1 < buffers,
                },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        };
        let bindings = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &Vec::from_iter((0..buffers).map(entry)),
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&bindings)],
            ..Default::default()
        });
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &module,
            entry_point: Some("main"),
            compilation_options: Default::default(),
            cache: None,
        });
        Kernel(pipeline, bindings)
    }

    pub(super) fn bind(
        &self,
        Kernel(pipeline, layout): &Kernel,
        buffers: &[&Buffer],
        items: usize,
        per_group: usize,
    ) -> Dispatch {
        let entries = (buffers.iter().zip(0..)).map(|(buffer, binding)| wgpu::BindGroupEntry {
            binding,
            resource: buffer.as_entire_binding(),
        });
        let buffers = self.0.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &Vec::from_iter(entries),
        });
        Dispatch {
            pipeline: pipeline.clone(),
            buffers,
            items,
            per_group,
        }
    }

    /// Runs the `dispatches` in turn for so many `positions`, and returns the first `bytes` of their `result`.
    pub(super) fn launch(
        &self,
        dispatches: &[Dispatch],
        positions: usize,
        [result, readable]: [&Buffer; 2],
        bytes: usize,
    ) -> Result<Vec<u8>, String> {
        let mut encoder = self.0.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for dispatch in dispatches {
            let groups = (dispatch.items * positions).div_ceil(dispatch.per_group);
            let lines = groups.div_ceil(MOST_GROUPS);
            pass.set_pipeline(&dispatch.pipeline);
            pass.set_bind_group(0, &dispatch.buffers, &[]);
            pass.dispatch_workgroups(groups.div_ceil(lines) as u32, lines as u32, 1);
        }
        drop(pass);
        let (wanted, (sender, mapped)) = (..bytes as u64, std::sync::mpsc::channel());
        encoder.copy_buffer_to_buffer(result, 0, readable, 0, wanted.end);
        let submission_index = Some(self.0.queue.submit([encoder.finish()]));
        readable.map_async(wgpu::MapMode::Read, wanted, move |done| {
            _ = sender.send(done)
        });
        let wait = wgpu::PollType::Wait {
            submission_index,
            timeout: None,
        };
        let read = || -> Result<_, Box<dyn std::error::Error>> {
            self.0.device.poll(wait)?;
            mapped.recv()??;
            let copy = readable.get_mapped_range(wanted)?.to_vec();
            readable.unmap();
            Ok(copy)
        };
        read().map_err(|error| error.to_string())
    }
}

impl fmt::Debug for Gpu {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Gpu").field(self.adapter()).finish()
    }
}
