//! Turns a formula's terms into standardised features, and gives their coefficients priors.

use survival::hazard::LevelScale;

use super::arms_apart::further_term;
use super::builder::{Builder, Role};
use super::naming::Naming;
use super::priors::{BASELINE_SCALE, Class, FACTOR_CHANGE_SCALE, NUMBER_CHANGE_SCALE};
use super::tensor_smooth::Roughness;
use crate::design::{Basis, Factor, Feature, Linear, Reported, Variation};
use crate::error::{Result, refuse};
use crate::formula::{Form, Formula, Part, Term};
use crate::spec::Distribution;

/// The most coefficients outside random and spatial terms.
const MAX_COEFFICIENTS: usize = 2000;

/// The numeric parts that can be centred without changing the model: every margin that centring
/// brings in must be there already.
fn centred_parts<'a>(formula: &Formula, term: &'a Term) -> Vec<&'a Part> {
    let mut centred: Vec<&Part> = Vec::new();
    for part in term
        .parts
        .iter()
        .filter(|part| matches!(part.form, Form::Linear | Form::Natural | Form::Margin))
    {
        let margin_is_there = |subset: usize| {
            let dropped = |other: &Part| {
                other == part
                    || centred
                        .iter()
                        .enumerate()
                        .any(|(bit, c)| *c == other && subset >> bit & 1 == 1)
            };
            let rest: Vec<Part> = term
                .parts
                .iter()
                .filter(|other| !dropped(other))
                .cloned()
                .collect();
            let holds = |margin: &Term| {
                margin.constant >= term.constant
                    && (!term.varying || margin.varying && margin.own_time == term.own_time)
            };
            match rest.is_empty() {
                true => term.own_time.is_none(),
                false => formula.term(&rest).is_some_and(holds),
            }
        };
        if (0..1 << centred.len()).all(margin_is_there) {
            centred.push(part);
        }
    }
    centred
}

/// The slots that share a scale.
struct Penalised {
    /// Those of one term: constant over time, and varying.
    term: [Vec<usize>; 2],
    /// Those of each tensor smooth so far.
    tensors: Vec<Vec<(usize, Roughness)>>,
}

impl Builder<'_> {
    pub(crate) fn linear(&mut self, formula: &Formula, role: &Role) -> Result<Linear> {
        let over_time = role.over_time && !self.time_bases[0].functions.is_empty();
        let is_fixed = |term: &&Term| {
            term.varying && (!role.over_time || self.time_basis_of(term).functions.is_empty())
        };
        let grouped = formula
            .groupings
            .iter()
            .find(|grouping| grouping.varying && !over_time);
        if let Some(name) = (formula.terms.iter().find(is_fixed).map(Term::name))
            .or(grouped.map(|grouping| grouping.variables.join(":")))
        {
            let remedy = match role.over_time {
                true => {
                    "choose a spline baseline, or give each level its own shape with model.shape"
                }
                false => "remove tv(): only the hazard changes over follow-up",
            };
            return Err(refuse(
                &role.key,
                format!("tv({name}) has no basis to vary on"),
                remedy,
            ));
        }
        let intercept = Term {
            constant: true,
            varying: over_time,
            ..Term::default()
        };
        let mut naming = Naming::new(formula, &role.prefix);
        let mut linear = Linear::default();
        let first_group = self.unknowns.groups.len();
        let mut penalised = Penalised {
            term: Default::default(),
            tensors: vec![Vec::new(); formula.tensors.len()],
        };
        let further = self.informed.iter().filter(|_| role.over_time);
        let further = Vec::from_iter(further.map(|arm| (further_term(arm), Some(arm.clone()))));
        let terms = [intercept].into_iter().chain(formula.terms.clone());
        for (term, arm) in terms.map(|term| (term, None)).chain(further) {
            let features = match arm {
                Some(arm) => vec![Feature {
                    factors: vec![arm],
                    ..Feature::default()
                }],
                None => self.features(formula, &term)?,
            };
            for mut feature in features {
                let (naming, penalised) = (&mut naming, &mut penalised);
                self.add_coefficients(&mut feature, &term, formula, role, naming, penalised)?;
                linear.features.push(feature);
            }
            self.add_penalties(&term, role, std::mem::take(&mut penalised.term))?;
        }
        for (tensor, members) in formula.tensors.iter().zip(penalised.tensors) {
            self.add_tensor(tensor, &role.prefix, members)?;
        }
        self.design.reported.extend(naming.finish());
        let scales = self.unknowns.groups[first_group..]
            .iter()
            .flat_map(|group| &group.scales);
        self.design
            .reported
            .extend(scales.map(|scale| Reported::of_slot(scale.name.clone(), scale.slot)));
        for grouping in &formula.groupings {
            linear.clusters.push(self.cluster(formula, grouping, role)?);
        }
        Ok(linear)
    }

    /// One feature for each product of the term's numeric functions.
    pub(crate) fn features(&mut self, formula: &Formula, term: &Term) -> Result<Vec<Feature>> {
        let centred = centred_parts(formula, term);
        let (mut factors, mut products) = (Vec::new(), vec![Vec::new()]);
        for part in &term.parts {
            if part.form == Form::Factor {
                let first = u32::from(formula.has_contrasts(&term.parts, part));
                let levels = first..self.levels(&part.variable)?.len() as u32;
                factors.push(Factor {
                    variable: part.variable.clone(),
                    levels,
                });
                continue;
            }
            let options = formula.splines.get(part).cloned().unwrap_or_default();
            let functions = self.numeric(part, &options, centred.contains(&part))?;
            self.check_size(term, products.len() * functions.len())?;
            products = products
                .iter()
                .flat_map(|product| {
                    functions
                        .iter()
                        .map(move |f| [&product[..], std::slice::from_ref(f)].concat())
                })
                .collect();
        }
        let feature = |numeric| Feature {
            numeric,
            factors: factors.clone(),
            ..Feature::default()
        };
        Ok(products.into_iter().map(feature).collect())
    }

    fn check_size(&self, term: &Term, more: usize) -> Result<()> {
        let penalties = self
            .unknowns
            .groups
            .iter()
            .filter(|group| group.variation.is_penalty());
        let so_far =
            self.unknowns.free.len() + penalties.map(|group| group.slots.len()).sum::<usize>();
        if so_far.saturating_add(more) <= MAX_COEFFICIENTS {
            return Ok(());
        }
        Err(refuse(
            format!("the term {}", term.name()),
            format!("it takes the model past the limit of {MAX_COEFFICIENTS} fixed coefficients"),
            "group some levels, use fewer knots, or make it a random effect",
        ))
    }

    fn add_coefficients(
        &mut self,
        feature: &mut Feature,
        term: &Term,
        formula: &Formula,
        role: &Role,
        naming: &mut Naming,
        penalised: &mut Penalised,
    ) -> Result<()> {
        let basis = self.time_basis_of(term).clone();
        let functions = self.functions_of(term);
        feature.first_function = if term.varying { basis.first } else { 0 };
        let in_tensors = penalised.tensors.iter().map(Vec::len);
        let pending: usize = penalised.term.iter().map(Vec::len).chain(in_tensors).sum();
        self.check_size(
            term,
            feature
                .cells()
                .saturating_mul(functions + 1)
                .saturating_add(pending),
        )?;
        let smooth = term.parts.iter().any(|part| {
            part.form == Form::ThinPlate
                || part.form == Form::Factor && formula.shrunk.contains(&part.variable)
        });
        for time in term
            .constant
            .then_some(None)
            .into_iter()
            .chain((0..functions).map(Some))
        {
            let first = self.unknowns.slots;
            match time {
                None => feature.constant = Some(first),
                Some(_) => feature.varying.push(first),
            }
            let shares_scale =
                self.bayesian && (smooth || time.is_some_and(|j| self.is_penalised(j)));
            let tensor = (term.tensor.filter(|_| self.bayesian))
                .and_then(|at| Some((at, self.roughness(&formula.tensors[at], feature, time)?)));
            for cell in 0..feature.cells() {
                let function = time.map(|j| (j, &basis.functions[j]));
                let name = naming.add(&self.design, feature, term, cell, function, first + cell);
                if let Some((at, roughness)) = tensor.clone() {
                    penalised.tensors[at].push((self.unknowns.allocate(1).start, roughness));
                } else if shares_scale {
                    penalised.term[usize::from(time.is_some())]
                        .push(self.unknowns.allocate(1).start);
                } else {
                    let (prior, start) = self.own_prior(feature, term, role, time, &name);
                    self.unknowns.add_free(name, prior, start);
                }
            }
        }
        Ok(())
    }

    /// The prior and starting value of a coefficient that shares no scale.
    fn own_prior(
        &mut self,
        feature: &Feature,
        term: &Term,
        role: &Role,
        time: Option<usize>,
        name: &str,
    ) -> (Distribution, f64) {
        let normal = |sd| Distribution::Normal(0.0, sd);
        let mut bases = feature.numeric.iter().flat_map(|numeric| &numeric.terms);
        let numeric = bases.any(|(basis, _)| !matches!(basis, Basis::Interval { .. }));
        let (prior, start) = match (
            term.parts.is_empty(),
            time,
            self.design.family.level_scale(),
        ) {
            (true, None, _) => (role.intercept, role.start),
            // A slope of 1 in log time is the exponential distribution.
            (true, Some(0), LevelScale::LogCumulativeHazard) => (
                self.prior(Class::Baseline, normal(10.0)),
                1.0 / self.design.time_basis[0].weights[0],
            ),
            (true, Some(_), _) => (self.prior(Class::Baseline, normal(5.0)), 0.0),
            (false, None, _) if !numeric => (self.prior(Class::Coefficient, normal(5.0)), 0.0),
            (false, ..) => (self.prior(Class::Coefficient, normal(2.5)), 0.0),
        };
        let standardised = !self.spec.priors.published && (numeric || time.is_some());
        let scale = match (standardised, term.parts.is_empty() && time.is_none()) {
            (true, _) => ", standardised",
            (_, true) => ", at the centre of the data",
            _ => "",
        };
        let label = match time {
            _ if feature.cells() == 1 && time.is_none() => name.to_owned(),
            _ => format!("{}{}", role.prefix, term_label(term, time.is_some())),
        };
        self.note_prior(label, format!("{prior}{scale}"));
        (prior, start)
    }

    fn add_penalties(&mut self, term: &Term, role: &Role, slots: [Vec<usize>; 2]) -> Result<()> {
        for (varying, slots) in [false, true].into_iter().zip(slots) {
            if !slots.is_empty() {
                let name = format!("{}{}", role.prefix, term_label(term, varying));
                let contrasts = !varying && term.parts.iter().all(|part| part.form == Form::Factor);
                let is_numeric = term.parts.iter().any(|part| part.form != Form::Factor);
                let prior = match (varying, term.parts.is_empty()) {
                    (true, true) => BASELINE_SCALE,
                    (true, false) if is_numeric => NUMBER_CHANGE_SCALE,
                    (true, false) => FACTOR_CHANGE_SCALE,
                    (false, _) if contrasts => Distribution::Normal(0.0, 2.5),
                    (false, _) => Distribution::Normal(0.0, 1.0),
                };
                let scale = self.scale(format!("sd({name})"), Class::Smooth, prior)?;
                self.add_group(name, slots, Variation::Penalty, vec![scale]);
            }
        }
        Ok(())
    }
}

fn term_label(term: &Term, varying: bool) -> String {
    match (term.parts.is_empty(), varying) {
        (true, _) => "baseline".into(),
        (false, true) => format!("tv({})", term.name()),
        (false, false) => term.name(),
    }
}
