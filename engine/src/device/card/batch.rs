//! Gathers the requests of several threads, such as a fit's chains, into one launch.
//!
//! The thread that completes a batch launches it. A batch waits for as many threads as were at work
//! during the last launch, but only for half as long as that took: after that the card is better used.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

pub(super) struct Batcher<Request, Reply> {
    state: Mutex<State<Request, Reply>>,
    changed: Condvar,
}

struct State<Request, Reply> {
    tickets: u64,
    waiting: Vec<(u64, Request)>,
    replies: HashMap<u64, Reply>,
    is_launching: bool,
    expected: usize,
    patience: Duration,
}

impl<Request, Reply> Batcher<Request, Reply> {
    pub(super) fn new() -> Self {
        let state = State {
            tickets: 0,
            waiting: Vec::new(),
            replies: HashMap::new(),
            is_launching: false,
            expected: 1,
            patience: Duration::ZERO,
        };
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    /// The reply to one request. `launch` answers a whole batch in its order, and must not panic.
    pub(super) fn ask(
        &self,
        request: Request,
        launch: impl Fn(Vec<Request>) -> Vec<Reply>,
    ) -> Reply {
        let mut state = self.state.lock();
        state.tickets += 1;
        let (ticket, mut deadline) = (state.tickets, None);
        state.waiting.push((ticket, request));
        loop {
            if let Some(reply) = state.replies.remove(&ticket) {
                return reply;
            }
            if state.is_launching {
                self.changed.wait(&mut state);
                continue;
            }
            let deadline = *deadline.get_or_insert_with(|| Instant::now() + state.patience);
            if state.waiting.len() < state.expected && Instant::now() < deadline {
                self.changed.wait_until(&mut state, deadline);
                continue;
            }
            let (tickets, requests): (Vec<_>, _) = state.waiting.drain(..).unzip();
            state.is_launching = true;
            let start = Instant::now();
            let replies = MutexGuard::unlocked(&mut state, || launch(requests));
            state.expected = tickets.len() + state.waiting.len();
            (state.is_launching, state.patience) = (false, start.elapsed() / 2);
            state.replies.extend(tickets.into_iter().zip(replies));
            self.changed.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_thread_gets_its_own_replies_and_those_that_ask_meanwhile_share_a_launch() {
        let (batcher, sizes) = (Batcher::new(), Mutex::new(Vec::new()));
        let launch = |requests: Vec<u64>| {
            // The first launch lasts until all four threads have asked.
            while batcher.state.lock().tickets < 4 {
                std::thread::yield_now();
            }
            sizes.lock().push(requests.len());
            requests.iter().map(|request| request * request).collect()
        };
        std::thread::scope(|scope| {
            for thread in 1..=4 {
                let (batcher, launch) = (&batcher, &launch);
                // The threads finish at different times.
                scope.spawn(move || {
                    for request in 100 * thread..110 * thread {
                        assert_eq!(batcher.ask(request, launch), request * request);
                    }
                });
            }
        });
        let sizes = sizes.into_inner();
        assert_eq!((sizes[0], sizes.iter().sum::<usize>()), (1, 100));
        assert!(sizes[1] >= 3, "{sizes:?}");
    }
}
