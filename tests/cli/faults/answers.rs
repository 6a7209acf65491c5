use super::{case, outcome, simulated, trial};
use crate::support::{Scratch, assert_near, number, rows};

fn correlation(first: &[f64], second: &[f64]) -> f64 {
    let centred = |values: &[f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        Vec::from_iter(values.iter().map(|value| value - mean))
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (first, second) = (centred(first), centred(second));
    dot(&first, &second) / (dot(&first, &first) * dot(&second, &second)).sqrt()
}

/// Stage raises the hazard sixfold, and is missing more often after an early death.
fn staged(seed: u64, patients: usize) -> Scratch {
    let keys = "formula = 'x + stage'\n[model.missing]\nstage = 'x'";
    simulated((seed, patients), "x,stage", keys, |_, uniform| {
        let x = 2.0 * uniform() - 1.0;
        let is_late = uniform() < 1.0 / (1.0 + (0.4 - x).exp());
        let (t, d) = outcome((-2.6 + 1.8 * f64::from(is_late) + 0.3 * x).exp(), uniform());
        let is_missing = uniform() < if t < 1.0 { 0.5 } else { 0.15 };
        let stage = ["early", "late", ""][if is_missing { 2 } else { usize::from(is_late) }];
        format!("{t},{d},{x},{stage}")
    })
}

#[test]
fn criteria_are_of_survival_whether_or_not_gaps_are_modelled() {
    let scratch = staged(1, 1500);
    let without = "--with model.formula=x --with model.missing={}";
    for (method, criterion) in [("mle", "aic"), ("laplace", "looic")] {
        scratch.run(&format!("fit m.toml --method {method} --out with"));
        scratch.run(&format!(
            "fit m.toml --method {method} --out without {without}"
        ));
        let table = scratch.table("compare with without");
        assert!(number(&table[0], criterion) < number(&table[1], criterion) - 200.0);
        assert_eq!(table[0]["data_deviance"], "");
    }
    // With no gap, the regression of stage changes nothing.
    scratch.write("c.csv", scratch.read("c.csv").replace(",\n", ",late\n"));
    let aic = |keys: &str| {
        scratch.run(&format!("fit m.toml --method mle --out with {keys}"));
        scratch.record("with")["aic"].as_f64().unwrap()
    };
    assert_near(aic(""), aic("--with model.missing={}"), 1e-4);
    scratch.run("fit m.toml --method mle --out shorter --with data.max_follow_up=2");
    scratch.refuses("compare with shorter", &["no criterion compares them"]);
}

#[test]
fn a_true_model_with_missing_stage_passes_its_assessment() {
    let p_values = (1..=12).flat_map(|seed| {
        let scratch = staged(seed, 6000);
        scratch.run("fit m.toml --method mle --out fit");
        scratch.column("assess fit", "p")
    });
    let logs = Vec::from_iter(p_values.map(|p| -p.ln()));
    // Uniform p-values have exponential logarithms.
    assert_near(logs.iter().sum::<f64>() / logs.len() as f64, 1.0, 0.45);
}

#[test]
fn the_average_keeps_the_cautions_of_its_models() {
    let only = "--only log-normal,spline-odds-1 --method mle --out f";
    let table = trial().table(&format!(
        "families trial-only.toml --arm arm --horizon 40 {only}"
    ));
    let average = table.iter().find(|row| row["model"] == "average").unwrap();
    assert!(
        average["cautions"].contains("100.0% of the weight")
            && average["cautions"].contains("never die")
    );
}

#[test]
fn a_blank_row_changes_no_error() {
    let scratch = simulated((1, 300), "w", "", |patient, uniform| {
        let (t, d) = outcome(0.2, uniform());
        format!("{t},{d},{}.5", patient % 4)
    });
    let estimate = "estimate m.toml kaplan-meier --times 3 --with data.weight=w --csv";
    let plain = scratch.run(estimate);
    scratch.write("c.csv", scratch.read("c.csv").replacen('\n', "\n\n", 1));
    assert_eq!(plain, scratch.run(estimate));
}

#[test]
fn competing_fits_may_share_no_event() {
    let scratch = simulated((1, 400), "x", "", |patient, uniform| {
        let (t, d) = outcome(0.2, uniform());
        format!("{t},{},0", d * (1 + patient as u8 % 2))
    });
    for (name, values) in [("one", "[1]"), ("two", "[2]"), ("all", "[1,2]")] {
        scratch.run(&format!(
            "fit m.toml --method mle --out {name} --with data.event.values={values}"
        ));
    }
    let predict = "predict one cumulative-incidence --times 5 --competing";
    assert_near(
        scratch.column(&format!("{predict} two"), "mean")[0],
        0.316,
        0.06,
    );
    for other in ["one", "all"] {
        scratch.refuses(&format!("{predict} {other}"), &["the same events"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn times_that_differ_by_round_off_are_one_time() {
    let mean = |name, rest: &str| {
        case(name).column(&format!("estimate m.toml kaplan-meier {rest}"), "mean")[0]
    };
    assert_near(
        mean("answers/five-years-as-1826-days", "--times 5"),
        0.522,
        1e-9,
    );
    let restricted = "--quantity restricted-mean --times 5";
    assert_near(
        mean("answers/five-years-as-1826-days", restricted),
        3.618,
        0.001,
    );
    assert_near(mean("answers/near-tied-times", "--times 1.8"), 0.5283, 5e-5);
}

#[test]
fn a_funnel_shows_an_outlier_and_holds_the_others_at_its_stated_rate() {
    let mut distances = Vec::new();
    for seed in 1..=8 {
        let scratch = simulated(
            (seed, 4000),
            "h",
            "formula = '(1 | h)'",
            |patient, uniform| {
                let hospital = if patient < 150 {
                    0
                } else {
                    1 + (60.0 * uniform().powi(2)) as u32
                };
                let (t, d) = outcome(if hospital == 0 { 0.17 } else { 0.08 }, uniform());
                format!("{t},{d},H{hospital:02}")
            },
        );
        scratch.run("fit m.toml --out fit --chains 2 --draws 300");
        let table = scratch.table("funnel fit");
        assert_eq!(table[0]["outside"], "below 99.8%");
        let distance =
            |row| (number(row, "unshrunk") - number(row, "overall")) / number(row, "unshrunk_sd");
        distances.extend(table[1..].iter().map(distance));
    }
    let spread = distances.iter().map(|z| z * z).sum::<f64>() / distances.len() as f64;
    assert_near(spread.sqrt(), 1.0, 0.1);
    assert!(distances.iter().filter(|z| z.abs() > 3.09).count() <= 4);
}

#[test]
fn one_arms_weights_may_have_any_scale() {
    let scratch = simulated(
        (1, 600),
        "arm,one,small",
        "formula = 'arm'",
        |patient, uniform| {
            let ((t, d), weight) = (
                outcome([0.3, 0.2][patient % 2], uniform()),
                0.2 + 1.6 * uniform(),
            );
            match patient % 2 {
                0 => format!("{t},{d},a,1,1"),
                _ => format!("{t},{d},b,{weight},{}", weight / 300.0),
            }
        },
    );
    for keys in ["--method mle", "", "--with data.arm=arm"] {
        let [one, small] = ["one", "small"].map(|weight| {
            scratch.run(&format!(
                "fit m.toml --out fit --with data.weight={weight} {keys}"
            ));
            ["mean", "sd"].map(|column| number(&scratch.summary("fit")["arm[b]"], column))
        });
        assert_near(small[0], one[0], 0.1 * one[1]);
        assert_near(small[1] / one[1], 1.0, 0.05);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn fractional_weights_are_sampling_weights() {
    let scratch = case("answers/sampling-weights");
    let sd = |keys: &str| {
        scratch.run(&format!(
            "fit m.toml --out fit --method mle --with data.weight=w {keys}"
        ));
        scratch.column("predict fit --times 5", "sd")[0]
    };
    assert!(sd("") > 0.0119 && sd("") == sd("--with data.weight_kind=sampling"));
}

#[test]
fn separate_fits_and_separate_ratios_draw_apart() {
    let scratch = trial();
    let draws =
        |arguments: &str| scratch.column(&format!("predict {arguments} --each-draw"), "value");
    for method in ["nuts", "laplace", "mle"] {
        let [first, second] = ["observation", "chemotherapy"].map(|arm| {
            let keys = format!("--with 'data.keep.arm=[\"{arm}\"]' --with model.formula=1 --with data.reference={{}}");
            scratch.run(&format!("fit trial-only.toml --method {method} --out fit {keys}"));
            draws("fit survival --times 5")
        });
        assert_near(correlation(&first, &second), 0.0, 0.07);
    }
    scratch.run("fit trial-only.toml --out fit");
    let settings = "--set arm=observation --versus arm=observation";
    let [first, second] = ["0.7,0.55,0.89", "0.8,0.6,1.07"].map(|ratio| {
        draws(&format!(
            "fit hazard-ratio --times 1 {settings} --hazard-ratio {ratio}"
        ))
    });
    assert_near(correlation(&first, &second), 0.0, 0.07);
}

#[test]
fn a_period_gives_nothing_past_a_time_at_which_nobody_is_seen() {
    let scratch = simulated((1, 3000), "dx", "", |_, uniform| {
        let (diagnosed, (t, d)) = (2000.0 + 5.7 * uniform(), outcome(0.3, uniform()));
        let close = 2007.0 - diagnosed;
        format!("{},{},{diagnosed}", t.min(close), d * u8::from(t < close))
    });
    let dated = "m.toml --with data.diagnosis=dx";
    let window = format!("{dated} --with data.period=[2006,2006]");
    assert_eq!(
        scratch.table(&format!("estimate {window} kaplan-meier --times 1"))[0]["mean"],
        ""
    );
    scratch.run(&format!("fit {window} --out fit --method mle"));
    scratch.refuses("predict fit --times 1", &["Nobody in the period", "hybrid"]);
    let later = scratch.column(
        "predict fit conditional-survival --given 1 --times 3",
        "mean",
    );
    assert_near(later[0], (-0.6_f64).exp(), 0.06);
    let line = |design: &str| {
        let options =
            format!("--times 1 --periods 2006 --design {design} --method mle --out {design}");
        scratch.run(&format!("bulletin {dated} {options}"));
        rows(&scratch.read(&format!("{design}/bulletin.csv"))).remove(0)
    };
    let (period, hybrid) = (line("period"), line("hybrid"));
    assert_eq!(
        ["kaplan_meier", "model", "reliable", "flags"].map(|name| &period[name]),
        ["", "", "no", "unobserved"]
    );
    assert_near(number(&hybrid, "kaplan_meier"), (-0.3_f64).exp(), 0.06);
}

#[test]
fn tied_deaths_leave_pohar_perme_with_greenwoods_error() {
    let scratch = simulated(
        (1, 500),
        "age,dx",
        "[background]\nlife_table = 'rates.csv'",
        |_, uniform| {
            let (t, d) = outcome(1.2, uniform());
            format!("{},{d},20.3,2000.3", t.floor() + 0.4)
        },
    );
    let rate = |age| format!("{age},{}\n", 2e-5 * (0.1 * f64::from(age)).exp());
    scratch.write(
        "rates.csv",
        format!("age,rate\n{}", String::from_iter((0..100).map(rate))),
    );
    let keys = "--times 1 --with 'data.age={column=\"age\",unit=\"years\"}'";
    let [net, all] = ["pohar-perme", "kaplan-meier"]
        .map(|name| scratch.column(&format!("estimate m.toml {name} {keys}"), "sd")[0]);
    assert_near(net / all, 1.0, 0.01);
}

#[test]
fn a_ratio_is_printed_at_several_times_by_band_and_with_its_own_limits() {
    let scratch = trial();
    let fit = |keys: &str| {
        <[String; 2]>::from(scratch.expect(
            0,
            &format!("fit trial-only.toml --out fit --method mle {keys}"),
        ))
        .concat()
    };
    let changing = fit("--with model.baseline=royston-parmar --with model.formula=tv(arm)+age");
    assert!(
        changing.matches("observation, at ").count() >= 3,
        "{changing}"
    );
    assert_eq!(changing.matches("\nage: ").count(), 1);
    let banded =
        fit("--with model.baseline=weibull --with 'model.formula=arm + cut(age, breaks=[55, 65])'");
    assert!(
        banded.contains("55 to under 65 vs under 55") && banded.contains("65 and over vs under 55")
    );
    let ratio = &scratch.table(
        "predict fit hazard-ratio --times 1 --set age=60 --set arm=chemotherapy --versus arm=observation",
    )[0];
    let coefficient = &scratch.summary("fit")["arm[chemotherapy]"];
    for (limit, quantile) in [("lower", "q2.5"), ("upper", "q97.5")] {
        assert_near(
            number(ratio, limit).ln(),
            number(coefficient, quantile),
            1e-6,
        );
    }
}
