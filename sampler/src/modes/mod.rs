//! The modes of a posterior, weighed by their mass.

mod check;

use crate::adaptation::{Adaptation, Mode, Region, laplace_regions};
use crate::constants::*;
use linalg::{dot, log_sum_exp};

use crate::geometry::{Closeness, Geometry, Surrogate, Transformed};
use crate::optimise::{
    Evaluator, Limits, Objective, Peaks, Point, Search, climb, fit_nested, has_valley,
};
use crate::random::{Stream, standard_normals};
use crate::regime::Forced;
use crate::{Error, SearchHints, Settings, Target};

const NESTED: Limits = Limits {
    iterations: 50,
    tolerance: 0.1,
};

/// What is known of a posterior before any sampling.
pub(crate) struct Landscape {
    /// The change of variables at the heaviest mode.
    pub(crate) geometry: Geometry,
    /// The modes that matter, heaviest first, if there are several.
    pub(crate) modes: Vec<Mode>,
    /// A region around each of them.
    pub(crate) regions: Vec<Region>,
    /// What proposes the draws, if the data are large and there is one regular mode.
    pub(crate) surrogate: Option<Surrogate>,
}

impl Landscape {
    pub(crate) fn explore(
        target: &dyn Target,
        evaluator: &mut Evaluator,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (hints, seed) = (target.search_hints(), settings.seed);
        hints.validate(target.dimension())?;
        let fit = |data| {
            Surrogate::fit(
                target,
                data,
                evaluator,
                settings.forces(Forced::DelayedAcceptance),
            )
        };
        let (surrogate, first) = match hints.large_data.map(fit).transpose()?.flatten() {
            Some((surrogate, geometry)) => (Some(surrogate), geometry),
            None => (None, Geometry::find(target, evaluator, &target.initial())?),
        };
        let peaks = match hints.large_data {
            Some(data) => {
                let mut cheap = evaluator.of(data.subsample);
                other_peaks(target, &hints, &first, &mut cheap, seed)?
            }
            None => other_peaks(target, &hints, &first, evaluator, seed)?,
        };
        let mode = first.mode.clone();
        let mut landscape = Self::weigh(target, evaluator, first, peaks)?;
        let is_alone = landscape.modes.is_empty() && landscape.geometry.mode == mode;
        landscape.surrogate = surrogate.filter(|_| is_alone);
        Ok(landscape)
    }

    /// Keeps those of the `first` mode and the other `peaks` that have mass.
    fn weigh(
        target: &dyn Target,
        evaluator: &mut Evaluator,
        first: Geometry,
        peaks: Vec<Point>,
    ) -> Result<Self, Error> {
        if peaks.is_empty() {
            return Ok(Self::around(first, &[]));
        }
        let mut weighed = vec![(first.log_mass(evaluator, WEIGHING_DRAWS)?, first)];
        let work = weighed[0].1.work(target);
        for peak in peaks.into_iter().take((WEIGHING_WORK / work).max(1)) {
            let geometry = match Geometry::find(target, evaluator, &peak.position) {
                Err(Error::Block { .. } | Error::NoStart) => continue,
                geometry => geometry?,
            };
            weighed.push((geometry.log_mass(evaluator, WEIGHING_DRAWS)?, geometry));
        }
        weighed.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut weighed = weighed.into_iter();
        let (most, heaviest) = weighed.next().ok_or(Error::NoStart)?;
        let mut others: Vec<(f64, Geometry)> = Vec::new();
        for (log_mass, geometry) in weighed.filter(|(mass, _)| mass - most > SMALLEST_SHARE.ln()) {
            let mut is_new = true;
            for known in std::iter::once(&heaviest).chain(others.iter().map(|other| &other.1)) {
                is_new = is_new && are_apart(known, &geometry, evaluator)?;
            }
            if is_new {
                others.push((log_mass - most, geometry));
            }
        }
        Ok(Self::around(heaviest, &others))
    }

    /// `others` have their log masses relative to the heaviest mode's.
    fn around(geometry: Geometry, others: &[(f64, Geometry)]) -> Self {
        let all = std::iter::once((0.0, &geometry)).chain(others.iter().map(|(a, b)| (*a, b)));
        let total = log_sum_exp(&all.clone().map(|mode| mode.0).collect::<Vec<_>>());
        let mode = |(log_mass, local): (f64, &Geometry)| {
            // The same normals for every mode, so that their noise cancels in a jump.
            let (mut rng, mut workspace) = (Stream::Search.open(), local.workspace());
            let draw = |_| {
                local.transform(
                    &standard_normals(&mut rng, local.dimension()),
                    &mut workspace,
                );
                geometry.normals_of(workspace.position())
            };
            Mode {
                share: (log_mass - total).exp(),
                position: local.mode.clone(),
                cloud: (0..CLOUD_DRAWS).map(draw).collect(),
            }
        };
        let modes: Vec<Mode> = all.filter(|_| !others.is_empty()).map(mode).collect();
        Self {
            regions: laplace_regions(&modes),
            modes,
            geometry,
            surrogate: None,
        }
    }

    /// Whether one chain's warm-up is unlikely to learn its shape.
    pub(crate) fn is_hard(&self) -> bool {
        let is_far = self.geometry.closeness.is_far();
        !self.modes.is_empty() || (is_far && self.surrogate.is_none())
    }

    /// Whether there is one mode, and its curvature says little of the mass.
    pub(crate) fn is_far_from_mode(&self) -> bool {
        self.modes.is_empty() && self.geometry.closeness == Closeness::Poor
    }

    /// The adaptation that the modes alone give.
    pub(crate) fn adaptation(&self) -> Adaptation {
        Adaptation {
            regions: self.regions.clone(),
            ..Adaptation::identity(self.geometry.dimension())
        }
    }
}

/// The peaks that might matter besides the `first`, with the scales of any blocks held at its own.
fn other_peaks(
    target: &dyn Target,
    hints: &SearchHints,
    first: &Geometry,
    objective: &mut dyn Objective,
    seed: u64,
) -> Result<Vec<Point>, Error> {
    let Some(start) = objective.at(first.mode.clone())? else {
        return Ok(Vec::new());
    };
    let (initial, dispersed) = (target.initial(), first.outside_blocks());
    let search = Search {
        initial: &initial,
        dispersed: &dispersed,
        colour: &|normals| first.colour(normals),
        precondition: &|gradient| first.solve(gradient),
        is_brief: hints.single_peak && first.closeness == Closeness::NearlyNormal,
    };
    // A subsample has its peak elsewhere.
    let peak = match hints.large_data {
        Some(_) => climb(objective, start, search.precondition, NESTED)?.point,
        None => start,
    };
    let mut peaks = Peaks { found: vec![peak] };
    let mut afresh = first.mode.clone();
    dispersed.iter().for_each(|&at| afresh[at] = initial[at]);
    for held in &hints.nested {
        if let Some(nested) = fit_nested(objective, &afresh, held, search.precondition, NESTED)? {
            peaks.climb_from(objective, nested, search.precondition)?;
        }
    }
    peaks.search(objective, &search, &mut Stream::Starts { seed }.open())?;

    let highest = (peaks.found.iter()).fold(f64::MIN, |highest, peak| highest.max(peak.value));
    let depth = NEGLIGIBLE_DEPTH + DEPTH_PER_COORDINATE * dispersed.len() as f64;
    let mut others = peaks.found.split_off(1);
    // A subsample's heights are too noisy to rule a peak out.
    others.retain(|peak| hints.large_data.is_some() || peak.value > highest - depth);
    others.sort_by(|a, b| b.value.total_cmp(&a.value));
    others.truncate(MOST_WEIGHED);
    Ok(others)
}

/// Whether a valley lies between two modes.
fn are_apart(known: &Geometry, other: &Geometry, evaluator: &mut Evaluator) -> Result<bool, Error> {
    let normals = known.normals_of(&other.mode);
    if dot(&normals, &normals) < SAME_PLACE.powi(2) {
        return Ok(false);
    }
    let mut posterior = Transformed::new(known, evaluator);
    let here = posterior.at(known.normals_of(&known.mode))?;
    match here.zip(posterior.at(normals)?) {
        Some((here, there)) => has_valley(&mut posterior, &here, &there),
        None => Ok(false),
    }
}
