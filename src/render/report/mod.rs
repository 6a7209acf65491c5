//! A fit as one self-contained HTML page, and the figures that go in it.

mod convergence;
mod curves;
mod description;
mod design;
mod effects;
mod groups;
mod methods;
mod observed;
mod overlay;
mod ratios;
mod results;
mod trial;

use feedback::{Diagnostic, Mention, Progress, Spelling};
use models::assess::Disclosure;
use serde::{Deserialize, Serialize};

pub(crate) use curves::FittedCurves;
pub(crate) use effects::Typical;
pub(crate) use overlay::overlay;

use crate::fit::{Fit, Watched};
use crate::paths::file_name;
use crate::render::page::Page;
use crate::render::plot::{Axis, Interval, rounded};
use crate::{Estimate, Quantity, Query};

/// A fit's report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The page. It loads nothing and lists no patients.
    pub html: String,
    /// What could not be included, and why. The page says so too.
    pub omissions: Vec<String>,
}

/// A picture with its caption.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figure {
    /// The stem of its file's name.
    pub name: String,
    /// The picture.
    pub svg: String,
    /// What it shows.
    pub caption: String,
}

impl Fit {
    /// The data, model, convergence and results as one HTML page.
    ///
    /// Without the data file, the page holds what the stored fit alone can say.
    pub fn report(&self) -> Report {
        self.write_report(&(), Mention::plain, Disclosure::default())
            .0
    }

    /// The report, and a notice of each thing that it leaves out.
    pub(crate) fn write_report(
        &self,
        progress: &dyn Progress,
        spelling: Spelling,
        disclosure: Disclosure,
    ) -> (Report, Vec<Diagnostic>) {
        let mut page = Page::new(spelling, disclosure);
        let mut with_cohort = self.clone();
        let cohort = with_cohort.keep_cohort(&[]);
        let fit = &with_cohort.watched(progress);
        description::opening(&mut page, fit);
        convergence::verdict(&mut page, fit);
        let cohort = page.or_omit("everything that needs the patients", cohort);
        if let Some(cohort) = &cohort {
            let headline = trial::headline(&mut page, fit, cohort);
            page.or_omit("the medians and the gain", headline);
            results::survival(&mut page, fit, cohort);
            results::effects(&mut page, fit, &cohort.case_mix());
            results::clusters(&mut page, fit);
            description::data(&mut page, fit, cohort);
        }
        design::design(&mut page, fit, cohort.as_deref());
        methods::methods(&mut page, fit);
        description::model(&mut page, fit);
        convergence::parameters(&mut page, fit);
        convergence::chains(&mut page, fit);
        description::priors(&mut page, fit);
        page.finish(&format!(
            "{} in {}",
            survival_name(fit),
            file_name(&self.analysis().data.file)
        ))
    }
}

fn survival_name(fit: &Watched) -> &'static str {
    if fit.design().excess {
        "Net survival"
    } else {
        "Survival"
    }
}

fn hazard_name(fit: &Watched) -> &'static str {
    if fit.design().excess {
        "Excess hazard"
    } else {
        "Hazard"
    }
}

fn hazard_axis(fit: &Watched) -> Axis {
    Axis::rate(hazard_name(fit), fit.design().unit)
}

/// A query with as many draws as a picture needs.
fn sketch(quantity: Quantity, times: Vec<f64>) -> Query {
    let mut query = Query::new(quantity, times);
    query.draws = Some(500);
    query
}

/// Times after 0, closer together early on, where hazards change fastest.
fn time_grid(until: f64) -> Vec<f64> {
    (1..=40)
        .map(|step| until * (f64::from(step) / 40.0).powf(1.6))
        .collect()
}

fn curve(estimates: &[Estimate]) -> Vec<(f64, Interval)> {
    (estimates
        .iter()
        .map(|at| (at.time, Interval::new(at.mean, at.lower, at.upper))))
    .collect()
}

/// A few draws can decide the mean of a hazard or a ratio, so these are drawn at their median.
fn median_curve(estimates: &[Estimate]) -> Vec<(f64, Interval)> {
    (estimates
        .iter()
        .map(|at| (at.time, Interval::new(at.median, at.lower, at.upper))))
    .collect()
}

/// `0.512 (0.498 to 0.527)`, in multiples of `unit`.
fn with_interval(estimate: &Estimate, unit: f64) -> String {
    let [mean, lower, upper] =
        [estimate.mean, estimate.lower, estimate.upper].map(|value| rounded(value / unit));
    format!("{mean} ({lower} to {upper})")
}
