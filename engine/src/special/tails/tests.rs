//! Values and derivatives against mpmath, on every CPU backend.

use burn_tensor::{Device, Tensor};

use super::*;
use crate::{Backend, Model, Parameter, Posterior, Values};
use sampler::Target;

type Function = fn(Tensor<1>, Tensor<1>) -> Tensor<1>;

/// `Σ weight · f(first, second)`: its gradient holds each value and both derivatives.
struct Weighted {
    function: Function,
    lengths: [usize; 2],
}

impl Model for Weighted {
    type Data = ();

    fn parameters(&self) -> Vec<Parameter> {
        let [first, second] = self.lengths;
        vec![
            Parameter::real("weight", first.max(second)),
            Parameter::real("first", first),
            Parameter::real("second", second),
        ]
    }

    fn load(&self, _: &Device) {}

    fn log_density(&self, (): &(), values: &Values) -> Tensor<1> {
        (values.get("weight") * (self.function)(values.get("first"), values.get("second"))).sum()
    }
}

/// The values, then the derivatives by each first argument, then by each second.
fn evaluate(function: Function, first: &[f64], second: &[f64], backend: Backend) -> Vec<f64> {
    let posterior = Posterior::new(
        Weighted {
            function,
            lengths: [first.len(), second.len()],
        },
        backend,
    )
    .unwrap();
    let position = [&vec![1.0; first.len().max(second.len())], first, second].concat();
    let mut gradient = vec![0.0; position.len()];
    posterior
        .density()
        .evaluate(&position, &mut gradient)
        .unwrap();
    gradient
}

/// Compares with the table, to a relative error of 1e-10 beyond an absolute one of `floor`.
fn check(name: &str, function: Function, floor: f64) {
    let lines = include_str!("reference.csv")
        .lines()
        .filter_map(|line| line.strip_prefix(name)?.strip_prefix(','));
    let rows: Vec<Vec<f64>> = lines
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(rows.len() >= 10);
    let [first, second] =
        [0, 1].map(|column| rows.iter().map(|row| row[column]).collect::<Vec<_>>());
    for backend in [Backend::Flex, Backend::Fused] {
        let found = evaluate(function, &first, &second, backend);
        let mut failures = Vec::new();
        for (quantity, found) in found.chunks(rows.len()).enumerate() {
            for (row, found) in rows.iter().zip(found) {
                let expected = row[2 + quantity];
                let is_close = (found - expected).abs() <= 1e-10 * expected.abs() + floor;
                if !is_close {
                    failures.push(format!(
                        "{:?}, quantity {quantity}: {found:e} against {expected:e}",
                        &row[..2]
                    ));
                }
            }
        }
        assert!(
            failures.is_empty(),
            "{name} on {backend}:\n{}",
            failures.join("\n")
        );
    }
}

#[test]
fn log_gamma_matches() {
    check("log_gamma", |x, _| log_gamma(x), 0.0);
}

#[test]
fn log_normal_tail_matches() {
    check("log_normal_tail", |z, _| log_normal_tail(z), 0.0);
}

#[test]
fn log_gamma_tail_matches() {
    check("log_gamma_tail", log_gamma_tail, 1e-300);
}

#[test]
fn generalised_gamma_matches() {
    check(
        "generalised_gamma_log_density",
        generalised_gamma_log_density,
        1e-20,
    );
    check(
        "generalised_gamma_log_tail",
        generalised_gamma_log_tail,
        1e-300,
    );
}

#[test]
fn an_argument_of_length_one_broadcasts() {
    let many = [0.1, 0.7, 2.0, 9.0];
    for function in [
        log_gamma_tail,
        generalised_gamma_log_density,
        generalised_gamma_log_tail,
    ] {
        for backend in [Backend::Flex, Backend::Fused] {
            let run = |first: &[f64], second: &[f64]| evaluate(function, first, second, backend);
            let (shared, full) = (run(&many, &[0.25]), run(&many, &[0.25; 4]));
            let expected = full[..8].iter().copied().chain([full[8..].iter().sum()]);
            assert!(
                shared
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs())
            );
            let (shared, full) = (run(&[0.25], &many), run(&[0.25; 4], &many));
            assert!(
                shared[..4]
                    .iter()
                    .zip(full)
                    .all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs())
            );
        }
    }
}

#[test]
fn extreme_arguments_give_no_nan() {
    let sizes = [0.0, 1e-200, 1e-8, 0.3, 1.0, 30.0, 1e3];
    let signed = sizes.iter().flat_map(|&size| [size, -size]);
    let (w, q): (Vec<f64>, Vec<f64>) = signed
        .clone()
        .flat_map(|w| signed.clone().map(move |q| (w, q)))
        .unzip();
    for backend in [Backend::Flex, Backend::Fused] {
        let found = evaluate(generalised_gamma_log_tail, &w, &q, backend);
        assert!(found.iter().all(|value| value.is_finite()));
        assert!(found[..w.len()].iter().all(|&value| value <= 0.0));
        assert_eq!(evaluate(log_gamma_tail, &[0.5], &[0.0], backend), [0.0; 3]);
    }
}
