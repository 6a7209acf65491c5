//! Nothing of the user's is lost.

use std::fs;
use std::process::Stdio;

use crate::support::Scratch;

fn fitted() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 400");
    scratch.run("fit model.toml --out fit --method mle --draws 20 --with model.formula=age+stage");
    scratch
}

#[test]
fn no_output_replaces_what_the_command_or_its_fit_reads() {
    let scratch = fitted();
    scratch.write("curve.csv", "time,survival\n0,1\n1,0.8\n2,0.5\n");
    scratch.write(
        "s.toml",
        "[[scenario]]\nname = 'a'\nmove = [{ column = 'stage', from = 'I', to = 'II' }]\n",
    );
    fs::create_dir(scratch.path("elsewhere")).unwrap();
    for (victim, command) in [
        ("cohort.csv", "select model.toml --out"),
        ("curve.csv", "reconstruct curve.csv --patients 10 --out"),
        (
            "life-table.csv",
            "counts life-table.csv --share sex=male:1 --year 2010 --age 60 --size 100 --times 1:3 --out",
        ),
        ("life-table.csv", "report fit --out"),
        (
            "elsewhere/../cohort.csv",
            "predict fit net-survival --times 1 --export-draws",
        ),
        (
            "fit/draws.csv",
            "predict fit net-survival --times 1 --export-draws",
        ),
        ("s.toml", "scenario fit s.toml --times 1 --plot"),
    ] {
        let before = scratch.read(victim);
        scratch.refuses(&format!("{command} {victim}"), &["one of the inputs"]);
        assert_eq!(scratch.read(victim), before);
    }
}

#[test]
fn a_refit_sets_aside_the_old_fits_outputs_and_leaves_the_users_files() {
    let scratch = fitted();
    scratch.run("report fit");
    scratch.run("funnel fit --by stage");
    scratch.write("fit/notes.txt", "mine");
    let (_, said) = scratch.expect(
        0,
        "fit model.toml --out fit --method mle --with model.formula=age",
    );
    assert!(said.contains("out of date"), "{said}");
    for name in ["report.html", "funnel-stage.csv", "funnel-stage.svg"] {
        assert!(
            !scratch.path(&format!("fit/{name}")).exists()
                && scratch.path(&format!("fit/outdated/{name}")).exists()
        );
    }
    assert_eq!(scratch.read("fit/notes.txt"), "mine");
}

#[test]
fn a_quick_fit_respects_the_lock_and_spares_an_unfinished_run() {
    let scratch = fitted();
    let long = "fit model.toml --out fit --chains 1 --draws 2000000 --with model.formula=age";
    let mut child = scratch.command(long).stderr(Stdio::null()).spawn().unwrap();
    let saved =
        || fs::metadata(scratch.path("fit/unfinished-draws/chain-1")).map_or(0, |file| file.len());
    while saved() < 1000 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let quick = "fit model.toml --out fit --method laplace --with model.formula=age";
    let refusal = scratch.command(quick).output().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(refusal.status.code(), Some(2));
    let before = saved();
    assert!(scratch.expect(0, quick).1.contains("unfinished"));
    assert_eq!(saved(), before);
}

#[test]
fn resuming_leaves_a_finished_fit_alone() {
    let scratch = fitted();
    let fit = "fit model.toml --out whole --with model.formula=age";
    scratch.run(&format!("{fit} --chains 2 --draws 300"));
    let before = scratch.read("whole/draws.csv");
    assert!(
        scratch
            .expect(0, &format!("{fit} --resume"))
            .1
            .contains("finished already")
    );
    assert_eq!(scratch.read("whole/draws.csv"), before);
}

#[test]
fn a_fit_names_no_absolute_path_and_keeps_what_was_said() {
    let scratch = Scratch::new();
    scratch.run("simulate --out data --patients 600 --missing-stage 0.4");
    let [model, out] = ["data/model.toml", "fit"].map(|name| scratch.path(name));
    scratch.run(&format!(
        "fit '{}' --out '{}' --complete-cases --method mle --with model.formula=age+stage",
        model.display(),
        out.display()
    ));
    scratch.run("report fit");
    let folder = scratch.path("");
    for name in ["fit.json", "analysis.toml", "design.json", "report.html"] {
        let text = scratch.read(&format!("fit/{name}"));
        assert!(!text.contains(folder.to_str().unwrap()), "{name}");
        assert!(
            !matches!(name, "fit.json" | "report.html") || text.contains("Left out"),
            "{name}"
        );
    }
    assert!(
        scratch
            .read("fit/analysis.toml")
            .contains("\"../data/cohort.csv\"")
    );
    let record = scratch.record("fit");
    let [bic, aic, patients] = ["bic", "aic", "patients"].map(|key| record[key].as_f64().unwrap());
    crate::support::assert_near(
        bic - aic,
        scratch.summary("fit").len() as f64 * (patients.ln() - 2.0),
        1e-8,
    );
}
