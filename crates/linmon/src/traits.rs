//! The traits of structures that all threads share through `&self`.
//!
//! Values and keys are never 0 or `u64::MAX`, which many structures reserve. No operation may
//! wait for another: a pop of an empty container returns `None`. A structure that needs a handle
//! for each thread, or has roles, plugs in through a [`Team`](crate::Team) instead.

use std::fmt::Debug;

use linmon_monitor::Model;

use crate::types::Dice;

/// Last in, first out. Test it with [`Stress::stack`](crate::Stress::stack).
pub trait ConcurrentStack: Send + Sync + 'static {
    /// Puts `value` on top.
    fn push(&self, value: u64);
    /// Takes the top value, or returns `None` at once if there is none.
    fn pop(&self) -> Option<u64>;
}

/// First in, first out. Test it with [`Stress::queue`](crate::Stress::queue).
pub trait ConcurrentQueue: Send + Sync + 'static {
    /// Puts `value` at the back.
    fn enqueue(&self, value: u64);
    /// Takes the front value, or returns `None` at once if there is none.
    fn dequeue(&self) -> Option<u64>;
}

/// A queue that can be full. Test it with [`Stress::bounded_queue`](crate::Stress::bounded_queue).
pub trait ConcurrentBoundedQueue: Send + Sync + 'static {
    /// How many values it holds when it is full.
    fn capacity(&self) -> usize;
    /// Puts `value` at the back, or returns `false` at once if the queue is full.
    fn try_enqueue(&self, value: u64) -> bool;
    /// Takes the front value, or returns `None` at once if there is none.
    fn dequeue(&self) -> Option<u64>;
}

/// A container whose values are their own priorities. Test it with
/// [`Stress::priority_queue`](crate::Stress::priority_queue) if the greatest leaves first, or with
/// [`Stress::min_priority_queue`](crate::Stress::min_priority_queue).
pub trait ConcurrentPriorityQueue: Send + Sync + 'static {
    /// Puts `value` in.
    fn push(&self, value: u64);
    /// Takes the value of highest priority, or returns `None` at once if there is none.
    fn pop(&self) -> Option<u64>;
}

/// A pool with no order. Test it with [`Stress::bag`](crate::Stress::bag).
pub trait ConcurrentBag: Send + Sync + 'static {
    /// Puts `value` in.
    fn put(&self, value: u64);
    /// Takes any value, or returns `None` at once if there is none.
    fn take(&self) -> Option<u64>;
}

/// A stack, queue or priority queue that can show its next value. Test it with
/// [`Stress::stack_with_peeks`](crate::Stress::stack_with_peeks) or one of its neighbours.
pub trait Peek {
    /// The value that would leave next, if there is one.
    fn peek(&self) -> Option<u64>;
}

/// Holds each value at most once. Test it with [`Stress::set`](crate::Stress::set).
pub trait ConcurrentSet: Send + Sync + 'static {
    /// Adds `value`; `false` if it was there already.
    fn add(&self, value: u64) -> bool;
    /// Removes `value`; `false` if it was not there.
    fn remove(&self, value: u64) -> bool;
    /// Whether `value` is there.
    fn contains(&self, value: u64) -> bool;
}

/// Holds each value any number of times. Test it with
/// [`Stress::multiset`](crate::Stress::multiset).
pub trait ConcurrentMultiset: Send + Sync + 'static {
    /// Adds one copy of `value`.
    fn add(&self, value: u64);
    /// Removes one copy of `value`; `false` if there was none.
    fn remove(&self, value: u64) -> bool;
}

/// Holds at most one value for each key. Test it with [`Stress::map`](crate::Stress::map).
pub trait ConcurrentMap: Send + Sync + 'static {
    /// Sets the value of `key`, in place of any that it had.
    fn insert(&self, key: u64, value: u64);
    /// The value of `key`.
    fn get(&self, key: u64) -> Option<u64>;
    /// Removes `key`, and returns the value that it had.
    fn remove(&self, key: u64) -> Option<u64>;
}

/// Holds the value last written. Test it with [`Stress::register`](crate::Stress::register).
pub trait ConcurrentRegister: Send + Sync + 'static {
    /// Replaces the value.
    fn write(&self, value: u64);
    /// The value, or `None` before the first write. No write is of 0, so 0 can stand for `None`.
    fn read(&self) -> Option<u64>;
}

/// A structure that should behave like a sequential [`Model`]. Test it with
/// [`Stress::model`](crate::Stress::model).
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
///
/// use linmon::{ConcurrentModel, Dice, Model, Stress};
///
/// #[derive(Clone, PartialEq, Eq, Hash)]
/// struct Count(u64);
///
/// #[derive(Debug, Clone)]
/// struct FetchAdd(u64);
///
/// impl Model for Count {
///     type Op = FetchAdd;
///     type Output = u64;
///
///     fn apply(&mut self, FetchAdd(amount): &FetchAdd) -> u64 {
///         self.0 += amount;
///         self.0 - amount
///     }
/// }
///
/// #[derive(Default)]
/// struct Counter(AtomicU64);
///
/// impl ConcurrentModel for Counter {
///     type Model = Count;
///
///     fn choose(dice: &mut Dice) -> FetchAdd {
///         FetchAdd(1 + dice.below(3))
///     }
///
///     fn apply(&self, FetchAdd(amount): &FetchAdd) -> u64 {
///         self.0.fetch_add(*amount, SeqCst)
///     }
/// }
///
/// let stress = Stress::new().threads(4).ops(1000).rounds(3);
/// stress.model(Count(0), Counter::default).assert_linearizable();
/// ```
pub trait ConcurrentModel: Send + Sync + 'static {
    /// The sequential data type. Messages show its operations and outputs by their `Debug`.
    type Model: Model<Op: Clone + Debug + Send + Sync, Output: Clone + Debug + Send + Sync>
        + Send
        + 'static;

    /// Draws one operation of the workload.
    fn choose(dice: &mut Dice) -> <Self::Model as Model>::Op;

    /// Performs `op` on the structure.
    fn apply(&self, op: &<Self::Model as Model>::Op) -> <Self::Model as Model>::Output;
}
