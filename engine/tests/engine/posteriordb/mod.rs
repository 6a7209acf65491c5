//! Posteriors of stan-dev/posteriordb, from default starts, against their reference moments.

mod hierarchies;
mod nonlinear;
mod regressions;

use std::path::Path;

use graunt_engine::sampler::Settings;
use graunt_engine::sampler::diagnostics::summarise;
use graunt_engine::{Backend, Draws, Tensor};
use serde_json::Value;

use crate::support::{Formula, on};

struct Case {
    data: Value,
    reference: Value,
}

impl Case {
    fn read(folder: &str) -> Self {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../shared/data/posteriordb")
            .join(folder);
        let json = |name| {
            let bytes = std::fs::read(folder.join(name)).expect("the data are in ../shared");
            serde_json::from_slice(&bytes).unwrap()
        };
        Self {
            data: json("data.json"),
            reference: json("reference.json"),
        }
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        serde_json::from_value(self.data[name].clone()).unwrap()
    }

    fn rows(&self, name: &str) -> Vec<Vec<f64>> {
        serde_json::from_value(self.data[name].clone()).unwrap()
    }

    /// The run must converge, with every mean and variance within four combined Monte Carlo errors.
    fn check(&self, model: &Formula, series: impl Fn(&Draws, &str) -> Vec<f64>) {
        let settings = Settings::default();
        let draws = on(model, Backend::Fused).sample(&settings).unwrap();
        assert!(draws.assessment().converged, "{draws}");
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
}

fn as_named(draws: &Draws, name: &str) -> Vec<f64> {
    draws.get(name).unwrap().to_vec()
}

fn normal(x: Tensor<1>, sd: f64) -> Tensor<1> {
    (x / sd).square().sum() * -0.5
}

fn cauchy(x: Tensor<1>, scale: f64) -> Tensor<1> {
    -(x / scale).square().log1p().sum()
}
