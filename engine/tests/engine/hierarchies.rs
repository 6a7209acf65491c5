//! A hint of a Gaussian prior, against the same model written in standard units.

use graunt_engine::sampler::Settings;
use graunt_engine::{Backend, GaussianPrior, Parameter, Posterior, Tensor, column};

use crate::support::{Formula, SAME_COST, gradients_per_effective_draw, on};

fn standard(x: Tensor<1>) -> Tensor<1> {
    x.square().sum() * -0.5
}

/// Rubin's eight schools, with `theta` as deviations from the mean or in units of their scale.
fn eight_schools(hinted: bool) -> Formula {
    const EFFECTS: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
    const ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];
    let parameters = vec![
        Parameter::real("theta", 8),
        Parameter::real("mu", 1),
        Parameter::positive("tau", 1),
    ];
    let model = Formula::new(parameters, move |values| {
        let [theta, mu, tau] = ["theta", "mu", "tau"].map(|name| values.get(name));
        let (deviations, prior) = match hinted {
            true => (
                theta.clone(),
                standard(theta / tau.clone()) - tau.clone().log() * 8.0,
            ),
            false => (theta.clone() * tau.clone(), standard(theta)),
        };
        let [observed, errors] = [EFFECTS, ERRORS].map(|data| column(&data, values.device()));
        standard((observed - deviations - mu.clone()) / errors) + prior + standard(mu * 0.2)
            - (tau * 0.2).square().log1p()
    });
    match hinted {
        true => model.with(GaussianPrior::independent("theta", "tau")),
        false => model,
    }
}

/// The two forms must agree in the `shared` parameters, and cost the same but for chance.
fn assert_as_good_as_rewritten(model: fn(bool) -> Formula, shared: &[&str]) {
    let [centred, rewritten] = [true, false].map(|centred| {
        let draws = on(&model(centred), Backend::Fused).sample(&Settings::default());
        draws.unwrap()
    });
    assert!(centred.assessment().converged, "{centred}");
    for name in shared {
        let [own, other] = [&centred, &rewritten].map(|draws| draws.summary(name).unwrap());
        let error = own.mcse.hypot(other.mcse);
        assert!(
            (own.mean - other.mean).abs() < 4.0 * error,
            "{own:?} {other:?}"
        );
    }
    let [centred, rewritten] = [true, false].map(|form| gradients_per_effective_draw(&model(form)));
    println!("{shared:?}: {centred:.1} centred, {rewritten:.1} rewritten");
    assert!(
        centred <= SAME_COST * rewritten,
        "{centred} against {rewritten}"
    );
}

#[test]
fn centred_schools_cost_no_more_than_rewritten_ones() {
    assert_as_good_as_rewritten(eight_schools, &["mu", "tau"]);
}

#[test]
fn hints_that_do_not_fit_are_refused() {
    let beyond = GaussianPrior::structured(
        "theta",
        vec!["tau".into()],
        vec![vec![(8, 8, 1.0)]],
        <[f64]>::to_vec,
    );
    for (prior, words) in [
        (GaussianPrior::independent("theta", "nu"), "not declared"),
        (GaussianPrior::independent("tau", "mu"), "`real`"),
        (GaussianPrior::independent("mu", "theta"), "one number"),
        (beyond, "past its last"),
    ] {
        let error = Posterior::new(eight_schools(false).with(prior), Backend::Fused).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
