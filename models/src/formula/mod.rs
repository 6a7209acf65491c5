//! Model formulas: their text, and the terms that it stands for.

mod expand;
mod parse;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// A formula with its products, splines and `tv()` terms multiplied out.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Formula {
    /// Lower orders first. The intercept is implied.
    pub terms: Vec<Term>,
    pub groupings: Vec<Grouping>,
    /// The options of each spline, wherever in the formula they were given.
    pub splines: BTreeMap<Part, SplineOptions>,
    /// Factors whose contrasts share a scale.
    pub shrunk: BTreeSet<String>,
}

/// A product of parts, with the ways in which it acts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    /// In the order in which the formula first names the variables.
    pub parts: Vec<Part>,
    pub constant: bool,
    pub varying: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part {
    pub variable: String,
    pub form: Form,
}

/// The spline forms are the non-linear remainder: a `Linear` term always stands beside them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    Linear,
    Factor,
    ThinPlate,
    Natural,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SplineOptions {
    pub knots: Option<Vec<f64>>,
    pub boundary: Option<[f64; 2]>,
    /// Degrees of freedom: one more than the number of interior knots.
    pub df: Option<usize>,
}

/// Effects of the levels of one column, or of the combinations of several.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grouping {
    pub variables: Vec<String>,
    pub map: Option<MapOptions>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MapOptions {
    pub field: FieldKind,
    pub graph: String,
    pub id: Option<String>,
    pub rook: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldKind {
    Icar,
    Bym2,
    Leroux,
}

impl Formula {
    /// Reads a formula. A bare column is a factor if `categorical` says so.
    pub fn parse(text: &str, categorical: &dyn Fn(&str) -> bool) -> Result<Self, String> {
        expand::expand(&parse::parse(text)?, categorical)
    }

    /// The columns that the formula uses, each once.
    pub fn variables(&self) -> Vec<String> {
        let fixed = self
            .terms
            .iter()
            .flat_map(|term| &term.parts)
            .map(|part| &part.variable);
        let grouped = self
            .groupings
            .iter()
            .flat_map(|grouping| &grouping.variables);
        let mut seen = BTreeSet::new();
        fixed
            .chain(grouped)
            .filter(|name| seen.insert(*name))
            .cloned()
            .collect()
    }

    pub fn term(&self, parts: &[Part]) -> Option<&Term> {
        self.terms.iter().find(|term| term.parts == parts)
    }

    /// Whether a factor is coded by contrasts: so it is when the term without it is in the model.
    pub fn has_contrasts(&self, parts: &[Part], factor: &Part) -> bool {
        let rest: Vec<Part> = parts
            .iter()
            .filter(|part| *part != factor)
            .cloned()
            .collect();
        let constant = self.term(parts).is_none_or(|term| term.constant);
        rest.is_empty()
            || self.term(&rest).is_some_and(|margin| {
                if constant {
                    margin.constant
                } else {
                    margin.varying
                }
            })
    }

    /// Every formula with one effect fewer that still holds the margins of what remains, with the
    /// name of what went. Linear and categorical main effects always stay.
    pub fn simplifications(&self) -> Vec<(String, Self)> {
        let mut simpler = Vec::new();
        for (index, term) in self.terms.iter().enumerate() {
            let mut above = self
                .terms
                .iter()
                .filter(|other| *other != term && other.holds(term));
            let is_main = matches!(&term.parts[..], [part] if !part.form.is_spline());
            let mut formula = self.clone();
            if term.varying && !above.clone().any(|other| other.varying) {
                formula.terms[index].varying = false;
                formula.terms.retain(|term| term.constant || term.varying);
                simpler.push((format!("tv({})", term.name()), formula));
            } else if !term.varying && !is_main && above.next().is_none() {
                formula.terms.remove(index);
                simpler.push((term.name(), formula));
            }
        }
        simpler
    }

    fn write_part(&self, part: &Part) -> String {
        let mut arguments = vec![quoted(&part.variable)];
        if let Some(options) = self.splines.get(part) {
            arguments.extend(
                options
                    .knots
                    .iter()
                    .map(|knots| format!("knots = {knots:?}")),
            );
            arguments.extend(
                options
                    .boundary
                    .iter()
                    .map(|ends| format!("boundary = {ends:?}")),
            );
            arguments.extend(options.df.iter().map(|df| format!("df = {df}")));
        }
        if part.form == Form::Factor && self.shrunk.contains(&part.variable) {
            arguments.push("shrink = true".into());
        }
        let function = match part.form {
            Form::Linear => return quoted(&part.variable),
            Form::Factor => "factor",
            Form::ThinPlate => "s",
            Form::Natural => "rcs",
        };
        format!("{function}({})", arguments.join(", "))
    }
}

impl Form {
    pub fn is_spline(self) -> bool {
        matches!(self, Self::ThinPlate | Self::Natural)
    }
}

impl Part {
    pub fn name(&self) -> String {
        match self.form {
            Form::Linear | Form::Factor => self.variable.clone(),
            Form::ThinPlate => format!("s({})", self.variable),
            Form::Natural => format!("rcs({})", self.variable),
        }
    }

    fn holds(&self, other: &Self) -> bool {
        self == other
            || self.variable == other.variable
                && self.form.is_spline()
                && other.form == Form::Linear
    }
}

impl Term {
    pub fn name(&self) -> String {
        self.parts
            .iter()
            .map(Part::name)
            .collect::<Vec<_>>()
            .join(":")
    }

    /// Whether `other` is this term or one of its margins.
    fn holds(&self, other: &Self) -> bool {
        other
            .parts
            .iter()
            .all(|part| self.parts.iter().any(|own| own.holds(part)))
    }

    /// Whether writing this term brings `other` with it.
    fn implies(&self, other: &Self) -> bool {
        self != other
            && self.parts.len() == other.parts.len()
            && self.holds(other)
            && self.constant >= other.constant
            && self.varying >= other.varying
    }
}

fn quoted(name: &str) -> String {
    let plain = name.starts_with(parse::starts_name) && name.chars().all(parse::continues_name);
    if plain {
        name.into()
    } else {
        format!("`{name}`")
    }
}

pub(crate) fn quoted_text(text: &str) -> String {
    if text.contains('\'') {
        format!("\"{text}\"")
    } else {
        format!("'{text}'")
    }
}

impl fmt::Display for Grouping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.variables.iter().map(|name| quoted(name)).collect();
        let Some(map) = &self.map else {
            return write!(f, "(1 | {})", names.join(":"));
        };
        let function = format!("{:?}", map.field).to_lowercase();
        write!(
            f,
            "{function}({}, graph = {}",
            names.join(":"),
            quoted_text(&map.graph)
        )?;
        if let Some(id) = &map.id {
            write!(f, ", id = {}", quoted_text(id))?;
        }
        f.write_str(if map.rook {
            ", contiguity = 'rook')"
        } else {
            ")"
        })
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let needed = |term: &&Term| !self.terms.iter().any(|other| other.implies(term));
        let fixed = self.terms.iter().filter(needed).map(|term| {
            let parts: Vec<String> = term
                .parts
                .iter()
                .map(|part| self.write_part(part))
                .collect();
            match (term.constant, term.varying) {
                (_, false) => parts.join(":"),
                (true, true) => format!("tv({})", parts.join(":")),
                (false, true) => format!("tv({}, intercept = false)", parts.join(":")),
            }
        });
        let all: Vec<String> = fixed
            .chain(self.groupings.iter().map(ToString::to_string))
            .collect();
        f.write_str(&if all.is_empty() {
            "1".into()
        } else {
            all.join(" + ")
        })
    }
}
