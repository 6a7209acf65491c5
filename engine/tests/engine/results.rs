//! Derived quantities, cross-validation, predictions and export, on a model with exact answers.

use std::f64::consts::TAU;
use std::process::Command;

use graunt_engine::distributions::normal;
use graunt_engine::sampler::Settings;
use graunt_engine::{Draws, Script};

use crate::scripts::assert_moments;

const Y: [f64; 9] = [0.3, -1.2, 2.2, 0.9, 1.4, 0.1, -0.4, 1.8, 0.9];

/// With a standard normal prior, the mean of `n` values is N(Σy/(n + 1), 1/(n + 1)).
fn script(y: &'static [f64], sd: f64) -> Script {
    Script::new(move |m| {
        let mu = m.sample("mu", 1, normal(0, 1));
        m.derive(
            "grid",
            &(m.data([1, 2, 3, 4, 5, 6]) + mu.clone()).reshape([2, 3]),
        );
        m.observe("y", y, normal(mu, sd));
    })
    .unwrap()
}

fn whole_draws() -> Draws {
    let script = script(&Y, 1.0);
    let mut draws = script.sample(&Settings::default()).unwrap();
    script.add_log_likelihood(&mut draws).unwrap();
    script.add_replicates(&mut draws, 1).unwrap();
    draws
}

#[test]
fn predictions_have_their_exact_moments() {
    let mut draws = whole_draws();
    assert_moments(&draws, "grid[2,1]", 4.6, 0.1);
    assert_moments(&draws, "y_rep[9]", 0.6, 1.1);
    assert!(script(&Y, 1.0).add_replicates(&mut draws, 1).is_err());
    assert!(!draws.to_string().contains("y_rep"));

    let mut prior = script(&Y, 1.0)
        .prior()
        .sample(&Settings::default())
        .unwrap();
    script(&[0.0; 2], 3.0)
        .add_replicates(&mut prior, 1)
        .unwrap();
    assert_moments(&prior, "y_rep[2]", 0.0, 10.0);
    let other = Script::new(|m| drop(m.sample("mu", 2, normal(0, 1)))).unwrap();
    assert!(
        other
            .loo(&prior)
            .unwrap_err()
            .to_string()
            .contains("same parameters")
    );
}

#[test]
fn cross_validation_is_the_exact_one() {
    let draws = whole_draws();
    let found = draws.loo().unwrap();
    for (own, y) in found.pointwise.iter().zip(Y) {
        let (mean, variance) = ((6.0 - y) / 9.0, 1.0 + 1.0 / 9.0);
        let exact = -0.5 * ((y - mean).powi(2) / variance + (TAU * variance).ln());
        assert!((own.elpd - exact).abs() < 0.04, "{own:?} against {exact}");
    }
    assert!(found.unreliable.is_empty());
    let narrow = script(&Y, 0.1);
    let worse = narrow
        .loo(&narrow.sample(&Settings::default()).unwrap())
        .unwrap();
    assert!(found.gain_over(&worse).unwrap().0 > 100.0 && worse.to_string().contains("Pareto k"));
}

#[test]
fn a_derived_quantity_that_is_undefined_spoils_the_verdict() {
    let mut draws = whole_draws();
    draws
        .derive("constant", |values| values.get("mu") * 0.0)
        .unwrap();
    draws
        .derive("columns", |values| values.matrix("grid").sum_dim(0))
        .unwrap();
    assert_moments(&draws, "columns[1,3]", 10.2, 0.4);
    assert!(draws.assessment().converged);
    draws
        .derive("undefined", |values| values.get("mu").log())
        .unwrap();
    assert!(
        !draws.assessment().converged && draws.to_string().contains("undefined is not a number in"),
        "{draws}"
    );
}

#[test]
#[ignore = "needs R with posterior and loo, and Python with ArviZ"]
fn r_and_arviz_read_the_exports() {
    let (draws, folder) = (whole_draws(), tempfile::tempdir().unwrap());
    draws.write_csv(folder.path().join("draws.csv")).unwrap();
    draws.write_json(folder.path().join("draws.json")).unwrap();
    let r = r#"
        draws <- posterior::as_draws_array(posterior::as_draws_df(read.csv("draws.csv", check.names = FALSE)))
        own <- posterior::extract_variable_matrix(draws, "grid[2,1]")
        found <- loo::loo(posterior::subset_draws(draws, "log_lik"), r_eff = rep(1, 9))
        cat(mean(own), posterior::ess_bulk(own), found$estimates[1, ], mean(draws[, , "y_rep[9]"]))"#;
    let python = "import arviz
draws = arviz.from_json('draws.json')
own, found = draws.posterior['grid'].values[:, :, 1, 0], arviz.loo(draws, reff=1)
assert not draws.sample_stats['diverging'].any()
print(own.mean(), arviz.ess(own), found.elpd_loo, found.se * (9 / 8) ** 0.5,
      draws.posterior_predictive['y_rep'].values[:, :, 8].mean())";
    let (own, loo) = (draws.summary("grid[2,1]").unwrap(), draws.loo().unwrap());
    let expected = [
        own.mean,
        own.ess_bulk,
        loo.elpd,
        loo.se,
        draws.summary("y_rep[9]").unwrap().mean,
    ];
    for [program, flag, code] in [["Rscript", "-e", r], ["python3", "-c", python]] {
        let output = Command::new(program)
            .args([flag, code.trim()])
            .current_dir(folder.path())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let printed = String::from_utf8(output.stdout).unwrap();
        let found: Vec<f64> = printed
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect();
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!(
                (found / expected - 1.0).abs() < 2e-3,
                "{program}: {found} against {expected}"
            );
        }
    }
}

#[test]
fn generated_quantities_are_plain_rust_with_their_own_random_numbers() {
    use graunt_engine::rand::RngExt;
    use graunt_engine::rand_distr::StandardNormal;

    let generated = || {
        let mut draws = script(&Y, 1.0).sample(&Settings::default()).unwrap();
        for name in ["first", "second"] {
            (draws.generate(name, 1, |draw, rng| {
                [draw["mu"][0] + rng.sample::<f64, _>(StandardNormal)]
            }))
            .unwrap();
        }
        (draws.generate("both", 1, |draw, _| {
            vec![draw["first"][0] - draw["second"][0], draw["grid"][5]]
        }))
        .unwrap();
        draws
    };
    let mut draws = generated();
    assert_moments(&draws, "first", 0.6, 1.1);
    assert_moments(&draws, "both[1]", 0.0, 2.0);
    assert_moments(&draws, "both[2]", 6.6, 0.1);
    assert!(draws.assessment().converged && draws.to_string().contains("both[2]"));
    let alone = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    assert_eq!(alone.install(generated).get("second"), draws.get("second"));

    let error = draws
        .generate("lost", 1, |draw, _| draw["nu"].to_vec())
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("`generate(\"lost\")`, in draw 1: the draws hold no `nu`"),
        "{error}"
    );
    let ragged = draws.generate("ragged", 1, |draw, _| {
        vec![0.0; 1 + usize::from(draw["mu"][0] > 0.6)]
    });
    assert!(
        ragged
            .unwrap_err()
            .to_string()
            .contains("the first draw gave")
    );
}
