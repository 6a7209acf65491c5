//! The floor for one gradient of the hospital model: a loop fused and differentiated by hand.
//!
//! `floor COHORT.csv THREADS` reads the cohort of `graunt simulate --preset hospitals`. It prints a
//! CSV line for each row order: the order, nanoseconds per row, the log-likelihood and its gradient
//! at a fixed point. `gradient.py` checks those against JAX.

mod kernel;
mod lanes;

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};

use kernel::{AREA, DEPRIVATION, HOSPITAL, PARAMETERS, Pass, Patient, TILE_ROWS, Tile, Vector};
use rayon::prelude::*;

/// Below this many tiles a second thread costs more than it saves.
const TILES_PER_THREAD: usize = 32;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, threads] = arguments.as_slice() else {
        return Err("usage: floor COHORT.csv THREADS".into());
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.parse()?)
        .build()?;
    let mut patients = read(&std::fs::read_to_string(path)?)?;
    pool.install(|| report("file", &patients));
    // Sorted tiles skip the intervals that they never reach, and the logarithm if none died.
    patients.sort_by_key(|patient| (patient.intervals(), patient.dead > 0.0));
    pool.install(|| report("sorted", &patients));
    Ok(())
}

fn read(text: &str) -> Result<Vec<Patient>, Box<dyn Error>> {
    let patient = |line: &str| -> Result<Patient, Box<dyn Error>> {
        let cells: Vec<&str> = line.split(',').collect();
        let [
            age,
            _,
            deprivation,
            stage,
            area,
            hospital,
            _,
            years,
            dead,
            rate,
        ] = cells[..]
        else {
            return Err(format!("not a row of the hospital model: {line}").into());
        };
        let level = |start: usize, label: &str| {
            label
                .trim_start_matches(['A', 'H'])
                .parse()
                .map(|number: usize| (start + number - 1) as u8)
        };
        let age = (age.parse::<f64>()? - 70.0) / 10.0;
        Ok(Patient {
            age,
            age_bends: [-2.7, 0.1_f64]
                .map(|knot| ((age - knot).abs().powi(3) - knot.abs().powi(3)) / 100.0),
            stage: stage.parse()?,
            years: years.parse()?,
            dead: dead.parse()?,
            rate: rate.parse()?,
            levels: [
                level(DEPRIVATION, deprivation)?,
                level(AREA, area)?,
                level(HOSPITAL, hospital)?,
            ],
        })
    };
    text.lines().skip(1).map(patient).collect()
}

/// A point with a falling baseline and small effects.
fn fixed_point() -> Vector {
    std::array::from_fn(|index| match index {
        0..5 => -1.0 - 0.6 * index as f64,
        5..PARAMETERS => 0.2 * (index as f64).sin(),
        _ => 0.0,
    })
}

fn evaluate(tiles: &[Tile], parameters: &Vector) -> (f64, Vector) {
    let pass = |tiles| pulp::Arch::new().dispatch(Pass { tiles, parameters });
    let share = tiles
        .len()
        .div_ceil(rayon::current_num_threads())
        .max(TILES_PER_THREAD);
    let add = |left: (f64, Vector), right: (f64, Vector)| {
        (
            left.0 + right.0,
            std::array::from_fn(|index| left.1[index] + right.1[index]),
        )
    };
    tiles
        .par_chunks(share)
        .map(pass)
        .reduce_with(add)
        .unwrap_or((0.0, [0.0; 256]))
}

fn report(order: &str, patients: &[Patient]) {
    let tiles: Vec<Tile> = patients.chunks(TILE_ROWS).map(Tile::new).collect();
    let parameters = fixed_point();
    let (start, mut seconds) = (Instant::now(), Vec::new());
    while seconds.len() < 5 || start.elapsed() < Duration::from_millis(500) {
        let before = Instant::now();
        black_box(evaluate(&tiles, black_box(&parameters)));
        seconds.push(before.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    let nanoseconds = 1e9 * seconds[seconds.len() / 2] / patients.len() as f64;
    let (value, gradient) = evaluate(&tiles, &parameters);
    let entries: Vec<String> = gradient[..PARAMETERS].iter().map(f64::to_string).collect();
    println!("{order},{nanoseconds},{value},{}", entries.join(","));
}
