//! Every regime gives the exact posterior, even of a target that does not call for it.

use super::posteriors::assert_mean;
use super::targets::log_gammas;
use crate::regime::Forced;
use crate::{Regime, Settings, sample};

type Shows = fn(Regime) -> bool;

#[test]
fn each_regime_can_be_forced_and_is_exact() {
    let regimes: [(Forced, &[f64], Shows); 8] = [
        (Forced::Plain, &[1.0, 2.0], |ran| !ran.pilot_chains),
        (Forced::PilotChains, &[50.0, 80.0], |ran| ran.pilot_chains),
        (Forced::Regions, &[1.0, 2.0], |ran| ran.regions > 1),
        (Forced::ThroughEdges, &[5.0, 8.0], |ran| ran.through_edges),
        (Forced::Stiff, &[50.0, 80.0], |ran| ran.stiff),
        (Forced::QuarterTurns, &[2.0, 3.0], |ran| ran.quarter_turns),
        (Forced::SingleSteps, &[5.0, 8.0], |ran| ran.single_steps),
        (Forced::Readaptation, &[5.0, 8.0], |ran| {
            ran.readaptations == 1
        }),
    ];
    for (regime, shapes, shows) in regimes {
        let mut settings = Settings::default();
        (settings.draws, settings.seed, settings.extend) = (4000, 1, Some(true));
        let run_with = |forced| {
            let settings = Settings {
                forced,
                ..settings.clone()
            };
            sample(&log_gammas(shapes), &settings, &()).unwrap()
        };
        let (run, free) = (run_with(Some(regime)), run_with(None));
        assert!(shows(run.regime.unwrap()), "{regime:?}: {:?}", run.regime);
        assert_ne!(
            (&run.chains, run.regime),
            (&free.chains, free.regime),
            "{regime:?}"
        );
        // A gamma variable has the mean a, and the variance a.
        for (at, &shape) in shapes.iter().enumerate() {
            assert_mean(&run, |x| x[at].exp(), shape);
            assert_mean(&run, |x| (x[at].exp() - shape).powi(2), shape);
        }
    }
}
