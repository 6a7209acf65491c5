//! graunt's side of `posteriordb.py`. Each form prints one line of numbers.
//!
//! - `posteriordb sample FOLDER SEED DRAWS.csv`: seconds to record, and to sample; gradients; converged.
//! - `posteriordb process POINTS`: a Gaussian process's seconds for one gradient; its value; its gradient.
//! - `posteriordb product ROWS INNER COLUMNS`: seconds for the gradient of a matrix product, and for
//!   the library's own two products.

mod larger;
#[path = "../../../../engine/tests/engine/posteriordb/scripts.rs"]
mod scripts;

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use engine::distributions::{flat, multi_normal};
use engine::processes::squared_exponential;
use engine::sampler::{Settings, Target};
use engine::{Backend, Script};
use linalg::{Form, Routine};

type Outcome = Result<Vec<f64>, Box<dyn Error>>;

/// The least of several timings.
fn seconds_each(mut work: impl FnMut()) -> f64 {
    let round = |_| {
        let (start, mut runs) = (Instant::now(), 0.0);
        while start.elapsed().as_secs_f64() < 0.1 {
            work();
            runs += 1.0;
        }
        start.elapsed().as_secs_f64() / runs
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

fn sample(folder: &str, seed: u64, file: &str) -> Outcome {
    let (start, mut settings) = (Instant::now(), Settings::default());
    settings.seed = seed;
    let posterior =
        scripts::script(Path::new(folder), &larger::POSTERIORS).posterior(Backend::Fused)?;
    let recorded = start.elapsed().as_secs_f64();
    let draws = posterior.sample(&settings)?;
    let sampled = start.elapsed().as_secs_f64() - recorded;
    draws.write_csv(file)?;
    let converged = f64::from(draws.assessment().converged);
    Ok(vec![
        recorded,
        sampled,
        draws.run().gradients as f64,
        converged,
    ])
}

/// Seconds for one gradient, then the value and the gradient.
fn gradient(script: &Script) -> Outcome {
    let posterior = script.posterior(Backend::Fused)?;
    let (position, mut density) = (vec![-0.25; posterior.dimension()], posterior.density());
    let mut slopes = position.clone();
    let seconds = seconds_each(|| drop(black_box(density.evaluate(&position, &mut slopes))));
    let value = density.evaluate(&position, &mut slopes)?;
    Ok([vec![seconds, value], slopes].concat())
}

fn process(points: u32) -> Outcome {
    let x = Vec::from_iter((0..points).map(|at| f64::from(at) / 10.0));
    gradient(&Script::new(move |m| {
        let [sd, length, noise] =
            ["sd", "length", "noise"].map(|name| m.sample(name, 1, flat().above(0)));
        let covariance = squared_exponential(&x, &sd, &length, noise.square());
        m.observe_rows("y", m.data(&x).sin(), multi_normal(0, covariance));
    })?)
}

fn product(rows: usize, inner: usize, columns: usize) -> Outcome {
    let data = Vec::from_iter((0..rows * inner).map(|at| (at as f64).sin()));
    let form = |rows, columns| Form {
        rows,
        columns,
        by_rows: false,
    };
    let [left, right, out] = [form(rows, inner), form(inner, columns), form(rows, columns)];
    let (mut weights, mut result) = (vec![0.0; right.entries()], vec![0.0; out.entries()]);
    let library = seconds_each(|| {
        Routine::Product.run([left, right, out], &data, &weights, &mut result);
        Routine::Product.run(
            [left.transposed(), out, right],
            &data,
            &result,
            &mut weights,
        );
    });
    let fused = gradient(&Script::new(move |m| {
        let weights = m
            .sample("weights", inner * columns, flat())
            .reshape([inner, columns]);
        m.add(
            m.data(&data)
                .reshape([rows, inner])
                .matmul(weights)
                .square(),
        );
    })?)?;
    Ok(vec![fused[0], library])
}

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let numbers = match &Vec::from_iter(words.iter().map(String::as_str))[..] {
        ["sample", folder, seed, file] => sample(folder, seed.parse()?, file)?,
        ["process", points] => process(points.parse()?)?,
        ["product", rows, inner, columns] => {
            product(rows.parse()?, inner.parse()?, columns.parse()?)?
        }
        _ => {
            return Err(
                "see the head of benches/src/bin/posteriordb/main.rs for its three forms".into(),
            );
        }
    };
    println!(
        "{}",
        Vec::from_iter(numbers.iter().map(f64::to_string)).join(" ")
    );
    Ok(())
}
