//! The public API against published figures, closed forms and dense algebra.

mod fields;
mod matching;
mod reading;

use std::path::{Path, PathBuf};

use graunt_spatial::{Graph, ReadOptions};

/// A file of the public checking data.
fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../shared/data")
        .join(name);
    assert!(path.exists(), "{} is absent", path.display());
    path
}

fn parse(text: &str) -> Graph {
    Graph::parse(text, &ReadOptions::default()).unwrap()
}

fn ids(numbers: impl IntoIterator<Item = usize>) -> Vec<String> {
    numbers.into_iter().map(|id| id.to_string()).collect()
}

/// A seeded linear congruential generator.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    /// Sparse enough to have islands and several components.
    fn graph(&mut self) -> Graph {
        let areas = 2 + self.below(25);
        let edges: Vec<_> = (0..self.below(2 * areas))
            .map(|_| (self.below(areas), self.below(areas)))
            .collect();
        Graph::from_edges(ids(1..=areas), edges).unwrap()
    }
}
