//! Distributions against high-precision values, `statrs`, and their own draws.

mod joint;
mod shapes;

use graunt_engine::distributions::*;
use graunt_engine::{Backend, Program, Tensor, column};

use crate::support::{Formula, evaluate, on};

fn named(name: &str, arguments: &[Tensor<1>]) -> Distribution {
    match (name, arguments) {
        ("normal", [a, b]) => normal(a, b),
        ("cauchy", [a, b]) => cauchy(a, b),
        ("logistic", [a, b]) => logistic(a, b),
        ("laplace", [a, b]) => laplace(a, b),
        ("student_t", [a, b, c]) => student_t(a, b, c),
        ("log_normal", [a, b]) => log_normal(a, b),
        ("exponential", [a]) => exponential(a),
        ("gamma", [a, b]) => gamma(a, b),
        ("inverse_gamma", [a, b]) => inverse_gamma(a, b),
        ("weibull", [a, b]) => weibull(a, b),
        ("beta", [a, b]) => beta(a, b),
        ("uniform", [a, b]) => uniform(a, b),
        ("bernoulli", [a]) => bernoulli(a),
        ("bernoulli_logit", [a]) => bernoulli_logit(a),
        ("binomial", [a, b]) => binomial(a, b),
        ("binomial_logit", [a, b]) => binomial_logit(a, b),
        ("poisson", [a]) => poisson(a),
        ("poisson_log", [a]) => poisson_log(a),
        ("negative_binomial", [a, b]) => negative_binomial(a, b),
        _ => panic!("{name}"),
    }
}

/// A function of tensors made from plain numbers.
fn computed(function: impl Fn(&dyn Fn(&[f64]) -> Tensor<1>) -> Tensor<1>) -> Vec<f64> {
    let program =
        Program::compile(1, |device, _| function(&|values| column(values, device))).unwrap();
    let mut output = vec![0.0; program.outputs()];
    program.runner().run(&[0.0], &mut output);
    output
}

/// Values and derivatives have a relative error under 1e-8, however far out. The fused plan is
/// tried on scalars and on rows, whose kernels differ.
#[test]
fn values_and_gradients_agree_with_mpmath_in_both_tails() {
    let rows: Vec<Vec<&str>> = include_str!("values.csv")
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    let mut faults = String::new();
    for cases in rows.chunk_by(|a, b| a[..2] == b[..2]) {
        let (name, kind, len) = (cases[0][0], cases[0][1], cases[0][2].split(' ').count());
        for (backend, copies) in [(Backend::Fused, 1), (Backend::Fused, 8), (Backend::Flex, 1)] {
            let model = Formula::of(len * copies, move |all| {
                let all = all.split(copies, 0);
                let distribution = named(name, &all[1..]);
                let terms = match kind {
                    "density" => distribution.log_density(&all[0]),
                    "cdf" => distribution.log_cdf(&all[0]),
                    _ => distribution.log_survival(&all[0]),
                };
                terms.narrow(0, 0, 1)
            });
            let posterior = on(&model, backend);
            for case in cases {
                let point: Vec<f64> = case[2]
                    .split(' ')
                    .map(|word| word.parse().unwrap())
                    .collect();
                let position: Vec<f64> = point.iter().flat_map(|&x| vec![x; copies]).collect();
                let (value, slopes) = evaluate(&posterior, &position);
                let expected: f64 = case[3].parse().unwrap();
                // A tail is held to its own size, and a derivative to the value's per unit or per log.
                let size = if kind == "density" {
                    expected.abs().max(1.0)
                } else {
                    expected.abs()
                };
                let mut agrees = (value - expected).abs() <= 1e-8 * size + 1e-300;
                for ((text, found), x) in case[4]
                    .split(';')
                    .zip(slopes.iter().step_by(copies))
                    .zip(&point)
                {
                    agrees &= text.parse().map_or(found.is_finite(), |slope: f64| {
                        (found - slope).abs()
                            <= 1e-8 * slope.abs().max(size / x.abs().max(1.0)) + 1e-300
                    });
                }
                if !agrees {
                    let slopes = Vec::from_iter(slopes.iter().step_by(copies));
                    faults += &format!("{backend} {copies} {case:?}: {value:e} {slopes:?}\n");
                }
            }
        }
    }
    assert!(rows.len() > 400 && faults.is_empty(), "{faults}");
}

#[test]
fn values_outside_the_support_are_impossible_and_spoil_no_gradient() {
    const NEVER: f64 = f64::NEG_INFINITY;
    for (name, arguments, low, high) in [
        ("gamma", &[2.0, 1.0][..], -1.0, f64::INFINITY),
        ("log_normal", &[0.0, 1.0], 0.0, f64::INFINITY),
        ("weibull", &[1.5, 1.0], 0.0, f64::INFINITY),
        ("student_t", &[3.0, 0.0, 1.0], NEVER, f64::INFINITY),
        ("beta", &[2.0, 3.0], -0.5, 1.5),
        ("uniform", &[1.0, 2.0], 0.5, 2.5),
        ("binomial", &[5.0, 0.5], -1.0, 6.0),
        ("poisson", &[2.0], -0.5, f64::INFINITY),
    ] {
        for backend in [Backend::Fused, Backend::Flex] {
            let at = |function: fn(&Distribution, Tensor<1>) -> Tensor<1>, x: f64| {
                let model = Formula::of(arguments.len(), move |all| {
                    function(
                        &named(name, &all.clone().split(1, 0)),
                        column(&[x], &all.device()),
                    )
                });
                evaluate(&on(&model, backend), arguments)
            };
            let still = vec![0.0; arguments.len()];
            assert_eq!(at(|own, x| own.log_density(x), low).0, NEVER, "{name}");
            assert_eq!(at(|own, x| own.log_cdf(x), low).0, NEVER, "{name}");
            assert_eq!(at(|own, x| own.log_survival(x), high).0, NEVER, "{name}");
            assert_eq!(
                at(|own, x| own.log_survival(x), low),
                (0.0, still.clone()),
                "{name}"
            );
            assert_eq!(at(|own, x| own.log_cdf(x), high), (0.0, still), "{name}");
        }
    }
    let edges = computed(|data| {
        let terms = [
            poisson(0).log_density(data(&[0.0])),
            binomial(3, 1).log_density(data(&[3.0])),
            gamma(1, 1).log_density(data(&[0.0])),
            weibull(1, 1).log_density(data(&[0.0])),
            beta(1, 1).log_density(data(&[0.0, 1.0])),
        ];
        Tensor::cat(terms.to_vec(), 0)
    });
    assert!(edges.iter().all(|log| log.abs() < 1e-13), "{edges:?}");
}
