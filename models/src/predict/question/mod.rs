//! What can be asked of a fitted model. Times are in the model's unit.

pub(crate) mod quantity;

use feedback::{Code, Diagnostic, option, option_set, text};
use survival::hazard::Waning;
use survival::time::TimeUnit;

use crate::cohort::Standard;
use crate::design::Design;
use crate::error::Result;
use quantity::{Argument, Causes, Quantity, Scale};

/// Columns, each with the value that everyone is given.
pub type Setting = Vec<(String, String)>;

/// The probability of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level(f64);

impl Default for Level {
    fn default() -> Self {
        Self(survival::LEVEL)
    }
}

impl Level {
    /// The option `level`, or 0.95.
    pub fn new(stated: Option<f64>) -> Result<Self> {
        match stated.unwrap_or(survival::LEVEL) {
            level if 0.0 < level && level < 1.0 => Ok(Self(level)),
            level => {
                let problem = text![level, " is not the probability of an interval"];
                let remedy = text!["write ", option_set("level", 0.9), " for 90%"];
                Err(Diagnostic::new(option("level"), problem, remedy).coded(Code::BadOption))
            }
        }
    }

    /// It lies between 0 and 1.
    pub fn get(self) -> f64 {
        self.0
    }
}

/// A yearly discount rate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Discount(f64);

impl Discount {
    /// The option `discount`, or none.
    pub fn new(stated: Option<f64>) -> Result<Self> {
        match stated.unwrap_or(0.0) {
            rate @ 0.0..1.0 => Ok(Self(rate)),
            rate => {
                let problem = text![rate, " is not a yearly discount rate"];
                let remedy = "write 0.035 for 3.5%";
                Err(Diagnostic::new(option("discount"), problem, remedy).coded(Code::BadOption))
            }
        }
    }

    /// The rate for a year.
    pub fn yearly(self) -> f64 {
        self.0
    }

    /// The continuous rate for one `unit` of time.
    pub(crate) fn rate(self, unit: TimeUnit) -> f64 {
        self.0.ln_1p() / TimeUnit::Years.convert(1.0, unit)
    }
}

/// What is computed.
#[derive(Clone, Debug)]
pub struct Measure {
    /// The quantity.
    pub quantity: Quantity,
    /// When; for a quantile, the shares who have died.
    pub times: Vec<f64>,
    /// Whether other causes of death are left out.
    pub is_net: bool,
    /// The time that conditional survival is conditional on; by default a year earlier.
    pub given: Option<f64>,
    /// The discount of a mean.
    pub discount: Discount,
    /// Whether the life left at t is that of someone alive at t. Otherwise it is the integral from t
    /// of expected survival since diagnosis, as in the formula of Maringe 2020.
    pub conditional_expectancy: bool,
}

/// Whom it is averaged over.
#[derive(Clone, Debug, Default)]
pub struct Population {
    /// Columns by whose own values the patients are divided.
    pub by: Vec<String>,
    /// Values that everyone is given.
    pub set: Setting,
    /// Age weights to standardise to.
    pub standard: Option<Standard>,
    /// Cluster columns whose effects are averaged over their distribution.
    pub average_over: Vec<String>,
    /// Whether patients keep their own background mortality when a column of the life table is set.
    pub own_background: bool,
    /// Whether intervals are for these very patients, and not for their population.
    pub fixed_case_mix: bool,
}

/// A second setting, whose values replace those of [`Population::set`].
#[derive(Clone, Debug)]
pub enum Contrast {
    /// The result under it is subtracted.
    Difference(Setting),
    /// The result under it is the divisor.
    Ratio(Setting),
}

/// What the modelled hazard does after some time.
#[derive(Clone, Copy, Debug)]
pub struct Held {
    /// That time.
    pub from: f64,
    /// Whether it is zero. Otherwise it stays at its last value.
    pub is_zero: bool,
}

/// A hazard ratio from outside the fit, with its 95% limits.
#[derive(Clone, Copy, Debug)]
pub struct OutsideRatio {
    /// The estimate.
    pub ratio: f64,
    /// The lower limit.
    pub lower: f64,
    /// The upper limit.
    pub upper: f64,
}

/// Changes to the modelled hazard.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    /// When the treatment's effect wanes, and the untreated setting.
    pub waning: Option<(Waning, Setting)>,
    /// What it does in place of going on as its last piece does.
    pub held: Option<Held>,
    /// What multiplies it under [`Population::set`].
    pub hazard_ratio: Option<OutsideRatio>,
}

/// How closely it is computed and reported.
#[derive(Clone, Copy, Debug, Default)]
pub struct Precision {
    /// The probability of the intervals.
    pub level: Level,
    /// The most draws to use. By default all that fit in memory.
    pub draws: Option<usize>,
    /// Whether every patient is evaluated at every draw and time, with no shortcut.
    pub exact: bool,
}

/// A question to a fitted model, whose parts have been checked against each other.
#[derive(Clone, Debug)]
pub struct Question {
    /// What is computed.
    pub measure: Measure,
    /// Whom it is averaged over.
    pub population: Population,
    /// What it is set against.
    pub contrast: Option<Contrast>,
    /// Changes to the curve.
    pub changes: Changes,
    /// How closely.
    pub precision: Precision,
}

impl Question {
    /// A quantity at some times, averaged over everyone.
    pub fn new(quantity: Quantity, times: impl Into<Vec<f64>>) -> Self {
        Self {
            measure: Measure {
                quantity,
                times: times.into(),
                is_net: false,
                given: None,
                discount: Discount::default(),
                conditional_expectancy: false,
            },
            population: Population::default(),
            contrast: None,
            changes: Changes::default(),
            precision: Precision::default(),
        }
    }

    /// The ratio of the modelled hazards under two settings.
    pub fn hazard_ratio(set: Setting, versus: Setting, times: impl Into<Vec<f64>>) -> Self {
        let mut question = Self::new(Quantity::HazardRatio, times);
        (question.population.set, question.contrast) = (set, Some(Contrast::Ratio(versus)));
        question
    }

    /// The same, in groups.
    #[must_use]
    pub fn by(mut self, columns: &[String]) -> Self {
        self.population.by = columns.to_vec();
        self
    }

    /// The same, from at most so many draws.
    #[must_use]
    pub fn with_draws(mut self, draws: usize) -> Self {
        self.precision.draws = Some(draws);
        self
    }

    /// The name of the result: the quantity's, and whether it is net, a difference or a ratio.
    pub fn name(&self) -> String {
        let quantity = self.measure.quantity;
        let net = if self.measure.is_net { "net-" } else { "" };
        let contrast = match (quantity, &self.contrast) {
            (Quantity::HazardRatio | Quantity::AvoidableDeaths, _) | (_, None) => "",
            (_, Some(Contrast::Difference(_))) => "-difference",
            (_, Some(Contrast::Ratio(_))) => "-ratio",
        };
        match (quantity, contrast) {
            // `hazard-ratio` is the ratio of the modelled hazards.
            (Quantity::Hazard, "-ratio") if net.is_empty() => "all-cause-hazard-ratio".into(),
            _ => format!("{net}{quantity}{contrast}"),
        }
    }

    /// The second setting, which is empty without a contrast.
    pub fn versus(&self) -> &[(String, String)] {
        match &self.contrast {
            Some(Contrast::Difference(versus) | Contrast::Ratio(versus)) => versus,
            None => &[],
        }
    }

    /// Whether the result is one setting's over another's.
    pub fn is_ratio(&self) -> bool {
        matches!(self.contrast, Some(Contrast::Ratio(_)))
    }

    /// A value under one setting against that under another.
    pub(crate) fn contrasted(&self, value: f64, other: f64) -> f64 {
        match self.is_ratio() {
            true => value / other,
            false => value - other,
        }
    }

    /// Whether the result depends on the hazard over the whole of life.
    pub(crate) fn is_lifelong(&self) -> bool {
        match self.measure.quantity.argument() {
            Argument::Lifetime => self.measure.quantity != Quantity::CureFraction,
            argument => argument == Argument::Horizon && self.measure.times.is_empty(),
        }
    }

    /// Whether it depends on the hazard after some time.
    pub(crate) fn reaches_past(&self, end: f64) -> bool {
        self.is_lifelong() || self.last_time() > Some(end)
    }

    /// The latest time that is asked about, if the quantity takes times.
    pub(crate) fn last_time(&self) -> Option<f64> {
        let last = self.measure.times.iter().copied().reduce(f64::max);
        last.filter(|_| self.measure.quantity.takes_times())
    }

    /// Whether patients keep their own background mortality under every setting.
    pub fn holds_background(&self) -> bool {
        self.population.own_background || self.measure.quantity == Quantity::AvoidableDeaths
    }

    /// Whether the answer involves mortality from other causes.
    pub fn needs_background(&self, design: &Design) -> bool {
        design.excess && self.has_other_causes()
    }

    /// Whether it would, if the model had a life table.
    pub fn has_other_causes(&self) -> bool {
        !self.measure.is_net && self.measure.quantity.causes() != Causes::Net
    }

    /// Every column that is given a value, in any setting, with that value.
    pub fn settings(&self) -> impl Iterator<Item = &(String, String)> {
        let untreated = self.changes.waning.iter().flat_map(|(_, setting)| setting);
        (self.population.set.iter().chain(self.versus())).chain(untreated)
    }

    /// Whether everyone is given a value of this column.
    pub fn sets(&self, column: &str) -> bool {
        (self.population.set.iter()).any(|(name, _)| name.eq_ignore_ascii_case(column))
    }

    /// Whether the answer is the same for any patients, since nothing about them is left open.
    pub fn is_self_contained(&self, design: &Design) -> bool {
        design.covariates().iter().all(|column| self.sets(column))
            && self.population.by.is_empty()
            && self.population.standard.is_none()
            && !self.needs_background(design)
            && self.measure.quantity.scale() != Scale::Count
    }

    /// Every column that it names.
    pub fn columns(&self) -> Vec<String> {
        let set = self.settings().map(|(name, _)| name);
        self.population.by.iter().chain(set).cloned().collect()
    }
}
