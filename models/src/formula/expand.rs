//! Multiplies a parsed formula out into terms.

use super::parse::{Expression, Value};
use super::{FieldKind, Form, Formula, Grouping, MapOptions, Part, SplineOptions, Term};

const MAX_TERMS: usize = 500;
const MAX_KNOTS: usize = 50;
/// The most variables in one interaction.
const MAX_ORDER: usize = 6;

pub(super) fn expand(
    expression: &Expression,
    categorical: &dyn Fn(&str) -> bool,
) -> Result<Formula, String> {
    let mut expander = Expander {
        formula: Formula::default(),
        order: Vec::new(),
        categorical,
    };
    let mut terms = expander.terms(expression, true)?;
    terms.sort_by_key(|term| term.parts.len());
    Ok(Formula {
        terms,
        ..expander.formula
    })
}

struct Expander<'a> {
    formula: Formula,
    /// Variables in order of first mention.
    order: Vec<String>,
    categorical: &'a dyn Fn(&str) -> bool,
}

fn add(terms: &mut Vec<Term>, new: impl IntoIterator<Item = Term>) -> Result<(), String> {
    for term in new {
        match terms.iter_mut().find(|known| known.parts == term.parts) {
            Some(known) => {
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

fn unknown_option(function: &str, option: &str, usage: &str) -> String {
    format!("{function}() cannot use this `{option}`: write {function}({usage})")
}

impl Expander<'_> {
    /// `outermost` is true for the terms of the formula's own sum.
    fn terms(&mut self, expression: &Expression, outermost: bool) -> Result<Vec<Term>, String> {
        let mut terms = Vec::new();
        match expression {
            Expression::One => {}
            Expression::Name(name) => {
                let form = if (self.categorical)(name) {
                    Form::Factor
                } else {
                    Form::Linear
                };
                terms.push(self.main_effect(name, form));
            }
            Expression::Sum(operands) => {
                for operand in operands {
                    add(&mut terms, self.terms(operand, outermost)?)?;
                }
            }
            Expression::Crossing(operands) | Expression::Interaction(operands) => {
                terms = self.terms(&operands[0], false)?;
                for operand in &operands[1..] {
                    let right = self.terms(operand, false)?;
                    let products = self.products(&terms, &right)?;
                    match expression {
                        Expression::Crossing(_) => {
                            add(&mut terms, right.into_iter().chain(products))?
                        }
                        _ => terms = products,
                    }
                }
            }
            Expression::Random(nesting) => {
                for depth in 1..=nesting.len() {
                    let variables = nesting[..depth].concat();
                    self.group(
                        Grouping {
                            variables,
                            map: None,
                        },
                        outermost,
                    )?;
                }
            }
            Expression::Call {
                function,
                subject,
                options,
            } => {
                terms = self.call(function, subject, options, outermost)?;
            }
        }
        Ok(terms)
    }

    fn main_effect(&mut self, variable: &str, form: Form) -> Term {
        if !self.order.iter().any(|known| known == variable) {
            self.order.push(variable.into());
        }
        let parts = vec![Part {
            variable: variable.into(),
            form,
        }];
        Term {
            parts,
            constant: true,
            varying: false,
        }
    }

    fn products(&self, left: &[Term], right: &[Term]) -> Result<Vec<Term>, String> {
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
            let (constant, varying) = (a.constant && b.constant, a.varying || b.varying);
            add(
                &mut products,
                [Term {
                    parts,
                    constant,
                    varying,
                }],
            )?;
        }
        Ok(products)
    }

    fn group(&mut self, grouping: Grouping, outermost: bool) -> Result<(), String> {
        if !outermost {
            return Err(format!(
                "{grouping} cannot be part of an interaction or of tv()"
            ));
        }
        if grouping.variables.len() > MAX_ORDER {
            return Err(format!(
                "a grouping exceeds the limit of {MAX_ORDER} columns"
            ));
        }
        match self
            .formula
            .groupings
            .iter()
            .find(|known| known.variables == grouping.variables)
        {
            Some(known) if *known != grouping => Err(format!(
                "{known} and {grouping} group by the same column: keep one \
                 (bym2() already holds an unstructured effect)"
            )),
            Some(_) => Ok(()),
            None => {
                self.formula.groupings.push(grouping);
                Ok(())
            }
        }
    }

    fn call(
        &mut self,
        function: &str,
        subject: &Expression,
        options: &[(String, Value)],
        outermost: bool,
    ) -> Result<Vec<Term>, String> {
        let column = || match subject {
            Expression::Name(name) => Ok(name),
            _ => Err(format!("{function}() takes the name of one column")),
        };
        let flag = |name: &str, usage: &str| match options {
            [] => Ok(None),
            [(option, Value::Flag(flag))] if option == name => Ok(Some(*flag)),
            [.., (option, _)] => Err(unknown_option(function, option, usage)),
        };
        let field = match function {
            "tv" => {
                let constant = flag("intercept", "x, intercept = false")?.unwrap_or(true);
                let varying = |term: Term| Term {
                    constant,
                    varying: true,
                    ..term
                };
                return Ok(self
                    .terms(subject, false)?
                    .into_iter()
                    .map(varying)
                    .collect());
            }
            "factor" => {
                if flag("shrink", "x, shrink = true")? == Some(true) {
                    self.formula.shrunk.insert(column()?.clone());
                }
                return Ok(vec![self.main_effect(column()?, Form::Factor)]);
            }
            "s" => return self.spline(function, column()?, Form::ThinPlate, options),
            "rcs" => return self.spline(function, column()?, Form::Natural, options),
            "icar" => FieldKind::Icar,
            "bym2" => FieldKind::Bym2,
            "leroux" => FieldKind::Leroux,
            _ => {
                return Err(format!(
                    "there is no function {function}(): use factor, s, rcs, tv, icar, bym2 or \
                     leroux, or add the transformed column to the data"
                ));
            }
        };
        let map = Some(map_options(function, field, options)?);
        self.group(
            Grouping {
                variables: vec![column()?.clone()],
                map,
            },
            outermost,
        )?;
        Ok(Vec::new())
    }

    fn spline(
        &mut self,
        function: &str,
        variable: &str,
        form: Form,
        options: &[(String, Value)],
    ) -> Result<Vec<Term>, String> {
        let increasing =
            |knots: &[f64]| knots.len() <= MAX_KNOTS && knots.is_sorted_by(|a, b| a < b);
        let mut given = SplineOptions::default();
        for (option, value) in options {
            match (option.as_str(), value) {
                ("knots", Value::Numbers(knots)) if increasing(knots) && given.df.is_none() => {
                    given.knots = Some(knots.clone());
                }
                ("boundary", Value::Numbers(ends))
                    if form == Form::Natural && ends.len() == 2 && increasing(ends) =>
                {
                    given.boundary = Some([ends[0], ends[1]]);
                }
                ("df", Value::Number(df))
                    if df.fract() == 0.0
                        && (2.0..=MAX_KNOTS as f64).contains(df)
                        && given.knots.is_none() =>
                {
                    given.df = Some(*df as usize);
                }
                _ => {
                    let boundary = if form == Form::Natural {
                        ", boundary = [15, 99]"
                    } else {
                        ""
                    };
                    let usage = format!(
                        "x, knots = [50, 70]{boundary}) with up to {MAX_KNOTS} increasing knots, \
                         or {function}(x, df = 3"
                    );
                    return Err(unknown_option(function, option, &usage));
                }
            }
        }
        let curve = self.main_effect(variable, form);
        if given != SplineOptions::default() {
            let known = self.formula.splines.entry(curve.parts[0].clone());
            if *known.or_insert_with(|| given.clone()) != given {
                return Err(format!(
                    "{function}({variable}) is given two sets of knots: keep one"
                ));
            }
        }
        Ok(vec![self.main_effect(variable, Form::Linear), curve])
    }
}

fn map_options(
    function: &str,
    field: FieldKind,
    options: &[(String, Value)],
) -> Result<MapOptions, String> {
    let usage = "area, graph = 'file'), and for GeoJSON (..., id = 'property', contiguity = 'rook'";
    let mut map = MapOptions {
        field,
        graph: String::new(),
        id: None,
        rook: false,
    };
    for (option, value) in options {
        match (option.as_str(), value) {
            ("graph", Value::Text(file)) => map.graph.clone_from(file),
            ("id", Value::Text(id)) => map.id = Some(id.clone()),
            ("contiguity", Value::Text(rule)) if rule == "queen" || rule == "rook" => {
                map.rook = rule == "rook";
            }
            _ => return Err(unknown_option(function, option, usage)),
        }
    }
    if map.graph.is_empty() {
        return Err(format!(
            "{function}() needs its map: write {function}({usage})"
        ));
    }
    Ok(map)
}
