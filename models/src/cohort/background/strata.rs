//! Matches the data's labels, such as those of sex, to a life table's.

use feedback::{Code, Diagnostic};
use survival::life_table::Factor;
use tables::{MISSING, Result};

use crate::cohort::{Background, Frame};
use crate::label;

/// Words that name the same sex, with the codes of Eurostat and the WHO.
const SYNONYMS: [[&str; 7]; 2] = [
    ["male", "males", "man", "men", "m", "mle", "sex_mle"],
    [
        "female", "females", "woman", "women", "f", "fmle", "sex_fmle",
    ],
];

impl Background {
    /// The table's level for each row.
    pub(crate) fn match_levels(
        &self,
        frame: &Frame,
        factor: &Factor,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Vec<u32>> {
        let name = &factor.name;
        frame.refuse_gaps(name)?;
        let column = frame.column(name)?;
        let (levels, codes) = column.values.to_categorical();
        let mut occurs = vec![false; levels.len()];
        codes.iter().for_each(|&code| occurs[code as usize] = true);

        let mapping = label::by_name(&self.levels, name)
            .cloned()
            .unwrap_or_default();
        let (from, to): (Vec<String>, Vec<String>) = mapping.into_iter().unzip();
        let in_table = |label: &str| label::find(&factor.levels, &factor.codes, label);
        // Beside H for hombre, M is for mujer.
        let is_spanish = levels
            .iter()
            .chain(&factor.levels)
            .any(|level| level.eq_ignore_ascii_case("h"));
        let mut matches = vec![MISSING; levels.len()];
        let (mut indirect, mut unmatched) = (Vec::new(), Vec::new());
        for (index, level) in levels
            .iter()
            .enumerate()
            .filter(|&(index, _)| occurs[index])
        {
            let code = column
                .label_codes
                .get(index)
                .copied()
                .flatten()
                .map(|code| code.to_string());
            let among = |labels: &[String]| {
                label::find(labels, &[], level).or_else(|| label::find(labels, &[], code.as_ref()?))
            };
            let found = match among(&from) {
                Some(entry) => in_table(&to[entry]),
                None => in_table(level)
                    .or_else(|| among(&factor.levels))
                    .or_else(|| {
                        let words = SYNONYMS
                            .iter()
                            .find(|words| words.contains(&level.to_lowercase().as_str()))?;
                        words
                            .iter()
                            .find_map(|word| in_table(word))
                            .filter(|_| !is_spanish)
                    }),
            };
            let Some(found) = found else {
                unmatched.push(level);
                continue;
            };
            matches[index] = found as u32;
            if label::find(&factor.levels, &[], level) != Some(found) {
                indirect.push(format!("{level:?} to {:?}", factor.levels[found]));
            }
        }
        if let Some(example) = unmatched.first() {
            let problem = format!(
                "{} cannot be matched to the life table: the data have {}, and {} has {}",
                label::values(&unmatched),
                label::values(
                    levels
                        .iter()
                        .zip(&occurs)
                        .filter(|(_, occurs)| **occurs)
                        .map(|(level, _)| level)
                ),
                self.source,
                label::list(&factor.levels)
            );
            // A mapping to a level that is taken would give men the rates of women, say.
            let is_taken = |level: usize| matches.contains(&(level as u32));
            let remedy = if unmatched.len() > label::MOST_SHOWN
                || factor.levels.len() == 1
                || (0..factor.levels.len()).all(is_taken)
            {
                "use a life table that has every level, or list a file for each under life_table; correct the values, or leave these patients out with `keep` or `missing`".to_owned()
            } else {
                format!(
                    "give the table's level for each under [background], as in levels = {{ {name} = {{ {example:?} = \"...\" }} }}"
                )
            };
            return Err(frame.rows_error(&[], name, problem, remedy));
        }
        if !indirect.is_empty() {
            notices.push(Diagnostic::notice(
                Code::LifeTableReading,
                format!(
                    "Matched {name:?} to the life table: {}.",
                    label::first_few(indirect.into_iter(), 10)
                ),
            ));
        }
        Ok(linalg::rows::map(codes.len(), |row| {
            matches[codes[row] as usize]
        }))
    }
}
