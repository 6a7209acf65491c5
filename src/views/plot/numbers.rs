//! Numbers as a reader wants to see them.

use survival::time::TimeUnit;

/// A number to the decimal place of `step`, with a true minus sign and separated thousands.
pub fn number(value: f64, step: f64) -> String {
    let place = (step.log10() + 1e-9).floor();
    let size = value.abs();
    let mut text = if size == 0.0 {
        "0".to_owned()
    } else if place >= -6.0 && size < 1e9 {
        format!("{size:.*}", (-place).max(0.0) as usize)
    } else {
        format!(
            "{size:.*e}",
            ((size.log10() + 1e-9).floor() - place).clamp(0.0, 15.0) as usize
        )
    };
    if (1e3..1e9).contains(&size) {
        let whole = text.find('.').unwrap_or(text.len());
        (1..whole)
            .rev()
            .skip(2)
            .step_by(3)
            .for_each(|at| text.insert(at, ','));
    }
    if value < 0.0 {
        format!("−{text}")
    } else {
        text
    }
}

/// A number to three significant digits, or to the unit if it is larger.
pub fn rounded(value: f64) -> String {
    let step = value.abs() / 100.0;
    number(
        value,
        if value.abs() < 1e9 {
            step.min(1.0)
        } else {
            step
        },
    )
}

/// A span of time in words, such as `1 year` or `2.5 years`.
pub fn duration(time: f64, unit: TimeUnit) -> String {
    let text = rounded(time);
    let text = if text.contains('.') && !text.contains('e') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    format!(
        "{text} {}",
        if text == "1" {
            unit.name().trim_end_matches('s')
        } else {
            unit.name()
        }
    )
}

/// `12.3 (10.1 to 15.0)`, or nothing if there is no estimate. Only a time can be infinite.
pub fn with_limits(values: [f64; 3]) -> String {
    if values[0].is_nan() {
        return String::new();
    }
    let [value, lower, upper] = values.map(|value| match value.is_finite() {
        true => rounded(value),
        false => "not reached".into(),
    });
    format!("{value} ({lower} to {upper})")
}
