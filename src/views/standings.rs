//! Areas or hospitals as a funnel plot and a map.

use spatial::{Graph, Map};

use super::plot::{Axis, Choropleth, Funnel, duration, rounded, stacked};
use crate::error::Result;
use crate::fit::Standings;
use crate::table::{Cell, ResultTable};

impl Standings {
    /// The funnel plot, as SVG: each unshrunk estimate against 1/variance, with 95% and 99.8% limits.
    pub fn funnel(&self) -> String {
        self.figure().svg().to_string()
    }

    fn figure(&self) -> Funnel {
        let units = self
            .levels
            .iter()
            .map(|level| (level.label.clone(), level.unshrunk, level.unshrunk_sd));
        Funnel {
            title: self.title(),
            y: self.axis(),
            target: self.overall,
            units: units.collect(),
            reach: 0.0,
        }
    }

    /// The funnels of several named fits, on the same axes.
    pub(crate) fn funnels(fits: &[(String, Self)]) -> String {
        if let [(_, only)] = fits {
            return only.funnel();
        }
        let (mut reach, mut ends) = (0.0_f64, Vec::new());
        for (_, standings) in fits {
            for level in standings
                .levels
                .iter()
                .filter(|level| level.unshrunk_sd > 0.0)
            {
                reach = reach.max(1.12 * level.unshrunk_sd.powi(-2));
                let widest = models::assess::funnel_limits()[1] * level.unshrunk_sd;
                ends.extend([
                    level.unshrunk,
                    standings.overall - widest,
                    standings.overall + widest,
                ]);
            }
        }
        let panel = |(name, standings): &(String, Self)| {
            let y = standings.axis().spanning(ends.iter().copied());
            Funnel {
                title: format!("{name}: {}", standings.title()),
                y,
                reach,
                ..standings.figure()
            }
            .svg()
        };
        stacked(fits.iter().map(panel).collect()).to_string()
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
        .svg()
        .to_string())
    }

    pub(crate) fn table(&self) -> ResultTable {
        let headings = "patients time mean sd lower upper overall p_below rank rank_lower rank_upper outside median unshrunk unshrunk_sd";
        let mut table = ResultTable::new(
            [self.column.as_str()]
                .into_iter()
                .chain(headings.split(' ')),
        );
        for level in &self.levels {
            let (survival, [best, worst]) = (&level.survival, level.rank_interval);
            let mut row = vec![
                level.label.as_str().into(),
                Cell::Exact(level.patients),
                Cell::exact((!self.are_effects).then_some(self.time)),
            ];
            row.extend(
                [
                    survival.mean,
                    survival.sd,
                    survival.lower,
                    survival.upper,
                    self.overall,
                    level.probability_below,
                ]
                .map(Cell::from),
            );
            row.extend([level.rank, best, worst].map(|rank| Cell::Exact(rank as f64)));
            row.extend([level.signal(self.overall).into(), survival.median.into()]);
            row.extend([level.unshrunk, level.unshrunk_sd].map(Cell::from));
            table.push(row);
        }
        table.naming(match (self.are_effects, self.is_net) {
            (true, _) => "effect",
            (_, true) => "net-survival",
            _ => "survival",
        })
    }

    fn title(&self) -> String {
        if self.are_effects {
            return format!("Effects of {}", self.column);
        }
        format!(
            "Survival by {} (overall {}%)",
            self.column,
            rounded(100.0 * self.overall)
        )
    }

    fn axis(&self) -> Axis {
        if self.are_effects {
            return Axis::new("Effect on the linear predictor");
        }
        let kind = if self.is_net {
            "net survival"
        } else {
            "survival"
        };
        Axis::new(format!(
            "Standardised {kind} at {}",
            duration(self.time, self.unit)
        ))
        .percent()
    }
}
