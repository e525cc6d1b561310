//! Which handles take part in a round, and how many operations each gets.

use super::{draw::Draw, plan::Plan};
use crate::method::{Effect, Role};

/// One thread's part of a round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) thread: usize,
    /// Its place among the threads that take part.
    pub(crate) place: usize,
    /// How many operations the threads before it have.
    pub(crate) offset: usize,
    pub(crate) ops: usize,
}

/// Shares out the operations of `plan` evenly among the kinds of role, and then among the threads
/// of each kind. So one producer does as much as seven consumers together.
pub(crate) fn shares(plan: &Plan, roles: &[Role]) -> Vec<Share> {
    let threads = choose_threads(plan, roles);
    let kind_of = |thread: usize| {
        roles[thread].methods().fold(0, |effects, method| effects | 1 << method.effect as usize)
    };
    let mut sizes = [0_usize; 1 << Effect::ALL.len()];
    threads.iter().for_each(|&thread| sizes[kind_of(thread)] += 1);
    let kinds = sizes.iter().filter(|&&size| size > 0).count();

    let (mut fraction, mut offset) = (0.0, 0);
    let share = |(place, &thread): (usize, &usize)| {
        fraction += 1.0 / (kinds * sizes[kind_of(thread)]) as f64;
        let end = ((fraction * plan.ops as f64).round() as usize).min(plan.ops);
        let start = std::mem::replace(&mut offset, end);
        Share { thread, place, offset: start, ops: end - start }
    };
    threads.iter().enumerate().map(share).collect()
}

/// The first handle of each role, one of which drains; and others up to the number wanted.
fn choose_threads(plan: &Plan, roles: &[Role]) -> Vec<usize> {
    if plan.threads >= roles.len() {
        return (0..roles.len()).collect();
    }
    let (mut chosen, mut others) = (Vec::<usize>::new(), Vec::with_capacity(roles.len()));
    for (thread, role) in roles.iter().enumerate() {
        let is_new = chosen.iter().all(|&earlier| roles[earlier] != *role);
        if is_new { &mut chosen } else { &mut others }.push(thread);
    }
    let mut draw = Draw::new(plan.cast_seed, false);
    while chosen.len() < plan.threads {
        chosen.push(others.swap_remove(draw.below(others.len() as u64) as usize));
    }
    chosen.sort_unstable();
    chosen
}
