//! A test that cannot work is refused with the reason, and never passes.

use linmon::{Handle, Kind, Outcome, Team};

use crate::{
    locked::{Fault, locked},
    quick,
};

#[track_caller]
pub(crate) fn assert_refused(outcome: Outcome, reason: &str) {
    assert_eq!((outcome.conclusion().name(), outcome.rounds()), ("error", 0), "{outcome}");
    assert!(outcome.to_string().contains(reason), "{outcome}");
}

#[test]
fn sizes_that_cannot_work() {
    for (stress, reason) in [
        (quick().threads(0), "the number of threads must be at least 1"),
        (quick().ops(0), "the number of operations must be at least 1"),
        (quick().rounds(0), "the number of rounds must be at least 1"),
        (quick().max_size(0), "the greatest size must be at least 1"),
        (quick().threads(usize::MAX), "threads are too many"),
        (quick().ops(usize::MAX), "does not fit in memory"),
    ] {
        assert_refused(stress.stack(locked(Kind::Stack, Fault::None)), reason);
    }
}

#[test]
fn teams_that_cannot_test_anything() {
    fn idle() -> Handle<()> {
        Handle::new(())
    }
    fn both() -> Handle<()> {
        idle().push(|_, _| ()).pop(|_| None)
    }
    let refused =
        |kind, staff: fn(&mut Team), why| assert_refused(quick().handles(kind, staff), why);
    refused(Kind::Queue, |_| (), "it has no handles");
    refused(Kind::Queue, |team| team.add(idle()), "a handle has no operations");
    refused(Kind::Queue, |team| team.add(idle().pop(|_| None)), "no handle can put");
    refused(Kind::Queue, |team| team.add(idle().push(|_, _| ())), "no handle has `pop`");
    refused(Kind::Register, |team| team.add(idle().write(|_, _| ())), "no handle can read");
    refused(Kind::Set, |team| team.add(both()), "has `push`, which a set lacks");
    refused(Kind::Bag, |team| team.add(both().peek(|_| None)), "has `peek`, which a bag lacks");
    refused(Kind::Queue, |team| team.add(both().try_push(|_, _| true)), "needs a capacity");
}

#[test]
#[should_panic(expected = "the number of threads must be at least 1")]
fn a_refusal_fails_the_test() {
    quick().threads(0).stack(locked(Kind::Stack, Fault::None)).assert_linearizable();
}
