//! Resolves a model's description against its cohort.

pub(crate) mod arms_apart;
pub(crate) mod baseline;
pub(crate) mod builder;
pub(crate) mod checks;
pub(crate) mod clusters;
pub(crate) mod default_formula;
pub(crate) mod evidence_knots;
pub(crate) mod features;
pub(crate) mod knots;
pub(crate) mod moments;
pub(crate) mod naming;
pub(crate) mod numeric;
pub(crate) mod priors;
pub(crate) mod slopes;
pub(crate) mod tensor_smooth;
pub(crate) mod time_bases;
pub(crate) mod time_functions;

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic};
use survival::hazard::{Family, LevelScale, Parametric};

use super::{
    Clock, Design, Encoded, Linear, MULTIPLIER, MissingFactor, Reported, Shapes, Unknowns,
};
use crate::cohort::Cohort;
use crate::error::{Result, listed, refuse};
use crate::formula::{Form, Formula, Part};
use crate::spec::{Distribution, ExternalSpec, Study, parse_formula};
use builder::{Builder, Role};
use default_formula::default_formula;
use knots::Events;
use priors::Class;

/// The most combinations of the levels of factors that have gaps.
const MAX_COMPLETIONS: usize = 64;

pub(crate) struct Resolved {
    pub design: Design,
    pub unknowns: Unknowns,
    pub encoded: Encoded,
    pub diagnostics: Vec<Diagnostic>,
}

impl Resolved {
    pub fn new(
        study: Study,
        cohort: &Cohort,
        sources: &[ExternalSpec],
        bayesian: bool,
    ) -> Result<Self> {
        let spec = study.model;
        let events = baseline::event_times(cohort)?;
        let for_knots = Events {
            times: &events,
            count: cohort.events(),
            clock: Clock::new(events.quantile(0.5), cohort.last_time()),
            is_smoothed: bayesian && !spec.priors.published,
            are_ends: cohort.event_after.is_some(),
        };
        let mut notices = Vec::new();
        let mut family = baseline::family(spec, for_knots, &mut notices)?;
        if for_knots.is_smoothed && !spec.states_knots() && spec.boundary.is_none() {
            evidence_knots::go_on(&mut family);
        }
        let of_data = family.clone();
        notices.extend(evidence_knots::cover(
            &mut family,
            spec,
            sources,
            events.range()[1],
            bayesian,
        ));
        if family.cure_time().is_some() && cohort.rate.is_none() {
            return Err(refuse(
                "model.tail",
                "without other causes of death, nobody could die after the upper boundary",
                "add [background]",
            ));
        }
        let formula = match spec.states_formula() {
            true => spec.formula.clone(),
            false => default_formula(study, cohort, &family),
        };
        if !spec.states_formula() && !formula.is_empty() {
            let words = format!(
                "The model states no formula, so it has the life table's variables: {formula}"
            );
            notices.push(
                Diagnostic::notice(Code::Definition, words)
                    .with_remedy("for no terms, write formula = \"1\""),
            );
        }
        let design = Design {
            unit: spec.unit,
            family,
            excess: cohort.rate.is_some(),
            time_basis: Vec::new(),
            typical_time: events.quantile(0.5),
            last_time: cohort.last_time(),
            levels: BTreeMap::new(),
            hazard: Linear::default(),
            shapes: Shapes::default(),
            cure: None,
            non_mixture: spec.mixture == Some(false),
            gaps: Vec::new(),
            clusters: Vec::new(),
            slots: 0,
            reported: Vec::new(),
            sources: Vec::new(),
            priors: Vec::new(),
        };
        let mut builder = Builder {
            spec,
            data: study.data,
            memory: study.memory,
            cohort,
            bayesian,
            design,
            events: &events,
            time_bases: Vec::new(),
            informed: Vec::new(),
            unknowns: Unknowns::default(),
            notices,
        };
        builder.hazard(&formula, of_data, sources)?;
        if study
            .background
            .is_some_and(|table| table.multiplier == Some(crate::spec::Multiplier::Estimate))
        {
            builder.multiplier();
        }
        builder.cure()?;
        builder.gaps()?;
        builder.named_priors()?;
        let Builder {
            mut design,
            unknowns,
            mut notices,
            ..
        } = builder;
        design.slots = unknowns.slots;
        let encoded = Encoded::whole(&design, &cohort.frame)?;
        notices.extend(checks::check(
            &design, &unknowns, &encoded, cohort, bayesian,
        )?);
        Ok(Self {
            design,
            unknowns,
            encoded,
            diagnostics: notices,
        })
    }
}

impl Builder<'_> {
    fn formula(&self, key: &str, text: &str) -> Result<Formula> {
        parse_formula(key, text, &|name| {
            self.spec.missing.contains_key(name) || self.cohort.is_categorical(name)
        })
    }

    /// Other causes of death are a multiple of the life table's (Touraine 2020).
    fn multiplier(&mut self) {
        let prior = Distribution::Normal(0.0, 0.5);
        self.note_prior(format!("log {MULTIPLIER}"), prior.to_string());
        let slot = self.unknowns.add_free(MULTIPLIER.into(), prior, 0.0);
        self.design.reported.push(Reported {
            logarithm: true,
            ..Reported::of_slot(MULTIPLIER.into(), slot)
        });
    }

    /// `of_data` is the family before the `sources` gave it any knots.
    fn hazard(&mut self, formula: &str, of_data: Family, sources: &[ExternalSpec]) -> Result<()> {
        let formula = self.formula("model.formula", formula)?;
        // An effect without a constant part is anchored where the family's basis vanishes.
        let anchored =
            self.spec.priors.published || formula.terms.iter().any(|term| !term.constant);
        let typical = self.design.typical_time;
        let centred = !anchored && !matches!(self.design.family, Family::Piecewise { .. });
        let centre = centred.then_some(typical);
        match self.informed_arms(&formula, &of_data, sources)? {
            Some(arms) => self.lay_arms_apart(arms, of_data, centre)?,
            None => self.lay_time_bases(&formula, centre)?,
        }
        // Moving a Weibull's reference time changes nothing if each shape has its own level.
        let shape_has_effect = self
            .spec
            .shape
            .iter()
            .all(|name| formula.term(&[Part::new(name, Form::Factor)]).is_some());
        let log_rate = (self.cohort.events() / self.cohort.person_time()).ln();
        let is_weibull = matches!(
            self.design.family,
            Family::Parametric(Parametric::Weibull { .. })
        );
        let at_typical_time = centred && (shape_has_effect || !is_weibull);
        if is_weibull && at_typical_time {
            self.design.family = Family::Parametric(Parametric::Weibull { reference: typical });
        }
        // The intercept of the exponential model, and a prior that is wider where it is extrapolated.
        let (start, sd) = match self.design.family.level_scale() {
            LevelScale::LogHazard => (log_rate, 5.0),
            LevelScale::LogCumulativeHazard if at_typical_time => (log_rate + typical.ln(), 5.0),
            LevelScale::LogCumulativeHazard => (log_rate, 10.0),
            LevelScale::LogTime => (-log_rate, 5.0),
        };
        let default = Distribution::Normal((start * 100.0).round() / 100.0, sd);
        let intercept = self.prior(Class::Intercept, default);
        let role = Role {
            key: "model.formula".into(),
            prefix: String::new(),
            intercept,
            start,
            over_time: true,
        };
        self.design.hazard = self.linear(&formula, &role)?;
        self.hold_up_the_start();
        self.shapes()
    }

    fn shapes(&mut self) -> Result<()> {
        let by = self.spec.shape.as_ref();
        if by.is_some() && self.design.family.shapes().is_empty() {
            if self.spec.baseline.has_knots() {
                let remedy =
                    "remove it, and let the column's effect change over follow-up with tv()";
                return Err(refuse(
                    "model.shape",
                    "this baseline has no shape parameters",
                    remedy,
                ));
            }
            let note = "This baseline has no shape parameters, so model.shape is ignored.";
            self.notices.push(Diagnostic::notice(Code::UnusedKey, note));
            return Ok(());
        }
        let suffixes = match by {
            Some(by) => self
                .levels(by)?
                .iter()
                .map(|level| format!("[{level}]"))
                .collect(),
            None => vec![String::new()],
        };
        self.design.shapes.by = by.cloned();
        for &(name, positive) in self.design.family.shapes() {
            let prior = self.fixed_prior(Distribution::Normal(0.0, 2.0));
            let (label, unit) = match self.design.family {
                Family::Parametric(Parametric::Gompertz { unit }) => {
                    (format!("{name} × median event time"), unit)
                }
                _ if positive => (format!("log {name}"), 1.0),
                _ => (name.into(), 1.0),
            };
            self.note_prior(label, prior.to_string());
            let first = self.unknowns.slots;
            for suffix in &suffixes {
                let name = format!("{name}{suffix}");
                let slot = self.unknowns.add_free(name.clone(), prior, 0.0);
                self.design.reported.push(Reported {
                    logarithm: positive,
                    weights: vec![(slot, unit.recip())],
                    ..Reported::of_slot(name, slot)
                });
            }
            self.design.shapes.slots.push(first..self.unknowns.slots);
        }
        if let Family::Parametric(Parametric::Weibull { reference }) = self.design.family {
            self.report_weibull_at_time_one(reference, &suffixes);
        }
        Ok(())
    }

    /// log H = η + k log(t / reference), so on the usual scale the level is η − k log(reference).
    fn report_weibull_at_time_one(&mut self, reference: f64, suffixes: &[String]) {
        let (first, shift) = (self.design.shapes.slots[0].start, -reference.ln());
        for (level, suffix) in suffixes.iter().enumerate() {
            let (name, weights) = match (level, &self.spec.shape) {
                (1.., Some(by)) => (
                    format!("{by}{suffix}"),
                    vec![(first + level, shift), (first, -shift)],
                ),
                _ => (naming::INTERCEPT.to_owned(), vec![(first, shift)]),
            };
            if let Some(parameter) = self
                .design
                .reported
                .iter_mut()
                .find(|known| known.name == name)
            {
                parameter.exponential_weights = weights;
            }
        }
    }

    fn log_odds(
        &mut self,
        key: &str,
        prefix: String,
        formula: &Formula,
        sd: f64,
    ) -> Result<Linear> {
        let intercept = self.fixed_prior(Distribution::Normal(0.0, sd));
        self.linear(
            formula,
            &Role {
                key: key.into(),
                prefix,
                intercept,
                start: 0.0,
                over_time: false,
            },
        )
    }

    fn cure(&mut self) -> Result<()> {
        if let Some(text) = &self.spec.cure {
            let formula = self.formula("model.cure", text)?;
            self.design.cure = Some(self.log_odds("model.cure", "cure~".into(), &formula, 1.5)?);
            // Starting from few cured keeps the rest of the hazard near its own start.
            let intercept = self
                .design
                .cure
                .iter()
                .find_map(|cure| cure.features[0].constant);
            for free in self
                .unknowns
                .free
                .iter_mut()
                .filter(|free| Some(free.slot) == intercept)
            {
                free.start = -1.5;
            }
        }
        Ok(())
    }

    fn gaps(&mut self) -> Result<()> {
        let mut waiting = BTreeMap::new();
        let mut completions = 1_usize;
        for (variable, text) in &self.spec.missing {
            let key = format!("model.missing.{variable}");
            let formula = self.formula(&key, text)?;
            let levels = self.levels(variable)?;
            completions = completions.saturating_mul(levels.len());
            if completions > MAX_COMPLETIONS {
                return Err(refuse(
                    key,
                    format!(
                        "the missing values could be filled in more than {MAX_COMPLETIONS} ways"
                    ),
                    "only a categorical covariate with a few levels can be modelled: group its values",
                ));
            }
            waiting.insert(variable, formula.variables());
            let regression = |level: &String| {
                self.log_odds(&key, format!("{variable}[{level}]~"), &formula, 5.0)
            };
            let log_odds = levels[1..].iter().map(regression).collect::<Result<_>>()?;
            self.design.gaps.push(MissingFactor {
                variable: variable.clone(),
                log_odds,
            });
        }
        // The regressions multiply to a joint distribution only if they can be put in order.
        while let Some((&ready, _)) = waiting
            .iter()
            .find(|(_, uses)| !uses.iter().any(|name| waiting.contains_key(name)))
        {
            waiting.remove(ready);
        }
        if waiting.is_empty() {
            return Ok(());
        }
        Err(refuse(
            "model.missing",
            format!(
                "the regressions of {} depend on themselves or on each other",
                listed(&Vec::from_iter(waiting.keys()))
            ),
            "let each use only complete covariates and those that are modelled before it",
        ))
    }
}
