//! A plan with the data of its long passes on a card.

use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;

use rayon::prelude::*;

use super::Gpu;
use super::body::Body;
use super::division::divide;
use super::kernels::Kernels;
use super::numbers::Scalar;
use super::shard::{Shard, Source, upload};
use super::strands::Strands;
use crate::device::{Outputs, Precision, Traffic};
use crate::graph::Id;
use crate::machine::Workspace;
use crate::plan::{ONE, Pass, Plan, Span, Stage};

/// A stage aims at this many threads for each position, which fills the largest cards. Each thread
/// still takes between so many rows.
const THREADS: usize = 1 << 17;
const ROWS_PER_THREAD: [usize; 2] = [8, 64];

pub(crate) struct Resident {
    pub(crate) gpu: Gpu,
    stages: Vec<Loaded>,
}

/// Kernels that are compiled when they are first needed. `None` has nothing to do.
type Compiled = OnceLock<Result<Option<Kernels>, String>>;

/// One stage on the card.
struct Loaded {
    /// For each of the stage's passes, the precisions in which the card runs it.
    precisions: Vec<Vec<Precision>>,
    passes: Vec<Written>,
    /// What a position sends.
    scalars: Vec<Scalar>,
    shards: Vec<Shard>,
    /// By precision and then by outputs.
    kernels: [[Compiled; 2]; 2],
}

/// A pass as WGSL.
struct Written {
    /// Its place in the stage.
    number: usize,
    /// One for each kind of [`Outputs`].
    bodies: [Body; 2],
    first_scalar: usize,
}

impl Loaded {
    fn new(gpu: &Gpu, stage: &Stage, precisions: Vec<Vec<Precision>>, value: Option<Id>) -> Self {
        // A node's operands come before it, so no later table feeds the value.
        let collectors = HashMap::from_iter(stage.collectors.iter().map(|collector| {
            (
                collector.partial,
                (collector.address, Some(collector.table) <= value),
            )
        }));
        let taken = Vec::from_iter((0..precisions.len()).filter(|&at| !precisions[at].is_empty()));
        let rows: usize = taken.iter().map(|&number| stage.passes[number].rows).sum();
        let per_thread = (rows / THREADS).clamp(ROWS_PER_THREAD[0], ROWS_PER_THREAD[1]);
        let prepare = |&number: &usize| {
            let pass = &stage.passes[number];
            let bodies = [Outputs::Value, Outputs::All].map(|own| Body::of(pass, own, &collectors));
            let written = Written {
                number,
                bodies,
                first_scalar: 0,
            };
            (written, Strands::of(pass, per_thread))
        };
        let (mut passes, strands): (Vec<_>, Vec<_>) = taken.par_iter().map(prepare).unzip();

        // A binding cannot be empty.
        let mut scalars = vec![Scalar {
            address: ONE as usize,
            is_factor: true,
        }];
        let mut tables = BTreeMap::new();
        for written in &mut passes {
            written.first_scalar = scalars.len();
            let body = &written.bodies[Outputs::All as usize];
            scalars.extend(&body.scalars);
            for &(indices, address) in &body.lookups {
                let len = tables.entry(address).or_insert(0);
                *len = stage.passes[written.number].indices[indices]
                    .bound()
                    .max(*len);
            }
        }
        for (&first, place) in &mut tables {
            let addresses = first..first + std::mem::replace(place, scalars.len());
            scalars.extend(addresses.map(|address| Scalar {
                address,
                is_factor: false,
            }));
        }
        let sources = passes.iter().zip(strands).map(|(written, strands)| {
            let body = &written.bodies[Outputs::All as usize];
            Source {
                pass: &stage.passes[written.number],
                tables: body
                    .lookups
                    .iter()
                    .map(|(_, address)| tables[address])
                    .collect(),
                body,
                strands,
            }
        });
        Self {
            shards: upload(gpu, &Vec::from_iter(sources)),
            precisions,
            passes,
            scalars,
            kernels: Default::default(),
        }
    }

    fn kernels(
        &self,
        gpu: &Gpu,
        precision: Precision,
        outputs: Outputs,
    ) -> Result<Option<&Kernels>, String> {
        let compile = || {
            let placed = Vec::from_iter(self.passes.iter().map(|written| {
                let body = &written.bodies[outputs as usize];
                let runs = self.precisions[written.number].contains(&precision) && body.has_sums();
                runs.then_some((body, written.first_scalar))
            }));
            let new = || Kernels::new(gpu, precision, &placed, &self.shards, self.scalars.len());
            gpu.attempt(|| placed.iter().any(Option::is_some).then(new))
        };
        let compiled = self.kernels[precision as usize][outputs as usize].get_or_init(compile);
        compiled.as_ref().map(Option::as_ref).map_err(String::clone)
    }

    /// The passes of its `stage` that the host runs, with their numbers.
    fn on_host<'a>(
        &'a self,
        stage: &'a Stage,
        precision: Precision,
    ) -> impl Iterator<Item = (usize, &'a Pass)> {
        let passes = stage.passes.iter().enumerate();
        passes.filter(move |(number, _)| !self.precisions[*number].contains(&precision))
    }
}

impl Resident {
    /// Uploads a plan's data. A log-density names the node of its `value`, and a program runs only in f64.
    pub(crate) fn load(plan: &Plan, value: Option<Id>, gpu: &Gpu) -> Result<Self, String> {
        let mut offered = gpu.adapter().precisions.clone();
        offered.retain(|precision| value.is_some() || *precision == Precision::Double);
        let stages = plan.stages.iter().zip(divide(plan, &offered));
        let load = |(stage, precisions)| Loaded::new(gpu, stage, precisions, value);
        Ok(Self {
            stages: gpu.attempt(|| stages.map(load).collect())?,
            gpu: gpu.clone(),
        })
    }

    fn on_host<'a>(
        &'a self,
        plan: &'a Plan,
        precision: Precision,
    ) -> impl Iterator<Item = &'a Pass> {
        let stages = self.stages.iter().zip(&plan.stages);
        stages
            .flat_map(move |(loaded, stage)| loaded.on_host(stage, precision).map(|(_, pass)| pass))
    }

    /// The card's share of the work on rows.
    pub(crate) fn share(&self, plan: &Plan, precision: Precision) -> f64 {
        let all: usize = plan.passes().map(Pass::work).sum();
        let on_host: usize = self.on_host(plan, precision).map(Pass::work).sum();
        (all - on_host) as f64 / all.max(1) as f64
    }

    /// Compiles some kernels before they are needed. A failure is reported when they are.
    pub(crate) fn compile(&self, precision: Precision, outputs: Outputs) {
        for loaded in &self.stages {
            let _ = loaded.kernels(&self.gpu, precision, outputs);
        }
    }

    /// Runs the plan in several workspaces together. Where the card doubts its result, that is NaN.
    pub(crate) fn run(
        &self,
        plan: &Plan,
        precision: Precision,
        outputs: Outputs,
        workspaces: &mut [Workspace],
    ) -> Result<(), String> {
        workspaces.iter_mut().for_each(Workspace::clear);
        for (stage, loaded) in plan.stages.iter().zip(&self.stages) {
            let whole = |(pass, code): (usize, &Pass)| Span {
                pass,
                rows: 0..code.rows,
            };
            let on_host = Vec::from_iter(loaded.on_host(stage, precision).map(whole));
            for workspace in &mut *workspaces {
                workspace.run_steps(stage);
                workspace.run_spans(stage, &on_host);
            }
            if let Some(kernels) = loaded.kernels(&self.gpu, precision, outputs)? {
                let mut memories = Vec::from_iter(workspaces.iter_mut().map(Workspace::memory));
                kernels.run(&loaded.scalars, &mut memories)?;
            }
        }
        Ok(())
    }

    pub(crate) fn traffic(&self, plan: &Plan, precision: Precision) -> Traffic {
        let mut total = Traffic {
            host_rows: self.on_host(plan, precision).map(|pass| pass.rows).sum(),
            ..Traffic::default()
        };
        for loaded in &self.stages {
            if let Ok(Some(Kernels { traffic, .. })) =
                loaded.kernels(&self.gpu, precision, Outputs::All)
            {
                total.dispatches += traffic.dispatches;
                total.bytes_read += traffic.bytes_read;
                total.bytes_sent += traffic.bytes_sent;
                total.bytes_returned += traffic.bytes_returned;
            }
        }
        total
    }
}
