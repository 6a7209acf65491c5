//! Mistakes in a model file, and models that the data cannot support.

use crate::likelihoods::plain_model;
use crate::support::Scratch;

fn patients() -> Scratch {
    let scratch = Scratch::new();
    let patient = |id: usize| {
        let group = ["a", "b", "=c"][id % 3];
        format!(
            "P{id},{},{},{},{},{group},1\n",
            0.1 + (id * 7 % 50) as f64 / 10.0,
            u8::from(id % 3 != 2 && !id.is_multiple_of(4)),
            id % 11,
            2 * (id % 11) + 1
        )
    };
    scratch.write(
        "d.csv",
        format!(
            "id,t,d,x,twice,group,one\n{}",
            (0..3000).map(patient).collect::<String>()
        ),
    );
    plain_model(&scratch, "", "formula = 'x'");
    scratch
}

#[test]
fn each_mistake_is_named_with_its_remedy() {
    let scratch = patients();
    for (key, words) in [
        (
            "model.knotts=[1]",
            &["model.toml", "unknown key `knotts`", "Did you mean `knots`"][..],
        ),
        (
            "model.baseline=weibul",
            &["model.baseline", "Did you mean `weibull`"],
        ),
        ("model.knots=[2, 1]", &["model.knots", "do not increase"]),
        ("model.knots=[0, 1]", &["interior knots"]),
        ("model.knots=many", &["model.knots", "a count, such as 3"]),
        ("model.formula=x + gruop", &["d.csv", "gruop", "group"]),
        (
            "model.formula=sin(x)",
            &["model.formula", "no function sin()"],
        ),
        ("model.formula=id", &["`id`", "3000 levels", "identifier"]),
        (
            "model.formula=one",
            &["one", "every patient has the value 1"],
        ),
        ("model.formula=factor(one)", &["one", "no two levels"]),
        (
            "model.formula=s(x, knots = [3, 30])",
            &["s(x)", "30 is not inside"],
        ),
        ("model.formula=s(group)", &["group"]),
        ("model.formula=group + (1 | group)", &["both a factor and"]),
        ("model.missing.group=x", &["`group` is not in the formula"]),
        ("model.priors.y=normal(0, 1)", &["no such parameter"]),
        ("model.priors.x=normal(0)", &["is not a prior"]),
        ("model.priors.x=uniform(0, 1)", &["rules out"]),
        ("nonsense", &["--with", "no `=`"]),
    ] {
        scratch.refuses(&format!("fit model.toml --out fit --with '{key}'"), words);
    }
    scratch.refuses(
        "fit model.toml --out fit --with model.formula=tv(x) --with model.baseline=weibull",
        &["model.shape"],
    );
    scratch.refuses(
        "fit model.toml --out fit --with model.formula=group --with data.reference.group=z",
        &["\"z\"", "a, b"],
    );
    scratch.refuses(
        "fit model.toml --out fit --method mle --with model.formula=(1|group)",
        &["laplace"],
    );
    scratch.refuses("fit model.toml --out fit --chains 0", &["chain"]);
    scratch.refuses("fit absent.toml --out fit", &["absent.toml"]);
    assert!(!scratch.path("fit/fit.json").exists());
}

#[test]
fn what_the_data_cannot_estimate_is_refused_without_priors_and_flagged_with_them() {
    let scratch = patients();
    for (formula, fault) in [
        ("x + twice", "twice is collinear with x"),
        ("group", "no events in group[=c]"),
    ] {
        let command = format!("fit model.toml --out fit --with 'model.formula={formula}'");
        scratch.refuses(&format!("{command} --method mle"), &[fault]);
        assert!(
            scratch
                .expect(0, &format!("{command} --draws 100"))
                .1
                .contains(fault)
        );
    }
    assert!(
        scratch
            .table("predict fit survival --times 1 --by group")
            .iter()
            .all(|row| !row["group"].starts_with('='))
    );
}

#[test]
fn a_dozen_events_fit_with_a_warning_that_the_prior_carries_the_result() {
    let scratch = Scratch::new();
    let data: String = (1..=30)
        .map(|id| format!("{},{}\n", f64::from(id) / 6.0, u8::from(id % 5 < 2)))
        .collect();
    scratch.write("d.csv", format!("t,d\n{data}"));
    plain_model(&scratch, "", "knots = [0.5, 1, 2, 3, 4]");
    assert!(
        scratch
            .expect(0, "fit model.toml --out fit")
            .1
            .contains("only 12 events for 7 coefficients, so the prior carries")
    );
    assert_eq!(scratch.record("fit")["converged"], true);
}

#[test]
fn a_model_file_from_notepad_is_read_and_completions_name_the_commands() {
    let scratch = patients();
    let text = format!(
        "\u{feff}{}",
        scratch.read("model.toml").replace('\n', "\r\n")
    );
    scratch.write("marked.toml", &text);
    scratch.write(
        "wide.toml",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let [plain, marked, wide] = ["model", "marked", "wide"].map(|name| {
        scratch.run(&format!(
            "fit {name}.toml --out fit --method mle --draws 10"
        ))
    });
    assert!(plain == marked && plain == wide);
    assert!(scratch.run("completions bash").contains("--target-ess"));
}
