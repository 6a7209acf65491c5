//! The `select` task.

use crate::store::output::CHOSEN;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use models::assess::{Scope, select};
use models::cohort::Cohort;
use models::spec::InMemory;

use super::work::{Work, task};
use crate::analysis::Analysis;
use crate::error::Result;
use crate::options::ModelInput;
use crate::table::{Cell, ResultTable};
use crate::views::View;

/// Chooses a model by hierarchical selection on AIC.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The full model.
    #[serde(flatten)]
    pub model: ModelInput,
    /// Write the chosen model to this file.
    #[schemars(extend("format" = "file"))]
    pub out: Option<PathBuf>,
    /// Also try adding the interaction of any two main effects.
    pub interactions: bool,
    /// Also try these numbers of interior knots for the baseline.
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

impl From<Output> for View {
    fn from(output: Output) -> Self {
        Self {
            text: Some(output.chosen.model.formula),
            ..output.steps.into()
        }
    }
}

task!(Output);

struct Checked<'a> {
    analysis: Analysis,
    memory: InMemory,
    scope: Scope<'a>,
    out: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let (analysis, memory) = work.analysis(&self.model)?;
        crate::options::knots(&self.knots, &analysis.model)?;
        let is_own = |path: &PathBuf| {
            std::fs::read_to_string(path).is_ok_and(|text| text.starts_with(CHOSEN))
        };
        work.spares_inputs(&self.out)?;
        work.may_write(self.out.iter().filter(|path| !is_own(path)))?;
        let scope = Scope {
            interactions: self.interactions,
            knots: &self.knots,
        };
        Ok(Checked {
            analysis,
            memory,
            scope,
            out: self.out.as_deref(),
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let (mut analysis, memory, scope) = (self.analysis, self.memory, self.scope);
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
        if let Some(path) = self.out {
            let text = analysis.to_toml(path.parent().unwrap_or(path))?;
            work.replace(path, |file| write!(file, "{CHOSEN}{text}"))?;
        }
        Ok(Output {
            chosen: analysis,
            steps,
        })
    }
}
