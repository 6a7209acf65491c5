//! People whose follow-up comes in several rows.

use std::borrow::Cow;

use super::Cohort;

/// The variance of the case mix is found with about this many degrees of freedom.
pub(crate) const BATCHES: usize = 256;
/// People are numbered as the rows under a header, which is how stored fits' answers drew their lots.
const FIRST_ROW: u32 = 2;

/// One row's place in its person's follow-up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Episode {
    pub person: u32,
    pub is_first: bool,
}

impl Cohort {
    /// Whether anyone has more than one row.
    pub fn has_split_rows(&self) -> bool {
        self.episodes.is_some()
    }

    /// Whether a row is the earliest of its person's.
    pub(crate) fn is_first(&self, row: usize) -> bool {
        (self.episodes.as_ref()).is_none_or(|episodes| episodes[row].is_first)
    }

    /// All rows, with each person's side by side.
    pub(crate) fn rows_by_person(&self) -> Vec<u32> {
        let mut rows: Vec<u32> = (0..self.exit.len() as u32).collect();
        rows.sort_by_key(|&row| self.person(row));
        rows
    }

    /// A number that the rows of one person share.
    pub(crate) fn person(&self, row: u32) -> u32 {
        (self.episodes.as_ref()).map_or(row, |episodes| episodes[row as usize].person)
    }

    /// A number that the rows of one person share, and that is as good as random.
    pub(crate) fn lot(&self, row: usize) -> u64 {
        let person = (self.episodes.as_ref()).map_or(self.places[row], |all| all[row].person);
        xxhash_rust::xxh3::xxh3_64(&(person + FIRST_ROW).to_le_bytes())
    }

    /// A random part of the people, with about `most` rows in each of the `groups`, if any are given.
    pub fn subsample(&self, most: usize, groups: &[u32]) -> Cow<'_, Self> {
        let group = |row: usize| groups.get(row).map_or(0, |&group| group as usize);
        let mut sizes = vec![0; groups.iter().max().map_or(1, |&last| last as usize + 1)];
        (0..self.exit.len()).for_each(|row| sizes[group(row)] += 1);
        let limit = |row: usize| (u64::MAX / sizes[group(row)]).saturating_mul(most as u64);
        let rows = (0..self.exit.len()).filter(|&row| self.lot(row) <= limit(row));
        match sizes.iter().any(|&size| size > most as u64) {
            true => Cow::Owned(self.select(&Vec::from_iter(rows))),
            false => Cow::Borrowed(self),
        }
    }

    /// The random batch of a row's person, which is the same in any part of a cohort.
    pub(crate) fn batch(&self, row: usize) -> usize {
        (self.lot(row) % BATCHES as u64) as usize
    }
}
