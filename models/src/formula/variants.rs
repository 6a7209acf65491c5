//! Formulas that differ from one by a term or a column, for selection and for strata.

use super::{Formula, Part, Term};

impl Formula {
    /// Every formula with one effect fewer that still holds the margins of what remains, with the
    /// name of what went. Linear and categorical main effects always stay.
    pub fn simplifications(&self) -> Vec<(String, Self)> {
        let mut simpler = Vec::new();
        for (index, term) in
            (self.terms.iter().enumerate()).filter(|(_, term)| term.tensor.is_none())
        {
            let mut above = self
                .terms
                .iter()
                .filter(|other| *other != term && other.holds(term));
            let is_main = matches!(&term.parts[..], [part] if !part.form.is_spline());
            let mut formula = self.clone();
            if term.varying && !above.clone().any(|other| other.varying) {
                (formula.terms[index].varying, formula.terms[index].own_time) = (false, None);
                formula.terms.retain(|term| term.constant || term.varying);
                simpler.push((format!("tv({})", term.name()), formula));
            } else if !term.varying && !is_main && above.next().is_none() {
                formula.terms.remove(index);
                simpler.push((term.name(), formula));
            }
        }
        simpler
    }

    /// The formula where a column has one value: its terms go, and an interaction leaves the rest of itself.
    pub fn without_column(mut self, column: &str) -> Self {
        let is_other = |name: &String| !name.eq_ignore_ascii_case(column);
        let reduced = |terms: Vec<Term>| {
            let mut kept: Vec<Term> = Vec::new();
            for mut term in terms {
                term.parts.retain(|part| is_other(&part.variable));
                match kept.iter_mut().find(|known| known.parts == term.parts) {
                    Some(known) => known.varying |= term.varying,
                    None => kept.extend(Some(term).filter(|term| !term.parts.is_empty())),
                }
            }
            kept
        };
        self.terms = reduced(self.terms);
        for grouping in &mut self.groupings {
            grouping.variables.retain(is_other);
            grouping.slopes = reduced(std::mem::take(&mut grouping.slopes));
        }
        self.groupings
            .retain(|grouping| !grouping.variables.is_empty());
        self.groupings.dedup_by(|a, b| a.variables == b.variables);
        (self.tensors.iter_mut())
            .for_each(|tensor| tensor.margins.retain(|part| is_other(&part.variable)));
        self
    }

    /// Every formula with one more interaction between two of its main effects, with that one's name.
    pub fn interactions(&self) -> Vec<(String, Self)> {
        let is_main = |term: &&Term| {
            term.constant && matches!(&term.parts[..], [part] if !part.form.is_spline())
        };
        let mains: Vec<&Part> = self
            .terms
            .iter()
            .filter(is_main)
            .map(|term| &term.parts[0])
            .collect();
        let pairs = (mains.iter().enumerate())
            .flat_map(|(at, &a)| mains[at + 1..].iter().map(move |&b| [a, b]));
        let is_new = |[a, b]: &[&Part; 2]| {
            let has_both = |term: &Term| {
                term.parts.len() == 2 && term.parts.contains(a) && term.parts.contains(b)
            };
            a.variable != b.variable && !self.terms.iter().any(has_both)
        };
        let with = |pair: [&Part; 2]| {
            let term = Term {
                parts: pair.map(Part::clone).into(),
                constant: true,
                ..Term::default()
            };
            let mut formula = self.clone();
            formula.terms.push(term.clone());
            (term.name(), formula)
        };
        pairs.filter(is_new).map(with).collect()
    }
}
