//! A realistic model: agreement at awkward sizes and slopes, and independence of the thread count.

use graunt_engine::Backend;
use graunt_engine::sampler::Target;

use crate::hazard_model::Hazards;
use crate::support::{assert_close, evaluate, on, seeded, uniform};

#[test]
fn cpu_backends_agree_at_odd_row_counts_and_flat_slopes() {
    for rows in [3, 61, 1001] {
        let model = Hazards { rows };
        let fused = on(&model, Backend::Fused);
        for backend in Backend::available()
            .into_iter()
            .filter(|backend| matches!(backend, Backend::Flex | Backend::Ndarray))
        {
            let eager = on(&model, backend);
            for steepness in [0.0, 1e-12, 1e-5, 0.2, 3.0] {
                let mut position = uniform(&mut seeded(4), fused.dimension());
                position[8..16]
                    .iter_mut()
                    .for_each(|slope| *slope *= steepness);
                let case = format!("{rows} rows, slopes of {steepness}, on {backend}");
                assert_close(
                    &evaluate(&fused, &position),
                    &evaluate(&eager, &position),
                    1e-11,
                    &case,
                );
            }
        }
    }
}

#[test]
fn chunked_rows_agree_with_eager_autodiff() {
    let model = Hazards { rows: 30_011 };
    let [fused, eager] = [Backend::Fused, Backend::Flex].map(|backend| on(&model, backend));
    let position = uniform(&mut seeded(5), fused.dimension());
    assert_close(
        &evaluate(&fused, &position),
        &evaluate(&eager, &position),
        1e-11,
        "30,011 rows",
    );
}

#[test]
fn results_have_the_same_bits_at_any_thread_count() {
    let posterior = on(&Hazards { rows: 250_003 }, Backend::Fused);
    let position = uniform(&mut seeded(6), posterior.dimension());
    let [one, several, many] = [1, 5, 16].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| evaluate(&posterior, &position))
    });
    assert_eq!(one, several);
    assert_eq!(one, many);
}

#[test]
fn a_burn_device_runs_the_model_with_its_own_operations() {
    let model = Hazards { rows: 500 };
    let processor = graunt_engine::Processor::Burn(graunt_engine::Device::flex());
    let posterior = graunt_engine::Posterior::on(model.clone(), &processor).unwrap();
    assert_eq!(posterior.backend(), Backend::Flex);
    let position = uniform(&mut seeded(3), posterior.dimension());
    let expected = evaluate(&on(&model, Backend::Fused), &position);
    assert_close(&evaluate(&posterior, &position), &expected, 1e-10, "flex");
}
