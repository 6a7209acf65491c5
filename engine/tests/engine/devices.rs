//! The device path against f64: on flex in single precision, and on wgpu where the build has it.

use graunt_engine::burn::FloatDType;
use graunt_engine::sampler::{Settings, Target};
use graunt_engine::special::{log_add_exp, log1m_exp, softplus};
use graunt_engine::{Backend, Device, Model, Posterior, column, devices, gpu, indices};

use crate::hazard_model::Hazards;
use crate::support::{Formula, assert_close, evaluate, on, positions, seeded, uniform};

fn on_each_device(model: &(impl Model + Clone)) -> Vec<Posterior> {
    // The other tests need flex to default to f64, and its first use settles that.
    let mut flex = Device::flex();
    let _ = flex.configure(FloatDType::F64);
    let replayed = Posterior::on_device(model.clone(), &flex).unwrap();
    assert_eq!(
        (replayed.backend(), replayed.batches_chains()),
        (Backend::Flex, true)
    );
    let wgpu = cfg!(feature = "gpu").then(|| on(model, Backend::Wgpu));
    [replayed].into_iter().chain(wgpu).collect()
}

/// A logistic regression with a group effect.
fn logistic(rows: usize) -> Formula {
    let rng = &mut seeded(7);
    let (x, groups) = (uniform(rng, rows), positions(rng, rows, 2));
    let signs: Vec<f64> = uniform(rng, rows)
        .iter()
        .zip(&x)
        .map(|(noise, x)| (noise + 0.5 * x).signum())
        .collect();
    Formula::of(3, move |theta| {
        let device = theta.device();
        let predictor = theta.clone().narrow(0, 2, 1) * column(&x, &device)
            + theta.select(0, indices(&groups, &device));
        -softplus(-predictor * column(&signs, &device)).sum()
    })
}

#[test]
fn a_batch_of_chains_agrees_in_value_and_gradient() {
    let model = Hazards { rows: 2003 };
    let exact = on(&model, Backend::Fused);
    for posterior in on_each_device(&model) {
        assert!(posterior.dispatches().unwrap() > 100);
        let chains: Vec<_> = (0..3).map(|_| posterior.density()).collect();
        std::thread::scope(|scope| {
            for (chain, mut density) in chains.into_iter().enumerate() {
                let (exact, case) = (&exact, format!("chain {chain} on {}", posterior.backend()));
                // The chains finish at different times.
                scope.spawn(move || {
                    for round in 0..=chain {
                        let position =
                            uniform(&mut seeded((10 * chain + round) as u64), exact.dimension());
                        let mut gradient = position.clone();
                        let value = density.evaluate(&position, &mut gradient).unwrap();
                        assert_close(&(value, gradient), &evaluate(exact, &position), 1e-5, &case);
                    }
                });
            }
        });
    }
}

#[test]
fn masks_and_several_stages_agree() {
    let x = uniform(&mut seeded(8), 70_000);
    let model = Formula::of(2, move |theta| {
        let [a, b] = [0, 1].map(|i| theta.clone().narrow(0, i, 1));
        let x = column(&x, &theta.device());
        let z = a * x + b.clone();
        let mixture = log_add_exp(z.clone().clamp_min(-0.3), log1m_exp(-z.clone().exp()) * b);
        mixture.exp().sum().log() * 100.0
            + z.clone()
                .log()
                .square()
                .mask_fill(z.lower_elem(0.05), 0.0)
                .sum()
    });
    let exact = on(&model, Backend::Fused);
    for posterior in on_each_device(&model) {
        // There are enough rounds for the later ones to be replayed from a recording.
        for round in 0..10 {
            let position = [1.5, 0.1 * f64::from(round) - 0.4];
            let case = format!("round {round} on {}", posterior.backend());
            assert_close(
                &evaluate(&posterior, &position),
                &evaluate(&exact, &position),
                1e-5,
                &case,
            );
        }
    }
}

#[test]
fn a_small_posterior_agrees() {
    let model = logistic(300);
    let mut settings = Settings::default();
    (settings.draws, settings.warmup) = (150, Some(50));
    let exact = on(&model, Backend::Fused)
        .sample(&Settings::default())
        .unwrap();
    for posterior in on_each_device(&model) {
        let draws = posterior.sample(&settings).unwrap();
        for name in draws.names() {
            let (found, exact) = (draws.summary(name).unwrap(), exact.summary(name).unwrap());
            assert!(found.ess_bulk > 200.0, "{found:?}");
            assert!(
                (found.mean - exact.mean).abs() < 4.0 * found.mcse.hypot(exact.mcse),
                "{found:?} against {exact:?}"
            );
            assert!(
                (found.sd / exact.sd - 1.0).abs() < 4.0 / found.ess_tail.sqrt(),
                "{found:?} against {exact:?}"
            );
        }
    }
}

#[test]
#[cfg(feature = "gpu")]
fn differences_are_right_to_a_hundredth_at_a_million_rows() {
    let model = Hazards { rows: 1_000_000 };
    let (exact, wgpu) = (on(&model, Backend::Fused), on(&model, Backend::Wgpu));
    let approximation = graunt_engine::sampler::laplace(&exact, 6, 1).unwrap();
    let errors: Vec<f64> = (approximation.positions.chunks(exact.dimension()))
        .map(|position| evaluate(&wgpu, position).0 - evaluate(&exact, position).0)
        .collect();
    println!("errors of the log-density: {errors:?}");
    assert!(
        errors
            .iter()
            .all(|a| errors.iter().all(|b| (a - b).abs() < 0.01)),
        "{errors:?}"
    );
}

#[test]
fn overflow_in_single_precision_is_not_the_edge_of_the_support() {
    let x = uniform(&mut seeded(9), 70_000);
    let model = Formula::of(1, move |slope| {
        (column(&x, &slope.device()) * slope).exp().sum().log()
    });
    let expected = evaluate(&on(&model, Backend::Fused), &[200.0]);
    for posterior in on_each_device(&model) {
        assert_close(
            &evaluate(&posterior, &[200.0]),
            &expected,
            1e-5,
            "a steep slope",
        );
    }
}

#[test]
fn a_model_that_needs_double_precision_is_refused() {
    on_each_device(&logistic(100));
    let x: Vec<f64> = uniform(&mut seeded(10), 100)
        .iter()
        .map(|x| x + 1e9)
        .collect();
    let model = Formula::of(1, move |mean| {
        -(column(&x, &mean.device()) - (mean + 1e9)).square().sum()
    });
    let error = Posterior::on_device(model, &Device::flex()).unwrap_err();
    assert!(
        error.to_string().contains("disagrees with the CPU"),
        "{error}"
    );
}

#[test]
fn a_model_with_few_rows_stays_on_the_cpu() {
    let posterior = Posterior::on_device(logistic(10), &Device::flex()).unwrap();
    assert_eq!(
        (posterior.backend(), posterior.notices().len()),
        (Backend::Fused, 1)
    );
}

#[test]
fn a_missing_adapter_is_named() {
    let expected = if cfg!(feature = "gpu") {
        "there is no device 99"
    } else {
        "--features gpu"
    };
    assert!(gpu(99).unwrap_err().to_string().contains(expected));
    assert_eq!(
        devices().is_ok_and(|adapters| !adapters[0].name.is_empty()),
        cfg!(feature = "gpu")
    );
}
