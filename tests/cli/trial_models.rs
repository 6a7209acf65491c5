//! The families of a submission, against their formulas, R's splines, survextrap and simulated lives.

use rand::SeedableRng;
use rand_distr::{Binomial, Distribution};
use rayon::prelude::*;

use crate::support::{Scratch, assert_near, number, rows, shared};
use crate::trials::{MODEL, area, log_logistic, trial};

/// Fits by maximum likelihood, and requires the log-likelihood and the survival that `survival` gives at the estimates.
fn check(scratch: &Scratch, keys: &str, survival: impl Fn(&dyn Fn(&str) -> f64, f64, f64) -> f64) {
    scratch.run(&format!("fit model.toml --out fit --method mle {keys}"));
    let summary = scratch.summary("fit");
    let at = |new: f64, time: f64| survival(&|name| number(&summary[name], "mean"), new, time);
    let of_row = |row: &crate::support::Row| {
        let (new, time) = (f64::from(row["arm"] == "new"), number(row, "t"));
        match &*row["d"] {
            "1" => {
                ((at(new, time * (1.0 - 1e-5)) - at(new, time * (1.0 + 1e-5))) / (2e-5 * time)).ln()
            }
            _ => at(new, time).ln(),
        }
    };
    let expected: f64 = rows(&scratch.read("trial.csv")).iter().map(of_row).sum();
    assert_near(
        scratch.record("fit")["log_likelihood"].as_f64().unwrap(),
        expected,
        1e-5,
    );
    assert_near(
        scratch.column("predict fit survival --times 25 --set arm=new", "mean")[0],
        at(1.0, 25.0),
        1e-9,
    );
    assert_near(
        scratch.column(
            "predict fit restricted-mean --times 25 --set arm=new",
            "mean",
        )[0],
        area(25.0, |time| at(1.0, time)),
        1e-4,
    );
}

#[test]
fn gompertz_has_a_shape_of_either_sign() {
    for shape in [0.4, -0.4] {
        let scratch = trial(1, 1000, |cumulative, _| {
            (1.0 + shape * cumulative / 0.3).max(0.0).ln() / shape
        });
        check(
            &scratch,
            "--with model.baseline=gompertz",
            |of, new, time| {
                (-(of("(Intercept)") + new * of("arm[new]")).exp() * (of("shape") * time).exp_m1()
                    / of("shape"))
                .exp()
            },
        );
        let fitted = &scratch.summary("fit")["shape"];
        assert_near(number(fitted, "mean"), shape, 4.0 * number(fitted, "sd"));
        assert_eq!(
            scratch.column("predict fit mean --set arm=new", "mean")[0].is_finite(),
            shape > 0.0
        );
    }
}

#[test]
fn non_mixture_cure_bounds_the_cumulative_hazard() {
    let scratch = trial(2, 1500, |cumulative, new| {
        -(1.0 - cumulative / [1.2, 0.8][usize::from(new)])
            .max(0.0)
            .ln()
    });
    let cured = |of: &dyn Fn(&str) -> f64, new: f64| {
        1.0 / (1.0 + (-of("cure~(Intercept)") - new * of("cure~arm[new]")).exp())
    };
    let keys = "--with model.baseline=weibull --with model.formula=1 --with model.cure=arm --with model.mixture=false";
    check(&scratch, keys, |of, new, time| {
        cured(of, new).powf(1.0 - (-of("(Intercept)").exp() * time.powf(of("shape"))).exp())
    });
    let fraction = &scratch.table("predict fit cure-fraction --set arm=new")[0];
    assert_near(
        number(fraction, "mean"),
        (-0.8_f64).exp(),
        4.0 * number(fraction, "sd"),
    );
    scratch.refuses(
        "fit model.toml --out fit --with model.mixture=false",
        &["no cure fraction"],
    );
}

#[test]
fn a_spline_without_knots_is_its_links_distribution() {
    let scratch = trial(3, 400, log_logistic);
    for (link, family) in [
        ("hazard", "weibull"),
        ("odds", "log-logistic"),
        ("normal", "log-normal"),
    ] {
        let [spline, plain] = [
            format!("royston-parmar --with model.knots=0 --with model.link={link}"),
            family.into(),
        ]
        .map(|keys| {
            scratch.run(&format!(
                "fit model.toml --out fit --method mle --with model.baseline={keys}"
            ));
            [
                scratch.record("fit")["log_likelihood"].as_f64().unwrap(),
                scratch.column("predict fit hazard --times 9 --set arm=new", "mean")[0],
            ]
        });
        assert_near(spline[0], plain[0], 1e-6);
        assert_near(spline[1], plain[1], 1e-4);
    }
}

#[test]
#[ignore = "needs R"]
fn an_m_spline_is_a_sum_of_rs_b_splines_and_then_level() {
    let scratch = trial(4, 1500, log_logistic);
    let keys = "--with model.baseline=m-spline --with model.knots=[0.7,1.8] --with model.boundary=[0,3] --with model.formula=tv(arm)";
    scratch.run(&format!("fit model.toml --out fit --method mle {keys}"));
    let expected = scratch.ask_r(
        r#"s <- read.csv("fit/summary.csv"); p <- setNames(s$mean, s$parameter); d <- read.csv("trial.csv")
        h <- function(t, new) {
          g <- c(0, p[sprintf("baseline[%d]", 1:3)] + new * p[sprintf("tv(arm[new])[%d]", 1:3)])[c(1:4, 4, 4)]
          drop(splines::bs(pmin(t, 3), knots = c(0.7, 1.8), Boundary.knots = c(0, 3), intercept = TRUE) %*% exp(g)) * exp(p["(Intercept)"] + new * p["arm[new]"])
        }
        H <- function(t, new) integrate(h, 0, t, new = new, rel.tol = 1e-10)$value
        new <- d$arm == "new"
        cat(format(c(sum(d$d * log(mapply(h, d$t, new)) - mapply(H, d$t, new)), h(c(0, 1, 3, 30), 1), exp(-H(9, 1))), digits = 14))"#,
    );
    assert_near(
        scratch.record("fit")["log_likelihood"].as_f64().unwrap(),
        expected[0],
        1e-4,
    );
    let got = ["hazard --times 0,1,3,30", "survival --times 9"]
        .map(|query| scratch.column(&format!("predict fit {query} --set arm=new"), "mean"))
        .concat();
    got.iter()
        .zip(&expected[1..])
        .for_each(|(got, expected)| assert_near(*got, *expected, 1e-7));
}

#[test]
#[ignore = "needs ../shared"]
fn the_m_spline_is_near_survextrap_on_cetuximab() {
    let (scratch, data) = (Scratch::new(), shared("data/cetuximab"));
    let model = format!(
        "[data]\nfile = '{0}/cetux.csv'\ntime = {{ column = 'years', unit = 'years' }}\nevent = {{ column = 'd', values = [1] }}\n\
         [model]\nbaseline = 'm-spline'\nformula = 'tv(treat)'\n\
         [[external]]\nname = 'seer'\nkind = 'conditional-survival'\nfor = {{ treat = 'Control' }}\nfile = '{0}/cetux_seer.csv'\n",
        data.display()
    );
    scratch.write("model.toml", model);
    // survextrap's fit has proportional hazards, and a random walk as the published priors do.
    let alike = "--with model.formula=treat --with model.priors.base=published";
    for (folder, keys) in [("default", ""), ("fit", alike)] {
        scratch.run(&format!(
            "fit model.toml --out {folder} --with data.reference.treat=Control {keys}"
        ));
        assert_eq!(scratch.record(folder)["warnings"], serde_json::json!([]));
    }
    // Kaplan–Meier to five years, and then the registry's own shares, give 5.30.
    let control =
        &scratch.table("predict default restricted-mean --times 20 --set treat=Control")[0];
    assert!((5.30..5.83).contains(&number(control, "median")));
    for (setting, published) in [
        ("treat=Control", [5.83, 5.06, 6.58]),
        (
            "treat=Cetuximab --versus treat=Control",
            [1.22, -0.31, 2.91],
        ),
    ] {
        let row = &scratch.table(&format!(
            "predict fit restricted-mean --times 20 --set {setting}"
        ))[0];
        for (column, published) in ["median", "lower", "upper"].into_iter().zip(published) {
            assert_near(number(row, column), published, 0.5 * number(row, "sd"));
        }
    }
}

/// The cancer's hazard dies away, and then that of old age takes over.
fn cumulative_hazard(time: f64) -> f64 {
    0.9 * -(-0.5 * time).exp_m1() + 0.25 * (0.09 * time).exp_m1()
}

/// Requires intervals for the 30-year mean of the controls, and for the gain, to cover.
fn cover(runs: u32) {
    const RATIO: f64 = 0.75;
    let mean = |ratio: f64| area(30.0, |time| (-ratio * cumulative_hazard(time)).exp());
    let one = |seed: u32| {
        let scratch = trial(seed.into(), 400, |cumulative, new| {
            let wanted = cumulative / if new { RATIO } else { 1.0 };
            (0..50)
                .fold((0.0, 200.0), |(low, width), _| {
                    (
                        if cumulative_hazard(low + width / 2.0) < wanted {
                            low + width / 2.0
                        } else {
                            low
                        },
                        width / 2.0,
                    )
                })
                .0
        });
        let mut random = rand::rngs::StdRng::seed_from_u64(u64::from(seed) + 10_000);
        let row = |start: u32| {
            let alive =
                (cumulative_hazard(start.into()) - cumulative_hazard(f64::from(start + 2))).exp();
            format!(
                "{{ start = {start}, stop = {}, n = 300, r = {} }}",
                start + 2,
                Binomial::new(300, alive).unwrap().sample(&mut random)
            )
        };
        let counts = Vec::from_iter((4..30).step_by(2).map(row)).join(", ");
        scratch.write("model.toml", format!("{MODEL}baseline = 'm-spline'\n[[external]]\nname = 'registry'\nkind = 'conditional-survival'\nfor = {{ arm = 'control' }}\nrows = [{counts}]\n"));
        scratch.run("fit model.toml --out fit --chains 2 --draws 400 --threads 1");
        [
            ("arm=control", mean(1.0)),
            ("arm=new --versus arm=control", mean(RATIO) - mean(1.0)),
        ]
        .map(|(setting, truth)| {
            let row = &scratch.table(&format!(
                "predict fit restricted-mean --times 30 --set {setting}"
            ))[0];
            f64::from((number(row, "lower")..number(row, "upper")).contains(&truth))
        })
    };
    let covered: Vec<_> = (0..runs).into_par_iter().map(one).collect();
    for part in 0..2 {
        let share = covered.iter().map(|run| run[part]).sum::<f64>() / f64::from(runs);
        println!("coverage {share:.3}");
        assert_near(share, 0.95, 3.5 * (0.95 * 0.05 / f64::from(runs)).sqrt());
    }
}

#[test]
fn extrapolated_means_cover_when_the_evidence_is_right() {
    cover(60);
}

#[test]
#[ignore = "long"]
fn long_coverage_of_extrapolated_means() {
    cover(600);
}
