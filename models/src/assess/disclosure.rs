//! Suppression of small counts, such that totals and differences do not give them away.

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic, Spelling};

use super::{Flag, Line};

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

    /// Hides counts in strata, each with its labels and its line at each time. Every margin of the
    /// table is taken to be known, since it may be published elsewhere.
    pub fn strata(self, strata: &mut [(&[String], &mut [Line])]) {
        let Some((labels, lines)) = strata.first() else {
            return;
        };
        let (columns, times) = (labels.len(), lines.len());
        // Patients, then deaths by each time, then those at risk.
        let places = Vec::from_iter(
            [(0, 0)].into_iter().chain(
                [1, 2]
                    .into_iter()
                    .flat_map(|kind| (0..times).map(move |time| (time, kind))),
            ),
        );
        let counts_of = |lines: &[Line]| {
            Vec::from_iter(
                places
                    .iter()
                    .map(|&(time, kind)| lines[time].counts[kind].unwrap_or(0.0)),
            )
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
        let primary = Vec::from_iter(counts.iter().map(own));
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
        let (mut hidden, mut changed) = (primary.clone(), true);
        while std::mem::take(&mut changed) {
            // Without censoring, the deaths and those at risk add up to the patients.
            for flags in &mut hidden {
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
        for (((_, lines), hidden), primary) in strata.iter_mut().zip(hidden).zip(primary) {
            for (time, line) in lines.iter_mut().enumerate() {
                let own = [0, 1 + time, 1 + times + time].map(|place| hidden[place]);
                (line.counts.iter_mut().zip(own))
                    .for_each(|(count, hidden)| _ = count.take_if(|_| hidden));
                // An estimate without a model all but counts the deaths.
                if primary[1 + time] {
                    line.estimated = Default::default();
                }
                if primary[0] {
                    line.modelled = Default::default();
                }
                line.flags
                    .extend(own.contains(&true).then_some(Flag::Suppressed));
            }
        }
    }

    /// A diagnostic's words, with its digits masked if they may count patients or name rows.
    pub fn words(self, diagnostic: &Diagnostic, spelling: Spelling) -> String {
        let (words, mut masked) = (diagnostic.spelt(spelling), String::new());
        let is_about_no_patient = matches!(
            diagnostic.code,
            Code::LifeTableShape
                | Code::LowEss
                | Code::ChainsDisagree
                | Code::Divergences
                | Code::SamplingExtended
        );
        if self.least == 0.0 || is_about_no_patient {
            return words;
        }
        for letter in words.chars() {
            match letter.is_ascii_digit() {
                true if masked.ends_with('*') => {}
                true => masked.push('*'),
                false => masked.push(letter),
            }
        }
        masked
    }
}
