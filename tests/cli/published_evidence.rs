//! `reconstruct` and `counts`: rows and counts made from what others have published.

use crate::support::{Scratch, assert_near, number, rows};

const MODEL: &str = "[data]\nfile = 'rows.csv'\ntime = { column = 'time', unit = 'years' }\nevent = { column = 'event', values = [1] }\n";

fn with_trial() -> Scratch {
    let scratch = Scratch::new();
    let (mut curve, mut at_risk) = (
        "arm,Months,Percent\n".to_owned(),
        "arm,time,at_risk\n".to_owned(),
    );
    for (arm, hazard) in [("new", 0.2), ("control", 0.3)] {
        for time in (0..=50).map(|tenths| f64::from(tenths) / 10.0) {
            curve += &format!("{arm},{time},{:.1}\n", 100.0 * (-hazard * time).exp());
        }
        for time in [0.0, 1.05, 2.05, 3.05, 4.05] {
            at_risk += &format!(
                "{arm},{time},{:.0}\n",
                400.0 * (-(hazard + 0.1) * time).exp()
            );
        }
    }
    scratch.write("curve.csv", curve);
    scratch.write("at-risk.csv", at_risk);
    scratch.write("model.toml", MODEL);
    scratch.run("reconstruct curve.csv --at-risk at-risk.csv --out rows.csv");
    scratch
}

#[test]
fn reconstructed_arms_give_their_curves_back() {
    let scratch = with_trial();
    assert_eq!(rows(&scratch.read("rows.csv")).len(), 800);
    for row in scratch.table("estimate model.toml kaplan-meier --times 1:5 --by arm") {
        let hazard = if row["arm"] == "new" { 0.2 } else { 0.3 };
        assert_near(
            number(&row, "mean"),
            (-hazard * number(&row, "time")).exp(),
            0.005,
        );
    }
    let rows = rows(&scratch.run("reconstruct curve.csv --patients 400,400 --events 210,270"));
    assert_eq!(
        rows.iter()
            .filter(|row| row["arm"] == "new" && row["event"] == "1")
            .count(),
        210
    );
    scratch.refuses("reconstruct curve.csv --patients 400", &["2 arms"]);
}

#[test]
fn the_first_point_that_rises_is_named_by_its_row() {
    let scratch = Scratch::new();
    scratch.write(
        "curve.csv",
        "time,survival\n0,1\n1,0.8\n2,0.85\n3,0.9\n4,0.9\n",
    );
    scratch.refuses(
        "reconstruct curve.csv --patients 10",
        &["curve.csv", "row 4", "rises from 0.8 to 0.85", "--flatten"],
    );
    let rows = rows(&scratch.run("reconstruct curve.csv --patients 10 --flatten"));
    assert_eq!(rows.iter().filter(|row| row["event"] == "1").count(), 2);
}

/// Rates that change only at 70 and at 100.
fn write_life_table(scratch: &Scratch) {
    let mut table = "sex,age,rate\n".to_owned();
    for (sex, factor) in [("Female", 1.0), ("Male", 2.0)] {
        for age in 0..=100 {
            let rate = if age < 70 {
                0.002
            } else if age < 100 {
                0.05
            } else {
                0.4
            };
            table += &format!("{sex},{age},{}\n", factor * rate);
        }
    }
    scratch.write("rates.csv", table);
}

#[test]
fn population_counts_follow_the_mix_and_serve_as_evidence() {
    let scratch = with_trial();
    write_life_table(&scratch);
    scratch.write("mix.csv", "age,sex,weight\n60,male,3\n60,female,1\n");
    let alive = |hazard: f64| 750.0 * (-2.0 * hazard).exp() + 250.0 * (-hazard).exp();
    for mix in [
        "--age 60 --share sex=male:0.75,female:0.25",
        "--mix mix.csv --by sex",
    ] {
        scratch.run(&format!(
            "counts rates.csv {mix} --times 10,12 --size 1000 --out counts.csv"
        ));
        let counts = rows(&scratch.read("counts.csv"));
        assert_near(number(&counts[0], "n"), alive(0.02), 1e-9);
        assert_near(number(&counts[0], "r"), alive(0.12), 1e-9);
    }
    let external = "[[external]]\nname = 'population'\nkind = 'conditional-survival'\nunit = 'years'\nfile = 'counts.csv'\n";
    scratch.write(
        "model.toml",
        format!("{MODEL}[model]\nbaseline = 'weibull'\n{external}"),
    );
    assert!(
        scratch
            .run("check model.toml")
            .contains("External evidence \"population\": 1 rows")
    );
    scratch.refuses(
        "counts rates.csv --age 60 --share sex=1:1 --times 0,1 --size 10",
        &["\"Female\", \"Male\""],
    );
}

#[test]
fn sites_are_weighted_after_relative_survival_is_multiplied_out() {
    let scratch = Scratch::new();
    write_life_table(&scratch);
    scratch.write(
        "sites.csv",
        "site,weight,start,stop,n,relative_survival\nlarynx,1,5,6,100,0.8\npharynx,3,5,6,200,1.0\n",
    );
    scratch.refuses("counts --sites sites.csv", &["life table"]);
    let count =
        &rows(&scratch.run("counts rates.csv --sites sites.csv --age 70 --share sex=female"))[0];
    assert_near(number(count, "expected"), (-0.05_f64).exp(), 1e-12);
    assert_near(
        number(count, "r") / number(count, "n"),
        0.95 * (-0.05_f64).exp(),
        1e-12,
    );
}
