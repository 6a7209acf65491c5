//! Cohorts as registries export them: coarse ages and dates, empty exits, and rows to be left out.

use feedback::{Diagnostic, in_words};
use survival::time::DAYS_PER_YEAR;

use super::*;

const EVENT: &str = "event = { column = 'd', values = [1] }\n";
const DATES: &str = "diagnosis = 'dx'\nexit = 'ex'\nevent = { column = 'd', values = [1] }\n";

fn with_keys(file: &str, keys: &[&str]) -> Result<Cohort, Error> {
    read_for(file, &keys.join("\n"), &Request::default())
}

fn warnings(cohort: &Cohort) -> String {
    in_words(
        cohort
            .diagnostics
            .iter()
            .filter(|said| Diagnostic::is_warning(said)),
    )
    .join("\n")
}

fn days(cohort: &Cohort) -> Vec<f64> {
    cohort
        .exit
        .iter()
        .map(|years| (years * DAYS_PER_YEAR).round())
        .collect()
}

fn row_numbers(cohort: &Cohort) -> Vec<usize> {
    (0..cohort.exit.len())
        .map(|row| cohort.frame.row_number(row))
        .collect()
}

#[test]
fn completed_units_stand_for_their_middle_and_an_open_band_is_asked_about() {
    let file = "a,t,d\n63 years,0000,1\n60-64 years,0011,1\n85+ years,2 years,0\n5 months,0023,0\n";
    let time = "time = { column = 't', unit = 'months', completed = true }";
    let aged = |keys: &str| {
        with_keys(
            file,
            &[
                EVENT,
                time,
                &format!("age = {{ column = 'a', unit = 'years'{keys} }}"),
            ],
        )
    };
    let cohort = aged(", completed = true, open = 88").unwrap();
    assert_eq!(
        cohort.frame.numbers("age").unwrap(),
        [63.5, 62.5, 88.0, 5.5 / 12.0]
    );
    assert_eq!(cohort.exit, [0.5 / 12.0, 11.5 / 12.0, 2.5, 23.5 / 12.0]);
    assert_refused(
        aged(", completed = false"),
        &["row 3 (\"60-64 years\")", "completed = true"],
    );
    assert_refused(
        aged(", completed = true"),
        &["row 4 (\"85+ years\")", "open = 88"],
    );
    assert_refused(
        aged(", completed = true, open = 80"),
        &["row 4", "not in this band"],
    );
    assert_refused(
        with_keys("t,d\n1.5,1\n", &[EVENT, time]),
        &["row 2", "whole numbers"],
    );
}

#[test]
fn whole_months_beside_a_life_table_must_be_stated_as_completed_or_not() {
    let rates = tempfile::NamedTempFile::new().unwrap();
    let rate = |age| format!("{age},{}\n", 2e-5 * (0.1 * f64::from(age)).exp());
    std::fs::write(
        &rates,
        format!("age,rate\n{}", String::from_iter((0..100).map(rate))),
    )
    .unwrap();
    let exit = |time: &str, keys: &str| {
        let table = format!("life_table = '{}'", rates.path().display());
        let keys = format!(
            "time = {{ column = 't', unit = {keys} }}\nage = {{ column = 'a', unit = 'years' }}\n[background]\n{table}"
        );
        let file = format!("t,d,a\n{}", format!("{time},1,60.2\n").repeat(20));
        with_keys(&file, &[EVENT, &keys]).map(|cohort| 12.0 * cohort.exit[0])
    };
    for (time, unit) in [("7", "'months'"), ("0.5833", "'years'"), ("213", "'days'")] {
        assert_refused(
            exit(time, unit),
            &["whole number of months", "completed = true"],
        );
        for (completed, months) in [(true, 7.5), (false, 7.0)] {
            let found = exit(time, &format!("{unit}, completed = {completed}")).unwrap();
            assert!((found - months).abs() < 0.003, "{time}: {found}");
        }
    }
    assert!(exit("7.5", "'months'").is_ok() && exit("7", "'days'").is_ok());
}

#[test]
fn the_living_without_an_exit_are_followed_to_the_closing_date() {
    let file = "dx,ex,d\n2010-01-01,2010-01-11,1\n2010-12-01,,0\n2010-01-01,2010-01-21,0\n";
    for end in ["'2010-12-31'", "2010-12-31", "2010"] {
        let cohort = with_keys(file, &[DATES, &format!("end_of_follow_up = {end}")]).unwrap();
        assert_eq!(
            (days(&cohort), warnings(&cohort)),
            (vec![10.0, 30.0, 20.0], String::new())
        );
    }
    let refusal = with_keys(file, &[DATES]).unwrap_err().to_string();
    assert_says(&refusal, &["row 3", "end_of_follow_up"]);
    assert!(!refusal.contains("complete_cases"));
    assert_refused(
        with_keys(file, &[DATES, "complete_cases = true"]),
        &["50%", "too low"],
    );

    let closed = |more: &str| {
        with_keys(
            &format!("{file}{more}\n"),
            &[DATES, "end_of_follow_up = 2010"],
        )
    };
    assert_refused(closed("2010-01-01,,1"), &["missing", "row 5"]);
    assert_refused(
        closed("2011-01-01,,0"),
        &["row 5", "after end_of_follow_up"],
    );
    assert_refused(
        closed("2010-01-01,2012-01-01,1"),
        &["after end_of_follow_up"],
    );
}

#[test]
fn a_date_without_a_day_is_not_before_another_of_its_month() {
    let cohort = with_keys(
        "dx,ex,d\n2007-03-20,2007-03,1\n2007-03-20,2007-04,1\n",
        &[DATES],
    )
    .unwrap();
    assert_eq!(days(&cohort), [0.0, 26.0]);
    assert_says(&in_words(&cohort.diagnostics).concat(), &["\"ex\"", "15th"]);
    assert_refused(
        with_keys("dx,ex,d\n2007-03-01,2007-02,1\n", &[DATES]),
        &["before diagnosis"],
    );
}

#[test]
fn keep_takes_ranges_and_comes_before_any_cell_is_judged() {
    let file = "a,dx,t,d,source,size\n\
        14,2005-01-01,bad,1,clinic,1\n\
        15,2005-01-01,1,1,clinic,2\n\
        ?,never,bad,1,autopsy,3\n\
        84,2009-12-31,2,0,clinic,4\n\
        85+,2007-06-01,3,0,clinic,5\n\
        unknown,2010-01-01,4,0,clinic,6\n\
        ,2007-06-01,5,0,clinic,7\n";
    let kept = |ranges: &str| {
        let keys = format!(
            "age = {{ column = 'a', unit = 'years', open = 88 }}\ndiagnosis = 'dx'\nkeep = {{ source = 'clinic', {ranges} }}"
        );
        read(file, &keys).map(|cohort| row_numbers(&cohort))
    };
    for (ranges, rows) in [
        (
            "a = { from = 15, to = 84 }, dx = { to = 2009 }",
            &[3, 5][..],
        ),
        (
            "age = { from = 15, to = 99 }, dx = { from = 2005, to = 2009-12-31 }",
            &[3, 5, 6],
        ),
        (
            "age = { from = 0 }, dx = { from = '2005-01-02', to = '2009-12-30' }",
            &[6],
        ),
        ("size = { from = 1.5, to = 4 }", &[3, 5]),
    ] {
        assert_eq!(kept(ranges).unwrap(), rows, "{ranges}");
    }
    assert_refused(
        kept("a = { from = 15 }"),
        &["row 7 (\"unknown\")", "`missing`"],
    );
    assert_refused(
        kept("size = { from = 9, to = 2 }"),
        &["data.keep.size", "from 9 to 2"],
    );
    assert_refused(
        kept("size = { from = 'big' }"),
        &["\"big\" is not a number"],
    );
    assert_refused(
        kept("size = { from = 99 }"),
        &["no patients are left", "from 99 on"],
    );
    assert_refused(
        read("t,d,a\n1,1,15-19\n", "keep = { a = { from = 18 } }"),
        &["row 2", "cuts this band"],
    );
    let by_birth = "birth = 'b'\ndiagnosis = 'dx'\nkeep = { age = { from = 15 } }";
    assert_eq!(
        row_numbers(&read("t,d,b,dx\n1,1,1990,2000\n1,1,1950,2000\n", by_birth).unwrap()),
        [3]
    );
}

#[test]
fn lists_and_ranges_survive_being_written_again() {
    let keys = "keep = { age = { from = 15 }, dx = { to = 2009-12-31 }, sex = [1] }\n\
        [background]\nlife_table = ['men.txt', 'women.txt']\nkeep = { indicator = 'nMx' }";
    let ModelFile { data, background } = model_file(&format!("{YEARS}{keys}"));
    assert_eq!(data.keep.len(), 3);
    assert_eq!(toml::from_str(&toml::to_string(&data).unwrap()), Ok(data));
    let background = background.unwrap();
    assert_eq!(background.life_table.len(), 2);
    assert_eq!(
        toml::from_str(&toml::to_string(&background).unwrap()),
        Ok(background)
    );
}

#[test]
fn a_rate_column_in_the_wrong_unit_is_corrected_or_doubted() {
    let yearly = |age: u32| 0.008 * (0.1 * (f64::from(age) - 60.0)).exp();
    let cohort = |multiple: f64, keys: &str| {
        let rows: String = (50..90)
            .map(|age| format!("{age},1.01,1,{}\n", multiple * yearly(age + 1)))
            .collect();
        read(&format!("a,t,d,r\n{rows}"), keys)
    };
    let aged = "age = { column = 'a', unit = 'years' }\n[background]\nrate = 'r'\n";
    for (per_year, scale, is_doubted) in [
        (1.0, "", false),
        (DAYS_PER_YEAR, "", true),
        (DAYS_PER_YEAR, "scale = 'per-day'", false),
        (12.0, "scale = 'per-month'", false),
    ] {
        let cohort = cohort(1.0 / per_year, &format!("{aged}{scale}")).unwrap();
        assert!((cohort.rate.as_ref().unwrap()[0] / yearly(51) - 1.0).abs() < 1e-12);
        assert_eq!(
            warnings(&cohort).contains("background.scale"),
            is_doubted,
            "{per_year}"
        );
    }
    assert_refused(cohort(1.0 / 12.0, aged), &["times lower", "per-month"]);
    assert_refused(cohort(10.0, aged), &["times higher"]);
    assert_refused(
        cohort(1.0 / 365.0, "[background]\nrate = 'r'"),
        &["only children"],
    );
    for multiple in [0.4, 3.0] {
        assert_eq!(warnings(&cohort(multiple, aged).unwrap()), "");
    }
}
