//! Streams a registry's patients to CSV, in blocks that each have their own random numbers.

use std::io::{self, Write};

use feedback::{Counter, Progress};
use rayon::prelude::*;

use super::population::SEXES;
use super::random_stream;
use super::registry::{ROUTES, Registry};
use super::truth::Totals;

const BLOCK_PATIENTS: usize = 8192;
const BLOCKS_IN_MEMORY: usize = 32;

pub(super) fn write(
    registry: &Registry,
    output: &mut dyn Write,
    progress: &dyn Progress,
) -> io::Result<Totals> {
    let settings = registry.settings;
    let columns = [
        Some("age,sex,dep"),
        settings.stage_column(),
        settings.routes.then_some("route"),
        (settings.areas > 0).then_some("area"),
        (settings.hospitals > 0).then_some("hospital"),
        Some("diagnosed,years,dead,rate\n"),
    ];
    output.write_all(
        columns
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(",")
            .as_bytes(),
    )?;

    let blocks = settings.patients.div_ceil(BLOCK_PATIENTS);
    let mut totals = Totals::default();
    let counter = Counter::begin(progress, "Simulating", blocks);
    for first in (0..blocks).step_by(BLOCKS_IN_MEMORY) {
        let batch = (first..blocks.min(first + BLOCKS_IN_MEMORY)).into_par_iter();
        for (text, sums) in batch
            .map(|index| block(registry, index))
            .collect::<Vec<_>>()
        {
            output.write_all(&text)?;
            totals.add(&sums);
            counter.advance(1).map_err(io::Error::other)?;
        }
    }
    Ok(totals)
}

fn block(registry: &Registry, index: usize) -> (Vec<u8>, Totals) {
    let settings = registry.settings;
    let mut random = random_stream(settings.seed, 1 + index as u64);
    let (mut text, mut totals) = (Vec::new(), Totals::default());
    for _ in 0..BLOCK_PATIENTS.min(settings.patients - index * BLOCK_PATIENTS) {
        let patient = registry.draw_patient(&mut random);
        let hazard = registry.excess_hazard(&patient);
        let (years, dead) = registry.draw_exit(patient.person, &hazard, &mut random);
        totals.add_patient(registry, &patient, &hazard, dead);

        let stage = if patient.stage_is_missing {
            ""
        } else {
            registry.stages[patient.stage].label
        };
        let labels = [
            Some(SEXES[patient.person.sex]),
            Some(["1", "2", "3", "4", "5"][patient.deprivation]),
            settings.stage_column().map(|_| stage),
            patient.route.map(|route| ROUTES[route]),
            patient
                .area
                .map(|area| registry.areas.labels[area].as_str()),
            patient
                .hospital
                .map(|hospital| registry.hospitals.labels[hospital].as_str()),
            Some(registry.population.date(patient.person.day)),
        ];
        push_decimal(&mut text, patient.person.age, 3);
        for label in labels.into_iter().flatten() {
            text.push(b',');
            text.extend_from_slice(label.as_bytes());
        }
        text.push(b',');
        push_decimal(&mut text, years, 6);
        text.extend_from_slice(if dead { b",1," } else { b",0," });
        push_decimal(
            &mut text,
            registry.population.rate_after(patient.person, years),
            6,
        );
        text.push(b'\n');
    }
    (text, totals)
}

/// Appends a non-negative number. General float formatting would cost more than the simulation.
fn push_decimal(text: &mut Vec<u8>, value: f64, decimals: u32) {
    let mut rest = (value * 10_u64.pow(decimals) as f64).round() as u64;
    let start = text.len();
    let mut digits = 0;
    while rest > 0 || digits <= decimals {
        if digits == decimals {
            text.push(b'.');
        }
        text.push(b'0' + (rest % 10) as u8);
        rest /= 10;
        digits += 1;
    }
    text[start..].reverse();
}
