//! Names coefficients, and undoes centring and scaling for the user.
//!
//! A standardised column is a product of sums of the user's own columns. Multiplying it out says
//! how much of its coefficient belongs to each of those.

use std::collections::{BTreeMap, HashMap};

use crate::cohort::interval_name;
use crate::design::{Basis, Design, Feature, Reported, TimeFunction};
use crate::formula::{Form, Formula, Part, Term};

pub(crate) const INTERCEPT: &str = "(Intercept)";

/// One factor of a column on the user's scale: a level's code, or a spline function's number.
type Atom = (Part, usize);

pub(crate) struct Naming<'a> {
    formula: &'a Formula,
    prefix: &'a str,
    parameters: Vec<Reported>,
    places: HashMap<String, usize>,
    intervals: BTreeMap<Atom, String>,
}

impl<'a> Naming<'a> {
    pub fn new(formula: &'a Formula, prefix: &'a str) -> Self {
        Self {
            formula,
            prefix,
            parameters: Vec::new(),
            places: HashMap::new(),
            intervals: BTreeMap::new(),
        }
    }

    /// Shares out the coefficient in `slot`, and returns the name that it mainly stands for.
    pub fn add(
        &mut self,
        design: &Design,
        feature: &Feature,
        term: &Term,
        cell: usize,
        time: Option<(usize, &TimeFunction)>,
        slot: usize,
    ) -> String {
        for numeric in &feature.numeric {
            if let [(Basis::Interval { number, from, to }, _)] = numeric.terms[..] {
                let part = Part {
                    transform: numeric.transform,
                    ..Part::new(&numeric.variable, Form::Cut)
                };
                self.intervals
                    .insert((part, number), interval_name(Some(from), to));
            }
        }
        let mut columns: Vec<(Vec<Atom>, f64)> = vec![(Vec::new(), 1.0)];
        let mut leading = Vec::new();
        for part in &term.parts {
            let choices = choices(feature, part, cell);
            leading.extend(choices.last().and_then(|(atom, _)| atom.clone()));
            columns = columns
                .iter()
                .flat_map(|(atoms, weight)| {
                    choices.iter().map(move |(atom, share)| {
                        (atoms.iter().chain(atom).cloned().collect(), weight * share)
                    })
                })
                .collect();
        }
        let times: Vec<(Option<usize>, f64)> = match time.map(|(_, function)| function) {
            Some(function) => {
                let basis = (0..).map(Some).zip(function.weights.iter().copied());
                std::iter::once((None, function.constant))
                    .chain(basis)
                    .collect()
            }
            None => vec![(None, 1.0)],
        };
        for (atoms, weight) in columns {
            for &(time, share) in times.iter().filter(|(_, share)| weight * share != 0.0) {
                self.credit(design, &atoms, time, slot, weight * share);
            }
        }
        self.name(design, &leading, time.map(|(j, _)| j))
    }

    fn credit(
        &mut self,
        design: &Design,
        atoms: &[Atom],
        time: Option<usize>,
        slot: usize,
        weight: f64,
    ) {
        let parts: Vec<Part> = atoms.iter().map(|(part, _)| part.clone()).collect();
        let is_reference = |(part, level): &Atom| {
            part.form == Form::Factor && *level == 0 && self.formula.has_contrasts(&parts, part)
        };
        // A reference level has no column: its indicator is 1 minus those of the other levels.
        if let Some(at) = atoms.iter().position(is_reference) {
            let mut other = atoms.to_vec();
            for level in 1..design.levels[&atoms[at].0.variable].len() {
                other[at].1 = level;
                self.credit(design, &other, time, slot, -weight);
            }
            other.remove(at);
            return self.credit(design, &other, time, slot, weight);
        }
        let name = self.name(design, atoms, time);
        let place = *self
            .places
            .entry(name.clone())
            .or_insert(self.parameters.len());
        match self.parameters.get_mut(place) {
            Some(parameter) => parameter.weights.push((slot, weight)),
            None => self.parameters.push(Reported {
                weights: vec![(slot, weight)],
                ..Reported::of_slot(name, slot)
            }),
        }
    }

    fn name(&self, design: &Design, atoms: &[Atom], time: Option<usize>) -> String {
        let atom_name = |(part, number): &Atom| match part.form {
            Form::Linear => part.name(),
            Form::Factor => format!(
                "{}[{}]",
                part.name(),
                design.levels[&part.variable][*number]
            ),
            Form::Cut => format!(
                "{}[{}]",
                part.name(),
                self.intervals[&(part.clone(), *number)]
            ),
            Form::ThinPlate | Form::Natural | Form::Margin => format!("{}[{number}]", part.name()),
        };
        let prefix = self.prefix;
        let column = atoms.iter().map(atom_name).collect::<Vec<_>>().join(":");
        match (atoms.is_empty(), time) {
            (true, None) => format!("{prefix}{INTERCEPT}"),
            (true, Some(j)) => format!("{prefix}baseline[{}]", j + 1),
            (false, None) => format!("{prefix}{column}"),
            (false, Some(j)) => format!("{prefix}tv({column})[{}]", j + 1),
        }
    }

    pub fn finish(self) -> Vec<Reported> {
        self.parameters
    }
}

/// One part of a feature as a sum of atoms and a constant; the last is its leading atom.
fn choices(feature: &Feature, part: &Part, cell: usize) -> Vec<(Option<Atom>, f64)> {
    let mut stride = feature.cells();
    for factor in feature.factors.iter().filter(|_| part.form == Form::Factor) {
        stride /= factor.levels.len();
        if factor.variable == part.variable {
            let level = factor.levels.start as usize + cell / stride % factor.levels.len();
            return vec![(Some((part.clone(), level)), 1.0)];
        }
    }
    let atom = |basis: &Basis| match basis {
        Basis::Linear => (
            Part {
                form: Form::Linear,
                ..part.clone()
            },
            0,
        ),
        Basis::Cubic { number, .. }
        | Basis::Natural { number, .. }
        | Basis::Interval { number, .. } => (part.clone(), *number),
    };
    let numeric = feature
        .numeric
        .iter()
        .filter(|numeric| numeric.variable == part.variable);
    numeric
        .flat_map(|numeric| {
            let terms = numeric
                .terms
                .iter()
                .map(|(basis, weight)| (Some(atom(basis)), *weight));
            std::iter::once((None, numeric.constant)).chain(terms)
        })
        .collect()
}
