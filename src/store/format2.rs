//! The stored types of format 2: those of format 1, and what it adds. Format 1 reads as format 2
//! with none of that.

use super::{FORMAT, format1};
use std::collections::BTreeMap;

use feedback::{Code, Diagnostic};
use models::design::{Design, Draws};
use models::fit::{Estimation, GpuUsed, Method, Record, Verdict};
use serde::{Deserialize, Serialize};

use super::bytes::{STATS, stat_numbers, stats_from};
use super::identity::Run;
use super::mirror::Mirror;

/// `fit.json`
#[derive(Serialize, Deserialize)]
pub(super) struct RecordFile {
    #[serde(flatten)]
    pub older: format1::RecordFile,
    #[serde(flatten)]
    gpu: Option<GpuUsed>,
    #[serde(default)]
    diagnostics: Vec<Diagnostic>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    bic: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    survival_log_likelihood: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    regime: Option<sampler::Regime>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    /// For other programs. It follows from the rest, so it is not read.
    #[serde(skip_deserializing)]
    verdict: Option<Verdict>,
}

/// `design.json`
#[derive(Serialize, Deserialize)]
pub(super) struct DesignFile {
    #[serde(flatten)]
    older: format1::DesignFile,
    #[serde(default)]
    ranges: BTreeMap<String, [f64; 2]>,
}

/// All that is stored of an estimation.
#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub record: RecordFile,
    pub design: DesignFile,
    /// `draws.bin`, as little-endian doubles: every draw's slots, then every draw's statistics.
    pub values: Vec<f64>,
}

impl RecordFile {
    pub fn working(self) -> Record {
        let mut record: Record = self.older.record.working();
        (record.diagnostics, record.bic, record.regime) = (self.diagnostics, self.bic, self.regime);
        (record.survival_log_likelihood, record.gpu) = (self.survival_log_likelihood, self.gpu);
        if record.format == 1 {
            let untyped = |words| Diagnostic::warning(Code::Unclassified, words);
            record.diagnostics = record.warnings.iter().map(untyped).collect();
        }
        record
    }
}

impl Contents {
    pub fn of(fit: &Estimation, checksums: BTreeMap<String, String>, run: Option<Run>) -> Self {
        let record = format1::Record {
            format: FORMAT,
            ..Mirror::stored(fit.record.clone())
        };
        let stats = fit.stats.iter().flat_map(stat_numbers);
        Self {
            record: RecordFile {
                older: format1::RecordFile {
                    record,
                    saved_in: None,
                    checksums,
                },
                diagnostics: fit.record.diagnostics.clone(),
                gpu: fit.record.gpu.clone(),
                bic: fit.record.bic,
                survival_log_likelihood: fit.record.survival_log_likelihood,
                regime: fit.record.regime,
                run,
                verdict: Some(fit.record.verdict()),
            },
            design: DesignFile {
                older: format1::DesignFile {
                    design: Mirror::stored(fit.design.clone()),
                    centre: fit.centre.clone(),
                    summary: Mirror::stored(fit.summary.clone()),
                },
                ranges: fit.ranges.clone(),
            },
            values: fit.draws.values().iter().copied().chain(stats).collect(),
        }
    }

    /// `None` if the parts do not agree with each other.
    pub fn working(mut self) -> Option<Estimation> {
        let (record, older) = (self.record.working(), self.design.older);
        let design: Design = older.design.working();
        let kept = record.chains.len().checked_mul(record.draws)?;
        let has_estimate = record.method == Method::Mle;
        let slots = kept
            .checked_add(has_estimate.into())?
            .checked_mul(design.slots)?;
        let stats = if record.method.is_mcmc() {
            kept.checked_mul(STATS)?
        } else {
            0
        };
        let agrees = kept > 0
            && slots.checked_add(stats)? == self.values.len()
            && older.summary.len() == design.reported.len();
        if !(agrees && design.is_consistent()) {
            return None;
        }
        let stats = self
            .values
            .split_off(slots)
            .chunks(STATS)
            .map(stats_from)
            .collect();
        let draws = Draws::new(design.slots, self.values);
        Some(Estimation {
            draws: if has_estimate {
                draws.around_the_first()
            } else {
                draws
            },
            design,
            stats,
            centre: older.centre,
            summary: older.summary.working(),
            ranges: self.design.ranges,
            record,
        })
    }
}
