//! Which entries of the curvature among core and leaf can differ from zero, and how to measure them
//! in few gradients.

use super::layout::Layout;
use crate::{GaussianBlock, Target};

/// The pattern of the blocks whose levels, and whose meetings in the data, are known.
#[derive(Default)]
pub(super) struct Pattern {
    /// For each place, those of its own block and of larger ones that some row sees with it, itself
    /// included. Empty if its pattern is unknown.
    pub(super) neighbours: Vec<Vec<usize>>,
    /// Groups of places of one block with no neighbour in common, which one difference can measure.
    pub(super) colours: Vec<Vec<usize>>,
}

impl Pattern {
    pub(super) fn new(target: &dyn Target, layout: &Layout) -> Self {
        let mut blocks: Vec<(usize, Vec<Vec<usize>>)> = (layout.blocks.iter().enumerate())
            .map(|(number, block)| (number, members_of_levels(layout, block)))
            .filter(|(_, members)| !members.is_empty())
            .collect();
        blocks.sort_by_key(|(_, members)| std::cmp::Reverse(members.len()));

        let mut pattern = Self {
            neighbours: vec![Vec::new(); layout.order.len()],
            colours: Vec::new(),
        };
        let mut known: Vec<&(usize, Vec<Vec<usize>>)> = Vec::new();
        for block @ (number, members) in &blocks {
            let meetings = (known.iter()).map(|larger| target.meetings(*number, larger.0));
            let Some(meetings) = meetings.collect::<Option<Vec<_>>>() else {
                continue;
            };
            members.iter().for_each(|level| pattern.join(level, level));
            for ((_, larger), pairs) in known.iter().zip(meetings) {
                for (level, other) in pairs {
                    if let Some((level, other)) = members.get(level).zip(larger.get(other)) {
                        pattern.join(level, other);
                    }
                }
            }
            let mut places = members.concat();
            places.sort_unstable();
            places.dedup();
            pattern.colour(&places);
            known.push(block);
        }
        pattern
    }

    pub(super) fn is_known(&self, place: usize) -> bool {
        !self.neighbours[place].is_empty()
    }

    fn join(&mut self, places: &[usize], others: &[usize]) {
        for &place in places {
            self.neighbours[place].extend(others);
        }
    }

    /// Gives each of the `places` the first colour that none of its neighbours has met.
    fn colour(&mut self, places: &[usize]) {
        let mut groups: Vec<(Vec<usize>, Vec<bool>)> = Vec::new();
        let size = self.neighbours.len();
        for &place in places {
            let around = &mut self.neighbours[place];
            around.sort_unstable();
            around.dedup();
            let open = (groups.iter())
                .position(|(_, touched)| !around.iter().any(|&other| touched[other]));
            let index = open.unwrap_or_else(|| {
                groups.push((Vec::new(), vec![false; size]));
                groups.len() - 1
            });
            let (members, touched) = &mut groups[index];
            members.push(place);
            around.iter().for_each(|&other| touched[other] = true);
        }
        (self.colours).extend(groups.into_iter().map(|(members, _)| members));
    }
}

/// For each level of the block, the places beyond the head that act on it.
fn members_of_levels(layout: &Layout, block: &GaussianBlock) -> Vec<Vec<usize>> {
    let mut members = Vec::new();
    for &(level, index, _) in block.levels.iter().flatten() {
        let place = layout.places[block.coefficients.start + index];
        if let Some(place) = place.filter(|place| *place >= layout.head_size()) {
            members.resize(members.len().max(level + 1), Vec::new());
            members[level].push(place);
        }
    }
    members
}
