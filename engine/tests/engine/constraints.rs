//! Constrained parameters: their maps, inverses and Jacobians.

use graunt_engine::sampler::Target;
use graunt_engine::{Backend, Parameter, column};

use crate::support::{Formula, assert_fused_equals_eager, evaluate, on, seeded, uniform};

fn every_kind(len: usize) -> [Parameter; 5] {
    [
        Parameter::real("x", len),
        Parameter::positive("x", len),
        Parameter::interval("x", len, -2.0, 5.0),
        Parameter::simplex("x", len),
        Parameter::sum_to_zero("x", len),
    ]
}

fn log_determinant(mut matrix: Vec<Vec<f64>>) -> f64 {
    let mut sum = 0.0;
    while let Some(best) =
        (0..matrix.len()).max_by(|&a, &b| matrix[a][0].abs().total_cmp(&matrix[b][0].abs()))
    {
        let pivot = matrix.swap_remove(best);
        sum += pivot[0].abs().ln();
        for row in &mut matrix {
            *row = (1..pivot.len())
                .map(|j| row[j] - row[0] / pivot[0] * pivot[j])
                .collect();
        }
    }
    sum
}

#[test]
fn jacobians_match_finite_differences() {
    for len in [1, 3, 9] {
        for (kind, parameter) in every_kind(len).into_iter().enumerate() {
            let weights = uniform(&mut seeded(2), len);
            let shared = weights.clone();
            let model = Formula::new(vec![parameter], move |values| {
                values.get("x").dot(column(&shared, values.device()))
            });
            let posterior = on(&model, Backend::Fused);
            let position = uniform(&mut seeded(3), posterior.dimension());
            let case = format!("kind {kind}, length {len}");
            assert_fused_equals_eager(&model, &position, &case);

            let plain: f64 = posterior
                .constrain(&position)
                .iter()
                .zip(&weights)
                .map(|(x, w)| x * w)
                .sum();
            let log_jacobian = posterior.log_jacobian(&position);
            assert!(
                (evaluate(&posterior.without_jacobian(), &position).0 - plain).abs() < 1e-12,
                "{case}"
            );
            assert!(
                (evaluate(&posterior, &position).0 - plain - log_jacobian).abs() < 1e-12,
                "{case}"
            );

            let derivative = |i: usize| -> Vec<f64> {
                let [up, down] = [1e-6, -1e-6].map(|step| {
                    let mut moved = position.clone();
                    moved[i] += step;
                    posterior.constrain(&moved)
                });
                (0..position.len())
                    .map(|j| (up[j] - down[j]) / 2e-6)
                    .collect()
            };
            // A sum-to-zero vector is measured within its own plane, not by its first elements.
            let offset = if kind == 4 {
                0.5 * (len as f64).ln()
            } else {
                0.0
            };
            let numeric = log_determinant((0..position.len()).map(derivative).collect()) + offset;
            assert!(
                (numeric - log_jacobian).abs() < 1e-6,
                "{case}: {numeric} against {log_jacobian}"
            );
        }
    }
}

#[test]
fn starting_values_and_labels_come_back() {
    let starts = [
        [1.0, -2.0, 3.0],
        [0.1, 2.0, 30.0],
        [-1.9, 0.0, 4.0],
        [0.7, 0.1, 0.2],
        [1.0, 2.0, -3.0],
    ];
    for (parameter, start) in every_kind(3).into_iter().zip(starts) {
        let parameters = vec![
            parameter.starting_at(start.to_vec()),
            Parameter::real("none", 0),
            Parameter::positive("scale", 1),
            Parameter::real("pair", 2).labelled(vec!["left".into(), "right".into()]),
        ];
        let posterior = on(
            &Formula::new(parameters, |values| values.get("x").sum()),
            Backend::Fused,
        );
        assert_eq!(
            posterior.names(),
            ["x[1]", "x[2]", "x[3]", "scale", "left", "right"]
        );
        for (found, expected) in posterior.constrain(&posterior.initial()).iter().zip(start) {
            assert!((found - expected).abs() < 1e-12);
        }
    }
}
