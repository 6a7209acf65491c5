//! Files as they really come, from the model file to the answer.

#[path = "../../tables/tests/tables/write_stata.rs"]
mod write_stata;

use write_stata::{Variable, stata};

use crate::support::{Scratch, assert_near};

fn population_rate(age: u32, is_male: bool) -> f64 {
    0.008 * (0.1 * (f64::from(age) - 60.0)).exp() * if is_male { 1.3 } else { 0.8 }
}

fn life_table(is_male: bool) -> String {
    let sex = if is_male { "M" } else { "F" };
    let row = |age| {
        format!(
            "mx,{sex},Y{age},{}\nex,{sex},Y{age},40\n",
            population_rate(age, is_male)
        )
    };
    (0..100).map(row).collect()
}

/// 120 patients with whole ages and months, and a life table in one file and in two.
fn registry() -> Scratch {
    let scratch = Scratch::new();
    let row = |id: u32| {
        let (age, months) = (50 + id * 7 % 40, id * 13 % 90);
        let (sex, dead) = (["Male", "Female"][id as usize % 2], (id % 3).min(1));
        format!("{sex},{age},{age}.5,{months},{months}.5,{dead}\n")
    };
    let rows: String = (0..120).map(row).collect();
    scratch.write(
        "c.csv",
        format!("sex,age,mid_age,months,mid_months,dead\n{rows}"),
    );
    let header = "indicator,sex,age,value\n";
    std::fs::create_dir(scratch.path("tables")).unwrap();
    scratch.write("tables/men.csv", header.to_owned() + &life_table(true));
    scratch.write("tables/women.csv", header.to_owned() + &life_table(false));
    scratch.write(
        "both.csv",
        header.to_owned() + &life_table(true) + &life_table(false),
    );
    scratch.write(
        "m.toml",
        r#"[data]
file = "c.csv"
time = { column = "months", unit = "months", completed = true }
age = { column = "age", unit = "years", completed = true }
event = { column = "dead", values = [1] }
keep = { age = { from = 52, to = 99 } }
[background]
life_table = ["tables/men.csv", "tables/women.csv"]
keep = { indicator = ["mx"] }
by = ["sex"]
[model]
baseline = "weibull"
"#,
    );
    scratch
}

#[test]
fn completed_units_and_several_files_give_what_exact_values_and_one_file_do() {
    let scratch = registry();
    let estimate = "estimate m.toml pohar-perme --times 2,5";
    let exact = "--with 'data.time={ column = \"mid_months\", unit = \"months\" }' \
        --with 'data.age={ column = \"mid_age\", unit = \"years\" }' --with background.life_table=both.csv";
    let (table, said) = scratch.expect(0, estimate);
    assert_eq!(table, scratch.run(&format!("{estimate} {exact}")));
    assert!(
        said.contains("life expectancy at age 0 is") && !said.contains("Warning"),
        "{said}"
    );

    assert_ne!(
        table,
        scratch.run(&format!("{estimate} --with data.age.completed=false"))
    );
    assert_eq!(
        table,
        scratch.run(&format!(
            "{estimate} --with 'data.age={{column=\"age\",unit=\"years\"}}'"
        ))
    );
    scratch.refuses(
        "check m.toml --with data.keep.age.form=3",
        &["data.keep.age", "Did you mean `from`?"],
    );
}

#[test]
fn an_age_that_is_set_replaces_the_exact_ages_of_new_people() {
    let scratch = registry();
    scratch.write("c.csv", scratch.read("c.csv").replacen(",age,", ",own,", 1));
    let model =
        (scratch.read("m.toml").replace("\"age\"", "\"own\"")).replace("{ age =", "{ own =");
    scratch.write("m.toml", model + "formula = 'own'");
    scratch.run("fit m.toml --out fit --method mle");
    let survival = |age: f64, flags: &str| {
        scratch.write("new.csv", format!("sex,own\nMale,{age}\n"));
        let predict = format!("predict fit survival --times 12 --newdata new.csv {flags}");
        scratch.column(&predict, "mean")[0]
    };
    assert_near(survival(20.2, "--set own=80.25"), survival(80.25, ""), 1e-9);
}

#[test]
fn a_stored_fit_knows_every_file_of_its_life_table() {
    let scratch = registry();
    scratch.run("fit m.toml --method mle --out fit");
    let predict = "predict fit survival --times 5";
    let before = scratch.run(predict);

    std::fs::rename(scratch.path("tables"), scratch.path("moved")).unwrap();
    scratch.refuses(predict, &["men.csv", "folder", "--life-table"]);
    for place in ["moved", "moved/women.csv"] {
        assert_eq!(
            scratch.run(&format!("{predict} --life-table {place}")),
            before
        );
    }
    scratch.write("moved/women.csv", scratch.read("moved/women.csv") + "\n");
    scratch.refuses(
        &format!("{predict} --life-table moved"),
        &["women.csv", "changed since the fit"],
    );
}

#[test]
fn a_draft_of_a_seer_case_listing_fits_as_it_is() {
    let scratch = registry();
    let header = "Patient ID\tMarital status at diagnosis\tAge recode with <1 year olds\t\
        Age recode with single ages and 85+\tSex\tYear of follow-up recode\tYear of diagnosis\t\
        RX Summ--Surg Prim Site (1998+)\tTime from diagnosis to treatment in days recode\t\
        Survival months flag\tSurvival months\tVital status recode (study cutoff used)\n";
    let (mut rows, mut total_months) = (String::new(), 0.0);
    for id in 0..200_usize {
        let (age, months) = (45 + id * 7 % 45, id * 13 % 90);
        let ages = match age {
            85.. => "85+ years\t85+ years".to_owned(),
            _ => format!("{}-{} years\t{age} years", age / 5 * 5, age / 5 * 5 + 4),
        };
        let time = if id == 9 {
            "Unknown".to_owned()
        } else {
            format!("{months:04}")
        };
        total_months += if id == 9 { 0.0 } else { months as f64 + 0.5 };
        let [marital, sex] = [
            ["Married", "Single"][id / 7 % 2],
            ["Male", "Female"][id % 2],
        ];
        let (year, status) = (2005 + id % 6, ["Alive", "Dead", "Dead", "Dead"][id / 2 % 4]);
        rows += &format!(
            "{id:08}\t{marital}\t{ages}\t{sex}\t2019\t{year}\t{}\t{id:03}\tComplete\t{time}\t{status}\n",
            id % 3
        );
    }
    scratch.write("export.txt", header.to_owned() + &rows);
    scratch.run("init export.txt --life-table both.csv --out seer.toml");
    let report = scratch.run("check seer.toml");
    for part in [
        &format!(
            "199 patients, 150 events and {:.1} person-years",
            total_months / 12.0
        ),
        "Diagnosed from 2005-07-02 to 2010-07-02",
        "45.5 to 89",
        "\"tv(te(age)) + tv(Sex)\"",
    ] {
        assert!(report.contains(part), "no {part:?} in:\n{report}");
    }
    scratch.run("fit seer.toml --method laplace --out fit");
}

#[test]
fn a_partly_labelled_column_is_a_factor_only_on_request() {
    let scratch = Scratch::new();
    let (days, fifth): (Vec<i16>, Vec<i16>) = (0..50).map(|row| (10 + row, 1 + row % 5)).unzip();
    let variables = [
        Variable::new("days", &days, &[]),
        Variable::new("status", &[1; 50], &[]),
        Variable::new("fifth", &fifth, &[(1, b"Least"), (5, b"Most")]),
    ];
    scratch.write("c.dta", stata(118, b"", &variables));
    scratch.run("init c.dta --event status=1 --out m.toml");
    let check = |keys: &str| {
        scratch.run(&format!(
            "check m.toml --with model.baseline=exponential {keys}"
        ))
    };
    assert!(check("--with model.formula=fifth").contains("2 parameters"));
    assert!(check("--with model.formula=factor(fifth)").contains("5 parameters"));
    assert!(
        check("--with model.formula=fifth --with data.reference.fifth=1")
            .contains("of fifth: Least")
    );
}

#[test]
fn a_stata_file_keeps_its_order_and_its_lowest_code_is_the_reference() {
    let scratch = Scratch::new();
    let column = |value: fn(i16) -> i16| (0..120).map(value).collect::<Vec<_>>();
    let (days, grade) = (column(|row| 100 * (1 + row % 4)), column(|row| 1 + row % 4));
    let (dead, cause) = (column(|_| 1), column(|row| 1 + row % 3));
    let grades: [(i32, &[u8]); 4] = [(1, b"Low"), (2, b"Other"), (3, b"High"), (4, b"Other")];
    let variables = [
        Variable::new("days", &days, &[]),
        Variable::new("status", &dead, &[]),
        Variable::new("grade", &grade, &grades),
        Variable::new(
            "cause",
            &cause,
            &[(1, b"Dead"), (2, b"Dead"), (3, b"Alive")],
        ),
    ];
    scratch.write("c.dta", stata(118, b"", &variables));
    scratch.run("init c.dta --event status=1 --out m.toml");
    let model = "m.toml --with model.formula=grade --with model.baseline=exponential";
    assert!(
        scratch
            .run(&format!("check {model}"))
            .contains("Reference level of grade: Low")
    );

    scratch.run(&format!("fit {model} --method mle --out fit"));
    let rows = scratch.table("predict fit survival --times 1 --by grade");
    let order: Vec<&str> = rows.iter().map(|row| row["grade"].as_str()).collect();
    assert_eq!(order, ["Low", "Other (2)", "High", "Other (4)"]);
    // Those of low grade die in a third of the time.
    let log_ratio = crate::support::number(&scratch.summary("fit")["grade[High]"], "mean");
    assert_near(log_ratio, -3_f64.ln(), 1e-4);

    let shared =
        "--with data.keep.grade=Other --with data.event.column=cause --with data.event.values=Dead";
    assert!(
        scratch
            .run(&format!("check {model} {shared}"))
            .contains("60 patients, 40 events")
    );
}
