//! The change of variables: its gradient, its Jacobian, and how normal it makes the posterior.

use linalg::{Matrix, dot, moved};

use super::registry::Effect::{Bym2, Independent, Leroux};
use super::registry::registry;
use super::targets::{Model, eight_schools, judged};
use crate::geometry::{Geometry, Transformed};
use crate::optimise::Evaluator;
use crate::random::{Stream, standard_normals};
use crate::whitening::Whitening;
use crate::{Error, Settings, Target, sample};

/// Between them these have dense, sparse and diagonal stages in every combination.
fn models() -> [Model; 5] {
    let few = Independent { levels: 4, sd: 0.3 };
    [
        registry(
            300,
            &[
                Independent {
                    levels: 12,
                    sd: 0.0,
                },
                few,
                Bym2 { side: 3, sd: 0.5 },
            ],
        ),
        registry(300, &[Leroux { side: 4, sd: 0.5 }]),
        registry(
            600,
            &[
                Independent {
                    levels: 140,
                    sd: 0.5,
                },
                few,
            ],
        ),
        registry(600, &[Bym2 { side: 12, sd: 0.5 }]),
        registry(
            600,
            &[
                Bym2 { side: 12, sd: 0.5 },
                Independent {
                    levels: 130,
                    sd: 0.3,
                },
                few,
            ],
        ),
    ]
}

/// Two terms that meet at random, with eight patients to a level.
fn crossed(levels: usize) -> Model {
    registry(8 * levels, &[Independent { levels, sd: 0.4 }; 2])
}

#[test]
fn gradient_matches_finite_differences() {
    let mut rng = Stream::Approximation { seed: 1 }.open();
    let sparse_mixture = registry(3000, &[Leroux { side: 32, sd: 0.5 }]);
    // Any coefficient outside the blocks can be followed as a loading.
    let mut loaded = crossed(20);
    let is_free = |at: &usize| {
        (loaded.blocks.iter())
            .all(|block| !(block.coefficients.contains(at) || block.scales.contains(at)))
    };
    loaded.loadings = Vec::from_iter((0..loaded.dimension()).rfind(is_free));
    assert_eq!(loaded.loadings.len(), 1);
    for model in models()
        .into_iter()
        .chain([sparse_mixture, crossed(600), loaded])
    {
        let size = model.dimension();
        let mut evaluator = Evaluator::exact(&model, &());
        let geometry = Geometry::find(&model, &mut evaluator, &model.initial()).unwrap();
        assert!(geometry.converged);
        let mut posterior = Transformed::new(&geometry, &mut evaluator);
        let tails = |coordinate| crate::geometry::Tails {
            coordinate,
            centre: 0.2,
            rates: [0.7, 0.3],
        };
        posterior.refine(&crate::geometry::Refinement {
            centredness: [1.0, 0.1, 3.0, 0.001].repeat(size),
            tails: (0..size).step_by(3).map(tails).collect(),
        });
        let mut evaluate = |normals: &[f64]| {
            let mut gradient = vec![0.0; size];
            let value = posterior.evaluate(normals, &mut gradient);
            (value.unwrap().unwrap(), gradient)
        };
        let normals = standard_normals(&mut rng, size);
        let (_, gradient) = evaluate(&normals);
        let axes = Matrix::scaled_identity(size, 1.0);
        let mut directions = vec![standard_normals(&mut rng, size)];
        directions.extend(
            (0..3)
                .chain(size - 5..size)
                .map(|axis| axes.row(axis).to_vec()),
        );
        for direction in directions {
            let [ahead, behind] =
                [1e-5, -1e-5].map(|step| evaluate(&moved(&normals, step, &direction)).0);
            let (expected, found) = ((ahead - behind) / 2e-5, dot(&gradient, &direction));
            assert!(
                (found - expected).abs() < 1e-5 * (1.0 + expected.abs()),
                "{found} is not {expected}"
            );
        }
    }
}

#[test]
fn log_jacobian_matches_the_numerical_determinant() {
    let mut rng = Stream::Approximation { seed: 2 }.open();
    for model in models() {
        let size = model.dimension();
        let geometry =
            Geometry::find(&model, &mut Evaluator::exact(&model, &()), &model.initial()).unwrap();
        let mut workspace = geometry.workspace();
        let axes = Matrix::scaled_identity(size, 1.0);
        // The stated log-Jacobian leaves out a constant, which must be the same at any two points.
        let [first, second] = [(); 2].map(|()| {
            let normals = standard_normals(&mut rng, size);
            let mut jacobian = Matrix::zeros(size, size);
            for axis in 0..size {
                let [ahead, behind] = [1e-4, -1e-4].map(|step| {
                    geometry.transform(&moved(&normals, step, axes.row(axis)), &mut workspace);
                    workspace.position().to_vec()
                });
                jacobian
                    .row_mut(axis)
                    .copy_from_slice(&moved(&ahead, -1.0, &behind));
            }
            let square = jacobian.transposed().times(&jacobian);
            geometry.transform(&normals, &mut workspace)
                + Whitening::new(&square).unwrap().log_volume
        });
        assert!((first - second).abs() < 1e-4, "{first} is not {second}");
    }
}

#[test]
fn hierarchies_are_cheap_and_free_of_divergences() {
    let cases = [
        registry(
            400,
            &[
                Independent {
                    levels: 30,
                    sd: 0.0,
                },
                Independent { levels: 3, sd: 0.2 },
            ],
        ),
        registry(
            20,
            &[Independent {
                levels: 10,
                sd: 0.5,
            }],
        ),
        registry(
            150,
            &[Independent {
                levels: 150,
                sd: 0.5,
            }],
        ),
        registry(400, &[Bym2 { side: 5, sd: 0.4 }]),
        registry(400, &[Bym2 { side: 12, sd: 0.0 }]),
        registry(400, &[Leroux { side: 12, sd: 0.5 }]),
    ];
    for (index, model) in cases.iter().enumerate() {
        let run = sample(
            model,
            &Settings {
                draws: 500,
                ..Settings::default()
            },
            &(),
        )
        .unwrap();
        let smallest = run
            .summaries(model)
            .iter()
            .map(|summary| summary.ess_bulk)
            .fold(f64::INFINITY, f64::min);
        let cost = run.gradients as f64 / smallest;
        assert_eq!(run.divergences(), 0, "case {index}");
        assert!(
            cost < 40.0,
            "case {index} takes {cost} gradients per effective draw"
        );
    }
}

#[test]
fn crossed_terms_take_no_more_gradients_for_more_levels() {
    let [few, many] = [250, 1000].map(|levels| {
        let model = crossed(levels);
        let mut evaluator = Evaluator::exact(&model, &());
        Geometry::find(&model, &mut evaluator, &model.initial()).unwrap();
        evaluator.gradients
    });
    assert!(many < 2 * few, "{few}, then {many}");
}

#[test]
fn crossed_terms_mix_without_their_weak_links() {
    let model = crossed(600);
    let (run, verdict) = judged(&model, 1);
    assert_eq!((verdict.converged, run.draws()), (true, 1000));
    let summaries = run.summaries(&model);
    // The true slope, and both true log standard deviations.
    for (at, truth) in [(1, 0.3), (2, 0.4_f64.ln()), (603, 0.4_f64.ln())] {
        let found = &summaries[at];
        assert!((found.mean - truth).abs() < 3.0 * found.sd, "{found:?}");
    }
}

#[test]
fn a_block_that_does_not_fit_is_refused() {
    let faults: [fn(&mut Model); 5] = [
        |model| model.blocks[0].coefficients = 2..11,
        |model| model.blocks[0].scales = vec![4],
        |model| model.blocks[0].structures[0].push((8, 8, 1.0)),
        |model| model.blocks[0].structures.push(Vec::new()),
        |model| model.blocks.push(model.blocks[0].clone()),
    ];
    for fault in faults {
        let mut model = eight_schools(true);
        fault(&mut model);
        assert!(matches!(
            sample(&model, &Settings::default(), &()),
            Err(Error::Block { .. })
        ));
    }
}
