//! The people whom a prediction averages over, arranged in pieces that share their tensor code.
//!
//! A patient may appear several times: once for each way of filling their gaps, and once for each
//! set of covariates that an *arm* (a setting or a scenario) gives them.

use std::collections::BTreeMap;

use super::{Fitted, Query, Setting, Subjects};
use crate::cohort::{Expected, Frame};
use crate::design::{Encoded, representatives};
use crate::error::Result;
use crate::likelihood::{FollowUp, completions};

/// Some patients with changed covariates.
pub(super) struct Variant {
    pub frame: Frame,
    /// The arms in which they count, each with every row's share; `None` for the whole of each.
    pub shares: Vec<(usize, Option<Vec<f64>>)>,
}

/// What is to be compared.
pub(super) trait Arms {
    fn count(&self) -> usize;

    /// Whether no arm depends on a patient's own value of a column.
    fn replaces(&self, column: &str) -> bool;

    /// Whether each later arm's shares are its difference from the first arm's.
    fn are_changes(&self) -> bool {
        false
    }

    /// The variants of `frame`, which holds these `rows` of the subjects without their gaps.
    fn variants(&self, frame: &Frame, rows: &[usize]) -> Result<Vec<Variant>>;
}

pub(super) fn with_setting(frame: &Frame, setting: &Setting) -> Frame {
    let mut frame = frame.clone();
    setting
        .iter()
        .for_each(|(name, value)| frame.set(name, value));
    frame
}

impl Arms for Vec<Setting> {
    fn count(&self) -> usize {
        self.len()
    }

    fn replaces(&self, column: &str) -> bool {
        self.iter().all(|setting| {
            setting
                .iter()
                .any(|(name, _)| name.eq_ignore_ascii_case(column))
        })
    }

    fn variants(&self, frame: &Frame, _: &[usize]) -> Result<Vec<Variant>> {
        let variant = |(arm, setting)| Variant {
            frame: with_setting(frame, setting),
            shares: vec![(arm, None)],
        };
        Ok(self.iter().enumerate().map(variant).collect())
    }
}

/// What tells how likely each way of filling a gap is.
pub(super) struct MissingLevelEvidence {
    pub data: Encoded,
    pub follow_up: Option<FollowUp>,
}

pub(super) struct Piece {
    pub data: Encoded,
    pub untreated: Option<Encoded>,
    /// The same rows, for a separate model of all causes.
    pub overall: Option<Encoded>,
    pub expected: Option<Expected>,
    /// For each arm in which the piece counts, every row's weight.
    pub weights: Vec<(usize, Vec<f64>)>,
    /// Each row that has weight, after its group and the first row that the model cannot tell from it.
    pub order: Vec<(u32, u32, u32)>,
    /// For patients with gaps: their rows among the subjects, and which completion this is.
    pub completion: Option<(Vec<usize>, usize)>,
}

impl Piece {
    pub fn patterns(&self) -> impl Iterator<Item = &[(u32, u32, u32)]> {
        self.order.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1))
    }
}

pub(super) struct Population<'a> {
    pub fitted: Fitted<'a>,
    pub subjects: Subjects<'a>,
    pub query: &'a Query,
    /// Cluster terms whose effects are supplied from outside.
    pub without: &'a [String],
    pub groups: &'a [u32],
    pub weights: Option<&'a [f64]>,
    pub background: bool,
}

impl Population<'_> {
    pub fn pieces(&self, arms: &dyn Arms) -> Result<(Vec<Piece>, Option<MissingLevelEvidence>)> {
        let (design, frame) = (self.fitted.design, self.subjects.frame);
        let is_open = |name: &str| {
            !arms.replaces(name)
                && frame
                    .get(name)
                    .map_or(true, |column| !column.missing_rows().is_empty())
        };
        if !design.gaps.iter().any(|gap| is_open(&gap.variable)) {
            return Ok((
                self.variants(arms, frame, &Vec::from_iter(0..frame.rows()), None)?,
                None,
            ));
        }
        let mut frame = frame.clone();
        for gap in design
            .gaps
            .iter()
            .filter(|gap| !self.subjects.frame.has(&gap.variable))
        {
            frame.insert(
                &gap.variable,
                crate::cohort::Covariate::Numeric(vec![f64::NAN; frame.rows()]),
            );
        }
        let clues = match self.subjects.cohort {
            Some(cohort) => MissingLevelEvidence {
                data: Encoded::whole(design, &frame)?,
                follow_up: Some(FollowUp::of(cohort, design)?),
            },
            None => MissingLevelEvidence {
                data: Encoded::for_gaps(design, &frame)?,
                follow_up: None,
            },
        };
        let mut kinds = BTreeMap::<_, Vec<usize>>::new();
        for row in 0..frame.rows() {
            let gaps = clues.data.gaps(design, row);
            let kind = clues
                .follow_up
                .as_ref()
                .filter(|_| gaps != 0)
                .map(|known| known.kind(design, &clues.data, row));
            kinds.entry((gaps, kind)).or_default().push(row);
        }
        let mut pieces = Vec::new();
        for ((gaps, _), rows) in kinds {
            let selected = frame.select(&rows);
            for (way, filled) in completions(design, gaps).iter().enumerate() {
                let label = |(name, code): &(String, u32)| {
                    (name.clone(), design.levels[name][*code as usize].clone())
                };
                let complete = with_setting(&selected, &filled.iter().map(label).collect());
                pieces.extend(self.variants(arms, &complete, &rows, (gaps != 0).then_some(way))?);
            }
        }
        Ok((pieces, Some(clues)))
    }

    fn variants(
        &self,
        arms: &dyn Arms,
        frame: &Frame,
        rows: &[usize],
        way: Option<usize>,
    ) -> Result<Vec<Piece>> {
        arms.variants(frame, rows)?
            .into_iter()
            .map(|variant| self.piece(variant, rows, way))
            .collect()
    }

    fn piece(&self, variant: Variant, rows: &[usize], way: Option<usize>) -> Result<Piece> {
        let (design, frame) = (self.fitted.design, &variant.frame);
        let encode = |design, frame: &Frame| Encoded::outcome(design, frame, self.without);
        let data = encode(design, frame)?;
        let untreated = self
            .query
            .waning
            .as_ref()
            .map(|(_, setting)| encode(design, &with_setting(frame, setting)))
            .transpose()?;
        let overall = self
            .fitted
            .overall
            .map(|(design, _)| Encoded::outcome(design, frame, &[]))
            .transpose()?;
        let table = self.subjects.background.filter(|_| self.background);
        let expected = table
            .map(|table| table.expected(frame, design.unit))
            .transpose()?;

        let weigh = |(arm, shares): (usize, Option<Vec<f64>>)| {
            let mut weights = shares.unwrap_or_else(|| vec![1.0; rows.len()]);
            if let Some(given) = self.weights {
                weights
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(weight, &row)| *weight *= given[row]);
            }
            (arm, weights)
        };
        let weights: Vec<_> = variant.shares.into_iter().map(weigh).collect();
        let first = match way {
            // The chance of a completion is each patient's own.
            Some(_) => (0..rows.len() as u32).collect(),
            None => {
                let describers: Vec<_> = [&data]
                    .into_iter()
                    .chain(&untreated)
                    .chain(&overall)
                    .map(Encoded::describer)
                    .collect();
                representatives(rows.len(), |row, key| {
                    describers.iter().for_each(|describe| describe(row, key))
                })
            }
        };
        let counted =
            (0..rows.len()).filter(|&row| weights.iter().any(|(_, weights)| weights[row] != 0.0));
        let mut order: Vec<_> = counted
            .map(|row| (self.groups[rows[row]], first[row], row as u32))
            .collect();
        order.sort_unstable();
        let completion = way.map(|way| (rows.to_vec(), way));
        Ok(Piece {
            data,
            untreated,
            overall,
            expected,
            weights,
            order,
            completion,
        })
    }
}
