//! A scratch folder in which to run the command, and readers of what it prints.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub type Row = BTreeMap<String, String>;

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command with these arguments, which are split at spaces outside single quotes.
    pub fn command(&self, arguments: &str) -> Command {
        let mut words = Vec::new();
        let (mut word, mut quoted) = (String::new(), false);
        for letter in arguments.chars().chain([' ']) {
            match letter {
                '\'' => quoted = !quoted,
                ' ' if !quoted => {
                    words.extend((!word.is_empty()).then(|| std::mem::take(&mut word)))
                }
                _ => word.push(letter),
            }
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_graunt"));
        command.args(words).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a run that must exit with `status`.
    pub fn expect(&self, status: i32, arguments: &str) -> (String, String) {
        let Output {
            status: got,
            stdout,
            stderr,
        } = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(got.code(), Some(status), "graunt {arguments}\n{stderr}");
        (stdout, stderr)
    }

    /// Standard output of a run that must succeed.
    pub fn run(&self, arguments: &str) -> String {
        self.expect(0, arguments).0
    }

    /// Checks that a run is refused as bad input, with each of `words` in its message.
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        let (_, message) = self.expect(2, arguments);
        for word in words {
            assert!(
                message.contains(word),
                "graunt {arguments}\nno {word:?} in:\n{message}"
            );
        }
    }

    /// The table that a run prints with `--csv`.
    pub fn table(&self, arguments: &str) -> Vec<Row> {
        rows(&self.run(&format!("{arguments} --csv")))
    }

    /// One column of that table, as numbers.
    pub fn column(&self, arguments: &str, column: &str) -> Vec<f64> {
        self.table(arguments)
            .iter()
            .map(|row| number(row, column))
            .collect()
    }

    /// The words that a `program` prints when it runs some `code`.
    pub fn script(&self, program: &str, code: &str) -> Vec<String> {
        self.write("script", code);
        let output = Command::new(program)
            .arg("script")
            .current_dir(self.0.path())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{program}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout)
            .unwrap()
            .split_whitespace()
            .map(String::from)
            .collect()
    }

    /// The numbers that an R script prints.
    pub fn ask_r(&self, code: &str) -> Vec<f64> {
        self.script("Rscript", code)
            .iter()
            .map(|word| word.parse().unwrap())
            .collect()
    }

    /// A stored fit's `fit.json`.
    pub fn record(&self, fit: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{fit}/fit.json"))).unwrap()
    }

    /// A stored fit's `summary.csv`, by parameter.
    pub fn summary(&self, fit: &str) -> BTreeMap<String, Row> {
        let rows = rows(&self.read(&format!("{fit}/summary.csv")));
        rows.into_iter()
            .map(|row| (row["parameter"].clone(), row))
            .collect()
    }
}

pub fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column]
        .parse()
        .unwrap_or_else(|_| panic!("{column} is no number in {row:?}"))
}

#[track_caller]
pub fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!(
        (got - expected).abs() <= tolerance,
        "{got} is not {expected} ± {tolerance}"
    );
}

/// A file of the repository.
pub fn project(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// A file of the public data beside the repository.
pub fn shared(name: &str) -> PathBuf {
    let path = project("../shared").join(name);
    assert!(path.exists(), "../shared/{name} is absent");
    path
}
