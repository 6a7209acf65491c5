//! Patient rows from a digitised Kaplan–Meier curve and its numbers at risk (Guyot et al. 2012).
//!
//! Between two published numbers at risk, censorings are spread evenly and each drop of the curve
//! is turned into a whole number of events. The number censored is the one that leads to the next
//! published number.

use super::Error;

/// Far above any trial; bounds the rows that a mistyped number can ask for.
const MAX_PATIENTS: u32 = 10_000_000;

/// How many censorings either side of a first answer are tried.
const NEARBY: u32 = 30;

/// Patients whose Kaplan–Meier curve follows a published one.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reconstruction {
    /// When each patient left, ascending.
    pub time: Vec<f64>,
    /// Whether by the event.
    pub event: Vec<bool>,
    /// The largest difference between the rows' curve and the digitised one, as a proportion.
    pub largest_error: f64,
    /// Published figures that the rows could not meet.
    pub notices: Vec<String>,
}

/// Recovers patient rows.
///
/// `curve` holds (time, survival) in order of time, with survival as a proportion or a percentage.
/// `at_risk` holds (time, number at risk), starting at time 0. `events` is the published total.
pub fn reconstruct(
    curve: &[(f64, f64)],
    at_risk: &[(f64, u32)],
    events: Option<u32>,
) -> Result<Reconstruction, Error> {
    let curve = as_proportions(curve)?;
    check_at_risk(at_risk)?;
    let mut rows = Reconstruction::default();
    let mut state = State {
        at_risk: at_risk[0].1,
        survival: 1.0,
        events: 0,
        largest_error: 0.0,
        squared_error: 0.0,
    };
    let from = |time: f64| curve.partition_point(|point| point.0 < time);

    for pair in at_risk.windows(2) {
        let ((start, _), (end, published)) = (pair[0], pair[1]);
        let interval = Interval {
            start,
            end,
            points: &curve[from(start)..from(end)],
            state,
        };
        let censored = interval.censored_to_leave(published);
        state = interval.run(censored, |time, event, count| rows.add(time, event, count));
        if state.at_risk < published {
            rows.notices.push(format!(
                "the curve falls too far for {published} to be at risk at time {end}: the rows have {}",
                state.at_risk
            ));
        } else {
            // Whole numbers of events can leave a patient or two over. They leave after the last drop.
            let latest = rows.time.last().map_or(start, |&time| time.max(start));
            rows.add(latest.midpoint(end), false, state.at_risk - published);
            state.at_risk = published;
        }
    }

    let start = at_risk[at_risk.len() - 1].0;
    let end = curve[curve.len() - 1].0.max(start);
    let mut interval = Interval {
        start,
        end,
        points: &curve[from(start)..],
        state,
    };
    let censored = match events {
        Some(events) => {
            // Even censoring can use up the patients before the total is down to the stated one.
            // It then has to stop sooner.
            let ends = (3..=10)
                .rev()
                .map(|tenths| start + (end - start) * f64::from(tenths) / 10.0);
            let miss = |&end: &f64| {
                let shorter = Interval { end, ..interval };
                shorter
                    .try_out(shorter.censored_for(events))
                    .events
                    .abs_diff(events)
            };
            interval.end = ends.min_by_key(miss).unwrap_or(end).min(end);
            interval.censored_for(events)
        }
        None => {
            let exposure = rows.time.iter().sum::<f64>() + start * f64::from(state.at_risk);
            let so_far = at_risk[0].1 - state.at_risk - state.events;
            interval.censored_at_rate(if so_far > 0 {
                f64::from(so_far) / exposure
            } else {
                0.0
            })
        }
    };
    state = interval.run(censored, |time, event, count| rows.add(time, event, count));
    rows.add(end, false, state.at_risk);

    rows.largest_error = state.largest_error;
    match events {
        Some(events) if events != state.events => rows.notices.push(format!(
            "the curve and the numbers at risk give {} events, not the stated {events}",
            state.events
        )),
        None if at_risk.len() == 1 => rows.notices.push(
            "with neither later numbers at risk nor a total of events, nobody is censored before the end, so the rows overstate precision".to_owned(),
        ),
        _ => {}
    }
    Ok(rows)
}

impl Reconstruction {
    fn add(&mut self, time: f64, event: bool, count: u32) {
        self.time.extend(std::iter::repeat_n(time, count as usize));
        self.event.resize(self.time.len(), event);
    }
}

#[derive(Clone, Copy, Debug)]
struct State {
    at_risk: u32,
    survival: f64,
    events: u32,
    largest_error: f64,
    squared_error: f64,
}

/// The time between two published numbers at risk, and the state at its start.
struct Interval<'a> {
    start: f64,
    end: f64,
    points: &'a [(f64, f64)],
    state: State,
}

impl Interval<'_> {
    fn try_out(&self, censored: u32) -> State {
        self.run(censored, |_, _, _| {})
    }

    /// Follows the curve with so many censorings, passing on each (time, event, count).
    fn run(&self, censored: u32, mut leave: impl FnMut(f64, bool, u32)) -> State {
        let mut state = self.state;
        let spacing = (self.end - self.start) / f64::from(censored + 1);
        let mut censorings = (1..=censored)
            .map(|index| self.start + f64::from(index) * spacing)
            .peekable();
        for point in self.points.iter().map(Some).chain([None]) {
            while let Some(time) = censorings
                .next_if(|&time| state.at_risk > 0 && point.is_none_or(|point| time < point.0))
            {
                leave(time, false, 1);
                state.at_risk -= 1;
            }
            let Some(&(time, survival)) = point else {
                break;
            };
            if state.at_risk > 0 {
                let at_risk = f64::from(state.at_risk);
                let events = (at_risk * (1.0 - survival / state.survival)).round() as u32;
                leave(time, true, events);
                state.survival *= 1.0 - f64::from(events) / at_risk;
                state.at_risk -= events;
                state.events += events;
            }
            let error = (state.survival - survival).abs();
            state.largest_error = state.largest_error.max(error);
            state.squared_error += error * error;
        }
        state
    }

    /// The number of censorings that leaves a published number at risk.
    fn censored_to_leave(&self, published: u32) -> u32 {
        self.closest(|state| i64::from(state.at_risk) - i64::from(published))
    }

    /// The number of censorings that gives a total of events.
    fn censored_for(&self, events: u32) -> u32 {
        // Someone must be left to carry a curve that has not reached zero.
        let unfinished = self.points.last().is_some_and(|point| point.1 > 0.0);
        self.closest(|state| match state.at_risk {
            0 if unfinished => i64::from(i32::MIN),
            _ => i64::from(state.events) - i64::from(events),
        })
    }

    /// The number of censorings that keeps up a rate per person and unit of time.
    fn censored_at_rate(&self, rate: f64) -> u32 {
        largest(self.state.at_risk, |censored| {
            let mut exposure = 0.0;
            let state = self.run(censored, |time, _, count| {
                exposure += (time - self.start) * f64::from(count)
            });
            exposure += (self.end - self.start) * f64::from(state.at_risk);
            f64::from(censored) <= (rate * exposure).round()
        })
    }

    /// The number of censorings that brings to zero, or just above it, a surplus that more of them
    /// tend to lower. Several often do, because events are whole: the best fit to the curve decides.
    fn closest(&self, surplus: impl Fn(&State) -> i64) -> u32 {
        let most = self.state.at_risk;
        let edge = largest(most, |censored| surplus(&self.try_out(censored)) >= 0);
        let nearby = edge.saturating_sub(NEARBY)..=most.min(edge + NEARBY);
        let outcomes = nearby.map(|censored| (censored, self.try_out(censored)));
        let miss = |state: &State| (surplus(state) < 0, surplus(state).abs());
        let best = outcomes.min_by(|(_, a), (_, b)| {
            miss(a)
                .cmp(&miss(b))
                .then(a.squared_error.total_cmp(&b.squared_error))
        });
        best.map_or(0, |(censored, _)| censored)
    }
}

/// The largest number up to `most` that passes a test which larger numbers tend to fail, or 0.
fn largest(most: u32, passes: impl Fn(u32) -> bool) -> u32 {
    let (mut low, mut high) = (0, most);
    while low < high {
        let middle = (low + high).div_ceil(2);
        if passes(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}

fn as_proportions(curve: &[(f64, f64)]) -> Result<Vec<(f64, f64)>, Error> {
    if curve.is_empty() {
        return Err(Error::Input("the curve has no points".to_owned()));
    }
    let whole = if curve.iter().any(|point| point.1 > 1.5) {
        100.0
    } else {
        1.0
    };
    let mut before = (0.0, whole);
    for (index, &(time, survival)) in curve.iter().enumerate() {
        let problem = if !(time.is_finite() && time >= 0.0 && survival >= 0.0) {
            format!("({time}, {survival}) is not a time and a survival")
        } else if time < before.0 {
            format!("time goes back from {} to {time}", before.0)
        } else if survival > before.1 {
            let problem = format!(
                "survival rises from {} to {survival} at time {time}",
                before.1
            );
            return Err(Error::Rise { index, problem });
        } else {
            before = (time, survival);
            continue;
        };
        return Err(Error::Curve { index, problem });
    }
    Ok(curve
        .iter()
        .map(|&(time, survival)| (time, survival / whole))
        .collect())
}

fn check_at_risk(at_risk: &[(f64, u32)]) -> Result<(), Error> {
    let fail = |index, problem| Err(Error::AtRisk { index, problem });
    match at_risk.first() {
        Some(&(0.0, 1..=MAX_PATIENTS)) => {}
        _ => {
            return fail(
                0,
                format!("the first number at risk must be at time 0, and from 1 to {MAX_PATIENTS}"),
            );
        }
    }
    for (index, pair) in at_risk.windows(2).enumerate() {
        let ((start, before), (end, after)) = (pair[0], pair[1]);
        if !(end.is_finite() && end > start) {
            return fail(index + 1, format!("time {end} does not come after {start}"));
        }
        if after > before {
            return fail(
                index + 1,
                format!("the number at risk rises from {before} to {after} at time {end}"),
            );
        }
    }
    Ok(())
}
