//! Matches a frame's values to the levels that a design knows.

use linalg::rows;
use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;
use tables::MISSING;

use crate::cohort::Frame;
use crate::design::{Cluster, Design, Transform};
use crate::error::{Result, listed};
use crate::label;

/// A frame in a design's own codes.
#[derive(Clone)]
pub(crate) struct Encoded {
    pub frame: Frame,
    numeric: Vec<String>,
    codes: BTreeMap<String, Vec<u32>>,
    /// Each row's level of each cluster term in use.
    pub clusters: Vec<Option<Vec<u32>>>,
    /// The clusters that the fit never saw. Their codes follow those of the known ones.
    pub new_clusters: Vec<Vec<String>>,
}

/// Some rows of an encoded frame, with levels to stand in their gaps.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub data: &'a Encoded,
    pub rows: &'a [u32],
    pub filled: &'a [(String, u32)],
}

pub(crate) fn observed_levels(frame: &Frame, variable: &str) -> Result<(Vec<String>, Vec<u32>)> {
    let (levels, codes) = frame.get(variable)?.to_categorical();
    Ok((levels.into_owned(), codes.into_owned()))
}

/// A column after its transformation, which must be defined in every row.
pub(crate) fn transformed(frame: &Frame, variable: &str, transform: Transform) -> Result<Vec<f64>> {
    let values = frame.numbers(variable)?;
    let values = rows::map(values.len(), |row| transform.apply(values[row]));
    let undefined = rows::find(values.len(), |row| !values[row].is_finite());
    if undefined.is_empty() {
        return Ok(values);
    }
    let problem = format!("this value has no {}()", transform.name());
    Err(frame.rows_error(
        &undefined,
        variable,
        problem,
        "add a shifted column to the data, or use s() in its place",
    ))
}

/// The combinations of levels that occur, and each row's.
pub(crate) fn combined_levels(
    frame: &Frame,
    variables: &[String],
) -> Result<(Vec<String>, Vec<u32>)> {
    for variable in variables {
        frame.refuse_gaps(variable)?;
    }
    let groups = frame.groups(variables)?;
    Ok((
        groups
            .labels
            .iter()
            .map(|labels| labels.join(":"))
            .collect(),
        groups.codes,
    ))
}

/// The position of each label among `known`, forgiving case and the spelling of numbers.
fn positions(labels: &[String], known: &[String]) -> Vec<Option<u32>> {
    const MOST_COMPARISONS: usize = 10_000_000;
    let exact: HashMap<&String, usize> = known.iter().zip(0..).collect();
    let lenient = |text| {
        (labels.len() * known.len() <= MOST_COMPARISONS).then(|| label::find(known, &[], text))?
    };
    labels
        .iter()
        .map(|text| {
            exact
                .get(text)
                .copied()
                .or_else(|| lenient(text))
                .map(|at| at as u32)
        })
        .collect()
}

fn rows_with(codes: &[u32], test: impl Fn(usize) -> bool + Sync) -> Vec<usize> {
    rows::find(codes.len(), |row| {
        codes[row] != MISSING && test(codes[row] as usize)
    })
}

/// A value that everyone has was most likely set for them, and no row is at fault.
fn unless_all<'a>(rows: &'a [usize], codes: &[u32]) -> &'a [usize] {
    if rows.len() == codes.len() { &[] } else { rows }
}

impl Encoded {
    /// Encodes what the whole likelihood needs. Factors with a regression of their own may have gaps.
    pub fn whole(design: &Design, frame: &Frame) -> Result<Self> {
        Self::new(design, frame, true, true, &[])
    }

    /// Encodes what the regressions of factors with gaps need.
    pub fn for_gaps(design: &Design, frame: &Frame) -> Result<Self> {
        Self::new(design, frame, false, true, &[])
    }

    /// Encodes what the hazard needs, leaving out the cluster terms of the columns in `without`.
    pub fn outcome(design: &Design, frame: &Frame, without: &[String]) -> Result<Self> {
        Self::new(design, frame, true, false, without)
    }

    fn new(
        design: &Design,
        frame: &Frame,
        of_outcome: bool,
        of_gaps: bool,
        without: &[String],
    ) -> Result<Self> {
        let regressions = design.gaps.iter().filter(|_| of_gaps);
        let gaps = Vec::from_iter(regressions.clone().map(|gap| &gap.variable));
        let predictors = (design.outcome_predictors().filter(|_| of_outcome))
            .chain(regressions.flat_map(|gap| &gap.log_odds));
        let shape = design.shapes.by.as_ref().filter(|_| of_outcome);
        let mut encoded = Self {
            frame: frame.clone(),
            numeric: Vec::new(),
            codes: BTreeMap::new(),
            clusters: vec![None; design.clusters.len()],
            new_clusters: vec![Vec::new(); design.clusters.len()],
        };
        let features = predictors.clone().flat_map(|linear| &linear.features);
        for numeric in features.clone().flat_map(|feature| &feature.numeric) {
            if let Some(transform) = numeric.transform {
                transformed(frame, &numeric.variable, transform)?;
            }
            if !encoded.numeric.contains(&numeric.variable) {
                frame.numbers(&numeric.variable)?;
                encoded.numeric.push(numeric.variable.clone());
            }
        }
        let factors = features
            .flat_map(|feature| &feature.factors)
            .map(|factor| &factor.variable);
        for variable in factors.chain(shape).chain(gaps.iter().copied()) {
            if !gaps.contains(&variable) {
                frame.refuse_gaps(variable)?;
            }
            if !encoded.codes.contains_key(variable) {
                encoded.codes.insert(
                    variable.clone(),
                    encoded.factor(variable, &design.levels[variable])?,
                );
            }
        }
        for &index in predictors.flat_map(|linear| &linear.clusters) {
            if !without.contains(&design.clusters[index].name()) {
                encoded.cluster(index, &design.clusters[index])?;
            }
        }
        Ok(encoded)
    }

    fn factor(&self, variable: &str, known: &[String]) -> Result<Vec<u32>> {
        let (levels, codes) = self.frame.get(variable)?.to_categorical();
        let positions = positions(&levels, known);
        let unseen = rows_with(&codes, |level| positions[level].is_none());
        if let Some(&first) = unseen.first() {
            let problem = format!("the fit has no level \"{}\"", levels[codes[first] as usize]);

            return Err(self.frame.rows_error(
                unless_all(&unseen, &codes),
                variable,
                problem,
                format!("use one of: {}", listed(known)),
            ));
        }
        let position = |row: usize| *positions.get(codes[row] as usize)?;
        Ok(rows::map(codes.len(), |row| {
            position(row).unwrap_or(MISSING)
        }))
    }

    fn cluster(&mut self, index: usize, cluster: &Cluster) -> Result<()> {
        let (labels, codes) = combined_levels(&self.frame, &cluster.variables)?;
        let positions = positions(&labels, &cluster.labels);
        if cluster.map.is_some() && positions.contains(&None) {
            let rows = rows_with(&codes, |level| positions[level].is_none());
            let problem = format!(
                "the area \"{}\" is not on the map",
                labels[codes[rows[0]] as usize]
            );
            let remedy = format!("use one of its areas: {}", listed(&cluster.labels));
            return Err(self.frame.rows_error(
                unless_all(&rows, &codes),
                &cluster.name(),
                problem,
                remedy,
            ));
        }
        let new = &mut self.new_clusters[index];
        let code = |(position, label): (Option<u32>, String)| {
            position.unwrap_or_else(|| {
                new.push(label);
                (cluster.labels.len() + new.len() - 1) as u32
            })
        };
        let recoded: Vec<u32> = positions.into_iter().zip(labels).map(code).collect();
        self.clusters[index] = Some(rows::map(codes.len(), |row| recoded[codes[row] as usize]));
        Ok(())
    }

    pub fn codes(&self, variable: &str) -> &[u32] {
        &self.codes[variable]
    }

    /// A column that was found to be numeric and complete when it was encoded.
    pub fn numbers(&self, variable: &str) -> &[f64] {
        match self.frame.get(variable) {
            Ok(crate::cohort::Covariate::Numeric(values)) => values,
            _ => &[],
        }
    }

    /// Which of the design's gaps a row has, as bits.
    pub fn gaps(&self, design: &Design, row: usize) -> u32 {
        let missing = design
            .gaps
            .iter()
            .map(|gap| u32::from(self.codes(&gap.variable)[row] == MISSING));
        missing
            .enumerate()
            .map(|(bit, missing)| missing << bit)
            .sum()
    }

    /// Each covariate as a number for every row, a level being its code. Clusters are left out.
    pub fn coordinates(&self) -> Vec<Box<dyn Fn(usize) -> f64 + Sync + '_>> {
        let numbers = self.numeric.iter().map(|name| self.numbers(name));
        let numbers = numbers
            .map(|column| Box::new(move |row| column[row]) as Box<dyn Fn(usize) -> f64 + Sync>);
        let codes = self
            .codes
            .values()
            .map(|column| Box::new(move |row: usize| f64::from(column[row])) as _);
        codes.chain(numbers).collect()
    }

    /// A row's level of the first cluster term, if there is one.
    pub fn first_cluster(&self, row: usize) -> Option<u32> {
        self.clusters
            .iter()
            .flatten()
            .next()
            .map(|codes| codes[row])
    }

    /// Appends everything that the model can see of a row.
    pub fn describer(&self) -> impl Fn(usize, &mut Vec<u64>) + Sync + '_ {
        let numbers: Vec<&[f64]> = self.numeric.iter().map(|name| self.numbers(name)).collect();
        let codes: Vec<&Vec<u32>> = self
            .codes
            .values()
            .chain(self.clusters.iter().flatten())
            .collect();
        move |row, key| {
            key.extend(numbers.iter().map(|column| column[row].to_bits()));
            key.extend(codes.iter().map(|column| u64::from(column[row])));
        }
    }
}

impl<'a> Rows<'a> {
    pub fn new(data: &'a Encoded, rows: &'a [u32]) -> Self {
        Self {
            data,
            rows,
            filled: &[],
        }
    }

    pub fn each<T: Send>(self, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
        rows::map(self.rows.len(), |at| value(self.rows[at] as usize))
    }

    pub fn codes(self, variable: &str) -> Vec<u32> {
        let codes = self.data.codes(variable);
        match self.filled.iter().find(|(name, _)| name == variable) {
            Some(&(_, level)) => vec![level; self.rows.len()],
            None => self.each(|row| codes[row]),
        }
    }
}

/// For each row, the first row that `describe` gives the same key.
pub(crate) fn representatives(
    rows: usize,
    describe: impl Fn(usize, &mut Vec<u64>) + Sync,
) -> Vec<u32> {
    let key = |row: u32, key: &mut Vec<u64>| {
        key.clear();
        describe(row as usize, key);
    };
    let hash = |words: &mut Vec<u64>, row: u32| {
        key(row, words);
        let mix = |hash: u64, word: &u64| {
            (hash ^ word)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .rotate_left(29)
        };
        (words.iter().fold(1, mix), row)
    };
    let hashed = rows::each(rows).map_init(Vec::new, |words, row| hash(words, row as u32));
    let mut hashed: Vec<(u64, u32)> = hashed.collect();
    hashed.par_sort_unstable();
    let mut first = rows::map(rows, |row| row as u32);
    let (mut leader, mut other) = (Vec::new(), Vec::new());
    for run in hashed
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|run| run.len() > 1)
    {
        key(run[0].1, &mut leader);
        for &(_, row) in &run[1..] {
            key(row, &mut other);
            if leader == other {
                first[row as usize] = run[0].1;
            }
        }
    }
    first
}
