//! Every kind of model has the same value and gradient on every backend in the build.

use std::collections::BTreeMap;

use graunt::engine::sampler::Target;
use graunt::engine::{Gpu, Posterior, Precision, Processor};
use graunt::{Analysis, Backend};
use models::cohort::Cohort;
use models::likelihood::{Inference, SurvivalModel};
use models::spec::{InMemory, Study};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Scratch, assert_near, number, rows};

/// The content of `kinds.toml`.
#[derive(serde::Deserialize)]
struct Kinds {
    simulate: String,
    kinds: Vec<Vec<String>>,
    groups: BTreeMap<String, Vec<String>>,
}

/// The best adapter is the first, and a machine without a GPU has a software one, which must be named.
fn flags(backend: Backend) -> String {
    let device = if backend == Backend::Wgpu {
        " --device 0"
    } else {
        ""
    };
    format!("--backend {backend}{device}")
}

/// A registry with columns for every kind of follow-up. Its blocks of rows fill no tile, and most
/// are long enough to go to a device.
fn registry(options: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("simulate --out . --patients 803 {options}"));
    let text = scratch.read("cohort.csv");
    let mut lines = vec![format!(
        "{},entry,after,count",
        text.lines().next().unwrap()
    )];
    for (index, (line, row)) in text.lines().skip(1).zip(rows(&text)).enumerate() {
        let exit = number(&row, "years");
        let entry = [0.0, 0.3 * exit][index % 2];
        let after = [exit, entry, 0.7 * exit][index % 3];
        lines.push(format!("{line},{entry},{after},{}", 1 + index % 4));
    }
    scratch.write("cohort.csv", lines.join("\n"));
    scratch
}

#[test]
fn backends_agree_with_the_fused_plan() {
    let all: Kinds = toml::from_str(include_str!("kinds.toml")).unwrap();
    let scratch = registry(&all.simulate);
    let map = scratch.path("edges.csv");
    let mut random = StdRng::seed_from_u64(1);
    for keys in &all.kinds {
        let keys: Vec<String> = keys
            .iter()
            .flat_map(|key| all.groups.get(key).cloned().unwrap_or(vec![key.clone()]))
            .map(|key| key.replace("MAP", map.to_str().unwrap()))
            .collect();
        let Analysis {
            data,
            background,
            model,
            external,
            ..
        } = Analysis::read_with(scratch.path("model.toml"), &keys).unwrap();
        let study = Study {
            data: &data,
            background: background.as_ref(),
            model: &model,
            external: &external,
            memory: &InMemory::default(),
        };
        let cohort = Cohort::of(study, &[]).unwrap();
        let model = SurvivalModel::new(study, &cohort, Inference::Bayesian).unwrap();
        let fused = model.posterior(Backend::Fused).unwrap();
        assert_eq!(
            fused.backend(),
            Backend::Fused,
            "{keys:?}: {:?}",
            fused.notices()
        );

        // At the start every slope is exactly flat.
        let positions = [0.0, 1e-9, 0.02].map(|step| {
            fused
                .initial()
                .iter()
                .map(|x| x + step * random.random_range(-1.0..1.0))
                .collect::<Vec<_>>()
        });
        for backend in Backend::available()
            .into_iter()
            .filter(|backend| *backend != Backend::Fused)
        {
            let processor = match backend {
                Backend::Wgpu => Processor::Gpu(Gpu::open(Some(0)).unwrap()),
                _ => Processor::Backend(backend),
            };
            let other = Posterior::on(model.clone(), &processor)
                .unwrap_or_else(|error| panic!("{keys:?} on {backend}: {error}"));
            assert_eq!(other.backend(), backend);
            let tolerance = if backend == Backend::Wgpu { 1e-4 } else { 1e-9 };
            for position in &positions {
                let [(value, gradient), (expected, slopes)] = [&fused, &other].map(|posterior| {
                    let mut gradient = vec![0.0; position.len()];
                    (
                        posterior
                            .density()
                            .evaluate(position, &mut gradient)
                            .unwrap(),
                        gradient,
                    )
                });
                println!("{keys:?} on {backend}");
                assert_near(value, expected, tolerance * expected.abs());
                let steepest = slopes
                    .iter()
                    .fold(0.0, |most: f64, slope| most.max(slope.abs()));
                gradient
                    .iter()
                    .zip(slopes)
                    .for_each(|(got, expected)| assert_near(*got, expected, tolerance * steepest));
                let alone = other.density().value(position).unwrap();
                assert_near(alone, value, tolerance * value.abs());
                let mut exact = other.exact_density();
                let with_gradient = exact.evaluate(position, &mut position.clone()).unwrap();
                for found in [exact.value(position).unwrap(), with_gradient] {
                    assert_near(found, value, 1e-9 * value.abs());
                }
            }
            assert_eq!(
                other.precisions_on_gpu().contains(&Precision::Double),
                backend == Backend::Wgpu,
                "{keys:?}"
            );
        }
    }
}

#[test]
fn each_backend_gives_the_posterior_through_the_command() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 300");
    let fit = |backend: Backend| {
        let model = "--with model.baseline=exponential --with model.formula=sex";
        scratch.run(&format!(
            "fit model.toml --out {backend} {} {model} --draws 100 --chains 2",
            flags(backend)
        ));
        assert_eq!(
            scratch.record(&backend.to_string())["backend"],
            backend.to_string()
        );
        let row = &scratch.summary(&backend.to_string())["sex[male]"];
        (number(row, "mean"), number(row, "mcse"))
    };
    let (expected, error) = fit(Backend::Fused);
    for (mean, own_error) in Backend::available().into_iter().map(fit) {
        assert_near(mean, expected, 4.0 * error.hypot(own_error));
    }
}

#[test]
#[cfg(feature = "gpu")]
fn a_maximum_and_predictions_on_the_device_match_the_cpu() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 3000");
    for backend in [Backend::Fused, Backend::Wgpu] {
        let options = "--with model.baseline=rcs --with 'model.formula=tv(age) + stage' --method mle --draws 20";
        scratch.run(&format!(
            "fit model.toml --out {backend} {} {options}",
            flags(backend)
        ));
        assert_eq!(
            scratch.record(&backend.to_string())["backend"],
            backend.to_string()
        );
    }
    let (record, listed) = (scratch.record("wgpu"), &scratch.table("devices")[0]);
    assert_eq!(record["adapter"], listed["name"]);
    assert_eq!(record["api"], listed["api"]);
    assert_eq!(record["precision"], "f64");
    assert!(scratch.record("fused").get("adapter").is_none());
    let opened = graunt::Fit::open(scratch.path("wgpu")).unwrap();
    assert_eq!(
        opened.record().gpu.as_ref().unwrap().adapter,
        listed["name"]
    );
    let [cpu, gpu] = ["fused", "wgpu"].map(|fit| number(&scratch.summary(fit)["age"], "mean"));
    assert_near(gpu, cpu, 1e-6);
    for query in [
        "net-survival --times 1,5 --by stage",
        "deaths --times 2",
        "excess-hazard --times 1",
    ] {
        let [cpu, gpu] = [Backend::Fused, Backend::Wgpu]
            .map(|backend| scratch.table(&format!("predict fused {query} {}", flags(backend))));
        for (cpu, gpu) in cpu.iter().zip(&gpu) {
            for column in ["mean", "sd"] {
                assert_near(
                    number(gpu, column),
                    number(cpu, column),
                    1e-9 * number(cpu, "mean"),
                );
            }
        }
    }
}

#[test]
fn auto_leaves_a_small_cohort_to_the_cpu() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 300");
    let [auto, fused] = ["auto", "fused"].map(|backend| {
        scratch.run(&format!("fit model.toml --out {backend} --backend {backend} --method laplace --with model.baseline=weibull --with model.formula=sex"));
        assert_eq!(scratch.record(backend)["backend"], "fused");
        scratch.column(&format!("predict {backend} net-survival --times 1 --backend {backend}"), "mean")
    });
    assert_eq!(auto, fused);
}

#[test]
#[cfg(feature = "gpu")]
fn a_software_adapter_runs_only_if_it_is_named() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 300");
    let listed = scratch.table("devices");
    let fit = "fit model.toml --out fit --backend wgpu --method mle --with model.baseline=weibull --with model.formula=sex";
    match listed.iter().find(|adapter| adapter["status"] == "ready") {
        Some(adapter) => {
            scratch.run(fit);
            assert_eq!(scratch.record("fit")["adapter"], adapter["name"]);
        }
        None => scratch.refuses(fit, &[&listed[0]["name"], "software", "--device"]),
    }
    scratch.refuses(&format!("{fit} --device 99"), &["there is no device 99"]);
}
