//! Hierarchical models.

use graunt_engine::special::log_add_exp;
use graunt_engine::{GaussianPrior, Parameter, Tensor, column, indices};

use super::{Case, as_named, cauchy, normal};
use crate::support::{Formula, SAME_COST, gradients_per_effective_draw};

/// The density of `deviations` that are normal with an unknown `sd`.
fn scattered(deviations: Tensor<1>, sd: Tensor<1>) -> Tensor<1> {
    let [count] = deviations.dims();
    normal(deviations / sd.clone(), 1.0) - sd.log() * count as f64
}

#[test]
#[ignore = "needs ../shared"]
fn eight_schools() {
    let case = Case::read("eight_schools-eight_schools_noncentered");
    let (y, sigma) = (case.numbers("y"), case.numbers("sigma"));
    let parameters = vec![
        Parameter::real("z", 8),
        Parameter::real("mu", 1),
        Parameter::positive("tau", 1),
    ];
    let model = Formula::new(parameters, move |values| {
        let [z, mu, tau] = ["z", "mu", "tau"].map(|name| values.get(name));
        let residual = column(&y, values.device()) - mu.clone() - tau.clone() * z.clone();
        normal(residual / column(&sigma, values.device()), 1.0)
            + normal(z, 1.0)
            + normal(mu, 5.0)
            + cauchy(tau, 5.0)
    });
    case.check(&model, |draws, name| {
        let get = |name: &str| draws.get(name).unwrap();
        let Some(index) = name.strip_prefix("theta") else {
            return get(name).to_vec();
        };
        let (z, mu, tau) = (get(&format!("z{index}")), get("mu"), get("tau"));
        (0..z.len()).map(|i| mu[i] + tau[i] * z[i]).collect()
    });
}

/// Minnesota's radon levels, with `alpha` as the counties' levels or as deviations from the mean.
fn radon(case: &Case, centred: bool) -> Formula {
    let [floor, uranium, y, county] =
        ["floor_measure", "log_uppm", "log_radon", "county_idx"].map(|name| case.numbers(name));
    let county: Vec<u32> = county.iter().map(|&number| number as u32 - 1).collect();
    let parameters = vec![
        Parameter::real("alpha", 85),
        Parameter::real("beta", 2),
        Parameter::real("mu_alpha", 1),
        Parameter::positive("sigma_alpha", 1),
        Parameter::positive("sigma_y", 1),
    ];
    let model = Formula::new(parameters, move |values| {
        let device = values.device();
        let [alpha, beta, mean, between, within] =
            ["alpha", "beta", "mu_alpha", "sigma_alpha", "sigma_y"].map(|name| values.get(name));
        let (levels, deviations) = match centred {
            true => (alpha.clone(), alpha - mean.clone()),
            false => (alpha.clone() + mean.clone(), alpha),
        };
        let prior = scattered(deviations, between.clone());
        let fitted = levels.select(0, indices(&county, device))
            + column(&uranium, device) * beta.clone().narrow(0, 0, 1)
            + column(&floor, device) * beta.clone().narrow(0, 1, 1);
        scattered(column(&y, device) - fitted, within.clone())
            + prior
            + normal(Tensor::cat(vec![beta, mean], 0), 10.0)
            + normal(Tensor::cat(vec![between, within], 0), 1.0)
    });
    let prior = GaussianPrior::independent("alpha", "sigma_alpha");
    model.with(if centred {
        prior.around("mu_alpha")
    } else {
        prior
    })
}

#[test]
#[ignore = "needs ../shared"]
fn centred_radon_costs_no_more_than_its_rewritten_form() {
    let case = Case::read("radon_mn-radon_hierarchical_intercept_centered");
    case.check(&radon(&case, true), as_named);
    let [centred, rewritten] =
        [true, false].map(|centred| gradients_per_effective_draw(&radon(&case, centred)));
    println!("radon: {centred:.1} centred, {rewritten:.1} rewritten");
    assert!(
        centred <= SAME_COST * rewritten,
        "{centred} against {rewritten}"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn item_responses() {
    let case = Case::read("irt_2pl-irt_2pl");
    let answers = case.rows("y");
    let (items, people) = (answers.len(), answers[0].len());
    let parameters = vec![
        Parameter::positive("sigma_theta", 1),
        Parameter::real("theta", people),
        Parameter::positive("sigma_a", 1),
        Parameter::real("log_a", items),
        Parameter::real("mu_b", 1),
        Parameter::positive("sigma_b", 1),
        Parameter::real("b", items),
    ];
    let model = Formula::new(parameters, move |values| {
        let device = values.device();
        let [theta, log_a, b, mu_b] = ["theta", "log_a", "b", "mu_b"].map(|name| values.get(name));
        let [sd_theta, sd_a, sd_b] =
            ["sigma_theta", "sigma_a", "sigma_b"].map(|name| values.get(name));
        let cells = 0..(items * people) as u32;
        let item = indices(
            &Vec::from_iter(cells.clone().map(|at| at / people as u32)),
            device,
        );
        let person = indices(&Vec::from_iter(cells.map(|at| at % people as u32)), device);
        let odds = log_a.clone().exp().select(0, item.clone())
            * (theta.clone().select(0, person) - b.clone().select(0, item));
        let answered = column(&answers.concat(), device) * odds.clone();
        (answered - log_add_exp(odds.zeros_like(), odds)).sum()
            + scattered(theta, sd_theta.clone())
            + scattered(log_a, sd_a.clone())
            + scattered(b - mu_b.clone(), sd_b.clone())
            + normal(mu_b, 5.0)
            + cauchy(Tensor::cat(vec![sd_theta, sd_a, sd_b], 0), 2.0)
    })
    .with(GaussianPrior::independent("theta", "sigma_theta"))
    .with(GaussianPrior::independent("log_a", "sigma_a"))
    .with(GaussianPrior::independent("b", "sigma_b").around("mu_b"));
    case.check(&model, |draws, name| match name.starts_with("a[") {
        true => (as_named(draws, &format!("log_{name}"))
            .into_iter()
            .map(f64::exp))
        .collect(),
        false => as_named(draws, name),
    });
}
