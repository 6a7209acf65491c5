//! Named draws: the short way from a posterior to a summary.

mod export;
mod generated;
mod loo;
mod sampling;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use burn_tensor::Tensor;
use feedback::{Code, Diagnostic};
use rayon::prelude::*;
use sampler::diagnostics::{Summary, summarise};
use sampler::verdict::{Assessment, assess};
use sampler::{Run, Target};

use crate::catching::catching;
use crate::mapping::Mapping;
use crate::variable::Variable;
use crate::{Error, Posterior, Values};
pub use generated::Draw;
pub(crate) use generated::stream;
pub use loo::CrossValidation;

/// Draws of every parameter on its natural scale. They display as a summary table.
#[derive(Clone, Debug)]
pub struct Draws {
    /// Each variable with its elements' positions.
    variables: Vec<(Variable, Role, Range<usize>)>,
    names: Vec<String>,
    values: Vec<Vec<f64>>,
    summaries: Vec<OnceLock<Summary>>,
    assessment: Assessment,
    notices: Vec<String>,
    run: Arc<Run>,
    /// How often the steps of a script's differential equations were halved.
    pub(crate) halvings: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// A parameter, or a function of them.
    Posterior,
    /// Shown beside them, but no part of the verdict.
    Generated,
    LogLikelihood,
    Replicate,
}

/// The roles that are in the table of draws, and that functions of the draws can read.
const SHOWN: [Role; 2] = [Role::Posterior, Role::Generated];

impl Draws {
    fn new(posterior: &Posterior, mut run: Run) -> Self {
        let names = posterior.names();
        let values = run
            .judged_series
            .take()
            .unwrap_or_else(|| run.series(posterior));
        let summary =
            |series: &Vec<f64>| summarise(&Vec::from_iter(series.chunks(run.draws().max(1))));
        let summaries =
            (run.judged.clone()).unwrap_or_else(|| values.par_iter().map(summary).collect());
        let assessment = assess(&names, &summaries, &run, &|position| {
            posterior.constrain(position)
        });
        let mut end = 0;
        let placed = |variable: Variable| {
            let start = end;
            end += variable.len();
            (variable, Role::Posterior, start..end)
        };
        let mut draws = Self {
            variables: posterior.variables().into_iter().map(placed).collect(),
            names,
            values,
            summaries: summaries.into_iter().map(OnceLock::from).collect(),
            assessment,
            notices: posterior.notices().to_vec(),
            run: Arc::new(run),
            halvings: None,
        };
        if let Some(diagnostic) = draws.undefined(0..end) {
            draws.fail(diagnostic);
        }
        draws
    }

    /// Adds a function of the parameters, whose effective size and R-hat join the assessment.
    pub fn derive<const D: usize>(
        &mut self,
        name: &str,
        quantity: impl Fn(&Values) -> Tensor<D> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let added = self.add_function(name, Role::Posterior, quantity)?;
        let summaries: Vec<Summary> = added.clone().map(|at| *self.summary_at(at)).collect();
        let mut found = Vec::from_iter(self.undefined(added.clone()));
        if summaries.iter().any(|summary| summary.sd > 0.0) {
            let assessment = assess(&self.names[added], &summaries, &self.run, &|_| {
                vec![0.0; summaries.len()]
            });
            let is_own =
                |found: &Diagnostic| matches!(found.code, Code::LowEss | Code::ChainsDisagree);
            found.extend(assessment.diagnostics.into_iter().filter(is_own));
        }
        found
            .into_iter()
            .for_each(|diagnostic| self.fail(diagnostic));
        Ok(())
    }

    /// A warning of the first of some elements that is NaN in any draw.
    fn undefined(&self, mut positions: Range<usize>) -> Option<Diagnostic> {
        positions.find_map(|at| {
            let (name, all) = (&self.names[at], self.values[at].len());
            let count = self.values[at]
                .iter()
                .filter(|value| value.is_nan())
                .count();
            let problem = format!("{name} is not a number in {count} of {all} draws");
            let remedy = "keep its arguments within the domain of its formula";
            (count > 0)
                .then(|| Diagnostic::warning(Code::UndefinedDraws, problem).with_remedy(remedy))
        })
    }

    fn fail(&mut self, diagnostic: Diagnostic) {
        if !self.assessment.diagnostics.contains(&diagnostic) {
            self.assessment.converged = false;
            self.assessment.warnings.push(diagnostic.to_string());
            self.assessment.diagnostics.push(diagnostic);
        }
    }

    /// Adds `log_lik`: the log-likelihood of each observation, for [`loo`](Self::loo) and for export.
    pub fn add_log_likelihood(
        &mut self,
        pointwise: impl Fn(&Values) -> Tensor<1> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.add_function("log_lik", Role::LogLikelihood, pointwise)
            .map(drop)
    }

    fn add_function<const D: usize>(
        &mut self,
        name: &str,
        role: Role,
        function: impl Fn(&Values) -> Tensor<D> + Send + Sync + 'static,
    ) -> Result<Range<usize>, Error> {
        let shape = Arc::new(OnceLock::new());
        let found = shape.clone();
        let flat = move |values: &Values| {
            let tensor = function(values);
            let len = found
                .get_or_init(|| tensor.dims())
                .iter()
                .product::<usize>();
            tensor.reshape([len])
        };
        let series = self.map(flat, |_, values| values)?;
        let shape = shape.get().expect("the function has run");
        self.add(Variable::new(name, shape), role, series)
    }

    /// A series for each element of `then(draw, function(values))`.
    pub(crate) fn map(
        &self,
        function: impl Fn(&Values) -> Tensor<1> + Send + Sync + 'static,
        then: impl Fn(usize, Vec<f64>) -> Vec<f64> + Sync,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let variables: Vec<Variable> = self
            .of(&SHOWN)
            .map(|(variable, _)| variable.clone())
            .collect();
        let positions = self.of(&SHOWN).flat_map(|(_, positions)| positions);
        let inputs: Vec<&[f64]> = positions.map(|at| &self.values[at][..]).collect();
        let first: Vec<f64> = inputs
            .iter()
            .map(|series| series.first().map_or(f64::NAN, |x| *x))
            .collect();
        let mapping = Mapping::new(&first, move |all| {
            function(&Values::split(&variables, &all))
        })?;
        catching(|| mapping.over(&inputs, then)).map_err(Error::Model)
    }

    pub(crate) fn add(
        &mut self,
        variable: Variable,
        role: Role,
        series: Vec<Vec<f64>>,
    ) -> Result<Range<usize>, Error> {
        if self.shape(&variable.name).is_some() {
            return Err(Error::Parameter {
                name: variable.name,
                problem: "the draws already hold it: choose another name, or add it to a clone"
                    .to_owned(),
            });
        }
        let added = self.names.len()..self.names.len() + variable.len();
        self.names.extend(variable.labels());
        self.values.extend(series);
        self.values.resize(added.end, Vec::new());
        self.summaries.resize(added.end, OnceLock::new());
        self.variables.push((variable, role, added.clone()));
        Ok(added)
    }

    fn of(&self, roles: &[Role]) -> impl Iterator<Item = (&Variable, Range<usize>)> {
        let in_role = self
            .variables
            .iter()
            .filter(move |(_, role, _)| roles.contains(role));
        in_role.map(|(variable, _, positions)| (variable, positions.clone()))
    }

    pub(crate) fn shape(&self, name: &str) -> Option<&[usize]> {
        let found = self
            .variables
            .iter()
            .find(|(variable, ..)| variable.name == name);
        found.map(|(variable, ..)| &variable.shape[..])
    }

    fn chains(&self, at: usize) -> std::slice::Chunks<'_, f64> {
        self.values[at].chunks(self.run.draws().max(1))
    }

    fn summary_at(&self, at: usize) -> &Summary {
        self.summaries[at].get_or_init(|| summarise(&Vec::from_iter(self.chains(at))))
    }

    /// The run behind the draws, with each trajectory's statistics and the count of gradients.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The name of each element of each parameter.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The draws of one element, such as `beta[2]`, one chain after another.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        Some(&self.values[self.find(name)?])
    }

    /// The summary of one element.
    pub fn summary(&self, name: &str) -> Option<&Summary> {
        Some(self.summary_at(self.find(name)?))
    }

    /// Whether the run can be trusted, and what to do if not.
    pub fn assessment(&self) -> &Assessment {
        &self.assessment
    }
}

impl fmt::Display for Draws {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = || self.of(&SHOWN).flat_map(|(_, positions)| positions);
        let width = shown()
            .map(|at| self.names[at].chars().count())
            .max()
            .unwrap_or(0);
        write!(formatter, "{:width$}", "")?;
        for heading in ["mean", "sd", "2.5%", "97.5%", "bulk ESS", "R-hat"] {
            write!(formatter, " {heading:>10}")?;
        }
        for (name, summary) in shown().map(|at| (&self.names[at], self.summary_at(at))) {
            write!(formatter, "\n{name:width$}")?;
            for value in [summary.mean, summary.sd, summary.q2_5, summary.q97_5] {
                write!(formatter, " {value:>10.4}")?;
            }
            write!(
                formatter,
                " {:>10.0} {:>10.3}",
                summary.ess_bulk, summary.rhat
            )?;
        }
        for warning in &self.assessment.warnings {
            write!(formatter, "\nwarning: {warning}")?;
        }
        for notice in &self.notices {
            write!(formatter, "\nnotice: {notice}")?;
        }
        Ok(())
    }
}
