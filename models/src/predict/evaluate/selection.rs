//! The part of an evaluation that is to be done: some of the terms, over some of the patterns.

use crate::predict::measure::{Integrals, Term};
use crate::predict::population::{Member, Piece};

/// Some of a measure's terms, and the sums that they go into.
pub(crate) struct Terms {
    pub list: Vec<Term>,
    /// The place of each among the measure's own.
    pub places: Vec<usize>,
    pub outputs: usize,
}

impl Terms {
    /// Every term, added into the measure's outputs.
    pub fn all(measure: &Integrals) -> Self {
        Self {
            list: measure.terms.clone(),
            places: (0..measure.terms.len()).collect(),
            outputs: measure.outputs(),
        }
    }

    /// The terms at some `places`, each as an output of its own.
    pub fn apart(measure: &Integrals, places: &[usize]) -> Self {
        let apart = |(output, &place): (usize, &usize)| Term {
            output,
            ..measure.terms[place]
        };
        Self {
            list: places.iter().enumerate().map(apart).collect(),
            places: places.to_vec(),
            outputs: places.len(),
        }
    }
}

/// Rows of one group that the model cannot tell apart.
#[derive(Clone, Copy)]
pub(crate) struct Pattern<'a> {
    pub members: &'a [Member],
    /// The inverse of its chance of being in the sample.
    pub stands_for: f64,
}

impl Pattern<'_> {
    pub fn group(&self) -> u32 {
        self.members[0].group
    }

    /// A row that the model cannot tell from any of them.
    pub fn typical_row(&self) -> u32 {
        self.members[0].pattern
    }
}

/// Some patterns of each piece.
pub(crate) struct Sample<'a>(pub Vec<(&'a Piece, Vec<Pattern<'a>>)>);

impl<'a> Sample<'a> {
    pub fn whole(pieces: &'a [Piece]) -> Self {
        let pattern = |members| Pattern {
            members,
            stands_for: 1.0,
        };
        Self(
            pieces
                .iter()
                .map(|piece| (piece, piece.patterns().map(pattern).collect()))
                .collect(),
        )
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|(_, patterns)| patterns.len()).sum()
    }
}
