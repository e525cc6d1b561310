//! Notes the lines of source that a hang will need to name.
//!
//! A thread whose future is pending sleeps in its executor, and the call that should have woken it
//! has returned. No stack shows either by then. So calls that may wait note where the test defines
//! them, and wakers note where they are cloned and woken.

use std::{cell::OnceCell, panic::Location, sync::Arc};

use parking_lot::MutexGuard;

use crate::{
    clock::Ticks,
    os::{Interrupted, Stack},
};

/// How many words of a stack are copied: enough to get out of a waker and the list that holds it.
const DEPTH: usize = 256;

thread_local! {
    /// Empty unless this thread is a worker.
    static KEEPER: OnceCell<Arc<dyn Keeper>> = const { OnceCell::new() };
}

/// What keeps the notes of one thread, and knows what that thread is doing.
pub(crate) trait Keeper {
    /// The notes, the thread's present call and its round. `None` between calls.
    fn open(&self) -> Option<(MutexGuard<'_, CallNotes>, Ticks, usize)>;
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum WakerEvent {
    /// A future clones its waker just before it begins to wait.
    Cloned,
    Woken,
}

/// What one thread has noted in the present batch. A call is known by the raw reading at its start.
#[derive(Debug, Default)]
pub(crate) struct CallNotes {
    lines: Vec<(Ticks, &'static Location<'static>)>,
    /// For each round and each [`WakerEvent`], the latest call that had it, and its stack then.
    wakers: Vec<[Option<(Ticks, Stack)>; 2]>,
}

impl CallNotes {
    pub(crate) fn clear(&mut self) {
        self.lines.clear();
        self.wakers.clear();
    }

    /// Where the test defines the call that `is_wanted`.
    pub(crate) fn line(
        &self,
        is_wanted: impl Fn(Ticks) -> bool,
    ) -> Option<&'static Location<'static>> {
        self.lines.iter().rfind(|&&(call, _)| is_wanted(call)).map(|&(_, line)| line)
    }

    /// The stack of the latest `event` in a call that `is_wanted`.
    pub(crate) fn stack(
        &self,
        event: WakerEvent,
        is_wanted: impl Fn(Ticks) -> bool,
    ) -> Option<&Stack> {
        let mut noted = self.wakers.iter().filter_map(|round| round[event as usize].as_ref());
        noted.rfind(|(call, _)| is_wanted(*call)).map(|(_, stack)| stack)
    }
}

/// From now on, this thread's notes go to `keeper`.
pub(crate) fn note_in(keeper: Arc<dyn Keeper>) {
    KEEPER.with(|own| _ = own.set(keeper));
}

/// Whether this thread is a worker of some run.
pub(crate) fn is_worker() -> bool {
    KEEPER.try_with(|keeper| keeper.get().is_some()).unwrap_or(true)
}

/// Notes that the test defines this thread's present call at `line`. Call it while that is timed.
#[inline(never)]
pub(crate) fn note_line(line: &'static Location<'static>) {
    with_notes(|notes, call, _| notes.lines.push((call, line)));
}

/// Notes that this `thread` has cloned or woken a waker.
pub(crate) fn note_waker(event: WakerEvent, thread: &Interrupted) {
    with_notes(|notes, call, round| {
        notes.wakers.resize_with(notes.wakers.len().max(round + 1), Default::default);
        notes.wakers[round][event as usize] = Some((call, thread.stack(DEPTH)));
    });
}

/// Gives `note` the notes of this thread, its present call and its round, if it is in a call.
fn with_notes(note: impl FnOnce(&mut CallNotes, Ticks, usize)) {
    // A waker may be used by the destructor of another thread-local.
    let _ = KEEPER.try_with(|keeper| {
        let (mut notes, call, round) = keeper.get()?.open()?;
        note(&mut notes, call, round);
        Some(())
    });
}
