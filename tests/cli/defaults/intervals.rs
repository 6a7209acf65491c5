//! Intervals are for the population, and hold their own estimates.

use super::*;
use crate::support::assert_near;

const BY_STAGE: &str = "[model]\nbaseline = \"exponential\"\nformula = \"stage\"\n";

#[test]
fn the_case_mix_adds_the_variance_of_a_share() {
    // A third are late, so the average is a mixture whose share has the variance p(1 − p) / n.
    for size in [900, 30_000] {
        let scratch = cohort(BY_STAGE, "stage,site", (size, 1), |id, lots| {
            let (stage, rate) = [("early", 0.02), ("early", 0.02), ("late", 0.6)][id % 3];
            (format!("{stage},colon"), lots.exponential(rate), 6.0)
        });
        scratch.run("fit model.toml --out fit");
        let each = scratch.table("predict fit survival --times 5 --by stage");
        let fixed = scratch.column(
            "predict fit survival --times 5 --by stage --fixed-case-mix",
            "sd",
        );
        assert_near(number(&each[1], "sd"), fixed[1], 1e-12);
        let gap = number(&each[0], "mean") - number(&each[1], "mean");
        let expected = gap * (2.0 / 9.0 / size as f64).sqrt();
        let [whole, fixed] = ["", "--fixed-case-mix"].map(|option| {
            scratch
                .table(&format!("predict fit survival --times 5 {option}"))
                .remove(0)
        });
        let added = (number(&whole, "sd").powi(2) - number(&fixed, "sd").powi(2)).sqrt();
        assert_near(added / expected, 1.0, 0.13);
        for query in [
            "survival --times 5",
            "hazard --times 2",
            "quantile --probabilities 0.2",
            "hazard-ratio --times 2 --versus stage=early",
        ] {
            let [whole, fixed] = ["", "--fixed-case-mix"].map(|option| {
                scratch
                    .table(&format!("predict fit {query} {option}"))
                    .remove(0)
            });
            assert_near(number(&whole, "mean") / number(&fixed, "mean"), 1.0, 1e-10);
            assert!(number(&whole, "sd") > number(&fixed, "sd"), "{query}");
        }
    }
}

#[test]
fn a_frequency_weight_counts_as_so_many_patients_in_the_case_mix() {
    let model = format!("weight = \"count\"\n{BY_STAGE}");
    let scratch = cohort(&model, "stage,count", (3000, 1), |id, lots| {
        let (stage, rate, count) = [("early", 0.02, 9), ("late", 0.6, 1)][id % 2];
        (format!("{stage},{count}"), lots.exponential(rate), 6.0)
    });
    scratch.run("fit model.toml --out fit");
    let each = scratch.column("predict fit survival --times 5 --by stage", "mean");
    let [whole, fixed] = ["", "--fixed-case-mix"]
        .map(|option| scratch.column(&format!("predict fit survival --times 5 {option}"), "sd")[0]);
    let expected = (each[0] - each[1]) * (0.09 / 15_000.0_f64).sqrt();
    assert_near((whole * whole - fixed * fixed).sqrt() / expected, 1.0, 0.13);
}

#[test]
fn a_maximum_on_a_curved_ridge_has_intervals_that_hold_it_and_cover() {
    // Follow-up ends long before the plateau, so more cure trades against a faster hazard.
    let model = "[model]\nbaseline = \"weibull\"\nformula = \"1\"\ncure = \"1\"\n";
    let times = [0.5, 1.0, 2.0];
    let (mut covered, mut all) = (0, 0);
    for seed in 0..40 {
        let scratch = cohort(model, "id", (800, seed), |id, lots| {
            let is_cured = lots.uniform(0.0, 1.0) < 0.4;
            (
                id.to_string(),
                lots.exponential(0.6) + 1e3 * f64::from(is_cured),
                2.0,
            )
        });
        scratch.run("fit model.toml --out fit --method mle");
        if scratch.record("fit")["converged"] == false {
            continue;
        }
        for (row, time) in scratch
            .table("predict fit survival --times 0.5,1,2")
            .iter()
            .zip(times)
        {
            let (mean, truth) = (number(row, "mean"), 0.4 + 0.6 * f64::exp(-0.6 * time));
            // No interval should be much wider than the binomial one, or lie to one side.
            let limit = 1.96 * (truth * (1.0 - truth) / 800.0).sqrt();
            assert_near((mean - number(row, "lower")) / limit, 1.0, 0.6);
            assert_near((number(row, "upper") - mean) / limit, 1.0, 0.6);
            (covered, all) = (covered + u32::from(covers(row, truth)), all + 1);
        }
    }
    assert!(all >= 90 && 10 * covered >= 9 * all, "{covered} of {all}");
}

#[test]
fn noise_in_a_splines_first_days_does_not_hold_its_later_hazard_at_zero() {
    // Treatment C is never given in study 0, so its early curve there is barely known.
    let model =
        "[model]\nbaseline = \"royston-parmar\"\nknots = 1\nformula = \"tv(study) + tv(arm)\"\n";
    let studies = [
        (0.3, 0.9, "AB"),
        (0.5, 1.3, "AC"),
        (0.4, 1.1, "BC"),
        (0.25, 1.0, "AB"),
    ];
    for seed in 1..4 {
        let scratch = cohort(model, "study,arm", (2000, seed), |id, lots| {
            let (rate, shape, arms) = studies[id % 4];
            let arm = &arms[id / 4 % 2..][..1];
            let shape = shape - 0.3 * f64::from(arm == "C");
            (
                format!("s{},{arm}", id % 4),
                lots.exponential(rate).powf(1.0 / shape),
                4.0,
            )
        });
        for method in ["nuts", "mle"] {
            scratch.run(&format!("fit model.toml --out fit --method {method}"));
            let query = "predict fit hazard-ratio --times 1 --set study=s0,arm=C --versus arm=A";
            let row = scratch.table(query).remove(0);
            assert!(
                number(&row, "lower") > 0.4 * number(&row, "median"),
                "{row:?}"
            );
            let row = scratch
                .table("predict fit survival --times 1 --set study=s0,arm=C")
                .remove(0);
            assert!(
                number(&row, "upper") - number(&row, "lower") < 0.15,
                "{row:?}"
            );
        }
    }
}
