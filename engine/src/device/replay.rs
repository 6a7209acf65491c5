//! The launch of a stage: operation by operation at first, and then as a graph that burn replays.

use std::cell::RefCell;
use std::rc::Rc;

use burn_tensor::{Graph, Tensor, Transaction, capture, s};

use super::division::Launch;
use super::math::Rows;
use super::resident::{Destination, Resident};

/// A recording costs about this many launches, so it waits until as many have had one batch size.
const RECORD_AFTER: usize = 6;

type Queued<'a> = Vec<(Destination<'a>, Tensor<3>)>;
type Sums<'a> = Vec<(Destination<'a>, Vec<f32>)>;

pub(super) struct Launcher<'a> {
    resident: &'a Resident<'a>,
    /// The size of the last batch, and how many in a row have had it.
    streak: (usize, usize),
    recorded: Option<Recorded<'a>>,
    /// Cleared if the device cannot replay, or replays wrongly.
    can_record: bool,
}

struct Recorded<'a> {
    chains: usize,
    graph: Graph<Queued<'a>, Box<dyn FnMut() -> Queued<'a> + 'a>>,
    /// The buffer that the graph reads.
    input: Rc<RefCell<Rows>>,
}

fn read_back<'a>(queued: &Queued<'a>) -> Result<Sums<'a>, String> {
    let transaction = queued
        .iter()
        .fold(Transaction::default(), |all, (_, sums)| {
            all.register(sums.clone())
        });
    let data = transaction
        .try_execute()
        .map_err(|error| error.to_string())?;
    let values = data
        .iter()
        .map(|data| data.as_slice::<f32>().map_err(|error| error.to_string()));
    queued
        .iter()
        .zip(values)
        .map(|((destination, _), values)| Ok((*destination, values?.to_vec())))
        .collect()
}

impl<'a> Recorded<'a> {
    /// Records the stage on other values than `buffer`'s, so that a stale input would show.
    fn new(resident: &'a Resident<'a>, buffer: &Rows) -> Self {
        let input = Rc::new(RefCell::new(buffer.clone() * 0.5));
        let shared = Rc::clone(&input);
        let work: Box<dyn FnMut() -> Queued<'a>> =
            Box::new(move || resident.submit(&shared.borrow()));
        Self {
            chains: buffer.dims()[0],
            graph: capture(&buffer.device(), work),
            input,
        }
    }

    #[allow(unsafe_code)]
    fn run(&mut self, buffer: Rows) -> Result<Sums<'a>, String> {
        self.input
            .borrow_mut()
            .inplace(|input| input.slice_assign(s![.., ..], buffer));
        // SAFETY: the graph's closure keeps the input and the resident data alive, and only this
        // thread ever uses them.
        read_back(unsafe { self.graph.replay() })
    }
}

impl<'a> Launcher<'a> {
    pub(super) fn new(resident: &'a Resident<'a>) -> Self {
        Self {
            resident,
            streak: (0, 0),
            recorded: None,
            can_record: true,
        }
    }
}

impl Launch for Launcher<'_> {
    fn run(&mut self, memories: &mut [&mut [f64]]) -> Result<(), String> {
        if self.resident.is_empty() {
            return Ok(());
        }
        let chains = memories.len();
        self.streak = (
            chains,
            if self.streak.0 == chains {
                self.streak.1 + 1
            } else {
                1
            },
        );
        let buffer = self.resident.upload(memories);
        let sums = match &mut self.recorded {
            Some(recorded) if recorded.chains == chains => recorded.run(buffer)?,
            _ => self.launch(buffer)?,
        };
        self.resident.collect(&sums, memories);
        Ok(())
    }
}

impl<'a> Launcher<'a> {
    fn launch(&mut self, buffer: Rows) -> Result<Sums<'a>, String> {
        let sums = read_back(&self.resident.submit(&buffer))?;
        let all_finite = || {
            sums.iter()
                .flat_map(|(_, sums)| sums)
                .all(|sum| sum.is_finite())
        };
        if self.can_record && self.streak.1 >= RECORD_AFTER && all_finite() {
            self.recorded = None;
            let mut recorded = Recorded::new(self.resident, &buffer);
            self.can_record = recorded.graph.is_hardware() && recorded.run(buffer)? == sums;
            self.recorded = self.can_record.then_some(recorded);
        }
        Ok(sums)
    }
}
