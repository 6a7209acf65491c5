//! Posteriors of hundreds of unknowns. `larger.py` makes their data.

use engine::distributions::*;
use engine::linear::{elements, times};
use engine::special::{log_add_exp, softplus};
use engine::{Parameter, Scope, Tensor};

use crate::scripts::{Data, Statements};

pub const POSTERIORS: [(&str, Statements); 6] = [
    ("capture_recapture", capture_recapture),
    ("horseshoe", horseshoe),
    ("joint", marker_and_survival),
    ("latent_volatility", latent_volatility),
    ("local_level", local_level),
    ("mixed_effects", mixed_effects),
];

/// A closed population whose animals differ in their chance of capture, by data augmentation.
fn capture_recapture(m: &mut Scope, data: &Data) {
    let (captures, occasions) = (m.data(&data.list("y")), data.number("T"));
    let present = m.sample("omega", 1, uniform(0, 1));
    let chance = m.sample("mean_p", 1, uniform(0, 1));
    let sd = m.sample("sigma", 1, uniform(0, 5));
    let log_odds = chance.clone().log() - (-chance).log1p()
        + m.sample("eps", captures.dims()[0], normal(0, sd));
    let seen = present.clone().log() + captures.clone() * log_odds.clone()
        - softplus(log_odds) * occasions;
    let absent = (-present).log1p().expand(seen.dims());
    let is_unseen = captures.equal_elem(0.0);
    m.likelihood(
        seen.clone()
            .mask_where(is_unseen, log_add_exp(seen, absent)),
    );
}

/// Weibull survival on more covariates than patients, under the regularised horseshoe.
fn horseshoe(m: &mut Scope, data: &Data) {
    let (covariates, size) = (m.matrix(&data.rows("X")), data.number("K") as usize);
    let [time, died] = ["time", "died"].map(|name| m.data(&data.list(name)));
    let intercept = m.sample("intercept", 1, normal(0, 5));
    let shape = m.sample("shape", 1, gamma(2, 1));
    let global = m.sample("tau", 1, cauchy(0, data.number("tau0")).lower(0));
    let slab = m.sample("slab", 1, inverse_gamma(2, 8));
    let variances = (m.sample("lambda", size, cauchy(0, 1).lower(0)) * global).square();
    let sds = (slab.clone() * variances.clone() / (slab + variances)).sqrt();
    let effects = m.sample("beta", size, normal(0, sds));
    let log_cumulative =
        intercept + times(covariates, &effects) + shape.clone() * time.clone().log();
    m.likelihood(died * (log_cumulative.clone() + (shape / time).log()) - log_cumulative.exp());
}

/// Each patient's marker follows a line, whose present value acts on a Weibull hazard.
fn marker_and_survival(m: &mut Scope, data: &Data) {
    let [visit, exit, died, nodes, weights] =
        ["visit", "followed", "died", "nodes", "weights"].map(|name| m.data(&data.list(name)));
    let (patient, [count]) = (m.indices(&data.positions("patient")), exit.dims());
    let mean = m.sample("beta", 2, normal(0, 5));
    let sds = m.sample("tau", 2, normal(0, 2).lower(0));
    let factor = m.sample_matrix("L", [2, 2], lkj(2));
    let lines = m.sample_matrix(
        "b",
        [count, 2],
        multi_normal_factor(mean, factor * sds.unsqueeze_dim(1)),
    );
    let [level, slope] = [0, 1].map(|column| lines.clone().narrow(1, column, 1).reshape([count]));
    let noise = m.sample("sigma", 1, normal(0, 2).lower(0));
    let marker =
        level.clone().select(0, patient.clone()) + slope.clone().select(0, patient) * visit;
    m.observe("y", &data.list("y"), normal(marker, noise));

    let shape = m.sample("shape", 1, gamma(2, 1));
    let link = m.sample("alpha", 1, normal(0, 2.5));
    let effects = m.sample("gamma", 3, normal(0, 2.5));
    let at_start = m.sample("gamma0", 1, normal(0, 10))
        + times(m.matrix(&data.rows("W")), &effects)
        + link.clone() * level;
    let (log_base, rise) = (
        at_start + shape.clone() * exit.clone().log(),
        link * slope * exit.clone(),
    );
    let weights = weights * shape.clone() * nodes.clone().powf(shape.clone() - 1.0);
    let growth = (rise.clone().unsqueeze_dim::<2>(1) * nodes.unsqueeze()).exp();
    m.likelihood(
        died * (log_base.clone() + (shape / exit).log() + rise)
            - log_base.exp() * times(growth, &weights),
    );
}

/// Returns whose log variance is an autoregression, in its innovations.
fn latent_volatility(m: &mut Scope, data: &Data) {
    let returns = data.list("y");
    let mean = m.sample("mu", 1, cauchy(0, 10));
    let persistence = m.sample("phi", 1, uniform(-1, 1));
    let sd = m.sample("sigma", 1, cauchy(0, 5).lower(0));
    let mut shocks = (m.sample("z", returns.len(), normal(0, 1)) * sd)
        .split(1, 0)
        .into_iter();
    let first = shocks.next().unwrap() / (-persistence.clone().square() + 1.0).sqrt();
    let mut states = vec![first];
    for (before, shock) in shocks.enumerate() {
        states.push(shock + persistence.clone() * states[before].clone());
    }
    m.observe(
        "y",
        &returns,
        normal(0, ((Tensor::cat(states, 0) + mean) * 0.5).exp()),
    );
}

/// Counts whose log rate is a random walk, in its steps.
fn local_level(m: &mut Scope, data: &Data) {
    let counts = data.list("y");
    let start = m.sample("start", 1, normal(0, 5));
    let sd = m.sample("sigma", 1, normal(0, 1).lower(0));
    let steps = m.sample("steps", counts.len(), normal(0, sd));
    m.observe("y", &counts, poisson_log(start + steps.cumsum(0)));
}

/// Group effects that come from a mixture of two normals.
fn mixed_effects(m: &mut Scope, data: &Data) {
    let means = m.parameter(Parameter::ordered("mu", 2));
    m.add(normal(0, 5).log_density(&means));
    let sds = m.sample("tau", 2, log_normal(0, 0.5));
    let [[low, high], [low_sd, high_sd]] = [&means, &sds].map(elements);
    let share = m.sample("theta", 1, beta(2, 2));
    let prior = mixture(share, [normal(low, low_sd), normal(high, high_sd)]);
    let effects = m.sample("effects", data.number("J") as usize, prior);
    let noise = m.sample("sigma", 1, normal(0, 2).lower(0));
    m.observe(
        "y",
        &data.list("y"),
        normal(
            effects.select(0, m.indices(&data.positions("group"))),
            noise,
        ),
    );
}
