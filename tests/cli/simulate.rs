//! Fits recover the truth of simulated registries.

use graunt::api::simulate::Truth;

use crate::support::{Scratch, assert_near, number};

/// Checks every true parameter and the true net survival, each to four posterior sds.
fn recovers(registry: &str, method: &str) -> (Scratch, Truth) {
    let scratch = Scratch::new();
    scratch.run(&format!("simulate --out data {registry}"));
    scratch.run(&format!("fit data/model.toml --out fit {method}"));
    let truth: Truth = serde_json::from_str(&scratch.read("data/truth.json")).unwrap();
    assert_eq!(
        scratch.record("fit")["events"].as_f64(),
        Some(truth.events as f64)
    );
    let summary = scratch.summary("fit");
    for (name, value) in &truth.parameters {
        let row = summary
            .get(name)
            .unwrap_or_else(|| panic!("the fit has no {name}"));
        assert!(
            (number(row, "mean") - value).abs() < 4.0 * number(row, "sd"),
            "{value} against {row:?}"
        );
    }
    let predicted = scratch.table("predict fit net-survival --times 1,3,5");
    assert_eq!(predicted.len(), truth.net_survival.len());
    for (row, &value) in predicted.iter().zip(&truth.net_survival) {
        assert_near(number(row, "mean"), value, 4.0 * number(row, "sd"));
    }
    (scratch, truth)
}

#[test]
fn a_large_registry_with_a_life_table() {
    recovers("--patients 100000", "--method mle --draws 25");
}

#[test]
fn hospitals_with_missing_stage() {
    recovers(
        "--preset hospitals --patients 5000 --missing-stage 0.22",
        "--draws 200",
    );
}

#[test]
fn areas_on_a_map() {
    recovers(
        "--patients 8000 --areas 48 --area-sd 0.3 --spatial-share 0.7",
        "--draws 200",
    );
}

#[test]
fn routes_and_their_extra_deaths() {
    let (scratch, truth) = recovers(
        "--preset routes --patients 20000 --early-emergency-effect 0.6",
        "--method laplace --draws 50",
    );
    let moves = r#"move = [{ column = "route", from = ["routine"], to = { emergency = 1.0 }, share = 1.0 }]"#;
    scratch.write(
        "scenarios.toml",
        format!("[[scenario]]\nname = \"all\"\n{moves}\n"),
    );
    let mut rows = scratch.table("scenario fit scenarios.toml --times 1,3,5");
    rows.retain(|row| row["scenario"] == "all" && row["measure"] == "extra-deaths");
    assert_eq!(rows.len(), 3);
    for (row, value) in rows.iter().zip(truth.extra_deaths.unwrap()) {
        assert_near(number(row, "mean"), value, 4.0 * number(row, "sd"));
    }
}

#[test]
fn bad_settings_and_existing_files_are_refused() {
    let scratch = Scratch::new();
    scratch.refuses(
        "simulate --out data --missing-stage 22",
        &["--missing-stage", "22", "0.95"],
    );
    scratch.refuses("simulate --out data --patients 0", &["at least 1"]);
    assert!(!scratch.path("data").exists());
    scratch.run("simulate --out data --patients 10 --sex-effect -0.5");
    scratch.refuses("simulate --out data", &["cohort.csv", "already exists"]);
    assert_eq!(scratch.read("data/cohort.csv").lines().count(), 11);
}
