//! A correct stack, queue, priority queue or bag.

use std::collections::{BinaryHeap, VecDeque};

use linmon_history::{Action, Kind, Value};
use rand::{RngExt, rngs::SmallRng};

use super::mix::{Mix, Values};

#[derive(Debug)]
pub(crate) struct Container {
    kind: Kind,
    values: Values,
    line: VecDeque<u64>,
    heap: BinaryHeap<u64>,
}

impl Container {
    pub(super) fn new(kind: Kind) -> Self {
        let (values, line, heap) = Default::default();
        Self { kind, values, line, heap }
    }

    pub(super) fn len(&self) -> usize {
        self.line.len() + self.heap.len()
    }

    fn new_value(&mut self, mix: &Mix, rng: &mut SmallRng) -> u64 {
        let count = self.values.next(mix, rng);
        match self.kind {
            // Multiplying by an odd number permutes the 31-bit numbers, which every peer can read.
            Kind::PriorityQueue | Kind::MinPriorityQueue => count * 0x4F1B_BCDD % (1 << 31),
            _ => count,
        }
    }

    pub(super) fn step(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        let flip = if self.kind == Kind::MinPriorityQueue { u64::MAX } else { 0 };
        let by_priority = matches!(self.kind, Kind::PriorityQueue | Kind::MinPriorityQueue);
        if self.kind != Kind::Bag && rng.random_bool(mix.peeks) {
            let next = if self.kind == Kind::Queue { self.line.front() } else { self.line.back() };
            return Action::Peek(next.or(self.heap.peek()).map(|value| Value::new(value ^ flip)));
        }
        if rng.random_bool(mix.puts) {
            let value = self.new_value(mix, rng);
            if mix.capacity.is_some_and(|capacity| self.len() as u64 >= capacity) {
                return Action::Full(Value::new(value));
            }
            if by_priority {
                self.heap.push(value ^ flip);
            } else {
                self.line.push_back(value);
            }
            return Action::Push(Value::new(value));
        }
        let taken = match self.kind {
            Kind::Stack => self.line.pop_back(),
            Kind::Queue => self.line.pop_front(),
            Kind::Bag => self.line.swap_remove_back(rng.random_range(0..self.len().max(1))),
            _ => self.heap.pop().map(|value| value ^ flip),
        };
        Action::Pop(taken.map(Value::new))
    }
}
