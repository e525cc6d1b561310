//! Which calls the threads of a round make.
//!
//! ```text
//!   thread 0   prefix ...........  meet  call  call        ending
//!   thread 1                       meet  call  call  rest  call  call  call
//! ```
//!
//! Only a few calls race, because the search may have to try their every order. A prefix on one
//! thread takes the structure to a size at which it changes shape. Once all others rest, one thread
//! may make each of its synchronous calls, to show what the race has left.

use super::methods::{CALL, CALL_ONCE, DROP};
use crate::{
    method::{Call, Role},
    types::polling::{Planned, ThreadPlan},
    workload::{Draw, LeftOut, Plan, one_of, shares, stream_seed},
};

/// The choices for the most calls with which a thread races.
const RACING_CALLS: &[usize] = &[3, 1, 2, 2, 3, 4, 4, 6];

/// The choices for how many scenarios the rounds of a series share. Rounds that repeat one find most
/// of their orders already rerun. Each divides 256, so a [variation](Plan::variation) keeps its own.
const SCENARIOS: &[u64] = &[4, 16, 64];

pub(super) fn thread_plans(roles: &[Role], plan: &Plan) -> Vec<ThreadPlan> {
    let scenarios = Draw::new(plan.threads_seed, false).pick(SCENARIOS);
    let mut draw = Draw::new(stream_seed(plan.threads_seed, plan.seed % scenarios), false);
    let threads: Vec<_> = shares(plan, roles).iter().map(|share| share.thread).collect();
    let racing = draw.pick(RACING_CALLS).min(plan.ops / threads.len()).max(1);
    let has_prefix = !plan.is_short() || draw.below(4) == 0;
    let room = plan.ops.saturating_sub(racing * threads.len()).min(plan.max_size as usize);
    let prefix = if has_prefix { prefix_length(&mut draw, room as u64) } else { 0 };
    let [leader, latecomer] = [1, 3].map(|odds| draw.below(odds * threads.len() as u64) as usize);
    let mut calls = Calls {
        left_out: LeftOut::draw(&mut draw),
        first_key: draw.below(4),
        keys: draw.pick(&[1, 2, 4, 4]),
        made: 0,
        draw,
    };
    let thread_plan = |(place, thread): (usize, usize)| {
        let mut planned = calls.prefix(&roles[thread], if place == leader { prefix } else { 0 });
        planned.extend((prefix > 0).then_some(Planned::Meet));
        let mut race = calls.race(&roles[thread], racing);
        if place == latecomer {
            let ending = race.pop();
            race.push(Planned::Rest);
            race.extend(calls.each_synchronous(&roles[thread]).into_iter().chain(ending));
        }
        planned.extend(race);
        ThreadPlan { thread, planned: Box::new(planned.into_iter()), last: None }
    };
    threads.into_iter().enumerate().map(thread_plan).collect()
}

/// Often just below a power of two, or three quarters or seven eighths of one, where tables grow.
fn prefix_length(draw: &mut Draw, most: u64) -> u64 {
    let power = (most + 1).next_power_of_two() >> draw.below(3);
    let any = draw.below(most + 1);
    let size = draw.pick(&[any, power, power, power * 3 / 4, power * 7 / 8]);
    let size = if size > most { size / 2 } else { size };
    size.saturating_sub(draw.below(4)).min(most)
}

/// Draws the calls of one scenario.
struct Calls {
    draw: Draw,
    left_out: LeftOut,
    /// The values have so many remainders by 4, from this one on.
    first_key: u64,
    keys: u64,
    made: u64,
}

impl Calls {
    fn call(&mut self, ways: u64) -> Planned {
        self.made += 1;
        let value = 4 * self.made + (self.first_key + self.draw.below(self.keys)) % 4;
        Planned::Call(Call { way: one_of(ways, self.draw.bits() as u32), value, ..Call::default() })
    }

    /// A bit for each way of `role` that may be called again and again.
    fn repeatable(&self, role: &Role) -> u64 {
        let all = (u64::MAX >> (Role::MOST_WAYS - role.ways.len()))
            & !(role.ways_of(&CALL_ONCE) | role.ways_of(&DROP));
        self.left_out.rest_of(all)
    }

    /// Most prefixes have a single way, since a structure seldom grows under a mix.
    fn prefix(&mut self, role: &Role, length: u64) -> Vec<Planned> {
        let all = self.repeatable(role);
        if all == 0 {
            return Vec::new();
        }
        let single = 1 << one_of(all, self.draw.bits() as u32);
        let ways = self.draw.pick(&[single, single, all]);
        (0..length).map(|_| self.call(ways)).collect()
    }

    /// One call of each way that neither waits nor uses up the handle, from a random way on.
    fn each_synchronous(&mut self, role: &Role) -> Vec<Planned> {
        let ways = (0..role.ways.len()).map(|way| 1 << way);
        let mut ways: Vec<u64> = ways.filter(|way| role.ways_of(&CALL) & way != 0).collect();
        let first = self.draw.below(ways.len().max(1) as u64);
        ways.rotate_left(first as usize);
        ways.into_iter().map(|way| self.call(way)).collect()
    }

    /// From 1 to `most` calls, of which the last may use up the handle.
    fn race(&mut self, role: &Role, most: usize) -> Vec<Planned> {
        let (repeatable, drop) = (self.repeatable(role), role.ways_of(&DROP));
        let once = Some(role.ways_of(&CALL_ONCE)).filter(|&ways| ways != 0);
        if repeatable == 0 {
            let ways = self.draw.pick(&[once, once, None]).unwrap_or(drop);
            return vec![self.call(ways)];
        }
        let any = 1 + self.draw.below(most as u64) as usize;
        let count = self.draw.pick(&[most, any]);
        let ending = self.draw.pick(&[once, once, Some(drop), Some(drop), None]);
        let ways = (1..count).map(|_| repeatable).chain([ending.unwrap_or(repeatable)]);
        ways.map(|ways| self.call(ways)).collect()
    }
}
