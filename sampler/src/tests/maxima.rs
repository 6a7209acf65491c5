//! Maxima and their covariances against closed forms.

use linalg::variance;

use super::targets::{Model, distant_line, least_squares, log_gammas};
use crate::{Error, maximise};

/// Poisson counts, each with a row of the design matrix.
fn poisson<const N: usize>(rows: Vec<(f64, [f64; N])>) -> Model {
    Model::new(N, move |x, gradient| {
        let term = |(count, row): &(f64, [f64; N])| {
            let predictor = linalg::dot(row, x);
            linalg::add_scaled(gradient, count - predictor.exp(), row);
            count * predictor - predictor.exp()
        };
        rows.iter().map(term).sum()
    })
}

#[test]
fn nearly_collinear_regression() {
    let (model, data) = distant_line();
    let [slope, years, residuals] = least_squares(&data);
    let maximum = maximise(&model, None).unwrap();
    let expected = residuals / 60.0 / years;
    assert!(maximum.converged && maximum.flat.is_empty());
    assert!((maximum.position[1] - slope).abs() < 1e-6 * expected.sqrt());
    assert!((maximum.covariance[4] / expected - 1.0).abs() < 1e-4);
    let slopes: Vec<f64> = maximum
        .draws(20_000, 1)
        .chunks(3)
        .map(|draw| draw[1])
        .collect();
    assert!((variance(&slopes) / expected - 1.0).abs() < 0.04);
}

#[test]
fn coordinates_of_very_different_scales() {
    let rows = vec![
        (40.0, [1e6, 0.0, 0.0]),
        (9.0, [1e6, 1e-5, 0.0]),
        (5e6, [0.0, 0.0, 1.0]),
    ];
    let maximum = maximise(&poisson(rows), None).unwrap();
    assert!(maximum.converged && maximum.flat.is_empty(), "{maximum:?}");
    assert!((maximum.position[1] * 1e-5 - (9.0_f64 / 40.0).ln()).abs() < 1e-6);
    assert!((maximum.covariance[4] * 1e-10 / (1.0 / 40.0 + 1.0 / 9.0) - 1.0).abs() < 1e-3);
}

#[test]
fn a_refit_is_cheap() {
    let maximum = maximise(&log_gammas(&[100.0, 400.0, 50.0]), None).unwrap();
    let refit = maximum.refit(&log_gammas(&[110.0, 385.0, 44.0])).unwrap();
    assert!(refit.converged && refit.gradients < 15, "{refit:?}");
    assert!((refit.position[2] - 44.0_f64.ln()).abs() < 1e-6);
}

#[test]
fn flat_coordinates_are_named_and_the_rest_kept() {
    let cases = [
        // Collinear, without effect, a level without events, and a reference level without events.
        (
            vec![(20.0, [1.0, 0.0, 0.0]), (30.0, [0.0, 1.0, 2.0])],
            vec![1, 2],
        ),
        (
            vec![(20.0, [1.0, 0.0, 0.0]), (30.0, [1.0, 1.0, 0.0])],
            vec![2],
        ),
        (
            vec![
                (20.0, [1.0, 0.0, 0.0]),
                (30.0, [1.0, 1.0, 0.0]),
                (0.0, [1.0, 0.0, 1.0]),
            ],
            vec![2],
        ),
        (
            vec![
                (20.0, [1.0, 0.0, 0.0]),
                (0.0, [0.0, 1.0, 0.0]),
                (30.0, [0.0, 1.0, 1.0]),
            ],
            vec![1, 2],
        ),
    ];
    for (rows, flat) in cases {
        let identified = rows.iter().find(|row| row.0 == 30.0).unwrap().1;
        let maximum = maximise(&poisson(rows), None).unwrap();
        assert_eq!(maximum.flat, flat, "{maximum:?}");
        assert!(
            maximum.converged && maximum.covariance[8].is_infinite(),
            "{maximum:?}"
        );
        assert!(
            (maximum.covariance[0] * 20.0 - 1.0).abs() < 1e-3,
            "{maximum:?}"
        );
        let draws = maximum.draws(4000, 1);
        let rates: Vec<f64> = draws
            .chunks(3)
            .map(|draw| linalg::dot(draw, &identified))
            .collect();
        assert!((variance(&rates) * 30.0 - 1.0).abs() < 0.1, "{maximum:?}");
        assert!(draws.iter().all(|value| value.abs() < 1e3), "{maximum:?}");
    }
}

#[test]
fn failures_are_told_apart() {
    assert!(matches!(
        maximise(&Model::new(2, |_, _| f64::NAN), None),
        Err(Error::NoStart)
    ));
    assert!(matches!(
        maximise(&log_gammas(&[1.0]), Some(&[0.0, 0.0])),
        Err(Error::Input(_))
    ));
    let saddle = Model::new(2, |x, gradient| {
        gradient.copy_from_slice(&[-2.0 * x[0], 2.0 * x[1]]);
        x[1] * x[1] - x[0] * x[0]
    });
    assert!(!maximise(&saddle, None).unwrap().converged);
}
