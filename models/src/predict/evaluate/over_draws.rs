//! One chunk of patients in every draw: by a compiled program, or by its tangent.

use engine::{Program, Tangent};
use feedback::Counter;
use rayon::prelude::*;

use super::binding::{Binding, Bindings};
use super::sums::Amount;
use super::{Chunk, Evaluation, Layout, Shift};
use crate::cohort::BATCHES;
use crate::error::Result;
use crate::predict::Role;
use crate::predict::population::reweighting::Reweighting;

const MOST_TERMS_TOGETHER: usize = 64;
/// Fewer patterns than this do not repay a kernel's compilation.
const FEWEST_ON_DEVICE: usize = 512;
/// The draws in one launch.
const DRAWS_ON_DEVICE: usize = 32;
/// A tangent touches at the mean of so many of the fit's draws.
const CENTRAL_DRAWS: usize = 200;

/// Puts the output of one pass, times a weight, into a chunk's sums by arm, output and group.
pub(crate) trait Add<T>: Fn(&Chunk, &mut [T], f64, &[f64]) + Sync {}

impl<T, F: Fn(&Chunk, &mut [T], f64, &[f64]) + Sync> Add<T> for F {}

/// A chunk's tensor code, and what it is given in each draw.
struct Code<'a> {
    evaluation: &'a Evaluation<'a>,
    chunk: &'a Chunk<'a>,
    bindings: Bindings<'a>,
    /// How many shifts one run takes.
    together: usize,
    layout: Layout,
}

impl Evaluation<'_> {
    /// A chunk's sums by draw, copy, arm, output and group.
    pub fn over_draws<T: Amount>(
        &self,
        chunk: &Chunk,
        layout: Layout,
        add: &impl Add<T>,
        counter: &Counter,
    ) -> Result<Vec<T>> {
        // Shifts that are recorded together share all that they do not change, but take longer to record.
        let are_few = self.shifts.len() * self.terms.list.len() <= MOST_TERMS_TOGETHER;
        let code = Code {
            evaluation: self,
            chunk,
            bindings: self.bindings(chunk),
            together: if are_few && layout != Layout::Tangent {
                self.shifts.len()
            } else {
                1
            },
            layout,
        };
        let mut values = vec![T::default(); self.draws.len() * code.of_draw()];
        match layout {
            Layout::Tangent => code.follow_tangents(&mut values, add, counter)?,
            Layout::Sums | Layout::Terms => code.run(&mut values, add, counter)?,
        }
        Ok(values)
    }

    fn bindings<'b>(&'b self, chunk: &'b Chunk) -> Bindings<'b> {
        let (fitted, piece) = (self.fitted, chunk.piece);
        let bind = |data| Binding {
            design: fitted.design,
            draws: fitted.draws,
            data,
            offset: 0,
        };
        let needs_own =
            piece.filling.is_some() || self.reweighting.is_some_and(Reweighting::is_for_entry);
        // Fits of competing causes are independent, but under one seed their draws would move together.
        let others = (1..).zip(fitted.others).zip(&piece.others);
        let others = others.map(|((number, other), data)| Binding {
            design: &other.fit.design,
            draws: &other.fit.draws,
            data,
            offset: match other.role {
                Role::AllCauses => 0,
                Role::Competing => number * other.fit.draws.len() / (fitted.others.len() + 1) + 1,
            },
        });
        Bindings {
            as_set: bind(&piece.data),
            untreated: piece.untreated.as_ref().map(bind),
            unchanged: (self.records.filter(|_| needs_own)).map(|records| bind(&records.data)),
            others: others.collect(),
        }
    }
}

impl Code<'_> {
    fn inputs(&self) -> usize {
        self.together
            + self.evaluation.reweighting.map_or(0, |_| BATCHES)
            + self.bindings.iter().map(Binding::size).sum::<usize>()
    }

    /// The sums of one copy, and of all copies.
    fn of_copy(&self) -> usize {
        self.chunk.weights.len() * self.evaluation.terms.outputs * self.chunk.groups.len()
    }

    fn of_draw(&self) -> usize {
        self.evaluation.places()[0] * self.of_copy()
    }

    fn record(&self, device: &engine::Device, input: engine::Tensor<1>) -> engine::Tensor<1> {
        (self.evaluation).record(
            self.chunk,
            &self.bindings,
            self.together,
            self.layout,
            input,
            device,
        )
    }

    /// Appends the input of a draw, with room for its shifts.
    fn write(&self, index: usize, input: &mut Vec<f64>) {
        input.resize(input.len() + self.together, 0.0);
        (self.bindings.iter()).for_each(|binding| binding.write(index, input));
        if let Some(reweighting) = self.evaluation.reweighting {
            reweighting.write(self.evaluation.fitted.draws, index, input);
        }
    }

    fn shift(&self, shift: &Shift, index: usize) -> f64 {
        shift.of(
            self.evaluation.fitted.draws.get(index),
            self.evaluation.averaged,
        )
    }

    fn add<T>(&self, add: &impl Add<T>, of_draw: &mut [T], shift: &Shift, output: &[f64]) {
        let size = self.of_copy();
        add(
            self.chunk,
            &mut of_draw[shift.copy * size..][..size],
            shift.weight,
            output,
        );
    }

    fn run<T: Amount>(&self, values: &mut [T], add: &impl Add<T>, counter: &Counter) -> Result<()> {
        let Evaluation {
            fitted,
            draws,
            shifts,
            ..
        } = self.evaluation;
        let (inputs, of_draw) = (self.inputs(), self.of_draw());
        let mut program = Program::compile(inputs, |device, input| self.record(device, input))?;
        if let Some(gpu) = fitted
            .gpu
            .filter(|_| self.chunk.rows.len() >= FEWEST_ON_DEVICE)
        {
            program = program.on_gpu(gpu);
        }
        let batch = if program.uses_gpu() {
            DRAWS_ON_DEVICE
        } else {
            1
        };
        let workspace = || (program.runner(), Vec::new(), Vec::new());
        let batches = (values.par_chunks_mut(batch * of_draw)).zip(draws.par_chunks(batch));
        batches.with_min_len(8).try_for_each_init(
            workspace,
            |(runner, input, output), (values, indices)| {
                input.clear();
                indices.iter().for_each(|&index| self.write(index, input));
                output.resize(indices.len() * program.outputs(), 0.0);
                for shifts in shifts.chunks(self.together) {
                    for (input, &index) in input.chunks_mut(inputs).zip(indices) {
                        (input.iter_mut().zip(shifts))
                            .for_each(|(entry, shift)| *entry = self.shift(shift, index));
                    }
                    runner.run_each(input, output);
                    for (values, output) in values
                        .chunks_mut(of_draw)
                        .zip(output.chunks(program.outputs()))
                    {
                        for (shift, output) in shifts
                            .iter()
                            .zip(output.chunks(output.len() / self.together))
                        {
                            self.add(add, values, shift, output);
                        }
                    }
                }
                counter.advance(indices.len())
            },
        )?;
        Ok(())
    }

    fn follow_tangents<T: Amount>(
        &self,
        values: &mut [T],
        add: &impl Add<T>,
        counter: &Counter,
    ) -> Result<()> {
        let Evaluation {
            fitted,
            draws,
            shifts,
            ..
        } = self.evaluation;
        // The same point for every chunk and sample, whose curvatures can then be compared.
        let central = linalg::evenly_spaced(CENTRAL_DRAWS, fitted.draws.len());
        let (mut centre, mut input) = (vec![0.0; self.inputs()], Vec::new());
        for index in central.clone() {
            input.clear();
            self.write(index, &mut input);
            linalg::add_scaled(&mut centre, 1.0 / CENTRAL_DRAWS as f64, &input);
        }
        let point = |shift: &Shift| {
            centre[0] = central
                .clone()
                .map(|index| self.shift(shift, index))
                .sum::<f64>()
                / CENTRAL_DRAWS as f64;
            centre.clone()
        };
        let points = shifts.iter().map(point).collect();
        let tangents = Tangent::at_each(self.inputs(), points, |device, input| {
            self.record(device, input)
        })?;
        let each = values.par_chunks_mut(self.of_draw()).zip(*draws);
        each.with_min_len(8)
            .try_for_each_init(Vec::new, |input, (values, &index)| {
                input.clear();
                self.write(index, input);
                for (shift, tangent) in shifts.iter().zip(&tangents) {
                    input[0] = self.shift(shift, index);
                    self.add(add, values, shift, &tangent.of(input));
                }
                counter.advance(1)
            })?;
        Ok(())
    }
}
