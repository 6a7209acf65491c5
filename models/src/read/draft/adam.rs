//! The draft for a trial's ADaM time-to-event file, whose columns have fixed meanings.

use survival::time::TimeUnit;

use super::survey::{Column, Unclaimed};
use super::{Draft, quoted};

/// The arm as it was planned comes first, since a trial is analysed by intention to treat.
const ARMS: [&str; 7] = [
    "TRTP", "TRT01P", "ARM", "TRTA", "TRT01A", "TRTPN", "TRT01PN",
];
const CONTROLS: [&str; 6] = [
    "placebo",
    "control",
    "standard",
    "soc",
    "observation",
    "comparator",
];

impl<'a> Unclaimed<'a> {
    pub fn take(&mut self, name: &str) -> Option<&'a Column> {
        let position = self
            .0
            .iter()
            .position(|column| column.name.eq_ignore_ascii_case(name))?;
        Some(self.0.remove(position))
    }

    pub fn is_adam(&self) -> bool {
        ["AVAL", "CNSR"].iter().all(|name| {
            self.0
                .iter()
                .any(|column| column.name.eq_ignore_ascii_case(name))
        })
    }
}

impl Draft {
    /// Adds the keys of `[data]` after its file, and returns the arm.
    pub(super) fn adam<'a>(
        &mut self,
        unclaimed: &mut Unclaimed<'a>,
        event: Option<&crate::spec::EventColumn>,
    ) -> Option<&'a Column> {
        let (time, censored) = (unclaimed.take("AVAL")?, unclaimed.take("CNSR")?);
        let units = [
            TimeUnit::Days,
            TimeUnit::Weeks,
            TimeUnit::Months,
            TimeUnit::Years,
        ];
        let stated = unclaimed
            .take("AVALU")
            .and_then(|column| match &column.levels[..] {
                [(word, _)] => units
                    .into_iter()
                    .find(|unit| word.to_lowercase().starts_with(&unit.name()[..3])),
                _ => None,
            });
        self.line(
            format!(
                "time = {{ column = {}, unit = \"{}\" }}",
                quoted(&time.name),
                stated.unwrap_or(time.unit(super::data::LONGEST_FOLLOW_UP / 3.0).0)
            ),
            if stated.is_some() {
                "the unit is that of AVALU"
            } else {
                "CHECK the unit: days, weeks, months or years"
            },
        );
        let (name, values) = event
            .map(|event| (event.column.clone(), event.values.clone()))
            .unwrap_or((censored.name.clone(), vec!["0".into()]));
        self.line(
            format!(
                "event = {{ column = {}, values = {} }}",
                quoted(&name),
                super::data::list(&values)
            ),
            "in ADaM, CNSR is 0 for the event",
        );
        if let Some(endpoint) = unclaimed.take("PARAMCD") {
            let codes = || endpoint.levels.iter().map(|(code, _)| code.as_str());
            let chosen = codes()
                .find(|code| code.eq_ignore_ascii_case("OS"))
                .or(codes().next())
                .unwrap_or_default();
            let comment = if endpoint.levels.len() == 1 {
                String::new()
            } else {
                format!("CHECK: one endpoint, of {}", endpoint.describe())
            };
            self.line(
                format!("keep = {{ {} = [{}] }}", endpoint.name, quoted(chosen)),
                comment,
            );
        }
        if let Some(subject) = unclaimed.take("USUBJID") {
            self.key("id", subject, "so that nobody counts twice");
        }
        if let Some(age) = unclaimed.take("AGE") {
            self.line(
                format!(
                    "# age = {{ column = {}, unit = \"years\" }}",
                    quoted(&age.name)
                ),
                "a life table needs it",
            );
        }
        let arms = Vec::from_iter(ARMS.iter().filter_map(|name| unclaimed.take(name)));
        // The rest repeat the arm or describe the outcome, and none is a covariate.
        unclaimed.0.retain(|column| {
            !["TRT", "PARAM", "EVNT", "CNSD", "SRC", "ADT", "STARTDT"]
                .iter()
                .any(|start| column.name.to_uppercase().starts_with(start))
        });
        let arm = arms.into_iter().find(|arm| arm.levels.len() > 1)?;
        let is_control = |level: &&(String, usize)| {
            level
                .0
                .to_lowercase()
                .split(|letter: char| !letter.is_alphabetic())
                .any(|word| CONTROLS.contains(&word))
        };
        let control = &arm
            .levels
            .iter()
            .find(is_control)
            .unwrap_or(&arm.levels[0])
            .0;
        self.line(
            format!("reference = {{ {} = {} }}", arm.name, quoted(control)),
            "CHECK: the control arm",
        );
        Some(arm)
    }
}
