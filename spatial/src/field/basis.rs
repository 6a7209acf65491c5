//! A sparse basis of the area effects that sum to zero over each component.
//!
//! Any tree over a component gives one: the coefficient of a tree edge adds to one end and subtracts
//! from the other. The tree need not follow the map's borders. Following the elimination tree of R keeps
//! the separators of R, and so keeps the Cholesky factor of BᵀRB small.

use linalg::{Entry, merged};

use crate::laplacian::Laplacian;

pub(super) struct Basis<'a> {
    laplacian: &'a Laplacian<'a>,
    /// For each area, its coefficients and their signs.
    rows: Vec<Vec<(usize, f64)>>,
    pub(super) columns: usize,
}

impl<'a> Basis<'a> {
    pub(super) fn new(laplacian: &'a Laplacian<'a>) -> Self {
        let areas = laplacian.graph.labels().len();
        let mut rows = vec![Vec::new(); areas];
        let mut columns = 0;
        // Siblings hang from one another in a chain, so that no area has more than three coefficients.
        let mut hook: Vec<usize> = (0..areas).collect();
        for (child, parent) in laplacian.matrix.elimination_tree() {
            rows[child].push((columns, 1.0));
            rows[std::mem::replace(&mut hook[parent], child)].push((columns, -1.0));
            columns += 1;
        }
        for island in rows.iter_mut().filter(|row| row.is_empty()) {
            island.push((columns, 1.0));
            columns += 1;
        }
        Self {
            laplacian,
            rows,
            columns,
        }
    }

    pub(super) fn entries(&self) -> Vec<Entry> {
        let rows = self.rows.iter().enumerate();
        rows.flat_map(|(area, row)| row.iter().map(move |&(column, sign)| (area, column, sign)))
            .collect()
    }

    /// BᵀB.
    pub(super) fn gram(&self) -> Vec<Entry> {
        merged(
            self.rows
                .iter()
                .flat_map(|row| outer_product(row, 1.0))
                .collect(),
        )
    }

    /// BᵀRB, as the sum over neighbours of the square of their difference, plus each island's own square.
    pub(super) fn intrinsic_precision(&self) -> Vec<Entry> {
        let graph = self.laplacian.graph;
        let mut entries = Vec::new();
        for &(a, b) in graph.edges() {
            let negated = self.rows[b].iter().map(|&(column, sign)| (column, -sign));
            let difference: Vec<_> = self.rows[a].iter().copied().chain(negated).collect();
            entries.extend(outer_product(&difference, self.laplacian.scale(a)));
        }
        for island in graph.components().iter().filter(|areas| areas.len() == 1) {
            entries.extend(outer_product(&self.rows[island[0]], 1.0));
        }
        merged(entries)
    }
}

fn outer_product(vector: &[(usize, f64)], scale: f64) -> impl Iterator<Item = Entry> + '_ {
    vector.iter().flat_map(move |&(row, a)| {
        vector
            .iter()
            .map(move |&(column, b)| (row, column, scale * a * b))
    })
}
