//! Look-ups and paths against answers worked from the table's definition.

use super::*;

/// Rates that spell out their cell: age 61 in 2003 has 0.6103.
fn spelt_table(years: &[i32], ages: &[f64]) -> LifeTable {
    let mut builder = LifeTable::builder(vec![Factor::new("sex", ["female", "male"])]);
    for &year in years {
        for &age in ages {
            builder
                .push(&[0], Some(year), age, spelt(age, year))
                .unwrap();
        }
    }
    builder.build().unwrap()
}

fn spelt(age: f64, year: i32) -> f64 {
    age / 100.0 + f64::from(year - 2000) / 1e4
}

fn person(table: &LifeTable, age: f64, date: &str) -> Person {
    Person::new(table.strata()[0].1, age, date.parse().unwrap())
}

fn ageless(cells: &[(f64, f64)]) -> LifeTable {
    let mut builder = LifeTable::builder(Vec::new());
    for &(age, rate) in cells {
        builder.push(&[], None, age, rate).unwrap();
    }
    builder.build().unwrap()
}

#[test]
fn a_birthday_and_new_years_day_fall_in_the_new_cell() {
    let table = spelt_table(&[2000, 2001, 2002], &[60.0, 61.0, 62.0]);
    for days in 1..365 {
        let time = f64::from(days) / 365.25;
        let diagnosis = Date::from_days(Date::new_year(2001).days() - f64::from(days));
        let age = (61.0 * 365.25 - f64::from(days)) / 365.25;
        let person = Person::new(table.strata()[0].1, age, diagnosis);
        assert_eq!(table.rate(person, time), Ok(spelt(61.0, 2001)));
        assert_eq!(table.rate(person, time - 1e-6), Ok(spelt(60.0, 2000)));
        assert_eq!(table.path(person, 0.0, time).count(), 1);
        assert_eq!(table.path(person, 0.0, time + 0.5).count(), 2);
    }
}

#[test]
fn bands_and_irregular_years_hold_until_the_next_and_then_carry_forward() {
    let table = spelt_table(&[2000, 2003], &[60.0, 65.0]);
    let person = person(&table, 61.0, "1999-01-01");
    let path: Vec<_> = table.path(person, 0.0, 10.0).map(Result::unwrap).collect();
    let cells: Vec<_> = path
        .iter()
        .map(|segment| (segment.end, segment.age, segment.year))
        .collect();
    assert_eq!(cells, [(4.0, 60.0, Some(2000)), (10.0, 65.0, Some(2003))]);
    let carried = table.carried(person, 0.0, 10.0);
    assert_eq!(carried.past_last_age, 5.0);
    assert_eq!(carried.before_first_year, 365.0 / 365.25);
    assert_eq!(carried.past_last_year, 10.0 - 1826.0 / 365.25);
}

#[test]
fn the_cumulative_hazard_is_the_integral_of_the_rate() {
    let table = spelt_table(&[2000, 2001, 2002, 2005], &[60.0, 61.0, 62.0, 65.0]);
    let person = person(&table, 60.3, "2000-09-14");
    let times = [0.0, 0.1, 0.1, 2.0, 8.0];
    let mut hazards = [f64::NAN; 5];
    table
        .cumulative_hazard(person, times.into_iter(), &mut hazards)
        .unwrap();
    for (time, hazard) in times.into_iter().zip(hazards) {
        let step = time / 1e5;
        let rate = |index: i32| table.rate(person, (f64::from(index) + 0.5) * step).unwrap();
        assert!((hazard - (0..100_000).map(rate).sum::<f64>() * step).abs() < 1e-5);
    }
}

#[test]
fn a_gap_is_named_only_when_it_is_reached() {
    let table = ageless(&[(50.0, 0.0), (60.0, f64::NAN), (70.0, 0.1)]);
    let person = person(&table, 55.0, "2000-01-01");
    assert!(table.path(person, 0.0, 5.0).all(|segment| segment.is_ok()));
    let error = table.path(person, 0.0, 6.0).last().unwrap().unwrap_err();
    assert_eq!(error.to_string(), "the life table has no rate for age 60");
    assert!(table.life_expectancy(person, 0.0).is_err());
    assert!(
        table
            .rate(
                Person {
                    age: 20.5,
                    ..person
                },
                0.0
            )
            .unwrap_err()
            .to_string()
            .ends_with("age 20")
    );
    let error = spelt_table(&[2000], &[60.0]).stratum(&[1]).unwrap_err();
    assert_eq!(error.to_string(), "the life table has no rate for sex male");
}

#[test]
fn life_expectancy_has_its_closed_form_whatever_the_oldest_cells_hold() {
    let expected = (1.0 - (-0.5_f64).exp()) / 0.05 + (-0.5_f64).exp() / 0.4;
    for oldest in [0.4, 0.0, f64::NAN] {
        let table = ageless(&[(0.0, 0.05), (90.0, 0.4), (110.0, oldest)]);
        let years = table
            .life_expectancy(person(&table, 78.0, "2000-01-01"), 2.0)
            .unwrap();
        assert!((years - expected).abs() < 1e-12);
    }
}

#[test]
fn a_year_that_stops_in_old_age_is_open_but_one_cut_short_is_not() {
    let mut builder = LifeTable::builder(Vec::new());
    for (year, ages) in [
        (2000, &[40.0, 99.0][..]),
        (2001, &[40.0, 99.0, 100.0]),
        (2002, &[40.0]),
    ] {
        for &age in ages {
            builder
                .push(&[], Some(year), age, spelt(age, year))
                .unwrap();
        }
    }
    let table = builder.build().unwrap();
    assert_eq!(
        table.rate(person(&table, 101.0, "2000-06-01"), 0.0),
        Ok(spelt(99.0, 2000))
    );
    assert!(table.rate(person(&table, 99.0, "2002-06-01"), 0.0).is_err());
}

#[test]
fn a_cell_with_two_rates_is_named() {
    let mut builder = LifeTable::builder(vec![Factor::new("sex", ["male"])]);
    for rate in [0.1, 0.1, 0.2] {
        builder.push(&[0], Some(1990), 7.0, rate).unwrap();
    }
    assert!(builder.push(&[0], Some(1990), 8.0, -1.0).is_err());
    let error = builder.build().unwrap_err();
    assert_eq!(
        error.to_string(),
        "sex male, year 1990, age 7 has two rates, 0.1 and 0.2"
    );
}

#[test]
fn a_period_table_keeps_one_years_rates() {
    let table = spelt_table(&[2000, 2003, 2006], &[60.0, 65.0]).period(2004);
    assert_eq!(
        table.rate(person(&table, 60.0, "1990-01-01"), 30.0),
        Ok(spelt(65.0, 2003))
    );
}

#[test]
fn counts_for_a_mixed_age_group_follow_its_survivors_or_its_first_shares() {
    let table = ageless(&[(0.0, 0.01), (70.0, 0.2)]);
    let mix = [
        (person(&table, 30.0, "2000-01-01"), 3.0),
        (person(&table, 75.0, "2000-01-01"), 1.0),
    ];
    let count = |interval, weighting| {
        table
            .matched_count(&mix, 1000.0, interval, weighting)
            .unwrap()
    };
    let alive = |time: f64| 750.0 * (-0.01 * time).exp() + 250.0 * (-0.2 * time).exp();
    let survivors = count((9.0, 10.0), Weighting::Survivors);
    assert!((survivors.n - alive(9.0)).abs() < 1e-9 && (survivors.r - alive(10.0)).abs() < 1e-9);

    let (year, decade) = (
        count((9.0, 10.0), Weighting::Fixed),
        count((0.0, 10.0), Weighting::Fixed),
    );
    assert!((year.r / year.n - alive(1.0) / 1000.0).abs() < 1e-12);
    assert!((decade.r / decade.n - (alive(1.0) / 1000.0).powi(10)).abs() < 1e-12);
    assert_eq!(decade.r, year.r);
}

#[test]
fn a_pooled_count_has_the_mean_and_variance_of_the_weighted_average() {
    let sites = [
        Subgroup::new(3.0, 100.0, 0.9),
        Subgroup::new(1.0, 50.0, 0.5),
    ];
    let count = Count::pooled(5.0, 6.0, &sites).unwrap();
    assert!((count.r / count.n - 0.8).abs() < 1e-12);
    assert!((0.16 / count.n - (0.5625 * 0.0009 + 0.0625 * 0.005)).abs() < 1e-12);
    assert_eq!(
        Count::pooled(5.0, 6.0, &[Subgroup::new(1.0, 64.0, 1.0)])
            .unwrap()
            .n,
        64.0
    );
    assert!(Count::pooled(5.0, 6.0, &[Subgroup::new(1.0, 0.0, 1.0)]).is_err());
}
