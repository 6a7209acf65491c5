//! The standard set of models for a trial (NICE technical support documents 14 and 21).

use super::{Baseline, Link, ModelSpec};
use crate::error::Result;

const DISTRIBUTIONS: [(&str, Baseline); 7] = [
    ("exponential", Baseline::Exponential),
    ("weibull", Baseline::Weibull),
    ("gompertz", Baseline::Gompertz),
    ("log-logistic", Baseline::LogLogistic),
    ("log-normal", Baseline::LogNormal),
    ("gamma", Baseline::Gamma),
    ("generalised-gamma", Baseline::GeneralisedGamma),
];
const LINKS: [(&str, Link); 3] = [
    ("hazard", Link::Hazard),
    ("odds", Link::Odds),
    ("normal", Link::Normal),
];
const MOST_KNOTS: usize = 3;
/// The priors that mean the same in every family.
const PRIOR_CLASSES: [&str; 4] = ["coefficient", "smooth", "sd", "rho"];

/// One model of the standard set.
#[derive(Clone, Debug)]
pub struct Member {
    /// Such as `weibull` or `spline-odds-2`.
    pub family: String,
    /// Whether each arm has all its own parameters, and not only its own level.
    pub by_arm: bool,
    /// The model.
    pub model: ModelSpec,
}

impl ModelSpec {
    /// The same model with the `arm` as a plain factor, in place of any terms that it has.
    fn with_plain_arm(&self, arm: &str, categorical: &dyn Fn(&str) -> bool) -> Result<Self> {
        let formula = self.without_column(arm, categorical)?.formula;
        Ok(Self {
            formula: with_term(&formula, &format!("factor(`{arm}`)")),
            ..self.clone()
        })
    }

    /// Every standard family, with this model's other covariates and cure: jointly, then by any `arm`.
    #[doc(hidden)]
    pub fn standard_set(
        &self,
        arm: Option<&str>,
        categorical: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Member>> {
        let base = arm.map_or(Ok(self.clone()), |arm| {
            self.with_plain_arm(arm, categorical)
        })?;
        let Self {
            unit,
            formula,
            missing,
            cure,
            mixture,
            mut priors,
            ..
        } = base;
        // A parameter's name means something else in each family.
        priors
            .own
            .retain(|name, _| PRIOR_CLASSES.contains(&name.as_str()));
        let base = Self {
            unit,
            formula,
            missing,
            cure,
            mixture,
            priors,
            ..Self::default()
        };
        let mut families = Vec::from(DISTRIBUTIONS.map(|(name, baseline)| {
            (
                name.to_owned(),
                Self {
                    baseline,
                    ..base.clone()
                },
            )
        }));
        for (name, link) in LINKS {
            families.extend((1..=MOST_KNOTS).map(|knots| {
                let model = Self {
                    baseline: Baseline::RoystonParmar,
                    link: Some(link),
                    knots: Some(super::Knots::Count(knots)),
                    ..base.clone()
                };
                (format!("spline-{name}-{knots}"), model)
            }));
        }
        let joint = families.iter().cloned().map(|(family, model)| Member {
            family,
            by_arm: false,
            model,
        });
        let apart = arm.into_iter().flat_map(|arm| {
            families.iter().map(move |(family, model)| Member {
                family: family.clone(),
                by_arm: true,
                model: model.by_arm(arm),
            })
        });
        Ok(joint.chain(apart).collect())
    }

    /// One model of all arms, so that evidence can still link them, in which they share no parameter of the family.
    fn by_arm(&self, arm: &str) -> Self {
        let (mut model, term) = (self.clone(), format!("factor(`{arm}`)"));
        match self.baseline {
            Baseline::RoystonParmar => {
                model.formula = with_term(&self.formula, &format!("tv({term})"))
            }
            Baseline::Exponential => {}
            _ => model.shape = Some(arm.into()),
        }
        model.cure = self.cure.as_ref().map(|cure| with_term(cure, &term));
        model
    }
}

fn with_term(formula: &str, term: &str) -> String {
    match formula.trim() {
        "" | "1" => term.into(),
        others => format!("{others} + {term}"),
    }
}
