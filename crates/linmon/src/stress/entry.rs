//! The entry points of [`Stress`]: one for each trait, and one for handles.

use std::{fmt::Debug, sync::Arc};

use linmon_history::Kind;
use linmon_monitor::Model;

use super::Stress;
use crate::{
    campaign,
    explain::{self, RunMode},
    handle::Handle,
    outcome::Outcome,
    team::{Make, Team},
    traits::{
        ConcurrentBag, ConcurrentBoundedQueue, ConcurrentMap, ConcurrentModel, ConcurrentMultiset,
        ConcurrentPriorityQueue, ConcurrentQueue, ConcurrentRegister, ConcurrentSet,
        ConcurrentStack, Peek,
    },
    types::{self, Channel, Lock, Modelled, OwnModel},
    workload::DataType,
};

/// A handle on a structure that all threads share.
type Shared<S> = Handle<Arc<S>>;

/// # Running
///
/// `make` builds an empty structure, once for each round. It runs on a worker, so that even a
/// constructor that hangs cannot hang the test; a closure that uses local variables needs `move`.
/// The structures of short rounds are built many at a time.
impl Stress {
    /// Tests a stack.
    pub fn stack<S: ConcurrentStack>(&self, make: impl FnMut() -> S + Send + 'static) -> Outcome {
        self.shared(Kind::Stack, make, stack)
    }

    /// Tests a stack, and its peeks.
    pub fn stack_with_peeks<S: ConcurrentStack + Peek>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::Stack, make, |handle| peeks(stack(handle)))
    }

    /// Tests a queue.
    pub fn queue<S: ConcurrentQueue>(&self, make: impl FnMut() -> S + Send + 'static) -> Outcome {
        self.shared(Kind::Queue, make, queue)
    }

    /// Tests a queue, and its peeks.
    pub fn queue_with_peeks<S: ConcurrentQueue + Peek>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::Queue, make, |handle| peeks(queue(handle)))
    }

    /// Tests a priority queue whose greatest value leaves first.
    pub fn priority_queue<S: ConcurrentPriorityQueue>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::PriorityQueue, make, priority_queue)
    }

    /// Tests a priority queue whose greatest value leaves first, and its peeks.
    pub fn priority_queue_with_peeks<S: ConcurrentPriorityQueue + Peek>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::PriorityQueue, make, |handle| peeks(priority_queue(handle)))
    }

    /// Tests a priority queue whose least value leaves first.
    pub fn min_priority_queue<S: ConcurrentPriorityQueue>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::MinPriorityQueue, make, priority_queue)
    }

    /// Tests a priority queue whose least value leaves first, and its peeks.
    pub fn min_priority_queue_with_peeks<S: ConcurrentPriorityQueue + Peek>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::MinPriorityQueue, make, |handle| peeks(priority_queue(handle)))
    }

    /// Tests a queue that can be full.
    pub fn bounded_queue<S: ConcurrentBoundedQueue>(
        &self,
        mut make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.handles(Kind::Queue, move |team| {
            let queue = make();
            team.capacity(queue.capacity());
            team.share(queue, |handle| {
                handle.try_push(|it, value| S::try_enqueue(it, value)).pop(|it| S::dequeue(it))
            });
        })
    }

    /// Tests a channel, whose calls may wait. [`Channel`] has an example.
    ///
    /// Each end has a thread, so there are at least two, and no more unless a side may have many.
    pub fn channel<S: Send + 'static, R: Send + 'static>(&self, channel: Channel<S, R>) -> Outcome {
        let (data_type, make) = channel.into_parts();
        self.run(data_type, make)
    }

    /// Tests a mutex, a read-write lock or a semaphore. [`Lock`] has an example.
    pub fn lock<L: Send + Sync + 'static>(&self, lock: Lock<L>) -> Outcome {
        match lock.into_parts() {
            Ok((data_type, make)) => self.run(data_type, make),
            Err(error) => Outcome::refused(error),
        }
    }

    /// Tests a bag.
    pub fn bag<S: ConcurrentBag>(&self, make: impl FnMut() -> S + Send + 'static) -> Outcome {
        self.shared(Kind::Bag, make, |handle| {
            handle.push(|it, value| S::put(it, value)).pop(|it| S::take(it))
        })
    }

    /// Tests a set.
    pub fn set<S: ConcurrentSet>(&self, make: impl FnMut() -> S + Send + 'static) -> Outcome {
        self.shared(Kind::Set, make, |handle| {
            handle
                .add(|it, value| S::add(it, value))
                .remove(|it, value| S::remove(it, value))
                .contains(|it, value| S::contains(it, value))
        })
    }

    /// Tests a multiset.
    pub fn multiset<S: ConcurrentMultiset>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::Multiset, make, |handle| {
            let add = |it: &mut Arc<S>, value| {
                S::add(it, value);
                true
            };
            handle.add(add).remove(|it, value| S::remove(it, value))
        })
    }

    /// Tests a map.
    pub fn map<S: ConcurrentMap>(&self, make: impl FnMut() -> S + Send + 'static) -> Outcome {
        self.shared(Kind::Map, make, |handle| {
            handle
                .insert(|it, key, value| S::insert(it, key, value))
                .delete(|it, key| S::remove(it, key))
                .get(|it, key| S::get(it, key))
        })
    }

    /// Tests a register.
    pub fn register<S: ConcurrentRegister>(
        &self,
        make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.shared(Kind::Register, make, |handle| {
            handle.write(|it, value| S::write(it, value)).read(|it| S::read(it))
        })
    }

    /// Tests any structure as its own model: calls that overlap must give what they would give one
    /// at a time, in some order. `make` builds the same fresh structure each time, and adds a
    /// [`Handle`] for each thread to the [`Team`]. The drop of a handle is a call too.
    ///
    /// ```
    /// use std::sync::mpsc;
    ///
    /// use linmon::{Handle, Stress};
    ///
    /// Stress::new().rounds(100).calls(|team| {
    ///     let (tx, rx) = mpsc::channel();
    ///     team.add(Handle::new(tx).call_once("send", |tx, value| tx.send(value).is_ok()));
    ///     team.add(Handle::new(rx).call("try_recv", |rx, _| rx.try_recv()));
    /// }).assert_linearizable();
    /// ```
    ///
    /// This cannot find a wrong result that one thread gives too. It does find panics, and futures
    /// that are not woken. A team is asked for 3 [threads](Team::threads), unless the options say.
    pub fn calls(&self, make: impl FnMut(&mut Team) + Send + 'static) -> Outcome {
        let (data_type, make) = OwnModel::parts(&self.0, make);
        self.run(data_type, make)
    }

    /// Tests a structure against a model that starts as `initial`.
    ///
    /// This takes the general search, whose cost can double with each operation that is in flight
    /// at once. So by default its rounds have at most 4 threads and 1,000 operations.
    pub fn model<S: ConcurrentModel>(
        &self,
        initial: S::Model,
        mut make: impl FnMut() -> S + Send + 'static,
    ) -> Outcome {
        self.model_handles(initial, move |team| {
            team.share(make(), |handle| {
                handle.apply::<S::Model>(S::choose, |it, op| S::apply(it, op))
            });
        })
    }

    /// Tests a structure against a model that starts as `initial`, through a [`Handle`] for each
    /// thread. [`Handle::apply`] has an example.
    pub fn model_handles<M>(
        &self,
        initial: M,
        make: impl FnMut(&mut Team) + Send + 'static,
    ) -> Outcome
    where
        M: Model<Op: Clone + Debug + Send, Output: Clone + Debug + Send> + Send + 'static,
    {
        self.run(Arc::new(Modelled::new(initial)), Box::new(make))
    }

    /// Tests a structure of type `kind` through a [`Handle`] for each thread. `make` builds an
    /// empty structure, and adds its handles to the [`Team`].
    ///
    /// ```
    /// use std::sync::mpsc;
    ///
    /// use linmon::{Handle, Kind, Stress};
    ///
    /// let stress = Stress::new().ops(1000).rounds(5).allow_spurious_empty(true);
    /// let outcome = stress.handles(Kind::Queue, |team| {
    ///     let (sender, receiver) = mpsc::channel();
    ///     team.add(Handle::new(receiver).pop(|receiver| receiver.try_recv().ok()));
    ///     team.fill(|| {
    ///         Handle::new(sender.clone()).push(|sender, value| sender.send(value).unwrap())
    ///     });
    /// });
    /// outcome.assert_linearizable();
    /// ```
    pub fn handles(&self, kind: Kind, make: impl FnMut(&mut Team) + Send + 'static) -> Outcome {
        match types::of(kind) {
            Ok(data_type) => self.run(data_type, Box::new(make)),
            Err(error) => Outcome::refused(error),
        }
    }

    fn run(&self, data_type: Arc<dyn DataType>, make: Make) -> Outcome {
        let (mode, options) = RunMode::of_next_run(&self.0, data_type.kind());
        let (finding, facts) = match mode {
            RunMode::Run => campaign::run(&options, data_type, make),
            RunMode::Skip(result) => *result,
            RunMode::Search(request, messages) => {
                explain::search(request, messages, &options, data_type, make)
            }
        };
        explain::record_run(&finding, &facts);
        Outcome::saved(finding, facts, &options)
    }

    fn shared<S: Send + Sync + 'static>(
        &self,
        kind: Kind,
        mut make: impl FnMut() -> S + Send + 'static,
        operations: fn(Shared<S>) -> Shared<S>,
    ) -> Outcome {
        self.handles(kind, move |team| team.share(make(), operations))
    }
}

fn stack<S: ConcurrentStack>(handle: Shared<S>) -> Shared<S> {
    handle.push(|it, value| S::push(it, value)).pop(|it| S::pop(it))
}

fn queue<S: ConcurrentQueue>(handle: Shared<S>) -> Shared<S> {
    handle.push(|it, value| S::enqueue(it, value)).pop(|it| S::dequeue(it))
}

fn priority_queue<S: ConcurrentPriorityQueue>(handle: Shared<S>) -> Shared<S> {
    handle.push(|it, value| S::push(it, value)).pop(|it| S::pop(it))
}

fn peeks<S: Peek + 'static>(handle: Shared<S>) -> Shared<S> {
    handle.peek(|it| S::peek(it))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_run_that_cannot_do_its_work_in_time_is_unknown() {
        let mut stress = Stress::new().ops(10).save_failures(false);
        stress.0.grace_time = Duration::ZERO;
        let outcome = stress.handles(Kind::Stack, |team| {
            let handle = Handle::new(Vec::new()).pop(Vec::pop).push(|stack, value| {
                std::thread::sleep(Duration::from_millis(50));
                stack.push(value);
            });
            team.add(handle);
        });
        assert_eq!(outcome.conclusion().name(), "unknown", "{outcome}");
        assert!(outcome.to_string().contains("far from done"), "{outcome}");
    }
}
