//! What each sequence of steps gave when they were made one at a time, as a tree of prefixes.

use foldhash::HashMap;

use crate::{
    caller::{Act, Reply},
    method::Call,
};

/// A step, without anything that should not affect its reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Invocation {
    pub(super) thread: usize,
    pub(super) way: usize,
    pub(super) value: u64,
    act: Act,
}

impl Invocation {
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
    prefixes: Vec<Option<(Prefix, Invocation, Reply)>>,
    longer: HashMap<(Prefix, Invocation), Prefix>,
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

    /// `prefix` followed by `invocation`, if that has been run.
    pub(super) fn after(&self, prefix: Prefix, invocation: Invocation) -> Option<Prefix> {
        self.longer.get(&(prefix, invocation)).copied()
    }

    /// The reply to the last step of `prefix`.
    pub(super) fn last_reply(&self, prefix: Prefix) -> Option<&Reply> {
        self.prefixes[prefix.0].as_ref().map(|(_, _, reply)| reply)
    }

    /// Notes the `reply` to `invocation` after `prefix`, unless one is known, and gives the longer prefix.
    pub(super) fn learn(
        &mut self,
        prefix: Prefix,
        invocation: Invocation,
        reply: &Reply,
    ) -> Prefix {
        *self.longer.entry((prefix, invocation)).or_insert_with(|| {
            let text = if let Reply::Returned(text) = reply { text.len() } else { 0 };
            self.bytes += 2 * size_of::<(Prefix, Invocation, Reply)>() + text;
            self.prefixes.push(Some((prefix, invocation, reply.clone())));
            Prefix(self.prefixes.len() - 1)
        })
    }

    /// The steps of `prefix`, in order.
    pub(super) fn invocations(&self, mut prefix: Prefix) -> Vec<Invocation> {
        let mut invocations = Vec::new();
        while let Some((shorter, invocation, _)) = &self.prefixes[prefix.0] {
            invocations.push(*invocation);
            prefix = *shorter;
        }
        invocations.reverse();
        invocations
    }
}
