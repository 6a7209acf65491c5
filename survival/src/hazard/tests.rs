//! Families against closed forms and against numerical integrals of their own definitions.

use engine::{Device, Tensor};

use super::*;
use crate::quadrature::Rule;
use crate::spline::NaturalSpline;
use linalg::dot;

const LEVEL: f64 = -0.7;

struct Case {
    family: Family,
    coefficients: Vec<f64>,
    shapes: Vec<f64>,
    cure: Option<f64>,
}

impl Case {
    fn new(family: Family, coefficients: &[f64], shapes: &[f64]) -> Self {
        Self {
            family,
            coefficients: coefficients.to_vec(),
            shapes: shapes.to_vec(),
            cure: None,
        }
    }

    fn curve<'a>(&'a self, level: f64, device: &'a Device) -> Curve<'a> {
        let scalar = |value: f64| engine::column(&[value], device);
        self.family.curve(Predictor {
            level: scalar(level),
            along: Box::new(move |weights| scalar(dot(weights, &self.coefficients))),
            shapes: self.shapes.iter().map(|&shape| scalar(shape)).collect(),
            cure: self.cure.map(scalar),
            non_mixture: false,
        })
    }

    /// Cumulative hazards, hazards and log hazards.
    fn between(&self, from: &[f64], to: &[f64]) -> [Vec<f64>; 3] {
        evaluate(to.len(), |device| {
            let span = self.family.between(from, to, self.cure.is_some(), device);
            self.curve(LEVEL, device).over(&span)
        })
    }

    fn until(&self, times: &[f64]) -> [Vec<f64>; 3] {
        self.between(&[0.0], times)
    }
}

fn evaluate(rows: usize, point: impl Fn(&Device) -> Point) -> [Vec<f64>; 3] {
    let program = engine::Program::compile(1, |device, _| {
        let Point {
            cumulative,
            hazard,
            log_hazard,
            ..
        } = point(device);
        Tensor::cat(
            [cumulative, hazard, log_hazard]
                .map(|part| part.expand([rows]))
                .to_vec(),
            0,
        )
    })
    .unwrap();
    let mut output = vec![0.0; 3 * rows];
    program.runner().run(&[0.0], &mut output);
    [0, 1, 2].map(|part| output[part * rows..][..rows].to_vec())
}

fn cases() -> Vec<Case> {
    let knots = vec![0.5, 2.0];
    let of_time = NaturalSpline::new(knots.clone(), 0.1, 4.0);
    let of_log = NaturalSpline::new(vec![-0.5, 0.6], -2.0, 1.3);
    let rcs = |spline, log_time| Family::Rcs {
        spline,
        log_time,
        nodes: 12,
    };
    let parametric = |family, shapes: &[f64]| Case::new(Family::Parametric(family), &[], shapes);
    let weibull = Parametric::Weibull { reference: 2.0 };
    vec![
        Case::new(
            Family::ThinPlate {
                knots: knots.clone(),
            },
            &[-0.6, 0.4, 0.1],
            &[],
        ),
        Case::new(
            Family::ThinPlate {
                knots: knots.clone(),
            },
            &[0.0, 0.0, 0.0],
            &[],
        ),
        Case::new(Family::Piecewise { knots }, &[-0.6, 0.4], &[]),
        Case::new(rcs(of_time, false), &[-0.8, -0.2, 0.1], &[]),
        Case::new(rcs(of_log.clone(), true), &[-0.3, 0.1, -0.05], &[]),
        Case::new(
            Family::RoystonParmar {
                link: Link::Hazard,
                spline: of_log,
                flat_tail: false,
            },
            &[1.2, 0.1, -0.05],
            &[],
        ),
        parametric(weibull, &[0.3]),
        parametric(Parametric::Gamma, &[0.4]),
        parametric(Parametric::LogLogistic, &[0.3]),
        parametric(Parametric::LogNormal, &[0.2]),
        parametric(Parametric::GeneralisedGamma, &[0.1, -0.6]),
        parametric(Parametric::GeneralisedGamma, &[0.1, 0.8]),
        Case {
            cure: Some(-0.5),
            ..parametric(weibull, &[0.3])
        },
    ]
}

/// The integral, over log time, of a hazard that is smooth between `breaks`.
fn integral(mut breaks: Vec<f64>, from: f64, to: f64, hazard: impl Fn(&[f64]) -> Vec<f64>) -> f64 {
    breaks.retain(|time| from < *time && *time < to);
    breaks.extend([from, to]);
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    let rule = Rule::legendre(40);
    let panel = |ends: &[f64]| {
        let (start, width) = (ends[0].ln(), (ends[1] / ends[0]).ln());
        rule.points().map(move |(x, w)| {
            let time = (start + x * width).exp();
            (time, w * width * time)
        })
    };
    let (times, weights): (Vec<f64>, Vec<f64>) = breaks.windows(2).flat_map(panel).unzip();
    dot(&hazard(&times), &weights)
}

fn assert_close(got: f64, expected: f64, tolerance: f64) {
    assert!(
        (got - expected).abs() <= tolerance * expected.abs(),
        "{got} is not {expected}"
    );
}

#[test]
fn the_cumulative_hazard_is_the_integral_of_the_hazard_within_and_past_the_knots() {
    let (from, to) = ([0.02, 0.05, 0.5, 0.7, 3.0], [0.06, 9.0, 2.0, 1.1, 30.0]);
    for case in cases() {
        let [direct, ..] = case.between(&from, &to);
        let ([early, ..], [late, hazard, log_hazard]) = (case.until(&from), case.until(&to));
        for row in 0..from.len() {
            let hazard_at = |times: &[f64]| case.until(times)[1].clone();
            let expected = integral(case.family.knots(), from[row], to[row], hazard_at);
            assert_close(direct[row], expected, 1e-7);
            assert_close(late[row] - early[row], expected, 1e-7);
            assert_close(log_hazard[row].exp(), hazard[row], 1e-11);
            assert_close(case.until(&to[row..=row])[0][0], late[row], 1e-12);
        }
        assert_eq!(case.until(&[0.0, 1.0])[0][0], 0.0);
    }
}

#[test]
fn log_hazard_families_follow_their_basis_with_intervals_closed_on_the_right() {
    let times = [0.01, 0.5, 0.7, 2.0, 3.0, 12.0];
    for case in &cases()[..5] {
        for (time, log_hazard) in times.iter().zip(&case.until(&times)[2]) {
            let expected = LEVEL + dot(&case.family.basis(*time), &case.coefficients);
            assert_close(*log_hazard, expected, 1e-12);
        }
    }
    assert_close(cases()[2].until(&[0.5])[2][0], LEVEL, 1e-15);
}

#[test]
fn the_generalised_gamma_holds_the_weibull_gamma_and_log_normal() {
    let times = [0.01, 1.0, 40.0];
    let cumulative = |family, level: f64, shapes: &[f64]| {
        let case = Case::new(Family::Parametric(family), &[], shapes);
        evaluate(3, |device| {
            case.curve(level, device)
                .over(&case.family.until(&times, device))
        })[0]
            .clone()
    };
    let sigma: f64 = 0.8;
    let general = |q| cumulative(Parametric::GeneralisedGamma, 0.0, &[sigma.ln(), q]);
    let shape = -2.0 * sigma.ln();
    let pairs = [
        (
            general(1.0),
            times.iter().map(|t| t.powf(1.0 / sigma)).collect(),
        ),
        (
            general(sigma),
            cumulative(Parametric::Gamma, -shape, &[shape]),
        ),
        (
            general(0.0),
            cumulative(Parametric::LogNormal, 0.0, &[sigma.ln()]),
        ),
    ];
    for (got, expected) in pairs {
        got.iter()
            .zip(expected)
            .for_each(|(got, expected)| assert_close(*got, expected, 1e-7));
    }
}

#[test]
fn a_falling_spline_is_held_level_both_ways_from_its_anchor() {
    let spline = NaturalSpline::new(vec![0.0, 1.0], -2.0, 3.0);
    let case = Case::new(
        Family::RoystonParmar {
            link: Link::Hazard,
            spline,
            flat_tail: false,
        },
        &[1.0, 0.9, -1.1],
        &[],
    );
    let times: Vec<f64> = (0..4000)
        .map(|step| (f64::from(step) / 500.0 - 3.0).exp())
        .collect();
    let [plain, plain_hazard, _] = case.until(&times);
    assert!(plain_hazard.iter().any(|hazard| *hazard < 0.0));
    for anchor in (0..times.len() - 1000).step_by(100).skip(5) {
        let [held, hazard, _] = evaluate(times.len(), |device| {
            case.curve(LEVEL, device)
                .never_rising(times[anchor])
                .over(&case.family.until(&times, device))
        });
        let later = (anchor..times.len()).collect();
        let earlier: Vec<usize> = (0..=anchor).rev().collect();
        for (rows, extreme) in [
            (later, f64::max as fn(f64, f64) -> f64),
            (earlier, f64::min),
        ] {
            let mut level = plain[anchor];
            for row in rows {
                level = extreme(plain[row], level);
                assert_close(held[row], level, 1e-5);
                assert!(
                    hazard[row] >= 0.0 && ((plain[row] - level).abs() < 1e-9 || hazard[row] == 0.0)
                );
            }
        }
    }
}

#[test]
fn a_waning_effect_fades_on_the_log_scale() {
    let case = &cases()[6];
    for (start, end) in [(1.0, 3.0), (2.0, 2.0)] {
        let waning = Waning::new(start, end).unwrap();
        let at = |times: &[f64]| {
            evaluate(times.len(), |device| {
                let curves = [
                    &mut case.curve(LEVEL - 0.5, device),
                    &mut case.curve(LEVEL, device),
                ];
                waning.until(&case.family, curves, times, device)
            })
        };
        let expected_hazard = |times: &[f64]| -> Vec<f64> {
            let left = |t: f64| ((end - t) / (end - start)).clamp(0.0, 1.0);
            let untreated = case.until(times)[1].clone();
            times
                .iter()
                .zip(untreated)
                .map(|(t, h)| h * (-0.5 * left(*t)).exp())
                .collect()
        };
        let times = [0.5, 1.5, 2.5, 6.0];
        let [cumulative, hazard, _] = at(&times);
        for row in 1..times.len() {
            assert_close(hazard[row], expected_hazard(&times)[row], 1e-11);
            let expected = integral(vec![start, end], times[0], times[row], expected_hazard);
            assert_close(cumulative[row] - cumulative[0], expected, 1e-9);
        }
    }
}

#[test]
fn times_asked_for_one_after_another_agree_with_all_at_once() {
    let case = &cases()[0];
    let times: Vec<f64> = (1..=60)
        .chain([30, 30, 45])
        .map(|month| f64::from(month) / 12.0)
        .collect();
    let in_turn = evaluate(times.len(), |device| {
        let mut curve = case.curve(LEVEL, device);
        let points: Vec<Point> = times
            .iter()
            .map(|&time| curve.over(&case.family.until(&[time], device)))
            .collect();
        let joined = |part: fn(&Point) -> &Tensor<1>| {
            Tensor::cat(points.iter().map(part).cloned().collect(), 0)
        };
        Point::new(
            joined(|p| &p.cumulative),
            joined(|p| &p.hazard),
            joined(|p| &p.log_hazard),
        )
    });
    for (got, expected) in in_turn
        .concat()
        .into_iter()
        .zip(case.until(&times).concat())
    {
        assert_close(got, expected, 1e-11);
    }
}
