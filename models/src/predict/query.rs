//! What can be asked of a fitted model.

use std::fmt;
use std::str::FromStr;

use crate::cohort::Standard;

/// A quantity derived from a fitted model. Each is averaged over patients within every draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Survival if the cancer were the only cause of death.
    NetSurvival,
    /// Survival from all causes.
    Survival,
    /// Survival among those alive at an earlier time: see [`Query::given`].
    ConditionalSurvival,
    /// The excess hazard of the survivors, Σ w S h / Σ w S.
    ExcessHazard,
    /// The hazard of death from any cause among the survivors.
    Hazard,
    /// The ratio of the excess hazards under [`Query::set`] and [`Query::versus`].
    HazardRatio,
    /// The area under the survival curve.
    RestrictedMean,
    /// The whole area under the survival curve, which may be infinite. It takes no times.
    Mean,
    /// The time by which half have died. It takes no times.
    Median,
    /// The time by which a share have died. It takes those shares in place of times.
    Quantile,
    /// The probability of death from the cancer, in the presence of other causes.
    CrudeCancer,
    /// The probability of death from other causes, in the presence of the cancer.
    CrudeOther,
    /// The number of deaths from the cancer.
    Deaths,
    /// The area under the crude probability of death from the cancer, per patient.
    YearsLost,
    /// The crude probability of death from the cancer times the life then left, per patient.
    LifeExpectancyLost,
}

const NAMES: [(Quantity, &str); 15] = [
    (Quantity::NetSurvival, "net-survival"),
    (Quantity::Survival, "survival"),
    (Quantity::ConditionalSurvival, "conditional-survival"),
    (Quantity::ExcessHazard, "excess-hazard"),
    (Quantity::Hazard, "hazard"),
    (Quantity::HazardRatio, "hazard-ratio"),
    (Quantity::RestrictedMean, "restricted-mean"),
    (Quantity::Mean, "mean"),
    (Quantity::Median, "median"),
    (Quantity::Quantile, "quantile"),
    (Quantity::CrudeCancer, "crude-cancer"),
    (Quantity::CrudeOther, "crude-other"),
    (Quantity::Deaths, "deaths"),
    (Quantity::YearsLost, "years-lost"),
    (Quantity::LifeExpectancyLost, "life-expectancy-lost"),
];

impl Quantity {
    /// The name of every quantity.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.iter().map(|(_, name)| *name)
    }

    pub(super) fn is_crude(self) -> bool {
        matches!(
            self,
            Self::CrudeCancer
                | Self::CrudeOther
                | Self::Deaths
                | Self::YearsLost
                | Self::LifeExpectancyLost
        )
    }

    pub(super) fn is_net(self) -> bool {
        matches!(
            self,
            Self::NetSurvival | Self::ExcessHazard | Self::HazardRatio
        )
    }

    pub(super) fn takes_times(self) -> bool {
        !matches!(self, Self::Mean | Self::Median | Self::Quantile)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            NAMES
                .iter()
                .find(|(quantity, _)| quantity == self)
                .map_or("", |(_, name)| name),
        )
    }
}

impl FromStr for Quantity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = NAMES
            .iter()
            .find(|(_, name)| *name == text)
            .map(|(quantity, _)| *quantity);
        found.ok_or_else(|| {
            format!(
                "the quantities are {}",
                Self::names().collect::<Vec<_>>().join(", ")
            )
        })
    }
}

/// Columns, each with the value that everyone is given.
pub type Setting = Vec<(String, String)>;

/// A question to a fitted model. Times are in the model's unit.
#[derive(Clone, Debug)]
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
    /// The most draws to use. By default all, unless the cohort is very large.
    pub draws: Option<usize>,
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
        }
    }

    /// Whether the answer involves mortality from other causes.
    #[doc(hidden)]
    pub fn needs_background(&self, design: &crate::Design) -> bool {
        design.excess && !self.net && !self.quantity.is_net()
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
    pub(super) fn fault(&self) -> Option<(String, &'static str)> {
        use Quantity::{ConditionalSurvival, HazardRatio, Mean, Median, Quantile, RestrictedMean};
        let quantity = self.quantity;
        let wrong = |test: &dyn Fn(f64) -> bool| self.times.iter().find(|time| !test(**time));
        Some(match quantity {
            Mean | Median if !self.times.is_empty() => (
                format!("{quantity} takes no times"),
                "leave them out, or ask for restricted-mean",
            ),
            Quantile if self.times.is_empty() || wrong(&|p| 0.0 < p && p < 1.0).is_some() => (
                "a quantile needs shares between 0 and 1".into(),
                "write --probabilities 0.25,0.75, say",
            ),
            _ if quantity.takes_times() && self.times.is_empty() => {
                (format!("{quantity} needs times"), "write --times 1,5, say")
            }
            _ if let Some(time) = wrong(&|t| t >= 0.0 && t.is_finite()) => (
                format!("{time} is not a time since diagnosis"),
                "give times of 0 or more",
            ),
            HazardRatio if self.versus.is_empty() => (
                "a hazard ratio needs two settings".into(),
                "write --set sex=male --versus sex=female, say",
            ),
            _ if self.given.is_some() && quantity != ConditionalSurvival => {
                ("--given is for conditional-survival".into(), "leave it out")
            }
            _ if self
                .given
                .is_some_and(|given| given < 0.0 || wrong(&|t| t >= given).is_some()) =>
            {
                (
                    "--given must lie between 0 and each time".into(),
                    "count the times from diagnosis",
                )
            }
            _ if !(0.0..1.0).contains(&self.discount) => (
                format!("{} is not a yearly discount rate", self.discount),
                "write 0.035 for 3.5%",
            ),
            _ if self.discount > 0.0 && !matches!(quantity, Mean | RestrictedMean) => {
                ("only means are discounted".into(), "leave out --discount")
            }
            _ if self.net && quantity.is_crude() => (
                format!("{quantity} allows for other causes of death"),
                "leave out --net",
            ),
            _ if self.draws.is_some_and(|draws| draws < 2) => {
                ("an interval needs at least 2 draws".into(), "raise --draws")
            }
            _ => return None,
        })
    }
}
