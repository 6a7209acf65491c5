//! All that a fit's report says of its results. A part that fails leaves the others standing.

use super::round_down;
use std::sync::Arc;
use survival::time::reaches;

use models::assess::{ByUse, Disclosure, Outcome, Trial};
use models::cohort::{AGE, Cohort, Estimates, Standard};
use models::predict::{Estimate, Quantity, Question, Setting};
use spatial::Map;
use survival::nonparametric::Estimator;
use survival::time::TimeUnit;

use super::curves::{FittedCurves, Tracer};
use super::effects::{Ratios, Surface, Typical};
use crate::error::{Result, refuse};
use crate::fit::{Fit, Standings, Watched};

/// Factors with up to this many levels get their own survival figure, up to `MOST_FACTORS` of them.
const FEW_LEVELS: usize = 6;
const MOST_FACTORS: usize = 3;

pub(crate) struct Findings<'a> {
    pub fit: &'a Fit,
    pub disclosure: Disclosure,
    /// The factors of which some level has a suppressed count, and so no results of its own.
    pub withheld: Vec<String>,
    /// They need the patients.
    pub results: Result<Results<'a>>,
}

pub(crate) struct Results<'a> {
    pub cohort: &'a Cohort,
    pub arms: Option<Result<Arms>>,
    pub survival: Result<Survival<'a>>,
    pub effects: Result<Effects>,
    pub clusters: Vec<Clusters>,
}

/// What a trial's reader looks for first.
pub(crate) struct Arms {
    pub column: String,
    pub outcomes: Vec<Outcome>,
    pub observed: Option<Estimates>,
}

pub(crate) struct Survival<'a> {
    pub by: Vec<String>,
    pub population: String,
    pub landmarks: Result<Landmarks>,
    pub curves: Result<FittedCurves<'a>>,
    pub groups: Result<Vec<Group>>,
    pub by_factor: Vec<(String, Result<FittedCurves<'a>>)>,
}

pub(crate) struct Landmarks {
    pub survival: Vec<Estimate>,
    /// Only a model of all causes has these.
    pub means: Vec<Estimate>,
}

/// Survival at one time in each level of a factor, or else in all patients.
pub(crate) struct Group {
    pub factor: Option<String>,
    pub crude: Vec<Estimate>,
    /// At the ages of ICSS 1, if that can be found.
    pub standardised: Vec<Estimate>,
}

pub(crate) struct Effects {
    pub typical: Setting,
    pub ratios: Result<Ratios>,
    pub surface: Result<Option<Surface>>,
}

pub(crate) struct Clusters {
    pub column: String,
    pub standings: Result<Standings>,
    pub outlines: Result<Option<Map>>,
}

impl<'a> Findings<'a> {
    pub fn of(fit: Watched<'a>, cohort: &'a Result<Arc<Cohort>>, disclosure: Disclosure) -> Self {
        let withheld = withheld(&fit, cohort.as_deref().ok(), disclosure);
        let is_open = |column: &String| {
            !column
                .split(':')
                .any(|part| withheld.iter().any(|name| name == part))
        };
        let clusters = |column: String| Clusters {
            standings: fit.standings(
                &column,
                Question::new(Quantity::NetSurvival, [fit.landmark()]),
                None,
            ),
            outlines: fit.outlines(&column),
            column,
        };
        let results = cohort.as_deref().map_err(Clone::clone).map(|cohort| {
            let has_all_causes = !fit.design().excess || cohort.background.is_some();
            Results {
                cohort,
                arms: (fit.arm().filter(|arm| has_all_causes && is_open(arm)))
                    .map(|arm| arms(&fit, arm, cohort, disclosure)),
                survival: survival(fit, cohort, disclosure, &withheld),
                effects: effects(fit, cohort, &withheld),
                clusters: fit
                    .design()
                    .cluster_columns()
                    .into_iter()
                    .filter(is_open)
                    .map(clusters)
                    .collect(),
            }
        });
        Self {
            fit: fit.fit,
            disclosure,
            withheld,
            results,
        }
    }
}

/// Without the patients, no factor is known to be safe.
fn withheld(fit: &Fit, cohort: Option<&Cohort>, disclosure: Disclosure) -> Vec<String> {
    let design = fit.design();
    let clusters = design.cluster_columns().join(":");
    let is_factor = |name: &String| {
        design.levels(name).is_some() || clusters.split(':').any(|part| part == name)
    };
    let is_safe = |name: &String| {
        let totals =
            cohort.and_then(|cohort| Some(cohort.level_totals(cohort.frame.get(name).ok()?)));
        totals.is_some_and(|totals| {
            disclosure
                .levels(&totals)
                .concat()
                .iter()
                .all(Option::is_some)
        })
    };
    let mut names = design.covariates();
    names.retain(|name| disclosure.least > 0.0 && is_factor(name) && !is_safe(name));
    names
}

fn arms(fit: &Fit, column: String, cohort: &Cohort, disclosure: Disclosure) -> Result<Arms> {
    if fit.design().levels(&column).is_none() {
        let problem = format!("`{column}` is not in the model");
        return Err(refuse(
            feedback::Code::BadKey,
            "data.arm",
            problem,
            "add it to model.formula",
        ));
    }
    let trial = Trial {
        arm: Some(&column),
        horizon: fit.design().end_of_evidence(),
        discount: Default::default(),
        waning: None,
        level: Default::default(),
        times: ByUse::default(),
    };
    let (outcomes, _) = trial.outcomes(fit.estimation(), cohort, &())?;
    // An observed median is one patient's time, which a page with suppressed counts must not show.
    let has_observed = cohort.event_after.is_none() && disclosure.least == 0.0;
    let observed = || {
        cohort.estimate(
            Estimator::KaplanMeier,
            &[],
            std::slice::from_ref(&column),
            None,
        )
    };
    let observed = has_observed.then(observed).transpose()?;
    Ok(Arms {
        column,
        outcomes,
        observed,
    })
}

fn survival<'a>(
    fit: Watched<'a>,
    cohort: &'a Cohort,
    disclosure: Disclosure,
    withheld: &[String],
) -> Result<Survival<'a>> {
    let (design, until) = (fit.design(), fit.design().end_of_evidence());
    let trace = |by: Option<&str>| {
        Tracer::new(fit, cohort, by, until).map(|tracer| tracer.within(disclosure))
    };
    let mut tracer = trace(None)?;
    if tracer.curves.by.iter().any(|name| withheld.contains(name)) {
        tracer = tracer.undivided()?;
    }
    let by = tracer.curves.by.clone();
    let is_few = |name: &String| {
        design
            .levels(name)
            .is_some_and(|levels| levels.len() <= FEW_LEVELS)
            && !by.contains(name)
            && !withheld.contains(name)
    };
    let factors = Vec::from_iter(
        design
            .covariates()
            .into_iter()
            .filter(is_few)
            .take(MOST_FACTORS),
    );
    let divided = |factor: &String| {
        (
            factor.clone(),
            trace(Some(factor)).and_then(Tracer::survival_alone),
        )
    };
    let landmarks = landmarks(fit, &by, until);
    let of_group = |factor: Option<String>| {
        let mut group = group(fit, factor)?;
        // Another prediction of the same survival could round the other way.
        let known = landmarks.iter().flat_map(|found| &found.survival);
        let mut same = known.filter(|at| at.time == fit.landmark() && at.labels.is_empty());
        if let (None, Some(same)) = (&group.factor, same.next()) {
            group.crude = vec![same.clone()];
        }
        Ok(group)
    };
    let groups = [None]
        .into_iter()
        .chain(factors.iter().cloned().map(Some))
        .map(of_group)
        .collect();
    Ok(Survival {
        population: tracer.curves.population.clone(),
        landmarks,
        curves: tracer.alone(),
        groups,
        by_factor: factors.iter().map(divided).collect(),
        by,
    })
}

fn landmarks(fit: Watched, by: &[String], until: f64) -> Result<Landmarks> {
    let year = TimeUnit::Years.one_in(fit.design().unit);
    let years =
        [1.0, 3.0, 5.0, 10.0, 20.0].map(|years| years * year.unwrap_or(round_down(until / 5.0)));
    // Five years may have been cut at 1,826 days.
    let until = years
        .into_iter()
        .find(|&time| time > until && reaches(until, time))
        .unwrap_or(until);
    let times =
        Vec::from_iter((years.into_iter().filter(|&time| time < 0.99 * until)).chain([until]));
    let predict = |quantity| {
        fit.predict(&Question::new(quantity, &times[..]).by(by))
            .map(|answer| answer.estimates)
    };
    let survival = predict(fit.survival_quantity())?;
    let means = if fit.design().excess {
        Vec::new()
    } else {
        predict(Quantity::RestrictedMean)?
    };
    Ok(Landmarks { survival, means })
}

/// Without age in the model, standardising would change nothing.
pub(crate) fn has_standard(fit: &Fit) -> bool {
    let data = &fit.analysis().data;
    let has_age = (fit.design().covariates().iter()).any(|name| name.eq_ignore_ascii_case(AGE));
    fit.design().excess && has_age && (data.age.is_some() || data.birth.is_some())
}

fn group(fit: Watched, factor: Option<String>) -> Result<Group> {
    let question = Question::new(Quantity::NetSurvival, [fit.landmark()]);
    let mut question = question.by(factor.as_slice());
    let (crude, mut standardised) = (fit.predict(&question)?.estimates, Vec::new());
    if has_standard(&fit) {
        question.population.standard = Some(Standard::named_or_file("icss1")?);
        standardised.extend(
            fit.predict(&question)
                .into_iter()
                .flat_map(|answer| answer.estimates),
        );
    }
    Ok(Group {
        factor,
        crude,
        standardised,
    })
}

fn effects(fit: Watched, patients: &Cohort, withheld: &[String]) -> Result<Effects> {
    let mut typical = Typical::new(fit, patients)?;
    typical
        .comparisons
        .retain(|comparison| !withheld.contains(&comparison.column));
    Ok(Effects {
        ratios: typical.ratios_over_time(),
        surface: typical.surface(),
        typical: typical.setting,
    })
}
