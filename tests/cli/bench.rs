//! `graunt bench` and `graunt devices`. Nothing here depends on how long anything takes.

use graunt::Backend;

use crate::support::{Scratch, number, rows};

#[test]
fn backends_agree_at_each_simulated_size() {
    let scratch = Scratch::new();
    let table = scratch.table(
        "bench --rows 300,600 --backend fused,flex --seconds 0 --threads 1 --plot sizes.svg",
    );
    let labels: Vec<String> = table
        .iter()
        .map(|row| format!("{} {} {}", row["backend"], row["rows"], row["threads"]))
        .collect();
    assert_eq!(
        labels,
        ["fused 300 1", "flex 300 1", "fused 600 1", "flex 600 1"]
    );
    for row in &table {
        assert!(number(row, "ns_per_row") > 0.0);
        assert!(
            number(row, "value_error") < 1e-8 && number(row, "gradient_error") < 1e-9,
            "{row:?}"
        );
        assert_eq!(row["ess_per_second"], "");
    }
    assert!(scratch.read("sizes.svg").contains("flex"));
}

#[test]
fn a_users_model_is_fitted_within_the_limit() {
    let scratch = Scratch::new();
    scratch.run("example trial");
    let bench =
        "bench trial/trial-only.toml --with model.baseline=weibull --backend fused --seconds 0";
    let table = scratch.table(&format!("{bench} --ess 600 --plot one.svg"));
    assert_eq!(table[0]["rows"], "619");
    assert!(number(&table[0], "ess_per_second") > 0.0);
    for phase in ["read_s", "prepare_s", "mode_s", "sample_s", "finish_s"] {
        assert!(number(&table[0], phase) > 0.0);
    }
    assert!(scratch.read("one.svg").contains("fused"));

    let (stopped, notices) = scratch.expect(0, &format!("{bench} --ess 0 --csv"));
    assert_eq!(rows(&stopped)[0]["ess_per_second"], "");
    assert!(notices.contains("still warming up"));
}

#[test]
fn what_cannot_run_is_refused() {
    let scratch = Scratch::new();
    scratch.refuses("bench --backend cuda", &["cuda", "fused"]);
    scratch.refuses("bench --seconds soon", &["--seconds", "give a number"]);
    scratch.refuses("bench --backend fused --device 0", &["--backend wgpu"]);
    if Backend::Wgpu.check().is_ok() {
        assert!(scratch.run("devices --csv").starts_with("device,name"));
    } else {
        scratch.refuses("devices", &["gpu"]);
        scratch.refuses("bench --backend wgpu", &["gpu"]);
    }
}
