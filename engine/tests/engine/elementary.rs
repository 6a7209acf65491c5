//! The elementary functions against the standard library and closed forms, through zero and the tails.

use graunt_engine::special::{expm1, exprel, log_add_exp, log1m_exp, softplus};
use graunt_engine::{Backend, Program, Tensor};

use crate::support::{Formula, evaluate, on};

type Function = fn(Tensor<1>) -> Tensor<1>;

fn assert_relative(found: f64, expected: f64, tolerance: f64, case: &str) {
    let same = found == expected || (found.is_nan() && expected.is_nan());
    let near =
        expected.is_finite() && (found - expected).abs() <= tolerance * expected.abs() + 1e-323;
    assert!(same || near, "{case}: {found:e} against {expected:e}");
}

fn run(function: Function, points: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; points.len()];
    Program::compile(points.len(), |_, x| function(x))
        .unwrap()
        .runner()
        .run(points, &mut values);
    values
}

/// Points of both signs from 1e-300 to 700, smallest first.
fn both_signs() -> Vec<f64> {
    let sizes = (0..300)
        .map(|i| 700.0 * 0.93f64.powi(i))
        .chain([1e-17, 1e-300, 0.0]);
    sizes.rev().flat_map(|size| [size, -size]).collect()
}

#[test]
fn exp_and_log_are_right_over_the_whole_range() {
    let edges = [
        f64::NAN,
        f64::INFINITY,
        f64::NEG_INFINITY,
        709.7,
        709.8,
        -708.5,
        -740.0,
        -746.0,
        1e308,
        -1e308,
        5e-324,
        1e-310,
        1.0,
        -1.0,
    ];
    let near_one = both_signs().into_iter().map(|x| 1.0 + x);
    let points: Vec<f64> = both_signs()
        .into_iter()
        .chain(edges)
        .chain(near_one)
        .collect();
    let cases = [
        ("exp", Tensor::exp as Function, f64::exp as fn(f64) -> f64),
        ("log", Tensor::log, f64::ln),
        ("log1p", Tensor::log1p, f64::ln_1p),
        ("expm1", expm1, f64::exp_m1),
    ];
    for (name, function, exact) in cases {
        for (&x, found) in points.iter().zip(run(function, &points)) {
            assert_relative(found, exact(x), 1e-15, &format!("{name}({x:e})"));
        }
    }
}

/// Checks values and slopes on each backend, as a column and as single scalars.
fn check(name: &str, function: Function, points: &[f64], exact: impl Fn(f64) -> (f64, f64)) {
    for (&x, found) in points.iter().zip(run(function, points)) {
        assert_relative(found, exact(x).0, 1e-14, &format!("{name}({x:e})"));
    }
    for backend in [Backend::Fused, Backend::Flex] {
        let together = on(
            &Formula::of(points.len(), move |x| function(x).sum()),
            backend,
        );
        for (&x, slope) in points.iter().zip(evaluate(&together, points).1) {
            assert_relative(
                slope,
                exact(x).1,
                1e-13,
                &format!("{name}′({x:e}) on {backend}"),
            );
        }
        let alone = on(&Formula::of(1, function), backend);
        for &x in points.iter().step_by(13) {
            let (value, slope) = evaluate(&alone, &[x]);
            assert_relative(
                value,
                exact(x).0,
                1e-14,
                &format!("one {name}({x:e}) on {backend}"),
            );
            assert_relative(
                slope[0],
                exact(x).1,
                1e-13,
                &format!("one {name}′({x:e}) on {backend}"),
            );
        }
    }
}

#[test]
fn exprel_is_smooth_through_zero() {
    check("exprel", exprel, &both_signs(), |z| {
        if z.abs() > 1.0 {
            return (z.exp_m1() / z, (z.exp() * (z - 1.0) + 1.0) / (z * z));
        }
        // ∫₀¹ tᵖ exp(zt) dt, term by term.
        let moment = |p: f64| {
            (0..30)
                .rev()
                .map(f64::from)
                .fold(0.0, |sum, k| 1.0 / (k + p + 1.0) + sum * z / (k + 1.0))
        };
        (moment(0.0), moment(1.0))
    });
}

#[test]
fn logs_of_sums_keep_their_tails() {
    check("expm1", expm1, &both_signs(), |z| (z.exp_m1(), z.exp()));
    check("softplus", softplus, &both_signs(), |x| {
        (x.exp().ln_1p(), 1.0 / (1.0 + (-x).exp()))
    });
    let negative: Vec<f64> = both_signs().into_iter().filter(|&x| x < 0.0).collect();
    check("log1m_exp", log1m_exp, &negative, |x| {
        let value = if x > -1.0 {
            (-x.exp_m1()).ln()
        } else {
            (-x.exp()).ln_1p()
        };
        (value, -1.0 / (-x).exp_m1())
    });
}

#[test]
fn log_add_exp_takes_impossible_terms() {
    let model = Formula::of(2, |x| {
        log_add_exp(x.clone().narrow(0, 0, 1), x.narrow(0, 1, 1))
    });
    for backend in [Backend::Fused, Backend::Flex] {
        let posterior = on(&model, backend);
        assert_eq!(
            evaluate(&posterior, &[f64::NEG_INFINITY, 3.0]),
            (3.0, vec![0.0, 1.0])
        );
        assert_eq!(
            evaluate(&posterior, &[f64::NEG_INFINITY; 2]).0,
            f64::NEG_INFINITY
        );
        assert_eq!(
            evaluate(&posterior, &[1e4, 1e4]),
            (1e4 + 2f64.ln(), vec![0.5, 0.5])
        );
    }
}
