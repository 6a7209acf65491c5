//! Model formulas: their text, and the terms that it stands for.

mod calls;
mod expand;
mod parse;
#[cfg(test)]
mod tests;
mod variants;
mod write;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use write::{quoted, quoted_text};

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
    pub tensors: Vec<TensorSmooth>,
}

/// `te(x, z)`, whose terms share a penalty for each margin.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TensorSmooth {
    pub margins: Vec<Part>,
    /// Whether follow-up is a margin too.
    pub varying: bool,
}

/// A product of parts, with the ways in which it acts.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Term {
    /// In the order in which the formula first names the variables.
    pub parts: Vec<Part>,
    pub constant: bool,
    pub varying: bool,
    /// The knots on which it varies, if not the baseline's.
    pub own_time: Option<SplineOptions>,
    /// Its place in [`Formula::tensors`], if it is part of one.
    pub tensor: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part {
    pub variable: String,
    pub form: Form,
    pub transform: Option<Transform>,
}

/// A function that is applied to a column before anything else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Transform {
    /// The natural logarithm.
    Log,
    /// The square root.
    Sqrt,
}

impl Transform {
    pub(crate) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Log => "log",
            Self::Sqrt => "sqrt",
        }
    }
}

/// The spline forms are the non-linear remainder: a `Linear` term always stands beside them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    Linear,
    Factor,
    ThinPlate,
    Natural,
    /// One margin of a tensor smooth.
    Margin,
    /// Intervals between breaks, each against the first.
    Cut,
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
    /// The terms whose coefficients differ between levels, beside the intercept.
    pub slopes: Vec<Term>,
    pub is_correlated: bool,
    /// Whether each level has its own trend over follow-up.
    pub varying: bool,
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
}

impl Form {
    fn function(self) -> &'static str {
        match self {
            Self::Linear => "",
            Self::Factor => "factor",
            Self::ThinPlate => "s",
            Self::Natural => "rcs",
            Self::Margin => "te",
            Self::Cut => "cut",
        }
    }

    pub fn is_spline(self) -> bool {
        matches!(self, Self::ThinPlate | Self::Natural | Self::Margin)
    }
}

impl Part {
    pub fn new(variable: &str, form: Form) -> Self {
        Self {
            variable: variable.into(),
            form,
            transform: None,
        }
    }

    /// The column, after any transformation.
    pub fn subject(&self) -> String {
        self.transformed(&self.variable)
    }

    fn transformed(&self, column: &str) -> String {
        (self.transform).map_or(column.into(), |transform| {
            format!("{}({column})", transform.name())
        })
    }

    pub fn name(&self) -> String {
        match self.form {
            Form::Linear | Form::Factor => self.subject(),
            form => format!("{}({})", form.function(), self.subject()),
        }
    }

    fn holds(&self, other: &Self) -> bool {
        self == other
            || (&self.variable, self.transform) == (&other.variable, other.transform)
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
            .all(|part| self.parts.iter().any(|known| known.holds(part)))
    }

    /// Whether writing this term brings `other` with it.
    fn implies(&self, other: &Self) -> bool {
        self != other
            && self.parts.len() == other.parts.len()
            && self.holds(other)
            && self.constant >= other.constant
            && self.varying >= other.varying
            && (!other.varying || self.own_time == other.own_time)
    }
}

impl TensorSmooth {
    pub fn name(&self) -> String {
        format!(
            "te({})",
            Vec::from_iter(self.margins.iter().map(Part::subject)).join(", ")
        )
    }
}

/// The column and the breaks of text that is exactly `cut(x, breaks = [...])`.
pub(crate) fn cut_of(text: &str) -> Option<(String, Vec<f64>)> {
    let formula = Formula::parse(text, &|_| false)
        .ok()
        .filter(|_| text.starts_with("cut("))?;
    let (part, options) = formula.splines.first_key_value()?;
    let is_plain = formula.terms.len() == 1 && part.form == Form::Cut && part.transform.is_none();
    Some((
        part.variable.clone(),
        options.knots.clone().filter(|_| is_plain)?,
    ))
}

/// The column behind a name, which may be `cut(x, breaks = [...])`.
pub fn column_of(name: &str) -> String {
    cut_of(name).map_or_else(|| name.to_owned(), |(column, _)| column)
}
