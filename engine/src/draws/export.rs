//! Draws as the files that R and ArviZ read.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use sampler::DrawStats;

use super::{Draws, Role, SHOWN};

/// ArviZ's name of each statistic, and how it is written.
type Statistic = (&'static str, fn(&DrawStats) -> String);
const STATISTICS: [Statistic; 7] = [
    ("lp", |stats| json_number(stats.log_density)),
    ("diverging", |stats| stats.diverging.to_string()),
    ("tree_depth", |stats| stats.tree_depth.to_string()),
    ("n_steps", |stats| stats.steps.to_string()),
    ("step_size", |stats| json_number(stats.step_size)),
    ("energy", |stats| json_number(stats.energy)),
    ("acceptance_rate", |stats| json_number(stats.acceptance)),
];

/// Python's reader knows `NaN` and `Infinity`, which strict JSON lacks.
fn json_number(value: f64) -> String {
    format!("{value:?}").replace("inf", "Infinity")
}

/// Runs `write` on a new file. An error names the file.
fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let whole = || {
        let mut file = BufWriter::new(File::create(path)?);
        write(&mut file)?;
        file.flush()
    };
    whole().map_err(|error: io::Error| {
        io::Error::new(
            error.kind(),
            format!("cannot write {}: {error}", path.display()),
        )
    })
}

/// Nested lists of a `shape`, whose elements `element` gives in order from `first`.
fn write_array(
    file: &mut dyn Write,
    shape: &[usize],
    first: usize,
    element: &dyn Fn(usize) -> String,
) -> io::Result<()> {
    let Some((&len, inner)) = shape.split_first() else {
        return file.write_all(element(first).as_bytes());
    };
    write!(file, "[")?;
    for at in 0..len {
        write!(file, "{}", if at == 0 { "" } else { "," })?;
        write_array(
            file,
            inner,
            first + at * inner.iter().product::<usize>(),
            element,
        )?;
    }
    write!(file, "]")
}

impl Draws {
    /// Writes a row for each draw, with `.chain`, `.iteration` and `.draw`, for R's `posterior` and `loo`.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        write_file(path.as_ref(), |file| {
            write!(file, ".chain,.iteration,.draw")?;
            for name in &self.names {
                write!(
                    file,
                    ",\"{}\"",
                    feedback::safe_cell(name).replace('"', "\"\"")
                )?;
            }
            let each = self.run.draws();
            for draw in 0..each * self.run.chains.len() {
                write!(
                    file,
                    "\n{},{},{}",
                    draw / each + 1,
                    draw % each + 1,
                    draw + 1
                )?;
                for series in &self.values {
                    write!(file, ",{:?}", series[draw])?;
                }
            }
            writeln!(file)
        })
    }

    /// Writes ArviZ's groups, each variable by chain and draw in its own shape, for `arviz.from_json`.
    pub fn write_json(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let leading = [self.run.chains.len(), self.run.draws()];
        write_file(path.as_ref(), |file| {
            write!(file, "{{\"sample_stats\":")?;
            for (number, (name, text)) in STATISTICS.iter().enumerate() {
                write!(file, "{}\"{name}\":", if number == 0 { "{" } else { "," })?;
                let element = |draw: usize| {
                    text(&self.run.chains[draw / leading[1]].stats[draw % leading[1]])
                };
                write_array(file, &leading, 0, &element)?;
            }
            for (group, roles) in [
                ("posterior", &SHOWN[..]),
                ("log_likelihood", &[Role::LogLikelihood]),
                ("posterior_predictive", &[Role::Replicate]),
            ] {
                for (number, (variable, positions)) in self.of(roles).enumerate() {
                    let opening = if number == 0 {
                        format!("}},\n\"{group}\":{{")
                    } else {
                        ",".to_owned()
                    };
                    write!(
                        file,
                        "{opening}{}:",
                        serde_json::Value::from(variable.name.as_str())
                    )?;
                    let series = &self.values[positions];
                    let element =
                        |at: usize| json_number(series[at % series.len()][at / series.len()]);
                    write_array(file, &[&leading[..], &variable.shape].concat(), 0, &element)?;
                }
            }
            writeln!(file, "}}}}")
        })
    }
}
