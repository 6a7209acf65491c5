//! Refuses a question that a fit cannot answer.

use feedback::{Text, option, text};

use crate::error::{Result, listed, refuse};
use crate::predict::question::quantity::Causes;
use crate::predict::{Fitted, Quantity, Question, Role, Subjects};

impl Fitted<'_> {
    /// Returns whether background mortality is part of the answer.
    pub(crate) fn check(
        self,
        subjects: &Subjects,
        question: &Question,
        quantities: &[Quantity],
    ) -> Result<bool> {
        let (asked, design) = (question.measure.quantity, self.design);
        let fault = |problem: &str, remedy: Text| Err(refuse(asked, problem, remedy));
        if subjects.frame.rows() == 0 || self.draws.is_empty() {
            return fault(
                "there are no patients or no draws to average over",
                "".into(),
            );
        }
        let is_at_zero = question.measure.times.contains(&0.0);
        if asked.is_hazard() && design.family.uses_log_time() && is_at_zero {
            let problem = "a hazard on log time has no value at time 0";
            return fault(problem, "ask for a time after 0".into());
        }
        let has_cure = design.cure.is_some() || design.family.cure_time().is_some();
        if matches!(asked, Quantity::CureFraction | Quantity::UncuredSurvival) && !has_cure {
            let remedy = "fit one with model.cure, or with model.tail = \"cure\"";
            return fault("the model has no cure", remedy.into());
        }
        if asked == Quantity::CumulativeIncidence && !self.has(Role::Competing) {
            let instead = ", or ask an excess hazard model for crude-cancer";
            let remedy = text!["give them with ", option("competing"), instead];
            return fault("it needs the fits of the other causes", remedy);
        }
        let uses_others =
            |quantity: &Quantity| quantity.is_crude() || *quantity == Quantity::Survival;
        if let [other, ..] = self.others
            && !quantities.iter().any(uses_others)
        {
            let problem = "it makes no use of a separate model of all causes, or of competing ones";
            return fault(problem, text!["leave out ", other.role.option()]);
        }
        let needs_life_left = quantities.contains(&Quantity::LifeExpectancyLost);
        let background = match self.has(Role::AllCauses) {
            true => needs_life_left,
            false => question.needs_background(design),
        };
        let needs_table = background
            || needs_life_left
            || asked.causes() == Causes::Population
            || !design.excess && !self.has(Role::Competing) && asked == Quantity::CrudeOther;
        if needs_table && subjects.background.is_none() {
            let mut remedy = text!["fit the model with background.life_table"];
            if asked.causes() == Causes::Either {
                remedy = remedy.then(text![
                    ", or add ",
                    option("net"),
                    " to leave other causes out"
                ]);
            }
            return fault(
                "it needs expected survival, which only a life table gives",
                remedy,
            );
        }
        Ok(background)
    }

    pub(crate) fn averaged_slots(self, columns: &[String]) -> Result<Vec<usize>> {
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
