//! `graunt report` and `graunt plot`

use std::process::Command;

use crate::support::Scratch;

fn assert_holds(page: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(page.contains(phrase), "the page lacks {phrase:?}");
    }
}

/// The page as headless Chromium parses it.
fn in_browser(scratch: &Scratch, page: &str) -> String {
    let mut browser = Command::new("chromium");
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--dump-dom",
    ]);
    browser.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // Chromium's sandbox refuses to start as root.
    if Command::new("id")
        .arg("-u")
        .output()
        .is_ok_and(|id| id.stdout == b"0\n")
    {
        browser.arg("--no-sandbox");
    }
    browser
        .arg(format!(
            "--user-data-dir={}",
            scratch.path("browser").display()
        ))
        .arg(scratch.path(page));
    let output = browser.output().expect("chromium is not installed");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn a_registry_report_is_complete_and_self_contained() {
    let scratch = crate::funnel::mapped_fit();
    scratch.run("report fit");
    let page = scratch.read("fit/report.html");
    assert_holds(
        &page,
        &[
            "2,500 patients",
            "Priors.",
            "Pohar Perme",
            "Excess hazard ratios",
            "by age and time",
        ],
    );
    assert_holds(
        &page,
        &[
            "Differences by hospital",
            "99.8% limits",
            "standardised to one case mix.",
            "Trace, ranks and density",
        ],
    );
    let folder = scratch.path("").display().to_string();
    for unwanted in [
        "leaves out",
        "NaN",
        "<script",
        "href=",
        "src=",
        "url(",
        &folder,
    ] {
        assert!(!page.contains(unwanted), "the page holds {unwanted:?}");
    }
    let survival = scratch.column("predict fit net-survival --times 3", "mean")[0];
    assert_holds(
        &page,
        &[&format!(
            "<td>3 years</td>\n<td class=\"number\">{:.1} (",
            100.0 * survival
        )],
    );

    std::fs::remove_file(scratch.path("cohort.csv")).unwrap();
    let (_, notices) = scratch.expect(0, "report fit --out bare.html");
    assert!(notices.contains("leaves out everything that needs the patients"));
    assert_holds(
        &scratch.read("bare.html"),
        &["leaves out", "Priors.", "Trace, ranks and density"],
    );
}

#[test]
fn labels_stay_text_and_a_poor_fit_says_so() {
    check_hostile_labels(Scratch::read);
}

#[test]
#[ignore = "needs Chromium"]
fn labels_stay_text_in_a_browser() {
    check_hostile_labels(in_browser);
}

fn check_hostile_labels(read: fn(&Scratch, &str) -> String) {
    let scratch = Scratch::new();
    let row = |index: usize| {
        format!(
            "{},1,{}\n",
            1 + index * 7 % 40,
            ["<img src=x>", "=1+1 & </svg><i>"][index % 2]
        )
    };
    scratch.write(
        "trial.csv",
        format!("time,dead,arm\n{}", (0..80).map(row).collect::<String>()),
    );
    scratch.write(
        "model.toml",
        "[data]\nfile = 'trial.csv'\ntime = { column = 'time', unit = 'months' }\nevent = { column = 'dead', values = [1] }\n\
         [model]\nbaseline = 'weibull'\nformula = 'arm'\n",
    );
    scratch.run("fit model.toml --out fit --chains 2 --draws 20");
    scratch.run("report fit");
    let page = read(&scratch, "fit/report.html");
    assert_holds(
        &page,
        &[
            "did not converge",
            "<td>&lt;img src=x&gt;</td>",
            "Kaplan–Meier",
        ],
    );
    assert!(!page.contains("<img") && !page.contains("<i>") && !page.contains("leaves out"));
    assert_eq!(
        page.matches("</svg>").count(),
        page.matches("<figure").count()
    );
    scratch.run("funnel fit --by arm");
    assert!(scratch.read("fit/funnel-arm.csv").contains("'=1+1"));
}

#[test]
fn a_trial_is_drawn_over_its_data_and_external_evidence() {
    let scratch = Scratch::new();
    scratch.run(&format!(
        "fit '{}' --out fit --method laplace",
        crate::support::project("examples/trial/model.toml").display()
    ));
    scratch.run("plot fit --out pictures");
    assert_holds(
        &scratch.read("pictures/survival.svg"),
        &["observation, Kaplan–Meier", "\n30\n"],
    );
    assert_holds(&scratch.read("pictures/hazard.svg"), &["Hazard (per year)"]);
    // Five rows of counts or five opinions, the years that ten patients began, and the legend's keys.
    for (picture, source, points) in [
        (
            "conditional-survival",
            "illustrative-registry",
            6 + (9 + 1) + (8 + 1),
        ),
        ("hazard-ratio", "illustrative-opinion", 6),
    ] {
        let svg = scratch.read(&format!("pictures/{picture}.svg"));
        assert!(
            svg.contains(source) && svg.matches("<circle").count() == points,
            "{picture}"
        );
    }
    scratch.refuses("plot fit --until 0", &["--until"]);
    scratch.refuses("plot fit --by days", &["a figure holds 8"]);
    scratch.refuses("plot fit --by ward", &["ward"]);
}
