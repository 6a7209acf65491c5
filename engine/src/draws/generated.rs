//! Generated quantities: plain Rust over each draw, with random numbers.

use std::ops::Index;

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Draws, Role};
use crate::Error;
use crate::catching::catching;
use crate::mapping::series_of;
use crate::variable::Variable;

/// The random numbers of one draw of the quantity of this `name`. No two quantities share them.
pub(crate) fn stream(name: &str, seed: u64, draw: usize) -> ChaCha8Rng {
    let mut rng =
        ChaCha8Rng::seed_from_u64(xxhash_rust::xxh3::xxh3_64_with_seed(name.as_bytes(), seed));
    rng.set_stream(draw as u64);
    rng
}

/// The values of one draw. `draw["beta"]` gives a variable's elements, row by row.
#[derive(Debug)]
pub struct Draw<'a> {
    draws: &'a Draws,
    values: Vec<f64>,
}

impl Index<&str> for Draw<'_> {
    type Output = [f64];

    fn index(&self, name: &str) -> &[f64] {
        let found = (self.draws.variables.iter()).find(|(variable, ..)| variable.name == name);
        let (.., positions) = found.unwrap_or_else(|| panic!("the draws hold no `{name}`"));
        &self.values[positions.clone()]
    }
}

impl Draws {
    /// Adds a quantity that plain Rust makes of each draw, as Stan's `generated quantities` does.
    ///
    /// The `quantity` must give as many numbers for every draw. It can read those generated before it.
    /// The `seed` and the `name` fix its random numbers, at any thread count.
    pub fn generate<Values: IntoIterator<Item = f64>>(
        &mut self,
        name: &str,
        seed: u64,
        quantity: impl Fn(&Draw, &mut ChaCha8Rng) -> Values + Sync,
    ) -> Result<(), Error> {
        let count = self.run.draws() * self.run.chains.len();
        let one = |number: usize| {
            let values = self.values.iter().map(|series| series[number]).collect();
            let (draw, mut rng) = (
                Draw {
                    draws: self,
                    values,
                },
                stream(name, seed, number),
            );
            catching(|| Vec::from_iter(quantity(&draw, &mut rng)))
                .map_err(|reason| (number, reason))
        };
        let fault = |(number, reason): (usize, String)| {
            Error::Model(format!(
                "`generate({name:?})`, in draw {}: {reason}",
                number + 1
            ))
        };
        let len = if count == 0 {
            0
        } else {
            one(0).map_err(fault)?.len()
        };
        let series = series_of(count, |number| match one(number)? {
            values if values.len() == len => Ok(values),
            values => Err((
                number,
                format!(
                    "it gives {} numbers, and the first draw gave {len}",
                    values.len()
                ),
            )),
        });
        let series = series.map_err(fault)?;
        let added = self.add(Variable::new(name, &[len]), Role::Generated, series)?;
        if let Some(diagnostic) = self.undefined(added) {
            self.fail(diagnostic);
        }
        Ok(())
    }
}
