//! Areas or hospitals compared at one case mix: survival, exceedance probabilities and ranks.

use std::collections::HashMap;

use spatial::{Graph, Map};

use crate::error::{Error, Result};
use crate::plot::{Axis, Choropleth, Funnel, rounded};
use crate::{Estimate, Fit, Quantity, Query};

/// How one area or hospital stands among the others.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Standing {
    /// Its name.
    pub label: String,
    /// Its own patients, with weights.
    pub patients: f64,
    /// The whole cohort's net survival if everyone belonged to it.
    pub survival: Estimate,
    /// The share of draws in which that is below the same draw's overall value.
    pub probability_below: f64,
    /// The median of its rank over the draws; 1 is the highest survival.
    pub rank: usize,
    /// The 2.5% and 97.5% quantiles of its rank.
    pub rank_interval: [usize; 2],
}

/// Every level of one column, standardised to the case mix of the whole cohort.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Standings {
    /// The column.
    pub column: String,
    /// The time since diagnosis, in the model's unit.
    pub time: f64,
    /// The levels' mean survival, weighted by their patients.
    pub overall: f64,
    /// The levels, in the model's order.
    pub levels: Vec<Standing>,
    /// What the user should know about how they were computed.
    pub notices: Vec<String>,
    /// The quantity in words.
    measure: String,
}

impl Fit {
    /// Compares the levels of a random, spatial or categorical term by net survival at `time`.
    ///
    /// The default time is five years, or the end of follow-up if that is sooner.
    pub fn standings(&self, column: &str, time: Option<f64>) -> Result<Standings> {
        let design = self.design();
        let time = time.unwrap_or(
            crate::TimeUnit::Years
                .convert(5.0, design.unit())
                .min(design.last_time()),
        );
        if time <= 0.0 {
            return Err(Error::input(
                "--time",
                format!("{time} is not after diagnosis"),
                "give a time above 0",
            ));
        }
        let prediction =
            self.predict_each_level(column, &Query::new(Quantity::NetSurvival, [time]))?;
        let estimates = prediction.estimates;
        let counts = self.patients_by_level(column)?;
        let patients: Vec<f64> = estimates
            .iter()
            .map(|level| counts.get(&level.labels[0]).copied().unwrap_or(0.0))
            .collect();
        let average = |value: &dyn Fn(&Estimate) -> f64| {
            let total: f64 = estimates
                .iter()
                .zip(&patients)
                .map(|(level, count)| value(level) * count)
                .sum();
            total / patients.iter().sum::<f64>()
        };
        let overall = average(&|level| level.mean);
        let ranks = ranks(&estimates);
        let overall_draws: Vec<f64> = (0..ranks[0].len())
            .map(|draw| average(&|level| level.draws[draw]))
            .collect();

        let standing = |((survival, patients), ranks): ((Estimate, f64), Vec<u32>)| {
            let below = survival
                .draws
                .iter()
                .zip(&overall_draws)
                .filter(|(own, overall)| own < overall)
                .count();
            let quantile = |share: f64| {
                ranks
                    .get((share * ranks.len() as f64) as usize)
                    .map_or(0, |&rank| rank as usize)
            };
            Standing {
                label: survival.labels[0].clone(),
                patients,
                probability_below: below as f64 / ranks.len() as f64,
                rank: quantile(0.5),
                rank_interval: [quantile(0.025), quantile(0.975)],
                survival,
            }
        };
        let kind = if design.is_excess() {
            "net survival"
        } else {
            "survival"
        };
        Ok(Standings {
            column: column.to_owned(),
            time,
            overall,
            levels: estimates
                .into_iter()
                .zip(patients)
                .zip(ranks)
                .map(standing)
                .collect(),
            notices: prediction.notices,
            measure: format!(
                "Standardised {kind} at {}",
                crate::plot::duration(time, design.unit())
            ),
        })
    }

    /// The outlines behind the column's spatial term, if it has one and its file holds polygons.
    pub(crate) fn outlines(&self, column: &str) -> Result<Option<Map>> {
        match self.analysis().model.map(column) {
            Some((file, options)) => Ok(Map::read(file, &options)?),
            None => Ok(None),
        }
    }

    /// A nested term is named, and its levels are labelled, by all its columns joined with colons.
    fn patients_by_level(&self, column: &str) -> Result<HashMap<String, f64>> {
        let terms = self.design().cluster_columns();
        let nested = terms.iter().find(|term| {
            self.design().levels(column).is_none() && term.rsplit(':').next() == Some(column)
        });
        let columns: Vec<String> = nested
            .map_or(column, String::as_str)
            .split(':')
            .map(str::to_owned)
            .collect();
        let cohort = self.cohort(&[])?;
        let groups = cohort.frame.groups(&columns)?;
        let mut counts = vec![0.0; groups.labels.len()];
        for (row, &group) in groups.codes.iter().enumerate() {
            counts[group as usize] += cohort.frame.weights().map_or(1.0, |weights| weights[row]);
        }
        Ok(groups
            .labels
            .iter()
            .map(|labels| labels.join(":"))
            .zip(counts)
            .collect())
    }
}

/// Each level's ranks over the draws, sorted.
fn ranks(levels: &[Estimate]) -> Vec<Vec<u32>> {
    let mut ranks = vec![Vec::new(); levels.len()];
    for draw in 0..levels[0].draws.len() {
        let mut order: Vec<(f64, usize)> = levels
            .iter()
            .map(|level| level.draws[draw])
            .zip(0..)
            .collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        (1..)
            .zip(order)
            .for_each(|(rank, (_, level))| ranks[level].push(rank));
    }
    ranks.iter_mut().for_each(|ranks| ranks.sort_unstable());
    ranks
}

impl Standings {
    /// Where a level lies in the funnel, such as `below 99.8%`; empty within the 95% limits.
    pub(crate) fn signal(&self, level: &Standing) -> String {
        let distance = (level.survival.mean - self.overall) / level.survival.sd;
        let side = if distance < 0.0 { "below" } else { "above" };
        let passed = Funnel::LIMITS
            .iter()
            .zip(["95%", "99.8%"])
            .rfind(|(limit, _)| distance.abs() > **limit);
        passed
            .map(|(_, name)| format!("{side} {name}"))
            .unwrap_or_default()
    }

    /// The funnel plot, as SVG: each estimate against 1/variance, with 95% and 99.8% limits.
    pub fn funnel(&self) -> String {
        let units = self
            .levels
            .iter()
            .map(|level| (level.label.clone(), level.survival.mean, level.survival.sd));
        Funnel {
            title: self.title(),
            y: self.axis(),
            target: self.overall,
            units: units.collect(),
        }
        .svg()
    }

    /// The estimates on a map, as SVG. A level that is not on the map is an error.
    pub fn map(&self, map: &Map) -> Result<String> {
        let labels: Vec<String> = self
            .levels
            .iter()
            .map(|level| level.label.clone())
            .collect();
        let areas = Graph::from_edges(map.areas().iter().map(|area| &area.label), [])?
            .aligned_with(&labels);
        let mut values = vec![f64::NAN; map.areas().len()];
        for (level, area) in self.levels.iter().zip(areas.locate(&labels)?) {
            values[area] = level.survival.mean;
        }
        let mut title = self.title();
        if !areas
            .labels()
            .iter()
            .eq(map.areas().iter().map(|area| &area.label))
        {
            title += ", with the map's ids shifted by one";
        }
        Ok(Choropleth {
            title,
            scale: self.axis(),
            map,
            values,
        }
        .svg())
    }

    fn title(&self) -> String {
        format!(
            "Survival by {} (overall {}%)",
            self.column,
            rounded(100.0 * self.overall)
        )
    }

    fn axis(&self) -> Axis {
        Axis::new(&self.measure).percent()
    }
}
