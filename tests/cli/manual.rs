//! The commands and snippets in the manual run as written.

use std::process::Command;

use crate::support::{Scratch, assert_near, number, project};

/// The code blocks of one language in a page.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(project(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(&format!("{language}\n")))
        .map(String::from)
        .collect()
}

/// Runs a page's `graunt` commands in order, with fewer draws.
fn run_page(page: &str) -> Scratch {
    let scratch = Scratch::new();
    let script = blocks(page, "sh").concat();
    let commands: Vec<&str> = script
        .lines()
        .filter_map(|line| line.strip_prefix("graunt "))
        .collect();
    assert!(!commands.is_empty(), "{page} has no commands");
    for command in commands {
        let shorter = ["fit ", "families ", "sweep "]
            .iter()
            .any(|name| command.starts_with(name))
            && !["--target-ess", "--resume", "--bootstrap"]
                .iter()
                .any(|flag| command.contains(flag));
        scratch.run(&format!(
            "{command} {}",
            if shorter { "--draws 100" } else { "" }
        ));
    }
    scratch
}

#[test]
fn the_guides_run() {
    for page in [
        "registry",
        "bulletin",
        "measures",
        "checks",
        "designs",
        "areas",
        "report",
        "scenarios",
        "extrapolation",
        "submission",
        "stata-and-r",
        "walkthrough-registry",
        "walkthrough-trial",
    ] {
        run_page(&format!("docs/{page}.md"));
    }
}

#[test]
fn the_readmes_first_command_prints_net_survival() {
    let first = &blocks("README.md", "sh")[0];
    let arguments = first
        .lines()
        .find_map(|line| line.strip_prefix("cargo run --release -- "))
        .unwrap();
    let examples = format!("'{}'/", project("examples").display());
    assert!(
        Scratch::new()
            .run(&arguments.replace("examples/", &examples))
            .contains("net-survival")
    );
}

#[test]
fn the_sample_model_file_and_priors_fit() {
    let scratch = run_page("docs/model-file.md");
    let [model, priors] = &blocks("docs/model-file.md", "toml")[..] else {
        panic!("the page has other samples")
    };
    scratch.run("simulate --out h --patients 1000 --hospitals 5");
    scratch.write(
        "h/sample.toml",
        model.replace("stage)\"", "stage) + (1 | hospital)\"") + priors,
    );
    assert!(
        scratch
            .expect(0, "fit h/sample.toml --out fit --method laplace")
            .1
            .contains("half-t(3, 0.3)")
    );
}

#[test]
#[ignore = "needs R with posterior, and Python with ArviZ"]
fn r_and_python_read_the_draws() {
    let scratch = run_page("docs/fits.md");
    let age = &scratch.summary("fit")["age"];
    // Each snippet is followed by a line that prints the bulk ESS, which depends on the chains' order.
    for (program, language, ess) in [
        (
            "Rscript",
            "r",
            "cat(ess_bulk(extract_variable_matrix(draws, 'age')))",
        ),
        (
            "python3",
            "python",
            "print(float(arviz.ess(draws[['age']])['age']))",
        ),
    ] {
        let printed = scratch.script(program, &(blocks("docs/fits.md", language).concat() + ess));
        assert_near(
            printed.last().unwrap().parse().unwrap(),
            number(age, "ess_bulk"),
            0.01 * number(age, "ess_bulk"),
        );
    }
}

#[cfg(unix)]
#[test]
fn the_slurm_example_fits_each_chain_and_merges_them() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 500");
    // Stands in for Slurm: runs each task of a job at once, here.
    let sbatch = "#!/bin/bash\ntasks=1\nfor word; do case $word in --array=*) tasks=${word#*1-};; --wrap=*) job=${word#--wrap=};; esac; done\n\
                  for task in $(seq $tasks); do SLURM_ARRAY_TASK_ID=$task bash -c \"$job\" >&2 || exit 1; done; echo 7";
    scratch.write("sbatch", sbatch);
    std::fs::set_permissions(
        scratch.path("sbatch"),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_graunt"))
        .parent()
        .unwrap();
    let path = format!(
        "{}:{}:{}",
        scratch.path(".").display(),
        binaries.display(),
        std::env::var("PATH").unwrap()
    );
    let mut script = Command::new("bash");
    script
        .arg(project("examples/slurm.sh"))
        .args(["model.toml", "my fit", "2", "1"]);
    let output = script
        .env("PATH", path)
        .current_dir(scratch.path("."))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    assert_eq!(
        scratch.record("my fit")["chains"],
        serde_json::json!([1, 2])
    );
}
