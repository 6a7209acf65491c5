//! The true values of a simulated cohort.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::hazard::ExcessHazard;
use super::registry::{EMERGENCY, Patient, ROUTINE, Registry};

const TIMES: [f64; 3] = [1.0, 3.0, 5.0];
const STEPS_PER_YEAR: f64 = 24.0;

/// What a fit of the simulated registry should find. `truth.json` holds the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Truth {
    /// The number of patients.
    #[serde(default)]
    pub patients: usize,
    /// The number of deaths from any cause that were observed.
    pub events: usize,
    /// Effects and scales under the names that a fit's summary gives them. Those that depend on a
    /// spline basis (the baseline, age and effects that fade) are left out.
    pub parameters: BTreeMap<String, f64>,
    /// Years since diagnosis, for the values below.
    pub times: Vec<f64>,
    /// The mean net survival of the cohort's patients.
    pub net_survival: Vec<f64>,
    /// With routes: the expected extra cancer deaths if every `routine` patient were an `emergency`.
    pub extra_deaths: Option<Vec<f64>>,
}

/// Sums over patients.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    events: usize,
    net_survival: [f64; TIMES.len()],
    extra_deaths: [f64; TIMES.len()],
}

impl Totals {
    pub(super) fn add_patient(
        &mut self,
        registry: &Registry,
        patient: &Patient,
        hazard: &ExcessHazard,
        dead: bool,
    ) {
        self.events += usize::from(dead);
        for (sum, time) in self.net_survival.iter_mut().zip(TIMES) {
            *sum += hazard.net_survival(time);
        }
        if patient.route == Some(ROUTINE) {
            self.add_extra_deaths(registry, patient, hazard);
        }
    }

    /// The crude probability of cancer death is −∫ S_background dS_net: a midpoint sum here.
    fn add_extra_deaths(&mut self, registry: &Registry, patient: &Patient, hazard: &ExcessHazard) {
        let moved = registry.excess_hazard(&Patient {
            route: Some(EMERGENCY),
            ..*patient
        });
        let (mut step, mut gap, mut extra) = (0.0, 0.0, 0.0);
        for (sum, time) in self.extra_deaths.iter_mut().zip(TIMES) {
            while step < time * STEPS_PER_YEAR {
                let (middle, end) = ((step + 0.5) / STEPS_PER_YEAR, (step + 1.0) / STEPS_PER_YEAR);
                let next_gap = hazard.net_survival(end) - moved.net_survival(end);
                extra += registry.population.survival(patient.person, middle) * (next_gap - gap);
                (step, gap) = (step + 1.0, next_gap);
            }
            *sum += extra;
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.events += other.events;
        for index in 0..TIMES.len() {
            self.net_survival[index] += other.net_survival[index];
            self.extra_deaths[index] += other.extra_deaths[index];
        }
    }

    pub(super) fn into_truth(self, registry: &Registry) -> Truth {
        let settings = registry.settings;
        Truth {
            patients: settings.patients,
            events: self.events,
            parameters: registry.parameters(),
            times: TIMES.to_vec(),
            net_survival: self
                .net_survival
                .map(|sum| sum / settings.patients as f64)
                .to_vec(),
            extra_deaths: settings.routes.then(|| self.extra_deaths.to_vec()),
        }
    }
}
