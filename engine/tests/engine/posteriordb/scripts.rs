//! Posteriors of stan-dev/posteriordb as scripts. The tests and the benchmark against Stan share them.

use std::path::Path;

use serde_json::Value;

use engine::distributions::*;
use engine::linear::{elements, times};
use engine::processes::{hidden_markov, runge_kutta, squared_exponential};
use engine::{Parameter, Scope, Script, Tensor};

pub struct Data(Value);

impl Data {
    pub fn number(&self, name: &str) -> f64 {
        self.0[name].as_f64().unwrap()
    }

    pub fn list(&self, name: &str) -> Vec<f64> {
        serde_json::from_value(self.0[name].clone()).unwrap()
    }

    /// Positions that the file counts from 1.
    pub fn positions(&self, name: &str) -> Vec<u32> {
        Vec::from_iter(self.list(name).iter().map(|&position| position as u32 - 1))
    }

    pub fn rows(&self, name: &str) -> Vec<Vec<f64>> {
        serde_json::from_value(self.0[name].clone()).unwrap()
    }
}

pub type Statements = fn(&mut Scope, &Data);

/// Each posterior's folder, and its statements.
pub const POSTERIORS: [(&str, Statements); 13] = [
    ("arK-arK", autoregression),
    ("bball_drive_event_0-hmm_drive_0", basketball_drive),
    ("earnings-logearn_interaction", earnings),
    ("eight_schools-eight_schools_noncentered", eight_schools),
    ("garch-garch11", volatility),
    ("gp_pois_regr-gp_pois_regr", process_of_counts),
    ("hudson_lynx_hare-lotka_volterra", lynxes_and_hares),
    ("irt_2pl-irt_2pl", item_responses),
    ("kidiq-kidscore_momiq", test_scores),
    ("kilpisjarvi_mod-kilpisjarvi", summer_temperatures),
    ("low_dim_gauss_mix-low_dim_gauss_mix", two_normals),
    ("radon_mn-radon_hierarchical_intercept_centered", radon),
    ("sblrc-blr", correlated_regression),
];

pub fn read(folder: &Path, name: &str) -> Value {
    let bytes = std::fs::read(folder.join(name)).expect("the folder holds posteriordb's files");
    serde_json::from_slice(&bytes).unwrap()
}

/// The script of a folder, which is one of these posteriors or of some `others`.
pub fn script(folder: &Path, others: &[(&str, Statements)]) -> Script {
    let &(_, statements) = POSTERIORS
        .iter()
        .chain(others)
        .find(|(name, _)| folder.ends_with(name))
        .unwrap();
    let data = Data(read(folder, "data.json"));
    Script::new(move |m| statements(m, &data)).unwrap()
}

fn autoregression(m: &mut Scope, data: &Data) {
    let (y, lags) = (data.list("y"), data.number("K") as usize);
    let alpha = m.sample("alpha", 1, normal(0, 10));
    let beta = m.sample("beta", lags, normal(0, 10));
    let sigma = m.sample("sigma", 1, cauchy(0, 2.5).above(0));
    let past = m.data(&y[..y.len() - 1]).unfold(0, lags, 1).flip([1]);
    m.observe("y", &y[lags..], normal(alpha + times(past, &beta), sigma));
}

fn basketball_drive(m: &mut Scope, data: &Data) {
    let alpha = data.rows("alpha");
    let first = m.sample_vector("theta1", 2, dirichlet(&alpha[0]));
    let second = m.sample_vector("theta2", 2, dirichlet(&alpha[1]));
    let [speed, distance] = [("phi", "u"), ("lambda", "v")].map(|(name, series)| {
        let rates = m.parameter(Parameter::positive_ordered(name, 2));
        m.add(normal([0, 3], 1).log_density(&rates));
        let in_state =
            elements::<2>(&rates).map(|rate| exponential(rate).log_density(&data.list(series)));
        Tensor::stack::<2>(in_state.to_vec(), 1)
    });
    let moves = Tensor::stack(vec![first, second], 0);
    m.likelihood(hidden_markov(speed + distance, &moves, [0.5, 0.5]));
}

fn earnings(m: &mut Scope, data: &Data) {
    let [earn, height, male] = ["earn", "height", "male"].map(|name| m.data(&data.list(name)));
    let [a, b, c, d] = elements(&m.sample("beta", 4, flat()));
    let sigma = m.sample("sigma", 1, flat().above(0));
    let mean = a + b * height.clone() + c * male.clone() + d * (height * male);
    m.observe("log_earn", earn.log(), normal(mean, sigma));
}

fn eight_schools(m: &mut Scope, data: &Data) {
    let mu = m.sample("mu", 1, normal(0, 5));
    let tau = m.sample("tau", 1, cauchy(0, 5).above(0));
    let theta = m.sample("theta", 8, normal(mu, tau));
    m.observe("y", &data.list("y"), normal(theta, &data.list("sigma")));
}

fn volatility(m: &mut Scope, data: &Data) {
    let y = data.list("y");
    let mu = m.sample("mu", 1, flat());
    let alpha0 = m.sample("alpha0", 1, flat().above(0));
    let alpha1 = m.sample("alpha1", 1, flat().between(0, 1));
    let beta1 = m.sample("beta1", 1, flat().between(0, 1.0 - alpha1.clone()));
    let shocks = alpha0 + alpha1 * (m.data(&y[..y.len() - 1]) - mu.clone()).square();
    let mut variances = vec![m.data(data.number("sigma1").powi(2))];
    for (at, shock) in shocks.split(1, 0).into_iter().enumerate() {
        variances.push(shock + beta1.clone() * variances[at].clone());
    }
    m.observe("y", &y, normal(mu, Tensor::cat(variances, 0).sqrt()));
}

fn process_of_counts(m: &mut Scope, data: &Data) {
    let x = data.list("x");
    let rho = m.sample("rho", 1, gamma(25, 4));
    let alpha = m.sample("alpha", 1, normal(0, 2).above(0));
    let f = m.sample_vector(
        "f",
        x.len(),
        multi_normal(0, squared_exponential(&x, &alpha, &rho, 1e-10)),
    );
    m.observe("k", &data.list("k"), poisson_log(f));
}

fn lynxes_and_hares(m: &mut Scope, data: &Data) {
    let theta = m.sample(
        "theta",
        4,
        normal([1.0, 0.05, 1.0, 0.05], [0.5, 0.05, 0.5, 0.05]).above(0),
    );
    let start = m.sample("z_init", 2, log_normal(10_f64.ln(), 1));
    let sigma = m.sample("sigma", 2, log_normal(-1, 1));
    let [birth, predation, death, feeding] = elements(&theta);
    let years = [vec![0.0], data.list("ts")].concat();
    let logs = runge_kutta(&start.log(), &years, 0.25, |_, logs| {
        let [hares, lynxes] = elements(&logs.exp());
        let prey = birth.clone() - predation.clone() * lynxes;
        Tensor::cat(vec![prey, feeding.clone() * hares - death.clone()], 0)
    });
    let pelts = [vec![data.list("y_init")], data.rows("y")].concat();
    m.observe(
        "y",
        &pelts,
        log_normal(logs, sigma.repeat_dim(0, years.len())),
    );
}

fn item_responses(m: &mut Scope, data: &Data) {
    let [items, people] = ["I", "J"].map(|name| data.number(name) as usize);
    let [sigma_theta, sigma_a, sigma_b] =
        ["sigma_theta", "sigma_a", "sigma_b"].map(|name| m.sample(name, 1, cauchy(0, 2).above(0)));
    let mu_b = m.sample("mu_b", 1, normal(0, 5));
    let theta = m
        .sample("theta", people, normal(0, sigma_theta))
        .reshape([1, people]);
    let a = m
        .sample("a", items, log_normal(0, sigma_a))
        .reshape([items, 1]);
    let b = m
        .sample("b", items, normal(mu_b, sigma_b))
        .reshape([items, 1]);
    m.observe("y", &data.rows("y"), bernoulli_logit(a * (theta - b)));
}

fn test_scores(m: &mut Scope, data: &Data) {
    let [intercept, slope] = elements(&m.sample("beta", 2, flat()));
    let sigma = m.sample("sigma", 1, cauchy(0, 2.5).above(0));
    let mean = intercept + slope * m.data(&data.list("mom_iq"));
    m.observe("kid_score", &data.list("kid_score"), normal(mean, sigma));
}

fn summer_temperatures(m: &mut Scope, data: &Data) {
    let alpha = m.sample(
        "alpha",
        1,
        normal(data.number("pmualpha"), data.number("psalpha")),
    );
    let beta = m.sample(
        "beta",
        1,
        normal(data.number("pmubeta"), data.number("psbeta")),
    );
    let sigma = m.sample("sigma", 1, flat().above(0));
    m.observe(
        "y",
        &data.list("y"),
        normal(alpha + beta * m.data(&data.list("x")), sigma),
    );
}

fn two_normals(m: &mut Scope, data: &Data) {
    let mu = m.parameter(Parameter::ordered("mu", 2));
    m.add(normal(0, 2).log_density(&mu));
    let [[mu1, mu2], [sd1, sd2]] =
        [&mu, &m.sample("sigma", 2, normal(0, 2).above(0))].map(elements);
    let theta = m.sample("theta", 1, beta(5, 5));
    m.observe(
        "y",
        &data.list("y"),
        mixture(theta, [normal(mu1, sd1), normal(mu2, sd2)]),
    );
}

fn radon(m: &mut Scope, data: &Data) {
    let [floor, uranium] = ["floor_measure", "log_uppm"].map(|name| m.data(&data.list(name)));
    let county = m.indices(&data.positions("county_idx"));
    let [between, within] =
        ["sigma_alpha", "sigma_y"].map(|name| m.sample(name, 1, normal(0, 1).above(0)));
    let mu = m.sample("mu_alpha", 1, normal(0, 10));
    let [first, second] = elements(&m.sample("beta", 2, normal(0, 10)));
    let alpha = m.sample("alpha", data.number("J") as usize, normal(mu, between));
    let mean = alpha.select(0, county) + uranium * first + floor * second;
    m.observe("log_radon", &data.list("log_radon"), normal(mean, within));
}

fn correlated_regression(m: &mut Scope, data: &Data) {
    let beta = m.sample("beta", data.number("D") as usize, normal(0, 10));
    let sigma = m.sample("sigma", 1, normal(0, 10).above(0));
    m.observe(
        "y",
        &data.list("y"),
        normal(times(m.matrix(&data.rows("X")), &beta), sigma),
    );
}
