//! A *rerun* makes steps one at a time: each on its own thread, once the one before has returned.
//! What each sequence of steps gave is kept, as a tree of prefixes.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
};

use foldhash::HashMap;
use linmon_history::Action;

use crate::{
    caller::{Act, Reply},
    method::Call,
    os,
    workload::{Inclusion, Script, Scripts, Step},
};

/// All of a step that should affect its reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Input {
    pub(super) thread: usize,
    pub(super) way: usize,
    pub(super) value: u64,
    act: Act,
}

impl Input {
    pub(super) fn new(thread: usize, call: Call) -> Self {
        Self { thread, way: call.way, value: call.value, act: Act::of(call) }
    }

    pub(super) fn call(self) -> Call {
        self.act.on(Call { way: self.way, value: self.value, ..Call::default() })
    }
}

/// A sequence of steps on a fresh structure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Prefix(usize);

#[derive(Debug, Default)]
pub(super) struct Replies {
    /// For each prefix that is not empty: the one before it, its last step, and the reply to that.
    prefixes: Vec<Option<(Prefix, Input, Reply)>>,
    longer: HashMap<(Prefix, Input), Prefix>,
    /// The empty prefix for each set of threads, since to open a handle may change the structure.
    empty: HashMap<Vec<usize>, Prefix>,
    bytes: usize,
}

impl Replies {
    /// About how much memory it holds.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// The empty prefix, on a structure whose handles these `threads` have opened.
    pub(super) fn start(&mut self, threads: &[usize]) -> Prefix {
        self.empty.get(threads).copied().unwrap_or_else(|| {
            self.prefixes.push(None);
            *self.empty.entry(threads.to_vec()).or_insert(Prefix(self.prefixes.len() - 1))
        })
    }

    /// `prefix` followed by `input`, if that has been run.
    pub(super) fn after(&self, prefix: Prefix, input: Input) -> Option<Prefix> {
        self.longer.get(&(prefix, input)).copied()
    }

    /// The reply to the last step of `prefix`.
    pub(super) fn last_reply(&self, prefix: Prefix) -> Option<&Reply> {
        self.prefixes[prefix.0].as_ref().map(|(_, _, reply)| reply)
    }

    /// Notes the `reply` to `input` after `prefix`, unless one is known, and gives the longer prefix.
    pub(super) fn learn(&mut self, prefix: Prefix, input: Input, reply: &Reply) -> Prefix {
        *self.longer.entry((prefix, input)).or_insert_with(|| {
            let text = if let Reply::Returned(text) = reply { text.len() } else { 0 };
            self.bytes += 2 * size_of::<(Prefix, Input, Reply)>() + text;
            self.prefixes.push(Some((prefix, input, reply.clone())));
            Prefix(self.prefixes.len() - 1)
        })
    }

    /// The steps of `prefix`, in order.
    pub(super) fn inputs(&self, mut prefix: Prefix) -> Vec<Input> {
        let mut inputs = Vec::new();
        while let Some((shorter, input, _)) = &self.prefixes[prefix.0] {
            inputs.push(*input);
            prefix = *shorter;
        }
        inputs.reverse();
        inputs
    }
}

/// How often a thread yields before it goes to sleep until its turn.
const YIELDS: u32 = 64;

/// Whose turn it is once a thread has given up.
const NOBODY: u32 = u32::MAX;

/// Scripts for `threads`, which make the steps of `order`. The key of each call is its place in that
/// order, counted from 1.
pub(super) fn scripts(threads: &[usize], order: &[Input]) -> Scripts {
    let due = Arc::new(AtomicU32::new(1));
    let script = |&thread: &usize| {
        let own = order.iter().zip(1..).filter(|(input, _)| input.thread == thread);
        let calls = own.map(|(input, key)| Call { key, ..input.call() }).collect();
        (thread, Box::new(RerunScript { calls, due: Arc::clone(&due) }) as Box<dyn Script>)
    };
    threads.iter().map(script).collect()
}

struct RerunScript {
    /// Those that have yet to return.
    calls: VecDeque<Call>,
    /// The place of the step that may be made.
    due: Arc<AtomicU32>,
}

impl Script for RerunScript {
    fn length(&self) -> usize {
        self.calls.len()
    }

    fn next(&mut self) -> Option<Step> {
        let (call, mut yields) = (*self.calls.front()?, 0..YIELDS);
        loop {
            match self.due.load(SeqCst) {
                NOBODY => return None,
                due if u64::from(due) == call.key => return Some(Step::Call(call)),
                _ if yields.next().is_some() && !os::is_machine_busy() => os::yield_core(),
                due => os::sleep_on(&self.due, due, None),
            }
        }
    }

    fn observe(&mut self, _actions: &[Action]) -> Inclusion {
        let place = self.calls.pop_front().map_or(0, |call| call.key);
        self.due.fetch_max(place as u32 + 1, SeqCst);
        if self.calls.front().is_none_or(|next| next.key != place + 1) {
            os::wake(&self.due);
        }
        Inclusion::Kept
    }
}

impl Drop for RerunScript {
    /// Keeps the other threads from waiting for one that has panicked.
    fn drop(&mut self) {
        if !self.calls.is_empty() {
            self.due.store(NOBODY, SeqCst);
            os::wake(&self.due);
        }
    }
}
