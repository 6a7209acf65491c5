//! Recording of burn code as a graph, and the tensors and marks that the recording understands.

use burn_capture::{CaptureBackend, CaptureChannel, CaptureClient, CaptureDevice, CapturedGraph};
use burn_dispatch::DispatchDevice;
use burn_ir::{CustomOpIr, OperationIr, TensorId, TensorIr};
use burn_router::{RouterClient, RouterTensor, get_client};
use burn_tensor::{DType, Device, FloatDType, Int, Shape, Tensor, TensorData};
use parking_lot::Mutex;

use crate::catching::catching;
use crate::graph::{Column, Indices};

/// The names of the engine's own operations in a recording.
pub(crate) mod mark {
    pub(crate) const INPUT: &str = "engine::input";
    pub(crate) const OUTPUT: &str = "engine::output";
    pub(crate) const DATA: &str = "engine::data";
    /// These two are followed by the name of a script's statement: one that adds terms to the
    /// log-density, and one that gives values.
    pub(crate) const TERMS: &str = "engine::terms ";
    pub(crate) const VALUES: &str = "engine::values ";
    pub(crate) const DETACH: &str = "engine::detach";
    pub(crate) const EXPREL: &str = "engine::exprel";
    pub(crate) const EXPM1: &str = "engine::expm1";
    pub(crate) const LOG_ADD_EXP: &str = "engine::log_add_exp";
    pub(crate) const CHOLESKY: &str = "engine::cholesky";
    pub(crate) const SOLVE: &str = "engine::solve";
    pub(crate) const SOLVE_TRANSPOSED: &str = "engine::solve_transposed";
}

/// Data that goes straight into the form that a plan uses. burn would copy it twice more.
pub(crate) enum Held {
    Column(Column),
    Indices(Indices),
}

/// The operations that some tensor code performed, and its data.
pub(crate) struct Recording {
    pub(crate) captured: CapturedGraph,
    pub(crate) held: Vec<(TensorId, Held)>,
}

/// So many indices are also left with burn, whose `one_hot_fill` reads them.
const READABLE_INDICES: usize = 100_000;

/// The data of the recordings in progress.
static HELD: Mutex<Vec<(CaptureDevice, TensorId, Held)>> = Mutex::new(Vec::new());
/// A process can make only 65,536 capture devices, so they are used again.
static IDLE_DEVICES: Mutex<Vec<CaptureDevice>> = Mutex::new(Vec::new());

/// Records what `build` does to a tensor of `inputs` values.
pub(crate) fn record(
    inputs: usize,
    build: &dyn Fn(&Device, Tensor<1>) -> Tensor<1>,
) -> Result<Recording, String> {
    let recorder = IDLE_DEVICES.lock().pop().unwrap_or_default();
    let outcome = catching(|| {
        recorder.capture_scope(|scope| {
            let mut device = Device::new(DispatchDevice::Capture(recorder));
            // This fails harmlessly on a device that has been used before.
            let _ = device.configure(FloatDType::F64);
            let input = custom(recorder, mark::INPUT, &[], [inputs].into(), DType::F64);
            let output = build(&device, Tensor::from_primitive::<CaptureBackend>(input));
            marked(mark::OUTPUT, [&output], output.dims())
                .expect("the result must be on the given device");
            scope.complete([], [])
        })
    });
    let held = HELD
        .lock()
        .extract_if(.., |(device, ..)| *device == recorder)
        .map(|(_, id, data)| (id, data))
        .collect();
    IDLE_DEVICES.lock().push(recorder);
    let captured = outcome?.map_err(|error| error.to_string())?;
    Ok(Recording { captured, held })
}

fn recorder_of(device: &Device) -> Option<CaptureDevice> {
    match device.as_dispatch() {
        DispatchDevice::Capture(recorder) => Some(*recorder),
        _ => None,
    }
}

fn custom(
    recorder: CaptureDevice,
    name: &str,
    inputs: &[TensorIr],
    shape: Shape,
    dtype: DType,
) -> RouterTensor<CaptureClient> {
    let client = get_client::<CaptureChannel>(&recorder);
    let output = TensorIr::uninit(client.create_empty_handle(), shape, dtype);
    let mut operation = CustomOpIr::new("", inputs, &[output]);
    operation.id = name.to_owned();
    client.register(OperationIr::Custom(operation)).remove(0)
}

fn hold(
    recorder: CaptureDevice,
    data: Held,
    tensor: RouterTensor<CaptureClient>,
) -> RouterTensor<CaptureClient> {
    HELD.lock().push((recorder, tensor.id(), data));
    tensor
}

/// The result of one of the engine's own operations, if its arguments are being recorded.
pub(crate) fn marked<const D: usize, const N: usize>(
    name: &str,
    arguments: [&Tensor<D>; N],
    shape: [usize; D],
) -> Option<Tensor<D>> {
    let recorder = recorder_of(&arguments[0].device())?;
    let described = |tensor: &Tensor<D>| {
        Some(
            tensor
                .clone()
                .try_into_primitive::<CaptureBackend>()
                .ok()?
                .into_ir(),
        )
    };
    let inputs: Vec<TensorIr> = arguments
        .into_iter()
        .map(described)
        .collect::<Option<_>>()?;
    let output = custom(recorder, name, &inputs, shape.into(), DType::F64);
    Some(Tensor::from_primitive::<CaptureBackend>(output))
}

/// A column of data, in the device's own precision.
pub fn column(values: &[f64], device: &Device) -> Tensor<1> {
    column_from(values.len(), |row| values[row], device)
}

/// The same, from each row's `value`. A long one is filled on all cores.
pub fn column_from(len: usize, value: impl Fn(usize) -> f64 + Sync, device: &Device) -> Tensor<1> {
    let Some(recorder) = recorder_of(device) else {
        return Tensor::from_data(
            TensorData::new(linalg::rows::map(len, value), [len]),
            device,
        );
    };
    let data = Held::Column(Column::from_fn(len, value));
    let tensor = custom(recorder, mark::DATA, &[], [len].into(), DType::F64);
    Tensor::from_primitive::<CaptureBackend>(hold(recorder, data, tensor))
}

/// A column of positions, for `select` and `select_assign`.
pub fn indices(values: &[u32], device: &Device) -> Tensor<1, Int> {
    let len = values.len();
    let plain = || {
        TensorData::new(
            values.iter().map(|&value| i64::from(value)).collect(),
            [len],
        )
    };
    let Some(recorder) = recorder_of(device) else {
        return Tensor::from_data(plain(), device);
    };
    let tensor = match len <= READABLE_INDICES {
        true => get_client::<CaptureChannel>(&recorder).register_tensor_data(plain()),
        false => custom(recorder, mark::DATA, &[], [len].into(), DType::I64),
    };
    let data = Held::Indices(Indices::from_fn(len, |row| values[row]));
    Tensor::from_primitive::<CaptureBackend>(hold(recorder, data, tensor))
}

/// The same values, with no gradient, on every backend.
///
/// burn does not record [`Tensor::detach`], so the fused backend differentiates through that.
pub fn detach<const D: usize>(tensor: Tensor<D>) -> Tensor<D> {
    marked(mark::DETACH, [&tensor], tensor.dims()).unwrap_or_else(|| tensor.detach())
}
