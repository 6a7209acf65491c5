//! Suppression of small counts, such that totals and differences do not give them away.

use crate::cohort::LevelTotal;
use feedback::Severity;
use std::collections::BTreeMap;

use feedback::{Code, Diagnostic, Spelling};

use super::{Flag, Line};

/// The steps between 0 and 1 to which estimates are rounded, beside hidden counts and elsewhere.
const COARSE: f64 = 100.0;
const FINE: f64 = 1000.0;
/// Its place among a line's estimates.
const CONDITIONAL: usize = 2;

/// Counts from 1 to under `least` are hidden. The default hides nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Disclosure {
    /// The least count that may be shown, beside 0.
    pub least: f64,
}

impl Disclosure {
    /// Whether a count, or a difference of counts, must be hidden.
    pub fn is_small(self, count: f64) -> bool {
        count != 0.0 && count.abs() < self.least
    }

    /// Hides the smallest further parts of a known total, until those that are hidden are several and
    /// not small together. Says whether it hid any.
    fn protect(self, parts: &[f64], hidden: &mut [bool]) -> bool {
        let mut changed = false;
        loop {
            let secret = Vec::from_iter(
                parts
                    .iter()
                    .zip(&*hidden)
                    .filter(|(_, hidden)| **hidden)
                    .map(|(part, _)| *part),
            );
            let is_exposed = secret.len() == 1 || self.is_small(secret.iter().sum());
            let shown = (0..parts.len()).filter(|&at| !hidden[at] && parts[at] > 0.0);
            match shown
                .min_by(|&a, &b| parts[a].total_cmp(&parts[b]))
                .filter(|_| is_exposed)
            {
                Some(next) => (hidden[next], changed) = (true, true),
                None => return changed,
            }
        }
    }

    /// The parts of a known total that may be shown. `is_hidden` may hide more.
    pub fn parts(self, parts: &[f64], is_hidden: impl Fn(usize) -> bool) -> Vec<Option<f64>> {
        let mut hidden =
            Vec::from_iter((0..parts.len()).map(|at| self.is_small(parts[at]) || is_hidden(at)));
        self.protect(parts, &mut hidden);
        parts
            .iter()
            .zip(hidden)
            .map(|(&part, hidden)| (!hidden).then_some(part))
            .collect()
    }

    /// Whether each of a series of counts is small, or close to one that is `known` or shown before it.
    pub fn series(self, counts: &[f64], known: &[f64]) -> Vec<bool> {
        let mut shown = [&[0.0], known].concat();
        let hide = |&count: &f64| {
            let is_hidden = shown.iter().any(|other| self.is_small(count - other));
            shown.extend((!is_hidden).then_some(count));
            is_hidden
        };
        counts.iter().map(hide).collect()
    }

    /// Hides counts in strata, each with its labels and its line at each time, and the estimates that would give
    /// them away. Every margin of the table is taken to be known, since it may be published elsewhere.
    pub fn strata(self, strata: &mut [(&[String], &mut [Line])]) {
        let Some((labels, lines)) = strata.first() else {
            return;
        };
        // The last time is the one that is given.
        let (columns, times) = (labels.len(), lines.len() + 1);
        // Patients, then deaths by each time, then those at risk.
        let places = Vec::from_iter(
            [(0, 0)].into_iter().chain(
                [1, 2]
                    .into_iter()
                    .flat_map(|kind| (0..times).map(move |time| (time, kind))),
            ),
        );
        let counts_of = |lines: &[Line]| {
            let count = |&(time, kind): &(usize, usize)| match lines.get(time) {
                Some(line) => line.counts[kind].unwrap_or(0.0),
                None => lines[0].counts_given[kind],
            };
            Vec::from_iter(places.iter().map(count))
        };
        let counts = Vec::from_iter(strata.iter().map(|(_, lines)| counts_of(lines)));
        let own = |counts: &Vec<f64>| {
            let (deaths, at_risk) = counts[1..].split_at(times);
            let hidden = [
                vec![false],
                self.series(deaths, &counts[..1]),
                self.series(at_risk, &counts[..1]),
            ]
            .concat();
            Vec::from_iter(
                hidden
                    .into_iter()
                    .map(|hidden| hidden || self.is_small(counts[0])),
            )
        };

        let mut margins = BTreeMap::<_, Vec<usize>>::new();
        for (stratum, column) in
            (0..strata.len()).flat_map(|stratum| (0..columns).map(move |column| (stratum, column)))
        {
            let labels = strata[stratum].0;
            margins
                .entry((&labels[..column], &labels[column + 1..]))
                .or_default()
                .push(stratum);
        }
        let (mut hidden, mut changed) = (Vec::from_iter(counts.iter().map(own)), true);
        while std::mem::take(&mut changed) {
            // Without censoring, the deaths and those at risk add up to the patients.
            for flags in &mut hidden {
                if flags[0] {
                    flags.fill(true);
                }
                let (deaths, at_risk) = flags[1..].split_at_mut(times);
                deaths
                    .iter_mut()
                    .zip(at_risk)
                    .for_each(|(one, other)| (*one, *other) = (*one || *other, *one || *other));
            }
            for (members, place) in margins
                .values()
                .flat_map(|members| (0..places.len()).map(move |place| (members, place)))
            {
                let mut flags =
                    Vec::from_iter(members.iter().map(|&stratum| hidden[stratum][place]));
                changed |= self.protect(
                    &Vec::from_iter(members.iter().map(|&stratum| counts[stratum][place])),
                    &mut flags,
                );
                members
                    .iter()
                    .zip(flags)
                    .for_each(|(&stratum, is_hidden)| hidden[stratum][place] = is_hidden);
            }
        }
        for ((_, lines), hidden) in strata.iter_mut().zip(hidden).filter(|_| self.least > 0.0) {
            self.hide(lines, hidden[0], &hidden[1..=times]);
        }
    }

    /// Hides a stratum's `patients`, and its counts `at_times` and lastly at the time that is given.
    fn hide(self, lines: &mut [Line], patients: bool, at_times: &[bool]) {
        let (has_hidden, at_given) = (
            at_times[..lines.len()].contains(&true),
            at_times[lines.len()],
        );
        // A model follows the deaths closely, so its last digit must span more people than may be hidden.
        let is_telling =
            |[all, deaths, at_risk]: [f64; 3]| all.min(deaths + at_risk) < COARSE * self.least;
        for (line, &is_hidden) in lines.iter_mut().zip(at_times) {
            if patients || is_hidden && is_telling(line.counts.map(Option::unwrap_or_default)) {
                (line.modelled, line.flags) = (Default::default(), vec![Flag::Withheld]);
            }
            if at_given {
                line.estimated[CONDITIONAL] = None;
                line.modelled[CONDITIONAL].take_if(|_| is_telling(line.counts_given));
            }
            // An estimate without a model, with its limits, counts the patients and the deaths up to its time.
            if has_hidden {
                line.estimated = Default::default();
                line.flags.push(Flag::Suppressed);
                line.flags.sort();
            }
            let steps = if has_hidden { COARSE } else { FINE };
            let values = line
                .estimated
                .iter_mut()
                .chain(&mut line.modelled)
                .flatten()
                .flatten();
            values.for_each(|value| *value = (*value * steps).round() / steps);
            for (count, is_hidden) in line.counts.iter_mut().zip([patients, is_hidden, is_hidden]) {
                count.take_if(|_| is_hidden);
            }
        }
    }

    /// The patients and the events of each level of a factor that may be shown.
    pub fn levels(self, totals: &[LevelTotal]) -> Vec<[Option<f64>; 2]> {
        let patients = self.parts(
            &Vec::from_iter(totals.iter().map(|total| total.patients)),
            |_| false,
        );
        let events = self.parts(
            &Vec::from_iter(totals.iter().map(|total| total.events)),
            |at| self.is_small(totals[at].patients - totals[at].events) || patients[at].is_none(),
        );
        patients.into_iter().zip(events).map(Into::into).collect()
    }

    /// A diagnostic's words, or only its kind if they may count patients or name rows.
    pub fn words(self, diagnostic: &Diagnostic, spelling: Spelling) -> String {
        use Code::*;
        let is_about_no_patient = matches!(
            diagnostic.code,
            LifeTableShape
                | LifeTableReading
                | Definition
                | Stratum
                | Suppression
                | NotConverged
                | Interrupted
                | ChainsDisagree
                | Divergences
                | SamplingExtended
        );
        if self.least == 0.0 || is_about_no_patient {
            return diagnostic.spelt(spelling);
        }
        let kind = if diagnostic.severity == Severity::Notice {
            "notice"
        } else {
            "warning"
        };
        format!(
            "A {kind} of the kind {} is withheld, since it may count patients.",
            serde_json::json!(diagnostic.code)
        )
    }
}
