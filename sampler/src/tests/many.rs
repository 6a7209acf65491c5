//! Posteriors of too many coordinates for a dense matrix.

use linalg::{add_scaled, dot};

use super::posteriors::assert_mean;
use super::targets::{Model, judged};

#[test]
fn an_autoregression_is_whitened_by_its_sparse_curvature() {
    const CORRELATION: f64 = 0.99;
    let model = Model::new(3000, |x, gradient| {
        let (mut value, precision) = (-0.5 * x[0] * x[0], 1.0 / (1.0 - CORRELATION.powi(2)));
        gradient[0] = -x[0];
        for at in 1..x.len() {
            let shock = x[at] - CORRELATION * x[at - 1];
            value -= 0.5 * precision * shock * shock;
            gradient[at] -= precision * shock;
            gradient[at - 1] += CORRELATION * precision * shock;
        }
        value
    });
    let (run, verdict) = judged(&model, 1);
    assert!(
        verdict.converged && run.gradients < 13_000,
        "{}",
        run.gradients
    );
    assert_mean(&run, |x| x[300] * x[300], 1.0);
    assert_mean(&run, |x| x[200] * x[300], CORRELATION.powi(100));
}

#[test]
fn a_full_curvature_is_followed_in_its_few_stiff_directions() {
    // Standard normals, of which the data measure three cosine sums with a precision of 400.
    const SIZE: usize = 500;
    let wave = |turns: f64| {
        let angle = move |at: usize| turns * std::f64::consts::PI * (at as f64 + 0.5) / SIZE as f64;
        Vec::from_iter((0..SIZE).map(|at| angle(at).cos() * (2.0 / SIZE as f64).sqrt()))
    };
    let (waves, first) = ([1.0, 2.0, 3.0].map(wave), wave(1.0));
    let model = Model::new(SIZE, move |x, gradient| {
        add_scaled(gradient, -1.0, x);
        let measured = waves.iter().map(|wave| {
            let residual = 1.0 - dot(wave, x);
            add_scaled(gradient, 400.0 * residual, wave);
            -200.0 * residual * residual
        });
        measured.sum::<f64>() - 0.5 * dot(x, x)
    });
    let (run, verdict) = judged(&model, 1);
    // A diagonal metric alone would need forty steps a draw.
    let steps = run
        .chains
        .iter()
        .flat_map(|chain| &chain.stats)
        .map(|stats| stats.steps);
    let steps = steps.sum::<u64>() / 4000;
    assert!(verdict.converged && steps < 12, "{steps} {verdict:?}");
    assert_mean(&run, |x| dot(&first, x), 400.0 / 401.0);
    assert_mean(
        &run,
        |x| (dot(&first, x) - 400.0 / 401.0).powi(2),
        1.0 / 401.0,
    );
    assert_mean(
        &run,
        |x| dot(x, x),
        SIZE as f64 - 3.0 + 3.0 * (1.0 / 401.0 + (400.0_f64 / 401.0).powi(2)),
    );
}
