//! Each data type passes when it is right, and fails when it is wrong.

use std::{
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use linmon::{
    ConcurrentModel, Dice, Handle, Kind, Model, Outcome, Stress, history::Action, monitor::Cause,
};

use crate::{
    actions, cause,
    locked::{ENTRY_POINTS, Fault, Locked, locked},
    quick,
};

#[test]
fn correct_structures_pass() {
    for (name, run) in ENTRY_POINTS {
        let outcome = run(&quick(), Fault::None);
        assert!(outcome.is_linearizable(), "{name}: {outcome}");
        assert_eq!(outcome.rounds(), 12, "{name}");
    }
}

#[test]
fn lost_values_are_found() {
    for (name, run) in ENTRY_POINTS {
        let outcome = run(&quick(), Fault::LosesFrom(3));
        assert_eq!(outcome.conclusion().name(), "violation", "{name}: {outcome}");
    }
}

#[test]
fn values_that_never_leave_are_found_and_end_the_drain() {
    for (name, run) in ENTRY_POINTS.iter().filter(|(name, _)| *name != "register") {
        let outcome = run(&quick(), Fault::KeepsAll);
        assert_eq!(outcome.conclusion().name(), "violation", "{name}: {outcome}");
    }
}

#[test]
fn the_wrong_order_is_found() {
    let (alone, like) = (quick().threads(1), |kind| locked(kind, Fault::None));
    assert_eq!(cause(&alone.stack(like(Kind::Queue))), Cause::Buried);
    assert_eq!(cause(&alone.queue(like(Kind::Stack))), Cause::Overtaken);
    // Rising values would make a stack a priority queue, and a queue one of the other order.
    assert_eq!(cause(&alone.priority_queue(like(Kind::Stack))), Cause::Outranked);
    assert_eq!(cause(&alone.min_priority_queue(like(Kind::Queue))), Cause::Outranked);
}

#[test]
#[should_panic(expected = "violation")]
fn a_violation_fails_the_test() {
    quick().queue(locked(Kind::Stack, Fault::None)).assert_linearizable();
}

#[test]
fn a_wrong_capacity_is_found() {
    let claiming = |stress: Stress, capacity| {
        stress.threads(1).handles(Kind::Queue, move |team| {
            team.capacity(capacity);
            team.share(locked(Kind::Queue, Fault::None)(), |handle| {
                let push = |it: &mut Arc<Locked>, value| {
                    linmon::ConcurrentBoundedQueue::try_enqueue(&**it, value)
                };
                handle.try_push(push).pop(|it| it.fetch(0))
            });
        })
    };
    assert_eq!(cause(&claiming(quick(), 2)), Cause::OverCapacity);
    assert_eq!(cause(&claiming(quick(), 4)), Cause::NotFull);
    claiming(quick().allow_spurious_full(true), 4).assert_linearizable();
}

/// A queue whose every third dequeue on a thread says "empty" without looking.
fn shy_queue(stress: &Stress, fault: Fault) -> Outcome {
    stress.handles(Kind::Queue, move |team| {
        team.share(locked(Kind::Queue, fault)(), |handle| {
            let mut looks = [true, true, false].into_iter().cycle();
            let pop = move |it: &mut Arc<Locked>| looks.next()?.then(|| it.fetch(0))?;
            handle.push(|it, value| it.give(0, value)).pop(pop)
        });
    })
}

#[test]
fn spurious_empties_can_be_allowed_and_hide_no_loss() {
    assert_eq!(cause(&shy_queue(&quick(), Fault::None)), Cause::NotEmpty);

    let lenient = quick().allow_spurious_empty(true);
    let outcome = shy_queue(&lenient, Fault::None);
    outcome.assert_linearizable();
    let empties = actions(&outcome).into_iter().filter(|&action| action == Action::Pop(None));
    assert_eq!(empties.count(), 1, "only the drain's is kept");

    assert_eq!(cause(&shy_queue(&lenient, Fault::LosesFrom(50))), Cause::NotEmpty);
}

#[test]
fn threads_keep_to_their_roles_and_handles_need_not_be_send() {
    let outcome = quick().handles(Kind::Map, |team| {
        let map = Arc::new(locked(Kind::Map, Fault::None)());
        team.add(Handle::new(map.clone()).insert(|map, key, value| map.give(key, value)));
        team.fill(|| {
            let map = map.clone();
            Handle::local(move || Rc::new(map)).get(|map, key| map.look(key))
        });
    });
    outcome.assert_linearizable();
    assert_eq!(outcome.threads(), 4);
    for operation in outcome.history().unwrap().operations() {
        assert_eq!(matches!(operation.action, Action::Insert(..)), operation.thread.0 == 0);
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Count(u64);

#[derive(Debug, Clone)]
struct FetchAdd(u64);

impl Model for Count {
    type Op = FetchAdd;
    type Output = u64;

    fn apply(&mut self, FetchAdd(amount): &FetchAdd) -> u64 {
        self.0 += amount;
        self.0 - amount
    }
}

/// A counter that wraps round at the second field.
struct Counter(AtomicU64, u64);

impl ConcurrentModel for Counter {
    type Model = Count;

    fn choose(dice: &mut Dice) -> FetchAdd {
        FetchAdd(1 + dice.thread() as u64)
    }

    fn apply(&self, FetchAdd(amount): &FetchAdd) -> u64 {
        self.0.fetch_add(*amount, SeqCst) % self.1
    }
}

#[test]
fn a_model_is_recorded_and_checked() {
    let outcome = quick().model(Count(0), || Counter(0.into(), u64::MAX));
    outcome.assert_linearizable();
    let history = outcome.history().unwrap();
    for operation in history.operations() {
        let Action::Custom(call) = operation.action else { panic!("{operation:?}") };
        let text = history.header().legend.value(call).to_string();
        assert!(text.starts_with(&format!("FetchAdd({}) -> ", operation.thread.0 + 1)), "{text}");
    }

    let outcome = quick().model(Count(0), || Counter(0.into(), 16));
    assert_eq!(cause(&outcome), Cause::NoOrder);
    assert!(outcome.to_string().contains("FetchAdd("), "{outcome}");
}
