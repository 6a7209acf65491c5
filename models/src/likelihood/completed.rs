//! The levels that patients with gaps may have, and how likely each is.

use engine::Tensor;
use feedback::{Counter, Progress};

use super::patients::completions;
use super::pointwise::{Patients, rows_at_once};
use crate::cohort::{Cohort, Covariate, Episode};
use crate::design::{Design, Draws};
use crate::error::Result;

/// The posterior probability that a patient with a gap has one level.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LevelProbability {
    /// The patient's row, as the user sees it in the data file.
    pub row: usize,
    /// The column with the gap.
    pub column: String,
    /// The level.
    pub level: String,
    /// Its probability, given the patient's covariates and outcome.
    pub probability: f64,
}

/// One way of filling a row's gaps.
struct Way {
    row: usize,
    levels: Vec<(String, u32)>,
    probability: f64,
}

/// Every way of filling each row that has gaps, in the order of the rows.
fn ways(
    patients: &Patients,
    rows: usize,
    draws: &Draws,
    progress: &dyn Progress,
) -> Result<Vec<Way>> {
    let Patients {
        design,
        data,
        follow_up,
    } = patients;
    let kind = |row: &u32| follow_up.kind(design, data, *row as usize);
    let gaps = |row: &u32| data.gaps(design, *row as usize);
    let mut rows: Vec<u32> = (0..rows as u32).filter(|row| gaps(row) != 0).collect();
    rows.sort_by_cached_key(kind);
    let (mut found, counter) = (
        Vec::new(),
        Counter::begin(progress, "Each patient", rows.len()),
    );
    for rows in
        (rows.chunk_by(|a, b| kind(a) == kind(b))).flat_map(|rows| rows.chunks(rows_at_once(draws)))
    {
        let values = patients.run(rows, draws, |block, coefficients| {
            Tensor::cat(block.probabilities(design, coefficients), 0)
        })?;
        counter.advance(rows.len())?;
        let all = completions(design, gaps(&rows[0]));
        let places = all
            .iter()
            .flat_map(|levels| rows.iter().map(move |&row| (levels, row)));
        found.extend(
            places
                .zip(values.chunks(draws.len()))
                .map(|((levels, row), draws)| Way {
                    row: row as usize,
                    levels: levels.clone(),
                    probability: linalg::mean(draws),
                }),
        );
    }
    found.sort_by_key(|way| way.row);
    Ok(found)
}

/// The probability of each level of each missing value, in the order of the data file.
pub fn level_probabilities(
    design: &Design,
    cohort: &Cohort,
    draws: &Draws,
    progress: &dyn Progress,
) -> Result<Vec<LevelProbability>> {
    let ways = ways(
        &Patients::new(design, cohort)?,
        cohort.exit.len(),
        draws,
        progress,
    )?;
    let mut found = Vec::new();
    for ways in ways.chunk_by(|a, b| a.row == b.row) {
        for (place, (column, _)) in ways[0].levels.iter().enumerate() {
            found.extend((0..).zip(&design.levels[column]).map(|(code, level)| {
                LevelProbability {
                    row: cohort.frame.row_number(ways[0].row),
                    column: column.clone(),
                    level: level.clone(),
                    probability: (ways.iter().filter(|way| way.levels[place].1 == code))
                        .map(|way| way.probability)
                        .sum(),
                }
            }));
        }
    }
    found.sort_by_key(|entry| entry.row);
    Ok(found)
}

/// The cohort with a row for each way of filling each gap, and each such row's origin and probability. A
/// score is the same mixture of its rows' scores (Fisher's identity).
pub(crate) fn completed(
    design: &Design,
    cohort: &Cohort,
    draws: &Draws,
    progress: &dyn Progress,
) -> Result<(Cohort, Vec<(usize, f64)>)> {
    let (patients, rows) = (Patients::new(design, cohort)?, cohort.exit.len());
    let mut all = ways(&patients, rows, draws, progress)?;
    let whole = (0..rows).filter(|&row| patients.data.gaps(design, row) == 0);
    all.extend(whole.map(|row| Way {
        row,
        levels: Vec::new(),
        probability: 1.0,
    }));
    all.sort_by_key(|way| way.row);
    let mut filled = cohort.select(&Vec::from_iter(all.iter().map(|way| way.row)));
    for column in design.gaps.iter().map(|gap| &gap.variable) {
        let known = patients.data.codes(column);
        let code = |way: &Way| {
            (way.levels.iter().find(|level| level.0 == *column))
                .map_or(known[way.row], |level| level.1)
        };
        let (levels, codes) = (
            design.levels[column].clone(),
            all.iter().map(code).collect(),
        );
        filled
            .frame
            .insert(column, Covariate::Categorical { levels, codes });
    }
    let episode = |way: &Way| Episode {
        person: cohort.person(way.row as u32),
        is_first: cohort.is_first(way.row),
    };
    filled.episodes = Some(all.iter().map(episode).collect());
    Ok((
        filled,
        all.iter().map(|way| (way.row, way.probability)).collect(),
    ))
}
