//! Every command in each example's README runs.

use crate::support::{Scratch, assert_near, number};

/// Runs them in order, with fewer draws.
fn run_readme(example: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("example {example} --out ."));
    let readme = scratch.read("README.md");
    let commands: Vec<&str> = readme
        .lines()
        .filter_map(|line| line.strip_prefix("graunt "))
        .collect();
    assert!(commands.len() > 3);
    for command in commands {
        let shorter = if command.starts_with("fit ") {
            "--chains 2 --draws 150"
        } else {
            ""
        };
        scratch.run(&format!("{command} {shorter}"));
    }
    scratch
}

#[test]
fn the_registry_agrees_with_pohar_perme() {
    let scratch = run_readme("registry");
    let modelled = scratch.column("predict fit net-survival --times 1,5", "mean");
    let estimated = scratch.table("estimate model.toml pohar-perme --times 1,5");
    for (row, modelled) in estimated.iter().zip(modelled) {
        assert_near(modelled, number(row, "mean"), 2.0 * number(row, "sd"));
    }
}

#[test]
fn hospitals_explain_the_differences_between_areas() {
    let scratch = run_readme("hospitals");
    let spread = |fit| number(&scratch.summary(fit)["sd(area)"], "mean");
    assert!(spread("fit") < 0.7 * spread("fit-stage"));
    let survival =
        |fit| scratch.column(&format!("predict {fit} net-survival --times 1"), "mean")[0];
    assert!(survival("fit-complete") > survival("fit"));
}

#[test]
fn the_scenarios_rise_in_severity() {
    let rows = run_readme("routes").table("scenario fit scenarios.toml --times 5");
    let extra = rows.iter().filter(|row| row["measure"] == "extra-deaths");
    let deaths: Vec<f64> = extra.map(|row| number(row, "mean")).collect();
    assert!(
        matches!(deaths[..], [a, b, c] if 0.0 < a && a < b && b < c),
        "{deaths:?}"
    );
}

#[test]
fn the_trial_follows_kaplan_meier() {
    let scratch = run_readme("trial");
    // Five-year survival from R's survfit, whose standard errors are 0.028.
    for (arm, expected) in [("observation", 0.526), ("chemotherapy", 0.634)] {
        let survival = scratch.column(
            &format!("predict fit survival --times 5 --set arm={arm}"),
            "mean",
        );
        assert_near(survival[0], expected, 0.028);
    }
}

#[test]
fn a_users_edits_are_never_overwritten() {
    let scratch = Scratch::new();
    scratch.run("example");
    scratch.write("registry/model.toml", "mine");
    scratch.refuses("example registry", &["already exists"]);
    assert_eq!(scratch.read("registry/model.toml"), "mine");
    scratch.refuses("example hospital", &["hospitals"]);
}
