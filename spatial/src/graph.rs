//! Labelled areas and which of them are neighbours.

use std::collections::HashSet;

use feedback::{quote, quote_list};

use crate::error::{MAX_AREAS, Result, invalid, too_many};
use crate::laplacian::Laplacian;

/// An undirected neighbour graph. Areas are indexed from 0 in the order of [`Graph::labels`].
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    pub(crate) labels: Vec<String>,
    edges: Vec<(usize, usize)>,
    components: Vec<Vec<usize>>,
    /// What reading and matching found, beside what the graph itself shows.
    pub(crate) remarks: Vec<String>,
    /// An edge list need not mention its islands; every other form lists all areas.
    pub(crate) may_omit_islands: bool,
}

impl Graph {
    /// Builds a graph from distinct labels and pairs of indices into them.
    ///
    /// A pair may come in either direction or both. An area paired with itself gains no neighbour.
    pub fn from_edges(
        labels: impl IntoIterator<Item = impl Into<String>>,
        edges: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Self> {
        let labels: Vec<String> = labels.into_iter().map(Into::into).collect();
        if labels.is_empty() {
            return Err(invalid(
                "the map has no areas",
                "check that it is the right file",
            ));
        }
        if labels.len() > MAX_AREAS {
            return Err(too_many("areas", MAX_AREAS));
        }
        let mut seen = HashSet::new();
        if let Some(label) = labels.iter().find(|label| !seen.insert(*label)) {
            let problem = format!("area {} is listed twice", quote(label));
            return Err(invalid(problem, "give each area its own id"));
        }
        let mut edges: Vec<_> = edges
            .into_iter()
            .map(|(a, b)| (a.min(b), a.max(b)))
            .collect();
        if let Some((a, b)) = edges.iter().find(|edge| edge.1 >= labels.len()) {
            let problem = format!("edge ({a}, {b}) points past the {} areas", labels.len());
            return Err(invalid(problem, "index the areas from 0"));
        }
        edges.retain(|(a, b)| a != b);
        edges.sort_unstable();
        edges.dedup();
        let components = connected_components(labels.len(), &edges);
        Ok(Self {
            labels,
            edges,
            components,
            remarks: Vec::new(),
            may_omit_islands: false,
        })
    }

    /// Builds a graph from links that should each be listed in both directions, and notes those that are not.
    pub(crate) fn from_links(labels: Vec<String>, links: &[(usize, usize)]) -> Result<Self> {
        let mut graph = Self::from_edges(labels, links.iter().copied())?;
        let unanswered = one_way(links);
        if let Some(&(from, to)) = unanswered.first() {
            graph.remarks.push(format!(
                "neighbours listed one way only were made mutual ({} in all): {} lists {}, which does not list it",
                unanswered.len(),
                quote(&graph.labels[from]),
                quote(&graph.labels[to]),
            ));
        }
        Ok(graph)
    }

    /// The areas' ids, as the map spells them.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// Each pair of neighbours once, lower index first, sorted.
    pub fn edges(&self) -> &[(usize, usize)] {
        &self.edges
    }

    /// The areas of each connected component, largest component first. An island is a component of one.
    pub fn components(&self) -> &[Vec<usize>] {
        &self.components
    }

    /// For each component, the geometric mean of the marginal variances of an intrinsic
    /// autoregression that sums to zero over it. An island has none.
    pub fn scaling_factors(&self) -> Result<Vec<Option<f64>>> {
        let laplacian = Laplacian::new(self)?;
        let factors = self
            .components
            .iter()
            .map(|areas| (areas.len() > 1).then(|| laplacian.scale(areas[0])));
        Ok(factors.collect())
    }

    /// What a user should be told: islands, several components, one-way neighbours, ids from 0.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = self.remarks.clone();
        if self.numbering() == Some(0) {
            notices.push(
                "the map's ids start at 0, and the data's ids are matched to them as written"
                    .into(),
            );
        }
        let (joined, islands): (Vec<_>, Vec<_>) =
            self.components.iter().partition(|areas| areas.len() > 1);
        if joined.len() > 1 {
            notices.push(format!(
                "the map has {} separate groups of areas (the largest holds {}); each is scaled and sums to zero on its own",
                joined.len(),
                joined[0].len(),
            ));
        }
        if !islands.is_empty() {
            let names: Vec<_> = islands.iter().map(|areas| &self.labels[areas[0]]).collect();
            notices.push(format!(
                "areas without neighbours get independent effects: {}",
                quote_list(&names)
            ));
        }
        let sentence = |notice: &String| format!("{}{}.", notice[..1].to_uppercase(), &notice[1..]);
        notices.iter().map(sentence).collect()
    }

    /// Appends, as islands, those of `labels` that the graph lacks.
    #[must_use]
    pub fn with_islands(mut self, labels: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut known: HashSet<String> = self.labels.iter().cloned().collect();
        for label in labels {
            if known.insert(label.as_ref().to_owned()) {
                self.components.push(vec![self.labels.len()]);
                self.labels.push(label.as_ref().to_owned());
            }
        }
        self
    }
}

/// The links whose reverse is absent.
pub(crate) fn one_way(links: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let mut sorted = links.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    sorted
        .iter()
        .copied()
        .filter(|&(a, b)| sorted.binary_search(&(b, a)).is_err())
        .collect()
}

fn connected_components(areas: usize, edges: &[(usize, usize)]) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); areas];
    for &(a, b) in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut reached = vec![false; areas];
    let mut components = Vec::new();
    for start in 0..areas {
        let mut members = Vec::new();
        let mut pending = vec![start];
        while let Some(area) = pending.pop() {
            if !std::mem::replace(&mut reached[area], true) {
                members.push(area);
                pending.extend(&neighbours[area]);
            }
        }
        if !members.is_empty() {
            members.sort_unstable();
            components.push(members);
        }
    }
    components.sort_by_key(|members| std::cmp::Reverse(members.len()));
    components
}
