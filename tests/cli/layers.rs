//! The rules of docs/architecture.md, read off the source.

use std::path::Path;

use crate::support::project;

/// Each file under a folder, with its code up to any tests.
fn sources(folder: &Path) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        match path.file_stem().unwrap().to_str().unwrap() {
            "tests" => {}
            _ if path.is_dir() => found.extend(sources(&path)),
            _ if path.extension().is_some_and(|ending| ending == "rs") => {
                let text = std::fs::read_to_string(&path).unwrap();
                let lines = text
                    .lines()
                    .take_while(|line| !line.starts_with("mod tests {"));
                let code = lines
                    .filter(|line| !line.trim_start().starts_with("//"))
                    .collect::<Vec<_>>()
                    .join("\n");
                found.push((path.display().to_string(), code));
            }
            _ => {}
        }
    }
    assert!(!found.is_empty() || folder.ends_with("tests"));
    found
}

fn assert_free_of(folder: &str, words: &[String]) {
    for (file, code) in sources(&project(folder)) {
        let is_used = |word: &&String| {
            code.match_indices(*word).any(|(at, _)| {
                !code[..at]
                    .ends_with(|letter: char| letter.is_alphanumeric() || "_:".contains(letter))
            })
        };
        assert_eq!(words.iter().find(is_used), None, "{file}");
    }
}

#[test]
fn the_command_imports_no_inner_crate() {
    let crates = [
        "engine", "feedback", "linalg", "models", "sampler", "spatial", "survival", "tables",
    ];
    assert_free_of("src/cli", &crates.map(|name| format!("{name}::")));
}

#[test]
fn no_import_of_the_models_runs_back() {
    let layers = [
        "spec",
        "cohort",
        "read",
        "design",
        "evidence",
        "likelihood",
        "fit",
        "predict",
        "assess",
    ];
    for (at, layer) in layers.iter().enumerate() {
        let later: Vec<String> = layers[at + 1..]
            .iter()
            .map(|name| format!("crate::{name}"))
            .collect();
        assert_free_of(&format!("models/src/{layer}"), &later);
    }
}

#[test]
fn no_import_of_the_main_crate_runs_back() {
    let layers = [
        "store", "simulate", "fit", "options", "findings", "views", "tasks", "cli",
    ];
    for (at, layer) in layers.iter().enumerate() {
        let later = layers[at + 1..].iter().map(|name| format!("crate::{name}"));
        assert_free_of(&format!("src/{layer}"), &Vec::from_iter(later));
    }
}

#[test]
fn views_run_no_model() {
    let words = [
        "Watched",
        "Fitted<",
        "Subjects",
        "Estimator",
        "Residuals",
        "watched(",
    ];
    assert_free_of("src/views", &words.map(String::from));
}

#[test]
fn the_library_names_no_flag() {
    let pinned = std::fs::read_to_string(project("tests/released/flags.txt")).unwrap();
    let flags: Vec<String> = pinned
        .split_whitespace()
        .filter(|word| word.starts_with("--"))
        .map(str::to_owned)
        .collect();
    assert!(flags.len() > 50);
    for folder in [
        "src/tasks",
        "src/options",
        "src/findings",
        "src/fit",
        "src/views",
        "src/store",
        "src/simulate",
        "models/src",
        "engine/src",
        "sampler/src",
        "spatial/src",
        "survival/src",
        "tables/src",
    ] {
        assert_free_of(folder, &flags);
    }
}
