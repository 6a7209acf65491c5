//! Turns a formula's terms into standardised features, and gives their coefficients priors.

use survival::hazard::LevelScale;
use survival::spline::{NaturalSpline, thin_plate_directions};

use super::builder::{Builder, Role};
use super::moments::{Sample, mean_and_sd};
use super::naming::Naming;
use super::priors::Class;
use super::{Basis, Factor, Feature, Linear, Numeric, Reported, Variation};
use crate::error::{Result, refuse};
use crate::formula::{Form, Formula, Part, SplineOptions, Term};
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
        .filter(|part| matches!(part.form, Form::Linear | Form::Natural))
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
            rest.is_empty()
                || formula
                    .term(&rest)
                    .is_some_and(|m| m.constant >= term.constant && m.varying >= term.varying)
        };
        if (0..1 << centred.len()).all(margin_is_there) {
            centred.push(part);
        }
    }
    centred
}

/// The slots of one term that share a scale: constant over time, and varying.
#[derive(Default)]
struct Penalised([Vec<usize>; 2]);

impl Builder<'_> {
    pub(super) fn linear(&mut self, formula: &Formula, role: &Role) -> Result<Linear> {
        let over_time = role.over_time && !self.design.time_basis.is_empty();
        if let Some(term) = formula.terms.iter().find(|term| term.varying && !over_time) {
            let remedy = match role.over_time {
                true => {
                    "choose a spline baseline, or give each level its own shape with model.shape"
                }
                false => "remove tv(): only the hazard changes over follow-up",
            };
            return Err(refuse(
                &role.key,
                format!("tv({}) has no basis to vary on", term.name()),
                remedy,
            ));
        }
        let intercept = Term {
            parts: Vec::new(),
            constant: true,
            varying: over_time,
        };
        let mut naming = Naming::new(formula, &role.prefix);
        let mut linear = Linear::default();
        let first_group = self.unknowns.groups.len();
        for term in std::iter::once(&intercept).chain(&formula.terms) {
            let mut penalised = Penalised::default();
            for mut feature in self.features(formula, term)? {
                self.add_coefficients(
                    &mut feature,
                    term,
                    formula,
                    role,
                    &mut naming,
                    &mut penalised,
                )?;
                linear.features.push(feature);
            }
            self.add_penalties(term, role, penalised)?;
        }
        self.design.reported.extend(naming.finish());
        let scales = self.unknowns.groups[first_group..]
            .iter()
            .flat_map(|group| &group.scales);
        self.design
            .reported
            .extend(scales.map(|scale| Reported::of_slot(scale.name.clone(), scale.slot)));
        for grouping in &formula.groupings {
            linear.clusters.push(self.cluster(grouping, role)?);
        }
        Ok(linear)
    }

    /// One feature for each product of the term's numeric functions.
    fn features(&mut self, formula: &Formula, term: &Term) -> Result<Vec<Feature>> {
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
            constant: None,
            varying: Vec::new(),
        };
        Ok(products.into_iter().map(feature).collect())
    }

    fn check_size(&self, term: &Term, more: usize) -> Result<()> {
        let penalties = self
            .unknowns
            .groups
            .iter()
            .filter(|group| matches!(group.variation, Variation::Penalty));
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

    fn numeric(&self, part: &Part, options: &SplineOptions, centred: bool) -> Result<Vec<Numeric>> {
        let variable = &part.variable;
        let fault = |problem: String, remedy: &str| {
            refuse(format!("the term {}", part.name()), problem, remedy)
        };
        if self.spec.missing.contains_key(variable) {
            return Err(fault(
                "a covariate with modelled gaps is categorical".into(),
                "use it without a spline",
            ));
        }
        let values = self.cohort.frame.numbers(variable)?;
        let weights = self.cohort.frame.weights();
        let (mean, sd) = mean_and_sd(values, weights);
        if sd <= 1e-12 * mean.abs() {
            return Err(fault(
                format!("every patient has the value {mean}"),
                "remove it from the model",
            ));
        }
        let unit = if self.spec.priors.published { 1.0 } else { sd };
        let function = |terms, mean: f64| Numeric {
            variable: variable.clone(),
            terms,
            constant: if centred { -mean } else { 0.0 },
        };
        if part.form == Form::Linear {
            return Ok(vec![function(
                vec![(Basis::Linear, 1.0 / unit)],
                mean / unit,
            )]);
        }

        let points = values
            .iter()
            .enumerate()
            .map(|(row, &x)| (x, weights.map_or(1.0, |w| w[row])));
        let sample = Sample::new(points).ok_or_else(|| fault("no row has weight".into(), ""))?;
        let [lower, upper] = options.boundary.unwrap_or(sample.range());
        let default_count = options
            .df
            .unwrap_or(if part.form == Form::ThinPlate { 4 } else { 3 })
            - 1;
        let knots = options
            .knots
            .clone()
            .unwrap_or_else(|| sample.knots(default_count, [lower, upper]));
        if knots.is_empty() {
            return Err(fault(
                "the column has too few distinct values for a spline".into(),
                "use factor() instead",
            ));
        }
        if let Some(knot) = knots.iter().find(|knot| **knot <= lower || **knot >= upper) {
            let problem = format!("the knot {knot} is not inside the range {lower} to {upper}");
            return Err(fault(
                problem,
                "list interior knots only, in the column's units",
            ));
        }
        if part.form == Form::Natural {
            let spline = NaturalSpline::new(knots, lower, upper);
            let basis = |number| match number {
                0 => Basis::Linear,
                _ => Basis::Natural {
                    number,
                    spline: spline.clone(),
                },
            };
            let curves = spline.orthonormal().into_iter().enumerate().skip(1);
            return Ok(curves
                .map(|(last, (weights, mean))| {
                    function((0..=last).map(basis).zip(weights).collect(), mean)
                })
                .collect());
        }
        let directions = thin_plate_directions(&knots, 3, !self.spec.priors.published)
            .ok_or_else(|| fault("some knots almost coincide".into(), "space them out"))?;
        let cubics = (1..).zip(knots).map(|(number, knot)| Basis::Cubic {
            number,
            knot,
            centre: mean,
        });
        let combine = |direction: &Vec<f64>| {
            cubics
                .clone()
                .zip(direction.iter().map(|w| w / unit.powi(3)))
                .collect()
        };
        Ok(directions
            .iter()
            .map(|direction| function(combine(direction), 0.0))
            .collect())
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
        let functions = if term.varying {
            self.design.time_basis.len()
        } else {
            0
        };
        let pending: usize = penalised.0.iter().map(Vec::len).sum();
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
        let penalised_in_time = self.design.family.is_penalised();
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
            let shares_scale = self.bayesian && (smooth || penalised_in_time && time > Some(0));
            for cell in 0..feature.cells() {
                let name = naming.add(&self.design, feature, term, cell, time, first + cell);
                if shares_scale {
                    penalised.0[usize::from(time.is_some())].push(self.unknowns.allocate(1).start);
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
        let numeric = !feature.numeric.is_empty();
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

    fn add_penalties(&mut self, term: &Term, role: &Role, penalised: Penalised) -> Result<()> {
        for (varying, slots) in [false, true].into_iter().zip(penalised.0) {
            if !slots.is_empty() {
                let name = format!("{}{}", role.prefix, term_label(term, varying));
                let contrasts = !varying && term.parts.iter().all(|part| part.form == Form::Factor);
                let sd = if term.parts.is_empty() || contrasts {
                    2.5
                } else {
                    1.0
                };
                let scale = self.scale(
                    format!("sd({name})"),
                    Class::Smooth,
                    Distribution::Normal(0.0, sd),
                )?;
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
