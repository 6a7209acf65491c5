//! `graunt families`, `graunt sweep` and overlays.

use graunt::{Format, Table};

use crate::support::{Row, Scratch, assert_near, number, rows};
use crate::trials::{MODEL, log_logistic, trial};

/// Copies a sheet of the workbook to a CSV file of its name.
fn export(scratch: &Scratch, sheet: &str) -> Vec<Row> {
    let mut format = Format::default();
    (format.sheet, format.header_row) = (Some(sheet.into()), Some(1));
    let table = Table::read(scratch.path("out/families.xlsx"), &format).unwrap();
    let columns = Vec::from_iter(
        table
            .names()
            .iter()
            .map(|name| table.categories(name, &[]).unwrap()),
    );
    let mut writer = csv::Writer::from_path(scratch.path(&format!("{sheet}.csv"))).unwrap();
    writer.write_record(table.names()).unwrap();
    for row in 0..table.rows() {
        writer
            .write_record(columns.iter().map(|column| {
                column
                    .levels
                    .get(column.codes[row] as usize)
                    .map_or("", String::as_str)
            }))
            .unwrap();
    }
    drop(writer);
    rows(&scratch.read(&format!("{sheet}.csv")))
}

fn row<'a>(table: &'a [Row], model: &str, arm: &str) -> &'a Row {
    table
        .iter()
        .find(|row| row["model"] == model && row["arm"] == arm)
        .unwrap()
}

#[test]
#[ignore = "needs R"]
fn every_curve_is_rebuilt_from_the_workbook_alone() {
    let (plain, plateau) = (
        trial(1, 500, log_logistic),
        trial(1, 500, |cumulative, new| {
            if cumulative > 1.3 {
                f64::INFINITY
            } else {
                log_logistic(cumulative, new) / 4.0
            }
        }),
    );
    let cure = "--with model.cure=arm --only weibull,log-normal,gamma";
    for (keys, curves) in [
        ("", 64.0),
        (cure, 12.0),
        (&format!("{cure} --with model.mixture=false"), 12.0),
    ] {
        let scratch = if keys.is_empty() { &plain } else { &plateau };
        scratch.run(&format!("families model.toml --arm arm --horizon 30 --cycle 0.5 --method mle --draws 100 --out out {keys}"));
        ["parameters", "formulas", "survival"]
            .iter()
            .for_each(|sheet| _ = export(scratch, sheet));
        let errors = scratch.ask_r(
            r#"EXP <- exp; LN <- log; MAX <- pmax; NORMSDIST <- pnorm; IF <- function(a, b, c) if (a) b else c
            GAMMADIST <- function(x, shape, scale, cumulative) pgamma(x, shape, scale = scale)
            p <- read.csv("parameters.csv"); f <- read.csv("formulas.csv"); s <- read.csv("survival.csv", check.names = FALSE)[-1, ]
            error <- function(model, arm, formula) {
              own <- p[p$model == model & p$arm %in% c("", arm), ]
              values <- c(setNames(as.list(own$estimate), own$parameter), list(t = s$time))
              max(abs(eval(str2lang(formula), values) - s[[paste0(model, ": ", arm)]]))
            }
            cat(nrow(f), max(mapply(error, f$model, f$arm, f$formula)))"#,
        );
        assert!(
            errors[0] == curves && errors[1] < 1e-7,
            "{keys}: {errors:?}"
        );
    }
}

#[test]
#[ignore = "needs R"]
fn parameters_criteria_and_diagnostics_agree_with_r() {
    let scratch = trial(2, 500, log_logistic);
    let table = scratch.table("families model.toml --arm arm --horizon 20 --method mle --only weibull,log-logistic --out out");
    let expected = scratch.ask_r(
        r#"library(survival); d <- read.csv("trial.csv"); joint <- survreg(Surv(t, d) ~ arm, d)
        apart <- sum(sapply(split(d, d$arm), function(own) AIC(survreg(Surv(t, d) ~ 1, own, dist = "loglogistic"))))
        turn <- rbind(c(0, 0, -1), c(1, 0, 0), c(0, 1, 0)); v <- turn %*% vcov(joint) %*% t(turn)
        cox <- coxph(Surv(t, d) ~ arm, d, ties = "breslow")
        cat(format(c(-log(joint$scale), coef(joint), v, chol(v), AIC(joint), apart, exp(coef(cox)), cox.zph(cox)$table[1, 3]), digits = 12))"#,
    );
    let [parameters, covariance, cholesky] =
        ["parameters", "covariance", "cholesky"].map(|sheet| export(&scratch, sheet));
    for (at, name) in ["shape", "scale", "armnew"].into_iter().enumerate() {
        assert_eq!(
            (&*parameters[at]["model"], &*parameters[at]["parameter"]),
            ("weibull", name)
        );
        assert_near(number(&parameters[at], "estimate"), expected[at], 1e-4);
        for other in 0..3 {
            assert_near(
                number(&covariance[at], &(other + 1).to_string()),
                expected[3 + 3 * at + other],
                1e-6,
            );
            assert_near(
                number(&cholesky[at], &(other + 1).to_string()),
                expected[12 + 3 * at + other],
                1e-5,
            );
        }
    }
    assert_near(
        number(row(&table, "weibull", "new"), "aic"),
        expected[21],
        1e-4,
    );
    assert_near(
        number(row(&table, "log-logistic-by-arm", "new"), "aic"),
        expected[22],
        1e-4,
    );
    let page = scratch.read("out/families.html");
    assert!(
        page.contains(&format!("hazard ratio of {:.3} ", expected[23]))
            && page.contains(&format!("p = {:.3},", expected[24])),
        "{expected:?}"
    );
}

#[test]
fn the_table_has_each_fits_own_answers_and_their_average() {
    let scratch = trial(3, 1200, log_logistic);
    let command = "families model.toml --arm arm --horizon 20 --discount 0.035 --wane 4,8 --only exponential,log-logistic,gompertz --draws 250 --out out";
    let table = scratch.table(command);
    assert_eq!(table, rows(&scratch.read("out/families.csv")));
    let own = row(&table, "gompertz-by-arm", "new");
    let predict = |query: &str, column| {
        scratch.column(&format!("predict out/fits/gompertz-by-arm {query} --set arm=new --wane 4,8 --wane-to arm=control"), column)[0]
    };
    assert_near(
        number(own, "gain_lower"),
        predict(
            "restricted-mean --times 20 --discount 0.035 --versus arm=control",
            "lower",
        ),
        1e-9,
    );
    assert_near(number(own, "median"), predict("median", "median"), 1e-6);
    assert_near(
        number(own, "survival_10"),
        predict("survival --times 10", "mean"),
        1e-9,
    );
    assert_near(
        number(own, "looic"),
        scratch.column("compare out/fits/gompertz-by-arm", "looic")[0],
        1e-6,
    );
    assert_near(number(own, "looic"), number(own, "aic"), 2.0);

    let models = Vec::from_iter(
        table
            .iter()
            .filter(|row| row["arm"] == "new" && !row["weight"].is_empty()),
    );
    let weighted = |value: &dyn Fn(&Row) -> f64| {
        models
            .iter()
            .map(|row| number(row, "weight") * value(row))
            .sum::<f64>()
    };
    assert_near(weighted(&|_| 1.0), 1.0, 1e-12);
    assert!(weighted(&|row| f64::from(row["model"].starts_with("log-logistic"))) > 0.7);
    assert_near(
        number(row(&table, "average", "new"), "gain"),
        weighted(&|row| number(row, "gain")),
        1e-9,
    );

    let (draws, survival) = (export(&scratch, "draws"), export(&scratch, "survival"));
    let late = Vec::from_iter(
        draws
            .iter()
            .filter(|row| row["arm"] == "new")
            .map(|row| number(row, "cycle 60")),
    );
    assert_eq!((late.len(), survival.len()), (1000, 241));
    assert_near(
        late.iter().sum::<f64>() / 1000.0,
        number(&survival[60], "average: new"),
        0.003,
    );
    assert!(
        draws
            .iter()
            .all(|row| number(row, "cycle 59") >= number(row, "cycle 60"))
    );
    assert_eq!(scratch.table(command), table);
}

#[test]
fn one_arm_needs_no_column_and_bad_requests_are_named() {
    let scratch = trial(4, 300, log_logistic);
    let table = scratch.table("families model.toml --horizon 20 --method mle --only weibull,spline-odds-1 --with model.formula=1 --out out");
    assert_eq!(
        Vec::from_iter(table.iter().map(|row| &*row["model"])),
        ["weibull", "spline-odds-1", "average", "kaplan-meier"]
    );
    scratch.refuses(
        "families model.toml --horizon 20 --only weibul --out out",
        &["--only", "Did you mean weibull"],
    );
    scratch.refuses(
        "families model.toml --horizon 20 --arm age --out out",
        &["--arm", "31 values"],
    );
    scratch.refuses(
        "families model.toml --horizon 0 --arm arm --out out",
        &["--horizon"],
    );
}

#[test]
fn a_sweep_is_the_single_fits_and_plots_overlay_them() {
    let scratch = trial(5, 400, log_logistic);
    let keys = "--method mle --with model.baseline=royston-parmar";
    let table = scratch.table(&format!("sweep model.toml --arm arm --horizon 20 --knots 1,3 --effect-ends 5 --vary model.link=odds --out out {keys}"));
    let gain = |more: &str, wane: &str| {
        scratch.run(&format!("fit model.toml --out fit {keys} {more}"));
        scratch.column(
            &format!(
                "predict fit restricted-mean --times 20 --set arm=new --versus arm=control {wane}"
            ),
            "mean",
        )[0]
    };
    for (model, expected) in [
        ("knots-3", gain("--with model.knots=3", "")),
        ("effect-ends-5", gain("", "--wane 5,5")),
        ("1: model.link=odds", gain("--with model.link=odds", "")),
    ] {
        assert_near(number(row(&table, model, "new"), "gain"), expected, 1e-9);
    }
    scratch.refuses(
        "sweep model.toml --arm arm --horizon 20 --vary data.max_follow_up=2 --out out",
        &["changes the patients"],
    );

    let belief = "[[external]]\nname = 'expert'\nkind = 'hazard-ratio'\nfor = { arm = 'new' }\nversus = { arm = 'control' }\ntimes = [8, 10, 12]\nvalue = 1\nsd = 0.1\n";
    let counts = "[[external]]\nname = 'registry'\nkind = 'conditional-survival'\nfor = { arm = 'control' }\nrows = [{ start = 8, stop = 9, n = 200, r = 172 }]\n";
    scratch.write(
        "model.toml",
        format!("{MODEL}baseline = 'm-spline'\n{belief}{counts}"),
    );
    scratch.run("sweep model.toml --arm arm --horizon 20 --effect-ends 5,11 --with model.formula=tv(arm) --draws 100 --out out");
    for (end, times) in [(5, "[5.0, 6.0, 8.0, 10.0, 12.0]"), (11, "[11.0, 12.0]")] {
        let stored: toml::Table = scratch
            .read(&format!("out/fits/effect-ends-{end}/analysis.toml"))
            .parse()
            .unwrap();
        assert_eq!(stored["external"][0]["times"].to_string(), times);
    }
    scratch.run("plot out/fits/effect-ends-5 out/fits/effect-ends-11 --out pictures");
    let [control, new] =
        [1, 2].map(|arm| scratch.read(&format!("pictures/overlay-conditional-survival-{arm}.svg")));
    assert!(
        ["effect-ends-5", "effect-ends-11", "Trial", "registry"]
            .iter()
            .all(|name| control.contains(name))
            && !new.contains("registry")
    );
    scratch.run("report out/fits/effect-ends-5 --out report.html");
    let report = scratch.read("report.html");
    assert!(
        report
            .split("<h2>")
            .nth(1)
            .unwrap()
            .starts_with("Medians and gain")
    );
}
