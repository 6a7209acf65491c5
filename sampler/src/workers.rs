//! Runs chains side by side, each with an evaluator of its own.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use parking_lot::Mutex;

use crate::optimise::Evaluator;
use crate::{Error, Observer, Target};

/// One turn of a job, which says whether the job needs another.
pub(crate) type Turn<'a, Job> = dyn Fn(&mut Job, &mut Evaluator) -> Result<bool, Error> + Sync + 'a;

/// Hands out evaluators of a target, and counts their gradients.
pub(crate) struct Workers<'a> {
    pub(crate) target: &'a dyn Target,
    pub(crate) observer: &'a dyn Observer,
    gradients: AtomicU64,
}

impl<'a> Workers<'a> {
    pub(crate) fn new(target: &'a dyn Target, observer: &'a dyn Observer) -> Self {
        Self {
            target,
            observer,
            gradients: AtomicU64::new(0),
        }
    }

    pub(crate) fn gradients(&self) -> u64 {
        self.gradients.load(Ordering::Relaxed)
    }

    /// Does some `work` on this thread, in full precision.
    pub(crate) fn alone<T>(&self, work: impl FnOnce(&mut Evaluator) -> T) -> T {
        let mut evaluator = Evaluator::exact(self.target, self.observer);
        let outcome = work(&mut evaluator);
        self.gradients
            .fetch_add(evaluator.gradients, Ordering::Relaxed);
        outcome
    }

    /// Runs the `jobs` to their ends. They take turns, so they stay level however few the threads.
    pub(crate) fn take_turns<Job: Send>(
        &self,
        jobs: Vec<&mut Job>,
        turn: &Turn<Job>,
    ) -> Result<(), Error> {
        let halt = Halt {
            observer: self.observer,
            failed: AtomicBool::new(false),
            error: Mutex::new(None),
        };
        let jobs: VecDeque<_> = (jobs.into_iter())
            .map(|job| (job, Evaluator::for_chain(self.target, &halt)))
            .collect();
        let work = |queue: &Mutex<VecDeque<(&mut Job, Evaluator)>>| {
            let next = || queue.lock().pop_front();
            while let Some((job, mut evaluator)) = next() {
                let outcome = turn(job, &mut evaluator);
                let spent = std::mem::take(&mut evaluator.gradients);
                self.gradients.fetch_add(spent, Ordering::Relaxed);
                match outcome {
                    Ok(true) => queue.lock().push_back((job, evaluator)),
                    Ok(false) => {}
                    Err(error) => halt.fail(error),
                }
            }
        };
        if self.target.batches_chains() {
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
        halt.error.into_inner().map_or(Ok(()), Err)
    }
}

/// Stops every chain once one has failed or the observer asks.
struct Halt<'a> {
    observer: &'a dyn Observer,
    failed: AtomicBool,
    error: Mutex<Option<Error>>,
}

impl Halt<'_> {
    fn fail(&self, error: Error) {
        let mut first = self.error.lock();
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
