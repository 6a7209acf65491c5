//! A bulletin's cells are those of the single commands, whatever happens to the other strata.

use std::collections::BTreeMap;

use crate::support::{Row, Scratch, assert_near, number, rows};

const QUICK: &str = "bulletin model.toml --method laplace --times 1,3 --out out";

fn sites(kept: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run("example sites --out .");
    let text = scratch.read("cohort.csv");
    let is_kept = |line: &&str| {
        line.starts_with("site,") || kept.split(' ').any(|site| line.starts_with(site))
    };
    scratch.write(
        "cohort.csv",
        Vec::from_iter(text.lines().filter(is_kept)).join("\n") + "\n",
    );
    scratch
}

fn add(scratch: &Scratch, lines: &str) {
    scratch.write("cohort.csv", scratch.read("cohort.csv") + lines);
}

fn cell<'a>(table: &'a [Row], values: &[&str]) -> &'a Row {
    let has_all = |row: &&Row| {
        values
            .iter()
            .all(|value| row.values().any(|own| own == value))
            && number(row, "time") == 3.0
    };
    table
        .iter()
        .find(has_all)
        .unwrap_or_else(|| panic!("no {values:?} in {table:?}"))
}

#[test]
fn the_example_converges_in_every_stratum() {
    let scratch = Scratch::new();
    scratch.run("example sites --out .");
    for command in scratch
        .read("README.md")
        .lines()
        .filter_map(|line| line.strip_prefix("graunt "))
    {
        scratch.run(command);
    }
    let table = rows(&scratch.read("bulletin/bulletin.csv"));
    assert_eq!(table.len(), 17 * 2 * 2);
    for row in &table {
        assert!(
            !row["flags"].contains("not-converged")
                && row["model_standardised"].is_empty() == row["flags"].contains("withheld"),
            "{row:?}"
        );
    }
    let mut format = graunt::Format::default();
    format.sheet = Some("Bulletin".into());
    let sheet = graunt::Table::read(scratch.path("bulletin/bulletin.xlsx"), &format).unwrap();
    assert_eq!(sheet.rows(), table.len());
}

#[test]
fn every_design_matches_the_single_commands() {
    let scratch = sites("colon");
    for (design, years, keys) in [
        (
            "complete",
            "2014-2017",
            "--with data.keep.diagnosed={from=2014,to=2017}",
        ),
        (
            "cohort",
            "2014-2017",
            "--with data.keep.diagnosed={from=2014,to=2015}",
        ),
        ("period", "2015-2017", "--with data.period=[2015,2017]"),
        (
            "hybrid",
            "2016-2018",
            "--with data.period=[2016,2018] --with data.hybrid=2015",
        ),
    ] {
        let table = scratch.table(&format!(
            "{QUICK} --by sex --design {design} --periods {years} --standard icss1"
        ));
        let (row, keys) = (
            cell(&table, &["male"]),
            format!("{keys} --with 'data.keep.sex=[\"male\"]' --with 'model.formula=tv(te(age))'"),
        );
        scratch.run(&format!("fit model.toml --out fit --method laplace {keys}"));
        let estimate = format!("estimate model.toml pohar-perme {keys}");
        for (column, command) in [
            ("pohar_perme", estimate.clone()),
            (
                "pohar_perme_standardised",
                format!("{estimate} --standard icss1"),
            ),
            ("model", "predict fit net-survival".into()),
            (
                "model_standardised",
                "predict fit net-survival --standard icss1".into(),
            ),
        ] {
            let single = scratch.column(&format!("{command} --times 3"), "mean")[0];
            let tolerance = if row["flags"].contains("merged") && column.ends_with("standardised") {
                0.01
            } else {
                1e-3
            };
            assert!(
                (number(row, column) - single).abs() < tolerance,
                "{design}, {column}: {single} and {row:?}"
            );
        }
        let first = scratch.column(&format!("{estimate} --times 1"), "mean")[0];
        assert_near(
            number(row, "pohar_perme_conditional"),
            number(row, "pohar_perme") / first,
            1e-9,
        );
    }
}

#[test]
fn counts_are_those_of_the_file() {
    let scratch = sites("ovary");
    let (table, patients) = (
        scratch.table(&format!("{QUICK} --by site")),
        rows(&scratch.read("cohort.csv")),
    );
    let count = |test: &dyn Fn(f64, bool) -> bool| {
        patients
            .iter()
            .filter(|row| test(number(row, "years"), row["dead"] == "1"))
            .count() as f64
    };
    let expected = [
        count(&|_, _| true),
        count(&|time, dead| dead && time <= 3.0),
        count(&|time, _| time >= 3.0),
    ];
    assert_eq!(
        ["patients", "deaths", "at_risk"].map(|column| number(cell(&table, &["ovary"]), column)),
        expected
    );
}

#[test]
fn a_failed_stratum_spoils_no_other_and_a_second_run_keeps_the_fits() {
    let scratch = sites("ovary");
    let alone = scratch.table(&format!("{QUICK} --by site"));
    add(
        &scratch,
        "=eye,female,60,2012-01-01,4,0\n=eye,male,65,2012-01-01,5,0\n",
    );
    // The file has changed, but not the first stratum's patients.
    let (printed, said) = scratch.expect(0, &format!("{QUICK} --by site --csv"));
    let table = rows(&printed);
    assert_eq!(cell(&table, &["ovary"]), cell(&alone, &["ovary"]));
    let eye = table
        .iter()
        .find(|row| row["site"].ends_with("=eye"))
        .unwrap();
    assert!(
        eye["flags"].contains("no-model") && eye["reliable"] == "no" && eye["patients"] == "2",
        "{eye:?}"
    );
    assert!(
        said.contains("`sex` has one value") && said.contains("the stored fit is kept"),
        "{said}"
    );
    assert!(
        !scratch
            .read("out/bulletin.csv")
            .lines()
            .any(|line| line.starts_with('='))
    );
}

#[test]
fn sparse_ages_are_merged_or_reweighted() {
    let scratch = sites("pancreas");
    for (rule, flag) in [("merge", "merged-ages"), ("brenner", "brenner")] {
        let table = scratch.table(&format!(
            "{QUICK} --by sex --periods 2010 --standard icss1 --sparse {rule}"
        ));
        let row = cell(&table, &["male"]);
        assert!(row["flags"].contains(flag), "{row:?}");
        assert_near(
            number(row, "pohar_perme_standardised"),
            number(row, "model_standardised"),
            0.06,
        );
    }
}

#[test]
fn no_total_gives_a_small_count_away() {
    let scratch = sites("kidney stomach");
    add(&scratch, &"rare,male,60,2012-01-01,0.5,1\n".repeat(3));
    add(
        &scratch,
        &String::from_iter((0..40).map(|at| {
            format!(
                "rare,female,{},2012-01-01,{}.5,{}\n",
                40 + at,
                at % 5,
                at % 2
            )
        })),
    );
    let table = scratch.table(&format!("{QUICK} --by site,sex --suppress 5"));
    assert_eq!(cell(&table, &["rare", "male"])["pohar_perme"], "");
    for (margin, count) in ["site", "sex"]
        .into_iter()
        .flat_map(|margin| ["patients", "deaths", "at_risk"].map(|count| (margin, count)))
    {
        let mut hidden = BTreeMap::new();
        for row in &table {
            assert!(!matches!(row[count].parse(), Ok(1..5)), "{row:?}");
            *hidden.entry((&row[margin], &row["time"])).or_insert(0) +=
                usize::from(row[count].is_empty());
        }
        assert!(
            hidden.values().all(|&cells| cells != 1),
            "{count} by {margin}: {hidden:?}"
        );
    }
    scratch.run("fit model.toml --out fit --method laplace --with model.formula=site");
    let [plain, suppressed] = ["", "--suppress 50"].map(|flag| {
        scratch.run(&format!("report fit {flag}"));
        scratch.read("fit/report.html")
    });
    assert!(
        plain.contains(">43 (")
            && !suppressed.contains(">43 (")
            && !suppressed.contains(">1,800 (")
    );
}
