//! A compiled log-density with its rows on a GPU, which has first been compared with the CPU.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sampler::Density;

use super::density::{GpuDensity, compare, failure};
use super::{Double, Gpu, Outputs, Precision, Resident, Traffic};
use crate::Error;
use crate::fused::Fused;
use crate::machine::Workspace;

/// A fit makes some thousands of evaluations, which must repay the seconds that a GPU takes to open
/// and to compile its kernels. They cannot if the CPU has a gradient in less than this.
const SHORTEST_GRADIENT: Duration = Duration::from_millis(1);
/// A fit has this many chains by default.
const RACED_POSITIONS: usize = 4;

pub(crate) struct Accelerator {
    pub(super) fused: Arc<Fused>,
    pub(super) double: Double,
    /// Single precision is the faster, and the chains use it unless it is too coarse.
    chains: Precision,
}

/// The time of some gradients at `position`, after a first round that may touch fresh memory.
fn time_gradients(mut density: Box<dyn Density + '_>, position: &[f64], count: usize) -> Duration {
    let mut gradients = vec![position.to_vec(); count];
    let mut gradients = Vec::from_iter(gradients.iter_mut().map(Vec::as_mut_slice));
    let rounds = (0..3).map(|_| {
        let start = Instant::now();
        let outcome = density.evaluate_each(&vec![position; count], &mut gradients);
        outcome.map_or(Duration::MAX, |_| start.elapsed())
    });
    rounds.min().unwrap_or_default()
}

/// Whether the CPU takes so long over a model that a GPU might be faster.
pub(crate) fn is_worth_trying(fused: &Fused, start: &[f64]) -> bool {
    time_gradients(Box::new(fused.density(1.0)), start, 1) >= SHORTEST_GRADIENT
}

impl Accelerator {
    /// Uploads the data, and checks the GPU at `start` and near it. `None` if no pass suits a GPU.
    pub(crate) fn new(fused: Arc<Fused>, gpu: &Gpu, start: &[f64]) -> Result<Option<Self>, Error> {
        let resident = Resident::load(&fused.plan, Some(fused.value), gpu)
            .map_err(|reason| Error::Device(failure(reason)))?;
        if resident.share(&fused.plan, Precision::Single) == 0.0 {
            return Ok(None);
        }
        std::thread::scope(|scope| {
            let resident = &resident;
            scope.spawn(|| resident.compile(Precision::Single, Outputs::Value));
            scope.spawn(|| resident.compile(Precision::Single, Outputs::All));
            resident.compile(Precision::Double, Outputs::All);
        });
        let mut accelerator = Self {
            double: Double::new(&fused.plan, resident),
            fused,
            chains: Precision::Single,
        };
        let points = [0.0, 0.01].map(|step| {
            let moved = |(i, x): (usize, &f64)| x + step * (1.0 + i as f64).sin();
            Vec::from_iter(start.iter().enumerate().map(moved))
        });
        if let Err(reason) = points.iter().try_for_each(|at| accelerator.check(at)) {
            accelerator.chains = Precision::Double;
            for point in &points {
                // It never fails: a device that errs is no longer trusted.
                let _ = accelerator.density(1.0).evaluate(point, &mut point.clone());
            }
            if !accelerator.double.is_trusted() {
                return Err(Error::Device(reason));
            }
        }
        Ok(Some(accelerator))
    }

    /// Compares single precision with the CPU, with no second chance for a point that it doubts.
    fn check(&self, position: &[f64]) -> Result<(), String> {
        let plan = &self.fused.plan;
        let mut slopes = vec![0.0; position.len()];
        let exact = (self.fused.density(1.0).evaluate(position, &mut slopes)).map_err(failure)?;
        for (outputs, entries) in [(Outputs::All, position.len()), (Outputs::Value, 0)] {
            let mut found = [Workspace::new(plan)];
            found[0].set_position(position, 1.0);
            let resident = &self.double.resident;
            (resident.run(plan, Precision::Single, outputs, &mut found)).map_err(failure)?;
            let found = (found[0].output(0)[0], &found[0].output(1)[..entries]);
            compare(found, (exact, &slopes), plan.rows())?;
        }
        Ok(())
    }

    /// Whether the chains gain from the GPU. If the work in double precision does not, that goes to the CPU.
    pub(crate) fn wins_race(&self, start: &[f64]) -> bool {
        let time = |density| time_gradients(density, start, RACED_POSITIONS);
        let on_cpu = time(Box::new(self.fused.density(1.0)));
        let wins = time(self.density(1.0)) < on_cpu;
        if wins && self.chains == Precision::Single && time(self.exact_density(1.0)) > on_cpu {
            self.double.leave_to_cpu();
        }
        wins
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.double.resident.gpu
    }

    /// The precisions in which the GPU does some of the work, and has agreed with the CPU so far.
    pub(crate) fn precisions(&self) -> Vec<Precision> {
        let single = (self.chains == Precision::Single).then_some(Precision::Single);
        let double = self.double.is_trusted().then_some(Precision::Double);
        single.into_iter().chain(double).collect()
    }

    /// The GPU's share of the chains' work on rows.
    pub(crate) fn share(&self) -> f64 {
        self.double.resident.share(&self.fused.plan, self.chains)
    }

    pub(crate) fn traffic(&self) -> Traffic {
        self.double.resident.traffic(&self.fused.plan, self.chains)
    }

    pub(crate) fn density(&self, jacobian_weight: f64) -> Box<dyn Density + '_> {
        Box::new(GpuDensity::new(self, self.chains, jacobian_weight))
    }

    pub(crate) fn exact_density(&self, jacobian_weight: f64) -> Box<dyn Density + '_> {
        match self.double.is_trusted() {
            true => Box::new(GpuDensity::new(self, Precision::Double, jacobian_weight)),
            false => Box::new(self.fused.density(jacobian_weight)),
        }
    }
}
