//! Connects controlled threads to the runner, as its [`Scheduler`] and its [`Script`]s.

use std::{sync::Arc, vec};

use linmon_history::Action;

use super::{
    pause::{Connect, Connection},
    thread::{ControlledThread, State, WaitDetector},
};
use crate::{
    exec::{Scheduler, Stop, ThreadScheduler},
    method::Call,
    os::{self, Alarm, Stoppable, Timer},
    workload::{Inclusion, Script, Step},
};

pub(super) struct ControlledScheduler {
    pub(super) threads: Vec<Arc<ControlledThread>>,
    pub(super) connect: Connect,
}

impl Scheduler for ControlledScheduler {
    fn enter<'a>(
        &'a self,
        number: usize,
        timer: Option<&'a mut Timer>,
    ) -> Box<dyn ThreadScheduler + 'a> {
        let thread = self.threads.iter().find(|it| it.number == number);
        let thread = thread.expect("every thread with a script is controlled");
        let (checked, detector) = (Arc::clone(thread), WaitDetector::default());
        Box::new(ControlledTurns {
            thread,
            alarm: timer.map(|timer| timer.alarm(move |_| detector.check(&checked))),
            connection: (self.connect)(thread),
        })
    }
}

struct ControlledTurns<'a> {
    thread: &'a ControlledThread,
    alarm: Option<Alarm<'a>>,
    connection: Connection,
}

impl ThreadScheduler for ControlledTurns<'_> {
    fn before_call(&mut self) -> bool {
        // Hooks report the sites of a trace by themselves.
        if matches!(self.connection, Connection::Breakpoints(_)) && self.thread.is_tracing() {
            Stoppable::step();
        }
        true
    }

    fn give_way(&mut self) {
        if self.thread.is_released() {
            return os::yield_core();
        }
        self.thread.end_turn(State::BetweenCalls);
        if let Some(alarm) = self.alarm.as_ref().filter(|alarm| !alarm.is_set()) {
            alarm.set(self.thread.check_interval());
        }
    }
}

impl Drop for ControlledTurns<'_> {
    fn drop(&mut self) {
        self.alarm = None;
        self.thread.set_state(State::Finished);
    }
}

/// A script that makes only as many calls as its thread's turn allows, and records them.
pub(super) struct ControlledScript {
    pub(super) thread: Arc<ControlledThread>,
    pub(super) script: Box<dyn Script>,
    /// Calls to make in place of the script's. The script then only says what goes into the
    /// history, and whether the handle can take another call.
    pub(super) fixed_calls: Option<vec::IntoIter<Call>>,
    /// If this is set, a thread that is released finishes its script, unless it is told to stop.
    /// Other threads may wait for that.
    pub(super) goes_on_until: Option<Stop>,
}

impl Script for ControlledScript {
    fn length(&self) -> usize {
        self.fixed_calls.as_ref().map_or_else(|| self.script.length(), ExactSizeIterator::len)
    }

    fn next(&mut self) -> Option<Step> {
        let step = match &mut self.fixed_calls {
            _ if self.thread.is_released() => {
                self.goes_on_until.as_ref().filter(|stop| !stop.is_halted())?;
                self.script.next()?
            }
            _ if !self.thread.may_begin_call() => Step::GiveWay,
            Some(_) if self.script.is_spent() => return None,
            Some(calls) => Step::Call(calls.next()?),
            None => self.script.next()?,
        };
        if let Step::Call(call) = step {
            self.thread.begin_call(call);
        }
        Some(step)
    }

    fn last_call(&mut self) -> Option<Call> {
        self.goes_on_until.as_ref().filter(|_| self.thread.is_released())?;
        self.script.last_call().inspect(|&call| self.thread.begin_call(call))
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        self.thread.end_call();
        let inclusion = self.script.observe(actions);
        if inclusion != Inclusion::Kept {
            self.thread.leave_out_call(actions.first().copied());
        }
        inclusion
    }
}
