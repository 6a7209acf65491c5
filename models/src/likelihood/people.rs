//! The independent observations of a cohort in which a row is not one: people who have several
//! rows, or sampling weights.

use rand::Rng;
use rand_distr::{Binomial, Distribution as _};

use crate::cohort::Cohort;

pub(super) struct Person {
    /// Their rows, each with the power to which its likelihood is raised.
    pub rows: Vec<(u32, f64)>,
    /// How many such people were observed.
    pub frequency: f64,
}

/// `None` if each row is an observation, or several equal ones.
pub(super) fn people(cohort: &Cohort) -> Option<Vec<Person>> {
    if !(cohort.has_split_rows() || cohort.is_sample()) {
        return None;
    }
    let scale = cohort.weight_scale();
    let power = |row: usize| scale * cohort.frame.weight(row) / cohort.weight_of(row);
    let person = |rows: &[u32]| Person {
        rows: rows.iter().map(|&row| (row, power(row as usize))).collect(),
        frequency: cohort.weight_of(rows[0] as usize),
    };
    let rows = cohort.rows_by_person();
    Some(
        rows.chunk_by(|&a, &b| cohort.person(a) == cohort.person(b))
            .map(person)
            .collect(),
    )
}

/// Draws `total` observations with replacement. Given each one's frequency in turn, it says how many
/// times that one was drawn: a multinomial draw is a chain of binomial ones.
pub(super) fn bootstrap_counts(total: f64, mut random: impl Rng) -> impl FnMut(f64) -> f64 {
    let (mut weight_left, mut draws_left) = (total, total.round() as u64);
    move |weight| {
        let share = (weight / weight_left.max(weight)).min(1.0);
        let count = Binomial::new(draws_left, share).map_or(0, |chance| chance.sample(&mut random));
        (weight_left, draws_left) = (weight_left - weight, draws_left - count);
        count as f64
    }
}
