//! Multiplies a parsed formula out into terms.

use super::parse::Expression;
use super::{Form, Formula, Grouping, Part, Term};

const MAX_TERMS: usize = 500;
/// The most variables in one interaction.
const MAX_ORDER: usize = 6;

/// Where in a formula an expression stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Outermost,
    InTv,
    InProduct,
}

pub(super) fn expand(
    expression: &Expression,
    categorical: &dyn Fn(&str) -> bool,
) -> Result<Formula, String> {
    let mut expander = Expander {
        formula: Formula::default(),
        order: Vec::new(),
        slopes: Vec::new(),
        categorical,
    };
    let mut terms = expander.terms(expression, Place::Outermost)?;
    add(&mut terms, expander.slopes)?;
    terms.sort_by_key(|term| term.parts.len());
    Ok(Formula {
        terms,
        ..expander.formula
    })
}

pub(super) struct Expander<'a> {
    pub formula: Formula,
    /// Variables in order of first mention.
    order: Vec<String>,
    slopes: Vec<Term>,
    categorical: &'a dyn Fn(&str) -> bool,
}

fn add(terms: &mut Vec<Term>, new: impl IntoIterator<Item = Term>) -> Result<(), String> {
    for term in new {
        match terms.iter_mut().find(|known| known.parts == term.parts) {
            Some(known) => {
                if known.varying && term.varying && known.own_time != term.own_time {
                    return Err(format!(
                        "tv({}) is given two sets of knots: keep one",
                        term.name()
                    ));
                }
                known.own_time = known.own_time.take().or(term.own_time);
                known.tensor = known.tensor.or(term.tensor);
                known.constant |= term.constant;
                known.varying |= term.varying;
            }
            None => terms.push(term),
        }
        if terms.len() > MAX_TERMS {
            return Err(format!(
                "it multiplies out to more than the limit of {MAX_TERMS} terms"
            ));
        }
    }
    Ok(())
}

impl Expander<'_> {
    pub(super) fn terms(
        &mut self,
        expression: &Expression,
        place: Place,
    ) -> Result<Vec<Term>, String> {
        let mut terms = Vec::new();
        match expression {
            Expression::One => {}
            Expression::Name(name) => {
                let form = if (self.categorical)(name) {
                    Form::Factor
                } else {
                    Form::Linear
                };
                terms.push(self.main_effect(Part::new(name, form)));
            }
            Expression::Sum(operands) => {
                for operand in operands {
                    add(&mut terms, self.terms(operand, place)?)?;
                }
            }
            Expression::Crossing(operands) | Expression::Interaction(operands) => {
                terms = self.terms(&operands[0], Place::InProduct)?;
                for operand in &operands[1..] {
                    let right = self.terms(operand, Place::InProduct)?;
                    let products = self.products(&terms, &right)?;
                    match expression {
                        Expression::Crossing(_) => {
                            add(&mut terms, right.into_iter().chain(products))?
                        }
                        _ => terms = products,
                    }
                }
            }
            Expression::Random {
                effects,
                is_correlated,
                nesting,
            } => {
                let slopes = self.terms(effects, Place::InProduct)?;
                let is_plain = |part: &Part| matches!(part.form, Form::Linear | Form::Factor);
                if let Some(term) = slopes
                    .iter()
                    .find(|term| term.varying || !term.parts.iter().all(is_plain))
                {
                    return Err(format!(
                        "{} cannot have a random slope: use a number or a factor",
                        term.name()
                    ));
                }
                for depth in 1..=nesting.len() {
                    let grouping = Grouping {
                        variables: nesting[..depth].concat(),
                        map: None,
                        slopes: slopes.clone(),
                        is_correlated: *is_correlated || slopes.is_empty(),
                        varying: false,
                    };
                    self.group(grouping, place)?;
                }
                // A slope's mean is a fixed effect.
                self.slopes.extend(slopes);
            }
            Expression::Call {
                function,
                subject,
                others,
                options,
            } if function == "te" => {
                terms = self.tensor(std::iter::once(&**subject).chain(others), options, place)?;
            }
            Expression::Call {
                function,
                subject,
                options,
                ..
            } => terms = self.call(function, subject, options, place)?,
        }
        Ok(terms)
    }

    pub(super) fn main_effect(&mut self, part: Part) -> Term {
        if !self.order.contains(&part.variable) {
            self.order.push(part.variable.clone());
        }
        Term {
            parts: vec![part],
            constant: true,
            ..Term::default()
        }
    }

    pub(super) fn products(&self, left: &[Term], right: &[Term]) -> Result<Vec<Term>, String> {
        let mut products = Vec::new();
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let mut parts = [&a.parts[..], &b.parts[..]].concat();
            parts.sort_by_key(|part| self.order.iter().position(|name| *name == part.variable));
            if let Some(pair) = parts
                .windows(2)
                .find(|pair| pair[0].variable == pair[1].variable)
            {
                let name = &pair[0].variable;
                return Err(format!(
                    "`{name}` is multiplied by itself: use s({name}) for a curve"
                ));
            }
            if parts.len() > MAX_ORDER {
                return Err(format!(
                    "an interaction exceeds the limit of {MAX_ORDER} columns"
                ));
            }
            let product = Term {
                parts,
                constant: a.constant && b.constant,
                varying: a.varying || b.varying,
                own_time: a.own_time.clone().or(b.own_time.clone()),
                tensor: None,
            };
            add(&mut products, [product])?;
        }
        Ok(products)
    }

    pub(super) fn group(&mut self, mut grouping: Grouping, place: Place) -> Result<(), String> {
        if place == Place::InProduct {
            return Err(format!("{grouping} cannot be part of an interaction"));
        }
        grouping.varying = place == Place::InTv;
        if grouping.variables.len() > MAX_ORDER {
            return Err(format!(
                "a grouping exceeds the limit of {MAX_ORDER} columns"
            ));
        }
        let mut known = self.formula.groupings.iter_mut();
        let Some(known) = known.find(|known| known.variables == grouping.variables) else {
            self.formula.groupings.push(grouping);
            return Ok(());
        };
        if (&known.map, &known.slopes, known.is_correlated)
            != (&grouping.map, &grouping.slopes, grouping.is_correlated)
        {
            return Err(format!(
                "{known} and {grouping} group by the same column: keep one \
                 (bym2() already holds an unstructured effect)"
            ));
        }
        known.varying |= grouping.varying;
        Ok(())
    }
}
