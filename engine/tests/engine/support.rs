//! Models from closures, and comparisons between backends.

use graunt_engine::{Gpu, Processor};
use std::sync::Arc;

use graunt_engine::sampler::{Settings, Target, sample};
use graunt_engine::{Backend, Device, GaussianPrior, Model, Parameter, Posterior, Tensor, Values};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// A model that makes its data as it goes.
#[derive(Clone)]
pub struct Formula {
    parameters: Vec<Parameter>,
    priors: Vec<GaussianPrior>,
    density: Arc<dyn Fn(&Values) -> Tensor<1> + Send + Sync>,
}

impl Formula {
    pub fn new(
        parameters: Vec<Parameter>,
        density: impl Fn(&Values) -> Tensor<1> + Send + Sync + 'static,
    ) -> Self {
        Self {
            parameters,
            priors: Vec::new(),
            density: Arc::new(density),
        }
    }

    pub fn with(mut self, prior: GaussianPrior) -> Self {
        self.priors.push(prior);
        self
    }

    /// A function of one real vector.
    pub fn of(
        len: usize,
        density: impl Fn(Tensor<1>) -> Tensor<1> + Send + Sync + 'static,
    ) -> Self {
        Self::new(vec![Parameter::real("x", len)], move |values| {
            density(values.get("x"))
        })
    }
}

impl Model for Formula {
    type Data = ();

    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn load(&self, _: &Device) {}

    fn log_density(&self, (): &(), values: &Values) -> Tensor<1> {
        (self.density)(values)
    }

    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        self.priors.clone()
    }
}

/// The model on exactly this backend.
pub fn on(model: &(impl Model + Clone), backend: Backend) -> Posterior {
    // The best adapter is the first, and a machine without a GPU has a software one, which must be named.
    let processor = match backend {
        Backend::Wgpu => Processor::Gpu(Gpu::open(Some(0)).unwrap()),
        _ => Processor::Backend(backend),
    };
    let posterior = Posterior::on(model.clone(), &processor).unwrap();
    assert_eq!(posterior.backend(), backend, "{:?}", posterior.notices());
    posterior
}

/// Two runs of one posterior seldom differ in their cost by more than this factor.
pub const SAME_COST: f64 = 1.3;

/// Every gradient of a default run, over its smallest effective size, bulk or tail.
pub fn gradients_per_effective_draw(model: &Formula) -> f64 {
    let posterior = on(model, Backend::Fused);
    let run = sample(&posterior, &Settings::default(), &()).unwrap();
    let sizes = run
        .summaries(&posterior)
        .into_iter()
        .map(|found| found.ess_bulk.min(found.ess_tail));
    run.gradients as f64 / sizes.fold(f64::INFINITY, f64::min)
}

pub fn evaluate(posterior: &Posterior, position: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![f64::NAN; position.len()];
    let value = posterior
        .density()
        .evaluate(position, &mut gradient)
        .unwrap();
    (value, gradient)
}

/// Whether two evaluations agree, relative to the value and to the gradient's largest entry.
pub fn assert_close(
    found: &(f64, Vec<f64>),
    expected: &(f64, Vec<f64>),
    tolerance: f64,
    case: &str,
) {
    let value_error = (found.0 - expected.0).abs() / expected.0.abs().max(1.0);
    assert!(
        value_error <= tolerance,
        "{case}: value {} against {}",
        found.0,
        expected.0
    );
    let size = expected
        .1
        .iter()
        .fold(1.0, |size, slope| slope.abs().max(size));
    for (i, (found, expected)) in found.1.iter().zip(&expected.1).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * size,
            "{case}: slope {i} is {found} against {expected}"
        );
    }
}

pub fn assert_fused_equals_eager(model: &(impl Model + Clone), position: &[f64], case: &str) {
    let [fused, eager] =
        [Backend::Fused, Backend::Flex].map(|backend| evaluate(&on(model, backend), position));
    assert_close(&fused, &eager, 1e-11, case);
}

pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// Numbers between −1 and 1.
pub fn uniform(rng: &mut ChaCha8Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn positions(rng: &mut ChaCha8Rng, len: usize, bound: usize) -> Vec<u32> {
    (0..len)
        .map(|_| rng.random_range(0..bound as u32))
        .collect()
}
