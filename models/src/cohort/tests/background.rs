//! Patients matched to a life table or to a column of rates.

use std::fmt::Write;

use survival::nonparametric::Estimator;

use super::*;

fn rate(male: bool, year: i32, age: i32) -> f64 {
    (0.09 * f64::from(age - 110) + 0.4 * f64::from(male) - 0.01 * f64::from(year - 2000)).exp()
}

/// Reads patients against ages 0 to 99 in 2000 to 2004, with a gap for men of 97 in 2002.
fn matched(rows: &str, keys: &str, unit: TimeUnit) -> Result<Cohort, Error> {
    let mut table = "sex,year,age,rate\n".to_owned();
    for (male, sex) in [(false, "Female"), (true, "Male")] {
        for (year, age) in (2000..2005).flat_map(|year| (0..100).map(move |age| (year, age))) {
            let cell = if male && (year, age) == (2002, 97) {
                ".".to_owned()
            } else {
                rate(male, year, age).to_string()
            };
            writeln!(table, "{sex},{year},{age},{cell}").unwrap();
        }
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();
    let keys = format!(
        "{YEARS}age = {{ column = 'a', unit = 'years' }}\ndiagnosis = 'dx'\n[background]\nlife_table = '{}'\nby = ['sex']\n{keys}",
        file.path().display()
    );
    read_for(
        &format!("t,d,a,dx,sex\n{rows}"),
        &keys,
        &Request {
            unit,
            ..Request::default()
        },
    )
}

#[test]
fn the_rate_at_exit_is_for_completed_age_and_calendar_year_in_the_models_unit() {
    let cohort = matched(
        "2,1,60,2000-12-31,male\n0.5,1,70.4,2003-07-15,women\n",
        "",
        TimeUnit::Months,
    )
    .unwrap();
    let expected = [rate(true, 2002, 62) / 12.0, rate(false, 2004, 70) / 12.0];
    assert!(
        cohort
            .rate
            .unwrap()
            .iter()
            .zip(expected)
            .all(|(found, expected)| (found / expected - 1.0).abs() < 1e-12)
    );
}

#[test]
fn coded_strata_list_both_sides_until_they_are_mapped() {
    let rows = "1,1,60,2000-06-01,1\n1,1,60,2000-06-01,2\n";
    assert_refused(
        matched(rows, "", TimeUnit::Years),
        &[
            "the data have \"1\", \"2\"",
            "\"Female\", \"Male\"",
            "levels = { sex",
        ],
    );
    let cohort = matched(
        rows,
        "levels = { sex = { 1 = 'male', 2 = 'Female' } }",
        TimeUnit::Years,
    )
    .unwrap();
    assert_eq!(
        cohort.rate.unwrap(),
        [rate(true, 2001, 61), rate(false, 2001, 61)]
    );
}

#[test]
fn a_level_that_the_table_lacks_is_not_to_be_mapped() {
    let rows = "1,1,60,2000-06-01,Male\n1,1,60,2000-06-01,Female\n1,1,60,2000-06-01,Unknown\n";
    assert_refused(
        matched(rows, "", TimeUnit::Years),
        &["\"Unknown\" cannot be matched", "`keep`"],
    );
}

#[test]
fn a_gap_is_named_only_if_a_patient_passes_through_it() {
    assert!(
        matched(
            "4,0,95,2000-06-01,Female\n1,1,95,2000-06-01,Male\n",
            "",
            TimeUnit::Years
        )
        .is_ok()
    );
    assert_refused(
        matched("4,1,95,2000-06-01,Male\n", "", TimeUnit::Years),
        &["sex Male, year 2002, age 97", "row 2 of cohort.csv"],
    );
}

#[test]
fn time_past_the_table_is_carried_forward_and_reported() {
    let cohort = matched("8,1,98,2001-01-01,Female\n", "", TimeUnit::Years).unwrap();
    assert_eq!(cohort.rate.unwrap(), [rate(false, 2004, 99)]);
    assert_says(
        &feedback::in_words(&cohort.diagnostics).join(" "),
        &[
            "6.50 person-years (81.25%)",
            "last age, 99",
            "4.00 person-years (50.00%)",
            "last year, 2004",
        ],
    );
}

#[test]
fn expected_mortality_follows_the_values_that_are_set() {
    let cohort = matched("1,1,60,2000-06-01,Male\n", "", TimeUnit::Months).unwrap();
    let mut frame = cohort.frame.clone();
    for (name, value) in [("sex", "female"), ("age", "99"), ("dx", "2004-01-01")] {
        frame.set(name, value);
    }
    let background = cohort.background.unwrap();
    let expected = background.expected(&frame, TimeUnit::Months).unwrap();
    let (monthly, mut hazard) = (rate(false, 2004, 99) / 12.0, [0.0]);
    expected.cumulative_hazard(0, &[30.0], &mut hazard).unwrap();
    assert!((hazard[0] - 30.0 * monthly).abs() < 1e-12);
    assert!((expected.life_expectancy(0, 7.0).unwrap() * monthly - 1.0).abs() < 1e-12);
    assert_eq!(expected.path(0, 30.0).unwrap()[0].end, 30.0);
    assert_refused(
        background.expected(&Frame::new(1), TimeUnit::Years),
        &["needs \"age\""],
    );
}

#[test]
fn a_rate_column_is_converted_checked_and_needed_only_for_deaths() {
    let keys = "[background]\nrate = 'r'\n";
    let file = "t,d,r\n1,1,24\n2,1,12\n3,0,\n";
    assert_refused(read(file, keys), &["too high", "background.scale"]);
    let request = Request {
        unit: TimeUnit::Months,
        ..Request::default()
    };
    let cohort = read_for(file, &format!("{YEARS}{keys}scale = 'per-1000'"), &request).unwrap();
    assert_eq!(cohort.rate.as_deref(), Some(&[0.002, 0.001, 0.0][..]));
    assert_refused(
        cohort.estimate(Estimator::PoharPerme, &[1.0], &[], None),
        &["life_table"],
    );
    assert_refused(read("t,d,r\n1,1,\n", keys), &["\"r\" in 1"]);
    assert_refused(read("t,d,r\n1,1,-0.1\n", keys), &["not a death rate"]);
}
