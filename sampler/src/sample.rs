//! Runs the chains side by side, for a number of draws or until they are precise enough.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::chain::{Plan, Runner, SEGMENT};
use crate::diagnostics::{SMALLEST_ESS, Summary, worst_disagreement};
use crate::geometry::{Closeness, Geometry};
use crate::optimise::Evaluator;
use crate::run::summaries;
use crate::{Chain, Error, Observer, Phase, Run, Saved, Settings, Target};

/// Draws from the target's posterior, on the current rayon pool.
///
/// A chain's draws depend on its number and the seed, and not on the number of threads, of chains
/// or of draws.
pub fn sample(
    target: &dyn Target,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Run, Error> {
    resume(target, settings, Vec::new(), observer)
}

/// Continues an earlier run of the same target and settings, perhaps for more draws.
///
/// `saved` holds the chains in order; any that are missing at its end start afresh. Saved draws
/// are kept as they are, and on the same machine the result is that of an unbroken run.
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
    let mut evaluator = Evaluator::exact(target, observer);
    let geometry = Geometry::find(target, &mut evaluator);
    let mut gradients = evaluator.gradients;
    drop(evaluator);
    let outcome = geometry.and_then(|geometry| {
        let warmup = settings.warmup.unwrap_or(match geometry.closeness {
            Closeness::NearlyNormal => 50,
            Closeness::Approximate => 150,
            Closeness::Skewed | Closeness::Poor => 400,
        });
        run_rounds(
            target,
            &Plan {
                geometry,
                settings,
                warmup,
                observer,
            },
            &mut runners,
        )
    });
    let interrupted = match outcome {
        Ok(()) => false,
        Err(Error::Interrupted) => true,
        Err(error) => return Err(error),
    };
    gradients += runners.iter().map(|runner| runner.gradients).sum::<u64>();
    Ok(Run::new(
        runners.into_iter().map(|runner| runner.chain).collect(),
        gradients,
        interrupted,
    ))
}

fn run_rounds(target: &dyn Target, plan: &Plan, runners: &mut [Runner]) -> Result<(), Error> {
    let settings = plan.settings;
    let Some(wanted) = settings.target_ess else {
        return run_round(target, plan, runners, settings.draws);
    };
    let whole_segments = |draws: f64| {
        (draws.min(1e15) as usize)
            .next_multiple_of(SEGMENT)
            .min(settings.max_draws)
    };
    let mut draws = whole_segments((0.5 * wanted / settings.chains as f64).max(100.0));
    let mut first_enough = None;
    loop {
        run_round(target, plan, runners, draws)?;
        let chains: Vec<&Chain> = runners.iter().map(|runner| &runner.chain).collect();
        let summaries = summaries(target, &chains, draws);
        let smallest =
            |size: fn(&Summary) -> f64| summaries.iter().map(size).fold(f64::INFINITY, f64::min);
        let (bulk, tail) = (
            smallest(|summary| summary.ess_bulk),
            smallest(|summary| summary.ess_tail),
        );
        // Short chains fail the other checks by chance, so go on a while for those too.
        let done = bulk >= wanted && {
            let healthy = wanted < SMALLEST_ESS
                || (tail >= SMALLEST_ESS && worst_disagreement(&summaries, chains.len()).is_none());
            healthy || draws >= 4 * *first_enough.get_or_insert(draws)
        };
        if done || draws == settings.max_draws {
            return Ok(());
        }
        draws = whole_segments(draws as f64 * (1.05 * wanted / bulk).clamp(1.25, 3.0));
    }
}

/// Brings every chain to `draws`.
fn run_round(
    target: &dyn Target,
    plan: &Plan,
    runners: &mut [Runner],
    draws: usize,
) -> Result<(), Error> {
    plan.observer.phase(Phase::Sampling {
        warmup: plan.warmup,
        draws,
    });
    let halt = Halt {
        observer: plan.observer,
        failed: AtomicBool::new(false),
        error: Mutex::new(None),
    };
    let unfinished = runners
        .iter_mut()
        .filter(|runner| runner.chain.stats.len() < draws);
    let jobs: VecDeque<_> = unfinished
        .map(|runner| (runner, Evaluator::for_chain(target, &halt)))
        .collect();
    // Chains take turns a segment at a time, so they stay level however few the threads.
    let work = |queue: &Mutex<VecDeque<(&mut Runner, Evaluator)>>| {
        let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || lock().pop_front();
        while let Some((runner, mut evaluator)) = next() {
            match runner.advance(plan, &mut evaluator, draws) {
                Ok(()) if runner.chain.stats.len() < draws => lock().push_back((runner, evaluator)),
                Ok(()) => {}
                Err(error) => halt.fail(error),
            }
        }
    };
    if target.batches_chains() {
        std::thread::scope(|scope| {
            for job in jobs {
                scope.spawn(|| work(&Mutex::new(VecDeque::from([job]))));
            }
        });
    } else {
        let workers = jobs.len().min(rayon::current_num_threads());
        let queue = Mutex::new(jobs);
        rayon::scope(|scope| (0..workers).for_each(|_| scope.spawn(|_| work(&queue))));
    }
    halt.error
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .map_or(Ok(()), Err)
}

/// Stops every chain once one has failed or the observer asks.
struct Halt<'a> {
    observer: &'a dyn Observer,
    failed: AtomicBool,
    error: Mutex<Option<Error>>,
}

impl Halt<'_> {
    fn fail(&self, error: Error) {
        let mut first = self.error.lock().unwrap_or_else(PoisonError::into_inner);
        if matches!(*first, None | Some(Error::Interrupted)) {
            *first = Some(error);
        }
        self.failed.store(true, Ordering::Relaxed);
    }
}

impl Observer for Halt<'_> {
    fn should_stop(&self) -> bool {
        self.failed.load(Ordering::Relaxed) || self.observer.should_stop()
    }
}
