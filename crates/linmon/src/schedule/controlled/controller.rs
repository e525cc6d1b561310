//! Hands out the turns of one round, and records how each ended. It runs on the thread that leads
//! the run, which sleeps while a worker has its turn.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    hooks::Hooks,
    interleaving::{End, PausePoint, Turn},
    pause::PauseSource,
    thread::{CallStack, ControlledThread, SHORTEST_WAIT, State},
};
use crate::{exec::Stop, os};

/// The wait limit of a call that has no reason to wait, and may only be slow.
const UNEXPECTED_WAIT: Duration = Duration::from_millis(20);

/// The wait limit, under `is_careful`, of a call that is expected to wait. It is long enough for
/// the call to reach the point where it blocks, even with cold caches.
const EXPECTED_WAIT: Duration = Duration::from_millis(2);

/// Threads are deadlocked once each has had so many turns in which none made progress.
/// With hooks such turns are short and cheap, so threads get more of them.
const MOST_IDLE_TURNS: u32 = 3;
const MOST_IDLE_TURNS_WITH_HOOKS: u32 = 24;

/// How long a thread of the structure's own may take to wake one of ours.
const WAIT_FOR_OUTSIDERS: Duration = Duration::from_millis(50);

/// How often the controller polls for a crash, and after how many polls it gives up on a thread
/// whose alarm does not work. A shorter interval would make the kernel set its timer for each turn.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const MOST_POLLS: u32 = 300;

/// A turn that has happened.
pub(super) struct RecordedTurn {
    /// The index of its thread among those of the controller.
    pub(super) thread: usize,
    pub(super) begins_call: bool,
    pub(super) end: End,
    pub(super) stack: Option<CallStack>,
}

#[derive(Clone, Copy)]
pub(super) struct Settings<'a> {
    pub(super) pauses: &'a PauseSource,
    /// Whether a call may wait though no other is under way, as one of a channel does.
    pub(super) calls_may_wait: bool,
    /// Whether to take the time to be sure that a call waits or hangs, and is not just slow.
    pub(super) is_careful: bool,
}

pub(crate) struct Controller<'a> {
    threads: &'a [Arc<ControlledThread>],
    settings: Settings<'a>,
    stop: &'a Stop,
    recorded: Vec<RecordedTurn>,
    /// For each thread, how many turns it has had since any thread last made progress.
    idle_turns: Vec<u32>,
    /// Whether a panic, a crash or a memory fault has ended the round.
    is_aborted: bool,
    /// Where the last turn was paused, if it was.
    last_pause: Option<PausePoint>,
    /// How often a thread has been given a turn.
    switches: u64,
}

impl<'a> Controller<'a> {
    /// Returns once all `threads` are waiting for their first turn.
    pub(super) fn new(
        threads: &'a [Arc<ControlledThread>],
        settings: Settings<'a>,
        stop: &'a Stop,
    ) -> Self {
        let mut new = Self {
            threads,
            settings,
            stop,
            recorded: Vec::new(),
            idle_turns: vec![0; threads.len()],
            is_aborted: false,
            last_pause: None,
            switches: 0,
        };
        threads.iter().for_each(|thread| new.await_end_of_turn(thread));
        new
    }

    pub(super) fn thread_count(&self) -> usize {
        self.threads.len()
    }

    pub(super) fn state(&self, index: usize) -> State {
        self.threads[index].state()
    }

    pub(super) fn last_pause(&self) -> Option<PausePoint> {
        self.last_pause
    }

    pub(super) fn returned_calls(&self) -> usize {
        self.threads.iter().map(|thread| thread.counts().1).sum()
    }

    /// The threads that should run next: of the unfinished ones, those with the fewest idle turns.
    /// There are none when the round is over or deadlocked.
    pub(super) fn runnable(&self) -> Vec<usize> {
        let is_unfinished = |&it: &usize| self.state(it) != State::Finished && !self.is_aborted;
        let mut threads: Vec<_> = (0..self.thread_count()).filter(is_unfinished).collect();
        self.await_outsiders(|| {
            threads.is_empty() || threads.iter().any(|&it| !self.threads[it].is_blocked())
        });
        threads.retain(|&it| !self.threads[it].is_blocked());
        let most = if self.has_hooks() { MOST_IDLE_TURNS_WITH_HOOKS } else { MOST_IDLE_TURNS };
        let fewest = threads.iter().map(|&it| self.idle_turns[it]).min();
        threads.retain(|&it| Some(self.idle_turns[it]) == fewest.filter(|&turns| turns < most));
        threads
    }

    /// If the structure has threads of its own, gives those some time to make `is_done` hold.
    fn await_outsiders(&self, is_done: impl Fn() -> bool) {
        if !is_done() && self.settings.pauses.hooks().is_some_and(Hooks::has_outsiders) {
            let started = Instant::now();
            while !is_done() && started.elapsed() < WAIT_FOR_OUTSIDERS {
                os::yield_core();
            }
        }
    }

    fn has_hooks(&self) -> bool {
        self.settings.pauses.has_hooks()
    }

    /// Lets a thread go on with the call that it is in, or else make up to so many `calls`.
    pub(super) fn give_turn(&mut self, index: usize, calls: usize, pause: Option<PausePoint>) {
        self.run_turn(index, calls, pause, SHORTEST_WAIT);
    }

    /// Gives out `turns`. Those that make no sense, such as the rest of a call that has already
    /// returned, are skipped.
    pub(super) fn follow(&mut self, turns: &[Turn]) {
        let can_join = |one: &Turn, next: &Turn| {
            one.thread == next.thread && one.is_whole_call() && next.is_whole_call()
        };
        for joined in turns.chunk_by(can_join) {
            let Turn { thread, call, end } = joined[0];
            let Some(index) = self.index_of(thread) else { continue };
            let wait_limit = match end {
                _ if !self.settings.is_careful => SHORTEST_WAIT,
                End::Waits => EXPECTED_WAIT,
                End::Returns | End::Pauses(_) => UNEXPECTED_WAIT,
            };
            if call.is_some() && self.threads[index].is_in_call() {
                self.run_turn(index, 0, None, wait_limit);
            }
            if call.is_some() != self.threads[index].is_in_call() {
                self.run_turn(index, joined.len(), joined[0].pause(), wait_limit);
            }
        }
    }

    /// Gives `thread` a turn of one call, and returns the addresses of its instructions.
    pub(super) fn trace(&mut self, thread: usize) -> Vec<usize> {
        let (threads, Some(index)) = (self.threads, self.index_of(thread)) else {
            return Vec::new();
        };
        threads[index].trace(|| self.give_turn(index, 1, None))
    }

    /// Gives turns until all scripts are over or deadlocked, and then releases the threads. Unless
    /// `is_careful` is set, threads that are still in a call stay there, and count as stuck at
    /// once. Returns the turns, and how often a thread was given one.
    pub(super) fn finish(mut self) -> (Vec<RecordedTurn>, u64) {
        let wait_limit = if self.settings.is_careful { EXPECTED_WAIT } else { SHORTEST_WAIT };
        while let Some(&index) = self.runnable().first() {
            self.run_turn(index, usize::MAX, None, wait_limit);
        }
        let is_stuck = |thread: &&Arc<ControlledThread>| {
            !self.settings.is_careful
                && thread.is_in_call()
                && matches!(thread.state(), State::Paused | State::Waiting)
        };
        let (stuck, others): (Vec<_>, Vec<_>) = self.threads.iter().partition(is_stuck);
        self.stop.abandon(stuck.len());
        stuck.into_iter().for_each(|thread| thread.abandon());
        others.into_iter().for_each(|thread| thread.release());
        (self.recorded, self.switches)
    }

    fn index_of(&self, thread: usize) -> Option<usize> {
        self.threads.iter().position(|it| it.number == thread)
    }

    fn run_turn(
        &mut self,
        index: usize,
        calls: usize,
        pause: Option<PausePoint>,
        wait_limit: Duration,
    ) {
        let thread = &self.threads[index];
        let (before, was_in_call, was) = (thread.counts(), thread.is_in_call(), thread.state());
        self.last_pause = None;
        self.await_outsiders(|| !thread.is_blocked());
        if self.is_aborted || was == State::Finished || thread.is_blocked() {
            return;
        }
        let advances = thread.advances();
        self.switches += 1;
        let has_reason_to_wait = self.settings.calls_may_wait
            || self.threads.iter().any(|other| other.number != thread.number && other.is_in_call());
        let wait_limit =
            if has_reason_to_wait && !self.has_hooks() { wait_limit } else { UNEXPECTED_WAIT };
        if pause.is_some() {
            self.settings.pauses.arm(pause);
        }
        thread.start_turn(if was_in_call { 0 } else { calls }, wait_limit);
        self.await_end_of_turn(thread);
        if pause.is_some() {
            self.settings.pauses.arm(None);
        }

        let (after, state) = (thread.counts(), thread.state());
        self.is_aborted |= state == State::Finished && thread.is_in_call();
        let made_progress = after != before
            || thread.advances() != advances
            || was == State::Paused
            || state == State::Paused;
        if made_progress {
            self.idle_turns.fill(0);
        }
        // Of the idle turns that a thread has in a row, only the first is recorded.
        let is_recorded = made_progress || self.idle_turns[index] == 0;
        self.idle_turns[index] += u32::from(!made_progress || state == State::Waiting);

        let returning = |begins_call| RecordedTurn {
            thread: index,
            begins_call,
            end: End::Returns,
            stack: None,
        };
        let start = self.recorded.len();
        self.recorded.extend((was_in_call && is_recorded).then(|| returning(false)));
        self.recorded.extend((before.0..after.0).map(|_| returning(true)));
        if let Some(last) = self.recorded[start..].last_mut().filter(|_| thread.is_in_call()) {
            match state {
                State::Paused if let Some((point, stack)) = thread.take_pause(pause) => {
                    (last.end, last.stack, self.last_pause) =
                        (End::Pauses(point), Some(stack), Some(point));
                }
                // The call has panicked or crashed.
                State::Finished => {}
                _ if self.stop.is_frozen() => {}
                _ => last.end = End::Waits,
            }
        }
        if !self.has_hooks() {
            self.merge_false_wait(start);
        }
    }

    /// A call that seemed to wait, and went on though no other thread had run, was only slow. The
    /// turn at `index` is then merged into the one before.
    fn merge_false_wait(&mut self, index: usize) {
        if let Some([early, late, ..]) = index.checked_sub(1).map(|it| &mut self.recorded[it..])
            && (early.thread, early.end) == (late.thread, End::Waits)
            && late.end != End::Waits
            && late.stack.is_none()
        {
            early.end = late.end;
            self.recorded.remove(index);
        }
    }

    fn await_end_of_turn(&mut self, thread: &ControlledThread) {
        let (mut polls, mut counts) = (0, thread.counts());
        while thread.state() == State::Running && !self.is_aborted {
            thread.await_end_of_turn(POLL_INTERVAL);
            polls = if thread.counts() == counts { polls + 1 } else { 0 };
            counts = thread.counts();
            self.is_aborted = self.stop.is_frozen() || polls == MOST_POLLS;
        }
        self.is_aborted |= self.stop.is_frozen();
    }
}
