//! Default fits of hard posteriors, and what a fit says of itself.

use std::fmt::Write;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use crate::support::{Scratch, assert_near, number};

const DATA: &str = r#"[data]
file = "data.csv"
time = { column = "t", unit = "years" }
event = { column = "d", values = [1] }
"#;
const BACKGROUND: f64 = 0.03;

/// A folder with a model of `patients`, whose deaths come at `time(patient, unit exponential)`.
fn study(model: &str, patients: usize, end: f64, time: impl Fn(usize, f64) -> f64) -> Scratch {
    let (scratch, mut random) = (Scratch::new(), StdRng::seed_from_u64(1));
    let mut rows = "t,d,arm,age,g,rate\n".to_owned();
    for patient in 0..patients {
        let (death, end) = (
            time(patient, random.sample(Exp1)),
            end * random.random_range(0.6..1.0),
        );
        let (exit, dead) = (death.min(end), u8::from(death < end));
        let (arm, age) = (["a", "b"][patient % 2], random.random_range(50..85));
        writeln!(
            rows,
            "{exit},{dead},{arm},{age},{},{BACKGROUND}",
            patient / 2
        )
        .unwrap();
    }
    scratch.write("data.csv", rows);
    scratch.write("model.toml", format!("{DATA}{model}"));
    scratch
}

/// A trial in which nobody is cured, so that the cure fraction runs from zero to the plateau.
fn short_trial() -> Scratch {
    let model = "[model]\nbaseline = 'weibull'\nformula = 'arm'\ncure = 'arm'";
    study(model, 160, 3.0, |patient, lot| {
        lot * [3.0, 4.5][patient % 2]
    })
}

/// A site whose deaths are all the background's.
fn harmless_site() -> Scratch {
    let model = "age = { column = 'age', unit = 'years' }\n[background]\nlife_table = 'life.csv'\n\
        [model]\nformula = 'tv(age) + s(age) + arm'";
    let scratch = study(model, 300, 10.0, |_, lot| lot / BACKGROUND);
    // Few die young, so that life expectancy is plausible.
    let row = |age: u32| format!("{age},{}\n", if age < 45 { 0.001 } else { BACKGROUND });
    let table: String = (0..=100).map(row).collect();
    scratch.write("life.csv", format!("age,rate\n{table}"));
    scratch
}

fn says(scratch: &Scratch, fit: &str, code: &str) -> bool {
    let record = scratch.record(fit);
    (record["diagnostics"].as_array().unwrap().iter()).any(|found| found["code"] == code)
}

#[track_caller]
fn assert_converges(scratch: &Scratch, arguments: &str) {
    scratch.run(&format!("fit model.toml --out fit {arguments}"));
    let record = scratch.record("fit");
    assert_eq!(
        record["converged"], true,
        "{arguments}: {}",
        record["warnings"]
    );
}

#[test]
fn a_cure_fraction_that_may_be_zero_matches_quadrature() {
    let scratch = short_trial();
    let model = "[model]\nbaseline = 'exponential'\ncure = '1'\npriors.intercept = 'normal(0, 3)'";
    scratch.write("model.toml", format!("{DATA}{model}"));
    assert_converges(&scratch, "");
    let rows = crate::support::rows(&scratch.read("data.csv"));
    let patients: Vec<_> = (rows.iter())
        .map(|row| (number(row, "t"), row["d"] == "1"))
        .collect();
    let (mut mass, mut sums) = (0.0, [0.0; 2]);
    for log_rate in (-150..50).map(|step| f64::from(step) / 50.0) {
        for log_odds in (-90..30).map(|step| f64::from(step) / 10.0) {
            let (rate, cured) = (log_rate.exp(), 1.0 / (1.0 + (-log_odds).exp()));
            let likelihood = |&(time, died): &(f64, bool)| {
                let uncured = (1.0 - cured) * (-rate * time).exp();
                if died {
                    uncured * rate
                } else {
                    cured + uncured
                }
            };
            let prior = -0.5 * ((log_rate / 3.0).powi(2) + (log_odds / 1.5).powi(2));
            let weight = prior.exp() * patients.iter().map(likelihood).product::<f64>();
            mass += weight;
            sums = [sums[0] + weight * log_rate, sums[1] + weight * log_odds];
        }
    }
    let summary = scratch.summary("fit");
    for (name, sum) in ["(Intercept)", "cure~(Intercept)"].into_iter().zip(sums) {
        let row = &summary[name];
        assert_near(number(row, "mean"), sum / mass, 4.0 * number(row, "mcse"));
    }
}

#[test]
fn one_of_few_hospitals_that_has_no_deaths_matches_quadrature() {
    // Deaths and years of follow-up in each.
    let hospitals = [
        (300, 1000.0),
        (330, 1000.0),
        (260, 1000.0),
        (310, 1000.0),
        (0, 20.0),
    ];
    let (scratch, mut rows) = (Scratch::new(), "t,d,hospital\n".to_owned());
    for (hospital, (deaths, years)) in hospitals.into_iter().enumerate() {
        let patients = (years / 2.0) as usize;
        for patient in 0..patients {
            let time = 4.0 * (patient as f64 + 0.5) / patients as f64;
            writeln!(rows, "{time},{},H{hospital}", u8::from(patient < deaths)).unwrap();
        }
    }
    scratch.write("data.csv", rows);
    let priors = "priors = { intercept = 'normal(0, 10)', sd = 'uniform(0, 10)' }";
    scratch.write(
        "model.toml",
        format!("{DATA}[model]\nbaseline = 'exponential'\nformula = '(1 | hospital)'\n{priors}"),
    );

    // Each large hospital measures its log rate with a normal error, so the intercept integrates out.
    let mut sums = [0.0; 2];
    for sd in (1..2000).map(|step| f64::from(step) / 200.0) {
        let large = hospitals[..4].iter().map(|&(deaths, years)| {
            let deaths = deaths as f64;
            (
                (deaths / years).ln() - 0.5 / deaths,
                1.0 / (sd * sd + 1.0 / deaths),
            )
        });
        let precision = 0.01 + large.clone().map(|(_, weight)| weight).sum::<f64>();
        let mean = large.clone().map(|(y, weight)| y * weight).sum::<f64>() / precision;
        let log_weight = large
            .map(|(y, weight)| weight.ln() - weight * y * y)
            .sum::<f64>()
            + precision * mean * mean
            - precision.ln();
        let spread = (sd * sd + 1.0 / precision).sqrt();
        let survives = |z: f64| (-0.5 * z * z - hospitals[4].1 * (mean + spread * z).exp()).exp();
        let weight = (0.5 * log_weight).exp()
            * (-800..800)
                .map(|step| survives(f64::from(step) / 100.0))
                .sum::<f64>();
        sums = [sums[0] + weight, sums[1] + weight * sd];
    }
    for seed in 1..=4 {
        assert_converges(&scratch, &format!("--seed {seed}"));
        let row = &scratch.summary("fit")["sd(hospital)"];
        assert_near(
            number(row, "mean"),
            sums[1] / sums[0],
            4.0 * number(row, "mcse"),
        );
    }
}

#[test]
fn cure_by_arm_converges_under_flexible_baselines() {
    let scratch = short_trial();
    for baseline in ["weibull", "thin-plate", "royston-parmar"] {
        assert_converges(&scratch, &format!("--with model.baseline={baseline}"));
    }
}

#[test]
fn a_maximum_with_cure_is_never_below_the_one_without() {
    let model = "[background]\nrate = 'rate'\n[model]\nformula = 'arm'\n[[external]]\nname = 'late'\n\
        kind = 'conditional-survival'\nfor = { arm = 'a' }\n\
        rows = [{ start = 10, stop = 15, n = 100, r = 70, expected = 0.86 }]";
    let scratch = study(model, 40, 4.0, |_, lot| lot);
    for baseline in ["piecewise", "thin-plate", "weibull", "log-normal"] {
        let [plain, cure] = ["", "--with model.cure=arm"].map(|cure| {
            let with = format!("--with model.baseline={baseline} {cure}");
            scratch.run(&format!("fit model.toml --out fit --method mle {with}"));
            scratch.record("fit")["log_likelihood"].as_f64().unwrap()
        });
        assert!(cure > plain - 1e-3, "{baseline}: {cure} against {plain}");
    }
}

#[test]
fn an_excess_hazard_near_zero_converges_and_its_approximation_warns() {
    let scratch = harmless_site();
    assert_converges(&scratch, "");
    assert!(says(&scratch, "fit", "no-excess-deaths"));
    scratch.run("fit model.toml --out rough --method laplace");
    assert!(
        scratch.record("rough")["converged"] == false && says(&scratch, "rough", "approximation")
    );
}

#[test]
fn hundreds_of_random_effects_converge_with_the_mode_on_an_edge() {
    // Nobody dies late, which presses the spline's last slope against zero.
    let model = "[model]\nbaseline = 'royston-parmar'\nknots = [0.7]\nboundary = [0.05, 10]\n\
        formula = '(1 | g)'";
    let scratch = study(model, 400, 10.0, |_, lot| {
        if lot < 0.6 { 2.0 * lot } else { f64::MAX }
    });
    assert_converges(&scratch, "");
    let draws = crate::support::rows(&scratch.read("fit/draws.csv"));
    assert!(draws.iter().all(|draw| number(draw, "lp__").is_finite()));
}

#[test]
fn a_fit_samples_on_only_if_its_draws_were_not_set() {
    let scratch = harmless_site();
    assert_converges(&scratch, "--warmup 10");
    assert!(says(&scratch, "fit", "sampling-extended") && scratch.record("fit")["draws"] == 1000);
    scratch.run("fit model.toml --out fixed --warmup 10 --draws 1000");
    assert!(!says(&scratch, "fixed", "sampling-extended"));
    assert_eq!(scratch.record("fixed")["converged"], false);
}

#[test]
fn an_unmet_target_is_a_warning() {
    let scratch = study("[model]\nbaseline = 'exponential'", 50, 3.0, |_, lot| lot);
    let (_, said) = scratch.expect(
        0,
        "fit model.toml --out fit --chains 1 --target-ess 1000000",
    );
    assert!(
        said.contains("Warning: Sampling stopped at its limit of 25000"),
        "{said}"
    );
}
