//! The spellings of codes, for a witness or for a converted log.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use linmon_history::{Domain, Kind, Operation, Speller, Spelling, Token};

use super::{Numberer, Numbering, Scheme};

/// The dictionary is never swept below this size, at which it fits in a second-level cache.
const SMALL: usize = 1 << 12;

#[derive(Default)]
pub(crate) struct Dictionary {
    numbering: Numbering,
    /// The spelling of each thread, if threads have codes.
    threads: Vec<Token>,
    /// The spellings of hashes and dates.
    tokens: HashMap<(Domain, u64), Token>,
    /// How many were left by the last sweep.
    survivors: usize,
    /// Two names have had the same hash.
    pub(crate) is_ambiguous: bool,
}

impl Dictionary {
    /// Takes the spellings that `numberer` has kept, if they are wanted.
    pub(crate) fn learn(
        &mut self,
        numberer: &mut Numberer,
        is_wanted: impl Fn(Domain, u64) -> bool,
    ) {
        let Some(coded) = &mut numberer.spellings else { return };
        self.numbering = numberer.numbering;
        numberer.threads.spell_further(&mut self.threads);
        for (domain, code, token) in coded.drain(..).filter(|it| is_wanted(it.0, it.1)) {
            match self.tokens.entry((domain, code)) {
                // One moment may be spelled in several zones.
                Entry::Occupied(known) => {
                    self.is_ambiguous |= domain != Domain::Stamp && *known.get() != token;
                }
                Entry::Vacant(unknown) => _ = unknown.insert(token),
            }
        }
    }

    /// Forgets all spellings but those of the `waiting` operations. It does so only once the
    /// dictionary has doubled, which keeps the total time linear.
    pub(crate) fn sweep(&mut self, waiting: &[Operation], kind: Kind) {
        if self.tokens.len() < SMALL.max(2 * self.survivors).max(waiting.len()) {
            return;
        }
        let mut live = HashMap::default();
        for &operation in waiting {
            operation.for_each_number(kind, |domain, code| {
                if self.numbering.loses_spellings(domain) {
                    live.extend(self.tokens.remove_entry(&(domain, code)));
                }
            });
        }
        self.survivors = live.len();
        self.tokens.clear();
        self.tokens.extend(live);
    }
}

impl Speller for Dictionary {
    fn spell(&self, domain: Domain, number: u64) -> Spelling<'_> {
        let token = match self.numbering.scheme(domain) {
            Scheme::Scaled(scale) if let Some(decimal) = scale.decimal_of(number) => {
                return Spelling::Decimal(decimal);
            }
            Scheme::Interned => self.threads.get(number as usize),
            _ => self.tokens.get(&(domain, number)),
        };
        token.map_or(Spelling::Plain(number), Spelling::Listed)
    }
}
