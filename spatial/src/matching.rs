//! Matching the areas named in data to the areas of a map.

use std::collections::{BTreeSet, HashMap, HashSet};

use feedback::quote_list;

use crate::error::{Result, invalid};
use crate::graph::Graph;

impl Graph {
    /// The index of each label's area. Ids are never shifted here: see [`Graph::aligned_with`].
    ///
    /// Spellings that can mean one area only also match: `007` or `7.0` for `7`, and another letter case.
    pub fn locate(&self, data_labels: &[String]) -> Result<Vec<usize>> {
        let found = find(&self.labels, data_labels);
        let mut seen = HashSet::new();
        let absent = data_labels
            .iter()
            .zip(&found)
            .filter(|(label, area)| area.is_none() && seen.insert(*label));
        let areas: Vec<String> = absent.map(|(label, _)| label.clone()).collect();
        if areas.is_empty() {
            return Ok(found.into_iter().flatten().collect());
        }
        let remedy = match (self.numbering(), self.other_numbering(data_labels)) {
            (Some(map), Some(data)) => format!(
                "the map numbers its areas from {map} and the data seem to number them from {data}: renumber one of them"
            ),
            _ if self.may_omit_islands => format!(
                "the map's ids are {}. Correct the data, or list an island on a line of its own in the edge list",
                quote_list(&self.labels)
            ),
            _ => format!(
                "the map's ids are {}. Correct the data or the map",
                quote_list(&self.labels)
            ),
        };
        let problem = format!(
            "not on the map: {} ({} in all)",
            quote_list(&areas),
            areas.len()
        );
        Err(invalid(problem, remedy))
    }

    /// Settles the differences between the map and the data that have one explanation, and records
    /// each in [`Graph::notices`]. Call it before [`Graph::locate`].
    ///
    /// - A map numbered from 0 is renumbered when the data hold every id from 1 to n, and the reverse.
    /// - Ids that the data use and that fill the gaps of a numbered edge list become islands.
    /// - Mapped areas without data are kept and named.
    #[must_use]
    pub fn aligned_with(mut self, data_labels: &[String]) -> Self {
        let areas = self.labels.len();
        let ids = whole_numbers(data_labels).unwrap_or_default();
        if let (Some(map), Some(data)) = (self.numbering(), self.other_numbering(data_labels))
            && ids.len() == areas
        {
            for label in &mut self.labels {
                *label = (whole_number(label).unwrap_or(map) + data - map).to_string();
            }
            self.remarks.push(format!(
                "the map numbers its {areas} areas from {map} and the data number all of them from {data}: \
                 the map's area {map} is the data's area {data}, and so on"
            ));
        } else if let Some(mapped) = whole_numbers(&self.labels).filter(|_| self.may_omit_islands) {
            let span = mapped.first().zip(mapped.last());
            let span = span.map_or(0..0, |(&first, &last)| first.min(1)..last);
            // Sparse codes, unlike a running number, leave gaps that mean nothing.
            if span.end <= 2 * areas as u64 {
                self = self.with_islands(
                    ids.difference(&mapped)
                        .filter(|id| span.contains(id))
                        .map(u64::to_string),
                );
            }
        }

        let used: HashSet<usize> = find(&self.labels, data_labels)
            .into_iter()
            .flatten()
            .collect();
        let unused = self
            .labels
            .iter()
            .enumerate()
            .filter(|(area, _)| !used.contains(area));
        let unused: Vec<_> = unused.map(|(_, label)| label).collect();
        if !unused.is_empty() {
            self.remarks.push(format!(
                "mapped areas without data keep their effects: {}",
                quote_list(&unused)
            ));
        }
        if self.numbering() == Some(0) && !ids.is_empty() && !ids.contains(&0) {
            self.remarks.push(
                "the map has an area 0 and the data have none: if the data count from 1, \
                 every area is misplaced and one of the two must be renumbered"
                    .into(),
            );
        }
        self
    }

    /// The first id, when the ids are a running number from 0 or 1.
    pub(crate) fn numbering(&self) -> Option<u64> {
        let ids = whole_numbers(&self.labels)?;
        let (first, last) = (*ids.first()?, *ids.last()?);
        let running = ids.len() == self.labels.len() && last - first == ids.len() as u64 - 1;
        (running && first <= 1).then_some(first)
    }

    /// The data's first id, when they fit the other of the two numberings and not the map's.
    fn other_numbering(&self, data_labels: &[String]) -> Option<u64> {
        let ids = whole_numbers(data_labels)?;
        let (first, last, areas) = (*ids.first()?, *ids.last()?, self.labels.len() as u64);
        match self.numbering()? {
            0 => (first > 0 && last == areas).then_some(1),
            _ => (first == 0 && last < areas).then_some(0),
        }
    }
}

/// Where each of `wanted` stands in `labels`: exactly, or else by the only label with the same plain form.
pub(crate) fn find(labels: &[String], wanted: &[String]) -> Vec<Option<usize>> {
    let exact: HashMap<&str, usize> = labels.iter().map(String::as_str).zip(0..).collect();
    let mut plain: HashMap<String, Option<usize>> = HashMap::new();
    for (area, label) in labels.iter().enumerate() {
        plain
            .entry(plain_form(label))
            .and_modify(|only| *only = None)
            .or_insert(Some(area));
    }
    let locate = |label: &String| {
        exact
            .get(label.as_str())
            .copied()
            .or_else(|| *plain.get(&plain_form(label))?)
    };
    wanted.iter().map(locate).collect()
}

fn plain_form(label: &str) -> String {
    whole_number(label).map_or_else(|| label.trim().to_lowercase(), |id| id.to_string())
}

pub(crate) fn whole_number(label: &str) -> Option<u64> {
    let label = label.trim();
    label.strip_suffix(".0").unwrap_or(label).parse().ok()
}

fn whole_numbers(labels: &[String]) -> Option<BTreeSet<u64>> {
    labels.iter().map(|label| whole_number(label)).collect()
}
