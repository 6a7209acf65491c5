//! Reproducibility, stopping, resuming and sampling to a target.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use feedback::Code;

use super::targets::{Model, eight_schools, log_gammas};
use crate::verdict::assess;
use crate::{
    Checkpoint, Density, DensityError, Draw, Error, GaussianBlock, Observer, Run, Saved, Settings,
    Target, resume, sample,
};

fn short() -> Settings {
    Settings {
        chains: 3,
        draws: 110,
        seed: 5,
        ..Settings::default()
    }
}

/// Counts evaluations, and loses its device after `lifetime` of them.
struct Device {
    model: Model,
    evaluations: AtomicU64,
    lifetime: u64,
    batches: bool,
}

impl Device {
    fn new(lifetime: u64, batches: bool) -> Self {
        Self {
            model: eight_schools(true),
            evaluations: AtomicU64::new(0),
            lifetime,
            batches,
        }
    }
}

impl Density for &Device {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        if self.evaluations.fetch_add(1, Ordering::Relaxed) >= self.lifetime {
            return Err(DensityError::new("the device was lost"));
        }
        (&self.model).evaluate(position, gradient)
    }
}

impl Target for Device {
    fn dimension(&self) -> usize {
        self.model.dimension()
    }
    fn density(&self) -> Box<dyn Density + '_> {
        Box::new(self)
    }
    fn names(&self) -> Vec<String> {
        self.model.names()
    }
    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        position.to_vec()
    }
    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.model.gaussian_blocks()
    }
    fn batches_chains(&self) -> bool {
        self.batches
    }
}

/// Saves draws as they come, and asks to stop after `patience` gradients.
struct Recorder {
    saved: Mutex<Vec<Saved>>,
    asked: AtomicU64,
    patience: u64,
}

impl Observer for Recorder {
    fn draw(&self, draw: &Draw) {
        if !draw.warmup {
            let chain = &mut self.saved.lock().unwrap()[draw.chain].chain;
            assert_eq!(draw.index, chain.stats.len());
            chain.positions.extend(draw.position);
            chain.stats.push(*draw.stats);
        }
    }
    fn checkpoint(&self, checkpoint: &Checkpoint) {
        let text = serde_json::to_string(checkpoint).unwrap();
        self.saved.lock().unwrap()[checkpoint.chain()].checkpoint =
            serde_json::from_str(&text).unwrap();
    }
    fn should_stop(&self) -> bool {
        self.asked.fetch_add(1, Ordering::Relaxed) >= self.patience
    }
}

pub fn record(
    model: &Model,
    settings: &Settings,
    saved: Vec<Saved>,
    patience: u64,
) -> (Run, Vec<Saved>) {
    let recorder = Recorder {
        saved: Mutex::new(saved.clone()),
        asked: AtomicU64::new(0),
        patience,
    };
    let run = resume(model, settings, saved, &recorder).unwrap();
    (run, recorder.saved.into_inner().unwrap())
}

#[test]
fn draws_depend_on_seed_and_chain_number_alone() {
    let on_threads = |threads, batches, settings: Settings| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let device = Device::new(u64::MAX, batches);
        let run = pool.install(|| sample(&device, &settings, &())).unwrap();
        assert_eq!(run.gradients, device.evaluations.into_inner());
        run.chains
    };
    let chains = on_threads(1, false, short());
    assert_eq!(chains, on_threads(4, false, short()));
    assert_eq!(chains, on_threads(1, true, short()));
    assert_eq!(
        chains[2..],
        on_threads(
            2,
            false,
            Settings {
                chains: 1,
                first_chain: 2,
                ..short()
            }
        )
    );
    assert_ne!(chains[0], chains[1]);
    assert_ne!(
        chains[1],
        on_threads(2, false, Settings { seed: 6, ..short() })[0]
    );
}

#[test]
fn a_run_stopped_anywhere_resumes_to_the_same_draws() {
    let model = eight_schools(true);
    let whole = sample(&model, &short(), &()).unwrap();
    for tenths in [0, 1, 4, 6, 9] {
        let (partial, mut saved) = record(
            &model,
            &short(),
            vec![Saved::default(); 3],
            whole.gradients * tenths / 10,
        );
        assert!(partial.interrupted && partial.draws() < 110);
        assert_eq!(
            partial.chains[1].stats,
            whole.chains[1].stats[..partial.draws()]
        );
        // One chain lost its checkpoint, and another the draws that its checkpoint follows.
        saved[0].checkpoint = None;
        saved[1].chain.stats.truncate(3);
        saved[1].chain.positions.truncate(30);
        let (resumed, saved) = record(&model, &short(), saved, u64::MAX);
        assert!(!resumed.interrupted);
        assert_eq!(resumed.chains, whole.chains);
        assert!(saved.iter().map(|saved| &saved.chain).eq(&whole.chains));
    }
}

#[test]
fn a_finished_run_is_extended_without_a_second_warm_up() {
    let model = eight_schools(true);
    let longer = Settings {
        draws: 140,
        ..short()
    };
    let (_, saved) = record(&model, &short(), vec![Saved::default(); 3], u64::MAX);
    let other_seed = resume(&model, &Settings { seed: 6, ..short() }, saved.clone(), &());
    assert!(matches!(other_seed, Err(Error::Input(_))));
    let (extended, _) = record(&model, &longer, saved, u64::MAX);
    let whole = sample(&model, &longer, &()).unwrap();
    assert_eq!(extended.chains, whole.chains);
    assert!(2 * extended.gradients < whole.gradients);
}

#[test]
fn sampling_goes_on_until_the_target_size() {
    let model = log_gammas(&[2.0, 30.0]);
    for size in [400.0, 5000.0] {
        let settings = Settings {
            target_ess: Some(size),
            ..Settings::default()
        };
        let run = sample(&model, &settings, &()).unwrap();
        let reached = run
            .summaries(&model)
            .iter()
            .map(|summary| summary.ess_bulk)
            .fold(f64::INFINITY, f64::min);
        assert!(reached >= size && reached < 5.0 * size, "{reached}");
    }
    let hopeless = Settings {
        target_ess: Some(1e9),
        max_draws: 210,
        ..Settings::default()
    };
    let run = sample(&model, &hopeless, &()).unwrap();
    assert_eq!(
        (run.draws(), run.diagnostics[0].code),
        (210, Code::TargetUnmet)
    );
    assert!(run.diagnostics[0].is_warning());
}

/// A funnel, and a warm-up that is too short to learn it.
fn hurried_funnel() -> (Model, Settings) {
    let mut model = eight_schools(true);
    model.blocks.clear();
    let settings = Settings {
        warmup: Some(30),
        ..Settings::default()
    };
    (model, settings)
}

#[test]
fn a_run_that_has_not_converged_adapts_again_unless_its_draws_were_set() {
    let (model, settings) = hurried_funnel();
    let verdict = |settings: &Settings| {
        let run = sample(&model, settings, &()).unwrap();
        assert_eq!(run.draws(), settings.draws);
        assess(
            &model.names(),
            &run.summaries(&model),
            &run,
            &<[f64]>::to_vec,
        )
    };
    let extended = verdict(&settings);
    let notice = extended.diagnostics.last().unwrap();
    assert!(
        extended.converged && notice.to_string().contains("adapted"),
        "{extended:?}"
    );
    let fixed = verdict(&Settings {
        draws: 1001,
        ..settings
    });
    assert!(
        !fixed.converged
            && fixed
                .diagnostics
                .iter()
                .all(|found| found.code != notice.code)
    );
}

#[test]
fn an_extension_ends_with_its_budget_and_says_so() {
    // Sixteen draws can never be worth 400.
    let settings = Settings {
        chains: 2,
        draws: 8,
        extend: Some(true),
        ..short()
    };
    let (run, saved) = record(
        &log_gammas(&[30.0]),
        &settings,
        vec![Saved::default(); 2],
        u64::MAX,
    );
    assert_eq!((run.draws(), saved[0].chain.stats.len()), (8, 16 * 8));
    assert!(run.diagnostics[0].is_warning() && run.diagnostics[0].code == Code::SamplingExtended);
}

#[test]
fn an_extended_run_stopped_anywhere_resumes_to_the_same_draws() {
    let (model, settings) = hurried_funnel();
    let whole = sample(&model, &settings, &()).unwrap();
    for tenths in [2, 6, 9] {
        let patience = whole.gradients * tenths / 10;
        let (partial, mut saved) = record(&model, &settings, vec![Saved::default(); 4], patience);
        saved[0].checkpoint = None;
        let (resumed, _) = record(&model, &settings, saved, u64::MAX);
        assert!(partial.interrupted && resumed.chains == whole.chains);
        assert_eq!(resumed.diagnostics, whole.diagnostics);
    }
}

#[test]
fn a_lost_device_ends_the_run_with_its_message() {
    for (lifetime, batches) in [(5, false), (300, false), (1000, true)] {
        let error = sample(&Device::new(lifetime, batches), &short(), &()).unwrap_err();
        assert_eq!(error.to_string(), "the device was lost");
    }
}

#[test]
fn odd_settings_are_refused_or_honoured() {
    let model = log_gammas(&[3.0]);
    for settings in [
        Settings {
            chains: 0,
            ..short()
        },
        Settings {
            draws: 0,
            ..short()
        },
        Settings {
            target_accept: Some(95.0),
            ..short()
        },
        Settings {
            target_ess: Some(f64::NAN),
            ..short()
        },
    ] {
        assert!(matches!(
            sample(&model, &settings, &()),
            Err(Error::Input(_))
        ));
    }
    for warmup in [0, 1, 2, 21] {
        assert_eq!(
            sample(
                &model,
                &Settings {
                    warmup: Some(warmup),
                    draws: 1,
                    ..short()
                },
                &()
            )
            .unwrap()
            .draws(),
            1
        );
    }
    let step = |rate| {
        sample(
            &model,
            &Settings {
                target_accept: Some(rate),
                ..short()
            },
            &(),
        )
        .unwrap()
        .chains[0]
            .stats[0]
            .step_size
    };
    assert!(step(0.99) < 0.7 * step(0.8));
}
