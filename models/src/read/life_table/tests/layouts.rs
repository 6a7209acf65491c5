//! The layouts of statistical offices, and values or ages that do not say what they are.

use super::*;

const YEARS: [i32; 3] = [2019, 2018, 2017];

/// Mortality that falls by a hundredth each year.
fn rate_in(year: i32, age: u32, male: bool) -> f64 {
    truth(age, male) * 0.99_f64.powi(year - 2017)
}

fn dying(rate: f64, years: f64) -> f64 {
    1.0 - (-years * rate).exp()
}

fn join(
    files: &[(&str, String)],
    state: impl FnOnce(&mut Options),
) -> Result<(LifeTable, Vec<Diagnostic>)> {
    let mut options = Options::default();
    state(&mut options);
    let read =
        |(name, text): &(&str, String)| Table::from_bytes(name, text.as_bytes(), &options.format);
    from_files(
        files
            .iter()
            .map(|file| Ok(vec![read(file)?].into()))
            .collect::<Result<_>>()?,
        &["sex".into()],
        &options,
    )
}

fn keeping(column: &str, value: &str) -> impl FnOnce(&mut Options) {
    |options| _ = options.keep.insert(column.into(), vec![value.into()])
}

/// Checks both sexes in every year, under the labels that the file has for men and women.
#[track_caller]
fn assert_true(read: Result<(LifeTable, Vec<Diagnostic>)>, labels: [&str; 2]) {
    let (table, said) = read.unwrap();
    assert!(!said.iter().any(Diagnostic::is_warning), "{said:?}");
    for (label, male) in labels.into_iter().zip([true, false]) {
        for (year, age) in YEARS.into_iter().zip([0, 60, 80]) {
            assert_close(
                rate(&table, &[label], year, f64::from(age) + 0.5),
                rate_in(year, age, male),
            );
        }
    }
}

/// A line for each year, sex and age.
fn long(ages: impl Iterator<Item = u32> + Clone, row: impl Fn(i32, bool, u32) -> String) -> String {
    let block = |year| {
        [true, false]
            .map(|male| rows(ages.clone(), |age| row(year, male, age)))
            .concat()
    };
    YEARS.map(block).concat()
}

fn letter(male: bool) -> &'static str {
    if male { "M" } else { "F" }
}

fn word(male: bool) -> &'static str {
    if male { "Male" } else { "Female" }
}

fn eurostat_age(age: u32) -> String {
    match age {
        0 => "Y_LT1".into(),
        95 => "Y_GE95".into(),
        _ => format!("Y{age}"),
    }
}

#[test]
fn eurostat_bulk_files_have_packed_keys_flags_and_several_open_bands() {
    let mut file = "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \t2018 \t2017 \n".to_owned();
    for (country, male) in [("NO", true), ("NO", false), ("SE", true)] {
        let multiple = if country == "NO" { 1.0 } else { 1.1 };
        let mut line = |indicator: &str, label: &str, value: &dyn Fn(i32) -> String| {
            file += &format!(
                "A,{indicator},{},{label},{country}\t{}\n",
                letter(male),
                YEARS.map(value).join("\t")
            );
        };
        for age in 0..=95 {
            // The first year stops at 85.
            line("DEATHRATE", &eurostat_age(age), &|year| match (year, age) {
                (2017, 85..) => ": ".into(),
                _ => format!("{} ep", multiple * rate_in(year, age, male)),
            });
            line("LIFEXP", &eurostat_age(age), &|_| "40.5 ".into());
        }
        line("DEATHRATE", "Y_GE85", &|_| "0.15 ".into());
    }
    let files = [("demo_mlifetable.tsv", file)];
    assert_refused(
        join(&files, |_| {}),
        &["two rates", "\"geo\"", "background.keep"],
    );
    assert_refused(
        join(&files, keeping("geo", "DK")),
        &["\"DK\", which never occurs", "\"NO\""],
    );
    assert_true(join(&files, keeping("geo", "no")), ["M", "F"]);
    let (table, _) = join(&files, keeping("geo", "NO")).unwrap();
    assert_eq!(rate(&table, &["M"], 2017, 99.0), 0.15);
    assert_close(rate(&table, &["M"], 2018, 85.0), rate_in(2018, 85, true));
}

#[test]
fn a_tall_table_gives_its_best_measure_or_the_one_that_is_kept() {
    let body = long(0..96, |year, male, age| {
        let (rate, sex, age) = (rate_in(year, age, male), letter(male), eurostat_age(age));
        let measures = [
            ("PROBDEATH", dying(rate, 1.0)),
            ("DEATHRATE", rate),
            ("PROBSURV", (-rate).exp()),
        ];
        measures
            .map(|(name, value)| format!("{name},{sex},{age},{year},{value},"))
            .join("\n")
    });
    let files = [(
        "a.csv",
        format!("indic_de,sex,age,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n{body}"),
    )];
    assert_true(join(&files, |_| {}), ["M", "F"]);
    assert!(
        join(&files, |_| {}).unwrap().1[0]
            .to_string()
            .contains("[\"DEATHRATE\"] is used")
    );
    for measure in ["PROBDEATH", "DEATHRATE", "PROBSURV"] {
        assert_true(join(&files, keeping("indic_de", measure)), ["M", "F"]);
    }
    assert_refused(
        join(&files, keeping("indicator", "mx")),
        &["no column \"indicator\""],
    );
}

#[test]
fn who_tables_have_years_above_the_sexes_or_unnamed_dimensions() {
    let label = |age| match age {
        85 => "85+ years".to_owned(),
        _ => format!("{age}-{} years", age + 4),
    };
    let years = YEARS.map(|year| format!(",{year},{year},{year}")).concat();
    let mut file = format!(
        ",{years}\nIndicator,Age Group{}\n",
        ",Both sexes,Male,Female".repeat(3)
    );
    for (indicator, value) in [
        (
            "ndx - number of people dying between ages x and x+n",
            (|_| 1000.0) as fn(f64) -> f64,
        ),
        (
            "nqx - probability of dying between ages x and x+n",
            |rate| dying(rate, 5.0),
        ),
        (
            "nMx - age-specific death rate between ages x and x+n",
            |rate| rate,
        ),
    ] {
        file += &rows((0..90).step_by(5), |age| {
            let cells = |year| {
                [true, true, false]
                    .map(|male| format!(",{}", value(rate_in(year, age, male))))
                    .concat()
            };
            format!("{indicator},{}{}", label(age), YEARS.map(cells).concat())
        });
    }
    let files = [("who.csv", file)];
    assert_true(join(&files, |_| {}), ["Male", "Female"]);
    for symbol in ["nMx", "nqx"] {
        assert_true(
            join(&files, keeping("indicator", symbol)),
            ["Male", "Female"],
        );
    }
    let (both, _) = parse(&files[0].1, &[], |_| {}).unwrap();
    assert_close(rate(&both, &[], 2018, 62.0), rate_in(2018, 60, true));

    let body = long((0..90).step_by(5), |year, male, age| {
        format!(
            "nMx - age-specific death rate,{year},{},{},{}",
            word(male),
            label(age),
            rate_in(year, age, male)
        )
    });
    let file = format!("Indicator,Period,Dim1,Dim2,FactValueNumeric\n{body}");
    assert_true(join(&[("who.csv", file)], |_| {}), ["Male", "Female"]);
}

#[test]
fn cdc_tables_come_in_a_file_for_each_sex_and_year() {
    let file = |year, male: bool| {
        let body = rows(0..100, |age| {
            format!(
                "{age}–{},{},\"100,000\"",
                age + 1,
                dying(rate_in(year, age, male), 1.0)
            )
        });
        let text = format!(
            "\"Table 2. Life table for {}s: Somewhere, {year}\",,\n\
             Age (years),Probability of dying between ages x and x + 1,Number surviving to age x\n,qx,lx\n\
             {body}100 and over,1,812\nSOURCE: made up.,,\n",
            word(male).to_lowercase()
        );
        ("Table02.csv", text)
    };
    let files = YEARS
        .map(|year| [file(year, true), file(year, false)])
        .concat();
    assert_true(join(&files, |_| {}), ["Male", "Female"]);
    assert!(join(&files[..2], |_| {}).unwrap().0.years().is_empty());
}

#[test]
fn deaths_are_divided_by_their_population() {
    let body = long(0..100, |year, male, age| {
        format!(
            "{year},{},{age},{},8192",
            word(male),
            8192.0 * rate_in(year, age, male)
        )
    });
    let named = |names: &str| {
        [(
            "a.csv",
            format!("year,sex,age,{names}\n{body}2019,Male,100,0,0\n"),
        )]
    };
    assert_true(
        join(&named("Deaths,Population"), |_| {}),
        ["Male", "Female"],
    );
    let columns =
        [("deaths", "dode"), ("population", "folk")].map(|(key, name)| (key.into(), name.into()));
    assert_true(
        join(&named("dode,folk"), |options| {
            options.columns = columns.into()
        }),
        ["Male", "Female"],
    );
    let (table, _) = join(&named("deaths,person-years"), |_| {}).unwrap();
    assert!(rate(&table, &["Male"], 2019, 100.0).is_nan());

    let counts = format!(
        "Norway, Deaths (period 1x1),\tLast modified: 11 Jul 2020\n\nYear Age Female Male\n{}",
        rows(0..100, |age| format!("2019 {age} 9 9"))
    );
    assert_refused(
        join(&[("Deaths_1x1.txt", counts)], |_| {}),
        &["counts", "Mx_1x1"],
    );
}

#[test]
fn files_may_differ_in_scale_and_bands_but_not_overlap() {
    let file = |column: &str, step, value: &dyn Fn(i32, u32) -> f64| {
        let block = |year| {
            rows((0..100).step_by(step), |age| {
                format!("{year},{age},{}", value(year, age))
            })
        };
        format!("year,age,{column}\n{}", YEARS.map(block).concat())
    };
    let men = file("qx", 1, &|year, age| dying(rate_in(year, age, true), 1.0));
    let women = file("rate", 5, &|year, age| 1e3 * rate_in(year, age, false));
    let files = [
        ("tables/men.csv", men.clone()),
        ("men/women.csv", women.clone()),
    ];
    assert_true(join(&files, |_| {}), ["Male", "Female"]);
    assert_close(
        rate(&join(&files, |_| {}).unwrap().0, &["Female"], 2017, 63.0),
        truth(60, false),
    );

    let with_men =
        |name, text: &str| join(&[("men.csv", men.clone()), (name, text.to_owned())], |_| {});
    assert_refused(
        with_men("males.csv", &women),
        &["males.csv", "two rates", "men.csv"],
    );
    assert_refused(with_men("other.csv", &women), &["other.csv", "\"sex\""]);
    assert_refused(
        with_men("women.csv", &super::men("rate", |rate| rate)),
        &["women.csv", "has none"],
    );
}

fn warnings(file: &str, state: impl FnOnce(&mut Options)) -> (LifeTable, Vec<String>) {
    let mut options = Options::default();
    state(&mut options);
    let table = Table::from_bytes("life.csv", file.as_bytes(), &options.format).unwrap();
    let (table, said) = from_files(vec![vec![table].into()], &[], &options).unwrap();
    (
        table,
        feedback::in_words(
            said.iter()
                .filter(|said| said.severity != feedback::Severity::Notice),
        ),
    )
}

#[test]
fn probabilities_under_a_name_that_says_nothing_are_not_taken_for_rates_unseen() {
    let banded = |value: &dyn Fn(f64) -> f64, last: &str| {
        let body = rows((0..85).step_by(5), |age| {
            format!("{age}-{},{}", age + 4, value(truth(age, true)))
        });
        format!("age,value\n{body}85+,{last}\n")
    };
    let file = banded(&|rate| dying(rate, 5.0), "1");
    for file in [file.clone(), file.replace("value", "rate")] {
        let (table, said) = warnings(&file, |_| {});
        assert_close(rate(&table, &[], 0, 72.0), truth(70, true));
        assert!(said[0].contains("background.scale"), "{said:?}");
    }
    assert!(
        warnings(&file, |options| options.scale =
            Some(RateScale::BandDeathProbability))
        .1
        .is_empty()
    );
    let (_, said) = warnings(&banded(&|rate| dying(rate, 5.0), "0.3"), |_| {});
    assert!(
        said[0].contains("per person-year, or probabilities"),
        "{said:?}"
    );
    let (table, said) = warnings(&banded(&|rate| rate, "0.1"), |_| {});
    assert_eq!(
        (rate(&table, &[], 0, 72.0), said.len()),
        (truth(70, true), 0)
    );

    let (table, said) = warnings(&(men("value", |rate| dying(rate, 1.0)) + "100,1\n"), |_| {});
    assert_close(rate(&table, &[], 0, 90.0), truth(90, true));
    assert_eq!(said.len(), 1);
}

#[test]
fn bands_that_are_labelled_by_their_middle_start_earlier() {
    for (width, offset) in [(5, 2.0), (5, 2.5), (5, 3.0), (1, 0.5), (10, 4.5)] {
        let body = rows((0..100).step_by(width), |age| {
            format!("{},{}", f64::from(age) + offset, truth(age, true))
        });
        let file = format!("age,rate\n{body}");
        for stated in [None, Some(AgeLabels::Midpoints)] {
            let (table, said) = warnings(&file, |options| options.ages = stated);
            assert!(
                table
                    .ages()
                    .iter()
                    .copied()
                    .eq((0..100).step_by(width).map(f64::from)),
                "{offset}"
            );
            assert_eq!(
                said.iter().any(|said| said.contains("background.ages")),
                stated.is_none()
            );
        }
        let (table, said) = warnings(&file, |options| options.ages = Some(AgeLabels::Starts));
        assert_eq!((table.ages()[0], said.len()), (offset, 0));
    }
    let abridged: Vec<f64> = [0.5, 3.0, 7.5, 12.5, 17.5, 22.5, 30.0].into();
    assert!(midpoints::are_likely(&abridged));
    assert_eq!(
        midpoints::starts(&abridged),
        [0.0, 1.0, 5.0, 10.0, 15.0, 20.0, 25.0]
    );
    assert!(!midpoints::are_likely(&[
        0.0, 1.0, 5.0, 15.0, 25.0, 35.0, 45.0
    ]));
}

#[test]
fn a_life_expectancy_unlike_any_populations_draws_a_warning() {
    for (multiple, is_doubtful) in [
        (0.3, true),
        (0.6, false),
        (1.0, false),
        (4.0, false),
        (9.0, true),
    ] {
        let (_, said) = warnings(&men("rate", |rate| multiple * rate), |_| {});
        let warned = said
            .iter()
            .any(|said| said.contains("life expectancy at age 60"));
        assert_eq!(warned, is_doubtful, "{multiple}");
    }
}

#[test]
fn a_year_in_the_title_is_not_a_heading() {
    let body = rows(0..100, |age| {
        format!("{age},{},{}", truth(age, false), truth(age, true))
    });
    let file = format!("Death rates,,2020\nAge,Female,Male\n{body}");
    let (table, _) = parse(&file, &["sex"], |_| {}).unwrap();
    assert!(table.years().is_empty());
    assert_close(rate(&table, &["Female"], 0, 60.0), truth(60, false));
}
