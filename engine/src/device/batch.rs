//! The thread that owns the device, and gathers the chains' requests into batches.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use burn_tensor::Device;

use super::division::Division;
use super::replay::Launcher;
use super::resident::Resident;
use crate::machine::Workspace;
use crate::plan::Span;

/// A value and a gradient.
type Evaluation = (f64, Vec<f64>);
use crate::capture::catching;

const MOST_CHAINS: usize = 16;
/// How long a batch waits for an evaluator that exists but has not asked.
const PATIENCE: Duration = Duration::from_millis(20);

type Reply = Sender<Result<Evaluation, String>>;

enum Message {
    Evaluate(Vec<f64>, Reply),
    /// An evaluator is gone, so a waiting batch may now be full.
    Left,
    Stop,
}

pub(super) struct Batcher {
    messages: Sender<Message>,
    members: Arc<AtomicUsize>,
    thread: Option<JoinHandle<()>>,
}

/// A place in every batch, for as long as it lives.
pub(super) struct Member<'a>(&'a Batcher);

impl Batcher {
    pub(super) fn start(division: Arc<Division>, device: Device) -> std::io::Result<Self> {
        let (messages, inbox) = channel();
        let members = Arc::new(AtomicUsize::new(0));
        let count = Arc::clone(&members);
        let builder = thread::Builder::new().name("device".to_owned());
        let thread = builder.spawn(move || serve(&division, &device, &inbox, &count))?;
        Ok(Self {
            messages,
            members,
            thread: Some(thread),
        })
    }

    pub(super) fn join(&self) -> Member<'_> {
        self.members.fetch_add(1, Ordering::SeqCst);
        Member(self)
    }
}

impl Drop for Batcher {
    fn drop(&mut self) {
        // Neither can fail unless the thread has already ended.
        let _ = self.messages.send(Message::Stop);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Member<'_> {
    pub(super) fn evaluate(&self, input: Vec<f64>) -> Result<Evaluation, String> {
        let (reply, answer) = channel();
        // If the thread is gone, the reply is dropped and the wait below fails.
        let _ = self.0.messages.send(Message::Evaluate(input, reply));
        answer
            .recv()
            .map_err(|_| "its thread has stopped".to_owned())?
    }
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        self.0.members.fetch_sub(1, Ordering::SeqCst);
        let _ = self.0.messages.send(Message::Left);
    }
}

fn serve(division: &Division, device: &Device, inbox: &Receiver<Message>, members: &AtomicUsize) {
    let resident = catching(|| Resident::load(division, device));
    let mut launchers: Result<Vec<Launcher>, String> = match &resident {
        Ok(stages) => Ok(stages.iter().map(Launcher::new).collect()),
        Err(reason) => Err(reason.clone()),
    };
    while let Some(batch) = next_batch(inbox, members) {
        let inputs: Vec<&[f64]> = batch.iter().map(|(input, _)| &input[..]).collect();
        let results = match &mut launchers {
            Ok(launchers) => catching(|| division.evaluate(launchers, &inputs)).flatten(),
            Err(reason) => Err(reason.clone()),
        };
        for (i, (_, reply)) in batch.iter().enumerate() {
            let _ = reply.send(
                results
                    .as_ref()
                    .map(|all| all[i].clone())
                    .map_err(String::clone),
            );
        }
        // A device that has failed once is not trusted again.
        if let Err(reason) = results {
            launchers = Err(reason);
        }
    }
}

fn next_batch(inbox: &Receiver<Message>, members: &AtomicUsize) -> Option<Vec<(Vec<f64>, Reply)>> {
    let mut batch = Vec::new();
    while batch.len() < members.load(Ordering::SeqCst).clamp(1, MOST_CHAINS) {
        let message = if batch.is_empty() {
            inbox.recv().ok()
        } else {
            inbox.recv_timeout(PATIENCE).ok()
        };
        match message {
            Some(Message::Evaluate(input, reply)) => batch.push((input, reply)),
            Some(Message::Left) => {}
            Some(Message::Stop) | None => break,
        }
    }
    (!batch.is_empty()).then_some(batch)
}

impl Division {
    /// Evaluates several inputs together, with one upload and one read-back for each stage.
    fn evaluate(
        &self,
        launchers: &mut [Launcher],
        inputs: &[&[f64]],
    ) -> Result<Vec<Evaluation>, String> {
        let mut chains: Vec<Workspace> =
            inputs.iter().map(|_| Workspace::new(&self.plan)).collect();
        for (chain, input) in chains.iter_mut().zip(inputs) {
            chain.input().copy_from_slice(input);
        }
        for (stage, launcher) in self.plan.stages.iter().zip(launchers) {
            let on_host: Vec<Span> = (stage.passes.iter().enumerate())
                .filter(|(_, pass)| !self.goes_to_device(pass))
                .map(|(number, pass)| Span {
                    pass: number,
                    rows: 0..pass.rows,
                })
                .collect();
            for chain in &mut chains {
                chain.run_steps(stage);
                chain.run_spans(stage, &on_host);
            }
            let mut memories: Vec<&mut [f64]> = chains.iter_mut().map(Workspace::memory).collect();
            launcher.run(&mut memories)?;
        }
        Ok(chains
            .iter()
            .map(|chain| (self.corrected_value(chain), chain.output(1).to_vec()))
            .collect())
    }
}
