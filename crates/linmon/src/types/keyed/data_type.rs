//! What a round on a set, map or register looks like: one hot key or many, or a sweep over all.

use std::sync::Arc;

use foldhash::HashMap;
use linmon_history::{Action, Key, Kind, Operation};

use super::{
    script::{Keys, Traffic},
    sweep::Sweep,
};
use crate::{
    error::Error,
    method::{Call, Effect, Role},
    options::Options,
    team::{Team, require},
    types::drain::{Drain, Expectation, Probe},
    workload::{
        Cast, Character, DataType, Draw, Limits, Plan, Script, Share, Values, Workload, shares,
    },
};

/// The share of a round's calls that advance its sweep. A round has four calls for each key, so
/// this leaves some over after the last key has gone.
const SWEEPING: f64 = 0.55;

#[derive(Debug)]
pub(crate) struct Keyed(pub(crate) Kind);

impl DataType for Keyed {
    fn kind(&self) -> Kind {
        self.0
    }

    fn limits(&self) -> Limits {
        Limits { grows: self.0 != Kind::Register, ..Limits::default() }
    }

    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error> {
        require(team.has(Effect::Put), "no handle can put a value in")?;
        require(team.has(Effect::Take) || team.has(Effect::Look), "no handle can read")?;
        let most_keys = options.keys.map_or(u64::MAX, |keys| keys as u64);
        Ok(Box::new(Entries { kind: self.0, most_keys, last_value: 0 }))
    }

    /// The writes that stand. The last operation on a key ran alone, in a drain, or is a write that
    /// was carried over before. Either way it says which write that is.
    fn carried_over(&self, past: &[Operation]) -> Vec<Operation> {
        let mut wanted = HashMap::<Key, Option<Action>>::default();
        let stands = |operation: &&Operation| {
            let action = operation.action;
            let Some(key) = action.key() else { return false };
            let write = wanted.entry(key).or_insert(match action {
                Action::Get(_, Some(value)) | Action::Insert(_, value) => {
                    Some(Action::Insert(key, value))
                }
                Action::Contains(_, true) | Action::Add(_, true) => Some(Action::Add(key, true)),
                _ => None,
            });
            write.take_if(|write| *write == action).is_some()
        };
        let mut writes: Vec<_> = past.iter().rev().filter(stands).copied().collect();
        writes.reverse();
        writes
    }
}

/// What is known of one set, map or register.
#[derive(Debug)]
struct Entries {
    kind: Kind,
    most_keys: u64,
    /// The greatest value that it may have been given.
    last_value: u64,
}

impl Entries {
    /// `writes` is how many of the round's calls fall to threads that can put.
    fn draw_keys(&self, draw: &mut Draw, plan: &Plan, writes: usize) -> Keys {
        if self.kind == Kind::Register {
            return Keys::Only;
        }
        if let Some(keys) = plan.growth {
            let chance = SWEEPING * plan.ops as f64 / writes.max(1) as f64;
            return Keys::Sweep {
                sweep: Arc::new(Sweep::draw(draw, keys)),
                chance: (chance * f64::from(u32::MAX)) as u64,
                churn: draw.pick(&[false, false, true]),
            };
        }
        let keys = match plan.is_short() {
            true => draw.pick(&[4, 1, 1, 2, 2, 3, 8, 16]),
            false => draw.pick(&[16, 1, 1, 2, 2, 4, 4, 8, 64, 1024]),
        };
        Keys::UpTo(self.most_keys.min(keys).min(plan.room()).min(plan.ops as u64))
    }
}

impl Workload for Entries {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Cast {
        let (mut draw, shares) = (plan.draw(), shares(plan, roles));
        let values = Values::new(self.last_value, plan.ops as u64, None);
        self.last_value = values.end();
        let writers = shares.iter().filter(|share| roles[share.thread].has(Effect::Put));
        let keys = self.draw_keys(&mut draw, plan, writers.map(|share| share.ops).sum());
        let character = Character::draw(&mut draw, plan, &[4, 2, 12]);
        let script = |Share { thread, place, offset, ops }| {
            let traffic = Traffic {
                random: draw.fork(),
                mix: character.mix(&roles[thread], place),
                keys: keys.clone(),
                values,
                indexes: offset as u64..(offset + ops) as u64,
            };
            (thread, Box::new(traffic) as Box<dyn Script>)
        };
        shares.into_iter().map(script).collect()
    }

    /// Reads each key that the round has used; or removes it, if no handle can read.
    fn drain(&mut self, roles: &[Role], recorded: &[Operation], _next_round: bool) -> Cast {
        let first = |effect| {
            let mut roles = roles.iter().enumerate();
            roles.find_map(|(thread, role)| Some((thread, role.first_with(effect)?)))
        };
        let Some((thread, way)) = first(Effect::Look).or_else(|| first(Effect::Take)) else {
            return Cast::new();
        };
        let mut is_used = Vec::new();
        for key in recorded.iter().filter_map(|operation| operation.action.key()) {
            let key = key.get() as usize;
            is_used.resize(is_used.len().max(key + 1), false);
            is_used[key] = true;
        }
        let used = (0..).zip(is_used).filter(|&(_, is_used)| is_used);
        let probe = |(key, _)| Probe {
            call: Call { way, key, ..Call::default() },
            expectation: Expectation::Anything,
        };
        Drain::new(used.map(probe)).on(thread)
    }
}
