//! A fit's curves over time, with the non-parametric estimates that go under them.

use std::borrow::Cow;

use feedback::{Diagnostic, task, text};
use models::assess::Disclosure;
use models::cohort::{Cohort, Estimates, Groups};
use models::predict::{Estimate, Quantity, Question, Setting, Subjects};
use models::spec::ExternalKind;
use survival::nonparametric::Estimator;
use survival::time::TimeUnit;

use super::{SKETCH_DRAWS, time_grid};
use crate::error::{Result, require};
use crate::fit::{Fit, Watched};

/// As many curves as there are colours.
const MOST_GROUPS: usize = 8;
/// Averaging over more patients than this changes no curve visibly.
const MOST_PATIENTS: usize = 20_000;

/// Each group's estimates over time.
pub(crate) type ByGroup = Vec<Vec<Estimate>>;

/// Fitted curves, over any estimate that needs no model.
pub(crate) struct Survival {
    pub is_net: bool,
    pub fitted: ByGroup,
    pub observed: Option<Estimates>,
}

/// The hazard under one setting over that under another.
pub(crate) struct Ratio {
    pub set: Setting,
    pub versus: Setting,
    pub estimates: Vec<Estimate>,
}

/// The curves of one fit, for its cohort as a whole or divided by one column.
pub(crate) struct FittedCurves<'a> {
    pub fit: &'a Fit,
    /// The dividing column, if any.
    pub by: Vec<String>,
    pub groups: Vec<Vec<String>>,
    /// Each group's own patients, for the numbers at risk.
    pub patients: Vec<(Vec<String>, Cohort)>,
    pub until: f64,
    /// Whom the curves are averaged over.
    pub population: String,
    pub disclosure: Disclosure,
    pub survival: Vec<Survival>,
    /// Among those alive a year earlier, over the Kaplan–Meier estimate at each whole year.
    pub conditional: Option<Survival>,
    pub hazard: Option<ByGroup>,
    pub ratios: Vec<Ratio>,
    /// The first warning of each kind that the fit itself lacks.
    pub warnings: Vec<Diagnostic>,
}

/// Finds them.
pub(crate) struct Tracer<'a> {
    fit: Watched<'a>,
    cohort: &'a Cohort,
    /// The patients whom the fitted curves average over.
    sample: Cow<'a, Cohort>,
    pub curves: FittedCurves<'a>,
}

impl<'a> Tracer<'a> {
    pub fn new(fit: Watched<'a>, cohort: &'a Cohort, by: Option<&str>, until: f64) -> Result<Self> {
        let by = Vec::from_iter(by.map(str::to_owned).or_else(|| usual_groups(&fit)));
        let case_mix = cohort.case_mix();
        let Groups {
            labels: groups,
            codes,
        } = case_mix.frame.groups(&by)?;
        let problem = format!(
            "`{}` has {} values, and a figure holds {MOST_GROUPS}",
            by.concat(),
            groups.len()
        );
        let remedy = text!["use ", task("standings"), ", or a coarser column"];
        require(groups.len() <= MOST_GROUPS, "by", problem, remedy)?;
        let sample = match case_mix.frame.weights().is_none() && codes.len() > MOST_PATIENTS {
            true => Cow::Owned(case_mix.subsample(MOST_PATIENTS, &codes).into_owned()),
            false => case_mix,
        };
        let late = (sample.entry.as_ref()).map_or("", |_| ", weighted for late entry");
        let curves = FittedCurves {
            fit: fit.fit,
            patients: cohort.split(&by)?,
            by,
            groups,
            until,
            population: cohort.describe_case_mix() + late,
            disclosure: Disclosure::default(),
            survival: Vec::new(),
            conditional: None,
            hazard: None,
            ratios: Vec::new(),
            warnings: Vec::new(),
        };
        Ok(Self {
            fit,
            cohort,
            sample,
            curves,
        })
    }

    /// The same, without any count that is to be suppressed.
    pub fn within(mut self, disclosure: Disclosure) -> Self {
        self.curves.disclosure = disclosure;
        self
    }

    /// The same for the patients as a whole.
    pub fn undivided(mut self) -> Result<Self> {
        (self.curves.by, self.curves.groups) = (Vec::new(), vec![Vec::new()]);
        self.curves.patients = self.cohort.split(&[])?;
        Ok(self)
    }

    /// The survival that the model is of.
    pub fn survival_alone(mut self) -> Result<FittedCurves<'a>> {
        self.survival(self.fit.design().excess)
            .map(|()| self.curves)
    }

    /// Survival and hazard and, where the model has them, conditional survival and the hazard ratio.
    pub fn alone(mut self) -> Result<FittedCurves<'a>> {
        let design = self.curves.fit.design();
        self.survival(design.excess)?;
        let has_counts = design.sources.iter().any(|source| !source.rows.is_empty());
        if has_counts && (!design.excess || self.cohort.background.is_some()) {
            if design.excess {
                self.survival(false)?;
            }
            if self.curves.until > self.curves.year() && design.unit != TimeUnit::Unknown {
                self.conditional()?;
            }
        }
        self.curves.hazard =
            Some(self.fitted(Quantity::ExcessHazard, time_grid(self.curves.until))?);
        let beliefs =
            (design.sources.iter()).filter(|source| source.kind == ExternalKind::HazardRatio);
        let mut pairs = Vec::from_iter(beliefs.map(|source| {
            [&source.setting, &source.versus].map(|setting| Setting::from_iter(setting.clone()))
        }));
        pairs.dedup();
        self.ratios(pairs).map(|()| self.curves)
    }

    /// Those of all causes, which any two fits of one trial have in common.
    pub fn for_overlay(mut self) -> Result<FittedCurves<'a>> {
        self.survival(false)?;
        if self.fit.design().unit != TimeUnit::Unknown {
            self.conditional()?;
        }
        self.curves.hazard = Some(self.fitted(Quantity::Hazard, time_grid(self.curves.until))?);
        self.ratios(Vec::new()).map(|()| self.curves)
    }

    /// Net survival over Pohar Perme, or all-cause survival over Kaplan–Meier.
    fn survival(&mut self, is_net: bool) -> Result<()> {
        let (quantity, estimator) = match is_net {
            true => (Quantity::NetSurvival, Estimator::PoharPerme),
            false => (Quantity::Survival, Estimator::KaplanMeier),
        };
        let fitted = self.fitted(quantity, time_grid(self.curves.until))?;
        let times = (0..=400).map(|step| self.end() * f64::from(step) / 400.0);
        let observed = self.observed(estimator, times.collect())?;
        self.curves.survival.push(Survival {
            is_net,
            fitted,
            observed,
        });
        Ok(())
    }

    fn conditional(&mut self) -> Result<()> {
        let year = self.curves.year();
        let later = [0.0]
            .into_iter()
            .chain(time_grid((self.curves.until - year).max(0.0)));
        let fitted = self.fitted(
            Quantity::ConditionalSurvival,
            later.map(|time| time + year).collect(),
        )?;
        let years = (0..)
            .map(|count| f64::from(count) * year)
            .take_while(|time| *time <= self.end());

        let observed = self.observed(Estimator::KaplanMeier, years.collect())?;
        self.curves.conditional = Some(Survival {
            is_net: false,
            fitted,
            observed,
        });
        Ok(())
    }

    /// Those of some pairs of settings, or else of each level against the reference.
    fn ratios(&mut self, mut pairs: Vec<[Setting; 2]>) -> Result<()> {
        if let ([], [column]) = (&pairs[..], &self.curves.by[..])
            && let Some([reference, others @ ..]) = self.fit.design().levels(column)
        {
            let setting = |level: &String| vec![(column.clone(), level.clone())];
            pairs.extend(others.iter().map(|level| [level, reference].map(setting)));
        }
        for [set, versus] in pairs {
            let times = time_grid(self.curves.until);
            let estimates =
                self.predict(Question::hazard_ratio(set.clone(), versus.clone(), times))?;
            self.curves.ratios.push(Ratio {
                set,
                versus,
                estimates,
            });
        }
        Ok(())
    }

    fn end(&self) -> f64 {
        self.curves.until.min(self.fit.last_time())
    }

    /// Rates at exit alone, or events known only to an interval, give no non-parametric estimate. Its steps
    /// would show suppressed deaths.
    fn observed(&self, estimator: Estimator, times: Vec<f64>) -> Result<Option<Estimates>> {
        let has_rates = !estimator.needs_population() || self.cohort.background.is_some();
        let estimate = || {
            self.cohort
                .estimate(estimator, &times, &self.curves.by, None)
        };
        (self.cohort.event_after.is_none() && has_rates && self.curves.disclosure.least == 0.0)
            .then(estimate)
            .transpose()
    }

    fn fitted(&mut self, quantity: Quantity, times: Vec<f64>) -> Result<ByGroup> {
        let estimates = self.predict(Question::new(quantity, &times[..]).by(&self.curves.by))?;
        Ok(estimates.chunks(times.len()).map(<[_]>::to_vec).collect())
    }

    fn predict(&mut self, question: Question) -> Result<Vec<Estimate>> {
        let subjects = Subjects::cohort(&self.sample);
        let question = question.with_draws(SKETCH_DRAWS);
        let prediction = self.fit.fitted()?.predict(&subjects, &question)?;
        for found in prediction
            .diagnostics
            .into_iter()
            .filter(Diagnostic::is_warning)
        {
            let mut known = self
                .fit
                .record()
                .diagnostics
                .iter()
                .chain(&self.curves.warnings);
            if !known.any(|known| known.is_warning() && known.code == found.code) {
                self.curves.warnings.push(found);
            }
        }
        Ok(prediction.estimates)
    }
}

impl FittedCurves<'_> {
    pub fn year(&self) -> f64 {
        TimeUnit::Years.convert(1.0, self.fit.design().unit)
    }
}

/// A trial's arms, the factor that external evidence is about, or the only covariate of a model of all causes.
fn usual_groups(fit: &Fit) -> Option<String> {
    let design = fit.design();
    let named = design
        .sources
        .iter()
        .flat_map(|source| source.setting.keys().cloned());
    let only = Some(design.covariates()).filter(|names| names.len() == 1 && !design.excess);
    let is_few = |name: &String| {
        design
            .levels(name)
            .is_some_and(|levels| levels.len() <= MOST_GROUPS)
    };
    (fit.arm()
        .into_iter()
        .chain(named)
        .chain(only.into_iter().flatten()))
    .find(is_few)
}
