//! Puts together a round on a set, map or register.

use linmon_history::{Header, Kind, Operation};

use super::{
    abilities::Abilities,
    carry,
    keys::Keys,
    methods::{INSERT, WRITE},
    probes,
    scans::CLEAR,
    script::{Traffic, Writes},
    wide::Rates,
};
use crate::{
    error::Error,
    method::{Effect, Role},
    options::Options,
    team::{Team, require},
    types::whole::MAINTAIN,
    workload::{
        Cast, Character, DataType, Limits, Plan, Script, Share, Values, Workload, cycle, shares,
    },
};

#[derive(Debug)]
pub(crate) struct Keyed(pub(crate) Kind);

impl DataType for Keyed {
    fn kind(&self) -> Kind {
        self.0
    }

    fn limits(&self) -> Limits {
        let cycle = if self.0 == Kind::Register { cycle::STEADY } else { cycle::KEYED };
        Limits { cycle, ..Limits::default() }
    }

    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error> {
        let methods = || team.roles.iter().flat_map(Role::methods);
        let adds = team.roles.iter().any(|role| Writes::of(role).adding != 0);
        require(adds, "no handle can put a value in")?;
        let reads = methods().any(|method| ![&INSERT, &WRITE, &CLEAR, &MAINTAIN].contains(&method));
        require(reads, "no handle can read")?;
        Ok(Box::new(Entries {
            kind: self.0,
            eviction: options.eviction && self.0 != Kind::Register,
            abilities: Abilities::of(&team.roles),
            most_keys: options.keys.map_or(u64::MAX, |keys| keys as u64),
            greatest_key: 0,
            last_value: 0,
        }))
    }

    fn carried_over(&self, past: &[Operation]) -> Vec<Operation> {
        carry::standing_writes(self.0, past)
    }
}

/// What is known of one set, map or register.
#[derive(Debug)]
struct Entries {
    kind: Kind,
    eviction: bool,
    abilities: Abilities,
    most_keys: u64,
    /// The greatest key, and the greatest value, that it may have been given.
    greatest_key: u64,
    last_value: u64,
}

impl Entries {
    /// So many values that it has never had. A set needs none.
    fn fresh_values(&mut self, count: usize) -> Option<Values> {
        let values = Values::new(self.last_value, count as u64, None);
        self.last_value = values.end();
        (self.kind != Kind::Set).then_some(values)
    }
}

impl Workload for Entries {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Cast {
        let (mut draw, shares) = (plan.draw(), shares(plan, roles));
        let values = self.fresh_values(plan.ops);
        let writers = shares.iter().filter(|share| roles[share.thread].has(Effect::Put));
        let writes = writers.map(|share| share.ops).sum();
        let keys = match self.kind {
            Kind::Register => Keys::Only,
            _ => Keys::draw(&mut draw, plan, self.most_keys, writes, self.abilities),
        };
        self.greatest_key = self.greatest_key.max(keys.greatest());
        let character = Character::draw(&mut draw, plan, &[4, 2, 12]).favouring(Effect::Other, 0);
        let rates = Rates::draw(&mut draw, plan, self.greatest_key, self.abilities);
        let script = |Share { thread, place, offset, ops }| {
            let role = &roles[thread];
            let traffic = Traffic {
                random: draw.fork(),
                mix: character.mix(role, place),
                writes: Writes::of(role),
                wide: rates.of(role),
                keys: keys.clone(),
                values,
                indexes: offset as u64..(offset + ops) as u64,
                seen: None,
            };
            (thread, Box::new(traffic) as Box<dyn Script>)
        };
        shares.into_iter().map(script).collect()
    }

    fn drain(&mut self, roles: &[Role], recorded: &[Operation], next_round: bool) -> Cast {
        let keys = probes::used_keys(recorded, self.greatest_key);
        probes::drain(roles, &keys, self.greatest_key, self.fresh_values(keys.len()), next_round)
    }

    fn describe(&self, header: &mut Header) {
        header.eviction = self.eviction;
    }
}
