//! A formula as text that reads back the same.

use std::fmt;

use super::{Form, Formula, Grouping, Part, SplineOptions, TensorSmooth, Term, parse};

/// A column as a formula spells it.
pub(crate) fn quoted(name: &str) -> String {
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

impl SplineOptions {
    /// Each option after a comma. The knots are called `list`.
    fn written(&self, list: &str) -> String {
        let knots = self
            .knots
            .iter()
            .map(|knots| format!(", {list} = {knots:?}"));
        let boundary = self
            .boundary
            .iter()
            .map(|ends| format!(", boundary = {ends:?}"));
        (knots
            .chain(boundary)
            .chain(self.df.iter().map(|df| format!(", df = {df}"))))
        .collect()
    }
}

impl Formula {
    fn write_part(&self, part: &Part) -> String {
        let subject = part.transformed(&quoted(&part.variable));
        let options = match (part.form, self.splines.get(part)) {
            (Form::Linear, _) => return subject,
            (Form::Factor, _) if self.shrunk.contains(&part.variable) => ", shrink = true".into(),
            (Form::Cut, Some(options)) => options.written("breaks"),
            (_, options) => options
                .map(|options| options.written("knots"))
                .unwrap_or_default(),
        };
        format!("{}({subject}{options})", part.form.function())
    }

    fn write_term(&self, term: &Term) -> String {
        let parts = Vec::from_iter(term.parts.iter().map(|part| self.write_part(part))).join(":");
        let knots = term
            .own_time
            .iter()
            .map(|options| options.written("knots"))
            .collect::<String>();
        match (term.constant, term.varying) {
            (_, false) => parts,
            (true, true) => format!("tv({parts}{knots})"),
            (false, true) => format!("tv({parts}, intercept = false{knots})"),
        }
    }

    fn write_tensor(&self, index: usize, tensor: &TensorSmooth) -> String {
        let margins = tensor
            .margins
            .iter()
            .map(|part| part.transformed(&quoted(&part.variable)));
        let options = self
            .splines
            .get(&tensor.margins[0])
            .map(|options| options.written("knots"));
        let text = format!(
            "te({}{})",
            Vec::from_iter(margins).join(", "),
            options.unwrap_or_default()
        );
        let member = self.terms.iter().rfind(|term| term.tensor == Some(index));
        let knots = member
            .and_then(|term| term.own_time.as_ref())
            .map(|options| options.written("knots"));
        match tensor.varying {
            true => format!("tv({text}{})", knots.unwrap_or_default()),
            false => text,
        }
    }
}

impl fmt::Display for Grouping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Vec::from_iter(self.variables.iter().map(|name| quoted(name))).join(":");
        let text = match &self.map {
            Some(map) => {
                let id = map
                    .id
                    .iter()
                    .map(|id| format!(", id = {}", quoted_text(id)));
                let rook = map.rook.then(|| ", contiguity = 'rook'".to_owned());
                let function = format!("{:?}", map.field).to_lowercase();
                format!(
                    "{function}({names}, graph = {}{})",
                    quoted_text(&map.graph),
                    id.chain(rook).collect::<String>()
                )
            }
            None => {
                let slopes = self
                    .slopes
                    .iter()
                    .map(|term| format!(" + {}", Formula::default().write_term(term)));
                let bar = if self.is_correlated { "|" } else { "||" };
                format!("(1{} {bar} {names})", slopes.collect::<String>())
            }
        };
        match self.varying {
            true => write!(f, "tv({text})"),
            false => f.write_str(&text),
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let needed = |term: &&Term| match term.tensor {
            Some(tensor) => term.varying && !self.tensors[tensor].varying,
            None => !self.terms.iter().any(|other| other.implies(term)),
        };
        let fixed = self
            .terms
            .iter()
            .filter(needed)
            .map(|term| self.write_term(term));
        let tensors = (self.tensors.iter().enumerate())
            .filter(|(_, tensor)| !tensor.margins.is_empty())
            .map(|(index, tensor)| self.write_tensor(index, tensor));
        let all: Vec<String> = (fixed.chain(tensors))
            .chain(self.groupings.iter().map(ToString::to_string))
            .collect();
        f.write_str(&if all.is_empty() {
            "1".into()
        } else {
            all.join(" + ")
        })
    }
}
