//! The fused plan's kernels, one at a time and together: `cargo bench -p graunt-benches`.

// The model is shared with the engine's tests, which know the crate by its package name.
extern crate engine as graunt_engine;

#[path = "../../../engine/tests/engine/hazard_model.rs"]
mod hazard_model;

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use engine::burn::IndexingUpdateOp;
use engine::sampler::Target;
use engine::special::{exprel, softplus};
use engine::{Backend, Posterior, Program, Tensor, column, indices};
use hazard_model::Hazards;

const ROWS: usize = 16_000;
const LEVELS: usize = 36;

/// Times `kernel` between a line in the data, which feeds it, and a sum, which consumes it.
fn time_kernel(
    criterion: &mut Criterion,
    name: &str,
    kernel: impl Fn(Tensor<1>, Tensor<1>) -> Tensor<1>,
) {
    let data: Vec<f64> = (0..ROWS).map(|row| (row as f64).sin()).collect();
    let program = Program::compile(LEVELS, |device, table| {
        let [slope, intercept] = [0, 1].map(|i| table.clone().narrow(0, i, 1));
        kernel(slope * column(&data, device) + intercept, table)
            .square()
            .sum()
    });
    let program = program.expect("the plan has every operation used here");
    let (mut runner, mut output) = (program.runner(), [0.0]);
    criterion
        .benchmark_group("kernel")
        .throughput(Throughput::Elements(ROWS as u64))
        .bench_function(name, |bencher| {
            bencher.iter(|| runner.run(black_box(&[1.0; LEVELS]), &mut output))
        });
}

fn kernels(criterion: &mut Criterion) {
    time_kernel(criterion, "none", |x, _| x);
    time_kernel(criterion, "exp", |x, _| x.exp());
    time_kernel(criterion, "log", |x, _| x.log());
    time_kernel(criterion, "exprel", |x, _| exprel(x));
    time_kernel(criterion, "softplus", |x, _| softplus(x));
    let mixed: Vec<u32> = (0..ROWS)
        .map(|row| (row * row / 7 % LEVELS) as u32)
        .collect();
    let sorted: Vec<u32> = (0..ROWS).map(|row| (row * LEVELS / ROWS) as u32).collect();
    for (order, levels) in [("mixed", mixed), ("sorted", sorted)] {
        let levels = |x: &Tensor<1>| indices(&levels, &x.device());
        time_kernel(criterion, &format!("gather, {order}"), |x, table| {
            table.select(0, levels(&x)) + x
        });
        time_kernel(criterion, &format!("scatter, {order}"), |x, table| {
            table.select_assign(0, levels(&x), x, IndexingUpdateOp::Add)
        });
    }
}

fn gradients(criterion: &mut Criterion) {
    let prepare =
        |rows| Posterior::new(Hazards { rows }, Backend::Fused).expect("the model is valid");
    criterion.bench_function("compile", |bencher| bencher.iter(|| prepare(1000)));
    let mut group = criterion.benchmark_group("gradient");
    for rows in [1000, 16_000, 1_000_000] {
        let posterior = prepare(rows);
        let position: Vec<f64> = (0..posterior.dimension())
            .map(|i| 0.5 * (i as f64).sin())
            .collect();
        let (mut density, mut gradient) = (posterior.density(), position.clone());
        group.throughput(Throughput::Elements(rows as u64));
        group.bench_function(BenchmarkId::from_parameter(rows), |bencher| {
            bencher.iter(|| density.evaluate(black_box(&position), &mut gradient))
        });
    }
}

fn main() {
    // One thread, so that the figures are per core.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .expect("no pool exists yet");
    let mut criterion = Criterion::default().configure_from_args();
    kernels(&mut criterion);
    gradients(&mut criterion);
    criterion.final_summary();
}
