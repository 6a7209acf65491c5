//! The thread that owns the device, and gathers the chains' requests into batches.

use super::division::{Division, Launch, run_stages};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use burn_tensor::Device;

use super::replay::Launcher;
use super::resident::Resident;
use crate::catching::catching;
use crate::machine::Workspace;

/// A value and a gradient.
type Evaluation = (f64, Vec<f64>);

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
    /// The generated kernels that a batch launches, if the device takes those.
    pub(super) dispatches: Arc<OnceLock<usize>>,
}

/// A place in every batch, for as long as it lives.
pub(super) struct Member<'a>(&'a Batcher);

impl Batcher {
    pub(super) fn start(division: Arc<Division>, device: Device) -> std::io::Result<Self> {
        let (messages, inbox) = channel();
        let members = Arc::new(AtomicUsize::new(0));
        let dispatches = Arc::new(OnceLock::new());
        let (count, launched) = (Arc::clone(&members), Arc::clone(&dispatches));
        let builder = thread::Builder::new().name("device".to_owned());
        let thread = builder.spawn(move || {
            let serve = |launchers: Result<Vec<&mut dyn Launch>, String>| {
                serve(&division, launchers, &inbox, &count)
            };
            with_launchers(&division, &device, &launched, serve);
        })?;
        Ok(Self {
            messages,
            members,
            dispatches,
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

/// Hands `work` a launcher for each stage: generated kernels if the device takes them, and
/// otherwise burn's own operations.
#[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
fn with_launchers(
    division: &Division,
    device: &Device,
    dispatches: &OnceLock<usize>,
    work: impl FnOnce(Result<Vec<&mut dyn Launch>, String>),
) {
    fn each(launchers: &mut [impl Launch]) -> Vec<&mut dyn Launch> {
        launchers.iter_mut().map(|launcher| launcher as _).collect()
    }
    #[cfg(feature = "gpu")]
    match catching(|| super::kernel::launchers(division, device)) {
        Ok(Some(mut kernels)) => {
            dispatches.get_or_init(|| kernels.iter().map(|stage| stage.dispatches()).sum());
            return work(Ok(each(&mut kernels)));
        }
        Ok(None) => {}
        Err(reason) => return work(Err(reason)),
    }
    match catching(|| Resident::load(division, device)) {
        Ok(stages) => work(Ok(each(&mut Vec::from_iter(
            stages.iter().map(Launcher::new),
        )))),
        Err(reason) => work(Err(reason)),
    }
}

fn serve(
    division: &Division,
    mut launchers: Result<Vec<&mut dyn Launch>, String>,
    inbox: &Receiver<Message>,
    members: &AtomicUsize,
) {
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
    fn evaluate(
        &self,
        launchers: &mut [&mut dyn Launch],
        inputs: &[&[f64]],
    ) -> Result<Vec<Evaluation>, String> {
        let mut chains: Vec<Workspace> =
            inputs.iter().map(|_| Workspace::new(&self.plan)).collect();
        for (chain, input) in chains.iter_mut().zip(inputs) {
            chain.input().copy_from_slice(input);
        }
        run_stages(
            &self.plan,
            |pass| self.goes_to_device(pass),
            launchers,
            &mut chains,
        )?;
        Ok(chains
            .iter()
            .map(|chain| (self.corrected_value(chain), chain.output(1).to_vec()))
            .collect())
    }
}
