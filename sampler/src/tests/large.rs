//! Posteriors of many rows, whose draws a surrogate proposes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::posteriors::assert_mean;
use super::registry::Effect::{Bym2, Independent};
use super::registry::registry;
use super::runs::record;
use super::targets::{Model, log_gammas};
use crate::{Density, Saved, Settings, Target, sample};

fn settings(draws: usize) -> Settings {
    Settings {
        draws,
        seed: 3,
        ..Settings::default()
    }
}

/// The `model` with its `prior` as a hint, and a count of its own evaluations.
fn hinted(model: Model, prior: Model) -> (Model, Arc<AtomicU64>) {
    let (count, blocks) = (Arc::new(AtomicU64::new(0)), model.blocks.clone());
    let counter = Arc::clone(&count);
    let mut hinted = Model::new(model.dimension(), move |x, gradient| {
        counter.fetch_add(1, Ordering::Relaxed);
        (&model).evaluate(x, gradient).unwrap()
    });
    (hinted.blocks, hinted.prior) = (blocks, Some(Box::new(prior)));
    (hinted, count)
}

fn log_rates(events: &'static [f64]) -> (Model, Arc<AtomicU64>) {
    hinted(log_gammas(events), Model::new(events.len(), |_, _| 0.0))
}

#[test]
fn a_symmetric_surrogate_gives_a_skewed_posterior_exactly() {
    const EVENTS: [f64; 3] = [60.0, 100.0, 400.0];
    let (model, evaluations) = log_rates(&EVENTS);
    let run = sample(&model, &settings(20_000), &()).unwrap();
    assert!(evaluations.load(Ordering::Relaxed) < 90_000);
    assert!(run.regime.unwrap().delayed_acceptance);
    let forced = Some(crate::regime::Forced::Plain);
    let plain = sample(
        &model,
        &crate::Settings {
            forced,
            ..settings(100)
        },
        &(),
    )
    .unwrap();
    assert!(!plain.regime.unwrap().delayed_acceptance);
    for (at, a) in EVENTS.into_iter().enumerate() {
        // The cumulants of a log-gamma variable, by the series of the polygamma functions.
        let mean = a.ln() - 0.5 / a - 1.0 / (12.0 * a * a);
        let cumulants = [0.0, 1.0 / a + 0.5 / (a * a), -(a + 1.0) / a.powi(3)];
        for (power, cumulant) in (1..).zip(cumulants) {
            assert_mean(&run, |x| (x[at] - mean).powi(power), cumulant);
        }
    }
}

#[test]
fn a_posterior_far_from_its_surrogate_is_sampled_without_it() {
    let (model, _) = log_rates(&[2.0, 30.0]);
    let run = sample(&model, &settings(2500), &()).unwrap();
    assert_mean(&run, |x| x[0].exp(), 2.0);
    assert_mean(&run, |x| f64::from(x[0] < -1.5), 0.021_48);
}

#[test]
fn a_poor_surrogate_gives_the_exact_posterior_by_a_reversible_chain() {
    let (model, _) = log_rates(&[4.0, 9.0]);
    let forced = Some(crate::regime::Forced::DelayedAcceptance);
    let mut run = sample(
        &model,
        &Settings {
            forced,
            ..settings(50_000)
        },
        &(),
    )
    .unwrap();
    assert!(run.regime.unwrap().delayed_acceptance);
    assert_mean(&run, |x| x[0].exp(), 4.0);
    assert_mean(&run, |x| (x[0].exp() - 4.0).powi(2), 4.0);
    assert_mean(&run, |x| (x[1].exp() - 9.0).powi(3), 18.0);
    // Under detailed balance, a draw and the next have one law in either order.
    for chain in &mut run.chains {
        chain.positions = chain
            .positions
            .windows(4)
            .step_by(2)
            .flatten()
            .copied()
            .collect();
        chain.stats.pop();
    }
    let rejected = run.chains[0]
        .positions
        .chunks(4)
        .filter(|pair| pair[..2] == pair[2..]);
    assert!(rejected.count() > 5000);
    assert_mean(&run, |pair| pair[0] * pair[2] * (pair[0] - pair[2]), 0.0);
    assert_mean(&run, |pair| pair[0] * pair[3] - pair[1] * pair[2], 0.0);
    assert_mean(&run, |pair| (pair[2] - pair[0]).powi(3), 0.0);
}

#[test]
fn hierarchies_agree_with_plain_sampling_in_fewer_evaluations() {
    let hospitals = Independent { levels: 8, sd: 0.3 };
    let effects = [Bym2 { side: 4, sd: 0.3 }, hospitals];
    let plain = registry(4000, &effects);
    let (model, evaluations) = hinted(registry(4000, &effects), registry(0, &effects));
    let [expected, found] = [&plain, &model].map(|model| {
        let run = sample(model, &settings(1000), &()).unwrap();
        (run.gradients, run.summaries(model))
    });
    assert!(evaluations.load(Ordering::Relaxed) < expected.0);
    for (expected, found) in expected.1.iter().zip(&found.1) {
        let error = expected.mcse.hypot(found.mcse);
        assert!(
            (found.mean - expected.mean).abs() < 4.0 * error,
            "{found:?}"
        );
        assert!((found.sd / expected.sd - 1.0).abs() < 0.15, "{found:?}");
    }
}

#[test]
fn a_screened_run_resumes_to_the_same_draws_on_any_threads() {
    let ((model, _), settings) = (log_rates(&[60.0, 100.0]), settings(150));
    let whole = sample(&model, &settings, &()).unwrap();
    let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let single = alone.unwrap().install(|| sample(&model, &settings, &()));
    assert_eq!(single.unwrap().chains, whole.chains);
    let mut partial_runs = 0;
    for patience in (1..12).map(|step| 1000 * step) {
        let (partial, saved) = record(&model, &settings, vec![Saved::default(); 4], patience);
        let has_draws = saved.iter().any(|saved| !saved.chain.stats.is_empty());
        partial_runs += usize::from(partial.interrupted && has_draws);
        let (resumed, _) = record(&model, &settings, saved, u64::MAX);
        assert_eq!(resumed.chains, whole.chains);
    }
    assert!(partial_runs > 0);
}
