//! A face's data frames. Each stays where it is, and a task asks for the columns that it uses.
//!
//! Only the interpreter's own thread may touch a frame, so that thread [supplies](supply) what is
//! [`wanted`] while it polls the task.

use std::collections::VecDeque;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Weak};

use graunt::api::held::{find, hold};
use graunt::{Diagnostic, Table, Values};
use parking_lot::Mutex;

use crate::Result;

/// Each position of a column that a task waits for, and where to send it.
type Queue = Mutex<VecDeque<(usize, SyncSender<Values>)>>;

struct Frame {
    source: String,
    names: Vec<String>,
    queue: Arc<Queue>,
}

impl Frame {
    /// Once the face has released the frame, a task that needs more of it ends as if interrupted.
    fn table(&self) -> Result<Table> {
        let queue = Arc::downgrade(&self.queue);
        Table::borrowed(
            &self.source,
            self.names.clone(),
            Arc::new(move |positions| ask(&queue, positions)),
        )
    }
}

fn ask(queue: &Weak<Queue>, positions: &[usize]) -> Box<dyn Iterator<Item = Result<Values>>> {
    // With no buffer, only one column at a time is on its way.
    let (senders, receivers): (Vec<_>, Vec<_>) = positions.iter().map(|_| sync_channel(0)).unzip();
    if let Some(queue) = queue.upgrade() {
        queue.lock().extend(positions.iter().copied().zip(senders));
    }
    Box::new(
        receivers
            .into_iter()
            .map(|column| column.recv().map_err(|_| Diagnostic::cancelled())),
    )
}

/// The handle of a frame whose columns have these names. `source` names it in errors.
pub fn lend(source: &str, names: Vec<String>) -> String {
    hold(Arc::new(Frame {
        source: source.to_owned(),
        names,
        queue: Arc::default(),
    }))
}

/// The table of a frame's handle, if it is one.
pub(crate) fn table(handle: &str) -> Option<Result<Table>> {
    find::<Frame>(handle).map(|frame| frame.table())
}

pub(crate) fn is_lent(value: &serde_json::Value) -> bool {
    value.as_str().and_then(find::<Frame>).is_some()
}

/// The position of the column that a task waits for, if any.
pub fn wanted(handle: &str) -> Option<usize> {
    Some(find::<Frame>(handle)?.queue.lock().front()?.0)
}

/// Gives the column that is [`wanted`].
pub fn supply(handle: &str, column: Values) {
    let waiting = find::<Frame>(handle).and_then(|frame| frame.queue.lock().pop_front());
    // A task that has failed meanwhile says so itself.
    let _ = waiting.map(|(_, task)| task.send(column));
}
