//! Turns scenarios into each patient's chance of each set of covariates.

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use survival::time::Date;
use tables::MISSING;

use super::{BASELINE, Destination, Move, Scenario, Scenarios};
use crate::cohort::Frame;
use crate::design::Design;
use crate::error::{Error, Result, listed, refuse};
use crate::label;
use crate::predict::Setting;
use crate::predict::population::{Arms, Variant, with_setting};

const MOST_VARIANTS: usize = 256;

struct ResolvedMove<'a> {
    scenario: &'a str,
    /// The move's column, and each subgroup column, with the levels that qualify.
    conditions: Vec<(String, Vec<String>)>,
    /// Decimal years: from the first, and before the second.
    window: Option<[f64; 2]>,
    /// The chance that a qualifying patient goes to each level.
    chances: Vec<(String, f64)>,
}

pub(crate) struct Plan<'a> {
    /// Each arm's moves; the first arm has none.
    arms: Vec<Vec<ResolvedMove<'a>>>,
    /// Each moved column with every level that anyone is moved to.
    destinations: BTreeMap<String, Vec<String>>,
    /// For random moves, a uniform number for each moved column and patient.
    lots: Option<Vec<Vec<f64>>>,
    setting: &'a Setting,
}

fn fault(scenario: &str, problem: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Error {
    refuse(format!("scenario \"{scenario}\""), problem, remedy)
}

/// Which rows hold one of the levels, for every condition.
fn qualifying(frame: &Frame, conditions: &[(String, Vec<String>)]) -> Result<Vec<bool>> {
    let mut rows = vec![true; frame.rows()];
    for (column, wanted) in conditions {
        let (levels, codes) = frame.get(column)?.to_categorical();
        let is_wanted: Vec<bool> = levels.iter().map(|level| wanted.contains(level)).collect();
        rows.iter_mut()
            .zip(codes.iter())
            .for_each(|(row, &code)| *row &= code != MISSING && is_wanted[code as usize]);
    }
    Ok(rows)
}

impl<'a> ResolvedMove<'a> {
    fn new(scenario: &'a str, step: &Move, design: &Design, frame: &Frame) -> Result<Self> {
        let column = &step.column;
        if design.levels(column).is_none() || !design.covariates().contains(column) {
            return Err(fault(
                scenario,
                format!("`{column}` is not a factor of the model"),
                "move patients between the levels of one that is",
            ));
        }
        if !(0.0..=1.0).contains(&step.share) {
            return Err(fault(
                scenario,
                format!("{} is not a share", step.share),
                "write 0.3 for 30%",
            ));
        }
        let level = |column: &str, written: &String| -> Result<String> {
            let in_data = frame.get(column)?.to_categorical().0;
            let known = design.levels(column).unwrap_or(&in_data);
            let found = frame
                .level(column, written)
                .or_else(|| label::find(known, &[], written).map(|at| known[at].clone()));
            found.ok_or_else(|| {
                fault(
                    scenario,
                    format!("`{column}` has no level \"{written}\""),
                    format!("use one of: {}", listed(known)),
                )
            })
        };
        let condition = |(column, written): (&String, &Vec<String>)| -> Result<_> {
            Ok((
                column.clone(),
                written
                    .iter()
                    .map(|text| level(column, text))
                    .collect::<Result<_>>()?,
            ))
        };
        let conditions = [(column, &step.from)]
            .into_iter()
            .chain(&step.subgroup)
            .map(condition)
            .collect::<Result<Vec<_>>>()?;
        let observed = |written: &String| -> Result<(String, f64)> {
            let level = level(column, written)?;
            let rows = qualifying(
                frame,
                &[&conditions[1..], &[(column.clone(), vec![level.clone()])]].concat(),
            )?;
            let weight = |row: usize| frame.weight(row);
            Ok((
                level,
                (0..rows.len()).filter(|&row| rows[row]).map(weight).sum(),
            ))
        };
        let mut chances: Vec<(String, f64)> = match &step.to {
            Destination::Observed(levels) if levels.len() > 1 => {
                levels.iter().map(observed).collect::<Result<_>>()?
            }
            Destination::Observed(levels) => levels
                .iter()
                .map(|text| Ok((level(column, text)?, 1.0)))
                .collect::<Result<_>>()?,
            Destination::Given(shares) => shares
                .iter()
                .map(|(text, share)| Ok((level(column, text)?, *share)))
                .collect::<Result<_>>()?,
        };
        let total: f64 = chances.iter().map(|(_, share)| share).sum();
        let is_given = matches!(step.to, Destination::Given(_));
        if is_given
            && ((total - 1.0).abs() > 1e-3
                || chances
                    .iter()
                    .any(|(_, share)| !(0.0..=1.0).contains(share)))
        {
            return Err(fault(
                scenario,
                format!("the proportions in `to` add up to {total}"),
                "give proportions from 0 to 1 that add up to 1",
            ));
        }
        if total <= 0.0 {
            return Err(fault(
                scenario,
                "no patient is observed at the levels in `to`",
                "give their proportions as a table",
            ));
        }
        chances
            .iter_mut()
            .for_each(|(_, share)| *share *= step.share / total);
        let window = step.diagnosed.as_ref().map(|[first, last]| {
            match (first.parse::<Date>(), last.parse::<Date>()) {
                (Ok(first), Ok(last)) if first <= last => Ok([
                    first.decimal_year(),
                    Date::from_days(last.days() + 1.0).decimal_year(),
                ]),
                _ => Err(fault(
                    scenario,
                    format!("{first} to {last} is no span of dates"),
                    "write diagnosed = [\"2020-03-16\", \"2021-03-15\"], say",
                )),
            }
        });
        Ok(Self {
            scenario,
            conditions,
            window: window.transpose()?,
            chances,
        })
    }

    fn eligible(&self, frame: &Frame) -> Result<Vec<bool>> {
        let mut rows = qualifying(frame, &self.conditions)?;
        if let Some([first, end]) = self.window {
            rows.iter_mut()
                .zip(frame.diagnosis()?.iter())
                .for_each(|(row, year)| *row &= (first..end).contains(year));
        }
        Ok(rows)
    }
}

impl Plan<'_> {
    /// Each row's chance of staying, then of going to each destination, in one arm and column.
    fn transitions(
        &self,
        arm: usize,
        place: usize,
        frame: &Frame,
        rows: &[usize],
    ) -> Result<Vec<Vec<f64>>> {
        let Some((column, levels)) = self.destinations.iter().nth(place) else {
            return Ok(Vec::new());
        };
        let mut chances = vec![vec![0.0; rows.len()]; levels.len() + 1];
        chances[0].fill(1.0);
        for step in self.arms[arm]
            .iter()
            .filter(|step| step.conditions[0].0 == *column)
        {
            let eligible = step.eligible(frame)?;
            for (level, chance) in &step.chances {
                let to = 1 + levels.iter().position(|known| known == level).unwrap_or(0);
                for row in (0..rows.len()).filter(|&row| eligible[row]) {
                    chances[0][row] -= chance;
                    chances[to][row] += chance;
                }
            }
            if chances[0].iter().any(|stays| *stays < -1e-9) {
                return Err(fault(
                    step.scenario,
                    format!("its moves of `{column}` take more than all of some patients"),
                    "lower their shares",
                ));
            }
        }
        for (at, &row) in rows.iter().enumerate() {
            let Some(lots) = &self.lots else { break };
            let mut lot = lots[place][row];
            for chance in chances.iter_mut().rev() {
                let next = lot - chance[at];
                chance[at] = f64::from(lot >= 0.0 && next < 0.0);
                lot = next;
            }
        }
        Ok(chances)
    }
}

impl Arms for Plan<'_> {
    fn count(&self) -> usize {
        self.arms.len()
    }

    fn replaces(&self, _: &str) -> bool {
        false
    }

    fn changed_columns(&self) -> Vec<String> {
        self.destinations
            .keys()
            .chain(self.setting.iter().map(|(name, _)| name))
            .cloned()
            .collect()
    }

    fn are_changes(&self) -> bool {
        true
    }

    fn variants(&self, frame: &Frame, rows: &[usize]) -> Result<Vec<Variant>> {
        let frame = with_setting(frame, self.setting);
        let shares = (0..self.count()).map(|arm| (arm, None)).collect();
        let mut variants = vec![Variant {
            frame: frame.clone(),
            shares,
        }];
        for (place, (column, levels)) in self.destinations.iter().enumerate() {
            let chances = (0..self.count())
                .map(|arm| self.transitions(arm, place, &frame, rows))
                .collect::<Result<Vec<_>>>()?;
            let mut split = Vec::new();
            for (variant, to) in variants
                .iter()
                .flat_map(|variant| (0..=levels.len()).map(move |to| (variant, to)))
            {
                let share = |(arm, before): &(usize, Option<Vec<f64>>)| {
                    let mut shares = chances[*arm][to].clone();
                    shares
                        .iter_mut()
                        .zip(before.iter().flatten())
                        .for_each(|(share, before)| *share *= before);
                    shares
                        .iter()
                        .any(|share| *share != 0.0)
                        .then_some((*arm, Some(shares)))
                };
                let moved = to
                    .checked_sub(1)
                    .map(|level| (column.clone(), levels[level].clone()));
                let frame = with_setting(&variant.frame, &Vec::from_iter(moved));
                split.push(Variant {
                    frame,
                    shares: variant.shares.iter().filter_map(share).collect(),
                });
            }
            split.retain(|variant| !variant.shares.is_empty());
            variants = split;
        }

        // The first variant is the patients as they are. Counting them once, and then taking away
        // those who move, leaves each scenario only its own few patients to add up.
        let mut staying = std::mem::replace(&mut variants[0].shares, vec![(0, None)]);
        let leaving = (1..self.count()).map(|arm| {
            let stay = match staying.iter_mut().find(|(known, _)| *known == arm) {
                Some((_, shares)) => shares.take().unwrap_or_else(|| vec![1.0; rows.len()]),
                None => vec![0.0; rows.len()],
            };
            (
                arm,
                Some(stay.into_iter().map(|share| share - 1.0).collect()),
            )
        });
        variants.push(Variant {
            frame,
            shares: leaving.collect(),
        });
        Ok(variants)
    }
}

impl<'a> Plan<'a> {
    /// Names the moves that apply to nobody.
    pub fn notices(&self, frame: &Frame) -> Result<Vec<Diagnostic>> {
        let mut notices = Vec::new();
        for step in self.arms.iter().flatten() {
            if !step.eligible(frame)?.contains(&true) {
                notices.push(Diagnostic::notice(
                    Code::EmptyMove,
                    format!(
                        "In scenario \"{}\", no patient qualifies for a move of `{}`.",
                        step.scenario, step.conditions[0].0
                    ),
                ));
            }
        }
        Ok(notices)
    }

    pub fn new(
        scenarios: &'a Scenarios,
        setting: &'a Setting,
        design: &Design,
        frame: &Frame,
    ) -> Result<Self> {
        let (mut arms, mut destinations) =
            (vec![Vec::new()], BTreeMap::<String, Vec<String>>::new());
        for (index, Scenario { name, moves }) in scenarios.scenarios.iter().enumerate() {
            if name == BASELINE
                || scenarios.scenarios[..index]
                    .iter()
                    .any(|earlier| earlier.name == *name)
            {
                return Err(fault(
                    name,
                    "the name is taken",
                    format!("give each scenario its own, other than \"{BASELINE}\""),
                ));
            }
            let moves = moves
                .iter()
                .map(|step| ResolvedMove::new(name, step, design, frame))
                .collect::<Result<Vec<_>>>()?;
            for step in &moves {
                let levels = destinations
                    .entry(step.conditions[0].0.clone())
                    .or_default();
                levels.extend(step.chances.iter().map(|(level, _)| level.clone()));
                levels.sort();
                levels.dedup();
            }
            if destinations.values().fold(1_usize, |count, levels| {
                count.saturating_mul(levels.len() + 1)
            }) > MOST_VARIANTS
            {
                return Err(fault(
                    name,
                    format!(
                        "the destinations combine in more than the limit of {MOST_VARIANTS} ways"
                    ),
                    "move fewer columns",
                ));
            }
            arms.push(moves);
        }
        // The scenarios share their lots, so a milder one moves some of the patients of a harsher one.
        let lots = scenarios.seed.map(|seed| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            destinations
                .keys()
                .map(|_| (0..frame.rows()).map(|_| random.random()).collect())
                .collect()
        });
        Ok(Self {
            arms,
            destinations,
            lots,
            setting,
        })
    }
}
