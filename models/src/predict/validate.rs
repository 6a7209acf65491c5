//! Refuses a question that a fit cannot answer.

use feedback::{option, text};

use super::quantity::Causes;
use super::{Fitted, Quantity, Question, Subjects};
use crate::error::{Result, listed, refuse};
use crate::predict::Role;

impl Fitted<'_> {
    /// Returns whether background mortality is part of the answer.
    pub(super) fn check(
        self,
        subjects: &Subjects,
        question: &Question,
        quantities: &[Quantity],
    ) -> Result<bool> {
        let place = question.measure.quantity;
        if subjects.frame.rows() == 0 || self.draws.is_empty() {
            return Err(refuse(
                place,
                "there are no patients or no draws to average over",
                "",
            ));
        }
        if place.is_hazard()
            && self.design.family.uses_log_time()
            && question.measure.times.contains(&0.0)
        {
            return Err(refuse(
                place,
                "a hazard on log time has no value at time 0",
                "ask for a time after 0",
            ));
        }
        let has_cure = self.design.cure.is_some() || self.design.family.cure_time().is_some();
        if matches!(place, Quantity::CureFraction | Quantity::UncuredSurvival) && !has_cure {
            return Err(refuse(
                place,
                "the model has no cure",
                "fit one with model.cure, or with model.tail = \"cure\"",
            ));
        }
        if place == Quantity::CumulativeIncidence && !self.has(Role::Competing) {
            let remedy = text![
                "give them with ",
                option("competing"),
                ", or ask an excess hazard model for crude-cancer"
            ];
            return Err(refuse(
                place,
                "it needs the fits of the other causes",
                remedy,
            ));
        }
        if let [other, ..] = self.others
            && !quantities
                .iter()
                .any(|q| q.is_crude() || *q == Quantity::Survival)
        {
            return Err(refuse(
                place,
                "it makes no use of a separate model of all causes, or of competing ones",
                text!["leave out ", other.role.option()],
            ));
        }
        let of_life = |quantity: &Quantity| *quantity == Quantity::LifeExpectancyLost;
        let background = match self.has(Role::AllCauses) {
            true => quantities.iter().any(of_life),
            false => question.needs_background(self.design),
        };
        let needs_table = background
            || quantities.iter().any(of_life)
            || place.causes() == Causes::Population
            || !self.design.excess && !self.has(Role::Competing) && place == Quantity::CrudeOther;
        if needs_table && subjects.background.is_none() {
            let mut remedy = text!["fit the model with background.life_table"];
            if place.causes() == Causes::Either {
                remedy = text![
                    remedy,
                    ", or add ",
                    option("net"),
                    " to leave other causes out"
                ];
            }
            return Err(refuse(
                place,
                "it needs expected survival, which only a life table gives",
                remedy,
            ));
        }
        Ok(background)
    }

    pub(super) fn averaged_slots(self, columns: &[String]) -> Result<Vec<usize>> {
        let design = self.design;
        let slot = |column: &String| {
            let named = |terms: &[usize]| {
                terms
                    .iter()
                    .map(|&at| &design.clusters[at])
                    .find(|cluster| cluster.name() == *column)
            };
            match (
                named(&design.hazard.clusters),
                design.cure.as_ref().and_then(|cure| named(&cure.clusters)),
            ) {
                (Some(cluster), None) if cluster.slopes.is_empty() => Ok(cluster.sd_slot),
                (Some(_), _) | (_, Some(_)) => Err(refuse(
                    option("average_over"),
                    format!("`{column}` has more than one effect in the model"),
                    text!["use ", option("set"), " with a new cluster's name"],
                )),
                _ => Err(refuse(
                    option("average_over"),
                    format!("`{column}` has no random effect"),
                    format!("the model's are: {}", listed(&design.cluster_columns())),
                )),
            }
        };
        let mut slots = columns.iter().map(slot).collect::<Result<Vec<_>>>()?;
        slots.sort_unstable();
        slots.dedup();
        Ok(slots)
    }
}
