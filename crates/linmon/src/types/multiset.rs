//! Multisets: each key is a container of copies. Their operations are those of sets.

use std::ops::Range;

use linmon_history::{Action, Kind, Operation};
use rand::RngExt;

use super::{
    drain::{Drain, Expectation, Probe},
    quota::Quota,
};
use crate::{
    error::Error,
    method::{Call, Effect, Role, first_thread},
    options::Options,
    team::{Team, require},
    workload::{
        DataType, Inclusion, Mix, Plan, Random, RoundMix, Script, Scripts, Share, Step, Workload,
        below, shares,
    },
};

#[derive(Debug)]
pub(super) struct Multiset;

impl DataType for Multiset {
    fn kind(&self) -> Kind {
        Kind::Multiset
    }

    fn workload(&self, team: &Team, options: &Options) -> Result<Box<dyn Workload>, Error> {
        require(team.has(Effect::Put), "no handle can put a value in")?;
        require(team.has(Effect::Take), "no handle can read")?;
        let most_keys = options.keys.map_or(u64::MAX, |keys| keys as u64);
        Ok(Box::new(MultisetWorkload { most_keys, keys: 0 }))
    }
}

#[derive(Debug)]
struct MultisetWorkload {
    most_keys: u64,
    /// The keys of the present round are `1..=keys`.
    keys: u64,
}

impl Workload for MultisetWorkload {
    fn scripts(&mut self, roles: &[Role], plan: &Plan) -> Scripts {
        let (mut draw, shares) = (plan.draw(), shares(plan, roles));
        let choices: &[u64] = if plan.is_short() { &[1, 1, 2] } else { &[16, 1, 1, 2, 4, 64] };
        self.keys =
            draw.pick(choices).min(self.most_keys).min(plan.most_added()).min(plan.ops as u64);
        let quota = Quota::draw(&mut draw, plan, roles, shares.len() as u64 * self.keys, None);
        let round_mix = RoundMix::draw(&mut draw, plan, &[1]);
        let script = |Share { thread, place, ops, .. }| {
            let role = &roles[thread];
            let quotas = vec![quota.of(role); self.keys as usize];
            let (random, mix) = (draw.fork(), round_mix.mix(role, place));
            let traffic = MultisetScript { random, mix, quotas, last: 0, left: 0..ops };
            (thread, Box::new(traffic) as Box<dyn Script>)
        };
        shares.into_iter().map(script).collect()
    }

    /// Takes every copy, and then tries for one more.
    fn drain(&mut self, roles: &[Role], recorded: &[Operation], _next_round: bool) -> Scripts {
        let Some((thread, way)) = first_thread(roles, |it| it.first_with(Effect::Take)) else {
            return Scripts::new();
        };
        let mut copies = vec![0; self.keys as usize];
        for Operation { action, .. } in recorded {
            if let Some(key) = action.key() {
                copies[key.get() as usize - 1] += action.size_change();
            }
        }
        let probes = (1..).zip(copies).flat_map(|(key, count)| {
            let call = Call { way, key, ..Call::default() };
            [Expectation::Values(count.max(0) as u64), Expectation::Nothing]
                .map(|expectation| Probe { call, expectation })
        });
        Drain::new(probes).on(thread)
    }
}

#[derive(Debug)]
struct MultisetScript {
    random: Random,
    mix: Mix,
    /// One for each key.
    quotas: Vec<Quota>,
    /// The quota of the last call.
    last: usize,
    left: Range<usize>,
}

impl Script for MultisetScript {
    fn length(&self) -> usize {
        self.left.len()
    }

    fn next(&mut self) -> Option<Step> {
        self.left.next()?;
        let bits: u64 = self.random.random();
        self.last = below((bits >> 32) as u32, self.quotas.len() as u64) as usize;
        let effect = self.quotas[self.last].steer(self.mix.effect(bits as u32));
        let way = self.mix.way(effect, self.random.random());
        Some(Step::Call(Call { way, key: self.last as u64 + 1, ..Call::default() }))
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        let quota = &mut self.quotas[self.last];
        match actions {
            [Action::Add(_, false)] => Inclusion::Omitted,
            [Action::Remove(_, false)] => {
                quota.found_empty();
                // Otherwise a remove may rightly fail, and only the slow search could confirm that.
                if quota.takes_only_own() { Inclusion::Kept } else { Inclusion::Omitted }
            }
            _ => {
                quota.change(actions.iter().copied().map(Action::size_change).sum());
                Inclusion::Kept
            }
        }
    }
}
