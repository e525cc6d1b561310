//! Looks for an order of a round's steps in which, made one at a time, they give their replies.
//!
//! It is the search of Wing and Gong (1993), over a state that can only be rebuilt by repeating its
//! steps. So it walks the tree of known [`Replies`], and where that ends it asks for a rerun. It
//! follows the order of returns. Where a reply is wrong, it first tries that step at each earlier
//! moment of its call, and then the orders that leave the order of returns late and seldom.
//!
//! A poll that overlaps other steps need not be atomic, so it has two liberties:
//!
//! ```text
//!   skip    |-poll: pending-|   it found a lock taken, as no step made alone would: it is left out
//!             |-unlock-|
//!
//!   split   |-poll: ready---|   it began to listen, and then heard: a pending poll is added
//!               |-notify-|
//! ```

use std::collections::BinaryHeap;

use foldhash::HashSet;
use linmon_history::Stamp;

use super::reruns::{Input, Prefix, Replies};
use crate::caller::Reply;

/// A search gives up after this many reruns, or branches.
const MOST_RERUNS: usize = 2000;
const MOST_BRANCHES: usize = 200_000;

/// Leaving the order of returns once more is worth this many steps of progress.
const DETOUR_COST: isize = 2;

/// A step that an order must explain.
#[derive(Debug, Clone)]
pub(super) struct Event {
    /// Its index among the operations of the round.
    pub(super) index: usize,
    pub(super) input: Input,
    pub(super) called: Stamp,
    pub(super) returned: Stamp,
    pub(super) reply: Reply,
    pub(super) may_skip: bool,
    pub(super) may_split: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Choice {
    Split,
    Skip,
    Make,
}

/// How far one thread has come in an order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Cursor {
    next: usize,
    /// Whether it has split a poll since any event was placed. It does not do so twice in a row.
    has_split: bool,
}

/// The beginning of an order, and what to try next with the next event of one thread.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Branch {
    /// Whether it places the culprit earlier. Such branches are followed first, and then the one of
    /// the greatest priority.
    moves_culprit: bool,
    priority: isize,
    choice: Choice,
    thread: usize,
    prefix: Prefix,
    cursors: Vec<Cursor>,
}

#[derive(Debug)]
pub(super) enum Answer {
    Order,
    /// These orders must be rerun first.
    Wanted(Vec<Vec<Input>>),
    NoOrder,
    GaveUp,
}

#[derive(Debug)]
pub(super) struct Search {
    /// For each thread, in order.
    events: Vec<Vec<Event>>,
    branches: BinaryHeap<Branch>,
    /// Where orders have forked. Two meet again if they skip different ones of equal polls.
    forks: HashSet<(Prefix, Vec<Cursor>)>,
    is_found: bool,
    followed: usize,
    reruns: usize,
    /// The latest return that any order has come up to, with the index of its event.
    furthest: (Stamp, usize),
    /// The last culprit whose branches were moved to the front.
    favoured: Option<usize>,
    /// The prefixes whose last reply was wrong, each with its event if that was due.
    dead_ends: Vec<(Prefix, Option<usize>)>,
}

impl Search {
    /// The `events` are in order of call, and `start` is the empty prefix.
    pub(super) fn new(all: impl IntoIterator<Item = Event>, start: Prefix) -> Self {
        let mut events = Vec::<Vec<Event>>::new();
        for event in all {
            events.resize_with(events.len().max(event.input.thread + 1), Vec::new);
            events[event.input.thread].push(event);
        }
        let cursors = vec![Cursor::default(); events.len()];
        let mut search = Self {
            events,
            branches: BinaryHeap::new(),
            forks: HashSet::default(),
            is_found: false,
            followed: 0,
            reruns: 0,
            furthest: (Stamp(0), 0),
            favoured: None,
            dead_ends: Vec::new(),
        };
        let (choice, prefix) = (Choice::Make, start);
        let root = Branch { moves_culprit: false, priority: 0, choice, thread: 0, prefix, cursors };
        let first = search.fork(root);
        search.branches.extend(first);
        search
    }

    /// Goes as far as the `replies` allow.
    pub(super) fn advance(&mut self, replies: &Replies) -> Answer {
        // Most searches need one rerun, and a hard one must not take a batch for each.
        let (most_wanted, mut unknown) = (1 + self.reruns, Vec::new());
        while !self.is_found
            && unknown.len() < most_wanted
            && let Some(branch) = self.branches.pop()
        {
            self.followed += 1;
            if self.followed > MOST_BRANCHES {
                return Answer::GaveUp;
            }
            unknown.extend(self.follow(branch, replies));
        }
        self.reruns += unknown.len();
        if self.is_found {
            Answer::Order
        } else if unknown.is_empty() {
            Answer::NoOrder
        } else if self.reruns > MOST_RERUNS {
            Answer::GaveUp
        } else {
            let wanted = unknown.iter().map(|branch| self.completed(branch, replies)).collect();
            self.branches.extend(unknown);
            Answer::Wanted(wanted)
        }
    }

    /// The index of the event whose return no order gets past.
    pub(super) fn culprit(&self) -> usize {
        self.furthest.1
    }

    /// The prefixes whose last reply was wrong, and whether that was a reply to the culprit, after
    /// all events that returned before it.
    pub(super) fn dead_ends(&self) -> impl ExactSizeIterator<Item = (Prefix, bool)> + Clone {
        self.dead_ends.iter().map(|&(prefix, due)| (prefix, due == Some(self.culprit())))
    }

    /// Follows `branch` in order of return. Gives it back if it comes to a step that is not known.
    fn follow(&mut self, mut branch: Branch, replies: &Replies) -> Option<Branch> {
        loop {
            let event = &self.events[branch.thread][branch.cursors[branch.thread].next];
            if branch.choice != Choice::Skip {
                let Some(longer) = replies.after(branch.prefix, event.input) else {
                    return Some(branch);
                };
                let is_made = branch.choice == Choice::Make;
                let expected = if is_made { &event.reply } else { &Reply::Pending };
                if replies.last_reply(longer) != Some(expected) {
                    let is_due = is_made && self.due(&branch.cursors) == Some(branch.thread);
                    self.dead_ends.push((longer, is_due.then_some(event.index)));
                    if event.index == self.culprit() && self.favoured != Some(event.index) {
                        self.favour_culprit(event.input);
                    }
                    return None;
                }
                branch.prefix = longer;
            }
            branch.take_choice();
            branch = self.fork(branch)?;
        }
    }

    /// Moves to the front the branches that place a step of the culprit's `call` earlier. If that
    /// was paused, the orders of the steps that it overlaps are far too many to try first.
    fn favour_culprit(&mut self, call: Input) {
        let marked = |branch: Branch| {
            let step = self.events[branch.thread][branch.cursors[branch.thread].next].input;
            Branch {
                moves_culprit: (step.thread, step.value) == (call.thread, call.value),
                ..branch
            }
        };
        self.branches = self.branches.drain().map(marked).collect();
        self.favoured = Some(self.culprit());
    }

    /// Keeps all ways to go on from `branch`, except the one that it gives: to make the event that
    /// is due. `None` if the order is complete, or another has been here.
    fn fork(&mut self, branch: Branch) -> Option<Branch> {
        let Some(due) = self.due(&branch.cursors) else {
            self.is_found = true;
            return None;
        };
        // The first order meets no other, and is mostly right.
        if self.followed > 1 && !self.forks.insert((branch.prefix, branch.cursors.clone())) {
            return None;
        }
        let Event { returned: end, index, .. } = self.events[due][branch.cursors[due].next];
        self.furthest = self.furthest.max((end, index));
        let ready = next_events(&self.events, &branch.cursors).filter(|it| it.called <= end);
        let has_rivals = ready.clone().count() > 1;
        for &Event { input: Input { thread, .. }, returned, may_skip, may_split, .. } in ready {
            let has_just_split = branch.cursors[thread].has_split;
            let choices = [
                (Choice::Make, thread != due),
                (Choice::Skip, may_skip && returned == end),
                (Choice::Split, may_split && has_rivals && !has_just_split),
            ];
            for (choice, _) in choices.into_iter().filter(|&(_, is_open)| is_open) {
                let (moves_culprit, priority) = (false, branch.priority - DETOUR_COST);
                self.branches.push(Branch {
                    moves_culprit,
                    priority,
                    choice,
                    thread,
                    ..branch.clone()
                });
            }
        }
        Some(Branch { choice: Choice::Make, thread: due, ..branch })
    }

    /// The thread whose next event returns first.
    fn due(&self, cursors: &[Cursor]) -> Option<usize> {
        next_events(&self.events, cursors).min_by_key(|it| it.returned).map(|it| it.input.thread)
    }

    /// The steps of `branch`, followed by all others in order of return.
    fn completed(&self, branch: &Branch, replies: &Replies) -> Vec<Input> {
        let (mut inputs, mut branch) = (replies.inputs(branch.prefix), branch.clone());
        loop {
            inputs.push(self.events[branch.thread][branch.cursors[branch.thread].next].input);
            branch.take_choice();
            let Some(due) = self.due(&branch.cursors) else { return inputs };
            (branch.thread, branch.choice) = (due, Choice::Make);
        }
    }
}

fn next_events<'a>(
    events: &'a [Vec<Event>],
    cursors: &'a [Cursor],
) -> impl Iterator<Item = &'a Event> + Clone {
    events.iter().zip(cursors).filter_map(|(events, cursor)| events.get(cursor.next))
}

impl Branch {
    fn take_choice(&mut self) {
        if self.choice == Choice::Split {
            self.cursors[self.thread].has_split = true;
        } else {
            self.cursors[self.thread].next += 1;
            self.cursors.iter_mut().for_each(|cursor| cursor.has_split = false);
            self.priority += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::{method::Call, workload::Random};

    /// A made-up structure with a few states. A step's way says whether it is a poll.
    fn step(state: &mut u64, input: Input) -> Reply {
        *state = (*state * 3 + input.value) % 5;
        match (*state % 3, input.way) {
            (0, 1) => Reply::Pending,
            (reply, _) => Reply::Returned((reply % 2).to_string()),
        }
    }

    /// Tries every order. `split` are the events that have split since any was last placed.
    fn has_order(state: u64, left: &[Event], split: &[usize]) -> bool {
        let is_next = |event: &&Event| {
            let precedes = |it: &Event| {
                it.returned < event.called
                    || (it.input.thread == event.input.thread && it.index < event.index)
            };
            !left.iter().any(precedes)
        };
        let has_rivals = left.iter().filter(is_next).count() > 1;
        let leads_on = |event: &Event| {
            let rest: Vec<_> = left.iter().filter(|it| it.index != event.index).cloned().collect();
            let mut after = state;
            let reply = step(&mut after, event.input);
            let may_split = event.may_split && has_rivals && !split.contains(&event.index);
            (reply == event.reply && has_order(after, &rest, &[]))
                || (event.may_skip && has_order(state, &rest, &[]))
                || (may_split
                    && reply == Reply::Pending
                    && has_order(after, left, &[split, &[event.index]].concat()))
        };
        left.is_empty() || left.iter().filter(is_next).any(leads_on)
    }

    fn random_events(random: &mut Random) -> Vec<Event> {
        let (mut clocks, mut state) = ([0; 3], 0);
        let event = |index| {
            let (thread, way) = (random.random_range(0..3), random.random_range(0..2));
            let called = clocks[thread] + random.random_range(0..3);
            clocks[thread] = called + random.random_range(0..5);
            let input = Input::new(thread, Call { way, value: index as u64, ..Call::default() });
            let reply = step(&mut state, input);
            Event {
                index,
                input,
                called: Stamp(called),
                returned: Stamp(clocks[thread]),
                may_skip: reply == Reply::Pending && random.random(),
                may_split: false,
                reply,
            }
        };
        let mut events: Vec<_> = (0..6).map(event).collect();
        events.iter_mut().for_each(|it| it.may_split = it.input.way == 1 && random.random());
        events
    }

    #[test]
    fn a_paused_step_is_placed_without_trying_the_orders_of_those_it_overlaps() {
        // Thread 0 read 0 at its call, and returned only after the others had counted to 16.
        let event = |index: usize, thread, (called, returned), reply: &str| Event {
            index,
            input: Input::new(thread, Call { value: index as u64, ..Call::default() }),
            called: Stamp(called),
            returned: Stamp(returned),
            reply: Reply::Returned(reply.to_owned()),
            may_skip: false,
            may_split: false,
        };
        let counts = (1..=16).map(|nth| event(nth, 1 + nth % 2, (nth as u64, nth as u64 + 1), ""));
        let mut replies = Replies::default();
        let start = replies.start(&[]);
        let mut search = Search::new([event(0, 0, (0, 20), "0")].into_iter().chain(counts), start);
        while let Answer::Wanted(orders) = search.advance(&replies) {
            for order in orders {
                let _: Prefix = order.into_iter().zip(0..).fold(start, |prefix, (input, place)| {
                    let reply = if input.thread == 0 { place.to_string() } else { String::new() };
                    replies.learn(prefix, input, &Reply::Returned(reply))
                });
            }
        }
        assert!(search.is_found && search.reruns <= 32, "{} reruns", search.reruns);
    }

    #[test]
    fn it_agrees_with_an_exhaustive_search() {
        let cases = std::env::var("LINMON_CASES").map_or(3000, |it| it.parse().unwrap());
        let (mut replies, mut verdicts) = (Replies::default(), [0; 2]);
        let start = replies.start(&[]);
        for seed in 0..cases {
            let events = random_events(&mut Random::seed_from_u64(seed));
            let mut search = Search::new(events.clone(), start);
            let is_found = loop {
                let orders = match search.advance(&replies) {
                    Answer::Wanted(orders) => orders,
                    Answer::GaveUp => panic!("gave up on {events:#?}"),
                    answer => break matches!(answer, Answer::Order),
                };
                for order in orders {
                    let mut state = 0;
                    let learn =
                        |prefix, input| replies.learn(prefix, input, &step(&mut state, input));
                    let _: Prefix = order.into_iter().fold(start, learn);
                }
            };
            assert_eq!(is_found, has_order(0, &events, &[]), "seed {seed}: {events:#?}");
            verdicts[usize::from(is_found)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > cases / 10), "{verdicts:?}");
    }
}
