//! Goes on with a run that has not converged, within a budget.
//!
//! The result is thinned to the draws that were asked for, so its size never changes.

use feedback::{Code, Diagnostic};

use crate::atlas::Atlas;
use crate::chain::{Pool, Runner};
use crate::crew::Crew;
use crate::diagnostics::{Assessment, RHAT_LIMIT, SMALLEST_ESS, Summary, assess};
use crate::modes::Landscape;
use crate::sample::Session;
use crate::{Chain, DrawStats, Error, Run};

/// A chain makes at most this multiple of the draws that are kept.
const LONGEST_MULTIPLE: usize = 16;
/// No extension starts once the chains' draws have taken this many gradients on average.
const GRADIENTS_PER_CHAIN: u64 = 500_000;
/// Nor one after which the chains would hold more numbers than this: 2 GB of them.
const MOST_VALUES: usize = 250_000_000;
/// A run with this share of the effective size that it needs only lacks draws.
const NEARLY_ENOUGH: f64 = 0.5;
/// Up to this many parameters, an R-hat above its limit is worth more draws even where chance
/// explains it. Among more, some parameter nearly always has one.
const FEW_PARAMETERS: usize = 100;
/// Such an R-hat lengthens a run to at most this multiple.
const LONGEST_FOR_CHANCE: usize = 4;
/// The most draws, in all, to which an atlas is fitted.
const FITTED_DRAWS: usize = 4000;
/// Above this share of trajectories that ended at the edge of the support, it confines the draws.
const BOUNDED_SHARE: f64 = 0.05;

/// The draws of each chain that make up the result: every `thinning`th after the `first`.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    first: usize,
    thinning: usize,
    kept: usize,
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
    fn doubled(self) -> Self {
        Self {
            thinning: 2 * self.thinning,
            ..self
        }
    }

    /// The window after this one, as long as all the draws so far, or as the budget allows.
    fn following(self) -> Self {
        let spent = self.end() / self.kept;
        Self {
            first: self.end(),
            thinning: spent.min(LONGEST_MULTIPLE - spent),
            ..self
        }
    }
}

/// What a run needs.
#[derive(PartialEq)]
enum Need {
    Nothing,
    MoreDraws,
    NewAtlas,
}

fn need(assessment: &Assessment, summaries: &[Summary], window: Window) -> Need {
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
    let is_imprecise =
        |summary: &Summary| summary.ess_bulk.min(summary.ess_tail) < NEARLY_ENOUGH * SMALLEST_ESS;
    let is_faulty = (assessment.diagnostics.iter())
        .filter(|diagnostic| diagnostic.is_warning())
        .any(|diagnostic| !matches!(diagnostic.code, Code::LowEss | Code::ChainsDisagree));
    let has_room = window.doubled().end() <= LONGEST_MULTIPLE * window.kept;
    if is_faulty || summaries.iter().any(is_imprecise) || !has_room {
        Need::NewAtlas
    } else {
        Need::MoreDraws
    }
}

/// Samples until the run converges or the budget is spent. Every choice follows from the draws
/// alone, so a resumed run makes the same ones.
pub(crate) fn converge(session: &mut Session) -> Result<Run, Error> {
    let (target, kept) = (session.crew.target, session.plan.settings.draws);
    let names = target.names();
    let mut window = Window {
        first: 0,
        thinning: 1,
        kept,
    };
    let mut adaptations = 0;
    loop {
        session.advance(window.end())?;
        let mut run = session.run_of(window.of(session.runners));
        let summaries = run.summaries(target);
        let assessment = assess(&names, &summaries, &run, &|at| target.constrain(at));
        let need = need(&assessment, &summaries, window);
        if need == Need::Nothing || is_spent(session.runners, window) {
            if window.end() > kept {
                let notice = extended(window, adaptations, assessment.converged);
                run.diagnostics.push(notice);
            }
            (run.judged, run.thinning) = (Some(summaries), window.thinning);
            return Ok(run);
        }
        if need == Need::NewAtlas {
            session.adapt_again(window);
            adaptations += 1;
            window = window.following();
        } else {
            window = window.doubled();
        }
    }
}

fn is_spent(runners: &[Runner], window: Window) -> bool {
    let stats = (runners.iter()).flat_map(|runner| &runner.chain.stats[..window.end()]);
    let gradients: u64 = stats.map(|stats| stats.steps).sum();
    let values_per_draw: usize = (runners.iter())
        .map(|runner| runner.chain.positions.len() / runner.chain.stats.len())
        .sum();
    // A window shorter than the last would only give a worse result.
    window.following().thinning < window.thinning
        || 2 * window.end() * values_per_draw > MOST_VALUES
        || gradients > GRADIENTS_PER_CHAIN * runners.len() as u64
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

/// An atlas fitted to the draws of all the `chains`.
pub(crate) fn refit(
    crew: &Crew,
    landscape: &Landscape,
    chains: Vec<Chain>,
    has_regions: bool,
) -> Result<Atlas, Error> {
    let stats = || chains.iter().flat_map(|chain| &chain.stats);
    let total = stats().count();
    let edges = stats().filter(|stats| stats.reached_edge).count();
    let draws =
        (chains.iter()).flat_map(|chain| chain.positions.chunks(landscape.geometry.dimension()));
    let positions = draws
        .step_by(total.div_ceil(FITTED_DRAWS))
        .map(<[f64]>::to_vec);
    let mut pool = Pool::of(
        positions.collect(),
        edges as f64 > BOUNDED_SHARE * total as f64,
    );
    pool.recentre(crew, landscape)?;
    Ok(match has_regions {
        true => pool.regions(landscape),
        false => pool.single_chart(landscape),
    })
}
