//! The people whom a prediction averages over, and their division into groups.

use std::borrow::Cow;

use feedback::{Code, Diagnostic};

use crate::cohort::{Background, Cohort, Frame, Groups};
use crate::error::{Result, listed};
use crate::predict::Question;

/// The people whom a prediction averages over.
#[derive(Clone)]
pub struct Subjects<'a> {
    pub(crate) frame: Frame,
    /// Their follow-up, which tells of missing levels and of late entry.
    pub(crate) cohort: Option<Cow<'a, Cohort>>,
    /// All rows of the cohort, of which these may be a part.
    pub(crate) whole: Option<&'a Cohort>,
    pub(crate) background: Option<&'a Background>,
    pub(crate) floor: Option<&'a Background>,
    /// Whether the life table is another than the one that was fitted.
    pub(crate) has_reference: bool,
}

impl<'a> Subjects<'a> {
    /// The [case mix](Cohort::case_mix) of a cohort.
    pub fn cohort(cohort: &'a Cohort) -> Self {
        let case_mix = cohort.case_mix();
        Self {
            frame: case_mix.frame.clone(),
            cohort: Some(case_mix),
            whole: Some(cohort),
            background: cohort.background.as_ref(),
            floor: cohort.floor.as_ref(),
            has_reference: false,
        }
    }

    /// People known only by their covariates.
    pub fn frame(frame: &Frame, background: Option<&'a Background>) -> Self {
        Self {
            frame: frame.clone(),
            cohort: None,
            whole: None,
            background,
            floor: None,
            has_reference: false,
        }
    }

    /// The same people, whose life table is only a floor if `is_floor`.
    #[must_use]
    pub fn floored(mut self, is_floor: bool) -> Self {
        self.floor = self.background.take_if(|_| is_floor);
        self
    }

    /// The same people under the rates of a `reference` life table, if one is given.
    #[must_use]
    pub fn under(self, reference: Option<&'a Background>) -> Self {
        Self {
            background: reference.or(self.background),
            has_reference: self.has_reference || reference.is_some(),
            ..self
        }
    }

    /// Who they are, to follow "averaged over".
    pub(crate) fn describe(&self) -> String {
        match (self.whole, self.frame.rows()) {
            (Some(cohort), _) => cohort.describe_case_mix(),
            (None, 1) => format!("one person, from {}", self.frame.source()),
            (None, rows) if self.frame.weights().is_some() => {
                format!("{rows} weighted rows, from {}", self.frame.source())
            }
            (None, rows) => format!("{rows} people, from {}", self.frame.source()),
        }
    }

    /// Names the groups of the whole cohort that have nobody in its case mix.
    fn absent_groups(&self, by: &[String], present: &Groups) -> Result<Option<Diagnostic>> {
        let Some(whole) = self
            .whole
            .filter(|whole| !by.is_empty() && whole.frame.rows() > self.frame.rows())
        else {
            return Ok(None);
        };
        let present: std::collections::HashSet<_> = present.labels.iter().collect();
        let all = whole.frame.groups(by)?.labels;
        let absent: Vec<String> = all
            .iter()
            .filter(|labels| !present.contains(labels))
            .map(|labels| labels.join(" and "))
            .collect();
        Ok((!absent.is_empty()).then(|| {
            let problem = format!(
                "These groups have no result, since none of those patients is in them: {}",
                listed(&absent)
            );
            Diagnostic::notice(Code::Population, problem)
        }))
    }
}

/// The subjects in a question's groups. If their weights change between draws, each age group of a
/// standard is a cell of its own, so that it keeps its share in every draw.
pub(crate) struct Cells {
    pub groups: Groups,
    pub per_group: usize,
    /// Each row's cell.
    pub codes: Vec<u32>,
    /// Each row's weight, after any standardisation.
    pub weights: Vec<f64>,
    /// Each cell's weight.
    pub totals: Vec<f64>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Cells {
    pub fn new(subjects: &Subjects, question: &Question, weights_vary: bool) -> Result<Self> {
        let frame = &subjects.frame;
        let groups = frame.groups(&question.population.by)?;
        let (weights, mut diagnostics) = match &question.population.standard {
            Some(standard) => standard.weights(frame, &groups)?,
            None => (
                (0..frame.rows()).map(|row| frame.weight(row)).collect(),
                Vec::new(),
            ),
        };
        diagnostics.extend(subjects.absent_groups(&question.population.by, &groups)?);
        let (mut codes, mut per_group) = (groups.codes.clone(), 1);
        if let Some(standard) = question
            .population
            .standard
            .as_ref()
            .filter(|_| weights_vary)
        {
            per_group = standard.shares().len();
            (codes.iter_mut().zip(standard.bands(frame)?))
                .for_each(|(code, band)| *code = *code * per_group as u32 + band);
        }
        let mut totals = vec![0.0; groups.labels.len() * per_group];
        (codes.iter().zip(&weights)).for_each(|(&cell, weight)| totals[cell as usize] += weight);
        let mut cells = Self {
            groups,
            per_group,
            codes,
            weights,
            totals,
            diagnostics,
        };
        if cells.diagnostics.is_empty()
            && let Some(group) = cells.group_totals().iter().position(|total| *total == 0.0)
        {
            let problem = format!(
                "Every weight is zero in a group, so its result is left empty: {}",
                listed(&cells.groups.labels[group])
            );
            cells
                .diagnostics
                .push(Diagnostic::warning(Code::Population, problem));
        }
        Ok(cells)
    }

    pub fn group_totals(&self) -> Vec<f64> {
        self.totals
            .chunks(self.per_group)
            .map(|cells| cells.iter().sum())
            .collect()
    }
}
