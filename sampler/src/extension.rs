//! Goes on with a run that has not converged, within a budget.
//!
//! The result is thinned to the draws that were asked for, so its size never changes.

use std::ops::Range;

use crate::constants::*;
use crate::regime::Forced;
use feedback::{Code, Diagnostic};

use crate::chain::Runner;
use crate::diagnostics::Summary;
use crate::run::summaries;
use crate::session::{Session, Window};
use crate::verdict::{Assessment, assess, improper};
use crate::{Error, Run};

/// What a run needs.
#[derive(PartialEq)]
enum Need {
    Nothing,
    MoreDraws,
    Readaptation,
}

/// `is_fitted` says that another adaptation is unlikely to mix better than the present one.
fn need(assessment: &Assessment, summaries: &[Summary], window: Window, is_fitted: bool) -> Need {
    if assessment.converged {
        let is_marginal = summaries.len() <= FEW_PARAMETERS
            && window.doubled().end() <= LONGEST_FOR_CHANCE * window.kept
            && summaries.iter().any(|summary| summary.rhat > RHAT_LIMIT);
        return if is_marginal {
            Need::MoreDraws
        } else {
            Need::Nothing
        };
    }
    let share = if is_fitted {
        window.end() as f64 / (LONGEST_MULTIPLE * window.kept) as f64
    } else {
        NEARLY_ENOUGH
    };
    let is_imprecise = |summary: &Summary| {
        summary.ess_bulk.min(summary.ess_tail) < share.min(NEARLY_ENOUGH) * SMALLEST_ESS
    };
    let is_faulty = (assessment.diagnostics.iter())
        .filter(|diagnostic| diagnostic.is_warning())
        .any(|diagnostic| !matches!(diagnostic.code, Code::LowEss | Code::ChainsDisagree));
    let has_room = window.doubled().end() <= LONGEST_MULTIPLE * window.kept;
    if is_faulty || summaries.iter().any(is_imprecise) || !has_room {
        Need::Readaptation
    } else {
        Need::MoreDraws
    }
}

/// Samples until the run converges or the budget is spent. Every choice follows from the draws
/// alone, so a resumed run makes the same ones.
pub(crate) fn converge(session: &mut Session) -> Result<Run, Error> {
    let (target, kept) = (session.workers.target, session.plan.settings.draws);
    let names = target.names();
    let mut window = Window {
        first: 0,
        thinning: 1,
        kept,
    };
    let (mut adaptations, is_large) = (0, target.dimension() > MOST_FOR_REGIONS);
    loop {
        session.advance(window.end())?;
        let mut run = session.run_of(window.of(session.runners));
        let series = run.series(target);
        let summaries = summaries(&series, kept);
        let assessment = assess(&names, &summaries, &run, &|at| target.constrain(at));
        let need = match session.plan.settings.forces(Forced::Readaptation) && adaptations == 0 {
            true => Need::Readaptation,
            false => need(
                &assessment,
                &summaries,
                window,
                is_large && (adaptations > 0 || session.has_pilots()),
            ),
        };
        let next = if need == Need::Readaptation {
            window.following()
        } else {
            window.doubled()
        };
        let is_improper = need != Need::Nothing
            && (session
                .workers
                .alone(|evaluator| improper(target, evaluator, &run.chains))?)
            .is_some();
        if need == Need::Nothing || is_improper || is_spent(session.runners, window, next) {
            if window.end() > kept && !is_improper {
                let notice = extended(window, adaptations, assessment.converged);
                run.diagnostics.push(notice);
            }
            (run.judged, run.judged_series) = (Some(summaries), Some(series));
            run.thinning = window.thinning;
            return Ok(run);
        }
        if need == Need::Readaptation {
            session.adapt_again(window);
            adaptations += 1;
        }
        window = next;
    }
}

/// Whether the budget has no room for the `next` window.
fn is_spent(runners: &[Runner], window: Window, next: Window) -> bool {
    let gradients = |draws: Range<usize>| {
        let stats = runners
            .iter()
            .flat_map(|runner| &runner.chain.stats[draws.clone()]);
        stats.map(|stats| stats.steps as f64).sum::<f64>() / runners.len() as f64
    };
    let (first, spent) = (gradients(0..window.kept), gradients(0..window.end()));
    let rate = gradients(window.first..window.end()) / (window.end() - window.first) as f64;
    let more = spent - first + rate * (next.end() - window.end()) as f64;
    let values_per_draw: usize = (runners.iter())
        .map(|runner| runner.chain.positions.len() / runner.chain.stats.len())
        .sum();
    // A window shorter than the last would only give a worse result.
    window.following().thinning < window.thinning
        || 2 * window.end() * values_per_draw > MOST_VALUES
        || (more > LONGEST_IN_WORK * first
            && more * values_per_draw as f64 > SMALL_WORK * runners.len() as f64)
}

fn extended(window: Window, adaptations: usize, converged: bool) -> Diagnostic {
    let adapted = match adaptations {
        0 => String::new(),
        1 => "adapted again and ".into(),
        times => format!("adapted {times} more times and "),
    };
    let kept = match (window.first, window.thinning) {
        (0, thinning) => format!("one in {thinning} is kept"),
        (_, 1) => format!("the last {} are kept", window.kept),
        (first, thinning) => format!(
            "one in {thinning} of the last {} is kept",
            window.end() - first
        ),
    };
    let problem = format!(
        "The first {} draws per chain were not enough, so the sampler {adapted}went on to {}, of which {kept}",
        window.kept,
        window.end()
    );
    if converged {
        Diagnostic::notice(Code::SamplingExtended, problem)
    } else {
        Diagnostic::warning(
            Code::SamplingExtended,
            problem + ". That is its whole budget",
        )
    }
}
