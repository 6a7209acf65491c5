//! The GPU against the CPU.

use graunt_engine::distributions::{gamma, multi_normal, negative_binomial, student_t};
use graunt_engine::processes::squared_exponential;
use graunt_engine::sampler::{Settings, Target};
use graunt_engine::special::{exprel, log_add_exp, log1m_exp, softplus};
use graunt_engine::{
    Backend, Device, Gpu, Posterior, Precision, Processor, Script, Tensor, column, devices, indices,
};

use crate::hazard_model::Hazards;
use crate::support::{Formula, assert_close, evaluate, on, positions, seeded, uniform};

fn gpu() -> Gpu {
    Gpu::open(Some(0)).unwrap()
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
    let posterior = on(&model, Backend::Wgpu);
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

#[test]
fn a_script_keeps_its_linear_algebra_on_the_cpu_and_its_rows_on_the_device() {
    let rng = &mut seeded(11);
    let (x, groups) = (uniform(rng, 20_000), positions(rng, 20_000, 6));
    let script = Script::new(move |m| {
        let [sd, length] = ["sd", "length"].map(|name| m.sample(name, 1, gamma(4, 4)));
        let covariance = squared_exponential([0, 1, 2, 3, 4, 5], &sd, &length, 0.1);
        let effects = m.sample_vector("effects", 6, multi_normal(0, covariance));
        let (x, mean) = (m.data(&x), effects.select(0, m.indices(&groups)));
        m.observe(
            "y",
            &x,
            student_t(length + 2.0, (mean.clone() * x.clone()).asinh(), sd),
        );
        m.observe("k", &groups, negative_binomial((mean + x).cosh(), 3));
    })
    .unwrap();
    let position = uniform(rng, 8);
    let exact = evaluate(&script.posterior(Backend::Fused).unwrap(), &position);
    let posterior = script.on(&Processor::Gpu(gpu())).unwrap();
    assert!(posterior.traffic().is_some(), "{:?}", posterior.notices());
    assert_close(&evaluate(&posterior, &position), &exact, 1e-5, "a script");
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
    let posterior = on(&model, Backend::Wgpu);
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

/// Holds a device to the CPU, and checks that the answer is its own: one from the CPU would be equal.
fn assert_own_and_close(model: &Formula, position: &[f64], case: &str) {
    let expected = evaluate(&on(model, Backend::Fused), position);
    let posterior = on(model, Backend::Wgpu);
    let found = evaluate(&posterior, position);
    assert_close(&found, &expected, 2e-5, case);
    assert_ne!(found, expected, "{case} on {}", posterior.backend());
}

#[test]
fn every_function_agrees() {
    type Function = fn(Tensor<1>) -> Tensor<1>;
    let functions: [(&str, Function); 12] = [
        ("exp", |z| (z * 5.0).exp()),
        ("exprel", |z| exprel(z * 3.0)),
        ("log", |z| (z * 20.0).exp().add_scalar(1e-3).log()),
        ("log1p", |z| (z.square() * 4.0 - 0.9).log1p()),
        ("sqrt", |z| (z + 3.0).sqrt()),
        ("recip", |z| (z.abs() + 0.1).recip()),
        ("erf", |z| (z * 2.0 + 0.3).erf()),
        ("tanh", |z| (z * 30.0 + 5.0).tanh()),
        ("sin and cos", |z| z.clone().sin() + z.cos()),
        ("atan", |z| (z + 0.5).atan()),
        ("power", |z| (z.clone() + 2.5).powf(z)),
        ("quotient", |z| z.clone().exp() / (z + 4.0)),
    ];
    for (name, function) in functions {
        let x = uniform(&mut seeded(11), 700);
        let model = Formula::of(1, move |slope| {
            function(column(&x, &slope.device()) * (slope + 0.5)).sum()
        });
        assert_own_and_close(&model, &[0.4], name);
    }
}

#[test]
fn infinite_and_undefined_data_may_be_masked() {
    let mut x = uniform(&mut seeded(12), 300);
    (x[3], x[40], x[77]) = (f64::NEG_INFINITY, f64::NAN, f64::INFINITY);
    let model = Formula::of(1, move |shift| {
        let is_unusable = column(
            &Vec::from_iter(x.iter().map(|x| f64::from(x.is_nan() || *x > 9.0))),
            &shift.device(),
        );
        (column(&x, &shift.device()) + shift)
            .exp()
            .mask_fill(is_unusable.greater_elem(0.5), 0.0)
            .sum()
    });
    assert_own_and_close(&model, &[0.3], "masked data");
}

#[test]
fn one_row_outside_the_support_is_never_lost() {
    let mut x = uniform(&mut seeded(13), 5000);
    x[4321] = -3.0;
    let model = Formula::of(1, move |shift| {
        // Nothing of the logarithm is left in that row but its being undefined.
        let weights = column(
            &Vec::from_iter(x.iter().map(|x| f64::from(*x > -2.0))),
            &shift.device(),
        );
        ((column(&x, &shift.device()) + shift + 4.0).log() * weights).sum()
    });
    assert_own_and_close(&model, &[-0.9], "inside");
    assert!(!evaluate(&on(&model, Backend::Fused), &[-1.1]).0.is_finite());
    let posterior = on(&model, Backend::Wgpu);
    assert!(!evaluate(&posterior, &[-1.1]).0.is_finite());
}

#[test]
fn single_precision_that_misses_the_edge_of_the_support_is_not_used() {
    // In single precision this row is 1 + 2⁻²³, and the threshold that it meets is mostly 1.
    let mut x = vec![2.0; 100];
    x[7] = 1.0 + 0.7e-7;
    let model = Formula::of(1, move |shift| {
        let inside = column(&x, &shift.device()) * (shift + 1.0) - 1.0;
        (inside - 0.8e-7).log().sum()
    });
    let outcome = Posterior::on(model, &Processor::Gpu(gpu()));
    let posterior = outcome.unwrap();
    assert!(!evaluate(&posterior, &[0.0]).0.is_finite());
}

#[test]
fn a_small_posterior_agrees() {
    let model = logistic(300);
    let mut settings = Settings::default();
    (settings.draws, settings.warmup) = (150, Some(50));
    let exact = on(&model, Backend::Fused)
        .sample(&Settings::default())
        .unwrap();
    let posterior = on(&model, Backend::Wgpu);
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

#[test]
fn differences_are_right_to_a_hundredth_at_a_million_rows() {
    let model = Hazards { rows: 1_000_000 };
    let (exact, wgpu) = (on(&model, Backend::Fused), on(&model, Backend::Wgpu));
    let approximation = graunt_engine::sampler::laplace(&exact, 6, 1).unwrap();
    let errors: Vec<f64> = (approximation.positions.chunks(exact.dimension()))
        .flat_map(|position| {
            let found = [
                evaluate(&wgpu, position).0,
                wgpu.density().value(position).unwrap(),
            ];
            found.map(|value| value - evaluate(&exact, position).0)
        })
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
    let posterior = on(&model, Backend::Wgpu);
    assert_close(
        &evaluate(&posterior, &[200.0]),
        &expected,
        1e-5,
        "a steep slope",
    );
}

#[test]
fn a_model_that_needs_double_precision_gets_it() {
    let x: Vec<f64> = uniform(&mut seeded(10), 100)
        .iter()
        .map(|x| x + 1e9)
        .collect();
    let model = Formula::of(1, move |mean| {
        -(column(&x, &mean.device()) - (mean + 1e9)).square().sum()
    });
    let wgpu = on(&model, Backend::Wgpu);
    assert!(wgpu.notices()[0].contains("double precision"));
    let expected = evaluate(&on(&model, Backend::Fused), &[0.3]);
    assert_close(&evaluate(&wgpu, &[0.3]), &expected, 1e-6, "in f64");
    assert_eq!(wgpu.precisions_on_gpu(), [Precision::Double]);
}

#[test]
fn the_mode_is_sought_on_the_device_in_double_precision() {
    let model = Hazards { rows: 2003 };
    let (exact, wgpu) = (on(&model, Backend::Fused), on(&model, Backend::Wgpu));
    for seed in 0..5 {
        let position = uniform(&mut seeded(seed), exact.dimension());
        let mut gradient = position.clone();
        let value = wgpu.exact_density().evaluate(&position, &mut gradient);
        let (found, expected) = ((value.unwrap(), gradient), evaluate(&exact, &position));
        assert_close(&found, &expected, 1e-12, "in f64");
        assert_ne!(found, expected);
    }
    assert!(wgpu.precisions_on_gpu().contains(&Precision::Double));
}

#[test]
fn a_program_runs_many_inputs_in_one_launch() {
    let x = uniform(&mut seeded(14), 3000);
    let compile = || {
        let build = |device: &Device, slope: Tensor<1>| {
            let z = column(&x, device) * slope;
            let sums = [
                z.clone().exp(),
                exprel(z.clone()),
                (z.clone().square() + 1e-3).log(),
                z.clone().square().log1p(),
                (z.abs() + 0.5).powf_scalar(1.7),
            ];
            Tensor::cat(sums.map(Tensor::sum).into(), 0)
        };
        graunt_engine::Program::compile(1, build).unwrap()
    };
    let programs = [compile().on_gpu(&gpu()), compile()];
    // The last slope overflows a kernel's range, and so goes to the CPU.
    let slopes = [1e-9, 0.3, -2.0, 40.0, 300.0];
    let [found, expected] = programs.each_ref().map(|program| {
        let mut sums = [0.0; 25];
        program.runner().run_each(&slopes, &mut sums);
        sums
    });
    assert!(programs[0].uses_gpu() && found != expected);
    for (found, expected) in found.iter().zip(expected) {
        assert!((found / expected - 1.0).abs() < 1e-12, "{found} {expected}");
    }
}

#[test]
fn a_model_with_few_rows_stays_on_the_cpu() {
    let posterior = Posterior::on(logistic(10), &Processor::Gpu(gpu())).unwrap();
    assert_eq!(
        (posterior.backend(), posterior.notices().len()),
        (Backend::Fused, 1)
    );
}

#[test]
fn a_missing_adapter_is_named() {
    assert!(
        Gpu::open(Some(99))
            .unwrap_err()
            .to_string()
            .contains("there is no device 99")
    );
    assert_eq!(&devices().unwrap()[0], gpu().adapter());
}

#[test]
fn what_crosses_to_the_host_does_not_grow_with_the_rows() {
    let [few, many] =
        [30_000, 600_000].map(|rows| on(&Hazards { rows }, Backend::Wgpu).traffic().unwrap());
    assert_eq!(
        (few.bytes_sent, few.bytes_returned, few.host_rows),
        (many.bytes_sent, many.bytes_returned, many.host_rows)
    );
    // One more level of sums serves 512 times the rows.
    assert!(many.dispatches <= few.dispatches + 1, "{few:?} {many:?}");
    // A row has at most nine columns, which are read as three vectors of four.
    assert!(many.bytes_read < 600_000 * 50, "{many:?}");
}

#[test]
fn a_batch_gives_each_position_the_bits_that_it_has_alone() {
    let posterior = on(&Hazards { rows: 2003 }, Backend::Wgpu);
    // These are more than one launch takes.
    let points =
        Vec::from_iter((0..70).map(|seed| uniform(&mut seeded(seed), posterior.dimension())));
    let positions = Vec::from_iter(points.iter().map(Vec::as_slice));
    for mut density in [posterior.density(), posterior.exact_density()] {
        let mut gradients = points.clone();
        let mut slices = Vec::from_iter(gradients.iter_mut().map(Vec::as_mut_slice));
        let with_gradients = density.evaluate_each(&positions, &mut slices).unwrap();
        let values = density.value_each(&positions).unwrap();
        for at in [0, 31, 32, 68] {
            let mut gradient = points[at].clone();
            assert_eq!(
                density.evaluate(&points[at], &mut gradient).unwrap(),
                with_gradients[at]
            );
            assert_eq!(gradient, gradients[at]);
            assert_eq!(density.value(&points[at]).unwrap(), values[at]);
        }
    }
}

#[test]
fn tables_of_any_size_and_crossing_are_summed() {
    let rng = &mut seeded(15);
    for (rows, levels) in [(5000, [1, 2]), (5000, [3000, 2000]), (150_000, [2, 700])] {
        let (x, groups) = (
            uniform(rng, rows),
            levels.map(|count| positions(rng, rows, count as _)),
        );
        let model = Formula::of(levels[0] + levels[1], move |theta| {
            let device = theta.device();
            let [first, second] = [(0, 0), (1, levels[0])].map(|(table, start)| {
                theta
                    .clone()
                    .narrow(0, start, levels[table])
                    .select(0, indices(&groups[table], &device))
            });
            -softplus(first * column(&x, &device) + second).sum()
        });
        assert_own_and_close(
            &model,
            &uniform(rng, levels[0] + levels[1]),
            &format!("{levels:?}"),
        );
    }
}
