//! From a posterior to its draws: what is said before the run, and what is checked after it.

use feedback::{Code, Diagnostic, Progress};
use linalg::variance;
use sampler::{Error, Reporter, Run, Settings, Target};

use super::Draws;
use crate::Posterior;
use crate::terminal::Terminal;

/// Each chain's warm-up and draws in the run that shows how to centre effects.
const TRIAL_DRAWS: usize = 120;
/// The draws at which the steps of a differential equation are checked.
const CHECKED_DRAWS: usize = 100;
/// Halving the steps may move the log-density, or a quantity in its standard deviations, by this much.
const LARGEST_CHANGE: f64 = 0.02;
/// Each halving doubles the size of the plan.
const MOST_HALVINGS: u32 = 6;

impl Posterior {
    /// Runs the sampler to its end.
    ///
    /// Any [notices](Self::notices) go to standard error first, and a terminal shows the progress of a
    /// long run. To resume a run, pass the posterior to [`sampler::resume`].
    pub fn sample(&self, settings: &Settings) -> Result<Draws, Error> {
        self.sample_with(settings, &Terminal::default())
    }

    /// The same, for a caller who follows the run in its own way. `&()` prints nothing.
    pub fn sample_with(
        &self,
        settings: &Settings,
        progress: &dyn Progress,
    ) -> Result<Draws, Error> {
        for notice in self.notices() {
            progress.diagnostic(&Diagnostic::notice(Code::SlowBackend, notice));
        }
        match self.centred(settings, progress)? {
            Some((centred, spent)) => centred.sample_accurately(settings, progress, spent),
            None => self.sample_accurately(settings, progress, 0),
        }
    }

    fn run(&self, settings: &Settings, progress: &dyn Progress) -> Result<Run, Error> {
        progress.stage("Preparing", 0, 0);
        let fault = || self.source()?.fault_at(&self.declared(&self.initial()));
        sampler::sample(self, settings, &Reporter::new(progress, settings)).map_err(|error| {
            match error {
                Error::NoStart => fault().map_or(error, Error::Input),
                error => error,
            }
        })
    }

    /// The same script with its effects centred as a short run shows, if they have a scale each.
    /// Also the gradients of that run.
    fn centred(
        &self,
        settings: &Settings,
        progress: &dyn Progress,
    ) -> Result<Option<(Self, u64)>, Error> {
        let Some(source) = self.source().filter(|source| source.can_be_centred()) else {
            return Ok(None);
        };
        // Like the pilot chains, this depends on the seed alone.
        let mut short = Settings::default();
        (short.seed, short.warmup, short.draws) = (settings.seed, Some(TRIAL_DRAWS), TRIAL_DRAWS);
        let run = self.run(&short, progress)?;
        if run.interrupted {
            return Ok(None);
        }
        let positions = run
            .chains
            .iter()
            .flat_map(|chain| chain.positions.chunks(self.dimension()));
        let centred = source.centred(self, &Vec::from_iter(positions));
        Ok(Some((centred.map_err(unprepared)?, run.gradients)))
    }

    /// Samples again with shorter steps, for as long as those of a differential equation matter.
    /// Earlier runs have `spent` some gradients.
    fn sample_accurately(
        &self,
        settings: &Settings,
        progress: &dyn Progress,
        spent: u64,
    ) -> Result<Draws, Error> {
        let mut run = self.run(settings, progress)?;
        run.gradients += spent;
        let mut draws = Draws::new(self, run);
        let stepped = self
            .source()
            .and_then(|source| Some((source, source.halvings()?)));
        let Some((source, halvings)) = stepped.filter(|_| !draws.run.interrupted) else {
            return Ok(draws);
        };
        let finer =
            |halvings| (source.with_halvings(halvings, &self.processor())).map_err(unprepared);
        let change = draws.change_under(&finer(halvings + 1)?)?;
        if change > LARGEST_CHANGE && halvings < MOST_HALVINGS {
            // The error falls as the fourth power of the step.
            let more = ((change / LARGEST_CHANGE).log2() / 4.0).ceil().min(2.0) as u32;
            let halvings = (halvings + more).min(MOST_HALVINGS);
            progress.diagnostic(&Diagnostic::notice(Code::Quadrature, shortened(halvings)));
            return finer(halvings)?.sample_accurately(settings, progress, draws.run.gradients);
        }
        draws.halvings = Some(halvings);
        draws
            .notices
            .extend((halvings > 0).then(|| shortened(halvings)));
        if change > LARGEST_CHANGE {
            let problem = "Halving the steps of `runge_kutta` still changes the posterior";
            let remedy =
                "give it a shorter step; if the equation is stiff, rule that out with the priors";
            draws.fail(Diagnostic::warning(Code::Quadrature, problem).with_remedy(remedy));
        }
        Ok(draws)
    }
}

fn unprepared(error: crate::Error) -> Error {
    Error::Input(error.to_string())
}

fn shortened(halvings: u32) -> String {
    format!(
        "the steps of `runge_kutta` were too long, so the script is sampled again with {} times as many",
        1 << halvings
    )
}

impl Draws {
    /// The larger of the standard deviation of the change in the log-density, and of any quantity's
    /// root mean square change over its own, when the draws are taken as those of an `other` posterior.
    fn change_under(&self, other: &Posterior) -> Result<f64, Error> {
        let chains = || self.run.chains.iter();
        let positions = chains().flat_map(|chain| chain.positions.chunks(other.dimension()));
        let draws = positions
            .zip(chains().flat_map(|chain| &chain.stats))
            .enumerate();
        let stride = (self.run.draws() * self.run.chains.len()).div_ceil(CHECKED_DRAWS);
        let (mut density, mut changes) = (other.exact_density(), Vec::new());
        let mut squares = vec![0.0; self.values.len()];
        for (draw, (position, stats)) in draws.step_by(stride.max(1)) {
            changes.push(density.value(position)? - stats.log_density);
            for (at, value) in other.constrain(position).into_iter().enumerate() {
                // A constant has no scale, and `max` turns its NaN into zero.
                squares[at] += ((value - self.values[at][draw]) / self.summary_at(at).sd)
                    .powi(2)
                    .max(0.0);
            }
        }
        if !changes.iter().all(|change| change.is_finite()) {
            return Ok(f64::INFINITY);
        }
        let largest = squares
            .into_iter()
            .filter(|square| square.is_finite())
            .fold(0.0, f64::max)
            / changes.len() as f64;
        Ok(variance(&changes).max(largest).sqrt())
    }
}
