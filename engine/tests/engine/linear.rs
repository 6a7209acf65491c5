//! Linear algebra: `faer`'s routines against plain tensor code, and both against their definitions.

use graunt_engine::linear::{
    cholesky, log_determinant, solve, solve_lower, solve_lower_transposed,
};
use graunt_engine::processes::{hidden_markov, runge_kutta};
use graunt_engine::{Backend, Program, Tensor, column};

use crate::support::{Formula, assert_fused_equals_eager, evaluate, on, seeded, uniform};

fn weighted<const D: usize>(x: Tensor<D>) -> Tensor<1> {
    let len = x.dims().iter().product();
    (column(&uniform(&mut seeded(9), len), &x.device()) * x.reshape([len])).sum()
}

fn positive_definite(x: Tensor<2>) -> Tensor<2> {
    x.clone().matmul(x.clone().transpose()) + Tensor::eye(x.dims()[0], &x.device())
}

fn values(input: &[f64], function: impl Fn(Tensor<1>) -> Tensor<1>) -> Vec<f64> {
    let program = Program::compile(input.len(), |_, x| function(x)).unwrap();
    let mut output = vec![0.0; program.outputs()];
    program.runner().run(input, &mut output);
    output
}

#[test]
fn routines_have_burns_gradients() {
    type Function = fn(Tensor<2>, Tensor<2>) -> Tensor<2>;
    let functions: [Function; 7] = [
        |a, _| cholesky(a),
        // Only the lower triangle is read, whichever way it lies.
        |a, b| cholesky(a.clone() + a.triu(1) * b.slice([0..1, 0..1])).transpose(),
        solve_lower,
        solve_lower_transposed,
        |a, b| solve(a.transpose(), b),
        |a, _| log_determinant(a).unsqueeze(),
        |a, b| solve(positive_definite(a.ones_like().tril(0)), b),
    ];
    for (number, function) in functions.into_iter().enumerate() {
        for (size, sides) in [(1, 1), (3, 7), (5, 1), (6, 9), (17, 3)] {
            let len = size * (size + sides);
            let model = Formula::of(len, move |x| {
                let x = x.reshape([size, size + sides]);
                weighted(function(
                    positive_definite(x.clone().narrow(1, 0, size)),
                    x.narrow(1, size, sides),
                ))
            });
            assert_fused_equals_eager(
                &model,
                &uniform(&mut seeded(1), len),
                &format!("{number}, {size}"),
            );
        }
    }
}

#[test]
fn routines_meet_their_definitions() {
    for size in [2, 5, 70] {
        let errors = values(&uniform(&mut seeded(2), size * size), |x| {
            let right = x.reshape([size, size]);
            let matrix = positive_definite(right.clone());
            let factor = cholesky(matrix.clone());
            let errors = [
                factor.clone().matmul(factor.clone().transpose()) - matrix.clone(),
                factor.triu(1),
                matrix.clone().matmul(solve(matrix, right.clone())) - right,
            ];
            Tensor::cat(errors.map(|error| error.square().sum()).to_vec(), 0)
        });
        assert!(errors.iter().all(|&error| error < 1e-20), "{errors:?}");
        // The determinant of I + xxᵀ is 1 + xᵀx.
        let x = uniform(&mut seeded(3), size);
        let found = values(&x, |x| {
            log_determinant(positive_definite(x.unsqueeze_dim(1)))
        })[0];
        assert!((found - x.iter().map(|x| x * x).sum::<f64>().ln_1p()).abs() < 1e-12);
    }
}

#[test]
fn a_matrix_without_a_factor_gives_nan() {
    for size in [2, 8] {
        let model = Formula::of(1, move |x| {
            log_determinant(Tensor::eye(size, &x.device()) + x.reshape([1, 1]))
        });
        for backend in [Backend::Fused, Backend::Flex] {
            assert!(evaluate(&on(&model, backend), &[-0.9]).0.is_nan());
        }
    }
}

#[test]
fn wide_products_have_burns_gradients() {
    for [batch, rows, inner, columns] in [
        [1, 40, 30, 20],
        [1, 9, 16, 70],
        [1, 300, 600, 1],
        [2, 20, 12, 15],
    ] {
        let (left, right) = (batch * rows * inner, inner * columns);
        let data = uniform(&mut seeded(4), left);
        for is_data in [true, false] {
            let data = data.clone();
            let model = Formula::of(right, move |x| {
                let scale = if is_data {
                    column(&[1.0], &x.device())
                } else {
                    x.clone().narrow(0, 0, 1)
                };
                let left = (column(&data, &x.device()) * scale)
                    .sin()
                    .reshape([batch, rows, inner]);
                weighted(left.matmul(x.reshape([1, inner, columns])).tanh())
            });
            assert_fused_equals_eager(
                &model,
                &uniform(&mut seeded(5), right),
                &format!("{rows}, {is_data}"),
            );
        }
    }
}

#[test]
fn a_hidden_chain_sums_over_its_paths() {
    let (logs, moves, start) = (uniform(&mut seeded(6), 8), [0.9, 0.1, 0.3, 0.7], [0.2, 0.8]);
    let path = |bits: usize| {
        let state = |time: usize| bits >> time & 1;
        let chance = |time| {
            if time == 0 {
                start[state(0)]
            } else {
                moves[2 * state(time - 1) + state(time)]
            }
        };
        (0..4)
            .map(|time| chance(time) * logs[2 * time + state(time)].exp())
            .product::<f64>()
    };
    let found = values(&logs, |x| {
        let moves = column(&moves, &x.device()).reshape([2, 2]);
        hidden_markov(x.reshape([4, 2]) - 1000.0, &moves, start) + 4000.0
    });
    assert!((found[0] - (0..16).map(path).sum::<f64>().ln()).abs() < 1e-11);
}

#[test]
fn an_equation_is_solved_to_fourth_order() {
    let error = |step| {
        let found = values(&[3.0], |y| {
            runge_kutta(&y, &[0.5, 1.0, 2.0], step, |t, y| -t * y).reshape([3])
        });
        (found[2] - 3.0 * (-0.5_f64 * (4.0 - 0.25)).exp()).abs()
    };
    assert!(error(0.05) < 1e-6 && (14.0..20.0).contains(&(error(0.1) / error(0.05))));
}
