//! The quantities, and all that the rest of the code knows about each.
//!
//! A new one is a line of the table here. The compiler then asks for its formula, in `measure/formulas.rs`.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What a quantity is evaluated at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Argument {
    /// Times since diagnosis.
    Times,
    /// Times, each with an earlier one.
    Spans,
    /// The whole of life.
    Lifetime,
    /// Times, or without any the whole of life.
    Horizon,
    /// Shares who have died.
    Shares,
    /// The share of one half.
    Half,
}

/// How other causes of death enter a quantity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Causes {
    /// They are left out.
    Net,
    /// They are included, unless the question leaves them out.
    Either,
    /// They compete with the cancer, which takes an integral.
    Crude,
    /// The patients are compared with the population, which takes an integral too.
    Population,
}

/// What kind of number a quantity is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// It lies between 0 and 1.
    Probability,
    /// A rate.
    Hazard,
    /// A hazard that is divided by another, where the rest are subtracted.
    HazardRatio,
    /// An area under survival, which can be discounted.
    Area,
    /// A time, or another number without a bound.
    Duration,
    /// A total over the patients, where the rest are averages.
    Count,
}

macro_rules! quantities {
    ($($(#[$doc:meta])* $variant:ident = $name:literal: $argument:ident, $causes:ident, $scale:ident;)+) => {
        /// A quantity derived from a fitted model. Each is averaged over patients within every draw.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[non_exhaustive]
        pub enum Quantity {
            $($(#[$doc])* #[serde(rename = $name)] $variant,)+
        }

        impl Quantity {
            fn describe(self) -> (&'static str, Argument, Causes, Scale) {
                match self {
                    $(Self::$variant => ($name, Argument::$argument, Causes::$causes, Scale::$scale),)+
                }
            }
        }
    };
}

quantities! {
    /// Survival if the cancer were the only cause of death.
    NetSurvival = "net-survival": Times, Net, Probability;
    /// Survival from all causes.
    Survival = "survival": Times, Either, Probability;
    /// Survival among those alive at an earlier time: `given`, or a year earlier.
    ConditionalSurvival = "conditional-survival": Spans, Either, Probability;
    /// The excess hazard of the survivors, Σ w S h / Σ w S.
    ExcessHazard = "excess-hazard": Times, Net, Hazard;
    /// The hazard of death from any cause among the survivors.
    Hazard = "hazard": Times, Either, Hazard;
    /// The ratio of the excess hazards under `set` and `versus`.
    HazardRatio = "hazard-ratio": Times, Net, HazardRatio;
    /// The area under the survival curve.
    RestrictedMean = "restricted-mean": Times, Either, Area;
    /// The whole area under the survival curve, which may be infinite. It takes no times.
    Mean = "mean": Lifetime, Either, Area;
    /// The time by which half have died. It takes no times.
    Median = "median": Half, Either, Duration;
    /// The time by which a share have died. It takes those shares in place of times.
    Quantile = "quantile": Shares, Either, Duration;
    /// The probability of death from the cancer, in the presence of other causes.
    CrudeCancer = "crude-cancer": Times, Crude, Probability;
    /// The probability of death from other causes, in the presence of the cancer.
    CrudeOther = "crude-other": Times, Crude, Probability;
    /// The number of deaths from the cancer.
    Deaths = "deaths": Times, Crude, Count;
    /// The area under the crude probability of death from the cancer, per patient.
    YearsLost = "years-lost": Times, Crude, Duration;
    /// The crude probability of death from the cancer times the life then left, per patient.
    /// This is the measure of Maringe 2020, and not `loss-in-expectation`.
    LifeExpectancyLost = "life-expectancy-lost": Times, Crude, Duration;
    /// Minus the logarithm of survival.
    CumulativeHazard = "cumulative-hazard": Times, Either, Duration;
    /// The share who never die of the cancer, in a cure model. It takes no times.
    CureFraction = "cure-fraction": Lifetime, Net, Probability;
    /// Net survival among those who are not cured.
    UncuredSurvival = "uncured-survival": Times, Net, Probability;
    /// The life that the life table expects without the cancer: in all, or up to any times.
    ExpectedLife = "expected-life": Horizon, Population, Area;
    /// The expected life less the patients' own (Andersson 2013).
    LossInExpectation = "loss-in-expectation": Horizon, Population, Area;
    /// That loss as a share of the expected life.
    LossInExpectationShare = "loss-in-expectation-share": Horizon, Population, Probability;
    /// Deaths from all causes, less those under `versus` with the patients' own background.
    AvoidableDeaths = "avoidable-deaths": Times, Either, Count;
    /// The probability of the fit's event, in the presence of those of competing fits.
    CumulativeIncidence = "cumulative-incidence": Times, Crude, Probability;
}

impl Quantity {
    /// The heading of the column that holds [`Estimate::time`](crate::predict::Estimate::time).
    pub fn heading(self) -> &'static str {
        match self.argument() {
            Argument::Times | Argument::Spans | Argument::Lifetime | Argument::Horizon => "time",
            Argument::Shares | Argument::Half => "probability",
        }
    }

    /// What it is evaluated at.
    pub fn argument(self) -> Argument {
        self.describe().1
    }

    /// How other causes of death enter it.
    pub fn causes(self) -> Causes {
        self.describe().2
    }

    /// What kind of number it is.
    pub fn scale(self) -> Scale {
        self.describe().3
    }

    pub(crate) fn is_crude(self) -> bool {
        self.causes() == Causes::Crude
    }

    #[doc(hidden)]
    pub fn is_hazard(self) -> bool {
        matches!(self.scale(), Scale::Hazard | Scale::HazardRatio)
    }

    /// Whether it is one sum over the survivors divided by another.
    pub(crate) fn is_ratio(self) -> bool {
        self.is_hazard() || self.argument() == Argument::Spans
    }

    /// Whether it is an integral over follow-up.
    pub(crate) fn is_integral(self) -> bool {
        matches!(self.causes(), Causes::Crude | Causes::Population) || self.scale() == Scale::Area
    }

    /// Whether it lies between 0 and 1.
    #[doc(hidden)]
    pub fn is_probability(self) -> bool {
        self.scale() == Scale::Probability
    }

    /// The most that it can be at a `time`, in patients who weigh `total`.
    pub(crate) fn bound(self, time: f64, total: f64) -> f64 {
        match self.scale() {
            Scale::Probability => 1.0,
            Scale::Count => total,
            Scale::Area => time,
            Scale::Duration if self == Self::YearsLost => time,
            Scale::Duration | Scale::Hazard | Scale::HazardRatio => f64::INFINITY,
        }
    }

    pub(crate) fn takes_times(self) -> bool {
        matches!(
            self.argument(),
            Argument::Times | Argument::Spans | Argument::Horizon
        )
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.describe().0)
    }
}
