//! What a script's observations give, draw by draw: log-likelihoods and replicates.

use std::sync::Arc;

use burn_tensor::{Device, Tensor};
use rand::rngs::ChaCha8Rng;

use super::scope::Source;
use super::{Scope, Script};
use crate::distributions::{Argument, Distribution, Joint};
use crate::draws::{Role, stream};
use crate::variable::Variable;
use crate::{CrossValidation, Draws, Error, Values};

pub(super) enum Observation {
    Elements(String, Argument, Distribution),
    Rows(String, Argument, Joint),
    Terms(Tensor<1>),
}

/// New values of one observation, from the values of its arguments.
type Replicator = Arc<dyn Fn(&[f64], &mut ChaCha8Rng) -> Vec<f64> + Send + Sync>;

impl Observation {
    pub(super) fn log_likelihood(&self, device: &Device) -> Tensor<1> {
        match self {
            Self::Elements(name, values, distribution) => {
                let terms = distribution.log_density(values.vector(device));
                let (len, found) = (values.len(), terms.dims()[0]);
                assert!(
                    len == found,
                    "`{name}` has {len} values, but its distribution has {found}: give each argument that length, or 1"
                );
                terms
            }
            Self::Rows(_, rows, distribution) => distribution.log_density(rows.matrix(device)),
            Self::Terms(terms) => terms.clone(),
        }
    }

    /// The arguments end to end, what they give, and how.
    fn replication(&self, device: &Device) -> Option<(Tensor<1>, Variable, Replicator)> {
        let variable = |name: &str, values: &Argument| {
            let dims = values.dims();
            Variable::new(&format!("{name}_rep"), &dims[usize::from(dims[0] == 1)..])
        };
        match self {
            Self::Elements(name, values, distribution) => {
                let (x, arguments) = distribution.tensors(values, device);
                let (family, [len], count) =
                    (distribution.law.family.clone(), x.dims(), arguments.len());
                let replicator = move |all: &[f64], rng: &mut ChaCha8Rng| {
                    let mut values = Vec::with_capacity(count);
                    let one = |row| {
                        values.clear();
                        values.extend((0..count).map(|argument| all[argument * len + row]));
                        family.draw(&values, rng).unwrap_or(f64::NAN)
                    };
                    (0..len).map(one).collect()
                };
                (count > 0).then(|| {
                    (
                        Tensor::cat(arguments, 0),
                        variable(name, values),
                        Arc::new(replicator) as Replicator,
                    )
                })
            }
            Self::Rows(name, rows, distribution) => {
                let (kind, dims) = (distribution.kind, rows.dims());
                let matrices = distribution.matrices(dims, device).into_iter();
                let arguments = matrices
                    .map(|matrix| Argument::from(matrix).vector(device))
                    .collect();
                let replicator = move |all: &[f64], rng: &mut ChaCha8Rng| kind.draw(dims, all, rng);
                Some((
                    Tensor::cat(arguments, 0),
                    variable(name, rows),
                    Arc::new(replicator),
                ))
            }
            Self::Terms(_) => None,
        }
    }
}

impl Script {
    /// A function of the draws' values, which may be another script's with the same parameters.
    fn given<F: Fn(Scope) -> Tensor<1> + Send + Sync + 'static>(
        &self,
        draws: &Draws,
        read: F,
    ) -> Result<impl Fn(&Values) -> Tensor<1> + Send + Sync + use<F>, Error> {
        for Variable { name, shape } in self.parameters.iter().map(crate::Parameter::variable) {
            if draws.shape(&name) != Some(&shape) {
                let problem = "the draws do not hold it in this shape: they must be of a script with the same parameters";
                return Err(Error::Parameter {
                    name,
                    problem: problem.to_owned(),
                });
            }
        }
        let script = Self {
            halvings: draws.halvings,
            ..self.clone()
        };
        Ok(move |values: &Values| read(script.run(Source::Reported(values), values.device())))
    }

    /// Adds `log_lik` to the draws: every observation's log-likelihood, in the statements' order.
    pub fn add_log_likelihood(&self, draws: &mut Draws) -> Result<(), Error> {
        let pointwise = self.given(draws, |scope| {
            assert!(
                !scope.observations.is_empty(),
                "the script observes nothing: state its data with `observe`"
            );
            Tensor::cat(scope.likelihoods().map(|(_, terms)| terms).collect(), 0)
        })?;
        draws.add_log_likelihood(pointwise)
    }

    /// Leave-one-out cross-validation of the observations.
    pub fn loo(&self, draws: &Draws) -> Result<CrossValidation, Error> {
        let mut draws = draws.clone();
        if draws.shape("log_lik").is_none() {
            self.add_log_likelihood(&mut draws)?;
        }
        draws.loo()
    }

    /// Adds predictive draws of each observation `y`, as `y_rep`.
    ///
    /// Draws of the [`prior`](Self::prior) give prior predictions, and a script of new data gives
    /// predictions for them.
    pub fn add_replicates(&self, draws: &mut Draws, seed: u64) -> Result<(), Error> {
        let replications = |scope: &Scope| {
            Vec::from_iter(
                scope
                    .observations
                    .iter()
                    .filter_map(|(_, observation)| observation.replication(&scope.device)),
            )
        };
        let parts = self.survey(|scope| {
            let each = replications(&scope).into_iter();
            Vec::from_iter(each.map(|(arguments, variable, replicator)| {
                (arguments.dims()[0], variable, replicator)
            }))
        })?;
        if parts.is_empty() {
            return Err(Error::Model(
                "the script has nothing to replicate: state its data with `observe`".to_owned(),
            ));
        }
        let arguments = self.given(draws, move |scope| {
            Tensor::cat(
                replications(&scope)
                    .into_iter()
                    .map(|replication| replication.0)
                    .collect(),
                0,
            )
        })?;
        let mut series = draws
            .map(arguments, |draw, all| {
                let (mut rng, mut rest) = (stream("", seed, draw), &all[..]);
                let each = parts.iter().flat_map(|(len, _, replicator)| {
                    let arguments = rest.split_off(..*len).expect("every argument has a value");
                    replicator(arguments, &mut rng)
                });
                each.collect()
            })?
            .into_iter();
        for (_, variable, _) in parts {
            let own = series.by_ref().take(variable.len()).collect();
            draws.add(variable, Role::Replicate, own)?;
        }
        Ok(())
    }
}
