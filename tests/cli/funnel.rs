//! `graunt funnel`

use crate::support::{Scratch, assert_near, number, rows};

/// A fit of 12 mapped areas and 8 hospitals that differ widely.
pub fn mapped_fit() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 2500 --areas 12 --spatial-share 0.8 --area-sd 0.2 --hospitals 8 --hospital-sd 0.5");
    scratch.run("fit model.toml --out fit --chains 2 --draws 200");
    scratch
}

#[test]
fn hospitals_are_compared_at_one_case_mix() {
    let scratch = mapped_fit();
    let table = scratch.table("funnel fit --by hospital --time 3 --out pictures");
    assert_eq!(rows(&scratch.read("pictures/funnel-hospital.csv")), table);
    let column = |name: &str| {
        table
            .iter()
            .map(|row| number(row, name))
            .collect::<Vec<_>>()
    };
    assert_eq!(column("patients").iter().sum::<f64>(), 2500.0);
    let weighted: f64 = column("patients")
        .iter()
        .zip(column("mean"))
        .map(|(count, mean)| count * mean)
        .sum();
    assert_near(column("overall")[0], weighted / 2500.0, 1e-12);

    let truth: serde_json::Value = serde_json::from_str(&scratch.read("truth.json")).unwrap();
    let effect = |row: &&crate::support::Row| {
        truth["parameters"][format!("hospital[{}]", row["hospital"])]
            .as_f64()
            .unwrap()
    };
    let worst = table
        .iter()
        .max_by(|a, b| effect(a).total_cmp(&effect(b)))
        .unwrap();
    assert!(
        number(worst, "p_below") > 0.99 && number(worst, "rank_upper") == 8.0,
        "{worst:?}"
    );
    assert!(worst["outside"].starts_with("below"), "{worst:?}");
    assert!(
        scratch
            .read("pictures/funnel-hospital.svg")
            .contains(&format!("\n{}\n", worst["hospital"]))
    );
    assert!(!scratch.path("pictures/map-hospital.svg").exists());

    // Every figure of the table follows from the draws of a direct prediction for each hospital.
    let draws_of = |row: &crate::support::Row| {
        scratch.run(&format!(
            "predict fit net-survival --times 3 --set hospital={} --fixed-case-mix --export-draws draws.csv",
            row["hospital"]
        ));
        rows(&scratch.read("draws.csv"))
            .iter()
            .map(|draw| number(draw, "value"))
            .collect::<Vec<_>>()
    };
    let draws: Vec<_> = table.iter().map(draws_of).collect();
    let overall = |draw: usize| {
        draws
            .iter()
            .zip(column("patients"))
            .map(|(own, count)| own[draw] * count / 2500.0)
            .sum::<f64>()
    };
    for (row, own) in table.iter().zip(&draws) {
        assert_near(number(row, "mean"), own.iter().sum::<f64>() / 400.0, 1e-6);
        let below = (0..400).filter(|&draw| own[draw] < overall(draw)).count();
        assert_near(number(row, "p_below"), below as f64 / 400.0, 1.5 / 400.0);
        let mut ranks: Vec<_> = (0..400)
            .map(|draw| {
                draws
                    .iter()
                    .filter(|other| other[draw] >= own[draw])
                    .count() as f64
            })
            .collect();
        ranks.sort_by(f64::total_cmp);
        assert_eq!(
            ["rank_lower", "rank", "rank_upper"].map(|name| number(row, name)),
            [ranks[10], ranks[200], ranks[390]]
        );
    }
}

#[test]
fn areas_are_mapped_and_mistakes_are_named() {
    let scratch = mapped_fit();
    assert_eq!(scratch.table("funnel fit --by area").len(), 12);
    assert_eq!(
        scratch.read("fit/map-area.svg").matches("<polygon").count(),
        12
    );
    scratch.run("funnel fit --by area --map map.geojson --out other");
    assert_eq!(
        scratch.read("other/map-area.svg"),
        scratch.read("fit/map-area.svg")
    );
    assert_eq!(scratch.table("funnel fit --by sex").len(), 2);

    scratch.refuses("funnel fit", &["area, hospital"]);
    scratch.refuses("funnel fit --by ward", &["ward", "hospital"]);
    scratch.refuses("funnel fit --by area --time 0", &["--time"]);
    scratch.refuses("funnel fit --by area --map edges.csv", &["no polygons"]);
    scratch.refuses(
        "funnel fit --by hospital --map map.geojson",
        &["not on the map"],
    );
}

#[test]
fn nested_clusters_count_their_patients() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 600 --areas 3 --hospitals 3");
    scratch.run("fit model.toml --out fit --method laplace --draws 100 --with 'model.formula=age + (1 | area/hospital)'");
    for by in ["area", "hospital", "area:hospital"] {
        assert_eq!(
            scratch
                .column(&format!("funnel fit --by {by}"), "patients")
                .iter()
                .sum::<f64>(),
            600.0
        );
    }
}

#[test]
fn a_funnel_takes_the_case_mixes_of_predict() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 1500 --hospitals 8");
    for (fit, formula) in [
        ("fit", "age+stage+(1|hospital)"),
        ("crude", "age+(1|hospital)"),
    ] {
        scratch.run(&format!(
            "fit model.toml --out {fit} --draws 200 --with model.formula={formula}"
        ));
    }
    for mix in [
        "--set stage=IV",
        "--standard icss1",
        "--grid age=50:80:10 --grid stage",
    ] {
        let funnel = scratch.column(&format!("funnel fit --time 5 {mix}"), "mean");
        let each = scratch.column(
            &format!("predict fit net-survival --times 5 --each hospital {mix}"),
            "mean",
        );
        assert_eq!([funnel.len(), each.len()], [8, 8]);
        funnel
            .iter()
            .zip(each)
            .for_each(|(got, expected)| assert_near(*got, expected, 1e-4));
    }
    let summary = scratch.summary("fit");
    for row in scratch.table("funnel fit --effects --beside crude") {
        assert_near(
            number(&row, "mean"),
            number(&summary[&format!("hospital[{}]", row["hospital"])], "mean"),
            1e-6,
        );
    }
    assert!(scratch.read("fit/funnel-hospital.svg").contains("crude"));
}
