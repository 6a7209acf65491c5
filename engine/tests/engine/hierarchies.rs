//! Gaussian priors with means and correlations, against the same models rewritten without them.

use graunt_engine::sampler::{Settings, Target};
use graunt_engine::{Backend, GaussianPrior, Parameter, Posterior, Tensor, column, indices};

use crate::support::{
    Formula, SAME_COST, evaluate, gradients_per_effective_draw, on, seeded, uniform,
};

const GROUPS: usize = 12;

fn standard(x: Tensor<1>) -> Tensor<1> {
    x.square().sum() * -0.5
}

/// Rubin's eight schools, with `theta` as their effects or as deviations from the mean.
fn eight_schools(centred: bool) -> Formula {
    const EFFECTS: [f64; 8] = [28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0];
    const ERRORS: [f64; 8] = [15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0];
    let parameters = vec![
        Parameter::real("theta", 8),
        Parameter::real("mu", 1),
        Parameter::positive("tau", 1),
    ];
    let model = Formula::new(parameters, move |values| {
        let [theta, mu, tau] = ["theta", "mu", "tau"].map(|name| values.get(name));
        let (effects, deviations) = match centred {
            true => (theta.clone(), theta - mu.clone()),
            false => (theta.clone() + mu.clone(), theta),
        };
        let prior = standard(deviations / tau.clone()) - tau.clone().log() * 8.0;
        let [observed, errors] = [EFFECTS, ERRORS].map(|data| column(&data, values.device()));
        standard((observed - effects) / errors) + prior + standard(mu * 0.2)
            - (tau * 0.2).square().log1p()
    });
    let prior = GaussianPrior::independent("theta", "tau");
    model.with(if centred { prior.around("mu") } else { prior })
}

/// Each group has an intercept and a slope, seen with unit errors. They are correlated, and the
/// intercepts follow a covariate of the groups.
fn varying_lines(centred: bool) -> Formula {
    let covariate = uniform(&mut seeded(1), GROUPS);
    let seen = [2, 3].map(|seed| uniform(&mut seeded(seed), GROUPS));
    let parameters = vec![
        Parameter::real("lines", 2 * GROUPS),
        Parameter::real("beta", 3),
        Parameter::positive("sd", 2),
        Parameter::interval("rho", 1, -1.0, 1.0),
    ];
    let of_groups = covariate.clone();
    let model = Formula::new(parameters, move |values| {
        let device = values.device();
        let element = |name: &str, at: usize| values.get(name).narrow(0, at, 1);
        let [first, second] = [0, 1].map(|component| {
            let places = Vec::from_iter((component..2 * GROUPS as u32).step_by(2));
            values.get("lines").select(0, indices(&places, device))
        });
        let level = element("beta", 0) + column(&covariate, device) * element("beta", 1);
        let (slope, rho) = (element("beta", 2), values.get("rho"));
        let (sds, rest) = (
            [0, 1].map(|at| element("sd", at)),
            (-rho.clone().square() + 1.0).sqrt(),
        );
        let (intercepts, slopes, prior) = if centred {
            let z = (first.clone() - level) / sds[0].clone();
            let w = ((second.clone() - slope) / sds[1].clone() - z.clone() * rho) / rest.clone();
            let volume = (values.get("sd").log().sum() + rest.clone().log()) * GROUPS as f64;
            (first, second, standard(z) + standard(w) - volume)
        } else {
            let mixed = first.clone() * rho + second * rest.clone();
            let prior = standard(values.get("lines"));
            (
                level + first * sds[0].clone(),
                slope + mixed * sds[1].clone(),
                prior,
            )
        };
        let [first, second] = seen.each_ref().map(|seen| column(seen, device) * 2.0);
        standard(intercepts - first.clone())
            + standard(slopes - (first + second) * 0.7)
            + prior
            + standard(values.get("beta") * 0.2)
            + standard(values.get("sd"))
            + rest.log() * 2.0
    });
    let prior = GaussianPrior::correlated("lines", 2, vec!["sd".into(), "rho".into()], |x| {
        let covariance = x[0] * x[1] * x[2];
        vec![x[0] * x[0], covariance, covariance, x[1] * x[1]]
    })
    .with_mean(vec!["beta".into()], move |beta| {
        let line = |x: &f64| [beta[0] + beta[1] * x, beta[2]];
        of_groups.iter().flat_map(line).collect()
    });
    if centred { model.with(prior) } else { model }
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
fn correlated_effects_around_a_regression_cost_no_more_than_rewritten_ones() {
    let shared = ["beta[1]", "beta[2]", "beta[3]", "sd[1]", "sd[2]", "rho"];
    assert_as_good_as_rewritten(varying_lines, &shared);
}

#[test]
fn the_gradient_passes_through_means_and_correlations() {
    let posterior = on(&varying_lines(true), Backend::Fused);
    let position = uniform(&mut seeded(4), posterior.dimension());
    for (at, slope) in evaluate(&posterior, &position).1.into_iter().enumerate() {
        let [ahead, behind] = [1e-5, -1e-5].map(|step| {
            let mut moved = position.clone();
            moved[at] += step;
            evaluate(&posterior, &moved).0
        });
        let expected = (ahead - behind) / 2e-5;
        assert!(
            (slope - expected).abs() < 1e-6 * (1.0 + expected.abs()),
            "{at}"
        );
    }
}

#[test]
fn means_and_covariances_that_do_not_fit_are_refused() {
    let independent = || GaussianPrior::independent("theta", "tau");
    let correlated =
        |size| GaussianPrior::correlated("theta", size, vec!["tau".into()], |_| vec![1.0]);
    for (prior, words) in [
        (independent().around("nu"), "not declared"),
        (independent().around("theta"), "circle"),
        (
            independent().with_mean(vec!["mu".into()], |mu| mu.repeat(3)),
            "no multiple",
        ),
        (
            independent().with_mean(vec!["mu".into()], |_| Vec::new()),
            "no multiple",
        ),
        (correlated(3), "no multiple"),
        (correlated(2), "each pair"),
    ] {
        let error = Posterior::new(eight_schools(false).with(prior), Backend::Fused).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
