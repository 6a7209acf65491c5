//! Age bands that are labelled by their middle: 2, 7, 12 or 2.5, 7.5, 12.5 for 0-4, 5-9, 10-14.

/// Fewer bands than this show no pattern.
const FEWEST_BANDS: usize = 4;

/// The usual distance between ages, which ascend.
fn usual_width(ages: &[f64]) -> f64 {
    linalg::median(ages.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(1.0)
}

/// Whether ages lie where no published band starts: at half-years, or in the middle of five years.
pub(super) fn are_likely(ages: &[f64]) -> bool {
    let width = usual_width(ages);
    let is_middle = |&&age: &&f64| match width {
        5.0 => [2.0, 2.5, 3.0].contains(&(age % 5.0)),
        1.0 | 10.0 => age.fract() == 0.5,
        _ => false,
    };
    // The band of infants and the open band follow no rule.
    ages.len() >= FEWEST_BANDS && ages.iter().filter(is_middle).count() + 2 >= ages.len()
}

/// Where the band around each age starts.
pub(super) fn starts(ages: &[f64]) -> Vec<f64> {
    let width = usual_width(ages);
    let are_aligned = width == 5.0 && are_likely(ages);
    let mut starts: Vec<f64> = Vec::with_capacity(ages.len());
    for (index, &age) in ages.iter().enumerate() {
        let mut start = match are_aligned {
            true => age - age % width,
            false => (age - width / 2.0).ceil().max(0.0),
        };
        if let Some(&before) = starts.last() {
            // The open band is labelled with any age within it.
            if index + 1 == ages.len() {
                start = start.min(before + width);
            }
            // Infants have a band of their own, so that the next runs from 1.
            start = start.max(before + 1.0);
        }
        starts.push(start);
    }
    starts
}
