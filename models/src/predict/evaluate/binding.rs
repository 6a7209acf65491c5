//! How one draw is laid out as the input of a prediction's program.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::design::{Design, Draws, Encoded};

/// The part of a program's input that holds one draw for one encoding of the patients.
pub(crate) struct Binding<'a> {
    pub design: &'a Design,
    pub draws: &'a Draws,
    pub data: &'a Encoded,
    /// How many draws on its own draw is.
    pub offset: usize,
}

/// The patients as they are set, untreated, as they were, and in the other fits.
pub(crate) struct Bindings<'a> {
    pub as_set: Binding<'a>,
    pub untreated: Option<Binding<'a>>,
    pub unchanged: Option<Binding<'a>>,
    pub others: Vec<Binding<'a>>,
}

impl<'a> Bindings<'a> {
    /// In the order of the input.
    pub fn iter(&self) -> impl Iterator<Item = &Binding<'a>> {
        [&self.as_set]
            .into_iter()
            .chain(&self.untreated)
            .chain(&self.unchanged)
            .chain(&self.others)
    }
}

impl Binding<'_> {
    pub fn size(&self) -> usize {
        let new = self.design.clusters.iter().zip(&self.data.new_clusters);
        self.design.slots
            + new
                .map(|(cluster, labels)| cluster.components() * labels.len())
                .sum::<usize>()
    }

    /// A new cluster's effect depends on its name and the draw alone, so every chunk agrees on it.
    pub fn write(&self, index: usize, input: &mut Vec<f64>) {
        // A maximum likelihood estimate stays first.
        let first = usize::from(self.draws.estimate_first);
        let draw = self.draws.get(match index < first || self.offset == 0 {
            true => index,
            false => first + (index - first + self.offset) % (self.draws.len() - first),
        });
        input.extend_from_slice(draw);
        for (cluster, labels) in self.design.clusters.iter().zip(&self.data.new_clusters) {
            let effects = labels.iter().map(|label| {
                let mut random = ChaCha8Rng::seed_from_u64(xxh3_64_with_seed(
                    label.as_bytes(),
                    cluster.first_slot as u64,
                ));
                random.set_stream(index as u64);
                cluster.new_effects(draw, StandardNormal.sample_iter(random))
            });
            let effects: Vec<Vec<f64>> = effects.collect();
            for component in 0..cluster.components() {
                input.extend(effects.iter().map(|effects| effects[component]));
            }
        }
    }
}
