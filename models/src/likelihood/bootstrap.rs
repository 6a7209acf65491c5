//! Bootstrap samples of a cohort's people, who may have several rows or sampling weights.

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};
use rand_distr::{Binomial, Distribution as _};

use super::patients::Batch;
use super::{Fixed, SurvivalModel};
use crate::cohort::Cohort;

pub(super) struct Person {
    /// Their rows, each with the power to which its likelihood is raised.
    pub rows: Vec<(u32, f64)>,
    /// How many such people were observed.
    pub frequency: f64,
}

pub(super) fn people(cohort: &Cohort) -> Vec<Person> {
    let weights = cohort.likelihood_weights();
    let power = |row: usize| weights[row] / cohort.weight_of(row);
    let person = |rows: &[u32]| Person {
        rows: rows.iter().map(|&row| (row, power(row as usize))).collect(),
        frequency: cohort.weight_of(rows[0] as usize),
    };
    let rows = cohort.rows_by_person();
    let people = rows.chunk_by(|&a, &b| cohort.person(a) == cohort.person(b));
    people.map(person).collect()
}

/// Draws `total` observations with replacement. Given each one's frequency in turn, it says how many
/// times that one was drawn: a multinomial draw is a chain of binomial ones.
fn bootstrap_counts(total: f64, mut random: impl Rng) -> impl FnMut(f64) -> f64 {
    let (mut weight_left, mut draws_left) = (total, total.round() as u64);
    move |weight| {
        let share = (weight / weight_left.max(weight)).min(1.0);
        let count = Binomial::new(draws_left, share).map_or(0, |chance| chance.sample(&mut random));
        (weight_left, draws_left) = (weight_left - weight, draws_left - count);
        count as f64
    }
}

impl SurvivalModel {
    /// The same model of a bootstrap sample of the patients.
    #[must_use]
    pub fn resampled(&self, seed: u64, replicate: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(replicate);
        let Fixed {
            design,
            data,
            follow_up,
            people,
            ..
        } = &*self.fixed;
        let batches = if let Some(people) = people {
            let mut times_drawn =
                bootstrap_counts(people.iter().map(|person| person.frequency).sum(), random);
            let mut weights = vec![0.0; follow_up.exit.len()];
            for person in people {
                let count = times_drawn(person.frequency);
                person
                    .rows
                    .iter()
                    .for_each(|&(row, power)| weights[row as usize] = count * power);
            }
            follow_up.batches(design, data, |row| weights[row])
        } else {
            let mut times_drawn = bootstrap_counts(
                self.batches.iter().flat_map(|batch| &batch.weights).sum(),
                random,
            );
            let resample = |batch: &Batch| {
                let drawn = (batch.rows.iter().zip(&batch.weights))
                    .map(|(&row, &weight)| (row, times_drawn(weight)));
                let (rows, weights) = drawn.filter(|(_, count)| *count > 0.0).unzip();
                Batch { rows, weights }
            };
            self.batches
                .iter()
                .map(resample)
                .filter(|batch| !batch.rows.is_empty())
                .collect()
        };
        self.of_batches(batches)
    }
}
