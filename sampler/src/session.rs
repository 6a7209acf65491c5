//! The chains of a run, from one warm-up to the next.

use crate::adaptation::Adaptation;
use crate::chain::{Pilots, Plan, PooledDraws, Runner, Schedule};
use crate::constants::*;
use crate::modes::Landscape;
use crate::regime::Forced;
use crate::workers::Workers;
use crate::{Chain, DrawStats, Error, Phase, Regime, Run, Settings};

/// The chains of a run, and the plan that they follow at present.
pub(crate) struct Session<'a> {
    pub(crate) workers: &'a Workers<'a>,
    pub(crate) plan: Plan<'a>,
    pub(crate) runners: &'a mut [Runner],
    /// What the plan's adaptation is still to be fitted to. A resumed run may never need it.
    pending: Option<Source>,
    /// What all the chains share of it.
    regime: Regime,
}

enum Source {
    /// Pilot chains, which may have begun.
    Pilots(Option<Pilots>),
    Draws(Window),
}

impl<'a> Session<'a> {
    pub(crate) fn new(
        workers: &'a Workers<'a>,
        landscape: &'a Landscape,
        settings: &'a Settings,
        runners: &'a mut [Runner],
        pilots: Option<Pilots>,
    ) -> Self {
        let piloted = is_piloted(landscape, settings);
        let adaptation = landscape.adaptation();
        let schedule = Schedule {
            draws: settings.warmup.unwrap_or(match piloted {
                true => Schedule::STEPS_ONLY,
                false => Schedule::unaided_draws(landscape.geometry.closeness),
            }),
            learns_metric: !piloted && adaptation.regions.is_empty(),
        };
        let plan = Plan {
            landscape,
            settings,
            observer: workers.observer,
            first_draw: 0,
            schedule,
            adaptation,
            surrogate: None,
        };
        Self {
            workers,
            plan,
            runners,
            regime: Regime {
                modes: landscape.modes.len().max(1),
                pilot_chains: piloted,
                ..Regime::default()
            },
            pending: piloted.then_some(Source::Pilots(pilots)),
        }
    }

    /// Has every chain warm up again after the `window`, under an adaptation fitted to its draws. A
    /// surrogate may be what held it back, so it has only one more chance.
    pub(crate) fn adapt_again(&mut self, window: Window) {
        self.plan.surrogate.take_if(|_| self.plan.first_draw > 0);
        self.plan.first_draw = window.end();
        self.regime.readaptations += 1;
        self.plan.schedule = Schedule {
            draws: 2 * Schedule::STEPS_ONLY,
            learns_metric: false,
        };
        self.pending = Some(Source::Draws(window));
    }

    fn fit_adaptation(&self, source: Source) -> Result<Adaptation, Error> {
        let Plan {
            landscape,
            settings,
            ..
        } = self.plan;
        match source {
            Source::Pilots(pilots) => pilots
                .map_or_else(|| Pilots::start(self.workers, landscape, settings), Ok)?
                .finish(self.workers, landscape, settings),
            Source::Draws(window) => {
                let has_regions = self.plan.surrogate.is_none();
                refit(
                    self.workers,
                    landscape,
                    window.of(self.runners),
                    has_regions,
                )
            }
        }
    }

    pub(crate) fn has_pilots(&self) -> bool {
        self.regime.pilot_chains
    }

    /// Brings every chain to `draws`.
    pub(crate) fn advance(&mut self, draws: usize) -> Result<(), Error> {
        let is_short = |runner: &Runner| runner.chain.stats.len() < draws;
        let needs_adaptation = (self.runners.iter())
            .any(|runner| is_short(runner) && !runner.is_warm(self.plan.first_draw));
        if let Some(source) = self.pending.take_if(|_| needs_adaptation) {
            self.plan.adaptation = self.fit_adaptation(source)?;
        }
        let plan = &self.plan;
        plan.observer.phase(Phase::Sampling {
            warmup: plan.schedule.draws,
            draws,
        });
        let unfinished = self.runners.iter_mut().filter(|runner| is_short(runner));
        self.workers
            .take_turns(unfinished.collect(), &|runner, evaluator| {
                runner.advance(plan, evaluator, draws)?;
                Ok(is_short(runner))
            })
    }

    /// A run of these `chains`, with what they show of the modes.
    pub(crate) fn run_of(&self, chains: Vec<Chain>) -> Run {
        let mut run = Run::new(chains, 0, false);
        let modes = self.plan.landscape.check(self.workers.target, &run.chains);
        run.diagnostics.extend(modes);
        let mut regime = self.regime;
        regime.delayed_acceptance = self.plan.surrogate.is_some();
        (self.runners.iter()).for_each(|runner| runner.describe(&mut regime, self.plan.settings));
        run.regime = Some(regime);
        run
    }

    pub(crate) fn finish(&mut self) -> Run {
        let chains = take_chains(self.runners);
        self.run_of(chains)
    }
}

pub(crate) fn is_piloted(landscape: &Landscape, settings: &Settings) -> bool {
    let is_brief = (settings.warmup).is_some_and(|draws| draws < SHORTEST_PILOTED_WARMUP);
    match settings.forced {
        None => landscape.is_hard() && !is_brief,
        Some(regime) => matches!(regime, Forced::PilotChains | Forced::Regions),
    }
}

pub(crate) fn take_chains(runners: &mut [Runner]) -> Vec<Chain> {
    let chain = |runner: &mut Runner| std::mem::take(&mut runner.chain);
    runners.iter_mut().map(chain).collect()
}

/// The draws of each chain that make up the result: every `thinning`th after the `first`.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) first: usize,
    pub(crate) thinning: usize,
    pub(crate) kept: usize,
}

impl Window {
    pub(crate) fn end(self) -> usize {
        self.first + self.thinning * self.kept
    }

    /// The thinned chains. A draw stands for those before it in its cost and in any fault.
    pub(crate) fn of(self, runners: &[Runner]) -> Vec<Chain> {
        let thin = |Runner { chain, .. }: &Runner| {
            let dimension = chain.positions.len() / chain.stats.len();
            let positions = chain.positions[self.first * dimension..self.end() * dimension]
                .chunks(self.thinning * dimension)
                .flat_map(|group| &group[group.len() - dimension..]);
            let merge = |group: &[DrawStats]| DrawStats {
                diverging: group.iter().any(|stats| stats.diverging),
                steps: group.iter().map(|stats| stats.steps).sum(),
                ..group[group.len() - 1]
            };
            let groups = chain.stats[self.first..self.end()].chunks(self.thinning);
            Chain {
                positions: positions.copied().collect(),
                stats: groups.map(merge).collect(),
            }
        };
        runners.iter().map(thin).collect()
    }

    /// Twice as long.
    pub(crate) fn doubled(self) -> Self {
        Self {
            thinning: 2 * self.thinning,
            ..self
        }
    }

    /// The window after this one, as long as all the draws so far, or as the budget allows.
    pub(crate) fn following(self) -> Self {
        let spent = self.end() / self.kept;
        Self {
            first: self.end(),
            thinning: spent.min(LONGEST_MULTIPLE - spent),
            ..self
        }
    }
}

/// An adaptation fitted to the draws of all the `chains`.
fn refit(
    workers: &Workers,
    landscape: &Landscape,
    chains: Vec<Chain>,
    has_regions: bool,
) -> Result<Adaptation, Error> {
    let stats = || chains.iter().flat_map(|chain| &chain.stats);
    let total = stats().count();
    let edges = stats().filter(|stats| stats.reached_edge).count();
    let draws =
        (chains.iter()).flat_map(|chain| chain.positions.chunks(landscape.geometry.dimension()));
    let positions = draws
        .step_by(total.div_ceil(FITTED_DRAWS))
        .map(<[f64]>::to_vec);
    let mut pool = PooledDraws::of(
        positions.collect(),
        edges as f64 > BOUNDED_SHARE * total as f64,
    );
    pool.refine(workers, landscape)?;
    Ok(match has_regions {
        true => pool.regions(landscape),
        false => pool.single_metric(landscape),
    })
}
