//! A question to a fit as it is stated, and its check.

use feedback::{option, option_set, text};
use models::predict::{
    Argument, Causes, Changes, Contrast, Discount, Held, Level, Measure, OutsideRatio, Population,
    Precision, Quantity, Question, Scale, Setting,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tables::Table;

use super::{Input, after_zero, example, from_zero, unused};
use crate::error::{Result, bad_option, require};
use crate::fit::Fit;

/// What the modelled hazard does after follow-up ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Extrapolation {
    /// It goes on as the baseline's last piece does.
    #[default]
    Model,
    /// It stays at its last value.
    Constant,
    /// It is zero.
    Cure,
}

/// A question to a fitted model. Times are in the model's unit.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Query {
    /// What to predict. By default it is net survival under an excess hazard, and otherwise survival.
    #[schemars(extend("usage" = "optional operand"))]
    pub quantity: Option<Quantity>,
    /// Times since diagnosis, in the model's unit.
    pub times: Vec<f64>,
    /// For a quantile, the shares who have died.
    pub probabilities: Vec<f64>,
    /// Columns by which to divide the patients, or `cut(age, breaks = [45, 65])`.
    pub by: Vec<String>,
    /// Standardise by age: `icss1`, `icss2`, `icss3`, `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// For some columns, the value that everyone is given.
    pub set: Setting,
    /// Subtract the result with these values in place of those of `set`. A hazard ratio divides by it.
    pub versus: Setting,
    /// Divide by the result under `versus`, and do not subtract it.
    pub ratio: bool,
    /// Cluster columns whose effects are averaged over their distribution.
    pub average_over: Vec<String>,
    /// Leave other causes of death out of a survival, hazard, mean or quantile.
    pub net: bool,
    /// Conditional survival is among those alive at this time; by default, a year earlier.
    pub given: Option<f64>,
    /// A yearly discount rate for means, such as 0.035.
    pub discount: Option<f64>,
    /// The two times between which the treatment's effect wanes.
    pub waning: Vec<f64>,
    /// The untreated setting to which it wanes; by default, that of `versus`.
    pub waning_to: Setting,
    /// Multiply the hazard under `set` by a ratio from elsewhere: alone, or with its 95% limits.
    pub hazard_ratio: Vec<f64>,
    /// What the modelled hazard does after follow-up ends.
    pub extrapolation: Extrapolation,
    /// When that begins; by default, at the end of follow-up.
    pub extrapolate_from: Option<f64>,
    /// For life expectancy lost, count the life left to someone alive at the time.
    pub conditional_expectancy: bool,
    /// Keep each patient's own background mortality when a column of the life table, such as age, is set.
    pub own_background: bool,
    /// Give intervals for these very patients, and not for the population that they stand for.
    pub fixed_case_mix: bool,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
    /// The most draws to use; by default, all.
    pub draws: Option<usize>,
    /// Evaluate every patient at every draw and time, in place of a checked regression.
    pub exact: bool,
}

impl Query {
    /// A quantity at some times, averaged over everyone.
    pub fn new(quantity: Quantity, times: impl Into<Vec<f64>>) -> Self {
        Self {
            quantity: Some(quantity),
            times: times.into(),
            ..Self::default()
        }
    }

    /// The same for a task that chooses the `quantity` itself, and is `without` some options.
    pub(crate) fn about(&self, quantity: Quantity, without: &[&str]) -> Result<Self> {
        let (stated, default) = (json!(self), json!(Self::default()));
        for name in without {
            unused(
                [(name, stated[name] != default[name])],
                "this task has no use for it",
            )?;
        }
        Ok(Self {
            quantity: Some(quantity),
            ..self.clone()
        })
    }

    pub(crate) fn resolve(&self, fit: &Fit) -> Result<Question> {
        let measure = self.measure(fit)?;
        let remedy = text!["raise ", option("draws")];
        require(
            self.draws.is_none_or(|draws| draws >= 2),
            "draws",
            "an interval needs at least 2 draws",
            remedy,
        )?;
        let question = Question {
            population: Population {
                by: self.by.clone(),
                set: self.set.clone(),
                standard: self.standard.as_ref().map(Input::standard).transpose()?,
                average_over: self.average_over.clone(),
                own_background: self.own_background,
                fixed_case_mix: self.fixed_case_mix,
            },
            contrast: self.contrast(measure.quantity)?,
            changes: self.changes(measure.quantity, fit)?,
            precision: Precision {
                level: Level::new(self.level)?,
                draws: self.draws,
                exact: self.exact,
            },
            measure,
        };
        let is_idle = self.own_background && !fit.uses_life_table(&question);
        unused(
            [("own_background", is_idle)],
            "this result does not depend on a life table",
        )?;
        Ok(question)
    }

    fn measure(&self, fit: &Fit) -> Result<Measure> {
        let quantity = self.quantity.unwrap_or(fit.survival_quantity());
        let times = self.arguments(quantity)?;
        let is_conditional = quantity.argument() == Argument::Spans;
        unused(
            [("given", self.given.is_some() && !is_conditional)],
            "it is for conditional-survival",
        )?;
        let is_first = |given: f64| given >= 0.0 && times.iter().all(|time| *time >= given);
        require(
            self.given.is_none_or(is_first),
            "given",
            "it must lie between 0 and each time",
            "count the times from diagnosis",
        )?;
        let discount = Discount::new(self.discount)?;
        unused(
            [(
                "discount",
                discount.yearly() > 0.0 && quantity.scale() != Scale::Area,
            )],
            "only means are discounted",
        )?;
        let has_life_left = quantity == Quantity::LifeExpectancyLost;
        unused(
            [(
                "conditional_expectancy",
                self.conditional_expectancy && !has_life_left,
            )],
            "it is for life-expectancy-lost",
        )?;
        let idle_net = match quantity.causes() {
            Causes::Net => Some(text![quantity, " leaves out other causes already"]),
            Causes::Crude | Causes::Population => {
                Some(text![quantity, " allows for other causes of death"])
            }
            Causes::Either => (fit.analysis().background.is_none()).then(|| {
                text!["the model has no [background], so it cannot tell the causes apart"]
            }),
        };
        idle_net.map_or(Ok(()), |why| unused([("net", self.net)], why))?;
        Ok(Measure {
            quantity,
            times,
            is_net: self.net,
            given: self.given,
            discount,
            conditional_expectancy: self.conditional_expectancy,
        })
    }

    /// The times, or a quantile's shares.
    fn arguments(&self, quantity: Quantity) -> Result<Vec<f64>> {
        let (has_times, has_shares) = (!self.times.is_empty(), !self.probabilities.is_empty());
        if quantity.argument() == Argument::Shares {
            unused(
                [("times", has_times && has_shares)],
                "a quantile takes no times",
            )?;
            let shares = [&self.times[..], &self.probabilities].concat();
            let are_shares =
                !shares.is_empty() && shares.iter().all(|share| 0.0 < *share && *share < 1.0);
            let remedy = example("probabilities", "0.25,0.75");
            require(
                are_shares,
                "probabilities",
                "a quantile needs shares between 0 and 1",
                remedy,
            )?;
            return Ok(shares);
        }
        require(
            !has_shares,
            "probabilities",
            "they are for quantile",
            text!["use ", option("times")],
        )?;
        match quantity.argument() {
            Argument::Lifetime | Argument::Half => require(
                !has_times,
                "times",
                text![quantity, " takes no times"],
                "leave them out, or ask for restricted-mean",
            )?,
            Argument::Times | Argument::Spans => require(
                has_times,
                "times",
                text![quantity, " needs times"],
                example("times", "1,5"),
            )?,
            Argument::Horizon | Argument::Shares => {}
        }
        from_zero(&self.times).map(|()| self.times.clone())
    }

    fn contrast(&self, quantity: Quantity) -> Result<Option<Contrast>> {
        let (is_of_hazards, versus) = (quantity.scale() == Scale::HazardRatio, self.versus.clone());
        unused(
            [("ratio", self.ratio && is_of_hazards)],
            "a hazard ratio is a ratio already",
        )?;
        if quantity == Quantity::AvoidableDeaths {
            let problem = "avoidable deaths are a difference from a better setting";
            require(
                !(versus.is_empty() || self.ratio),
                "versus",
                problem,
                example("versus", "deprivation=1"),
            )?;
        }
        if !(self.ratio || is_of_hazards) {
            return Ok((!versus.is_empty()).then_some(Contrast::Difference(versus)));
        }
        let problem = if self.ratio {
            "a ratio needs two settings"
        } else {
            "a hazard ratio needs two settings"
        };
        let remedy = text![
            "write ",
            option_set("set", "sex=male"),
            " ",
            option_set("versus", "sex=female"),
            ", say"
        ];
        require(!versus.is_empty(), "versus", problem, remedy)?;
        Ok(Some(Contrast::Ratio(versus)))
    }

    fn changes(&self, quantity: Quantity, fit: &Fit) -> Result<Changes> {
        let waning = super::waning(&self.waning)?;
        let untreated = if self.waning_to.is_empty() {
            &self.versus
        } else {
            &self.waning_to
        };
        let is_idle = waning.is_none() && !self.waning_to.is_empty();
        unused(
            [("waning_to", is_idle)],
            text!["it needs ", option("waning")],
        )?;
        let remedy = example("waning_to", "arm=control");
        require(
            waning.is_none() || !untreated.is_empty(),
            "waning",
            "it needs an untreated setting",
            remedy,
        )?;

        let is_held = self.extrapolation != Extrapolation::Model;
        let is_of_cure = matches!(quantity, Quantity::CureFraction | Quantity::UncuredSurvival);
        unused(
            [("extrapolation", is_held && is_of_cure)],
            "cure is the model's own",
        )?;
        after_zero("extrapolate_from", &self.extrapolate_from)?;
        let remedy = example("extrapolation", "constant");
        require(
            is_held || self.extrapolate_from.is_none(),
            "extrapolate_from",
            "it needs a rule to follow from then",
            remedy,
        )?;
        Ok(Changes {
            waning: waning.map(|waning| (waning, untreated.clone())),
            held: is_held.then(|| Held {
                from: self.extrapolate_from.unwrap_or(fit.last_time()),
                is_zero: self.extrapolation == Extrapolation::Cure,
            }),
            hazard_ratio: self.outside_ratio()?,
        })
    }

    fn outside_ratio(&self) -> Result<Option<OutsideRatio>> {
        let problem = "it takes an estimate above 0, alone or before its lower and upper limits";
        let fault = || {
            bad_option(
                "hazard_ratio",
                problem,
                example("hazard_ratio", "0.7,0.55,0.89"),
            )
        };
        let (ratio, lower, upper) = match self.hazard_ratio[..] {
            [] => return Ok(None),
            [ratio] => (ratio, ratio, ratio),
            [ratio, lower, upper] => (ratio, lower, upper),
            _ => return Err(fault()),
        };
        let is_ordered = 0.0 < lower && lower <= ratio && ratio <= upper && upper.is_finite();
        is_ordered
            .then_some(Some(OutsideRatio {
                ratio,
                lower,
                upper,
            }))
            .ok_or_else(fault)
    }
}
