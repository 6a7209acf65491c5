//! Runs the chains for a number of draws, until they are precise enough, or until they converge.

use feedback::{Code, Diagnostic, option, text};

use crate::chain::{Pilots, Runner};
use crate::constants::*;
use crate::diagnostics::Summary;
use crate::modes::Landscape;
use crate::regime::Forced;
use crate::run::{series, summaries};
use crate::session::{Session, is_piloted, take_chains};
use crate::verdict::{heavy_tails, improper, worst_disagreement};
use crate::workers::Workers;
use crate::{Chain, Error, Observer, Phase, Run, Saved, Settings, Target, extension};

/// Draws from the target's posterior, on the current rayon pool.
///
/// A chain's draws depend on its number and the seed, and not on the number of threads, of chains
/// or of draws, unless the run is [extended](Settings::extend).
pub fn sample(
    target: &dyn Target,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Run, Error> {
    resume(target, settings, Vec::new(), observer)
}

/// Continues an earlier run of the same target and settings, perhaps for more draws.
///
/// `saved` holds the chains in order, as the [`Observer`] saw them; any that are missing at its end
/// start afresh. Saved draws are kept as they are, and on the same machine the result is that of
/// an unbroken run.
pub fn resume(
    target: &dyn Target,
    settings: &Settings,
    mut saved: Vec<Saved>,
    observer: &dyn Observer,
) -> Result<Run, Error> {
    settings.validate()?;
    if target.dimension() == 0 {
        return Err(Error::Input("the model has no parameters to sample".into()));
    }
    if saved.len() > settings.chains {
        let (saved, asked) = (saved.len(), settings.chains);
        return Err(Error::Input(format!(
            "{saved} chains were saved, but the settings ask for {asked}"
        )));
    }
    saved.resize_with(settings.chains, Saved::default);
    let mut runners = (saved.into_iter().zip(settings.first_chain..))
        .map(|(saved, number)| Runner::new(number, saved, settings.seed, target.dimension()))
        .collect::<Result<Vec<_>, _>>()?;

    observer.phase(Phase::Preparing);
    let workers = Workers::new(target, observer);
    let mut run = match complete(&workers, settings, &mut runners) {
        Ok(run) => run,
        Err(Error::Interrupted) => Run::new(take_chains(&mut runners), 0, true),
        Err(error) => return Err(error),
    };
    run.gradients = workers.gradients();
    Ok(run)
}

fn complete(workers: &Workers, settings: &Settings, runners: &mut [Runner]) -> Result<Run, Error> {
    let mut landscape =
        workers.alone(|evaluator| Landscape::explore(workers.target, evaluator, settings))?;
    let mut pilots = None;
    if landscape.is_far_from_mode() && is_piloted(&landscape, settings) {
        (pilots.insert(Pilots::start(workers, &landscape, settings)?))
            .correct(workers, &mut landscape)?;
    }
    let stand_in = (landscape.surrogate.as_ref())
        .filter(|_| matches!(settings.forced, None | Some(Forced::DelayedAcceptance)))
        .zip(workers.target.search_hints().large_data)
        .map(|(surrogate, data)| (surrogate.with(data.prior), surrogate.trajectories));
    let mut session = Session::new(workers, &landscape, settings, runners, pilots);
    session.plan.surrogate = (stand_in.as_ref()).map(|(target, count)| (target as _, *count));
    let mut run = match settings.target_ess {
        Some(wanted) => session.reach_size(wanted)?,
        None if settings.extends() => extension::converge(&mut session)?,
        None => {
            session.advance(settings.draws)?;
            session.finish()
        }
    };
    let tails =
        workers.alone(
            |evaluator| match improper(workers.target, evaluator, &run.chains)? {
                None => heavy_tails(workers.target, evaluator, &run.chains),
                found => Ok(found),
            },
        );
    match tails {
        // The draws are all made, so a request to stop only spares this last check.
        Err(Error::Interrupted) => {}
        tails => run.diagnostics.extend(tails?),
    }
    Ok(run)
}

impl Session<'_> {
    /// Samples until every parameter has the `wanted` bulk effective size.
    fn reach_size(&mut self, wanted: f64) -> Result<Run, Error> {
        let Settings {
            chains, max_draws, ..
        } = *self.plan.settings;
        let whole_segments = |draws: f64| {
            (draws.min(1e15) as usize)
                .next_multiple_of(SEGMENT)
                .min(max_draws)
        };
        // Antithetic draws can be worth two each.
        let mut draws = whole_segments((0.5 * wanted / chains as f64).max(FEWEST_DRAWS));
        let mut first_enough = None;
        loop {
            self.advance(draws)?;
            let chains: Vec<&Chain> = self.runners.iter().map(|runner| &runner.chain).collect();
            let summaries = summaries(&series(self.workers.target, &chains, draws), draws);
            let smallest = |size: fn(&Summary) -> f64| {
                summaries.iter().map(size).fold(f64::INFINITY, f64::min)
            };
            let bulk = smallest(|summary| summary.ess_bulk);
            let tail = smallest(|summary| summary.ess_tail);
            // Short chains fail the other checks by chance, so go on a while for those too.
            let done = bulk >= wanted && {
                let healthy = wanted < SMALLEST_ESS
                    || (tail >= SMALLEST_ESS && worst_disagreement(&summaries).is_none());
                healthy || draws >= LONGEST_FOR_CHECKS * *first_enough.get_or_insert(draws)
            };
            if done || draws == max_draws {
                let mut run = self.finish();
                run.diagnostics
                    .extend((bulk < wanted).then(|| target_unmet(bulk, wanted, draws)));
                return Ok(run);
            }
            draws = whole_segments(draws as f64 * (1.05 * wanted / bulk).clamp(1.25, 3.0));
        }
    }
}

fn target_unmet(reached: f64, wanted: f64, draws: usize) -> Diagnostic {
    let problem = format!(
        "Sampling stopped at its limit of {draws} draws per chain, with an effective sample size of {:.0}, short of the target of {wanted}",
        reached.floor()
    );
    let remedy = text![
        "use more ",
        option("chains"),
        ", or ask for a number of ",
        option("draws")
    ];
    Diagnostic::warning(Code::TargetUnmet, problem).with_remedy(remedy)
}
