//! The estimators against their definitions, published figures and simulated truth.

use super::*;
use crate::life_table::{LifeTable, Person};
use crate::time::{Date, TimeUnit};

/// Uniform numbers in (0, 1) from SplitMix64.
fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (((mixed ^ (mixed >> 31)) >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    }
}

/// Gompertz rates that pass 1 a year at about age 100, and fall over the years.
fn gompertz() -> LifeTable {
    let mut builder = LifeTable::builder(Vec::new());
    for year in 2000..2010 {
        for age in (0..110).map(f64::from) {
            let rate = (0.1 * (age - 100.0) - 0.02 * f64::from(year - 2000)).exp();
            builder.push(&[], Some(year), age, rate).unwrap();
        }
    }
    builder.build().unwrap()
}

fn people(
    table: &LifeTable,
    count: usize,
    oldest: f64,
    random: &mut impl FnMut() -> f64,
) -> Vec<Person> {
    let stratum = table.stratum(&[]).unwrap();
    (0..count)
        .map(|_| {
            Person::new(
                stratum,
                50.0 + (oldest - 50.0) * random(),
                Date::from_decimal_year(2000.0 + 8.0 * random()),
            )
        })
        .collect()
}

#[test]
fn kaplan_meier_matches_the_six_mercaptopurine_trial() {
    // Freireich et al. 1963; the figures are those of R's survfit with log-log limits.
    let exit = [
        6, 6, 6, 6, 7, 9, 10, 10, 11, 13, 16, 17, 19, 20, 22, 23, 25, 32, 32, 34, 35,
    ]
    .map(f64::from);
    let event = [
        1, 1, 1, 0, 1, 0, 1, 0, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0,
    ]
    .map(|flag| flag == 1);
    let found = Estimator::KaplanMeier
        .at(&Sample::new(&exit, &event), None, &[23.0, 6.0, 0.0, 36.0])
        .unwrap();
    for (estimate, expected) in found.iter().zip([
        [6.0, 0.448, 0.1346, 0.188, 0.680],
        [21.0, 0.857, 0.0764, 0.620, 0.952],
        [21.0, 1.0, 0.0, 1.0, 1.0],
    ]) {
        let figures = [
            estimate.at_risk,
            estimate.survival,
            estimate.sd,
            estimate.lower,
            estimate.upper,
        ];
        assert!(
            figures
                .iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() < 5e-4),
            "{estimate:?}"
        );
    }
    assert!(found[3].survival.is_nan());
}

#[test]
fn deaths_at_time_zero_count_and_a_curve_that_reaches_zero_stays_there() {
    let sample = Sample::new(&[0.0, 1.0], &[true, true]);
    let table = gompertz();
    let people = people(&table, 2, 80.0, &mut uniform(1));
    let population = Population::new(&table, &people, TimeUnit::Years);
    for estimator in [
        Estimator::KaplanMeier,
        Estimator::PoharPerme,
        Estimator::Ederer2,
    ] {
        let found = estimator
            .at(&sample, Some(&population), &[0.0, 2.0])
            .unwrap();
        assert_eq!(
            [found[0].survival, found[1].survival, found[1].upper],
            [0.5, 0.0, 0.0]
        );
    }
}

#[test]
fn the_sweep_equals_a_direct_sum_with_ties_weights_and_delayed_entry() {
    let (table, mut random, count) = (gompertz(), uniform(2), 300);
    let people = people(&table, count, 103.0, &mut random);
    let entry: Vec<f64> = (0..count)
        .map(|_| (60.0 * random() - 30.0).max(0.0).floor())
        .collect();
    let exit: Vec<f64> = entry
        .iter()
        .map(|entry| entry + (200.0 * random()).ceil() / 4.0)
        .collect();
    let event: Vec<bool> = (0..count).map(|_| random() < 0.5).collect();
    let weights: Vec<f64> = (0..count).map(|_| (4.0 * random()).floor()).collect();
    let sample = Sample::new(&exit, &event)
        .with_entry(Some(&entry))
        .with_weights(Some(&weights));
    let population = Population::new(&table, &people, TimeUnit::Months);
    let hazard = |row: usize, months: f64| {
        let mut out = [0.0];
        table
            .cumulative_hazard(people[row], [months / 12.0].into_iter(), &mut out)
            .unwrap();
        out[0]
    };

    for estimator in [Estimator::PoharPerme, Estimator::Ederer2] {
        let curve = estimator.curve(&sample, Some(&population)).unwrap();
        let (mut survival, mut variance) = (1.0, 0.0);
        for pair in curve.windows(2).take_while(|pair| pair[1].survival > 0.0) {
            let (before, time) = (pair[0].time, pair[1].time);
            let at_risk: Vec<usize> = (0..count)
                .filter(|&row| entry[row] < time && time <= exit[row])
                .collect();
            let sum = |term: &dyn Fn(usize) -> f64| {
                at_risk
                    .iter()
                    .map(|&row| weights[row] * term(row))
                    .sum::<f64>()
            };
            let inverse = |row, time| {
                if estimator == Estimator::PoharPerme {
                    hazard(row, time).exp()
                } else {
                    1.0
                }
            };
            let dies = |row: usize| f64::from(event[row] && exit[row] == time);
            let total = sum(&|row| inverse(row, time));
            survival *= 1.0 - sum(&|row| dies(row) * inverse(row, time)) / total;
            survival *= match estimator {
                Estimator::PoharPerme => total / sum(&|row| inverse(row, before)),
                _ => (sum(&|row| hazard(row, time) - hazard(row, before)) / total).exp(),
            };
            let [deaths, squares] =
                [1, 2].map(|power| sum(&|row| dies(row) * inverse(row, time).powi(power)));
            // Of tied deaths, all but one have left the risk set.
            let one = if estimator == Estimator::PoharPerme {
                squares / deaths
            } else {
                deaths.min(1.0)
            };
            variance += if deaths > 0.0 {
                squares / (total * (total - deaths + one))
            } else {
                0.0
            };
            assert!(
                (pair[1].survival / survival - 1.0).abs() < 1e-8,
                "{estimator:?} at {time}"
            );
            assert!((pair[1].sd - survival * variance.sqrt()).abs() < 1e-8 * survival);
        }
        let at = estimator
            .at(&sample, Some(&population), &[curve[100].time])
            .unwrap()[0];
        assert!((at.survival / curve[100].survival - 1.0).abs() < 1e-10);
    }
}

#[test]
fn pohar_perme_finds_the_true_net_survival_where_ederer_is_biased() {
    let (table, mut random, count) = (gompertz(), uniform(3), 60_000);
    let people = people(&table, count, 90.0, &mut random);
    let excess = |person: &Person| 0.1 * (0.08 * (person.age - 70.0)).exp();
    let mut death = |person: &Person| {
        let (mut left, cancer) = (-random().ln(), -random().ln() / excess(person));
        for segment in table.path(*person, 0.0, cancer).map(Result::unwrap) {
            if left < segment.rate * (segment.end - segment.start) {
                return segment.start + left / segment.rate;
            }
            left -= segment.rate * (segment.end - segment.start);
        }
        cancer
    };
    let exit: Vec<f64> = people.iter().map(&mut death).collect();
    let event = vec![true; count];
    let population = Population::new(&table, &people, TimeUnit::Years);
    let truth = people
        .iter()
        .map(|person| (-8.0 * excess(person)).exp())
        .sum::<f64>()
        / count as f64;
    let error = |estimator: Estimator| {
        let found = estimator
            .at(&Sample::new(&exit, &event), Some(&population), &[8.0])
            .unwrap()[0];
        (found.survival - truth).abs() / found.sd
    };
    assert!(error(Estimator::PoharPerme) < 4.0);
    assert!(error(Estimator::Ederer2) > 4.0);
}

#[test]
fn bad_samples_are_refused() {
    let sample = Sample::new(&[1.0], &[true]);
    assert!(
        Estimator::KaplanMeier
            .curve(&sample.with_entry(Some(&[2.0])), None)
            .is_err()
    );
    assert!(
        Estimator::KaplanMeier
            .at(&sample, None, &[f64::NAN])
            .is_err()
    );
    assert!(Estimator::PoharPerme.curve(&sample, None).is_err());
}

#[test]
fn a_curve_reconstructs_to_rows_that_give_it_back() {
    for seed in 0..60 {
        let (mut random, count) = (uniform(seed), 60 + 15 * seed as usize);
        let (exit, event): (Vec<f64>, Vec<bool>) = (0..count)
            .map(|_| {
                let (death, censoring) = (
                    30.0 * (-random().ln()).powf(0.8),
                    (120.0 * random()).min(62.0),
                );
                (death.min(censoring), death < censoring)
            })
            .unzip();
        let original = Estimator::KaplanMeier
            .curve(&Sample::new(&exit, &event), None)
            .unwrap();
        let scale = if seed % 2 == 0 { 1.0 } else { 100.0 };
        let curve: Vec<_> = original
            .iter()
            .map(|point| (point.time, scale * point.survival))
            .collect();
        let number_at =
            |exit: &[f64], time: f64| exit.iter().filter(|&&exit| exit >= time).count() as u32;
        let events = |event: &[bool]| event.iter().filter(|&&event| event).count() as u32;
        let at_risk = [0.0, 12.0, 24.0, 36.0, 48.0].map(|time| (time, number_at(&exit, time)));

        for published in [&at_risk[..], &at_risk[..1]] {
            let rows = reconstruct(&curve, published, Some(events(&event))).unwrap();
            assert!(rows.time.is_sorted());
            assert!(
                published
                    .iter()
                    .all(|&(time, number)| number_at(&rows.time, time) == number),
                "{seed}"
            );
            assert!(events(&rows.event).abs_diff(events(&event)) <= 2, "{seed}");
            let times: Vec<f64> = original.iter().map(|point| point.time).collect();
            let again = Estimator::KaplanMeier
                .at(&Sample::new(&rows.time, &rows.event), None, &times)
                .unwrap();
            for (again, original) in again
                .iter()
                .zip(&original)
                .filter(|(again, _)| again.at_risk > 0.0)
            {
                // Events are whole, so the curve can be out by half of one patient's step.
                let error = (again.survival - original.survival).abs();
                assert!(
                    error <= 0.5 / again.at_risk && error <= rows.largest_error + 1e-12,
                    "{seed}"
                );
            }
        }
    }
}

#[test]
fn the_first_point_that_rises_is_named() {
    let curve = [(0.0, 100.0), (1.0, 80.0), (2.0, 81.0), (3.0, 90.0)];
    let error = reconstruct(&curve, &[(0.0, 50)], None).unwrap_err();
    assert_eq!(
        error.to_string(),
        "point 3 of the curve: survival rises from 80 to 81 at time 2"
    );
    let error = reconstruct(&curve[..2], &[(0.0, 50), (1.0, 51)], None).unwrap_err();
    assert!(matches!(error, Error::AtRisk { index: 1, .. }));
    let rows = reconstruct(&curve[..2], &[(0.0, 50), (2.0, 45)], None).unwrap();
    assert!(rows.notices[0].contains("the rows have 40"));
}
