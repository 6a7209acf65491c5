//! The `[model]` table of a model file.

use std::collections::BTreeMap;

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};
use spatial::{Contiguity, ReadOptions};
use survival::hazard::Link;
use survival::time::TimeUnit;

use super::Priors;
use super::request::Request;
use crate::error::{Result, refuse};
use crate::formula::{Form, Formula, MapOptions, quoted_text};
use crate::label;

/// The hazard model. Start from `ModelSpec::default()` and set what differs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[serde(expecting = "a table of keys that describe the model")]
#[non_exhaustive]
pub struct ModelSpec {
    /// The unit of every time in the model and its results.
    pub unit: TimeUnit,
    /// The form of the hazard over follow-up.
    pub baseline: Baseline,
    /// The interior knots of a spline baseline: their times, or a count at quantiles of the event times.
    #[schemars(with = "Vec<f64>")]
    pub knots: Option<Knots>,
    /// What a `royston-parmar` baseline does after its upper boundary. By default it goes on as a Weibull.
    pub tail: Option<Tail>,
    /// What a `royston-parmar` baseline is a spline for. The default is the log cumulative hazard.
    pub link: Option<Link>,
    /// Boundary knots of `rcs`, `royston-parmar` and `m-spline`. The default is the first and last event time;
    /// `rcs` on log time starts at their first percentile, and `m-spline` at 0.
    pub boundary: Option<[f64; 2]>,
    /// What an `rcs` baseline is a spline of. The default is log time.
    pub scale: Option<TimeScale>,
    /// Quadrature nodes between each pair of knots of an `rcs` baseline. The default is 8.
    pub nodes: Option<usize>,
    /// The terms, such as `tv(age) + sex + (1 | hospital)`. `1` means none, and empty means the
    /// life table's own variables.
    #[serde(deserialize_with = "label::one")]
    pub formula: String,
    /// For each categorical covariate with gaps, the formula of its own regression.
    #[serde(deserialize_with = "label::one_by_name")]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub missing: BTreeMap<String, String>,
    /// A column whose levels each get their own shape parameters, in a parametric family.
    pub shape: Option<String>,
    /// The formula for the log odds of cure, in a cure model; `"1"` for one fraction.
    #[serde(deserialize_with = "cure_formula")]
    pub cure: Option<String>,
    /// Whether a cure model is a mixture, as by default. Otherwise its cumulative hazard has a bound.
    pub mixture: Option<bool>,
    /// `published` for the papers' priors, or the prior of some terms or classes of them.
    #[schemars(schema_with = "any")]
    pub priors: Priors,
}

fn any(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    true.into()
}

/// The interior knots of a spline baseline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[serde(expecting = "knots must be a count, such as 3, or a list of times, such as [0.5, 2]")]
pub enum Knots {
    /// So many, at quantiles of the event times.
    Count(usize),
    /// At these times.
    Times(Vec<f64>),
}

/// The form of the hazard over follow-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Baseline {
    /// A penalised log hazard that is linear between knots (Quaresma 2019).
    #[default]
    ThinPlate,
    /// A hazard that is constant between knots.
    Piecewise,
    /// A restricted cubic spline for the log hazard.
    Rcs,
    /// A restricted cubic spline of log time for the log cumulative hazard.
    RoystonParmar,
    /// A constant hazard. Coefficients are log hazard ratios.
    Exponential,
    /// Coefficients are log hazard ratios.
    Weibull,
    /// Coefficients are log time ratios.
    Gamma,
    /// Coefficients are log time ratios.
    LogLogistic,
    /// Coefficients are log time ratios.
    LogNormal,
    /// Prentice's form. Coefficients are log time ratios.
    #[serde(alias = "generalized-gamma")]
    GeneralisedGamma,
    /// A log hazard that rises or falls in a line. Coefficients are log hazard ratios.
    Gompertz,
    /// A penalised spline for the hazard itself, which is level after its last knot (Jackson 2023).
    MSpline,
}

/// What a `royston-parmar` baseline does after its upper boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tail {
    /// There is no excess hazard: the flexible parametric cure model of Andersson 2011.
    Cure,
}

/// What an `rcs` baseline is a spline of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TimeScale {
    /// The logarithm of time.
    LogTime,
    /// Time itself.
    Time,
}

impl Baseline {
    /// Whether it is a spline, or is constant between knots.
    pub fn has_knots(self) -> bool {
        use Baseline::{MSpline, Piecewise, Rcs, RoystonParmar, ThinPlate};
        matches!(self, ThinPlate | Piecewise | Rcs | RoystonParmar | MSpline)
    }
}

impl ModelSpec {
    pub(crate) fn states_formula(&self) -> bool {
        !self.formula.trim().is_empty()
    }

    pub(crate) fn states_knots(&self) -> bool {
        self.knots.is_some()
    }

    /// The number of interior knots, if that or their times are stated.
    pub(crate) fn knot_count(&self) -> Option<usize> {
        self.knots.as_ref().map(|knots| match knots {
            Knots::Count(count) => *count,
            Knots::Times(times) => times.len(),
        })
    }

    pub(crate) fn knot_times(&self) -> Option<&Vec<f64>> {
        match &self.knots {
            Some(Knots::Times(times)) => Some(times),
            _ => None,
        }
    }

    /// Each formula with the key that holds it.
    pub(crate) fn formulas(&self) -> Vec<(String, &str)> {
        let gaps = self
            .missing
            .iter()
            .map(|(name, text)| (format!("model.missing.{name}"), &**text));
        let cure = self
            .cure
            .iter()
            .map(|text| ("model.cure".to_owned(), &**text));
        [("model.formula".to_owned(), &*self.formula)]
            .into_iter()
            .chain(cure)
            .chain(gaps)
            .collect()
    }

    /// The columns that the model reads from the data.
    #[doc(hidden)]
    pub fn request(&self) -> Result<Request> {
        let mut covariates: Vec<String> = self.shape.iter().cloned().collect();
        let mut maybe_numeric = Vec::new();
        for (key, text) in self.formulas() {
            let formula = parse_formula(&key, text, &|name| self.missing.contains_key(name))?;
            covariates.extend(formula.variables());
            let parts = formula.terms.into_iter().flat_map(|term| term.parts);
            maybe_numeric.extend(
                parts
                    .filter(|part| part.form != Form::Factor)
                    .map(|part| part.variable),
            );
        }
        if let Some(unused) = self.missing.keys().find(|name| !covariates.contains(name)) {
            return Err(refuse(
                "model.missing",
                format!("`{unused}` is not in the formula"),
                "add it to model.formula, or remove it here",
            ));
        }
        covariates.sort();
        covariates.dedup();
        Ok(Request {
            unit: self.unit,
            categorical: covariates
                .iter()
                .filter(|name| !maybe_numeric.contains(name))
                .cloned()
                .collect(),
            may_be_missing: self.missing.keys().cloned().collect(),
            covariates,
            is_fitted: false,
        })
    }

    /// The map of a column's spatial term, and how to read it.
    #[doc(hidden)]
    pub fn map(&self, column: &str) -> Option<(PathBuf, ReadOptions)> {
        let groupings = Formula::parse(&self.formula, &|_| false).ok()?.groupings;
        let map = groupings
            .into_iter()
            .find(|term| term.variables == [column])?
            .map?;
        Some((map.graph.clone().into(), read_options(&map)))
    }
}

/// A formula with the path of each map changed. Any other text comes back unchanged.
pub fn move_maps(formula: &str, change: &dyn Fn(&Path) -> PathBuf) -> String {
    let groupings = Formula::parse(formula, &|_| false)
        .map(|parsed| parsed.groupings)
        .unwrap_or_default();
    let mut text = formula.to_owned();
    for MapOptions { graph, .. } in groupings.into_iter().filter_map(|term| term.map) {
        let moved = quoted_text(&change(Path::new(&graph)).to_string_lossy());
        for written in [format!("'{graph}'"), format!("\"{graph}\"")] {
            text = text.replace(&written, &moved);
        }
    }
    text
}

/// A formula, which may be written as the number 1 or as a truth value.
fn cure_formula<'de, D: Deserializer<'de>>(
    input: D,
) -> std::result::Result<Option<String>, D::Error> {
    Ok(match label::optional(input)?.as_deref() {
        None | Some("false") => None,
        Some("true") => Some("1".into()),
        Some(formula) => Some(formula.into()),
    })
}

pub(crate) fn read_options(map: &MapOptions) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.id.clone_from(&map.id);
    options.contiguity = if map.rook {
        Contiguity::Rook
    } else {
        Contiguity::Queen
    };
    options
}

pub(crate) fn parse_formula(
    key: &str,
    text: &str,
    categorical: &dyn Fn(&str) -> bool,
) -> Result<Formula> {
    let shown: String = text.chars().take(200).collect();
    Formula::parse(text, categorical).map_err(|why| refuse(format!("{key} \"{shown}\""), why, ""))
}
