//! Workloads for sets, maps and registers, in which the state of each key is independent of the
//! others.

mod drain;
mod keys;
mod methods;
mod script;

use linmon_history::{Header, Kind, Operation};
use linmon_monitor::Repertoire;

use super::common_methods::{IS_EMPTY, LEN, MAINTAIN};
use crate::{
    error::Error,
    method::{Effect, Method, Role},
    options::Options,
    team::{Team, require},
    workload::{
        DataType, Limits, Plan, RoundMix, Script, Scripts, Share, Values, Workload, shares, style,
    },
};
use keys::{Abilities, Keys};
use methods::{CLEAR, DELETE, GET, INSERT, RANGE, READ, SCAN, WRITE};
use script::{BulkRates, KeyedScript, WriteWays};

pub use methods::Scanned;

#[derive(Debug)]
pub(crate) struct Keyed(pub(crate) Kind);

impl DataType for Keyed {
    fn kind(&self) -> Kind {
        self.0
    }

    fn limits(&self) -> Limits {
        let cycle = if self.0 == Kind::Register { style::STEADY } else { style::KEYED };
        Limits { cycle, ..Limits::default() }
    }

    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error> {
        let methods = || team.roles.iter().flat_map(Role::methods);
        let adds = team.roles.iter().any(|role| WriteWays::of(role).adding != 0);
        require(adds, "no handle can put a value in")?;
        let reads = methods().any(|method| ![&INSERT, &WRITE, &CLEAR, &MAINTAIN].contains(&method));
        require(reads, "no handle can read")?;
        Ok(Box::new(KeyedWorkload {
            kind: self.0,
            eviction: options.eviction && self.0 != Kind::Register,
            abilities: Abilities::of(&team.roles),
            most_keys: options.keys.map_or(u64::MAX, |keys| keys as u64),
            greatest_key: 0,
            last_value: 0,
        }))
    }

    fn carried_over(&self, past: &[Operation]) -> Vec<Operation> {
        drain::current_writes(self.0, past)
    }
}

/// The workload of one set, map or register.
#[derive(Debug)]
struct KeyedWorkload {
    kind: Kind,
    eviction: bool,
    abilities: Abilities,
    most_keys: u64,
    /// The greatest key, and the greatest value, that it may have been given.
    greatest_key: u64,
    last_value: u64,
}

impl KeyedWorkload {
    /// Gives `count` values that the structure has never had. A set needs none.
    fn fresh_values(&mut self, count: usize) -> Option<Values> {
        let values = Values::new(self.last_value, count as u64, None);
        self.last_value = values.end();
        (self.kind != Kind::Set).then_some(values)
    }
}

impl Workload for KeyedWorkload {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        let (mut draw, shares) = (plan.draw(), shares(plan, roles));
        let values = self.fresh_values(plan.ops);
        let writers = shares.iter().filter(|share| roles[share.thread].has(Effect::Put));
        let writes = writers.map(|share| share.ops).sum();
        let keys = match self.kind {
            Kind::Register => Keys::Only,
            _ => Keys::draw(&mut draw, plan, self.most_keys, writes, self.abilities),
        };
        self.greatest_key = self.greatest_key.max(keys.greatest());
        let round_mix = RoundMix::draw(&mut draw, plan, &[4, 2, 12]).favouring(Effect::Other, 0);
        let rates = BulkRates::draw(&mut draw, plan, self.greatest_key, self.abilities);
        let script = |Share { thread, place, offset, ops }| {
            let role = &roles[thread];
            let traffic = KeyedScript {
                random: draw.fork(),
                mix: round_mix.mix(role, place),
                writes: WriteWays::of(role),
                bulk: rates.of(role),
                keys: keys.clone(),
                values,
                indexes: offset as u64..(offset + ops) as u64,
                seen: None,
            };
            (thread, Box::new(traffic) as Box<dyn Script>)
        };
        shares.into_iter().map(script).collect()
    }

    fn drain(&mut self, roles: &[Role], recorded: &[Operation], next_round: bool) -> Scripts {
        let keys = drain::used_keys(recorded, self.greatest_key);
        drain::drain(roles, &keys, self.greatest_key, self.fresh_values(keys.len()), next_round)
    }

    fn repertoire(&self, roles: &[Role]) -> Repertoire {
        let methods = || roles.iter().flat_map(Role::methods);
        let (bulk, lengths) = ([&CLEAR, &SCAN, &RANGE], [&LEN, &IS_EMPTY]);
        let basic: [&Method; _] = [&INSERT, &DELETE, &GET, &WRITE, &READ, &MAINTAIN];
        let others = [&basic[..], &bulk, &lengths].concat();
        Repertoire {
            boolean_results: methods().any(|method| !others.contains(&method)),
            clears_or_scans: methods().any(|method| bulk.contains(&method)),
            lengths: methods().any(|method| lengths.contains(&method)),
        }
    }

    fn describe(&self, header: &mut Header) {
        header.eviction = self.eviction;
    }
}
