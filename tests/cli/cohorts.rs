//! `init`, `check` and `estimate`: the commands that read a cohort without fitting it.

use std::fmt::Write;

use crate::support::{Scratch, assert_near, number};

const COHORT: &str = "Patient id;Sex;Age;Date of diagnosis;Last contact;Vital status;stage\n\
    1;male;60,5;15.07.2000;15.07.2002;dead;1\n\
    2;female;70;01.01.2001;01.01.2002;dead;2\n\
    3;female;80;01.01.2001;31.12.2004;alive;\n\
    4;male;50;01.03.2000;01.03.2004;alive;2\n";

/// Everyone under 100 dies at this yearly rate.
const RATE: f64 = 0.0125;

fn with_model() -> Scratch {
    let scratch = Scratch::new();
    let mut table = "sex,year,age,rate\n".to_owned();
    for (sex, year) in ["Male", "Female"]
        .iter()
        .flat_map(|sex| (2000..2004).map(move |year| (sex, year)))
    {
        for age in 0..=100 {
            writeln!(
                table,
                "{sex},{year},{age},{}",
                if age < 100 { RATE } else { 0.5 }
            )
            .unwrap();
        }
    }
    scratch.write("rates.csv", table);
    scratch.write("my patients.csv", COHORT);
    scratch.run("init 'my patients.csv' --life-table rates.csv --event 'vital status=dead' --out model.toml");
    scratch
}

#[test]
fn a_draft_never_guesses_the_event_or_replaces_a_file() {
    let scratch = with_model();
    scratch.refuses("init 'my patients.csv' --out model.toml", &["exists"]);
    let draft = scratch.run("init 'my patients.csv'");
    assert!(
        draft.contains("column = \"Vital status\", values = []")
            && draft.contains("\"alive\" (2), \"dead\" (2)"),
        "{draft}"
    );
    scratch.write("draft.toml", draft);
    scratch.refuses("check draft.toml", &["`values` is empty"]);
}

#[test]
fn names_and_labels_cannot_break_out_of_a_draft() {
    let scratch = Scratch::new();
    scratch.write(
        "odd.csv",
        "\"time\n[model]\",status,\"a \"\"b\"\"\"\n1,\"x\ny = 1\",2\n2,z,3\n",
    );
    let draft: toml::Table = scratch.run("init odd.csv").parse().unwrap();
    assert_eq!(draft.keys().collect::<Vec<_>>(), ["data", "model"]);
}

#[test]
fn check_reports_what_was_read() {
    let report =
        with_model().run("check model.toml --with model.formula=Sex --with model.knots=[1.5]");
    for part in [
        "4 patients, 2 events and 11.0 person-years",
        "\"dead\" (2 rows) as the event",
        "Diagnosed from 2000-03-01 to 2001-01-01",
        "past its last year, 2003",
        "Knots at 1.5 years",
        "Reference level of Sex: female",
    ] {
        assert!(report.contains(part), "no {part:?} in:\n{report}");
    }
}

#[test]
fn check_follows_one_patient_through_the_life_table() {
    let scratch = with_model();
    let path = scratch.table("check model.toml --patient 2");
    let cells: Vec<_> = path
        .iter()
        .map(|row| (&*row["table_age"], &*row["table_year"]))
        .collect();
    assert_eq!(
        cells,
        [
            ("60", "2000"),
            ("60", "2001"),
            ("61", "2001"),
            ("61", "2002"),
            ("62", "2002")
        ]
    );
    assert_eq!(path[1]["start_date"], "2001-01-01");
    assert_near(
        number(&path[4], "expected_survival"),
        (-RATE * 730.0 / 365.25).exp(),
        1e-12,
    );
    scratch.refuses("check model.toml --patient 1", &["rows 2 to 5"]);
}

#[test]
fn with_one_background_rate_net_survival_is_kaplan_meier_over_expected() {
    let scratch = with_model();
    assert_eq!(
        scratch.column("estimate model.toml kaplan-meier --times 1.5,3", "mean"),
        [0.75, 0.5]
    );
    for estimator in ["pohar-perme", "ederer2"] {
        assert_near(
            scratch.column(
                &format!("estimate model.toml {estimator} --times 3"),
                "mean",
            )[0],
            0.5 / (-3.0 * RATE).exp(),
            1e-10,
        );
    }
    assert_eq!(
        scratch.column("estimate model.toml kaplan-meier", "mean"),
        [1.0, 0.75, 0.5, 0.5, 0.5]
    );
}

#[test]
fn groups_keep_their_missing_values_and_an_empty_age_group_is_named() {
    let scratch = with_model();
    let rows = scratch.table("estimate model.toml kaplan-meier --times 3,9 --by stage");
    let cells: Vec<_> = rows
        .iter()
        .map(|row| (&*row["stage"], &*row["mean"]))
        .collect();
    assert_eq!(
        cells,
        [
            ("1", "0"),
            ("1", "0"),
            ("2", "0.5"),
            ("2", ""),
            ("(missing)", "1"),
            ("(missing)", "")
        ]
    );
    scratch.refuses(
        "estimate model.toml pohar-perme --times 1 --standard icss1",
        &["aged 15 to under 45"],
    );
    scratch.refuses(
        "estimate model.toml pohar-perme --times 1 --by stgae",
        &["\"stage\"?"],
    );
}
