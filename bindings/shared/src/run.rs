//! A task on its own thread, which a face polls.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use graunt::api::Context;
use graunt::api::held::{find, hold};
use graunt::{Code, Diagnostic, Mention, Progress, Spelling};
use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::reply::{Reply, diagnostic};
use crate::{Face, Keywords, Result, fault, tasks};

#[derive(Default)]
struct State {
    stage: String,
    steps: usize,
    done: Vec<usize>,
    unheard: Vec<Diagnostic>,
    outcome: Option<Result<Value>>,
    numbers: Vec<Vec<f64>>,
}

struct Run {
    state: Mutex<State>,
    is_cancelled: AtomicBool,
    spelling: Spelling,
}

impl Progress for Run {
    fn diagnostic(&self, diagnostic: &Diagnostic) {
        self.state.lock().unheard.push(diagnostic.clone());
    }

    fn stage(&self, name: &str, tasks: usize, steps: usize) {
        let mut state = self.state.lock();
        (state.stage, state.steps, state.done) = (name.to_owned(), steps, vec![0; tasks]);
    }

    fn step(&self, task: usize, done: usize) {
        if let Some(count) = self.state.lock().done.get_mut(task) {
            *count = done;
        }
    }

    fn should_stop(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

impl Run {
    fn perform(&self, task: &str, keywords: &str, reply: &mut Reply) -> Result<Value> {
        let mut keywords: Keywords = serde_json::from_str(keywords)
            .map_err(|error| fault(task, error, "give plain, finite values"))?;
        // Each run has a pool of its own: the global one would not survive a fork of the interpreter.
        let threads = match keywords
            .remove("threads")
            .filter(|threads| !threads.is_null())
        {
            None => std::thread::available_parallelism().map_or(1, usize::from),
            Some(threads) => (threads
                .as_u64()
                .filter(|threads| (1..=1024).contains(threads)))
            .ok_or_else(|| {
                fault(
                    "threads",
                    format!("it is {threads}"),
                    "give a whole number from 1 to 1024",
                )
            })? as usize,
        };
        let mut context = Context::default();
        (context.progress, context.threads, context.spelling) =
            (self, Some(threads), self.spelling);
        tasks::perform(task, keywords, &context, reply)
    }
}

/// Starts a task with its keywords as a JSON object, and returns the run's handle.
pub fn start(face: Face, task: &str, keywords: &str) -> String {
    let spelling = face.spelling();
    let run = Arc::new(Run {
        state: Mutex::default(),
        is_cancelled: AtomicBool::new(false),
        spelling,
    });
    let (shared, task, keywords) = (run.clone(), task.to_owned(), keywords.to_owned());
    let work = move || {
        let mut reply = Reply {
            numbers: Vec::new(),
            spelling,
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            shared.perform(&task, &keywords, &mut reply)
        }));
        let failed = |_| {
            Err(Diagnostic::error(Code::Failed, "graunt failed inside")
                .with_remedy("please report it"))
        };
        let mut state = shared.state.lock();
        (state.outcome, state.numbers) = (Some(outcome.unwrap_or_else(failed)), reply.numbers);
    };
    if let Err(error) = std::thread::Builder::new().spawn(work) {
        run.state.lock().outcome = Some(Err(Diagnostic::error(
            Code::Failed,
            format!("cannot start a thread: {error}"),
        )));
    }
    hold(run)
}

/// A run's `stage`, `done` and `total` steps, and new `diagnostics`; at its end, its `result` or `error`.
///
/// It never waits.
pub fn poll(handle: &str) -> String {
    let Some(run) = find::<Run>(handle) else {
        return json!({"diagnostics": [], "error": diagnostic(&Diagnostic::cancelled(), Mention::plain)}).to_string();
    };
    let mut state = run.state.lock();
    let unheard = Vec::from_iter(
        state
            .unheard
            .drain(..)
            .map(|found| diagnostic(&found, run.spelling)),
    );
    let mut status = json!({
        "stage": state.stage,
        "done": state.done.iter().sum::<usize>(),
        "total": state.done.len() * state.steps,
        "diagnostics": unheard,
    });
    match &state.outcome {
        Some(Ok(result)) => status["result"] = result.clone(),
        Some(Err(error)) => status["error"] = diagnostic(error, run.spelling),
        None => {}
    }
    status.to_string()
}

/// Takes one of the columns of numbers of a run's result.
pub fn numbers(handle: &str, number: usize) -> Vec<f64> {
    let take = |run: Arc<Run>| run.state.lock().numbers.get_mut(number).map(std::mem::take);
    find(handle).and_then(take).unwrap_or_default()
}

/// Asks a run to stop. A fit that has a folder keeps its draws there.
pub fn cancel(handle: &str) {
    if let Some(run) = find::<Run>(handle) {
        run.is_cancelled.store(true, Ordering::Relaxed);
    }
}
