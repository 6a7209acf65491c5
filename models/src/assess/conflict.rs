//! Signs that an external source disagrees with the rest of the evidence.

use feedback::{Code, Diagnostic, Progress, Quiet};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::cohort::Cohort;
use crate::error::Result;
use crate::evidence::saturated_deviance;
use crate::fit::{Estimation, FitOptions, Job};
use crate::spec::{ExternalSpec, Study};

/// The rise in deviance that Guyot 2016 takes to tell two models apart.
const DEVIANCE_THRESHOLD: f64 = 5.0;
/// How seldom a source that the model holds is called misfitted.
const FALSE_ALARMS: f64 = 0.001;
/// Counts whose hazards are fitted to within this share do not matter, however many they count.
const LEAST_ERROR: f64 = 0.05;

fn deviance(fit: &Estimation, name: &str) -> f64 {
    fit.record
        .deviance
        .get(name)
        .map_or(f64::NAN, |deviance| deviance.mean)
}

/// In words, a source's deviance above that of a perfect fit, if it is more than chance explains.
fn misfit(fit: &Estimation, source: &ExternalSpec) -> Option<String> {
    let excess = deviance(fit, &source.name) - saturated_deviance(source);
    let count = source.rows.len() + source.times.len();
    let chance = ChiSquared::new(count as f64).ok()?;
    // A relative error ε in the hazard of d deaths adds about d ε² to the deviance.
    let deaths: f64 = source.rows.iter().map(|row| row.n - row.r).sum();
    (excess > deaths * LEAST_ERROR.powi(2) && chance.sf(excess) < FALSE_ALARMS).then(|| {
        format!("its own deviance is {excess:.1} above a perfect fit's, on {count} observations")
    })
}

fn warning(source: &ExternalSpec, reason: &str) -> Diagnostic {
    let problem = format!(
        "\"{}\" conflicts with the other evidence: {reason}",
        source.name
    );
    Diagnostic::warning(Code::Conflict, problem)
        .with_remedy("use a more flexible baseline, with knots in its span, or check the source")
}

/// Warns of each source that the fitted curve misses.
pub(super) fn misfits(fit: &Estimation) -> Vec<Diagnostic> {
    let sources = fit.design.sources.iter();
    sources
        .filter_map(|source| Some(warning(source, &misfit(fit, source)?)))
        .collect()
}

/// Fits the model again without one of its sources, and warns if that source costs too much.
pub fn conflict(
    fit: &Estimation,
    source: &ExternalSpec,
    study: Study,
    cohort: &Cohort,
    progress: &dyn Progress,
) -> Result<Option<Diagnostic>> {
    let mut others = fit.design.sources.clone();
    others.retain(|other| other.name != source.name);
    let study = Study {
        external: &others,
        ..study
    };
    let options = FitOptions {
        method: fit.record.method,
        chains: 2,
        draws: 500,
        seed: fit.record.seed,
        ..FitOptions::default()
    };
    let without = Job::new(study, cohort, &options, &Quiet(progress))?.run(None)?;
    if without.record.interrupted {
        return Err(Diagnostic::cancelled());
    }
    let rise = deviance(fit, "data") - deviance(&without, "data");
    let harm = (rise > DEVIANCE_THRESHOLD)
        .then(|| format!("with it, the data's deviance rises by {rise:.1}"));
    Ok(harm
        .or_else(|| misfit(fit, source))
        .map(|reason| warning(source, &reason)))
}
