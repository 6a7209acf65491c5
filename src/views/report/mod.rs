//! A fit as one self-contained HTML page.

mod convergence;
mod description;
mod design;
mod methods;
mod results;

use feedback::{Diagnostic, Spelling};
use serde::{Deserialize, Serialize};

use super::page::Page;
use super::{View, survival_name};
use crate::findings::report::Findings;
use crate::paths::file_name;

/// A fit's report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The page. It loads nothing and lists no patients.
    pub html: String,
    /// What could not be included, and why. The page says so too.
    pub omissions: Vec<Diagnostic>,
}

impl From<Report> for View {
    fn from(report: Report) -> Self {
        Self {
            html: Some(report.html),
            ..Self::default()
        }
    }
}

pub(crate) fn page(findings: &Findings, spelling: Spelling) -> Report {
    let (fit, mut whole) = (findings.fit, Page::new(spelling, findings.disclosure));
    let page = &mut whole;
    description::opening(page, fit);
    convergence::verdict(page, fit);
    if !findings.withheld.is_empty() {
        page.note(&format!(
            "There are no results by {}, since they would give suppressed counts away.",
            findings.withheld.join(" or ")
        ));
    }
    let found = page.or_omit("everything that needs the patients", &findings.results);
    if let Some(found) = found {
        if let Some(arms) =
            (found.arms.as_ref()).and_then(|arms| page.or_omit("the medians and the gain", arms))
        {
            results::arms(page, fit, arms);
        }
        page.heading(survival_name(fit));
        if fit.design().excess {
            page.paragraph("Net survival is what survival would be if the cancer were the only possible cause of death.");
        }
        if let Some(survival) = page.or_omit("the curves", &found.survival) {
            results::survival(page, fit, found.cohort, survival);
        }
        if let Some(effects) = page.or_omit("the hazard ratios", &found.effects) {
            results::effects(page, fit, effects);
        }
        (found.clusters.iter()).for_each(|own| results::clusters(page, fit, own));
        description::data(page, fit, found.cohort);
    }
    design::design(page, fit, found.map(|results| results.cohort));
    methods::methods(page, findings);
    description::model(page, fit);
    convergence::parameters(page, fit, &findings.withheld);
    convergence::chains(page, fit, &findings.withheld);
    description::priors(page, fit);
    let title = format!(
        "{} in {}",
        survival_name(fit),
        file_name(&fit.analysis().data.file)
    );
    let omissions = std::mem::take(&mut whole.omissions);
    Report {
        html: whole.finish(&title),
        omissions,
    }
}
