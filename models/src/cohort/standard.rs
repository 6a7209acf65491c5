//! Standard age distributions, which make survival comparable between populations.

use crate::plain_columns::{amounts, first_column};
use std::path::Path;

use feedback::{Code, Diagnostic};
use tables::{Error, Format, Result, Table};

use super::{AGE, Frame, Groups};

const ICSS_AGES: [f64; 5] = [15.0, 45.0, 55.0, 65.0, 75.0];

/// The International Cancer Survival Standards (Corazziari, Quinn and Capocaccia 2004).
const NAMED: [(&str, [f64; 5], [f64; 5]); 4] = [
    ("icss1", ICSS_AGES, [0.07, 0.12, 0.23, 0.29, 0.29]),
    ("icss2", ICSS_AGES, [0.28, 0.17, 0.21, 0.20, 0.14]),
    ("icss3", ICSS_AGES, [0.60, 0.10, 0.10, 0.10, 0.10]),
    (
        "icss-prostate",
        [15.0, 55.0, 65.0, 75.0, 85.0],
        [0.19, 0.23, 0.29, 0.23, 0.06],
    ),
];

/// Age groups at diagnosis, and the share of each in a standard population.
///
/// A first group that starts at 15 or younger also takes in the children below it.
#[derive(Clone, Debug, PartialEq)]
pub struct Standard {
    name: String,
    starts: Vec<f64>,
    end: f64,
    shares: Vec<f64>,
}

impl Standard {
    /// `icss1`, `icss2`, `icss3` or `icss-prostate`, or else a file with the columns `age_from` and
    /// `weight`, and optionally `age_to`.
    pub fn named_or_file(name: &str) -> Result<Self> {
        if let Some((name, starts, shares)) = NAMED
            .iter()
            .find(|standard| standard.0.eq_ignore_ascii_case(name))
        {
            return Ok(Self {
                name: (*name).to_owned(),
                starts: starts.to_vec(),
                end: f64::INFINITY,
                shares: shares.to_vec(),
            });
        }
        if !Path::new(name).exists() {
            let remedy = "use icss1, icss2, icss3, icss-prostate, or a file with the columns age_from and weight";
            return Err(Error::new(
                name,
                "this is neither a standard nor a file",
                remedy,
            ));
        }
        Self::from_table(&Table::read(Path::new(name), &Format::default())?)
    }

    /// A standard with a row for each age group. Weights may be on any scale.
    pub fn from_table(table: &Table) -> Result<Self> {
        let from = first_column(table, &["age_from", AGE]);
        let (starts, weights) = (amounts(table, from)?, amounts(table, "weight")?);
        let ends = if table.has("age_to") {
            table.numbers("age_to", &[])?
        } else {
            vec![f64::NAN; starts.len()]
        };
        let total: f64 = weights.iter().sum();
        if total <= 0.0 {
            return Err(table.error("no age group has any weight", ""));
        }
        let mut order: Vec<usize> = (0..starts.len()).collect();
        order.sort_by(|&a, &b| starts[a].total_cmp(&starts[b]));
        // A group may be written as 15 to 45 or as 15 to 44.
        let mut short_by = 0.0;
        for pair in order.windows(2) {
            let (row, next) = (pair[0], starts[pair[1]]);
            if starts[row] == next {
                return Err(table.rows_error(
                    pair,
                    from,
                    "two groups start at one age",
                    "keep one standard in a file",
                ));
            }
            short_by = next - ends[row];
            if !(short_by.is_nan() || (0.0..=1.0).contains(&short_by)) {
                return Err(table.cell_error(
                    row,
                    "age_to",
                    format!("the next group starts at {next}"),
                    "make the groups meet",
                ));
            }
        }
        let end = ends[order[order.len() - 1]] + short_by.max(0.0);
        Ok(Self {
            name: table.source().to_owned(),
            starts: order.iter().map(|&row| starts[row]).collect(),
            end: if end.is_nan() { f64::INFINITY } else { end },
            shares: order.iter().map(|&row| weights[row] / total).collect(),
        })
    }

    /// Row weights under which each group has the standard's ages and keeps its total weight. A group
    /// that lacks some ages gets no weight and a warning, and it is an error if all do.
    pub(crate) fn weights(
        &self,
        frame: &Frame,
        groups: &Groups,
    ) -> Result<(Vec<f64>, Vec<Diagnostic>)> {
        let (labels, groups) = (&groups.labels, &groups.codes);
        let (bands, count) = (self.bands(frame)?, self.shares.len());
        let cells = || {
            groups
                .iter()
                .zip(&bands)
                .map(|(&group, &band)| group as usize * count + band as usize)
                .enumerate()
        };
        let mut factors =
            vec![0.0; groups.iter().max().map_or(0, |&last| last as usize + 1) * count];
        cells().for_each(|(row, cell)| factors[cell] += frame.weight(row));
        let mut faults = Vec::new();
        for (group, totals) in factors.chunks_mut(count).enumerate() {
            let total: f64 = totals.iter().sum();
            let is_lacking =
                |&band: &usize| total > 0.0 && totals[band] == 0.0 && self.shares[band] > 0.0;
            if let Some(band) = (0..count).find(is_lacking) {
                let whom = match &labels[group][..] {
                    [] => String::new(),
                    labels => format!(" in the group {}", crate::label::list(labels)),
                };
                let problem = format!(
                    "nobody{whom} is aged {}, an age group of {}",
                    self.name_band(band),
                    self.name
                );
                let remedy = "standardise larger groups, or give a file of wider age groups";
                faults.push(Error::new(frame.source(), problem, remedy).coded(Code::EmptyAgeGroup));
                totals.fill(0.0);
            }
            for (cell, &share) in totals
                .iter_mut()
                .zip(&self.shares)
                .filter(|(cell, _)| **cell > 0.0)
            {
                *cell = total * share / *cell;
            }
        }
        let weights = cells().map(|(row, cell)| frame.weight(row) * factors[cell]);
        if faults.len() == labels.len() {
            return Err(faults.remove(0));
        }
        let warning = |fault: Error| {
            let problem = feedback::text!["A standardised result is left empty: ", fault.problem];
            Diagnostic::warning(Code::EmptyAgeGroup, problem).with_remedy(fault.remedy)
        };
        Ok((weights.collect(), faults.into_iter().map(warning).collect()))
    }

    /// The standard with each sparse group joined to the smaller of its neighbours, the smallest first.
    /// A group is sparse if `is_enough` refuses the weight of its `people` and its last exit among `exits`.
    pub(crate) fn merged(
        &self,
        people: &Frame,
        exits: (&Frame, &[f64]),
        is_enough: impl Fn(f64, f64) -> bool,
    ) -> Result<Self> {
        let (mut merged, mut groups) = (self.clone(), vec![(0.0, 0.0_f64); self.shares.len()]);
        for (row, band) in self.bands(people)?.into_iter().enumerate() {
            groups[band as usize].0 += people.weight(row);
        }
        for (band, &exit) in self.bands(exits.0)?.into_iter().zip(exits.1) {
            groups[band as usize].1 = groups[band as usize].1.max(exit);
        }
        while groups.len() > 1 {
            let smaller = |a: &usize, b: &usize| groups[*a].0.total_cmp(&groups[*b].0);
            let sparse = (0..groups.len())
                .filter(|&at| merged.shares[at] > 0.0 && !is_enough(groups[at].0, groups[at].1));
            let Some(sparse) = sparse.min_by(smaller) else {
                break;
            };
            let neighbours = [
                sparse.checked_sub(1),
                Some(sparse + 1).filter(|next| *next < groups.len()),
            ];
            let later = neighbours
                .into_iter()
                .flatten()
                .min_by(smaller)
                .unwrap_or(sparse)
                .max(sparse);
            let ((weight, exit), share) = (groups.remove(later), merged.shares.remove(later));
            groups[later - 1] = (groups[later - 1].0 + weight, groups[later - 1].1.max(exit));
            merged.shares[later - 1] += share;
            merged.starts.remove(later);
        }
        Ok(merged)
    }

    /// Its name, or that of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The share of each age group.
    pub(crate) fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// Each row's age group.
    pub(crate) fn bands(&self, frame: &Frame) -> Result<Vec<u32>> {
        if !frame.has(AGE) {
            let remedy = "give age = { column = \"...\", unit = \"years\" } under [data]";
            return Err(Error::new(
                frame.source(),
                "standardisation needs each patient's age",
                remedy,
            ));
        }
        let ages = frame.numbers(AGE)?;
        let youngest = if self.starts[0] <= 15.0 {
            0.0
        } else {
            self.starts[0]
        };
        let outside: Vec<usize> = (0..ages.len())
            .filter(|&row| !(youngest..self.end).contains(&ages[row]))
            .collect();
        if !outside.is_empty() {
            let problem = format!("the age is in no group of {}", self.name);
            return Err(frame.rows_error(&outside, AGE, problem, "widen the first or last group"));
        }
        Ok(ages
            .iter()
            .map(|&age| self.starts[1..].partition_point(|&start| start <= age) as u32)
            .collect())
    }

    pub(super) fn name_band(&self, band: usize) -> String {
        match self.starts.get(band + 1).copied().unwrap_or(self.end) {
            f64::INFINITY => format!("{} or over", self.starts[band]),
            end => format!("{} to under {end}", self.starts[band]),
        }
    }
}
