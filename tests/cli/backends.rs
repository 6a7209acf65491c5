//! Every kind of model has the same value and gradient on every backend in the build.

use graunt::engine::sampler::Target;
use graunt::{Analysis, Backend};
use models::cohort::Cohort;
use models::likelihood::{Inference, SurvivalModel};
use models::spec::{InMemory, Study};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Scratch, assert_near, number, rows};

const SHAPES: &str = "model.shape=sex";
const COUNTS: &str = "{ name = 'registry', kind = 'conditional-survival', for = { sex = 'male' }, rows = [{ start = 8, stop = 9, n = 90, r = 80 }] }";
const BOUND: &str =
    "{ name = 'population', kind = 'survival-bound', rows = [{ stop = 20, n = 900, r = 200 }] }";
const RATIO: &str = "{ name = 'expert', kind = 'hazard-ratio', for = { sex = 'male' }, versus = { sex = 'female' }, times = [6, 9], value = 1, sd = 0.1 }";

/// A registry with columns for every kind of follow-up. Its blocks of rows fill no tile, and most
/// are long enough to go to a device.
fn registry() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 803 --areas 9 --spatial-share 0.5 --hospitals 5 --missing-stage 0.2");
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

fn models() -> Vec<Vec<String>> {
    let awkward = [
        "data.entry={ column = 'entry', unit = 'years' }",
        "data.event_after={ column = 'after', unit = 'years' }",
        "data.weight=count",
    ];
    let external = format!("external=[{COUNTS}, {BOUND}, {RATIO}]");
    let mut models = vec![
        vec![],
        vec!["model.priors=published"],
        vec![
            "model.baseline=piecewise",
            "model.missing={}",
            "model.formula=tv(sex) + age*factor(dep) + icar(area, graph = 'MAP')",
        ],
        vec![
            "model.baseline=rcs",
            "model.missing={ stage = 'age + (1 | hospital)' }",
            "model.formula=tv(stage) + rcs(age)*sex + leroux(area, graph = 'MAP')",
        ],
        vec![
            "model.baseline=rcs",
            "model.scale=time",
            "model.missing={}",
            "model.formula=tv(age)",
        ],
        vec![
            "model.baseline=royston-parmar",
            "model.missing={}",
            "model.formula=tv(sex, intercept = false) + age",
            &external,
        ],
        vec![
            "model.missing={}",
            "model.formula=tv(te(age, dep)) + (1 + sex | hospital) + tv(bym2(area, graph = 'MAP'))",
        ],
        vec![
            "model.baseline=royston-parmar",
            "model.tail=cure",
            "model.missing={}",
            "model.formula=log(age) + tv(sex, df = 2)",
        ],
        vec![
            "model.baseline=weibull",
            "model.missing={}",
            "model.formula=sex",
            "model.cure=age",
            "model.priors={ shape = 'gamma(2, 1)', 'sex[male]' = 'student-t(3, 0, 0.7)' }",
        ],
        vec![
            "model.baseline=m-spline",
            "model.missing={}",
            "model.formula=tv(sex) + tv(age, df = 2)",
            &external,
        ],
        vec![
            "model.baseline=royston-parmar",
            "model.link=normal",
            "model.missing={}",
            "model.formula=age",
        ],
        vec![
            "model.baseline=royston-parmar",
            "model.link=odds",
            "model.missing={}",
            "model.formula=age",
            "model.cure=sex",
            "model.mixture=false",
        ],
    ];
    for baseline in [
        "model.baseline=thin-plate",
        "model.baseline=rcs",
        "model.baseline=royston-parmar",
    ] {
        models.push(
            [
                &awkward[..],
                &[baseline, "model.missing={}", "model.formula=tv(sex) + age"],
            ]
            .concat(),
        );
    }
    let mut models: Vec<Vec<String>> = models
        .iter()
        .map(|keys| keys.iter().map(|key| key.to_string()).collect())
        .collect();
    for family in [
        "exponential",
        "weibull",
        "gompertz",
        "gamma",
        "log-logistic",
        "log-normal",
        "generalised-gamma",
    ] {
        let few_blocks = ["data.max_follow_up=0.05"];
        for follow_up in [&[&awkward[..], &[SHAPES]].concat()[..], &few_blocks] {
            let keys = [follow_up, &["model.missing={}", "model.formula=sex + age"]].concat();
            models.push(
                keys.into_iter()
                    .map(String::from)
                    .chain([format!("model.baseline={family}")])
                    .collect(),
            );
        }
    }
    models
}

#[test]
fn backends_agree_with_the_fused_plan() {
    let scratch = registry();
    let map = scratch.path("edges.csv");
    let mut random = StdRng::seed_from_u64(1);
    for keys in models() {
        let keys: Vec<String> = keys
            .iter()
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
            let started = std::time::Instant::now();
            let other = model
                .posterior(backend)
                .unwrap_or_else(|error| panic!("{keys:?} on {backend}: {error}"));
            assert_eq!(other.backend(), backend);
            println!(
                "{backend}: ready in {:.1?}, with {:?} dispatches",
                started.elapsed(),
                other.dispatches()
            );
            assert!(
                backend != Backend::Wgpu || other.dispatches() > Some(0),
                "{keys:?}"
            );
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
                let exact = other.exact_density().value(position).unwrap();
                assert_near(exact, value, 1e-9 * value.abs());
            }
            assert_eq!(
                other.is_exact_on_device(),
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
            "fit model.toml --out {backend} --backend {backend} {model} --draws 100 --chains 2"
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
    for backend in ["fused", "wgpu"] {
        let options = "--with model.baseline=rcs --with 'model.formula=tv(age) + stage' --method mle --draws 20";
        scratch.run(&format!(
            "fit model.toml --out {backend} --backend {backend} {options}"
        ));
        assert_eq!(scratch.record(backend)["backend"], backend);
    }
    let [cpu, gpu] = ["fused", "wgpu"].map(|fit| number(&scratch.summary(fit)["age"], "mean"));
    assert_near(gpu, cpu, 1e-6);
    for query in [
        "net-survival --times 1,5 --by sex",
        "deaths --times 2",
        "excess-hazard --times 1",
    ] {
        let [cpu, gpu] = ["fused", "wgpu"]
            .map(|backend| scratch.table(&format!("predict fused {query} --backend {backend}")));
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
