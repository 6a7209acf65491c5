//! The groups of options, and the checked values, that tasks share.

pub mod held;
mod input;
mod portable;
mod query;
mod sampling;

use feedback::{Text, option_set, text};
use models::assess::Disclosure;
use survival::hazard::Waning;

use crate::error::{Result, bad_option, require};
pub use input::{FitInput, Input, Inputs, ModelInput};
pub use query::{Extrapolation, Query};
pub use sampling::{Adapter, Sampling};

/// Advice to give an option a value.
pub(crate) fn example(name: &str, value: &str) -> Text {
    text!["write ", option_set(name, value), ", say"]
}

pub(crate) fn needed<T>(name: &str, value: Option<T>, example_value: &str) -> Result<T> {
    value.ok_or_else(|| bad_option(name, "it is needed", example(name, example_value)))
}

/// Refuses the first of some options that is stated, since it would have no effect.
pub(crate) fn unused<const N: usize>(
    options: [(&str, bool); N],
    why: impl Into<Text>,
) -> Result<()> {
    let stated = options.into_iter().find(|(_, is_stated)| *is_stated);
    stated.map_or(Ok(()), |(name, _)| {
        Err(bad_option(name, why, "leave it out"))
    })
}

/// Refuses any time that is not after diagnosis.
pub(crate) fn after_zero<'a>(name: &str, times: impl IntoIterator<Item = &'a f64>) -> Result<()> {
    times.into_iter().try_for_each(|time| {
        let problem = text![time, " is not after diagnosis"];
        require(
            *time > 0.0 && time.is_finite(),
            name,
            problem,
            "give a time above 0, in the model's unit",
        )
    })
}

/// Refuses any of the option `times` that is before diagnosis.
pub(crate) fn from_zero(times: &[f64]) -> Result<()> {
    times.iter().try_for_each(|time| {
        let problem = text![time, " is not a time since diagnosis"];
        require(
            *time >= 0.0 && time.is_finite(),
            "times",
            problem,
            "give times of 0 or more",
        )
    })
}

/// The end of a restricted mean.
pub(crate) fn horizon(stated: Option<f64>) -> Result<f64> {
    after_zero("horizon", &stated)?;
    needed("horizon", stated, "40")
}

pub(crate) fn waning(times: &[f64]) -> Result<Option<Waning>> {
    let problem = "it needs two times: a start after 0, and then an end";
    match *times {
        [] => Ok(None),
        [start, end] if let Some(waning) = Waning::new(start, end) => Ok(Some(waning)),
        _ => Err(bad_option("waning", problem, example("waning", "60,120"))),
    }
}

pub(crate) fn disclosure(suppress: Option<usize>) -> Disclosure {
    let least = suppress.unwrap_or(0) as f64;
    Disclosure { least }
}

/// Refuses numbers of knots to try, for a baseline that has none.
pub(crate) fn knots(counts: &[usize], model: &crate::ModelSpec) -> Result<()> {
    let (has_use, remedy) = (model.baseline.has_knots(), "use m-spline or royston-parmar");
    require(
        has_use || counts.is_empty(),
        "knots",
        "this baseline has none",
        remedy,
    )
}
