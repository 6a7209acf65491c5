//! Six posteriors of stan-dev/posteriordb against their reference moments.

use std::path::Path;

use graunt_engine::sampler::Settings;
use graunt_engine::sampler::diagnostics::summarise;
use graunt_engine::{Backend, Draws, Parameter, Tensor, column};
use serde_json::Value;

use crate::support::{Formula, on};

struct Case {
    data: Value,
    reference: Value,
}

impl Case {
    fn read(folder: &str) -> Option<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../shared/data/posteriordb")
            .join(folder);
        if !folder.exists() {
            println!("skipped: {} is absent", folder.display());
            return None;
        }
        let json =
            |name| serde_json::from_slice(&std::fs::read(folder.join(name)).unwrap()).unwrap();
        Some(Self {
            data: json("data.json"),
            reference: json("reference.json"),
        })
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        serde_json::from_value(self.data[name].clone()).unwrap()
    }

    /// Every mean and variance must be within four combined Monte Carlo errors.
    fn check(&self, model: &Formula, series: impl Fn(&Draws, &str) -> Vec<f64>) {
        let settings = Settings::default();
        let draws = on(model, Backend::Fused).sample(&settings).unwrap();
        for (name, reference) in self.reference["parameters"].as_object().unwrap() {
            let [mean, sd, mean_error, sd_error] =
                ["mean", "sd", "mcse_mean", "mcse_sd"].map(|key| reference[key].as_f64().unwrap());
            let values = series(&draws, name);
            let squares: Vec<f64> = values.iter().map(|value| (value - mean).powi(2)).collect();
            for (values, expected, error) in [
                (values, mean, mean_error),
                (squares, sd * sd, 2.0 * sd * sd_error),
            ] {
                let found = summarise(&values.chunks(settings.draws).collect::<Vec<_>>());
                assert!(found.ess_bulk > 400.0, "{name}: {found:?}");
                assert!(
                    (found.mean - expected).abs() < 4.0 * found.mcse.hypot(error),
                    "{name}: {found:?} against {expected}"
                );
            }
        }
    }

    /// `y ~ N(Xθ, sigma)`, where θ is the parameters in `coefficients`, end to end.
    fn check_regression(
        &self,
        coefficients: &'static [(&str, usize)],
        rows: Vec<Vec<f64>>,
        y: Vec<f64>,
        prior: impl Fn(Tensor<1>, Tensor<1>) -> Tensor<1> + Send + Sync + 'static,
    ) {
        let mut parameters: Vec<_> = coefficients
            .iter()
            .map(|&(name, len)| Parameter::real(name, len))
            .collect();
        parameters.push(Parameter::positive("sigma", 1));
        let model = Formula::new(parameters, move |values| {
            let (device, sigma) = (values.device(), values.get("sigma"));
            let theta = Tensor::cat(
                coefficients
                    .iter()
                    .map(|(name, _)| values.get(name))
                    .collect(),
                0,
            );
            let design = column(&rows.concat(), device).reshape([y.len(), rows[0].len()]);
            let residual = column(&y, device)
                - design
                    .matmul(theta.clone().unsqueeze_dim(1))
                    .reshape([y.len()]);
            normal(residual / sigma.clone(), 1.0) - sigma.clone().log() * y.len() as f64
                + prior(theta, sigma)
        });
        self.check(&model, |draws, name| draws.get(name).unwrap().to_vec());
    }
}

fn normal(x: Tensor<1>, sd: f64) -> Tensor<1> {
    (x / sd).square().sum() * -0.5
}

fn cauchy(x: Tensor<1>, scale: f64) -> Tensor<1> {
    -(x / scale).square().log1p().sum()
}

fn with_intercept(x: Vec<f64>) -> Vec<Vec<f64>> {
    x.into_iter().map(|x| vec![1.0, x]).collect()
}

#[test]
fn eight_schools() {
    let Some(case) = Case::read("eight_schools-eight_schools_noncentered") else {
        return;
    };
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

#[test]
fn correlated_regression() {
    let Some(case) = Case::read("sblrc-blr") else {
        return;
    };
    let rows = serde_json::from_value(case.data["X"].clone()).unwrap();
    case.check_regression(&[("beta", 5)], rows, case.numbers("y"), |beta, sigma| {
        normal(beta, 10.0) + normal(sigma, 10.0)
    });
}

#[test]
fn test_scores() {
    let Some(case) = Case::read("kidiq-kidscore_momiq") else {
        return;
    };
    let rows = with_intercept(case.numbers("mom_iq"));
    case.check_regression(
        &[("beta", 2)],
        rows,
        case.numbers("kid_score"),
        |_, sigma| cauchy(sigma, 2.5),
    );
}

#[test]
fn summer_temperatures() {
    let Some(case) = Case::read("kilpisjarvi_mod-kilpisjarvi") else {
        return;
    };
    let [means, sds] = [["pmualpha", "pmubeta"], ["psalpha", "psbeta"]]
        .map(|keys| keys.map(|key| case.data[key].as_f64().unwrap()));
    let rows = with_intercept(case.numbers("x"));
    case.check_regression(
        &[("alpha", 1), ("beta", 1)],
        rows,
        case.numbers("y"),
        move |theta, _| {
            let device = theta.device();
            normal(
                (theta - column(&means, &device)) / column(&sds, &device),
                1.0,
            )
        },
    );
}

#[test]
fn earnings() {
    let Some(case) = Case::read("earnings-logearn_interaction") else {
        return;
    };
    let people = case.numbers("height").into_iter().zip(case.numbers("male"));
    let rows = people
        .map(|(height, male)| vec![1.0, height, male, height * male])
        .collect();
    let y = case.numbers("earn").into_iter().map(f64::ln).collect();
    case.check_regression(&[("beta", 4)], rows, y, |_, sigma| sigma.zeros_like());
}

#[test]
fn autoregression() {
    let Some(case) = Case::read("arK-arK") else {
        return;
    };
    let y = case.numbers("y");
    let rows = y[..y.len() - 1]
        .windows(5)
        .map(|past| [1.0].iter().chain(past.iter().rev()).copied().collect())
        .collect();
    let prior = |theta, sigma| normal(theta, 10.0) + cauchy(sigma, 2.5);
    case.check_regression(&[("alpha", 1), ("beta", 5)], rows, y[5..].to_vec(), prior);
}
