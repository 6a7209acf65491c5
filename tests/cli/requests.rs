//! A request means one thing: its options are checked once, and a stored fit is used again only if it is the same.

use graunt::api::{Task, compare, predict, scenario};
use graunt::{Code, Fit, Quantity, Query, Scenarios};
use serde_json::json;

use crate::support::Scratch;

fn trial() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("example trial --out .");
    scratch
}

fn refusal<T: Task>(keywords: serde_json::Value) -> String {
    let request = T::from_keywords(keywords.as_object().unwrap().clone());
    let error = request
        .and_then(|own| own.run(&Default::default()).map(drop))
        .unwrap_err();
    assert_eq!(error.code, Code::BadOption);
    error.to_string()
}

#[test]
fn what_would_be_ignored_is_refused_in_the_library_too() {
    let scratch = trial();
    scratch.run("fit trial-only.toml --out fit --method mle");
    let fit = scratch.path("fit");
    let waning = json!({"fit": fit, "quantity": "restricted-mean", "times": 40, "by": "arm", "waning": [5, 10]});
    assert!(refusal::<predict::Request>(waning).contains("untreated setting"));
    assert!(
        refusal::<compare::Request>(json!({"fits": fit, "gain": 10}))
            .contains("one setting over another")
    );
    let versus = json!({"fit": fit, "times": 1, "versus": {"arm": "observation"}});
    assert!(refusal::<scenario::Request>(versus).contains("`versus`"));
    assert!(refusal::<predict::Request>(json!({"fit": fit, "tims": 1})).contains("`times`?"));
    assert!(refusal::<predict::Request>(json!({"fit": fit, "draws": -1})).starts_with("`draws`"));

    let mut query = Query::new(Quantity::Deaths, [1.0]);
    query.versus = vec![("arm".into(), "observation".into())];
    let error = Fit::open(fit)
        .unwrap()
        .scenarios(&Scenarios::default(), &query, None);
    assert!(error.unwrap_err().to_string().starts_with("`versus`"));
    for level in ["--level 95", "--level -1"] {
        scratch.refuses(
            &format!("funnel fit --by arm --effects {level}"),
            &["not the probability"],
        );
    }
}

#[test]
fn a_stored_fit_is_used_again_only_under_the_same_settings() {
    let scratch = trial();
    let draws = |flags: &str| {
        scratch.run(&format!(
            "families trial-only.toml --horizon 9 --only weibull --out all {flags}"
        ));
        let record = scratch.record("all/fits/weibull");
        (
            scratch.read("all/fits/weibull/draws.csv"),
            record["seconds"].clone(),
        )
    };
    let first = draws("--draws 50");
    assert_eq!(draws("--draws 50"), first);
    let mut seen = vec![first];
    for flags in [
        "--draws 50 --warmup 40",
        "--draws 50 --warmup 40 --target-accept 0.99",
        "--method mle",
        "--method mle --bootstrap 20",
    ] {
        seen.push(draws(flags));
        assert_ne!(seen[seen.len() - 1], seen[seen.len() - 2], "{flags}");
    }
    draws("--draws 1000");
    assert_eq!(
        scratch.record("all/fits/weibull")["run"]["options"]["extend"],
        false
    );

    scratch.run("fit trial-only.toml --out fit --method hmc --draws 50");
    let (_, said) = scratch.expect(0, "fit trial-only.toml --out fit --resume");
    assert!(said.contains("--method hmc is kept") && said.contains("finished already"));
    scratch.refuses(
        "fit trial-only.toml --out fit --resume --method nuts",
        &["other settings"],
    );
}

#[test]
fn only_a_stated_arm_makes_a_report_a_trials() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 400 --stages two");
    scratch.write(
        "cohort.csv",
        scratch
            .read("cohort.csv")
            .replacen("stage4", "treatment", 1),
    );
    let has_gain = |keys: &str| {
        scratch.run(&format!("fit model.toml --out fit --method mle --with model.baseline=weibull --with model.knots=[] {keys}"));
        scratch.run("report fit");
        scratch.read("fit/report.html").contains("Medians and gain")
    };
    assert!(!has_gain("--with model.formula=age+factor(treatment)"));
    assert!(has_gain(
        "--with model.formula=age+treatment --with data.arm=treatment"
    ));
    scratch.refuses(
        "check model.toml --with model.formula=age --with data.arm=trt",
        &["trt"],
    );
}

#[test]
fn a_result_names_its_quantity_and_a_floor_is_part_of_the_default() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 200");
    let fit = "fit model.toml --method mle --with model.baseline=log-normal --with model.knots=[] --with model.formula=sex";
    scratch.run(&format!("{fit} --out excess"));
    scratch.run(&format!("{fit} --out floor --with background.floor=true"));
    let contrast = "--set sex=male --versus sex=female";
    for (command, name) in [
        ("predict excess --times 3".into(), "net-survival"),
        ("predict floor --times 3 --draws 20".into(), "survival"),
        ("predict excess median --net".into(), "net-median"),
        (
            format!("predict excess restricted-mean --times 3 {contrast}"),
            "restricted-mean-difference",
        ),
        (
            format!("predict excess --times 3 {contrast} --ratio"),
            "net-survival-ratio",
        ),
        (
            "estimate model.toml ederer2 --times 3".into(),
            "relative-survival",
        ),
        (
            "partition excess excess --horizon 3 --draws 20".into(),
            "time-in-state",
        ),
    ] {
        assert_eq!(scratch.table(&command)[0]["quantity"], name, "{command}");
    }
    let at_sixty = |quantity: &str| {
        scratch.column(
            &format!("predict floor {quantity} --times 60 --draws 20"),
            "mean",
        )[0]
    };
    assert!(at_sixty("") == at_sixty("survival") && at_sixty("") < 0.2 * at_sixty("net-survival"));
}
