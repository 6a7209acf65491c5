//! The fused plan against eager autodiff, on seeded random graphs.

use graunt_engine::burn::{IndexingUpdateOp, activation, s};
use graunt_engine::special::{expm1, exprel, log_add_exp, log1m_exp, softplus};
use graunt_engine::{Backend, Program, Tensor, column, detach, indices};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::support::{
    Formula, assert_fused_equals_eager, evaluate, on, positions, seeded, uniform,
};

const PARAMETERS: usize = 12;
/// Lengths on each side of a short vector, a SIMD vector and a tile.
const LENGTHS: [usize; 12] = [1, 2, 4, 5, 8, 13, 17, 33, 63, 64, 65, 150];

fn pick<T: Clone>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}

/// One operation that keeps the shape, is smooth almost everywhere, and cannot overflow.
fn elementwise<const D: usize>(rng: &mut ChaCha8Rng, a: Tensor<D>, b: Tensor<D>) -> Tensor<D> {
    let positive = |x: Tensor<D>| x.square() + 0.5;
    let bounded = |x: Tensor<D>| x.clone() / (x.square() + 1.0).sqrt();
    let number = rng.random_range(-1.0..1.0);
    match rng.random_range(0..26) {
        0 => a + b,
        1 => a - b * number,
        2 => a * number + b * 0.7,
        3 => bounded(a) * b,
        4 => a / positive(b),
        5 => bounded(a).exp(),
        6 => positive(a).log(),
        7 => positive(a).log1p() * b,
        8 => positive(a).recip(),
        9 => (a + number).abs(),
        10 => a.clamp(-0.3123, 0.4321),
        11 => a.max_pair(b + number),
        12 => a.clone().mask_where(a.greater_elem(number), b),
        13 => a.mask_fill(b.lower_elem(number), 0.25),
        14 => activation::sigmoid(a),
        15 => {
            let z = bounded(a) * 2.0 * number;
            exprel(z.clone()) * b + z.exp()
        }
        16 => expm1(bounded(a) * 3.0),
        17 => log_add_exp(a.clone(), b) - softplus(a) * number,
        18 => log1m_exp(-positive(a)),
        19 => positive(a).powf(bounded(b)),
        20 => bounded(a).powi_scalar(3) + positive(b).powf_scalar(-0.3),
        21 => a.sin() + b.tanh() * number,
        22 => a.erf() - b.atan(),
        23 => detach(bounded(a)) * b,
        24 => activation::log_sigmoid(a) + activation::relu(b + number),
        _ => -a + number,
    }
}

/// A vector of `len` elements, made by moving those of `a` about.
fn moved(rng: &mut ChaCha8Rng, a: Tensor<1>, len: usize) -> Tensor<1> {
    let (device, have) = (a.device(), a.dims()[0]);
    match rng.random_range(0..8) {
        0 if have >= len => a.narrow(0, rng.random_range(0..=have - len), len),
        1 => {
            let targets = indices(&positions(rng, have, len), &device);
            Tensor::zeros([len], &device).select_assign(0, targets, a * 0.3, IndexingUpdateOp::Add)
        }
        2 => {
            let matrix = column(&uniform(rng, len * have), &device).reshape([len, have]);
            matrix.matmul(a.unsqueeze_dim(1)).reshape([len]) * (have as f64).recip()
        }
        3 => a.mean() * column(&uniform(rng, len), &device),
        4 if have < len => Tensor::cat(vec![moved(rng, a.clone(), len - have), a], 0),
        5 => moved(rng, a.cumsum(0).flip([0]) * (have as f64).recip(), len),
        6 => {
            let mut sorted = positions(rng, len, have.min(2));
            sorted.sort_unstable();
            a.select(0, indices(&sorted, &device))
        }
        _ => a.select(0, indices(&positions(rng, len, have), &device)),
    }
}

/// A vector that comes from a matrix of `a` by `b`.
fn through_matrix(rng: &mut ChaCha8Rng, a: Tensor<1>, b: Tensor<1>) -> Tensor<1> {
    let columns = pick(rng, &[1, 3, 7]);
    let (rows, device) = (a.dims()[0], a.device());
    let across = moved(rng, b, columns)
        .unsqueeze::<2>()
        .expand([rows, columns]);
    let down = a.unsqueeze_dim::<2>(1)
        * column(&uniform(rng, rows * columns), &device).reshape([rows, columns]);
    let matrix = elementwise(rng, down, across);
    let dim = rng.random_range(0..2);
    let matrix = match rng.random_range(0..8) {
        0 => matrix.transpose(),
        1 => matrix.cumsum(dim) * 0.1,
        2 => matrix.clone().select(
            dim,
            indices(&positions(rng, 6, matrix.dims()[dim]), &device),
        ),
        3 => Tensor::cat(vec![matrix.clone(), matrix.sin()], dim),
        4 => matrix.clone().transpose().matmul(matrix.cos()) * (rows as f64).recip(),
        5 => activation::softmax(matrix, dim),
        6 => {
            let targets = indices(
                &positions(rng, matrix.dims()[dim], matrix.dims()[dim]),
                &device,
            );
            matrix
                .clone()
                .select_assign(dim, targets, matrix.cos(), IndexingUpdateOp::Add)
        }
        _ => {
            let corner = matrix.clone().slice(s![..rows.div_ceil(2), ..1]).cos();
            matrix.slice_assign(s![rows / 2.., columns - 1..], corner)
        }
    };
    match rng.random_range(0..3) {
        0 => matrix.flatten(0, 1),
        dim => matrix.mean_dim(dim - 1).flatten(0, 1),
    }
}

/// The vectors of a random computation from `x`.
fn random_graph(seed: u64, x: Tensor<1>) -> Vec<Tensor<1>> {
    let rng = &mut seeded(seed);
    let lengths = [pick(rng, &LENGTHS), pick(rng, &LENGTHS)];
    let mut pool = vec![x];
    for _ in 0..10 {
        let (a, b) = (
            pick(rng, &pool[pool.len().saturating_sub(3)..]),
            pick(rng, &pool),
        );
        let len = pick(rng, &lengths);
        pool.push(match rng.random_range(0..8) {
            0 => moved(rng, a, len),
            1 => {
                let a = moved(rng, a, len);
                through_matrix(rng, a, b)
            }
            _ => {
                let len = a.dims()[0];
                let b = if b.dims() == [len] {
                    b
                } else {
                    moved(rng, b, len)
                };
                elementwise(rng, a, b)
            }
        });
    }
    pool
}

#[test]
fn random_graphs_agree_with_eager_autodiff() {
    for seed in 0..250 {
        let model = Formula::of(PARAMETERS, move |x| {
            let terms = random_graph(seed, x)
                .into_iter()
                .rev()
                .step_by(2)
                .map(|vector| vector.sin().sum());
            terms.reduce(Tensor::add).unwrap()
        });
        assert_fused_equals_eager(
            &model,
            &uniform(&mut seeded(seed), PARAMETERS),
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn programs_agree_with_eager_values() {
    for seed in 1000..1040 {
        let input = uniform(&mut seeded(seed), PARAMETERS);
        let program =
            Program::compile(PARAMETERS, |_, x| Tensor::cat(random_graph(seed, x), 0)).unwrap();
        let mut output = vec![f64::NAN; program.outputs()];
        let mut runner = program.runner();
        runner.run(&[0.5; PARAMETERS], &mut output);
        runner.run(&input, &mut output);
        let weights = uniform(&mut seeded(seed), output.len());
        let found: f64 = weights
            .iter()
            .zip(&output)
            .map(|(weight, value)| weight * value)
            .sum();
        let model = Formula::of(PARAMETERS, move |x| {
            column(&weights, &x.device()).dot(Tensor::cat(random_graph(seed, x), 0))
        });
        let (expected, _) = evaluate(&on(&model, Backend::Flex), &input);
        assert!(
            (found - expected).abs() < 1e-10,
            "seed {seed}: {found} against {expected}"
        );
    }
}

#[test]
fn a_masked_branch_leaks_no_nan() {
    for len in [1, 3, 70] {
        let model = Formula::of(len, |x| {
            x.clone()
                .sqrt()
                .log()
                .mask_fill(x.lower_equal_elem(0.0), 1.0)
                .sum()
        });
        let position: Vec<f64> = (0..len).map(|i| [0.0, 4.0, -1.0][i % 3]).collect();
        let (value, gradient) = evaluate(&on(&model, Backend::Fused), &position);
        assert!(value.is_finite());
        for (x, slope) in position.iter().zip(gradient) {
            assert_eq!(slope, if *x > 0.0 { 0.125 } else { 0.0 });
        }
    }
}

#[test]
fn overlapping_windows_of_a_large_vector_agree() {
    let len = 120_001;
    let model = Formula::of(len, move |x| {
        let step = x.clone().narrow(0, 1, len - 1) - x.clone().narrow(0, 0, len - 1);
        step.square().sum() + x.narrow(0, 7, len - 9).exp().sum()
    });
    assert_fused_equals_eager(&model, &uniform(&mut seeded(1), len), "random walk");
}

#[test]
fn threads_compile_side_by_side() {
    std::thread::scope(|scope| {
        for thread in 0..4 {
            scope.spawn(move || {
                for round in 0..50 {
                    let data: Vec<f64> = (0..9).map(|i| f64::from(i + thread * round)).collect();
                    let program =
                        Program::compile(1, |device, x| column(&data, device) + x).unwrap();
                    let mut output = [0.0; 9];
                    program.runner().run(&[0.0], &mut output);
                    assert_eq!(output[..], data);
                }
            });
        }
    });
}
