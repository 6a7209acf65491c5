//! A fit's checks of itself catch planted faults, and seldom cry wolf.

use graunt::api::{Context, Task, simulate};
use graunt::{Analysis, Code, FitOptions, Method, Quantity, Query, Verdict};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use crate::registry::*;

fn found(study: &Study, method: Method) -> Vec<Code> {
    let fit = study.fit(method);
    let codes = warnings(&fit.record().diagnostics);
    assert_eq!(fit.record().verdict() == Verdict::Sound, codes.is_empty());
    codes
}

/// Two arms of a trial that ends at five years. `death` turns an arm and a unit exponential into a time.
fn trial(size: usize, death: impl Fn(usize, f64) -> f64) -> Study {
    let (mut random, mut study) = (
        ChaCha8Rng::seed_from_u64(1),
        Study::of(Design::Cohort, 0, 0).of_all_causes(),
    );
    for id in 0..size {
        let time = death(id % 2, exponential(&mut random));
        let patient = Patient {
            exit: time.min(5.0),
            dead: time < 5.0,
            ..Patient::draw(&mut random)
        };
        add_row(
            &mut study.csv,
            id,
            &patient,
            ["I", "II"][id % 2],
            [0.0, 1.0],
        );
    }
    study.with(&["model.formula=stage"])
}

#[test]
fn a_wrong_baseline_and_an_effect_that_changes_are_caught() {
    for design in [
        Design::Cohort,
        Design::Period,
        Design::DelayedEntry,
        Design::Weighted,
    ] {
        let study = Study::of(design, 8000, 1);
        let fit = study.fit(Method::Mle);
        assert_eq!(fit.record().warnings, [""; 0], "{design:?}");
        assert!(
            found(&study.with(&["model.baseline=exponential"]), Method::Mle)
                .contains(&Code::Misfit),
            "{design:?}"
        );
    }
    let crossing = trial(1500, |arm, unit| 3.0 * unit.powf([0.7, 1.4][arm]));
    let fit = crossing.fit(Method::Laplace);
    assert!(
        fit.record()
            .warnings
            .iter()
            .any(|words| words.contains("where stage is"))
    );
    assert!(fit.report().html.contains("it has warnings"));
    assert_eq!(
        found(&crossing.with(&["model.shape=stage"]), Method::Laplace),
        []
    );
}

#[test]
fn fewer_deaths_than_the_life_table_expects_are_caught() {
    let mut study = trial(2000, |_, unit| unit / 0.02);
    study.has_life_table = true;
    let refusal = study.try_fit(Method::Laplace).err().unwrap();
    assert_eq!(refusal.code, Code::FewerDeathsThanExpected);
}

/// The hazard is 0.4 for 1.5 years, 0.22 until 5 and then 0.08, and 0.7 of that under treatment.
fn trial_with_registry(late_hazard: f64) -> Study {
    let study = trial(3000, |arm, unit| match unit / [1.0, 0.7][arm] {
        cumulative @ ..0.6 => cumulative / 0.4,
        cumulative => 1.5 + (cumulative - 0.6) / 0.22,
    });
    let row = |year: u32| {
        let hazard = if year.is_multiple_of(2) {
            0.08
        } else {
            late_hazard
        };
        format!(
            "{{start={year},stop={},n=3000,r={:.0}}}",
            year + 1,
            3000.0 * (-hazard).exp()
        )
    };
    let rows = (5..25).map(row).collect::<Vec<_>>().join(",");
    study.with(&[&format!(
        "external=[{{name='registry',kind='conditional-survival',for={{stage='I'}},rows=[{rows}]}}]"
    )])
}

#[test]
fn default_knots_let_a_registry_extend_a_trial_without_bending_it() {
    let study = trial_with_registry(0.08);
    let mut ratio = query(Quantity::HazardRatio, &[1.0], &[("stage", "II")]);
    ratio.versus = setting(&[("stage", "I")]);
    for baseline in ["thin-plate", "piecewise", "rcs", "royston-parmar"] {
        let fit = study
            .with(&[&format!("model.baseline={baseline}")])
            .fit(Method::Laplace);
        let estimate = &fit.predict(&ratio).unwrap().estimates[0];
        assert_near(estimate.mean, 0.7, 3.0 * estimate.sd);
        assert!(
            !says(&fit.record().diagnostics, Code::NoKnotInEvidence),
            "{baseline}"
        );
    }
    let stiff = study.with(&["model.baseline=thin-plate", "model.knots=[0.5,1,2]"]);
    assert!(found(&stiff, Method::Laplace).contains(&Code::NoKnotInEvidence));
    let erratic = trial_with_registry(0.16).with(&["model.baseline=thin-plate"]);
    assert!(found(&erratic, Method::Laplace).contains(&Code::Conflict));
}

#[test]
fn people_who_never_die_are_noted_by_the_fit_and_warned_of_in_an_extrapolation() {
    let [falling, steady] =
        [3.0, 1.0].map(|power: f64| trial(1000, |_, unit| 4.0 * unit.powf(power)).fit(Method::Mle));
    let at = |fit: &graunt::Fit, time: f64| {
        warnings(
            &fit.predict(&Query::new(Quantity::RestrictedMean, [time]))
                .unwrap()
                .diagnostics,
        )
    };
    assert!(
        says(&falling.record().diagnostics, Code::NeverDying)
            && !says(&steady.record().diagnostics, Code::NeverDying)
    );
    assert_eq!(
        [at(&falling, 40.0), at(&falling, 5.0), at(&steady, 40.0)],
        [vec![Code::NeverDying], vec![], vec![]]
    );
}

#[test]
fn a_hazard_that_is_held_at_zero_is_reported() {
    let rich = [
        "model.baseline=royston-parmar",
        "model.formula=age + stage + tv(stage) + tv(age)",
        "model.knots=[0.1,0.5,1,3]",
    ];
    let is_clamped = |seed| {
        Study::of(Design::Cohort, 150, seed)
            .with(&rich)
            .try_fit(Method::Mle)
            .is_ok_and(|fit| says(&fit.record().diagnostics, Code::ClampedHazard))
    };
    assert!((0..4).any(is_clamped));
    assert_eq!(
        found(
            &Study::of(Design::Cohort, 3000, 1).with(&rich[..1]),
            Method::Laplace
        ),
        []
    );
}

/// The share of default fits to graunt's own simulated registries that draw any warning.
fn false_alarms(runs: u64) -> f64 {
    let warns = |seed: &u64| {
        let (folder, mut request) = (tempfile::tempdir().unwrap(), simulate::Request::default());
        request.preset = [simulate::Preset::Registry, simulate::Preset::Routes][*seed as usize % 2];
        (request.patients, request.seed) =
            (Some([600, 1500, 4000][*seed as usize % 3]), Some(*seed));
        request.out = folder.path().into();
        request.run(&Context::default()).unwrap();
        let fit = Analysis::read(folder.path().join("model.toml"))
            .unwrap()
            .fit(&FitOptions::default())
            .unwrap();
        fit.record()
            .warnings
            .iter()
            .for_each(|words| println!("{seed}: {words}"));
        !fit.record().warnings.is_empty()
    };
    (0..runs).into_par_iter().filter(warns).count() as f64 / runs as f64
}

#[test]
#[ignore = "long"]
fn long_false_alarms() {
    let share = false_alarms(200);
    println!("false alarms: {share}");
    assert!(share < 0.05);
}
