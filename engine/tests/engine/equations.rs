//! The check of a differential equation's steps, against a closed form.

use graunt_engine::distributions::normal;
use graunt_engine::processes::runge_kutta;
use graunt_engine::sampler::Settings;
use graunt_engine::{Draws, Script};

use crate::scripts::assert_moments;

const TIMES: [f64; 4] = [0.0, 1.0, 2.0, 3.0];

/// Exponential decay at a rate near 2.5, seen on the log scale. The rate's posterior is normal.
fn decay(longest_step: f64) -> (Script, Draws) {
    let script = Script::new(move |m| {
        let rate = m.sample("rate", 1, normal(2.5, 0.1));
        let path = runge_kutta(&m.data(1), &TIMES, longest_step, |_, y| -y * rate.clone());
        m.observe(
            "log_y",
            TIMES.map(|time| -2.6 * time),
            normal(path.abs().log(), 0.1),
        );
    })
    .unwrap();
    let draws = script.sample_with(&Settings::default(), &()).unwrap();
    (script, draws)
}

#[test]
fn steps_that_are_too_coarse_are_shortened_until_the_posterior_is_right() {
    let (mean, variance) = ((2.5 + 14.0 * 2.6) / 15.0, 0.01 / 15.0);
    for (step, is_shortened) in [(1.0, true), (0.02, false)] {
        let (script, mut draws) = decay(step);
        assert!(draws.assessment().converged, "{draws}");
        assert_eq!(draws.to_string().contains("sampled again"), is_shortened);
        assert_moments(&draws, "rate", mean, variance);
        script.add_replicates(&mut draws, 1).unwrap();
        assert_moments(&draws, "log_y_rep[4]", -3.0 * mean, 9.0 * variance + 0.01);
    }
}

#[test]
fn a_solution_that_halving_does_not_settle_fails_the_verdict() {
    // A jump in the slope makes the error fall only in proportion to the step.
    let script = Script::new(|m| {
        let rate = m.sample("rate", 1, normal(1, 1e-5));
        let slope =
            |time: graunt_engine::Tensor<1>, _| rate.clone().mask_fill(time.greater_elem(0.3), 0.0);
        m.derive("y", &runge_kutta(&m.data(0), &[0.0, 1.0], 1.0, slope));
    });
    let draws = script
        .unwrap()
        .sample_with(&Settings::default(), &())
        .unwrap();
    assert!(
        !draws.assessment().converged && draws.to_string().contains("still changes"),
        "{draws}"
    );
}
