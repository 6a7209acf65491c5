//! The drafted model of a trial.

use super::*;
use crate::support::assert_near;

/// Both arms' hazards halve every three years, and treatment helps only at first.
fn survival(treated: bool, time: f64) -> f64 {
    let cumulative = 1.1 * (1.0 - 0.5_f64.powf(time / 3.0));
    (0.15 * f64::from(treated) * -(-time).exp_m1() - cumulative).exp()
}

fn trial(model: &str, end: f64) -> Scratch {
    cohort(model, "arm", (700, 1), |id, lots| {
        let lot = lots.uniform(0.0, 1.0);
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if survival(id % 2 == 1, middle) > lot => [middle, high],
            middle => [low, middle],
        };
        let arm = ["control", "treated"][id % 2];
        (arm.into(), (0..30).fold([0.0, 50.0], halve)[1], end)
    })
}

#[test]
fn the_hazard_goes_on_changing_after_the_data_and_the_arms_part() {
    let scratch = trial("", 2.5);
    scratch.run("init cohort.csv --event dead=1 --out draft.toml");
    scratch.run("fit draft.toml --out fit");
    let rows = scratch.table("predict fit survival --times 9 --by arm");
    assert!(
        covers(&rows[0], survival(false, 9.0)) && covers(&rows[1], survival(true, 9.0)),
        "{rows:?}"
    );
    for query in [
        "hazard --set arm=control",
        "hazard-ratio --set arm=treated --versus arm=control",
    ] {
        let rows = scratch.table(&format!("predict fit {query} --times 2.5,5,15"));
        let widths = Vec::from_iter(
            rows.iter()
                .map(|row| (number(row, "upper") / number(row, "lower")).ln()),
        );
        assert!(
            widths.is_sorted_by(|a, b| 1.1 * a < *b),
            "{query}: {widths:?}"
        );
    }
}

#[test]
fn evidence_about_one_arm_leaves_the_others_own_curve_alone() {
    for (informed, other) in [("control", "treated"), ("treated", "control")] {
        let model = "[model]\nknots = 1\nformula = \"tv(arm)\"\n";
        let scratch = trial(model, 3.0);
        let expert = format!(
            "[[external]]\nname = \"expert\"\nkind = \"conditional-survival\"\nfor = {{ arm = \"{informed}\" }}\nrows = [{{ start = 3, stop = 10, n = 900, r = 300 }}]\n"
        );
        scratch.write("expert.toml", format!("{DATA}{model}{expert}"));
        for baseline in ["royston-parmar", "rcs", "piecewise"] {
            let [alone, helped] = ["model", "expert"].map(|name| {
                scratch.run(&format!(
                    "fit {name}.toml --out fit --method mle --with model.baseline={baseline}"
                ));
                scratch.column(
                    &format!("predict fit survival --times 2,10,20 --set arm={other}"),
                    "mean",
                )
            });
            (alone.iter().zip(helped))
                .for_each(|(alone, helped)| assert_near(helped, *alone, 1e-4));
            let later = format!(
                "predict fit conditional-survival --given 3 --times 10 --set arm={informed}"
            );
            assert_near(scratch.column(&later, "mean")[0], 1.0 / 3.0, 0.02);
        }
    }
}
