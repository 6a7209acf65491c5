//! Checks on the shape of fitted curves: hazards that had to be held at zero, and people who never die.

use crate::predict::evaluate::sums::Place;
use feedback::{Code, Diagnostic, Quiet, Severity};
use survival::time::DAYS_PER_YEAR;
use survival::time::TimeUnit;

use crate::error::Result;
use crate::predict::population::Arms;
use crate::predict::{Fitted, Quantity, Question, Role, Setting, Subjects};

/// Enough draws to size a fault.
const DRAWS: usize = 60;
const TIMES: usize = 8;
/// Changes in survival that are worth a notice, and a warning.
const NOTABLE_CLAMP: f64 = 0.001;
const LARGE_CLAMP: f64 = 0.01;
/// Almost nobody with a cancer is alive this many years later.
const LIFETIME: f64 = 100.0;
const MOST_ALIVE: f64 = 0.01;
/// A result is an extrapolation past this multiple of the end of the evidence.
const WELL_BEYOND: f64 = 1.25;

impl Fitted<'_> {
    /// Both checks, of the subjects as they are: clamping within follow-up, and life beyond it.
    pub(crate) fn check_tails(self, subjects: &Subjects) -> Result<Vec<Diagnostic>> {
        let as_they_are: &Vec<Setting> = &vec![Vec::new()];
        let within = Question::new(Quantity::RestrictedMean, [self.design.end_of_evidence()]);
        let mut endless =
            self.never_dying(subjects, &Question::new(Quantity::Mean, []), as_they_are)?;
        // It matters only to a result that is extrapolated, which will warn of it.
        endless
            .iter_mut()
            .for_each(|found| found.severity = Severity::Notice);
        Ok(self
            .clamping(subjects, &within, as_they_are)?
            .into_iter()
            .chain(endless)
            .collect())
    }

    /// Mean survival from the modelled hazard alone, for every arm and group at each of `times`.
    fn sketch(
        self,
        subjects: &Subjects,
        question: &Question,
        arms: &dyn Arms,
        times: &[f64],
    ) -> Result<Vec<f64>> {
        let quantity = Quantity::NetSurvival;
        let mut sketch = Question::new(quantity, times).with_draws(DRAWS);
        (sketch.population, sketch.changes) =
            (question.population.clone(), question.changes.clone());
        (sketch.population.fixed_case_mix, sketch.precision.exact) =
            (true, question.precision.exact);
        let question = sketch;
        let quiet = Quiet(self.progress);
        let answer = Fitted {
            others: &[],
            progress: &quiet,
            is_normal: false,
            ..self
        }
        .plainly(subjects, &question, arms)?;
        let mean = |arm: usize, (group, time): (usize, f64)| {
            let mut draws = answer.draws_of(quantity, time, Place::of(arm, group));
            draws.truncate(if self.draws.estimate_first { 1 } else { DRAWS });
            draws.retain(|draw| !draw.is_nan());
            draws.iter().sum::<f64>() / draws.len().max(1) as f64
        };
        let cells = answer.cells(&question);
        Ok((0..arms.count())
            .flat_map(|arm| cells.iter().map(move |&cell| (arm, cell)))
            .map(|(arm, cell)| mean(arm, cell))
            .collect())
    }

    /// Says how far holding a falling cumulative hazard level has moved survival.
    pub(crate) fn clamping(
        self,
        subjects: &Subjects,
        question: &Question,
        arms: &dyn Arms,
    ) -> Result<Option<Diagnostic>> {
        if !self.design.family.can_be_negative() {
            return Ok(None);
        }
        let asked = question.last_time();
        let end = asked.unwrap_or(self.design.end_of_evidence());
        let is_pointwise = asked.is_some() && !question.measure.quantity.is_integral();
        let times = match is_pointwise && question.measure.times.len() <= TIMES {
            true => question.measure.times.clone(),
            false => (1..=TIMES)
                .map(|step| end * (step as f64 / TIMES as f64).powi(2))
                .collect(),
        };
        let held = self.sketch(subjects, question, arms, &times)?;
        let free = Self {
            may_rise: true,
            ..self
        }
        .sketch(subjects, question, arms, &times)?;
        let change = free
            .iter()
            .zip(held)
            .map(|(free, held)| (free - held).abs())
            .fold(0.0, f64::max);
        let problem = format!(
            "The model's hazard is negative in places. It is held at zero there, so that survival never rises, which moves survival by up to {change:.3}"
        );
        let remedy = "use fewer knots or time-dependent effects, or the rcs baseline";
        Ok(
            (change > NOTABLE_CLAMP).then(|| match change > LARGE_CLAMP {
                true => Diagnostic::warning(Code::ClampedHazard, problem).with_remedy(remedy),
                false => Diagnostic::notice(Code::ClampedHazard, problem),
            }),
        )
    }

    /// Warns of an extrapolation of all causes that leaves people alive for ever.
    pub(crate) fn never_dying(
        self,
        subjects: &Subjects,
        question: &Question,
        arms: &dyn Arms,
    ) -> Result<Option<Diagnostic>> {
        // Whatever the unit, a lifetime is no more of them than of days.
        let year = TimeUnit::Years.one_in(self.design.unit);
        let lifetime = LIFETIME * year.unwrap_or(DAYS_PER_YEAR);
        let end = WELL_BEYOND * self.design.end_of_evidence();
        let is_extrapolated = question.reaches_past(end);
        let has_table = self.design.excess || self.floor(subjects, question).is_some();
        if has_table || self.has(Role::Competing) || !is_extrapolated || end > lifetime {
            return Ok(None);
        }
        let alive = self
            .sketch(subjects, question, arms, &[lifetime])?
            .into_iter()
            .fold(0.0, f64::max);
        Ok((alive > MOST_ALIVE).then(|| {
            let span = year.map_or("any lifetime".into(), |_| format!("{LIFETIME} years"));
            let problem = format!("The extrapolated hazard is so low that some people never die: about {:.0}% are alive after {span}", 100.0 * alive);
            Diagnostic::warning(Code::NeverDying, problem).with_remedy("for results far past follow-up, add a life table under [background], as part of the model or as a floor, or external evidence")
        }))
    }
}
