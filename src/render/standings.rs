//! Areas or hospitals as a funnel plot and a map.

use spatial::{Graph, Map};

use super::plot::{Axis, Choropleth, Funnel, duration, rounded};
use crate::error::{Error, Result};
use crate::fit::Standings;

impl Standings {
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
    pub fn map(&self, map: &Map) -> Result<String, Error> {
        Ok(self.choropleth(map)?)
    }

    pub(crate) fn choropleth(&self, map: &Map) -> Result<String> {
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
