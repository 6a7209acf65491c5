//! Models that differ from one by a term or a column.

use std::collections::BTreeMap;

use super::{ModelSpec, parse_formula};
use crate::error::Result;
use crate::formula::Formula;

impl ModelSpec {
    /// The same model without its regressions for gaps. Their covariates stay categorical.
    #[doc(hidden)]
    pub fn without_missing(&self) -> Result<Self> {
        let written_out = |key: &str, text: &str| -> Result<String> {
            Ok(parse_formula(key, text, &|name| self.missing.contains_key(name))?.to_string())
        };
        Ok(Self {
            formula: match self.states_formula() {
                true => written_out("model.formula", &self.formula)?,
                false => String::new(),
            },
            cure: self
                .cure
                .as_ref()
                .map(|text| written_out("model.cure", text))
                .transpose()?,
            missing: BTreeMap::new(),
            ..self.clone()
        })
    }

    /// Every model with one more interaction of two main effects, with that one's name.
    pub(crate) fn interactions(
        &self,
        categorical: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<(String, Self)>> {
        self.neighbours(categorical, Formula::interactions)
    }

    /// The model without what a column of one value cannot estimate.
    #[doc(hidden)]
    pub fn without_column(&self, column: &str, categorical: &dyn Fn(&str) -> bool) -> Result<Self> {
        let categorical = |name: &str| self.missing.contains_key(name) || categorical(name);
        let without = |key: &str, text: &str| -> Result<String> {
            Ok(parse_formula(key, text, &categorical)?
                .without_column(column)
                .to_string())
        };
        let mut model = self.clone();
        if self.states_formula() {
            model.formula = without("model.formula", &self.formula)?;
        }
        model.cure = self
            .cure
            .as_ref()
            .map(|text| without("model.cure", text))
            .transpose()?;
        model
            .shape
            .take_if(|shape| shape.eq_ignore_ascii_case(column));
        model.missing.remove(column);
        for text in model.missing.values_mut() {
            *text = without("model.missing", text)?;
        }
        model.priors.own.retain(|name, _| {
            !name
                .split(|letter: char| "[]():~|, ".contains(letter))
                .any(|word| word == column)
        });
        Ok(model)
    }

    /// Every model with one non-linear, time-dependent or interaction effect fewer that keeps the
    /// margins of what remains, with the name of the effect that went.
    #[doc(hidden)]
    pub fn simplifications(
        &self,
        categorical: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<(String, Self)>> {
        self.neighbours(categorical, Formula::simplifications)
    }

    fn neighbours(
        &self,
        categorical: &dyn Fn(&str) -> bool,
        of: fn(&Formula) -> Vec<(String, Formula)>,
    ) -> Result<Vec<(String, Self)>> {
        let categorical = |name: &str| self.missing.contains_key(name) || categorical(name);
        let formula = parse_formula("model.formula", &self.formula, &categorical)?;
        let with = |formula: Formula| Self {
            formula: formula.to_string(),
            ..self.clone()
        };
        Ok(of(&formula)
            .into_iter()
            .map(|(name, rest)| (name, with(rest)))
            .collect())
    }
}
