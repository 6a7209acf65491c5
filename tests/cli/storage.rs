//! Stored fits: reproducible, whole, movable, and safe from kills, full disks and damage.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use graunt::Fit;

use crate::support::{Scratch, assert_near, project};

const FIT: &str = "fit model.toml --chains 2 --draws 600 --out";

fn registry() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 3000");
    scratch
}

fn saved_bytes(scratch: &Scratch, fit: &str, chain: usize) -> Vec<u8> {
    fs::read(scratch.path(&format!("{fit}/unfinished-draws/chain-{chain}"))).unwrap_or_default()
}

/// Starts a run, and returns once each of its two chains has saved this many bytes.
fn run_until(scratch: &Scratch, arguments: &str, fit: &str, bytes: usize) -> Child {
    let mut child = scratch
        .command(&format!("{arguments} {fit} --threads 2"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let size = |chain| {
        fs::metadata(scratch.path(&format!("{fit}/unfinished-draws/chain-{chain}")))
            .map(|file| file.len() as usize)
    };
    while !(1..=2).all(|chain| size(chain).is_ok_and(|size| size >= bytes)) {
        assert!(
            child.try_wait().unwrap().is_none(),
            "the run ended before it could be stopped"
        );
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

/// The same run, but too long to end by itself.
const ENDLESS: &str = "fit model.toml --chains 2 --draws 200000 --out";

#[test]
fn one_seed_gives_the_same_draws_at_any_thread_count() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 40000 --hospitals 8");
    let results = ["1 --seed 5", "3 --seed 5", "2 --seed 6"].map(|flags| {
        let table = scratch.run(&format!(
            "fit model.toml --out fit --chains 2 --draws 20 --warmup 20 --times 2 --threads {flags}"
        ));
        (scratch.read("fit/draws.csv"), table)
    });
    assert!(results[0] == results[1] && results[0] != results[2]);
}

#[test]
fn a_run_killed_at_any_point_resumes_to_the_unbroken_runs_draws() {
    let scratch = registry();
    scratch.run(&format!("{FIT} whole"));
    for bytes in [0, 300, 9000, 40_000] {
        let mut child = run_until(&scratch, ENDLESS, "broken", bytes);
        child.kill().unwrap();
        child.wait().unwrap();
        scratch.refuses("predict broken net-survival --times 1", &["--resume"]);
    }
    scratch.refuses(
        &format!("{FIT} broken --resume --seed 2"),
        &["other settings"],
    );
    // A torn last entry, as a full disk leaves it.
    let saved = saved_bytes(&scratch, "broken", 1);
    scratch.write(
        "broken/unfinished-draws/chain-1",
        &saved[..saved.len().min(40_000) - 7],
    );
    assert!(
        scratch
            .expect(0, &format!("{FIT} broken --resume"))
            .1
            .contains("Resuming from")
    );
    assert!(scratch.read("broken/draws.csv") == scratch.read("whole/draws.csv"));
    assert!(!scratch.path("broken/unfinished-draws").exists());
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_a_marked_partial_fit_and_spares_a_whole_one() {
    let scratch = registry();
    let interrupt = || {
        let mut child = run_until(&scratch, ENDLESS, "fit", 40_000);
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill -INT {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(1));
    };
    interrupt();
    assert_eq!(
        (
            &scratch.record("fit")["interrupted"],
            &scratch.record("fit")["converged"]
        ),
        (&true.into(), &false.into())
    );
    assert!(
        scratch
            .expect(0, "predict fit net-survival --times 1")
            .1
            .contains("partial fit")
    );
    let first_draws =
        |fit: &str| Fit::open(scratch.path(fit)).unwrap().draws("age").unwrap()[1][..20].to_vec();
    let partial = first_draws("fit");

    scratch.run(&format!("{FIT} fit --resume"));
    assert_eq!(first_draws("fit"), partial);
    let whole = scratch.read("fit/fit.json");
    interrupt();
    assert_eq!(scratch.read("fit/fit.json"), whole);
    assert_eq!(first_draws("fit/partial"), partial);
}

#[cfg(unix)]
#[test]
fn a_full_disk_spoils_neither_the_old_fit_nor_the_new_draws() {
    let scratch = registry();
    scratch.run(&format!("{FIT} whole"));
    scratch.run("fit model.toml --out fit --method laplace --draws 10");
    let old = scratch.read("fit/fit.json");
    // A limit on the size of files makes writes fail: first the draws', then the final files'.
    for blocks in [100, 500] {
        let script = format!(
            "trap '' XFSZ; ulimit -f {blocks}; exec '{}' {FIT} fit",
            env!("CARGO_BIN_EXE_graunt")
        );
        let output = std::process::Command::new("sh")
            .args(["-c", &script])
            .current_dir(scratch.path("."))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
        assert_eq!(scratch.read("fit/fit.json"), old);
        Fit::open(scratch.path("fit")).unwrap();
    }
    assert!(
        scratch
            .expect(0, &format!("{FIT} fit --resume"))
            .1
            .contains("Resuming from")
    );
    assert!(scratch.read("fit/draws.csv") == scratch.read("whole/draws.csv"));
}

#[test]
fn chains_run_apart_merge_into_the_joint_run() {
    let scratch = registry();
    let one = |out: &str, flags: &str| {
        scratch.run(&format!(
            "fit model.toml --chains 1 --draws 600 --out {out} {flags}"
        ))
    };
    scratch.run(&format!("{FIT} whole"));
    one("a", "");
    one("b", "--first-chain 2");
    scratch.run("merge a b --out both");
    assert!(scratch.read("both/draws.csv") == scratch.read("whole/draws.csv"));
    assert_eq!(
        scratch.read("both/summary.csv"),
        scratch.read("whole/summary.csv")
    );
    let dic = |fit| {
        scratch.record(fit)["deviance"]["data"]["dic"]
            .as_f64()
            .unwrap()
    };
    assert_near(dic("both"), dic("whole"), 1e-6);

    scratch.refuses("merge a a --out c", &["repeats a chain"]);
    one(
        "b",
        "--first-chain 2 --with 'model.priors.coefficient=normal(0, 1)'",
    );
    scratch.refuses("merge a b --out c", &["another model"]);
    scratch.write(
        "cohort.csv",
        scratch.read("cohort.csv").replacen("female", "male", 1),
    );
    one("b", "--first-chain 2");
    scratch.refuses("merge a b --out c", &["other data"]);
}

#[test]
fn sampling_goes_on_until_the_target_effective_size() {
    let scratch = registry();
    scratch.run("fit model.toml --out fit --target-ess 700");
    let fit = Fit::open(scratch.path("fit")).unwrap();
    assert!(
        fit.summary()
            .iter()
            .all(|parameter| parameter.ess_bulk.unwrap() >= 700.0)
            && fit.record().draws < 1000
    );
}

#[test]
fn a_fit_holds_no_patients_and_follows_its_data_or_refuses_them() {
    let scratch = Scratch::new();
    scratch.run("simulate --out study --patients 500");
    scratch.run("fit study/model.toml --out study/fit --draws 100");
    let answer = scratch.run("predict study/fit net-survival --times 2");
    let ages: Vec<String> = crate::support::rows(&scratch.read("study/cohort.csv"))
        .iter()
        .map(|row| row["age"].clone())
        .collect();
    let stored = scratch.read("study/fit/design.json") + &scratch.read("study/fit/fit.json");
    assert!(
        ages.iter()
            .filter(|age| age.len() > 5 && stored.contains(&format!("{age},")))
            .count()
            < 3
    );

    let rename = |from: &str, to: &str| fs::rename(scratch.path(from), scratch.path(to)).unwrap();
    rename("study/fit", "alone");
    assert_eq!(scratch.run("predict alone net-survival --times 2"), answer);
    rename("alone", "study/fit");
    rename("study", "moved");
    assert_eq!(
        scratch.run("predict moved/fit net-survival --times 2"),
        answer
    );

    rename("moved/cohort.csv", "cohort.csv");
    scratch.refuses("predict moved/fit net-survival --times 2", &["--data"]);
    scratch.run("predict moved/fit net-survival --times 2 --set age=70,sex=male,dep=1,stage=II");
    assert_eq!(
        scratch.run("predict moved/fit net-survival --times 2 --data cohort.csv"),
        answer
    );
    scratch.write(
        "cohort.csv",
        scratch.read("cohort.csv").replacen("female", "male", 1),
    );
    scratch.refuses(
        "predict moved/fit net-survival --times 2 --data cohort.csv",
        &["changed since the fit"],
    );
}

#[test]
fn damaged_and_newer_fits_are_refused_and_other_files_are_never_overwritten() {
    let scratch = registry();
    scratch.run("fit model.toml --out fit --draws 20");
    for name in
        ["fit.json", "design.json", "draws.bin", "analysis.toml"].map(|name| format!("fit/{name}"))
    {
        let whole = fs::read(scratch.path(&name)).unwrap();
        scratch.write(&name, &whole[..whole.len() / 2]);
        scratch.refuses("predict fit net-survival --times 1", &[&name, "damaged"]);
        scratch.write(&name, whole);
    }
    let record = scratch.read("fit/fit.json");
    scratch.write(
        "fit/fit.json",
        record.replace("\"draws\": 20", "\"draws\": 21"),
    );
    scratch.refuses("predict fit net-survival --times 1", &["damaged"]);
    scratch.write(
        "fit/fit.json",
        record.replace("\"format\": 2", "\"format\": 3"),
    );
    scratch.refuses(
        "predict fit net-survival --times 1",
        &["format 3", "Upgrade"],
    );
    scratch.refuses("predict nowhere net-survival --times 1", &["no fit here"]);

    scratch.write("fit/notes.txt", "mine");
    let (_, warned) = scratch.expect(0, "fit model.toml --out fit --draws 10");
    assert!(
        warned.contains("did not converge")
            && scratch
                .expect(0, "predict fit deaths --times 1")
                .1
                .contains("did not converge")
    );
    assert_eq!(scratch.read("fit/notes.txt"), "mine");
    scratch.write("summary.csv", "mine");
    scratch.refuses("fit model.toml --out .", &["summary.csv"]);
}

#[test]
fn fits_of_format_1_open_whole() {
    assert_opens_whole(1);
}

#[test]
fn fits_of_format_2_open_whole() {
    assert_opens_whole(2);
}

/// The pinned folders of a format must open, and give their answers, in every later release.
fn assert_opens_whole(format: u32) {
    let (scratch, pinned) = (Scratch::new(), project(&format!("tests/format-{format}")));
    let expected = fs::read_to_string(pinned.join("answers.csv")).unwrap();
    for row in crate::support::rows(&expected) {
        let folder = pinned.join(&row["fit"]);
        let fit = Fit::open(&folder).unwrap();
        assert_eq!(fit.record().format, format);
        let draws = crate::support::rows(&fs::read_to_string(folder.join("draws.csv")).unwrap());
        for parameter in fit.summary() {
            let stored = draws
                .iter()
                .map(|draw| crate::support::number(draw, &parameter.name));
            fit.draws(&parameter.name)
                .unwrap()
                .concat()
                .iter()
                .zip(stored)
                .for_each(|(got, stored)| assert_near(*got, stored, 1e-10));
        }
        // The pinned sds allow for the case mix only under sampling weights or late entry.
        let is_fixed = !["weighted", "entry"].contains(&row["fit"].as_str());
        for (column, option) in [
            ("mean", ""),
            ("sd", if is_fixed { "--fixed-case-mix" } else { "" }),
        ] {
            let command = format!("predict '{}' {} {option}", folder.display(), row["query"]);
            let answer = &scratch.table(&command)[0];
            assert_near(
                crate::support::number(answer, column),
                crate::support::number(&row, column),
                1e-8,
            );
        }
    }
}
