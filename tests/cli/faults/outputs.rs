use std::fs;

use super::{outcome, simulated, trial};
use crate::support::{Row, Scratch, number, rows};

#[test]
fn a_run_that_cannot_write_everything_leaves_the_earlier_outputs() {
    let scratch = trial();
    let families =
        "families trial-only.toml --arm arm --only weibull --method mle --out out --horizon";
    let bulletin = "bulletin trial-only.toml --by sex --method mle --out out --times";
    for (task, name) in [(families, "families"), (bulletin, "bulletin")] {
        scratch.run(&format!("{task} 3"));
        let (table, page) = (
            format!("out/{name}.csv"),
            scratch.path(&format!("out/{name}.html")),
        );
        let (before, again) = (scratch.read(&table), format!("{task} 4 --seed 2"));

        let lock = fs::File::open(scratch.path("out/.lock")).unwrap();
        lock.lock().unwrap();
        scratch.refuses(&again, &["another process"]);
        lock.unlock().unwrap();

        // The last output cannot be written.
        fs::remove_file(&page)
            .and_then(|()| fs::create_dir(&page))
            .unwrap();
        scratch.expect(1, &again);
        fs::remove_dir(&page).unwrap();

        // Nor can any fit.
        fs::remove_dir_all(scratch.path("out/fits")).unwrap();
        scratch.write("out/fits", "");
        scratch.expect(1, &again);
        fs::remove_file(scratch.path("out/fits")).unwrap();
        assert_eq!(scratch.read(&table), before);
    }
}

#[test]
fn no_output_replaces_a_model_file() {
    let scratch = trial();
    scratch.run("fit trial-only.toml --method mle --out fit");
    scratch.write("model.txt", scratch.read("model.toml"));
    for name in ["trial-only.toml", "model.txt"] {
        for task in [
            "assess fit --residuals",
            "report fit --out",
            "select fit/analysis.toml --out",
        ] {
            scratch.refuses(&format!("{task} {name}"), &["a model file"]);
        }
    }
    let options = "--arm arm --horizon 10 --only weibull --method mle --out f";
    scratch.run(&format!("families trial-only.toml {options}"));
    scratch.refuses(
        &format!("families f/fits/weibull/analysis.toml {options}"),
        &["one of the inputs"],
    );
}

/// Sites of these numbers of patients and of deaths within a year, with nobody lost.
fn sites(sizes: &[(&str, usize, usize)]) -> Scratch {
    let of_site = |&(site, patients, deaths): &(&str, usize, usize)| {
        Vec::from_iter((0..patients).map(|at| match at < deaths {
            true => format!("{},1,{site}", (at + 1) as f64 / (deaths + 1) as f64),
            false => format!("5,0,{site}"),
        }))
    };
    let lines = Vec::from_iter(sizes.iter().flat_map(of_site));
    simulated((1, lines.len()), "site", "", |at, _| lines[at].clone())
}

/// Everything in the folder of a bulletin with small counts suppressed.
fn published(scratch: &Scratch) -> Vec<(String, String)> {
    scratch.run("bulletin m.toml --by site --times 1 --suppress 5 --method mle --out b");
    let text = |name: String| {
        let sheets = || {
            graunt::Table::read_sheets(scratch.path("b").join(&name), &Default::default()).unwrap()
        };
        let cells = |sheet: &graunt::Table| {
            Vec::from_iter(
                sheet
                    .names()
                    .iter()
                    .map(|column| format!("{:?}", sheet.categories(column, &[]).ok())),
            )
        };
        let content = match name.ends_with(".xlsx") {
            true => sheets().iter().flat_map(cells).collect(),
            false => scratch.read(&format!("b/{name}")),
        };
        (name, content)
    };
    let names = fs::read_dir(scratch.path("b")).unwrap();
    let mut files =
        Vec::from_iter(names.map(|entry| text(entry.unwrap().file_name().into_string().unwrap())));
    files.sort();
    files
}

/// No arithmetic can recover what leaves no trace.
#[test]
fn registries_that_differ_only_in_hidden_counts_publish_the_same_bulletin() {
    let of_sizes = |tiny: (usize, usize), few: usize| {
        let middle = (63 - tiny.0, 26 - tiny.1 - few);
        published(&sites(&[
            ("big", 900, 320),
            ("few", 200, few),
            ("middle", middle.0, middle.1),
            ("tiny", tiny.0, tiny.1),
        ]))
    };
    let first = of_sizes((3, 3), 2);
    for (tiny, few) in [((1, 1), 2), ((4, 0), 4), ((2, 1), 1)] {
        assert!(of_sizes(tiny, few) == first, "{tiny:?} and {few}");
    }
    let table = rows(
        &first
            .iter()
            .find(|file| file.0 == "bulletin.csv")
            .unwrap()
            .1,
    );
    assert_eq!(
        (
            number(&table[0], "deaths"),
            number(&table[0], "kaplan_meier")
        ),
        (320.0, 0.644)
    );
}

#[test]
fn conditional_survival_gives_away_no_few_early_deaths() {
    let scratch = sites(&[("a", 100, 40), ("b", 120, 60), ("c", 140, 70)]);
    let line = |suppress: &str| -> Row {
        scratch.run(&format!(
            "bulletin m.toml --by site --times 1 --given 0.06 --method mle --out b{suppress}"
        ));
        rows(&scratch.read("b/bulletin.csv")).remove(0)
    };
    let hidden = line(" --suppress 5");
    assert_eq!(
        [
            "kaplan_meier",
            "kaplan_meier_conditional",
            "model_conditional"
        ]
        .map(|name| &hidden[name]),
        ["0.6", "", ""]
    );
    let open = line("");
    let early =
        100.0 * (1.0 - number(&open, "kaplan_meier") / number(&open, "kaplan_meier_conditional"));
    assert_eq!(early.round(), 2.0);
    scratch.refuses(
        "bulletin m.toml --by site --times 1 --suppress 5 --out b",
        &["these fits hold the counts"],
    );
}

#[test]
fn a_report_with_suppressed_counts_has_no_results_for_their_factor() {
    let scratch = simulated(
        (1, 300),
        "site,sex",
        "formula = 'site + sex'",
        |patient, uniform| {
            let ((t, d), site) = (
                outcome(0.3, uniform()),
                if patient < 3 { "rare" } else { "common" },
            );
            format!("{t},{d},{site},{}", ["f", "m"][patient % 2])
        },
    );
    scratch.run("fit m.toml --out fit");
    scratch.run("report fit --suppress 5 --out page.html");
    let page = scratch.read("page.html");
    // Only the table of patients names the level.
    assert_eq!(
        page.matches("rare").count(),
        1 + page.matches("<td>site[rare]</td>\n<td>normal").count()
    );
    assert!(page.contains("sex[m]") && !page.contains("Thin steps"));
    scratch.refuses("report fit --suppress 100 --out page.html", &["too few"]);
}

#[test]
fn an_error_about_a_whole_column_quotes_no_patient() {
    let scratch = simulated((1, 100), "name", "", |patient, _| {
        format!("1,1,private-{patient}")
    });
    for key in [
        "time.column=name",
        "event.column=name",
        "weight=name",
        "diagnosis=name",
        "keep.name=[1]",
    ] {
        let (_, said) = scratch.expect(2, &format!("check m.toml --with data.{key}"));
        assert!(
            said.contains("\"name\"") && !said.contains("private"),
            "{said}"
        );
    }
}
