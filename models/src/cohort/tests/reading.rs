//! Times, events, gaps and the rows that are left out.

use super::*;

const DATES: &str = "diagnosis = 'dx'\nexit = 'end'\nevent = { column = 'd', values = [1] }\n";

fn in_days() -> Request {
    Request {
        unit: TimeUnit::Days,
        ..Request::default()
    }
}

#[test]
fn a_death_on_the_day_of_diagnosis_is_kept_named_or_moved() {
    let file = "t,d\n2,1\n0,1\n0,0\n";
    let cohort = read(file, "").unwrap();
    assert_eq!((cohort.patients(), cohort.events()), (3.0, 2.0));
    assert_refused(cohort.require_positive_times(), &["row 3:", "zero_time"]);
    let keys = "time = { column = 't', unit = 'days' }\nevent = { column = 'd', values = 1 }\nzero_time = 0.5";
    let moved = read_for(file, keys, &Request::default()).unwrap();
    assert_eq!(moved.exit[1], 0.5 / 365.25);
    assert!(moved.require_positive_times().is_ok());
    assert_says(
        &feedback::in_words(&moved.diagnostics).join(" "),
        &["0.5 days in 2 rows"],
    );
}

#[test]
fn event_values_are_declared_reported_and_must_occur() {
    let keys = |values: &str| {
        format!(
            "time = {{ column = 't', unit = 'years' }}\nevent = {{ column = 'd', values = {values} }}"
        )
    };
    let with = |file, values| read_for(file, &keys(values), &Request::default());
    let cohort = with("t,d\n1,1\n2,2\n3,2\n", "[2]").unwrap();
    assert_eq!(cohort.event, [false, true, true]);
    assert_says(
        &cohort.diagnostics[0].to_string(),
        &["\"1\" (1 row) as censoring, \"2\" (2 rows) as the event"],
    );
    assert_eq!(
        with("t,d\n1,0\n2,1\n", "[0.0]").unwrap().event,
        [true, false]
    );
    assert_eq!(
        with("t,d\n1,TRUE\n2,FALSE\n", "[true]").unwrap().event,
        [true, false]
    );
    assert_eq!(
        with("t,d\n1,Dead\n2,dead\n3,alive\n", "['Dead']")
            .unwrap()
            .events(),
        2.0
    );
    assert_refused(
        with("t,d\n1,1\n2,2\n", "[0]"),
        &["\"0\", which never occurs", "\"1\", \"2\""],
    );
}

#[test]
fn impossible_times_and_ages_name_their_rows() {
    assert_refused(
        read("t,d\n1,1\n-2,1\n", ""),
        &["row 3 (\"-2\")", "before diagnosis"],
    );
    let entry = "entry = { column = 'e', unit = 'years' }";
    assert_refused(
        read("t,d,e\n1,1,2\n", entry),
        &["row 2 (\"2\")", "entry is after exit"],
    );
    let (file, age) = (
        "t,d,a\n1,1,999\n1,1,50\n",
        "age = { column = 'a', unit = 'years' }\n",
    );
    assert_refused(read(file, age), &["row 2 (\"999\")", "`missing`"]);
    assert!(read(file, &format!("{age}missing = {{ a = [999] }}")).is_ok());
    assert_refused(
        read_for("dx,end,d\n2001-05-01,2001-04-30,1\n", DATES, &in_days()),
        &["2001-04-30", "before diagnosis"],
    );
    assert_refused(
        read("t,d,w\n1,1,-1\n", "weight = 'w'"),
        &["row 2", "negative"],
    );
}

#[test]
fn ambiguous_dates_are_refused() {
    assert_refused(
        read_for("dx,end,d\n12000,12100,1\n", DATES, &in_days()),
        &["origins", "stata"],
    );
    assert_refused(
        read_for("dx,end,d\n01/02/2001,03/04/2002,1\n", DATES, &in_days()),
        &["day and month", "dmy"],
    );
}

#[test]
fn durations_and_ages_come_from_dates() {
    let file = "born,dx,end,d\n1950-01-01,2002-01-01,2002-03-01,1\n";
    let cohort = read_for(file, &format!("{DATES}birth = 'born'"), &in_days()).unwrap();
    assert_eq!(cohort.exit, [59.0]);
    assert_eq!(cohort.frame.numbers("age").unwrap(), [52.0]);
    assert_eq!(*cohort.frame.diagnosis().unwrap(), [2002.0]);
}

#[test]
fn an_event_exactly_at_the_end_of_follow_up_counts_in_any_unit() {
    for (unit, limit) in [
        ("months", "60"),
        ("days", "1826.25"),
        ("years", "5.000000000000001"),
    ] {
        let keys = format!(
            "time = {{ column = 't', unit = '{unit}' }}\nevent = {{ column = 'd', values = [1] }}\nmax_follow_up = 5"
        );
        let cohort = read_for(
            &format!("t,d\n{limit},1\n2000,1\n"),
            &keys,
            &Request::default(),
        )
        .unwrap();
        assert_eq!(
            (cohort.exit, cohort.event),
            (vec![5.0, 5.0], vec![true, false])
        );
    }
}

#[test]
fn a_period_delays_entry_censors_and_accounts_for_the_rest() {
    let file = "dx,end,d\n2009-12-22,2010-01-11,1\n2012-12-21,2013-02-01,1\n2005-01-01,2009-01-01,1\n\
                2013-01-05,2013-02-01,1\n2011-05-05,2011-05-05,1\n2012-12-01,2012-12-31,1\n";
    for period in ["['2010-01-01', '2012-12-31']", "[2010-01-01, 2012-12-31]"] {
        let cohort = read_for(file, &format!("{DATES}period = {period}"), &in_days()).unwrap();
        assert_eq!(cohort.entry.unwrap(), [10.0, 0.0, 0.0, 0.0]);
        assert_eq!(cohort.exit, [20.0, 10.0, 0.0, 30.0]);
        assert_eq!(cohort.event, [true, false, true, true]);
        assert_says(
            &feedback::in_words(&cohort.diagnostics).join(" "),
            &["Left out 2 rows with no follow-up", "rows 4, 5"],
        );
    }
    let years = read_for(file, &format!("{DATES}period = [2010, 2012]"), &in_days()).unwrap();
    assert_eq!(years.entry.unwrap()[0], 9.0);
    assert_refused(
        read("t,d\n1,1\n", "period = [2010, 2012]"),
        &["data.period", "diagnosis"],
    );
}

#[test]
fn entry_far_from_zero_and_weights_give_the_person_time() {
    let file = "t,d,e,w\n80,1,70,2\n75,0,71,3\n60,1,60,1\n99,1,90,1\n50,1,40,0\n";
    let cohort = read(
        file,
        "entry = { column = 'e', unit = 'years' }\nweight = 'w'\nmax_follow_up = 90",
    )
    .unwrap();
    assert_eq!(
        (cohort.patients(), cohort.events(), cohort.person_time()),
        (5.0, 2.0, 32.0)
    );
    assert_says(
        &feedback::in_words(&cohort.diagnostics).join(" "),
        &[
            "moment of entry: row 4",
            "max_follow_up: row 5",
            "weight of zero: row 6",
        ],
    );
}

#[test]
fn an_event_may_be_known_only_to_an_interval() {
    let (file, key) = (
        "t,d,a\n1,1,0\n2,1,2\n3,1,\n,0,4\n6,1,5\n",
        "event_after = { column = 'a', unit = 'years' }\n",
    );
    let cohort = read(file, &format!("{key}max_follow_up = 5")).unwrap();
    assert_eq!(cohort.exit, [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(cohort.event, [true, true, true, false, false]);
    let after = cohort.event_after.unwrap();
    assert!(after[0] == 0.0 && after[1..].iter().all(|after| after.is_nan()));
    assert_refused(
        read(file, &format!("{key}max_follow_up = 5.5")),
        &["row 6", "cuts the interval"],
    );
    assert_refused(read("t,d,a\n1,1,2\n", key), &["starts after it ends"]);
}

#[test]
fn gaps_are_refused_with_counts_unless_allowed_or_dropped() {
    let file = "t,d,stage,x\n1,1,99,1\n2,1,1,NA\n3,0,2,3\n4,1,99,4\n";
    let keys = format!("{YEARS}missing = {{ stage = [99] }}\n");
    let mut request = request(&["stage", "x"]);
    assert_refused(
        read_for(file, &keys, &request),
        &[
            "3 of 4 rows",
            "\"stage\" in 2 (rows 2, 5)",
            "\"x\" in 1",
            "complete_cases",
        ],
    );
    request.may_be_missing = names(&["stage"]);
    let cohort = read_for(file, &format!("{keys}complete_cases = true"), &request).unwrap();
    assert_eq!(cohort.exit, [1.0, 3.0, 4.0]);
    assert_eq!(cohort.frame.get("stage").unwrap().missing_rows(), [0, 2]);
    assert_says(
        &feedback::in_words(&cohort.diagnostics).join(" "),
        &["Left out 1 row with missing values (\"x\" in 1): row 3"],
    );
    assert_refused(read("t,d\n1,\n2,1\n", ""), &["\"d\" in 1"]);
    assert_refused(
        read(file, "missing = { stgae = [99] }"),
        &["\"stgae\"", "\"stage\"?"],
    );
}

#[test]
fn keep_drops_rows_and_their_levels_before_they_are_checked() {
    let file = "t,d,site\n1,1,colon\n-1,1,anus\n3,0,rectum\n4,1,\n";
    let cohort = read_for(
        file,
        &format!("{YEARS}keep = {{ site = ['Colon', 'rectum'] }}"),
        &request(&["site"]),
    )
    .unwrap();
    assert_eq!(
        *cohort.frame.get("site").unwrap().to_categorical().0,
        ["colon", "rectum"]
    );
    assert_eq!(cohort.frame.row_number(1), 4);
    assert_says(&cohort.diagnostics[0].to_string(), &["Left out 2 rows"]);
    assert_refused(
        read(file, "keep = { site = 'lung' }"),
        &["\"lung\", which never occurs"],
    );
}

#[test]
fn stray_text_is_named_unless_the_column_is_asked_for_as_categories() {
    let (file, mut request) = ("t,d,x\n1,1,01\n2,1,02\n3,0,4a\n", request(&["x"]));
    assert_refused(read_for(file, YEARS, &request), &["row 4 (\"4a\")"]);
    request.categorical = names(&["x"]);
    let cohort = read_for(file, YEARS, &request).unwrap();
    assert_eq!(
        *cohort.frame.get("x").unwrap().to_categorical().0,
        ["01", "02", "4a"]
    );
}

#[test]
fn a_spec_survives_being_stored_and_explains_its_mistakes() {
    let keys = "keep = { a = [1, 'b'] }\nreference = { a = 1 }\nperiod = [2001-01-01, 2002-01-01]\ncomplete_cases = true\n\
                [background]\nlife_table = 'a.csv'\nby = 'sex'\nlevels = { sex = { 1 = 'Male' } }\nscale = 'per-day'";
    let model = model_file(&format!("{YEARS}{keys}"));
    assert_eq!(model.data.reference("A"), Some("1"));
    assert_eq!(
        toml::from_str(&toml::to_string(&model.data).unwrap()),
        Ok(model.data)
    );
    let background = model.background.unwrap();
    assert_eq!(
        toml::from_str(&toml::to_string(&background).unwrap()),
        Ok(background)
    );
    assert_says(
        &toml::from_str::<DataSpec>("time = 't'")
            .unwrap_err()
            .to_string(),
        &["unit = \"days\""],
    );
    assert_refused(
        read("t,d\n1,1\n", "exit = 'end'"),
        &["one of `time` and `exit`"],
    );
}
