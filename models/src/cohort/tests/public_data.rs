//! Public cohorts against the figures of other tools.

use std::path::{Path, PathBuf};

use survival::nonparametric::Estimator;

use super::*;

fn folder() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    assert!(folder.exists(), "{} is absent", folder.display());
    folder
}

fn load(folder: &Path, text: &str, covariates: &[&str]) -> Cohort {
    let mut model: ModelFile = toml::from_str(text).unwrap();
    model.data.file = folder.join(&model.data.file);
    if let Some(file) = model
        .background
        .as_mut()
        .and_then(|background| background.life_table.first_mut())
    {
        file.file = folder.join(&file.file);
    }
    Cohort::read(
        &model.data,
        model.background.as_ref(),
        &InMemory::default(),
        &request(covariates),
    )
    .unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn the_reference_models_load_and_pohar_perme_matches_relsurv() {
    let folder = folder().join("../reference");
    let cohort = |name: &str, covariates| {
        load(
            &folder,
            &std::fs::read_to_string(folder.join(format!("{name}.toml"))).unwrap(),
            covariates,
        )
    };
    for (name, patients, events) in [
        ("colrec", 5971.0, Some(3803.0)),
        ("colrec-stage", 5971.0, Some(3803.0)),
        ("esteve", 6274.0, Some(2247.0)),
        ("bonner", 424.0, None),
        ("guyot", 424.0, None),
        ("delayed-entry", 2000.0, None),
        ("rcs", 2000.0, None),
        ("hospitals", 4000.0, None),
        ("leukaemia", 1043.0, None),
    ] {
        let cohort = cohort(name, &[]);
        assert_eq!(cohort.patients(), patients, "{name}");
        assert!(
            events.is_none_or(|events| cohort.events() == events),
            "{name}"
        );
    }

    let colrec = cohort("colrec", &["sex"]);
    let whole = colrec
        .estimate(Estimator::PoharPerme, &[1.0, 3.0, 5.0], &[], None)
        .unwrap();
    for (found, (survival, sd)) in
        whole.groups[0]
            .1
            .iter()
            .zip([(0.68185, 0.00641), (0.50868, 0.00739), (0.44135, 0.00791)])
    {
        assert!(
            (found.survival - survival).abs() < 1e-3 && (found.sd - sd).abs() < 2e-4,
            "{found:?}"
        );
    }
    let by_sex = colrec
        .estimate(Estimator::PoharPerme, &[5.0], &names(&["sex"]), None)
        .unwrap();
    for ((_, found), percent) in by_sex.groups.iter().zip([45.001, 43.429]) {
        assert!(
            (found[0].survival - percent / 100.0).abs() < 1e-3,
            "{found:?}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn colon_cancer_matches_lamberts_stpp_from_stata_and_csv_files() {
    let folder = folder().join("dickman");
    let survival = |data: &str, values: &str, life_table: &str| {
        let text = format!(
            "[data]\nfile = '{data}'\ntime = {{ column = 'surv_mm', unit = 'months' }}\nevent = {{ column = 'status', values = {values} }}\n\
             age = {{ column = 'age', unit = 'years', completed = false }}\ndiagnosis = 'dx'\nmax_follow_up = {}\n\
             [background]\nlife_table = '{life_table}'\nby = ['sex']",
            120.5 / 12.0
        );
        let estimates = load(&folder, &text, &[])
            .estimate(Estimator::PoharPerme, &[1.0, 5.0, 10.0], &[], None)
            .unwrap();
        estimates.groups[0]
            .1
            .iter()
            .map(|estimate| estimate.survival)
            .collect::<Vec<_>>()
    };
    let from_csv = survival(
        "colon_stata_dates.csv",
        "['Dead: cancer', 'Dead: other']",
        "popmort.csv",
    );
    assert!(
        from_csv
            .iter()
            .zip([0.67692, 0.47486, 0.43647])
            .all(|(a, b)| (a - b).abs() < 0.002),
        "{from_csv:?}"
    );
    for life_table in ["popmort.dta", "popmort.csv"] {
        let from_stata = survival("colon.dta", "[1, 2]", life_table);
        assert!(
            from_stata
                .iter()
                .zip(&from_csv)
                .all(|(a, b)| (a - b).abs() < 1e-5),
            "{from_stata:?}"
        );
    }
}
