//! Scenarios as pictures.

use models::predict::{Estimate, Prediction, Quantity, Question};

use super::plot::{Axis, Bars, Interval};
use super::prediction::Picture;
use crate::error::Result;
use crate::fit::Fit;

/// The estimates of one measure, without its label.
fn of_measure(prediction: &Prediction, measure: &str) -> Vec<Estimate> {
    let mut estimates = prediction.estimates.clone();
    estimates.retain_mut(|estimate| estimate.labels.pop().is_some_and(|label| label == measure));
    estimates
}

pub(crate) fn extra_deaths(fit: &Fit, prediction: &Prediction, times: &[f64]) -> String {
    let series = |by_time: &[Estimate]| {
        (
            by_time[0].labels.join(", "),
            by_time.iter().map(Interval::of_mean).collect(),
        )
    };
    Bars {
        title: "Extra deaths from cancer, with 95% intervals".into(),
        x: Axis::new(format!("Time since diagnosis ({})", fit.design().unit)),
        y: Axis::new("Extra deaths"),
        groups: times.iter().map(f64::to_string).collect(),
        series: of_measure(prediction, "extra-deaths")
            .chunks(times.len())
            .map(series)
            .collect(),
    }
    .svg()
    .to_string()
}

pub(crate) fn net_survival(fit: &Fit, prediction: &Prediction, times: &[f64]) -> Result<String> {
    let question = Question::new(Quantity::NetSurvival, times);
    let by = &prediction.by[..prediction.by.len() - 1];
    let (question, estimates) = (&question, &of_measure(prediction, "net-survival"));
    Picture {
        fit,
        question,
        by,
        estimates,
    }
    .svg()
}
