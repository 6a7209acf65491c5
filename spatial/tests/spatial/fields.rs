//! Scaling, bases, precisions and log-determinants.

use std::f64::consts::PI;

use graunt_spatial::{Entry, Field, Graph, ReadOptions};

use crate::{Random, ids, shared};

type Dense = Vec<Vec<f64>>;

fn dense(rows: usize, columns: usize, entries: &[Entry]) -> Dense {
    let mut matrix = vec![vec![0.0; columns]; rows];
    entries
        .iter()
        .for_each(|&(row, column, value)| matrix[row][column] += value);
    matrix
}

/// Gauss–Jordan elimination of a positive definite matrix.
fn inverse(mut matrix: Dense) -> Dense {
    for index in 0..matrix.len() {
        let pivot = std::mem::replace(&mut matrix[index][index], 1.0);
        matrix[index].iter_mut().for_each(|value| *value /= pivot);
        let pivot_row = matrix[index].clone();
        for (_, row) in matrix
            .iter_mut()
            .enumerate()
            .filter(|(other, _)| *other != index)
        {
            let factor = std::mem::take(&mut row[index]);
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(value, by)| *value -= factor * by);
        }
    }
    matrix
}

fn covariance(field: &Field, areas: usize, weights: &[f64]) -> Dense {
    let inner = inverse(dense(
        field.coefficients(),
        field.coefficients(),
        &precision(field, weights),
    ));
    let mut result = vec![vec![0.0; areas]; areas];
    for &(a, i, left) in field.basis() {
        field
            .basis()
            .iter()
            .for_each(|&(b, j, right)| result[a][b] += left * inner[i][j] * right);
    }
    result
}

/// The covariance under precision ρR + (1 − ρ)I given that each component sums to zero. With J the
/// projection on the components' constants, it is (Q + J)⁻¹ − J / (2 − ρ).
fn constrained(graph: &Graph, rho: f64) -> Dense {
    let areas = graph.labels().len();
    let mut projection = Vec::new();
    for members in graph
        .components()
        .iter()
        .filter(|members| members.len() > 1)
    {
        let share = 1.0 / members.len() as f64;
        projection.extend(
            members
                .iter()
                .flat_map(|&a| members.iter().map(move |&b| (a, b, share))),
        );
    }
    let mut entries: Vec<_> = graph
        .precision()
        .unwrap()
        .iter()
        .map(|&(a, b, value)| (a, b, rho * value))
        .collect();
    entries.extend(
        (0..areas)
            .map(|area| (area, area, 1.0 - rho))
            .chain(projection.iter().copied()),
    );
    let mut result = inverse(dense(areas, areas, &entries));
    projection
        .iter()
        .for_each(|&(a, b, share)| result[a][b] -= share / (2.0 - rho));
    result
}

fn assert_close(found: &Dense, expected: &Dense) {
    for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
        assert!(
            (found - expected).abs() < 1e-9,
            "{found} against {expected}"
        );
    }
}

fn from_spectrum(field: &Field, weights: &[f64]) -> f64 {
    let mixed = |entries: &[f64]| {
        entries
            .iter()
            .zip(weights)
            .map(|(entry, weight)| entry * weight)
            .sum::<f64>()
    };
    field
        .spectrum()
        .iter()
        .map(|(multiplicity, entries)| multiplicity * mixed(entries).ln())
        .sum()
}

/// A square lattice wrapped into a torus, with its non-zero eigenvalues.
fn torus(side: usize) -> (Graph, Vec<f64>) {
    let edges = (0..side * side).flat_map(|area| {
        [
            (area, area / side * side + (area + 1) % side),
            (area, (area + side) % (side * side)),
        ]
    });
    let wave = |index: usize| 2.0 - 2.0 * (2.0 * PI * index as f64 / side as f64).cos();
    let eigenvalues = (1..side * side)
        .map(|index| wave(index / side) + wave(index % side))
        .collect();
    (
        Graph::from_edges(ids(0..side * side), edges).unwrap(),
        eigenvalues,
    )
}

#[test]
#[ignore = "needs ../shared"]
fn scaling_factors_match_the_reference_table() {
    let table = shared("maps/scaling_factors.csv");
    for row in std::fs::read_to_string(table).unwrap().lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        let mut graph = Graph::read(shared(cells[0]), &ReadOptions::default()).unwrap();
        if cells[0].starts_with("scotland") {
            graph = graph.aligned_with(&ids(1..=56));
        }
        assert_eq!(
            ids([graph.labels().len(), graph.edges().len()]),
            cells[1..3],
            "{row}"
        );
        assert_eq!(
            ids(graph.components().iter().map(Vec::len)).join(" "),
            cells[4],
            "{row}"
        );
        for (found, expected) in graph
            .scaling_factors()
            .unwrap()
            .into_iter()
            .zip(cells[5].split(' '))
        {
            match found {
                Some(found) => assert!(
                    (found / expected.parse::<f64>().unwrap() - 1.0).abs() < 5e-7,
                    "{row}: {found}"
                ),
                None => assert_eq!(expected, "NA"),
            }
        }
    }
}

#[test]
fn scaling_factors_match_closed_forms() {
    let factor = |graph: Graph| graph.scaling_factors().unwrap()[0].unwrap();
    let cycle =
        Graph::from_edges(ids(0..500), (0..500).map(|area| (area, (area + 1) % 500))).unwrap();
    assert!((factor(cycle) - (500.0 * 500.0 - 1.0) / (12.0 * 500.0)).abs() < 1e-8);
    let complete = Graph::from_edges(ids(0..9), (0..81).map(|pair| (pair / 9, pair % 9))).unwrap();
    assert!((factor(complete) - 8.0 / 81.0).abs() < 1e-14);
    let (graph, eigenvalues) = torus(175);
    let variance = eigenvalues.iter().map(|value| value.recip()).sum::<f64>() / (175.0 * 175.0);
    assert!((factor(graph) - variance).abs() < 1e-9);
}

#[test]
fn fields_have_the_covariances_that_define_them() {
    let mut random = Random(1);
    for _ in 0..60 {
        let graph = random.graph();
        let areas = graph.labels().len();
        let intrinsic = constrained(&graph, 1.0);
        for members in graph.components() {
            assert!(
                members
                    .iter()
                    .map(|&area| intrinsic[area][area].ln())
                    .sum::<f64>()
                    .abs()
                    < 1e-9
            );
        }
        assert_close(
            &covariance(&Field::icar(&graph).unwrap(), areas, &[1.0]),
            &intrinsic,
        );
        assert_close(
            &covariance(&Field::leroux(&graph).unwrap(), areas, &[0.7, 0.3]),
            &constrained(&graph, 0.7),
        );
        let mut mixed = intrinsic;
        mixed.iter_mut().flatten().for_each(|value| *value *= 0.7);
        (0..areas).for_each(|area| mixed[area][area] += 0.3);
        assert_close(
            &covariance(
                &Field::bym2(&graph).unwrap(),
                areas,
                &[1.0 / 0.7, 1.0 / 0.3],
            ),
            &mixed,
        );
    }
}

#[test]
fn spectra_give_the_log_determinant_up_to_a_constant() {
    let mut random = Random(2);
    for _ in 0..40 {
        let graph = random.graph();
        for field in [Field::icar, Field::bym2, Field::leroux].map(|build| build(&graph).unwrap()) {
            let gap = |weights: [f64; 2]| {
                let weights = &weights[..field.structures().len()];
                log_determinant(field.coefficients(), &precision(&field, weights))
                    - from_spectrum(&field, weights)
            };
            for weights in [
                [1e-9, 5.0],
                [0.03, 1.0],
                [2.0, 7.0],
                [40.0, 0.3],
                [1e3, 0.7],
                [1e4, 1e-7],
            ] {
                let error = gap(weights) - gap([1.0, 1.0]);
                assert!(error.abs() < 1e-6, "{error} at {weights:?}");
            }
        }
    }
}

#[test]
fn leroux_spectrum_of_a_large_map_matches_its_eigenvalues() {
    let (graph, eigenvalues) = torus(70);
    let scale = graph.scaling_factors().unwrap()[0].unwrap();
    let field = Field::leroux(&graph).unwrap();
    assert!(field.spectrum().len() < 50);
    for step in -100..=100 {
        let rho = 1.0 / (1.0 + (0.23 * f64::from(step)).exp());
        let exact: f64 = eigenvalues
            .iter()
            .map(|value| (rho * scale * value + (1.0 - rho)).ln())
            .sum();
        let error = from_spectrum(&field, &[rho, 1.0 - rho]) - exact;
        assert!(error.abs() < 1e-5, "{error} at {rho}");
    }
}

#[test]
fn a_hub_does_not_make_the_precision_dense() {
    let star = Graph::from_edges(ids(0..1000), (1..1000).map(|area| (0, area))).unwrap();
    assert!(Field::icar(&star).unwrap().structures()[0].len() < 10_000);
}

fn precision(field: &Field, weights: &[f64]) -> Vec<Entry> {
    let weighted = field.structures().iter().zip(weights);
    let entries = weighted
        .flat_map(|(entries, weight)| entries.iter().map(move |&(i, j, x)| (i, j, weight * x)));
    linalg::merged(entries.collect())
}

fn log_determinant(order: usize, entries: &[Entry]) -> f64 {
    let places = linalg::fill_reducing_order(order, entries).unwrap();
    let matrix = linalg::Symmetric::new(entries, &places).unwrap();
    matrix.factor(&|_| 0.0).unwrap().log_determinant()
}
