//! What figures and pages show, as data. The predictions are made here, so that `views` makes none.

pub(crate) mod curves;
pub(crate) mod effects;
pub(crate) mod report;
pub(crate) mod trial;

/// As many draws as a picture needs.
const SKETCH_DRAWS: usize = 500;

/// Times after 0, closer together early on, where hazards change fastest.
fn time_grid(until: f64) -> Vec<f64> {
    (1..=40)
        .map(|step| until * (f64::from(step) / 40.0).powf(1.6))
        .collect()
}

/// A time cut to its first digit.
fn round_down(time: f64) -> f64 {
    let step = 10_f64.powi(time.log10().floor() as i32);
    format!("{:.0e}", (time / step).floor() * step)
        .parse()
        .unwrap_or(time)
}
