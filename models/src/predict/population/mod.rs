//! The people whom a prediction averages over, arranged in pieces that share their tensor code.
//!
//! A patient may appear several times: once for each way of filling their gaps, and once for each
//! set of covariates that an *arm* (a setting or a scenario) gives them.

pub(crate) mod coupling;
pub(crate) mod reweighting;
pub(crate) mod subjects;

use std::collections::BTreeMap;

use super::{Fitted, Question, Setting, Subjects};
use crate::cohort::{Background, Covariate, Expected, Frame};
use crate::design::{Encoded, representatives};
use crate::error::Result;
use crate::likelihood::{FollowUp, completions};
use reweighting::Reweighting;

/// Some patients with changed covariates.
pub(crate) struct Variant {
    pub frame: Frame,
    /// The arms in which they count, each with every row's share; `None` for the whole of each.
    pub shares: Vec<(usize, Option<Vec<f64>>)>,
}

/// What is to be compared.
pub(crate) trait Arms {
    fn count(&self) -> usize;

    /// Whether no arm depends on a patient's own value of a column.
    fn replaces(&self, column: &str) -> bool;

    /// The columns to which some arm gives other values than the patients' own.
    fn changed_columns(&self) -> Vec<String>;

    /// Whether each later arm's shares are its difference from the first arm's.
    fn are_changes(&self) -> bool {
        false
    }

    /// The variants of `frame`, which holds these `rows` of the subjects without their gaps.
    fn variants(&self, frame: &Frame, rows: &[usize]) -> Result<Vec<Variant>>;
}

pub(crate) fn with_setting(frame: &Frame, setting: &Setting) -> Frame {
    let mut frame = frame.clone();
    frame.set_all(setting.iter().map(|(name, value)| (&**name, &**value)));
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

    fn changed_columns(&self) -> Vec<String> {
        self.iter()
            .flatten()
            .map(|(name, _)| name.clone())
            .collect()
    }

    fn variants(&self, frame: &Frame, _: &[usize]) -> Result<Vec<Variant>> {
        let variant = |(arm, setting)| Variant {
            frame: with_setting(frame, setting),
            shares: vec![(arm, None)],
        };
        Ok(self.iter().enumerate().map(variant).collect())
    }
}

/// The subjects as they are, whatever the arms give them. This tells how likely each way of filling
/// a gap is, and how likely they were to live until entry.
pub(crate) struct Records {
    pub data: Encoded,
    pub follow_up: Option<FollowUp>,
}

pub(crate) struct Piece {
    pub data: Encoded,
    pub untreated: Option<Encoded>,
    /// The same rows, for a separate model of all causes or for those of competing ones.
    pub others: Vec<Encoded>,
    pub expected: Option<Expected>,
    /// The mortality below which the hazard may not fall.
    pub floor: Option<Expected>,
    /// For each arm in which the piece counts, every row's weight.
    pub weights: Vec<(usize, Vec<f64>)>,
    /// The rows that have weight, sorted.
    pub order: Vec<Member>,
    /// Each row's place among the subjects.
    pub subjects: Vec<u32>,
    /// For patients with gaps, how they are filled here.
    pub filling: Option<Filling>,
}

/// One way of filling some patients' gaps.
#[derive(Clone)]
pub(crate) struct Filling {
    /// Its place among the [`completions`].
    pub way: usize,
    pub levels: Vec<(String, u32)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    pub group: u32,
    /// The first row that the model cannot tell from this one.
    pub pattern: u32,
    pub row: u32,
}

impl Piece {
    pub fn patterns(&self) -> impl Iterator<Item = &[Member]> {
        self.order
            .chunk_by(|a, b| (a.group, a.pattern) == (b.group, b.pattern))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Encoder<'a> {
    pub fitted: Fitted<'a>,
    pub subjects: &'a Subjects<'a>,
    pub reweighting: Option<&'a Reweighting<'a>>,
    pub question: &'a Question,
    /// Cluster terms whose effects are supplied from outside.
    pub without: &'a [String],
    pub groups: &'a [u32],
    pub weights: &'a [f64],
    pub background: bool,
    pub floor: Option<&'a Background>,
}

impl Encoder<'_> {
    pub fn pieces(&self, arms: &dyn Arms) -> Result<(Vec<Piece>, Option<Records>)> {
        let (design, frame) = (self.fitted.design, &self.subjects.frame);
        let enters_late = self.reweighting.is_some_and(Reweighting::is_for_entry);
        let is_open = |name: &str| {
            (enters_late || !arms.replaces(name))
                && frame
                    .get(name)
                    .map_or(true, |column| !column.missing_rows().is_empty())
        };
        if !design.gaps.iter().any(|gap| is_open(&gap.variable)) {
            let data = enters_late.then(|| Encoded::outcome(design, frame, &[]));
            let follow_up = None;
            let records = data.transpose()?.map(|data| Records { data, follow_up });
            let everyone = Vec::from_iter(0..frame.rows());
            return Ok((self.variants(arms, frame, &everyone, None)?, records));
        }
        let mut frame = frame.clone();
        for gap in &design.gaps {
            if !frame.has(&gap.variable) {
                let unknown = Covariate::Numeric(vec![f64::NAN; frame.rows()]);
                frame.insert(&gap.variable, unknown);
            }
        }
        let records = match &self.subjects.cohort {
            Some(cohort) => Records {
                data: Encoded::whole(design, &frame)?,
                follow_up: Some(FollowUp::of(cohort, design)?),
            },
            None => Records {
                data: Encoded::for_gaps(design, &frame)?,
                follow_up: None,
            },
        };
        let mut kinds = BTreeMap::<_, Vec<usize>>::new();
        for row in 0..frame.rows() {
            let gaps = records.data.gaps(design, row);
            let kind = records
                .follow_up
                .as_ref()
                .filter(|_| gaps != 0)
                .map(|known| known.kind(design, &records.data, row));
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
                let filling = (gaps != 0).then(|| Filling {
                    way,
                    levels: filled.clone(),
                });
                pieces.extend(self.variants(arms, &complete, &rows, filling.as_ref())?);
            }
        }
        Ok((pieces, Some(records)))
    }

    fn variants(
        &self,
        arms: &dyn Arms,
        frame: &Frame,
        rows: &[usize],
        filling: Option<&Filling>,
    ) -> Result<Vec<Piece>> {
        arms.variants(frame, rows)?
            .into_iter()
            .map(|variant| self.piece(variant, frame, rows, filling))
            .collect()
    }

    fn piece(
        &self,
        variant: Variant,
        unchanged: &Frame,
        rows: &[usize],
        filling: Option<&Filling>,
    ) -> Result<Piece> {
        let (design, frame) = (self.fitted.design, &variant.frame);
        let encode = |design, frame: &Frame| Encoded::outcome(design, frame, self.without);
        let data = encode(design, frame)?;
        let waning = self.question.changes.waning.as_ref();
        let untreated = waning.map(|(_, setting)| encode(design, &with_setting(frame, setting)));
        let untreated = untreated.transpose()?;
        let others = (self.fitted.other_designs()).map(|other| Encoded::outcome(other, frame, &[]));
        let others = others.collect::<Result<Vec<_>>>()?;
        let placed = match self.question.holds_background() {
            true => unchanged,
            false => frame,
        };
        let place = |table: &Background| table.expected(placed, design.unit);
        let table = self.subjects.background.filter(|_| self.background);
        let expected = table.map(place).transpose()?;
        let floor = self.floor.map(place).transpose()?;

        let weigh = |(arm, shares): (usize, Option<Vec<f64>>)| {
            let mut weights = shares.unwrap_or_else(|| vec![1.0; rows.len()]);
            (weights.iter_mut().zip(rows)).for_each(|(weight, &row)| *weight *= self.weights[row]);
            (arm, weights)
        };
        let weights: Vec<_> = variant.shares.into_iter().map(weigh).collect();
        let first =
            match filling.is_some() || self.reweighting.is_some_and(Reweighting::is_for_entry) {
                // The chance of a completion, or of living until entry, is each patient's own.
                true => (0..rows.len() as u32).collect(),
                false => {
                    let describers: Vec<_> = [&data]
                        .into_iter()
                        .chain(&untreated)
                        .chain(&others)
                        .map(Encoded::describer)
                        .collect();
                    representatives(rows.len(), |row, key| {
                        describers.iter().for_each(|describe| describe(row, key));
                        key.extend(floor.iter().flat_map(|floor| floor.people()[row].key()));
                        key.extend(
                            self.reweighting
                                .map(|weights| u64::from(weights.batch(rows[row]))),
                        );
                    })
                }
            };
        let counted =
            (0..rows.len()).filter(|&row| weights.iter().any(|(_, weights)| weights[row] != 0.0));
        let mut order: Vec<_> = counted
            .map(|row| Member {
                group: self.groups[rows[row]],
                pattern: first[row],
                row: row as u32,
            })
            .collect();
        order.sort_unstable();

        Ok(Piece {
            data,
            untreated,
            others,
            expected,
            floor,
            weights,
            order,
            subjects: rows.iter().map(|&row| row as u32).collect(),
            filling: filling.cloned(),
        })
    }
}
