//! Questions that a model cannot answer, and patients who outlive their life table.

use super::*;
use crate::support::assert_near;

#[test]
fn groups_and_standards_that_the_model_cannot_tell_apart_are_refused() {
    let scratch = cohort(
        WITH_TABLE,
        "id,age,band,stage,spread,sex",
        (900, 1),
        |id, lots| {
            let age = lots.uniform(30.0, 90.0).round();
            let band = ["young", "old"][usize::from(age >= 65.0)];
            let (stage, spread) = [("I", "no"), ("II", "no"), ("III", "yes")][id % 3];
            let cells = format!("{id},{age},{band},{stage},{spread},{}", ["f", "m"][id % 2]);
            (cells, lots.exponential(0.3), 5.0)
        },
    );
    write_life_table(&scratch);
    for formula in ["age", "stage", "band"] {
        scratch.run(&format!(
            "fit model.toml --out {formula} --method mle --with model.formula={formula}"
        ));
    }
    let ask = |fit: &str, options: &str| format!("predict {fit} net-survival --times 1 {options}");
    scratch.refuses(
        &ask("age", "--by stage"),
        &["`stage` is not in the model", "model.formula"],
    );
    scratch.refuses(&ask("stage", "--by stage,sex"), &["`sex`"]);
    scratch.refuses(&ask("stage", "--by 'cut(age, breaks = [60])'"), &["`age`"]);
    scratch.refuses(&ask("stage", "--standard icss1"), &["no age", "--standard"]);
    for (fit, options) in [
        ("age", "--by band"),
        ("age", "--by id"),
        ("stage", "--by spread"),
        ("band", "--standard icss1"),
    ] {
        scratch.run(&ask(fit, options));
    }
    let lines = scratch.table("bulletin model.toml --with model.formula=stage --by sex --times 1 --standard icss1 --method mle --out bulletin");
    for line in &lines {
        assert!(
            line["model_standardised"].is_empty() && line["flags"].contains("no-age"),
            "{line:?}"
        );
        assert!(!line["model"].is_empty() && !line["pohar_perme_standardised"].is_empty());
    }
    assert_eq!(lines.len(), 2);
}

#[test]
fn patients_who_outlive_their_table_need_its_multiplier_and_then_are_right() {
    const MULTIPLE: f64 = 0.6;
    const EXCESS: f64 = 0.004;
    let mut ages = Vec::new();
    let scratch = cohort(WITH_TABLE, "age", (6000, 1), |_, lots| {
        let age = lots.uniform(50.0, 88.0);
        ages.push(age);
        (
            age.to_string(),
            lots.exponential(EXCESS)
                .min(other_death(age, MULTIPLE, lots)),
            8.0,
        )
    });
    write_life_table(&scratch);
    scratch.refuses(
        "fit model.toml --out fit",
        &["life table expects", "multiplier = \"estimate\""],
    );
    let survival = |multiple: f64, excess: f64| {
        let cumulative = |age: f64| {
            let whole: f64 = (0..5)
                .map(|year| background_rate(age + f64::from(year)))
                .sum();
            whole + age.fract() * (background_rate(age + 5.0) - background_rate(age))
        };
        let alive = ages
            .iter()
            .map(|&age| (-multiple * cumulative(age) - 5.0 * excess).exp());
        alive.sum::<f64>() / ages.len() as f64
    };
    let fit = "fit model.toml --out fit --with background.multiplier=estimate";
    // The truth is 1.9 standard deviations out in this sample, so the limit must be precise.
    scratch.run(&format!("{fit} --draws 8000"));
    assert_eq!(
        scratch.record("fit")["verdict"],
        "sound",
        "{}",
        scratch.record("fit")
    );
    let row = scratch.table("predict fit survival --times 5").remove(0);
    assert!(covers(&row, survival(MULTIPLE, EXCESS)), "{row:?}");

    // Under a constant excess each draw has a closed form.
    scratch.run(&format!(
        "{fit} --with model.baseline=exponential --with model.formula=1 --draws 100"
    ));
    let multiplier = &scratch.summary("fit")["multiplier"];
    assert_near(
        number(multiplier, "mean"),
        MULTIPLE,
        3.0 * number(multiplier, "sd"),
    );
    scratch.run("predict fit survival --times 5 --fixed-case-mix --export-draws alive.csv");
    let [draws, alive] =
        ["fit/draws.csv", "alive.csv"].map(|file| crate::support::rows(&scratch.read(file)));
    assert_eq!(alive.len(), 400);
    for (draw, alive) in draws.iter().zip(&alive) {
        let expected = survival(
            number(draw, "multiplier"),
            number(draw, "(Intercept)").exp(),
        );
        assert_near(number(alive, "value"), expected, 1e-7);
    }
    scratch.run("assess fit");
    scratch.run("report fit");
}
