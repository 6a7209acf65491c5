//! Runs the chains for a number of draws, until they are precise enough, or until they converge.

use feedback::{Code, Diagnostic, option, text};

use crate::atlas::Atlas;
use crate::chain::{Plan, Runner, SEGMENT, Schedule, survey};
use crate::crew::Crew;
use crate::diagnostics::{SMALLEST_ESS, Summary, heavy_tails, worst_disagreement};
use crate::extension::{self, Window};
use crate::modes::Landscape;
use crate::run::summaries;
use crate::{Chain, Error, Observer, Phase, Run, Saved, Settings, Target};

/// A caller who asks for a shorter warm-up than this is spared the survey too.
const SHORTEST_SURVEYED_WARMUP: usize = 150;
/// The fewest draws of each chain from which an effective size is estimated.
const FEWEST_DRAWS: f64 = 100.0;
/// Once the target size is met, chains grow to at most this multiple to pass the other checks.
const PATIENCE: usize = 4;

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
    let crew = Crew::new(target, observer);
    let mut run = match complete(&crew, settings, &mut runners) {
        Ok(run) => run,
        Err(Error::Interrupted) => Run::new(take_chains(&mut runners), 0, true),
        Err(error) => return Err(error),
    };
    run.gradients = crew.gradients();
    Ok(run)
}

fn take_chains(runners: &mut [Runner]) -> Vec<Chain> {
    let chain = |runner: &mut Runner| std::mem::take(&mut runner.chain);
    runners.iter_mut().map(chain).collect()
}

fn complete(crew: &Crew, settings: &Settings, runners: &mut [Runner]) -> Result<Run, Error> {
    let landscape =
        crew.alone(|evaluator| Landscape::explore(crew.target, evaluator, settings.seed))?;
    let stand_in = (landscape.surrogate.as_ref())
        .zip(crew.target.search_hints().large_data)
        .map(|(surrogate, data)| (surrogate.with(data.prior), surrogate.trajectories));
    let mut session = Session::new(crew, &landscape, settings, runners);
    session.plan.surrogate = (stand_in.as_ref()).map(|(target, count)| (target as _, *count));
    let mut run = match settings.target_ess {
        Some(wanted) => session.reach_size(wanted)?,
        None if settings.extends() => extension::converge(&mut session)?,
        None => {
            session.advance(settings.draws)?;
            session.finish()
        }
    };
    let tails = crew.alone(|evaluator| heavy_tails(crew.target, evaluator, &run.chains));
    match tails {
        // The draws are all made, so a request to stop only spares this last check.
        Err(Error::Interrupted) => {}
        tails => run.diagnostics.extend(tails?),
    }
    Ok(run)
}

/// The chains of a run, and the plan that they follow at present.
pub(crate) struct Session<'a> {
    pub(crate) crew: &'a Crew<'a>,
    pub(crate) plan: Plan<'a>,
    pub(crate) runners: &'a mut [Runner],
    /// What the plan's atlas is still to be fitted to. A resumed run may never need it.
    pending: Option<Source>,
}

enum Source {
    Survey,
    Draws(Window),
}

impl<'a> Session<'a> {
    fn new(
        crew: &'a Crew<'a>,
        landscape: &'a Landscape,
        settings: &'a Settings,
        runners: &'a mut [Runner],
    ) -> Self {
        let is_brief = (settings.warmup).is_some_and(|draws| draws < SHORTEST_SURVEYED_WARMUP);
        let surveyed = landscape.is_hard() && !is_brief;
        let atlas = landscape.atlas();
        let schedule = Schedule {
            draws: settings.warmup.unwrap_or(match surveyed {
                true => Schedule::STEPS_ONLY,
                false => Schedule::unaided_draws(landscape.geometry.closeness),
            }),
            learns_metric: !surveyed && atlas.regions.is_empty(),
        };
        let plan = Plan {
            landscape,
            settings,
            observer: crew.observer,
            first_draw: 0,
            schedule,
            atlas,
            surrogate: None,
        };
        Self {
            crew,
            plan,
            runners,
            pending: surveyed.then_some(Source::Survey),
        }
    }

    /// Has every chain warm up again after the `window`, under an atlas fitted to its draws. A
    /// surrogate may be what held it back, so it has only one more chance.
    pub(crate) fn adapt_again(&mut self, window: Window) {
        self.plan.surrogate.take_if(|_| self.plan.first_draw > 0);
        self.plan.first_draw = window.end();
        self.plan.schedule = Schedule {
            draws: 2 * Schedule::STEPS_ONLY,
            learns_metric: false,
        };
        self.pending = Some(Source::Draws(window));
    }

    fn fit_atlas(&self, source: &Source) -> Result<Atlas, Error> {
        let Plan {
            landscape,
            settings,
            ..
        } = self.plan;
        match source {
            Source::Survey => survey(self.crew, landscape, settings),
            Source::Draws(window) => {
                let has_regions = self.plan.surrogate.is_none();
                extension::refit(self.crew, landscape, window.of(self.runners), has_regions)
            }
        }
    }

    /// Brings every chain to `draws`.
    pub(crate) fn advance(&mut self, draws: usize) -> Result<(), Error> {
        let is_short = |runner: &Runner| runner.chain.stats.len() < draws;
        let needs_atlas = (self.runners.iter())
            .any(|runner| is_short(runner) && !runner.is_warm(self.plan.first_draw));
        if let Some(source) = self.pending.take_if(|_| needs_atlas) {
            self.plan.atlas = self.fit_atlas(&source)?;
        }
        let plan = &self.plan;
        plan.observer.phase(Phase::Sampling {
            warmup: plan.schedule.draws,
            draws,
        });
        let unfinished = self.runners.iter_mut().filter(|runner| is_short(runner));
        self.crew
            .take_turns(unfinished.collect(), &|runner, evaluator| {
                runner.advance(plan, evaluator, draws)?;
                Ok(is_short(runner))
            })
    }

    /// A run of these `chains`, with what they show of the modes.
    pub(crate) fn run_of(&self, chains: Vec<Chain>) -> Run {
        let mut run = Run::new(chains, 0, false);
        let modes = self.plan.landscape.check(self.crew.target, &run.chains);
        run.diagnostics.extend(modes);
        run
    }

    fn finish(&mut self) -> Run {
        let chains = take_chains(self.runners);
        self.run_of(chains)
    }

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
            let summaries = summaries(self.crew.target, &chains, draws);
            let smallest = |size: fn(&Summary) -> f64| {
                summaries.iter().map(size).fold(f64::INFINITY, f64::min)
            };
            let (bulk, tail) = (
                smallest(|summary| summary.ess_bulk),
                smallest(|summary| summary.ess_tail),
            );
            // Short chains fail the other checks by chance, so go on a while for those too.
            let done = bulk >= wanted && {
                let healthy = wanted < SMALLEST_ESS
                    || (tail >= SMALLEST_ESS && worst_disagreement(&summaries).is_none());
                healthy || draws >= PATIENCE * *first_enough.get_or_insert(draws)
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
