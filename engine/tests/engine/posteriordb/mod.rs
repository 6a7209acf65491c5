//! Posteriors of stan-dev/posteriordb, from default starts, against their reference moments.

mod scripts;

use std::path::{Path, PathBuf};

use graunt_engine::Backend;
use graunt_engine::sampler::diagnostics::summarise;
use graunt_engine::sampler::{Settings, Target};

use crate::support::{assert_close, evaluate, seeded, uniform};

fn folders() -> impl Iterator<Item = PathBuf> {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/posteriordb");
    scripts::POSTERIORS
        .into_iter()
        .map(move |(name, _)| all.join(name))
}

/// Each run must converge, with every mean and variance within four combined Monte Carlo errors.
#[test]
#[ignore = "needs ../shared"]
fn every_posterior_agrees_with_its_reference() {
    let (settings, mut faults) = (Settings::default(), String::new());
    for folder in folders() {
        let posterior = scripts::script(&folder, &[])
            .posterior(Backend::Fused)
            .unwrap();
        assert_eq!(posterior.notices(), [""; 0], "{folder:?}");
        let draws = posterior.sample(&settings).unwrap();
        assert!(draws.assessment().converged, "{folder:?}: {draws}");
        let references = scripts::read(&folder, "reference.json");
        for (name, reference) in references["parameters"].as_object().unwrap() {
            let [mean, sd, mean_error, sd_error] =
                ["mean", "sd", "mcse_mean", "mcse_sd"].map(|key| reference[key].as_f64().unwrap());
            let values = draws.get(name).unwrap().to_vec();
            let squares: Vec<f64> = values.iter().map(|value| (value - mean).powi(2)).collect();
            for (values, expected, error) in [
                (values, mean, mean_error),
                (squares, sd * sd, 2.0 * sd * sd_error),
            ] {
                let found = summarise(&values.chunks(settings.draws).collect::<Vec<_>>());
                if !(found.ess_bulk > 400.0
                    && (found.mean - expected).abs() < 4.0 * found.mcse.hypot(error))
                {
                    faults += &format!("{folder:?}, {name}: {found:?} against {expected}\n");
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
#[ignore = "needs ../shared"]
fn every_gradient_is_burns_own() {
    for folder in folders() {
        let script = scripts::script(&folder, &[]);
        let [fused, eager] =
            [Backend::Fused, Backend::Flex].map(|backend| script.posterior(backend).unwrap());
        let position = Vec::from_iter(
            uniform(&mut seeded(1), fused.dimension())
                .iter()
                .map(|x| 0.3 * x),
        );
        let [fused, eager] = [fused, eager].map(|posterior| evaluate(&posterior, &position));
        assert_close(&fused, &eager, 1e-9, &folder.display().to_string());
    }
}
