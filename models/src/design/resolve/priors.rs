//! Chooses each parameter's prior: the user's, the papers' or the default.

use linalg::dot;
use survival::hazard::Family;

use super::builder::Builder;
use crate::design::tensors::unknowns::{Group, Scale};
use crate::design::{Reported, TimeFunction, Variation};
use crate::error::{Result, listed, refuse};
use crate::spec::Distribution;

// A gamma prior keeps a penalty's scale from zero, where a curve would claim to be known and the sampler
// would meet a funnel. Its light upper tail keeps a vanishing hazard from diving without limit.
/// The typical slope of the log hazard along the [clock](crate::design::Clock).
pub(crate) const BASELINE_SCALE: Distribution = Distribution::Gamma(4.0, 3.3);
/// That of a number's effect, for one standard deviation, and of a level's.
pub(crate) const NUMBER_CHANGE_SCALE: Distribution = Distribution::Gamma(6.0, 30.0);
pub(crate) const FACTOR_CHANGE_SCALE: Distribution = Distribution::Gamma(2.0, 10.0);
/// The size of a tensor margin's smoothest curve.
pub(crate) const CURVE_SCALE: Distribution = Distribution::Gamma(5.0, 16.0);
/// The first hazard over that at the median event time. It adds one death, and falls only past 25.
const EARLY_RATIO: Distribution = Distribution::Gamma(1.0, 0.04);

/// A kind of parameter, by the key under which a user sets its prior.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Class {
    Intercept,
    Coefficient,
    Baseline,
    Smooth,
    Sd,
    Rho,
}

const CLASSES: [(&str, Class); 6] = [
    ("intercept", Class::Intercept),
    ("coefficient", Class::Coefficient),
    ("baseline", Class::Baseline),
    ("smooth", Class::Smooth),
    ("sd", Class::Sd),
    ("rho", Class::Rho),
];

impl Builder<'_> {
    /// The papers' prior for an unpenalised coefficient, or else `default`.
    pub(crate) fn fixed_prior(&self, default: Distribution) -> Distribution {
        match (&self.design.family, self.spec.priors.published) {
            (_, false) => default,
            (Family::RoystonParmar { .. }, _) => Distribution::Normal(0.0, 10.0),
            (Family::Parametric(_), _) => Distribution::Normal(0.0, 1000_f64.sqrt()),
            (
                Family::ThinPlate { .. }
                | Family::Piecewise { .. }
                | Family::Rcs { .. }
                | Family::MSpline(_),
                _,
            ) => Distribution::Normal(0.0, 100.0),
        }
    }

    pub(crate) fn prior(&self, class: Class, default: Distribution) -> Distribution {
        let key = CLASSES
            .iter()
            .find(|(_, known)| *known == class)
            .map(|(key, _)| *key);
        match (
            key.and_then(|key| self.spec.priors.own.get(key)),
            class,
            self.spec.priors.published,
        ) {
            (Some(own), ..) => *own,
            (_, Class::Smooth, true) => Distribution::Uniform(0.01, 100.0),
            (_, Class::Sd, true) => Distribution::Uniform(0.0, 10.0),
            (_, Class::Smooth | Class::Sd | Class::Rho, _) => default,
            _ => self.fixed_prior(default),
        }
    }

    pub(crate) fn note_prior(&mut self, name: String, prior: String) {
        let entry = (name, prior);
        if self.bayesian && !self.design.priors.contains(&entry) {
            self.design.priors.push(entry);
        }
    }

    /// A scale parameter, under the user's prior for its name or its class if there is one.
    pub(crate) fn scale(
        &mut self,
        name: String,
        class: Class,
        default: Distribution,
    ) -> Result<Scale> {
        let prior = self
            .spec
            .priors
            .own
            .get(&name)
            .copied()
            .unwrap_or(self.prior(class, default));
        let limit = if class == Class::Rho {
            1.0
        } else {
            f64::INFINITY
        };
        let scale = Scale {
            slot: self.unknowns.allocate(1).start,
            name,
            prior,
            limit,
        };
        let (lower, upper) = scale.bounds();
        if lower >= upper {
            let problem = format!("{prior} allows no value that {} can take", scale.name);
            return Err(refuse("model.priors", problem, "widen it"));
        }
        self.note_prior(scale.name.clone(), prior.folded());
        Ok(scale)
    }

    pub(crate) fn add_group(
        &mut self,
        name: String,
        slots: Vec<usize>,
        variation: Variation,
        scales: Vec<Scale>,
    ) {
        self.unknowns.groups.push(Group {
            name,
            slots,
            variation,
            scales,
        });
    }

    /// A few early deaths cannot tell a low excess hazard from none, and on the log scale nearly all the
    /// prior lies on none. So the default baseline's start gets one death, as a flat prior gives a rate.
    pub(crate) fn hold_up_the_start(&mut self) {
        let design = &self.design;
        let start = design.clock().offset;
        let is_default = self.bayesian && !(self.spec.priors.published || self.spec.states_knots());
        if !(is_default && design.excess && matches!(design.family, Family::ThinPlate { .. }))
            || self.cohort.at_risk(start) == 0.0
        {
            return;
        }
        let [early, typical] = [start, design.typical_time].map(|time| design.family.basis(time));
        let change = |function: &TimeFunction| {
            dot(&function.weights, &early) - dot(&function.weights, &typical)
        };
        let slots = design.hazard.features[0].varying.iter().copied();
        let ratio = Reported {
            weights: slots.zip(design.time_basis.iter().map(change)).collect(),
            logarithm: true,
            ..Reported::of_slot("early / typical hazard".into(), 0)
        };
        self.note_prior(
            ratio.name.clone(),
            format!("{EARLY_RATIO}, beside the penalty"),
        );
        self.unknowns.named.push((ratio, EARLY_RATIO));
    }

    pub(crate) fn named_priors(&mut self) -> Result<()> {
        if !self.bayesian {
            return Ok(());
        }
        for (name, &prior) in &self.spec.priors.own {
            let place = format!("model.priors.\"{name}\"");
            let class = CLASSES
                .iter()
                .find(|(key, _)| key == name)
                .map(|(_, class)| *class);
            let is_scale = self
                .unknowns
                .groups
                .iter()
                .flat_map(|group| &group.scales)
                .any(|scale| scale.name == *name);
            if is_scale || matches!(class, Some(Class::Smooth | Class::Sd | Class::Rho)) {
                continue;
            }
            let parameter = self
                .design
                .reported
                .iter()
                .find(|parameter| parameter.name == *name)
                .cloned();
            let (lower, upper) = prior.support();
            let lowest = if parameter.as_ref().is_some_and(|p| p.logarithm) {
                0.0
            } else {
                f64::NEG_INFINITY
            };
            if lower > lowest || upper.is_finite() {
                let problem = format!("{prior} rules out values that this parameter can take");
                return Err(refuse(
                    place,
                    problem,
                    "use normal, student-t, cauchy or flat",
                ));
            }
            match (
                parameter,
                self.unknowns
                    .free
                    .iter_mut()
                    .find(|free| free.name == *name),
            ) {
                _ if class.is_some() => {}
                (Some(parameter), Some(free)) => {
                    free.prior = Distribution::Flat;
                    self.unknowns.named.push((parameter, prior));
                    self.design.priors.retain(|(known, _)| known != name);
                    self.note_prior(name.clone(), format!("{prior}, on its own scale"));
                }
                (Some(_), None) => {
                    return Err(refuse(
                        place,
                        "this effect has a shared scale",
                        "give its sd(...) a prior instead",
                    ));
                }
                (None, _) => {
                    let mut known = self.design.names();
                    known.extend(CLASSES.map(|(key, _)| key.to_owned()));
                    let remedy = match tables::nearest(name, &known) {
                        Some(nearest) => format!("did you mean \"{nearest}\"?"),
                        None => format!(
                            "use a class such as coefficient, or one of: {}",
                            listed(&known)
                        ),
                    };
                    return Err(refuse(place, "the model has no such parameter", remedy));
                }
            }
        }
        Ok(())
    }
}
