//! Joins the chains of separate runs of one model.

use feedback::{Diagnostic, Text, option, text};

use super::Fit;
use super::make::make_storable;
use crate::error::Result;
use crate::store::identity::is_same_model;

impl Fit {
    /// Joins MCMC fits of the same data and model, whose chains were run apart. All chains must
    /// have the same length. It reads the data again, for DIC.
    pub fn merge(fits: &[Self]) -> Result<Self> {
        let [first, _, ..] = fits else {
            return Err(Diagnostic::new("merge", "it takes two fits or more", ""));
        };
        for (index, fit) in fits.iter().enumerate() {
            if let Some((problem, remedy)) = fit.bar_to_joining(first, &fits[..index]) {
                return Err(Diagnostic::new(
                    format!("fit {} of {}", index + 1, fits.len()),
                    problem,
                    remedy,
                ));
            }
        }
        let others: Vec<_> = fits[1..].iter().map(Self::estimation).collect();
        let cohort = first.cohort(&[])?;
        let mut estimation = first.estimation().merged(&others, first.study(), &cohort)?;
        models::assess::check_fit(&mut estimation, &cohort, &());
        make_storable(&mut estimation, first.analysis());
        let mut merged = first.clone();
        (merged.stored.estimation, merged.stored.run) = (estimation, None);
        Ok(merged)
    }

    /// Why its chains cannot join those of the `earlier` fits, and the remedy.
    fn bar_to_joining(&self, first: &Self, earlier: &[Self]) -> Option<(&'static str, Text)> {
        let record = self.record();
        let shares_a_chain = |other: &Self| {
            other.record().seed == record.seed
                && other
                    .record()
                    .chains
                    .iter()
                    .any(|chain| record.chains.contains(chain))
        };
        let one_analysis = || text!["merge runs of one analysis"];
        Some(match record {
            _ if !record.method.is_mcmc() => {
                ("it has no chains", text!["merge fits by nuts or hmc"])
            }
            _ if !super::checksums::are_same(&self.stored.checksums, &first.stored.checksums) => {
                ("it is of other data than the first", one_analysis())
            }
            _ if !is_same_model(
                (self.analysis(), self.design()),
                (first.analysis(), first.design()),
            ) =>
            {
                ("it is of another model than the first", one_analysis())
            }
            _ if record.interrupted => {
                ("it is partial", text!["finish it with ", option("resume")])
            }
            _ if record.draws != first.record().draws => (
                "its chains differ in length from the first's",
                text!["use the same ", option("draws")],
            ),
            _ if earlier.iter().any(shares_a_chain) => (
                "it repeats a chain of an earlier fit",
                text!["give each run its own ", option("first_chain")],
            ),
            _ => return None,
        })
    }
}
