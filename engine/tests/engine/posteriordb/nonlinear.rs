//! Mixtures, recursions and differential equations, most of which have lesser modes.

use graunt_engine::special::log_add_exp;
use graunt_engine::{Draws, Parameter, Tensor, column};

use super::{Case, as_named, normal};
use crate::support::Formula;

fn elements<const N: usize>(tensor: &Tensor<1>) -> [Tensor<1>; N] {
    std::array::from_fn(|index| tensor.clone().narrow(0, index, 1))
}

fn combined(draws: &Draws, names: [&str; 2], combine: fn(f64, f64) -> f64) -> Vec<f64> {
    let [first, second] = names.map(|name| as_named(draws, name));
    first
        .into_iter()
        .zip(second)
        .map(|(a, b)| combine(a, b))
        .collect()
}

fn log_normal(x: Tensor<1>, centre: f64) -> Tensor<1> {
    normal(x.clone().log() - centre, 1.0) - x.log().sum()
}

#[test]
#[ignore = "needs ../shared"]
fn a_mixture_of_two_normals() {
    let case = Case::read("low_dim_gauss_mix-low_dim_gauss_mix");
    let y = case.numbers("y");
    let parameters = vec![
        Parameter::real("lower", 1),
        Parameter::positive("gap", 1),
        Parameter::positive("sigma", 2),
        Parameter::interval("theta", 1, 0.0, 1.0),
    ];
    let model = Formula::new(parameters, move |values| {
        let [lower, gap, sigma, theta] = ["lower", "gap", "sigma", "theta"].map(|x| values.get(x));
        let (means, sds) = ([lower.clone(), lower + gap], elements::<2>(&sigma));
        let shares = [theta.clone().log(), (-theta).log1p()];
        let [first, second] = [0, 1].map(|k| {
            let standard = (column(&y, values.device()) - means[k].clone()) / sds[k].clone();
            standard.square() * -0.5 - sds[k].clone().log() + shares[k].clone()
        });
        log_add_exp(first, second).sum()
            + normal(Tensor::cat(means.to_vec(), 0), 2.0)
            + normal(sigma, 2.0)
            + Tensor::cat(shares.to_vec(), 0).sum() * 4.0
    });
    case.check(&model, |draws, name| match name {
        "mu[1]" => as_named(draws, "lower"),
        "mu[2]" => combined(draws, ["lower", "gap"], |a, b| a + b),
        _ => as_named(draws, name),
    });
}

#[test]
#[ignore = "needs ../shared"]
fn volatility() {
    let case = Case::read("garch-garch11");
    let (y, first_sd) = (case.numbers("y"), case.data["sigma1"].as_f64().unwrap());
    let parameters = vec![
        Parameter::real("mu", 1),
        Parameter::positive("alpha0", 1),
        Parameter::interval("alpha1", 1, 0.0, 1.0),
        Parameter::interval("share", 1, 0.0, 1.0),
    ];
    let model = Formula::new(parameters, move |values| {
        let [mu, alpha0, alpha1, share] =
            ["mu", "alpha0", "alpha1", "share"].map(|x| values.get(x));
        let room = -alpha1.clone() + 1.0;
        let beta1 = room.clone() * share;
        let (mut total, mut variance) = (room.log(), column(&[first_sd.powi(2)], values.device()));
        for &y in &y {
            let square = (mu.clone() - y).square();
            total = total - (square.clone() / variance.clone() + variance.clone().log()) * 0.5;
            variance = alpha0.clone() + alpha1.clone() * square + beta1.clone() * variance;
        }
        total
    });
    case.check(&model, |draws, name| match name {
        "beta1" => combined(draws, ["alpha1", "share"], |a, share| (1.0 - a) * share),
        _ => as_named(draws, name),
    });
}

#[test]
#[ignore = "needs ../shared"]
fn a_hidden_markov_model_of_a_basketball_drive() {
    let case = Case::read("bball_drive_event_0-hmm_drive_0");
    let (u, v, alpha) = (case.numbers("u"), case.numbers("v"), case.rows("alpha"));
    let parameters = vec![
        Parameter::simplex("theta1", 2),
        Parameter::simplex("theta2", 2),
        Parameter::positive("phi", 2),
        Parameter::positive("lambda", 2),
    ];
    let model = Formula::new(parameters, move |values| {
        let device = values.device();
        let moves = ["theta1", "theta2"].map(|name| values.get(name).log());
        // Each pair is ordered: its second element is the step up from the first.
        let [phi, lambda] = ["phi", "lambda"].map(|name| {
            let [first, step] = elements(&values.get(name));
            Tensor::cat(vec![first.clone(), first + step], 0)
        });
        let constant = phi.clone().log() + lambda.clone().log();
        let emission = |at: usize| constant.clone() - phi.clone() * u[at] - lambda.clone() * v[at];
        let forward = (1..u.len()).fold(emission(0), |forward, at| {
            let [first, second] = elements(&forward);
            log_add_exp(moves[0].clone() + first, moves[1].clone() + second) + emission(at)
        });
        let [first, second] = elements(&forward);
        let dirichlet = Tensor::cat(moves.to_vec(), 0) * (column(&alpha.concat(), device) - 1.0);
        let rates = Tensor::cat(vec![phi, lambda], 0) - column(&[0.0, 3.0, 0.0, 3.0], device);
        log_add_exp(first, second) + dirichlet.sum() + normal(rates, 1.0)
    });
    case.check(&model, |draws, name| match name {
        "phi[2]" => combined(draws, ["phi[1]", name], |a, b| a + b),
        "lambda[2]" => combined(draws, ["lambda[1]", name], |a, b| a + b),
        _ => as_named(draws, name),
    });
}

/// A step of Runge and Kutta's fourth-order method.
fn runge_kutta(state: Tensor<1>, step: f64, slope: impl Fn(Tensor<1>) -> Tensor<1>) -> Tensor<1> {
    let first = slope(state.clone());
    let second = slope(state.clone() + first.clone() * (0.5 * step));
    let third = slope(state.clone() + second.clone() * (0.5 * step));
    let fourth = slope(state.clone() + third.clone() * step);
    state + (first + (second + third) * 2.0 + fourth) * (step / 6.0)
}

#[test]
#[ignore = "needs ../shared"]
fn lynxes_and_hares() {
    const STEPS_A_YEAR: usize = 4;
    let case = Case::read("hudson_lynx_hare-lotka_volterra");
    let pelts = [vec![case.numbers("y_init")], case.rows("y")].concat();
    let parameters = vec![
        Parameter::positive("theta", 4),
        Parameter::positive("z_init", 2),
        Parameter::positive("sigma", 2),
    ];
    let model = Formula::new(parameters, move |values| {
        let device = values.device();
        let [theta, start, sigma] = ["theta", "z_init", "sigma"].map(|name| values.get(name));
        let [birth, predation, death, feeding] = elements(&theta);
        let slope = |logs: Tensor<1>| {
            let [hares, lynxes] = elements(&logs.exp());
            let prey = birth.clone() - predation.clone() * lynxes;
            Tensor::cat(vec![prey, feeding.clone() * hares - death.clone()], 0)
        };
        let (mut logs, mut total) = (start.clone().log(), log_normal(start, 10_f64.ln()));
        for counts in &pelts {
            let residual = (column(counts, device).log() - logs.clone()) / sigma.clone();
            total = total + normal(residual, 1.0) - sigma.clone().log().sum();
            for _ in 0..STEPS_A_YEAR {
                logs = runge_kutta(logs, 1.0 / STEPS_A_YEAR as f64, slope);
            }
        }
        let [means, sds] = [[1.0, 0.05], [0.5, 0.05]].map(|pair| column(&pair.repeat(2), device));
        total + normal((theta - means) / sds, 1.0) + log_normal(sigma, -1.0)
    });
    case.check(&model, as_named);
}

/// Cholesky's factor of a squared-exponential covariance, times `standard`.
fn process(x: &[f64], length: Tensor<1>, sd: Tensor<1>, standard: Tensor<1>) -> Tensor<1> {
    const JITTER: f64 = 1e-10;
    let device = standard.device();
    let entry = |tensor: &Tensor<1>, at: usize| tensor.clone().narrow(0, at, 1);
    let by_row =
        |value: &dyn Fn(usize) -> f64| column(&Vec::from_iter((0..x.len()).map(value)), &device);
    let (mut columns, mut total) = (Vec::new(), standard.zeros_like());
    for at in 0..x.len() {
        let exponent = by_row(&|row| -0.5 * (x[row] - x[at]).powi(2)) / length.clone().square();
        let covariance =
            exponent.exp() * sd.clone().square() + by_row(&|row| JITTER * f64::from(row == at));
        let rest = (columns.iter()).fold(covariance, |rest, earlier: &Tensor<1>| {
            rest - earlier.clone() * entry(earlier, at)
        });
        let own = rest.clone() / entry(&rest, at).sqrt() * by_row(&|row| f64::from(row >= at));
        total = total + own.clone() * entry(&standard, at);
        columns.push(own);
    }
    total
}

#[test]
#[ignore = "needs ../shared"]
fn a_gaussian_process_of_counts() {
    let case = Case::read("gp_pois_regr-gp_pois_regr");
    let (x, counts) = (case.numbers("x"), case.numbers("k"));
    let places = x.clone();
    let parameters = vec![
        Parameter::positive("rho", 1),
        Parameter::positive("alpha", 1),
        Parameter::real("z", x.len()),
    ];
    let model = Formula::new(parameters, move |values| {
        let [rho, alpha, z] = ["rho", "alpha", "z"].map(|name| values.get(name));
        let f = process(&places, rho.clone(), alpha.clone(), z.clone());
        (column(&counts, values.device()) * f.clone() - f.exp()).sum()
            + (rho.clone().log() * 24.0 - rho * 4.0)
            + normal(alpha, 2.0)
            + normal(z, 1.0)
    });
    let program = graunt_engine::Program::compile(2 + x.len(), |_, all| {
        let [rho, alpha] = elements(&all);
        process(&x, rho, alpha, all.narrow(0, 2, x.len()))
    })
    .unwrap();
    case.check(&model, |draws, name| {
        let Some(at) = (0..x.len()).find(|at| name == format!("f[{}]", at + 1)) else {
            return as_named(draws, name);
        };
        let all: Vec<_> = draws
            .names()
            .iter()
            .map(|name| as_named(draws, name))
            .collect();
        let (mut runner, mut f) = (program.runner(), vec![0.0; x.len()]);
        let value = |draw: usize| {
            runner.run(
                &Vec::from_iter(all.iter().map(|series| series[draw])),
                &mut f,
            );
            f[at]
        };
        (0..all[0].len()).map(value).collect()
    });
}
