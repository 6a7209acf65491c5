//! Fits a registry's excess hazard through the library, and prints net survival.
//!
//! Run it with `cargo run --release --example registry_fit`.

use graunt::{Analysis, BackgroundSpec, DataSpec, EventColumn, FitOptions, Quantity, Query};

fn main() -> Result<(), graunt::Error> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/registry");
    let death = EventColumn::new("status", [1, 2]);
    let mut data = DataSpec::with_dates(format!("{folder}/sire.csv"), "dg_date", "ex_date", death);
    data.birth = Some("bi_date".into());
    data.max_follow_up = Some(10.0);

    let mut analysis = Analysis::new(data);
    let mut background = BackgroundSpec::from_life_table(format!("{folder}/popmort.csv"), ["sex"]);
    background.columns.insert("age".into(), "agegroup".into());
    background.columns.insert("rate".into(), "haz".into());
    analysis.background = Some(background);
    analysis.model.formula = "tv(te(age))".into();

    let fit = analysis.fit(&FitOptions::default())?;
    for warning in &fit.record().warnings {
        eprintln!("Warning: {warning}");
    }
    let query = Query::new(Quantity::NetSurvival, [1.0, 5.0, 10.0]);
    for estimate in fit.predict(&query)?.estimates {
        let (time, mean) = (estimate.time, estimate.mean);
        println!(
            "{time:2} years: {mean:.3} ({:.3} to {:.3})",
            estimate.lower, estimate.upper
        );
    }
    Ok(())
}
