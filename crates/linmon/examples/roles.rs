//! Roles: a thread calls only the operations that its handle was given.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use linmon::{Handle, Kind, Stress, Team};

type Deque = Arc<Mutex<VecDeque<u64>>>;

fn push_back(deque: &mut Deque, value: u64) {
    deque.lock().unwrap().push_back(value);
}

fn pop_back(deque: &mut Deque) -> Option<u64> {
    deque.lock().unwrap().pop_back()
}

fn pop_front(deque: &mut Deque) -> Option<u64> {
    deque.lock().unwrap().pop_front()
}

/// Two threads, however many the test asks for.
fn one_producer_one_consumer(team: &mut Team) {
    let deque = Deque::default();
    team.add(Handle::new(deque.clone()).push(push_back));
    team.add(Handle::new(deque).pop(pop_front));
}

fn many_producers_one_consumer(team: &mut Team) {
    let deque = Deque::default();
    team.add(Handle::new(deque.clone()).pop(pop_front));
    team.fill(|| Handle::new(deque.clone()).push(push_back));
}

/// The owner and the thieves take from opposite ends, so together they see a bag.
fn owner_and_thieves(team: &mut Team) {
    let deque = Deque::default();
    team.add(Handle::new(deque.clone()).push(push_back).pop(pop_back));
    team.fill(|| Handle::new(deque.clone()).pop(pop_front));
}

fn main() {
    let stress = Stress::new().rounds(10);
    for outcome in [
        stress.handles(Kind::Queue, one_producer_one_consumer),
        stress.handles(Kind::Queue, many_producers_one_consumer),
        stress.handles(Kind::Bag, owner_and_thieves),
    ] {
        outcome.assert_linearizable();
        println!("{outcome}");
    }
}
