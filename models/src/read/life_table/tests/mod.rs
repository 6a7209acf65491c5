//! Each way of writing one population's mortality gives that mortality.

mod layouts;

use std::path::{Path, PathBuf};

use super::*;

/// Gompertz rates, half as high again for men as for women.
fn truth(age: u32, male: bool) -> f64 {
    0.0001 * (0.08 * f64::from(age)).exp() * if male { 0.6 } else { 0.4 }
}

fn rows(ages: impl IntoIterator<Item = u32>, row: impl Fn(u32) -> String) -> String {
    ages.into_iter().map(|age| row(age) + "\n").collect()
}

fn parse(
    file: &str,
    by: &[&str],
    state: impl FnOnce(&mut Options),
) -> Result<(LifeTable, Vec<String>)> {
    let mut options = Options::default();
    state(&mut options);
    let by: Vec<String> = by.iter().map(|&name| name.to_owned()).collect();
    from_files(
        vec![
            vec![Table::from_bytes(
                "life.csv",
                file.as_bytes(),
                &options.format,
            )?]
            .into(),
        ],
        &by,
        &options,
    )
    .map(|(table, notices)| (table, feedback::in_words(&notices)))
}

fn rate(table: &LifeTable, labels: &[&str], year: i32, age: f64) -> f64 {
    let level = |(factor, label): (&survival::life_table::Factor, &&str)| {
        factor
            .levels
            .iter()
            .position(|level| level == label)
            .unwrap() as u32
    };
    let levels: Vec<u32> = table.factors().iter().zip(labels).map(level).collect();
    let band = table.ages().partition_point(|&start| start <= age) - 1;
    table.rates(table.stratum(&levels).unwrap(), year)[band]
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!(
        (found / expected - 1.0).abs() < 1e-9,
        "{found} is not {expected}"
    );
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, parts: &[&str]) {
    let message = result.err().expect("refused").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

fn men(column: &str, value: impl Fn(f64) -> f64) -> String {
    format!(
        "_age,{column}\n{}",
        rows(0..100, |age| format!("{age},{}", value(truth(age, true))))
    )
}

#[test]
fn scales_are_converted_when_declared_or_certain() {
    let cases = [
        (men("rate", |rate| rate), RateScale::PerYear),
        (men("rate", |rate| rate / 365.25), RateScale::PerDay),
        (men("mx", |rate| rate * 1e3), RateScale::PerThousand),
        (
            men("Death rate", |rate| rate * 1e5),
            RateScale::PerHundredThousand,
        ),
        (
            men("qx", |rate| 1.0 - (-rate).exp()),
            RateScale::DeathProbability,
        ),
        (
            men("prob", |rate| 1.0 - (-rate).exp()),
            RateScale::DeathProbability,
        ),
        (
            men("prob", |rate| (-rate).exp()),
            RateScale::SurvivalProbability,
        ),
        (
            men("rate", |rate| (-rate).exp()),
            RateScale::SurvivalProbability,
        ),
    ];
    for (file, scale) in cases {
        for declared in [None, Some(scale)] {
            let (table, notices) = parse(&file, &[], |options| options.scale = declared).unwrap();
            assert_close(rate(&table, &[], 2000, 70.5), truth(70, true));
            assert!(table.years().is_empty());
            assert_eq!(
                notices
                    .iter()
                    .any(|notice| notice.contains(&scale.to_string())),
                scale != RateScale::PerYear
            );
        }
    }
}

#[test]
fn an_absurd_life_expectancy_is_refused() {
    for factor in [100.0, 1.0 / 12.0, 1e4] {
        assert_refused(
            parse(&men("rate", |rate| rate * factor), &[], |_| {}),
            &["absurd life expectancy", "background.scale"],
        );
    }
    let yearly = men("rate", |rate| rate);
    assert_refused(
        parse(&yearly, &[], |options| {
            options.scale = Some(RateScale::PerDay)
        }),
        &["per person-day", "absurd"],
    );
    assert_refused(
        parse(&yearly.replace("\n5,", "\n5,-"), &[], |_| {}),
        &["row 7", "impossible"],
    );
}

#[test]
fn a_table_of_some_ages_only_is_not_absurd() {
    for ages in [0..20, 15..100, 80..100] {
        let file = format!(
            "age,rate\n{}",
            rows(ages, |age| format!("{age},{}", truth(age, true)))
        );
        assert!(parse(&file, &[], |_| {}).unwrap().1.is_empty());
    }
    assert!(parse(&men("rate", |_| 0.0), &[], |_| {}).unwrap().1[0].contains("zero"));
}

#[test]
fn bands_gaps_and_irregular_years() {
    let file = "period,age group,rate\n".to_owned()
        + &["1990-1994", "1995-99", "2003"].map(|years| {
            format!("{years},<1,0.004\n{years},1-49,0.001\n{years},50 to 59,0.005\n{years},65-69,0.015\n\
                     {years},70–84,.\n{years},85 and over,0.2\n{years},All ages,0.01\n")
        }).concat();
    let (table, notices) = parse(&file, &[], |_| {}).unwrap();
    assert_eq!(table.years(), [1990, 1995, 2003]);
    assert_eq!(table.ages(), [0.0, 1.0, 50.0, 60.0, 65.0, 70.0, 85.0]);
    assert_eq!(
        [
            rate(&table, &[], 2001, 59.9),
            rate(&table, &[], 2001, 120.0)
        ],
        [0.005, 0.2]
    );
    assert!(rate(&table, &[], 2001, 62.0).is_nan() && rate(&table, &[], 2001, 75.0).is_nan());
    assert!(notices[0].contains("all ages"));
    assert_refused(
        parse(&file.replace("1-49", "01-Apr"), &[], |_| {}),
        &["rows 3 (\"01-Apr\")", "not an age"],
    );
    assert_refused(
        parse(&file.replace("2003", ""), &[], |_| {}),
        &["\"period\"", "missing"],
    );
}

#[test]
fn probabilities_of_an_abridged_table_cover_their_band_only_if_that_is_stated() {
    let band = |age| {
        format!(
            "{age}-{},{}",
            age + 4,
            1.0 - (-5.0 * truth(age, true)).exp()
        )
    };
    let file = format!("age,qx\n{}90+,1\n", rows((0..90).step_by(5), band));
    assert_refused(parse(&file, &[], |_| {}), &["band-death-probability"]);
    for (table, _) in [
        parse(&file, &[], |options| {
            options.scale = Some(RateScale::BandDeathProbability)
        })
        .unwrap(),
        parse(&file.replace("qx", "nqx"), &[], |_| {}).unwrap(),
    ] {
        assert_close(rate(&table, &[], 0, 72.0), truth(70, true));
        assert_close(rate(&table, &[], 0, 95.0), truth(85, true));
    }
}

#[test]
fn a_column_for_each_sex() {
    let body = |year: &str, scale: f64| {
        rows(0..100, |age| {
            format!(
                "{year} {age} {} {} 0.02",
                scale * truth(age, false),
                scale * truth(age, true)
            )
        })
    };
    let file = format!(
        "Year Age Female Male Total\n{}{}",
        body("1959-", 2.0),
        body("1959+", 1.0)
    );
    let (table, _) = parse(&file, &["gender"], |_| {}).unwrap();
    assert_close(rate(&table, &["Female"], 1959, 60.0), truth(60, false));
    assert_close(rate(&table, &["Male"], 1959, 60.0), truth(60, true));
    assert_eq!(
        rate(&parse(&file, &[], |_| {}).unwrap().0, &[], 1959, 60.0),
        0.02
    );
    assert_refused(
        parse(&file.replace("Total", "Other"), &[], |_| {}),
        &["Add \"sex\" to background.by"],
    );
    assert_refused(
        parse(&file, &["region"], |_| {}),
        &["no column for \"region\""],
    );
}

#[test]
fn unusual_names_are_asked_for_and_a_forgotten_stratum_is_named() {
    let body = |sex: u32| {
        rows(0..100, |age| {
            format!("{age},{sex},{}", truth(age, sex == 1))
        })
    };
    let file = format!("alder,kjonn,dodelighet\n{}{}", body(1), body(2));
    let with = |by: &[&str], names: &[(&str, &str)]| {
        parse(&file, by, |options| {
            options.columns = names
                .iter()
                .map(|&(key, name)| (key.into(), name.into()))
                .collect()
        })
    };
    let names = [("age", "alder"), ("rate", "dodelighet"), ("sex", "kjonn")];
    assert_close(
        rate(&with(&["sex"], &names).unwrap().0, &["2"], 0, 60.0),
        truth(60, false),
    );
    assert_refused(
        with(&[], &[]),
        &["\"alder\"", "background.columns = { age ="],
    );
    assert_refused(
        with(&[], &names[..2]),
        &[
            "rows 2 (",
            "102 (",
            "two rates for age 0",
            "\"kjonn\"",
            "background.by",
        ],
    );
    assert_refused(
        with(&[], &[("rates", "dodelighet")]),
        &["Did you mean \"rate\"?"],
    );
}

fn public_data() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    assert!(folder.exists(), "{} is absent", folder.display());
    folder
}

#[test]
#[ignore = "needs ../shared"]
fn published_tables_are_read_as_downloaded() {
    let folder = public_data();
    let open = |name: &str, by: &[&str]| {
        let by: Vec<String> = by.iter().map(|&name| name.to_owned()).collect();
        read(
            &folder.join("life-tables").join(name),
            &by,
            &Options::default(),
        )
        .map(|(table, _)| table)
    };
    let spain = open("Mx_1x1.txt", &["sex"]).unwrap();
    assert_eq!(
        [
            rate(&spain, &["Female"], 1908, 1.0),
            rate(&spain, &["Male"], 2018, 115.0)
        ],
        [0.082745, 1.153745]
    );
    assert_eq!(
        rate(
            &open("mort_usa_mar23.txt", &["sex"]).unwrap(),
            &["Male"],
            2021,
            110.0
        ),
        0.338811
    );
    assert_eq!(
        rate(
            &open("fltper_1x1.txt", &["sex"]).unwrap(),
            &["Female"],
            1922,
            1.0
        ),
        0.02498
    );

    let england = "England_LT_2010_2015_dep_gor.txt";
    assert_eq!(
        rate(
            &open(england, &["sex", "dep", "gor"]).unwrap(),
            &["2", "5", "8"],
            2015,
            100.0
        ),
        0.325143
    );
    assert_refused(open(england, &["sex", "dep"]), &["\"gor\""]);

    let uk = open("nationallifetables3yearuk.xlsx", &["sex"]).unwrap();
    assert!(uk.years().iter().copied().eq(1981..=2018));
    assert_eq!(
        [
            rate(&uk, &["Male"], 2018, 0.0),
            rate(&uk, &["Female"], 1983, 100.0)
        ],
        [0.004276, 0.419198]
    );
}

#[test]
#[ignore = "needs ../shared"]
fn finnish_rates_in_stata_equal_their_csv_copy() {
    let folder = public_data();
    let [stata, csv] = ["popmort.dta", "popmort.csv"].map(|name| {
        read(
            &folder.join("dickman").join(name),
            &["sex".to_owned()],
            &Options::default(),
        )
        .unwrap()
        .0
    });
    assert_eq!((stata.ages(), stata.years()), (csv.ages(), csv.years()));
    for (code, label) in [("1", "Male"), ("2", "Female")] {
        for (&year, &age) in csv
            .years()
            .iter()
            .flat_map(|year| csv.ages().iter().map(move |age| (year, age)))
        {
            let ratio = rate(&stata, &[code], year, age) / rate(&csv, &[label], year, age);
            // The CSV copy has seven significant digits.
            assert!((ratio - 1.0).abs() < 1e-6, "{label} {year} {age}: {ratio}");
        }
    }
}

fn read(
    path: &Path,
    by: &[String],
    options: &Options,
) -> tables::Result<(LifeTable, Vec<feedback::Diagnostic>)> {
    from_files(
        vec![Table::read_sheets(path, &options.format)?.into()],
        by,
        options,
    )
}
