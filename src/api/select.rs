//! Chooses a model by hierarchical selection on AIC.

use std::path::PathBuf;

use models::assess::{Scope, select};
use models::cohort::Cohort;
use serde::{Deserialize, Serialize};

use super::input::ModelInput;
use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::Result;
use crate::render::table::{Cell, ResultTable};

/// The model to simplify.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The full model.
    pub model: ModelInput,
    /// Where to write the chosen model file.
    pub out: Option<PathBuf>,
    /// Whether to try adding the interaction of any two main effects.
    pub interactions: bool,
    /// Numbers of interior knots to try for the baseline.
    pub knots: Vec<usize>,
}

/// The chosen model, and the way to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The analysis with the chosen model.
    pub chosen: Analysis,
    /// Each step, from the full model on.
    pub steps: ResultTable,
}

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        let (mut analysis, memory) = work.analysis(&self.model)?;
        work.may_write(&self.out)?;
        let cohort = Cohort::of(analysis.study(&memory), &[])?;
        work.say_all(&cohort.diagnostics);
        let mut steps = ResultTable::new([
            "step",
            "dropped",
            "parameters",
            "log_likelihood",
            "aic",
            "added",
        ]);
        let scope = Scope {
            interactions: self.interactions,
            knots: &self.knots,
        };
        for (number, step) in (0..).zip(select(analysis.study(&memory), &cohort, scope, work)?) {
            steps.push([
                Cell::Exact(f64::from(number)),
                step.dropped.clone().unwrap_or_default().into(),
                Cell::Exact(step.parameters as f64),
                step.log_likelihood.into(),
                step.aic().into(),
                step.added.clone().unwrap_or_default().into(),
            ]);
            analysis.model = step.model;
        }
        if let Some(path) = &self.out {
            let text = analysis.text_for(path.parent().unwrap_or(path))?;
            work.write(
                Some(path),
                &format!("# Chosen by selection on AIC.\n{text}"),
            )?;
        }
        Ok(Output {
            chosen: analysis,
            steps,
        })
    }
}
