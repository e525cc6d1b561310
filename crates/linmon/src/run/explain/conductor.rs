//! Hands out the turns of one round, and notes what became of each.

use std::{sync::Arc, time::Duration};

use super::seat::{HASTE, Seat, State};
use crate::{
    os::{Breakpoints, Stack},
    recipe::{Breakpoint, End, Turn},
    run::stop::Stop,
};

/// For a call that has no reason to wait, and may only be slow.
const PATIENCE: Duration = Duration::from_millis(20);

/// For one that is meant to wait, so that it gets as far as it can even with cold caches.
const CARE: Duration = Duration::from_millis(2);

/// Threads are at rest once each has had so many turns in which none got ahead.
const FRUITLESS_TURNS: u32 = 3;

/// How often the conductor looks for a crash, and after how many such looks it gives up on a thread
/// whose alarm does not work.
const WATCH: Duration = Duration::from_millis(10);
const MOST_WATCHES: u32 = 300;

/// A turn that has happened.
pub(super) struct Taken {
    /// The index of its seat.
    pub(super) seat: usize,
    /// Whether it began its call.
    pub(super) begins: bool,
    pub(super) end: End,
    pub(super) stack: Option<Stack>,
}

#[derive(Clone, Copy)]
pub(super) struct Manner<'a> {
    pub(super) breakpoints: Option<&'a Breakpoints>,
    /// Whether a call may wait though no other is under way, as one of a channel does.
    pub(super) calls_may_wait: bool,
    /// Whether it takes the time to be sure: of a turn that should not wait, and of a hang.
    pub(super) is_careful: bool,
}

pub(super) struct Conductor<'a> {
    seats: &'a [Arc<Seat>],
    manner: Manner<'a>,
    stop: &'a Stop,
    taken: Vec<Taken>,
    /// For each seat, its turns since any thread last got ahead.
    fruitless: Vec<u32>,
    is_cut_short: bool,
}

impl<'a> Conductor<'a> {
    /// Returns once all threads have sat down.
    pub(super) fn new(seats: &'a [Arc<Seat>], manner: Manner<'a>, stop: &'a Stop) -> Self {
        let (taken, fruitless) = (Vec::new(), vec![0; seats.len()]);
        let mut new = Self { seats, manner, stop, taken, fruitless, is_cut_short: false };
        seats.iter().for_each(|seat| new.await_end_of_turn(seat));
        new
    }

    pub(super) fn seats(&self) -> usize {
        self.seats.len()
    }

    pub(super) fn state(&self, seat: usize) -> State {
        self.seats[seat].state()
    }

    /// Of the seats that may yet get ahead, those that have waited least in vain. There are none
    /// when the round is over.
    pub(super) fn hopeful(&self) -> Vec<usize> {
        let is_present = |&seat: &usize| self.state(seat) != State::Gone && !self.is_cut_short;
        let mut seats: Vec<_> = (0..self.seats()).filter(is_present).collect();
        let least = seats.iter().map(|&seat| self.fruitless[seat]).min();
        seats.retain(|&it| {
            Some(self.fruitless[it]) == least && self.fruitless[it] < FRUITLESS_TURNS
        });
        seats
    }

    /// Lets `seat` go on with the call that it is in, or else make up to so many `calls`.
    pub(super) fn give_turn(&mut self, seat: usize, calls: usize, breakpoint: Option<Breakpoint>) {
        self.give(seat, calls, breakpoint, HASTE);
    }

    /// Gives out `turns`, as far as they make sense.
    pub(super) fn recite(&mut self, turns: &[Turn]) {
        let is_run = |one: &Turn, next: &Turn| {
            one.thread == next.thread && one.is_whole() && next.is_whole()
        };
        for run in turns.chunk_by(is_run) {
            let Turn { thread, call, end } = run[0];
            let Some(seat) = self.seat_of(thread) else { continue };
            let patience = match end {
                _ if !self.manner.is_careful => HASTE,
                End::Waits => CARE,
                End::Returns | End::Pauses(_) => PATIENCE,
            };
            if call.is_some() && self.seats[seat].is_inside() {
                self.give(seat, 0, None, patience);
            }
            if call.is_some() != self.seats[seat].is_inside() {
                self.give(seat, run.len(), run[0].breakpoint(), patience);
            }
        }
    }

    /// Gives `thread` a turn of one call, and returns the addresses of its instructions.
    pub(super) fn trace(&mut self, thread: usize) -> Vec<usize> {
        let Some(index) = self.seat_of(thread) else { return Vec::new() };
        let trace = &self.seats[index].trace;
        trace.start();
        self.give(index, 1, None, HASTE);
        trace.stop();
        trace.addresses()
    }

    fn seat_of(&self, thread: usize) -> Option<usize> {
        self.seats.iter().position(|seat| seat.thread == thread)
    }

    /// Gives turns until the scripts are over, or all threads are at rest.
    pub(super) fn settle(&mut self) {
        let patience = if self.manner.is_careful { CARE } else { HASTE };
        while let Some(&seat) = self.hopeful().first() {
            self.give(seat, usize::MAX, None, patience);
        }
    }

    /// Lets the threads go. Unless it is careful, those that are still in a call stay where they
    /// are, and the run takes them for stuck at once.
    pub(super) fn finish(self) -> Vec<Taken> {
        let is_stuck = |seat: &&Arc<Seat>| {
            !self.manner.is_careful
                && seat.is_inside()
                && matches!(seat.state(), State::Paused | State::Waiting)
        };
        let (stuck, others): (Vec<_>, Vec<_>) = self.seats.iter().partition(is_stuck);
        self.stop.abandon(stuck.len());
        others.into_iter().for_each(|seat| seat.release());
        self.taken
    }

    fn give(
        &mut self,
        index: usize,
        calls: usize,
        breakpoint: Option<Breakpoint>,
        least: Duration,
    ) {
        let seat = &self.seats[index];
        let (before, was_inside) = (seat.calls(), seat.is_inside());
        let was = seat.state();
        if self.is_cut_short || was == State::Gone {
            return;
        }
        let has_reason_to_wait = self.manner.calls_may_wait
            || self.seats.iter().any(|other| other.thread != seat.thread && other.is_inside());
        let patience = if has_reason_to_wait { least } else { PATIENCE };
        let breakpoints = self.manner.breakpoints.zip(breakpoint);
        breakpoints.inspect(|(breakpoints, it)| breakpoints.set(it.offset, it.passes));
        seat.grant(if was_inside { 0 } else { calls }, patience);
        self.await_end_of_turn(seat);
        breakpoints.inspect(|(breakpoints, _)| breakpoints.clear());

        let (after, state) = (seat.calls(), seat.state());
        self.is_cut_short |= state == State::Gone && seat.is_inside();
        let is_news = after != before || was == State::Paused || state == State::Paused;
        if is_news {
            self.fruitless.fill(0);
        }
        let is_told = is_news || self.fruitless[index] == 0;
        self.fruitless[index] += u32::from(!is_news || state == State::Waiting);

        let whole = |begins| Taken { seat: index, begins, end: End::Returns, stack: None };
        let start = self.taken.len();
        self.taken.extend((was_inside && is_told).then(|| whole(false)));
        self.taken.extend((before.0..after.0).map(|_| whole(true)));
        if let Some(last) = self.taken[start..].last_mut().filter(|_| seat.is_inside()) {
            match (state, breakpoint) {
                (State::Paused, Some(it)) => {
                    (last.end, last.stack) = (End::Pauses(it), seat.stack())
                }
                (State::Gone, _) => {}
                _ => last.end = End::Waits,
            }
        }
        self.join_wait(start);
    }

    /// A call that seemed to wait, and went on with nothing in between, was only slow.
    fn join_wait(&mut self, start: usize) {
        if let Some([early, late, ..]) = start.checked_sub(1).map(|it| &mut self.taken[it..])
            && (early.seat, early.end) == (late.seat, End::Waits)
            && late.end != End::Waits
            && late.stack.is_none()
        {
            early.end = late.end;
            self.taken.remove(start);
        }
    }

    fn await_end_of_turn(&mut self, seat: &Seat) {
        let (mut watches, mut calls) = (0, seat.calls());
        while seat.state() == State::Running && !self.is_cut_short {
            seat.watch(WATCH);
            watches = if seat.calls() == calls { watches + 1 } else { 0 };
            calls = seat.calls();
            self.is_cut_short = self.stop.is_frozen() || watches == MOST_WATCHES;
        }
        self.is_cut_short |= self.stop.is_frozen();
    }
}
