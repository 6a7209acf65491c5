//! What can be asked of a fitted model.

use feedback::{Text, option, option_set, text};
use serde::{Deserialize, Serialize};

use super::quantity::{Argument, Causes, Quantity, Scale};
use crate::cohort::Standard;

/// Columns, each with the value that everyone is given.
pub type Setting = Vec<(String, String)>;

/// What the modelled hazard does after follow-up ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Extrapolation {
    /// It goes on as the baseline's last piece does
    #[default]
    Model,
    /// It stays at its last value
    Constant,
    /// It is zero
    Cure,
}

/// A question to a fitted model. Times are in the model's unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Query {
    /// What to compute.
    pub quantity: Quantity,
    /// When; for [`Quantity::Quantile`], the shares who have died.
    pub times: Vec<f64>,
    /// Columns by whose own values the patients are divided.
    pub by: Vec<String>,
    /// Values that everyone is given.
    pub set: Setting,
    /// Values that replace those of `set` in a second setting. The result is then the first minus
    /// the second, or their ratio for [`Quantity::HazardRatio`].
    pub versus: Setting,
    /// Age weights to standardise to.
    #[serde(skip)]
    pub standard: Option<Standard>,
    /// Whether to leave other causes of death out of a survival, hazard, mean or quantile.
    pub net: bool,
    /// The time that conditional survival is conditional on; by default a year earlier.
    pub given: Option<f64>,
    /// A yearly discount rate for means, such as 0.035.
    pub discount: f64,
    /// The two times between which the treatment effect wanes, and the untreated setting.
    pub waning: Option<([f64; 2], Setting)>,
    /// Cluster columns whose effects are averaged over their distribution.
    pub average_over: Vec<String>,
    /// Whether the life left at t is that of someone alive at t. By default it is the integral
    /// from t of expected survival since diagnosis, as in the formula of Maringe 2020.
    pub conditional_expectancy: bool,
    /// The most draws to use. By default all that fit in memory.
    pub draws: Option<usize>,
    /// The probability of the intervals; 0.95 by default.
    pub level: f64,
    /// Whether patients keep their own background mortality when a column of the life table, such
    /// as age or sex, is given another value.
    pub own_background: bool,
    /// Whether intervals are for these very patients, as in the papers. By default they are for the
    /// population, and so allow for the chance in its case mix.
    pub fixed_case_mix: bool,
    /// Whether to evaluate every patient at every draw and time. By default a large average is
    /// found by regression, with an error that is checked to be far below the Monte Carlo error.
    pub exact: bool,
    /// Whether to divide by the result under `versus`, and not subtract it.
    pub ratio: bool,
    /// What the modelled hazard does after `extrapolate_from`.
    pub extrapolation: Extrapolation,
    /// When that begins; by default, at the end of follow-up.
    pub extrapolate_from: Option<f64>,
    /// A ratio from outside the fit with its 95% limits, which multiplies the modelled hazard under `set`.
    pub hazard_ratio: Option<[f64; 3]>,
}

impl Default for Query {
    fn default() -> Self {
        Self::new(Quantity::NetSurvival, [])
    }
}

impl Query {
    /// A quantity at some times, averaged over everyone.
    pub fn new(quantity: Quantity, times: impl Into<Vec<f64>>) -> Self {
        Self {
            quantity,
            times: times.into(),
            by: Vec::new(),
            set: Vec::new(),
            versus: Vec::new(),
            standard: None,
            net: false,
            given: None,
            discount: 0.0,
            waning: None,
            average_over: Vec::new(),
            conditional_expectancy: false,
            draws: None,
            level: survival::LEVEL,
            own_background: false,
            fixed_case_mix: false,
            exact: false,
            ratio: false,
            extrapolation: Extrapolation::Model,
            extrapolate_from: None,
            hazard_ratio: None,
        }
    }

    /// Whether the result is one setting's over another's.
    #[doc(hidden)]
    pub fn is_ratio(&self) -> bool {
        self.ratio || self.quantity.scale() == Scale::HazardRatio
    }

    /// A value under one setting against that under another.
    pub(super) fn contrast(&self, value: f64, other: f64) -> f64 {
        if self.is_ratio() {
            value / other
        } else {
            value - other
        }
    }

    /// Whether the result depends on the hazard over the whole of life.
    pub(super) fn is_lifelong(&self) -> bool {
        match self.quantity.argument() {
            Argument::Lifetime => self.quantity != Quantity::CureFraction,
            argument => argument == Argument::Horizon && self.times.is_empty(),
        }
    }

    /// The time after which the hazard is not the model's, and whether it is then zero.
    pub(super) fn held(&self, design: &crate::design::Design) -> Option<(f64, bool)> {
        let from = self.extrapolate_from.unwrap_or(design.last_time);
        (self.extrapolation != Extrapolation::Model)
            .then_some((from, self.extrapolation == Extrapolation::Cure))
    }

    /// Whether patients keep their own background mortality under every setting.
    #[doc(hidden)]
    pub fn holds_background(&self) -> bool {
        self.own_background || self.quantity == Quantity::AvoidableDeaths
    }

    /// Whether the answer involves mortality from other causes.
    #[doc(hidden)]
    pub fn needs_background(&self, design: &crate::design::Design) -> bool {
        design.excess && self.has_other_causes()
    }

    /// Whether it would, if the model had a life table.
    #[doc(hidden)]
    pub fn has_other_causes(&self) -> bool {
        !self.net && self.quantity.causes() != Causes::Net
    }

    /// Every column that is given a value, in any of the query's settings, with that value.
    #[doc(hidden)]
    pub fn settings(&self) -> impl Iterator<Item = &(String, String)> {
        let untreated = self.waning.iter().flat_map(|(_, setting)| setting);
        self.set.iter().chain(&self.versus).chain(untreated)
    }

    /// Whether everyone is given a value of this column.
    #[doc(hidden)]
    pub fn sets(&self, column: &str) -> bool {
        self.set
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case(column))
    }

    /// Whether the answer is the same for any patients, since nothing about them is left open.
    #[doc(hidden)]
    pub fn is_self_contained(&self, design: &crate::design::Design) -> bool {
        design.covariates().iter().all(|column| self.sets(column))
            && self.by.is_empty()
            && self.standard.is_none()
            && !self.needs_background(design)
            && self.quantity.scale() != Scale::Count
    }

    /// Every column that the query names.
    #[doc(hidden)]
    pub fn columns(&self) -> Vec<String> {
        self.by
            .iter()
            .chain(self.settings().map(|(name, _)| name))
            .cloned()
            .collect()
    }

    /// What is wrong with the query, and the remedy.
    pub(super) fn fault(&self) -> Option<(Text, Text)> {
        let quantity = self.quantity;
        let wrong = |test: &dyn Fn(f64) -> bool| self.times.iter().find(|time| !test(**time));
        let write = |name, value| text!["write ", option_set(name, value), ", say"];
        let leave_out = |name| text!["leave out ", option(name)];
        Some(match quantity.argument() {
            Argument::Lifetime | Argument::Half if !self.times.is_empty() => (
                text![quantity, " takes no times"],
                "leave them out, or ask for restricted-mean".into(),
            ),
            Argument::Shares
                if self.times.is_empty() || wrong(&|p| 0.0 < p && p < 1.0).is_some() =>
            {
                (
                    "a quantile needs shares between 0 and 1".into(),
                    write("probabilities", "0.25,0.75"),
                )
            }
            Argument::Times | Argument::Spans if self.times.is_empty() => {
                (text![quantity, " needs times"], write("times", "1,5"))
            }
            _ if let Some(time) = wrong(&|t| t >= 0.0 && t.is_finite()) => (
                text![time, " is not a time since diagnosis"],
                "give times of 0 or more".into(),
            ),
            _ if self.extrapolate_from.is_some_and(|from| {
                !(from > 0.0 && from.is_finite()) || self.extrapolation == Extrapolation::Model
            }) =>
            {
                (
                    text![
                        option("extrapolate_from"),
                        " needs a time after 0, and a rule to follow from then"
                    ],
                    write("extrapolation", "constant"),
                )
            }
            _ if self.extrapolation != Extrapolation::Model
                && matches!(quantity, Quantity::CureFraction | Quantity::UncuredSurvival) =>
            {
                ("cure is the model's own".into(), leave_out("extrapolation"))
            }
            _ if quantity == Quantity::AvoidableDeaths
                && (self.versus.is_empty() || self.ratio) =>
            {
                (
                    "they are a difference from a better setting".into(),
                    write("versus", "deprivation=1"),
                )
            }
            _ if self.is_ratio() && self.versus.is_empty() => (
                if self.ratio {
                    "a ratio needs two settings"
                } else {
                    "a hazard ratio needs two settings"
                }
                .into(),
                text![
                    "write ",
                    option_set("set", "sex=male"),
                    " ",
                    option_set("versus", "sex=female"),
                    ", say"
                ],
            ),
            argument if self.given.is_some() && argument != Argument::Spans => (
                text![option("given"), " is for conditional-survival"],
                "leave it out".into(),
            ),
            _ if self
                .given
                .is_some_and(|given| given < 0.0 || wrong(&|t| t >= given).is_some()) =>
            {
                (
                    text![option("given"), " must lie between 0 and each time"],
                    "count the times from diagnosis".into(),
                )
            }
            _ if self.hazard_ratio.is_some_and(|[ratio, lower, upper]| {
                !(0.0 < lower && lower <= ratio && ratio <= upper && upper.is_finite())
            }) =>
            {
                (
                    text![
                        option("hazard_ratio"),
                        " needs an estimate, then its lower and upper limits, all above 0"
                    ],
                    write("hazard_ratio", "0.7,0.55,0.89"),
                )
            }
            _ if !(0.0..1.0).contains(&self.discount) => (
                text![self.discount, " is not a yearly discount rate"],
                "write 0.035 for 3.5%".into(),
            ),
            _ if self.discount > 0.0 && quantity.scale() != Scale::Area => {
                ("only means are discounted".into(), leave_out("discount"))
            }
            _ if self.net && matches!(quantity.causes(), Causes::Crude | Causes::Population) => (
                text![quantity, " allows for other causes of death"],
                leave_out("net"),
            ),
            _ if !(0.0 < self.level && self.level < 1.0) => (
                text![self.level, " is not the probability of an interval"],
                write("level", "0.9"),
            ),
            _ if self.draws.is_some_and(|draws| draws < 2) => (
                "an interval needs at least 2 draws".into(),
                text!["raise ", option("draws")],
            ),
            _ => return None,
        })
    }
}
