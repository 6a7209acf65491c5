//! Frames, groups and standardisation.

use crate::cohort::Groups;
use survival::nonparametric::Estimator;

use super::*;

fn standard(file: &str) -> Result<Standard, Error> {
    Standard::from_table(&Table::from_bytes(
        "standard.csv",
        file.as_bytes(),
        &Format::default(),
    )?)
}

#[test]
fn numbers_become_sorted_labels_and_missing_is_a_group() {
    let mut frame = Frame::new(5);
    frame.insert(
        "x",
        Covariate::Numeric(vec![10.0, 2.5, f64::NAN, -0.0, 0.0]),
    );
    frame.set("arm", "b");
    let groups = frame.groups(&names(&["arm", "X"])).unwrap();
    assert_eq!(
        groups.labels,
        [["b", "0"], ["b", "2.5"], ["b", "10"], ["b", "(missing)"]]
    );
    assert_eq!(groups.codes, [2, 1, 3, 0, 0]);
    assert_eq!(frame.groups(&[]).unwrap().labels.len(), 1);
    assert_refused(frame.get("amr"), &["\"arm\"?"]);
}

#[test]
fn a_grid_has_every_combination() {
    let frame = Frame::grid(&[
        ("age".to_owned(), names(&["70", "50"])),
        ("sex".to_owned(), names(&["m", "f"])),
    ]);
    assert_eq!(frame.numbers("age").unwrap(), [70.0, 70.0, 50.0, 50.0]);
    assert_eq!(*frame.get("sex").unwrap().to_categorical().1, [1, 0, 1, 0]);
    assert_eq!(frame.level("sex", "F").as_deref(), Some("f"));
}

#[test]
fn new_data_needs_no_outcome_and_may_give_age_in_years() {
    let spec = model_file(&format!(
        "{YEARS}age = {{ column = 'days', unit = 'days' }}"
    ))
    .data;
    for text in ["days,area\n14610,01\n", "Age,area\n40,01\n"] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let frame = Frame::read(&file, &spec, None, &names(&["age", "area", "sex"])).unwrap();
        assert_eq!(frame.numbers("age").unwrap(), [40.0]);
        assert_eq!(frame.get("area").unwrap().label(0).as_deref(), Some("01"));
        assert!(!frame.has("sex"));
    }
}

#[test]
fn standard_weights_give_each_group_the_standards_ages() {
    let mut frame = Frame::new(5);
    frame.insert(
        "age",
        Covariate::Numeric(vec![10.0, 64.9, 65.0, 30.0, 90.0]),
    );
    frame.set_weights(Some(vec![1.0, 3.0, 4.0, 1.0, 1.0]));
    for file in [
        "age_from,weight\n65,75\n15,25\n",
        "age_from,age_to,weight\n15,64,1\n65,99,3\n",
    ] {
        assert_eq!(
            standard(file)
                .unwrap()
                .weights(
                    &frame,
                    &Groups {
                        labels: vec![vec![]; 2],
                        codes: vec![0, 0, 0, 1, 1]
                    }
                )
                .unwrap()
                .0,
            [0.5, 1.5, 6.0, 0.5, 1.5]
        );
    }
    assert_refused(
        Standard::named_or_file("ICSS1")
            .unwrap()
            .weights(&frame, &frame.groups(&[]).unwrap()),
        &["nobody is aged 45 to under 55", "icss1"],
    );
    assert_refused(
        standard("age_from,age_to,weight\n0,80,1\n")
            .unwrap()
            .weights(&frame, &frame.groups(&[]).unwrap()),
        &["row 5 (\"90\")"],
    );
    assert_refused(standard("age_from,weight\n15,1\n15,2\n"), &["one standard"]);
    assert_refused(Standard::named_or_file("icss4"), &["icss3"]);
}

#[test]
fn a_standardised_estimate_averages_the_age_groups() {
    let file = "t,d,a,g\n1,1,40,x\n3,0,41,x\n1,1,70,x\n1,1,71,x\n1,1,72,x\n3,0,73,x\n2,0,40,y\n";
    let cohort = read_for(
        file,
        &format!("{YEARS}age = {{ column = 'a', unit = 'years' }}"),
        &request(&["g"]),
    )
    .unwrap();
    let standard = standard("age_from,weight\n0,3\n65,1\n").unwrap();
    let estimate = |cohort: &Cohort| {
        cohort.estimate(
            Estimator::KaplanMeier,
            &[2.0, 4.0],
            &names(&["g"]),
            Some(&standard),
        )
    };
    let partly = estimate(&cohort).unwrap();
    assert!(partly.groups[1].1[0].survival.is_nan() && partly.groups[0].1[0].survival > 0.0);
    assert!(
        partly.diagnostics[0]
            .to_string()
            .contains("nobody in the group \"y\" is aged 65 or over")
    );
    let found = estimate(&cohort.select(&[0, 1, 2, 3, 4, 5])).unwrap();
    let curve = &found.groups[0].1;
    assert_eq!(curve[0].survival, 0.75 * 0.5 + 0.25 * 0.25);
    assert!((curve[0].sd.powi(2) - (0.5625 * 0.25 / 2.0 + 0.0625 * 0.1875 / 4.0)).abs() < 1e-15);
    assert!(curve[1].survival.is_nan());
    assert_says(
        &found.diagnostics[0].to_string(),
        &["aged 0 to under 65 is followed past 3"],
    );
}
