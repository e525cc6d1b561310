//! The spellings of some codes.

use foldhash::HashMap;

use crate::{
    Kind, Operation, Token,
    legend::{Speller, Spelling},
    renumbering::{self, Sort},
    text::{batch::Batch, literal::Literal},
};

/// The dictionary is never swept below this size.
const SMALL: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct Dictionary {
    tokens: HashMap<(Sort, u64), Token>,
    /// How many were left by the last sweep.
    survivors: usize,
    /// Two names have had one code.
    pub(crate) is_ambiguous: bool,
}

impl Dictionary {
    /// Takes the spellings that `batch` has kept, if they are wanted.
    pub(super) fn learn(&mut self, batch: &mut Batch, is_wanted: impl Fn(Sort, u64) -> bool) {
        let coded = batch.coded.iter_mut().flat_map(|coded| coded.drain(..));
        for (sort, code, literal) in coded.filter(|&(sort, code, _)| is_wanted(sort, code)) {
            // One moment may be spelled in several zones.
            let (is_date, token) = (matches!(literal, Literal::Date(_)), literal.into_token());
            match self.tokens.get(&(sort, code)) {
                Some(known) => self.is_ambiguous |= !is_date && *known != token,
                None => _ = self.tokens.insert((sort, code), token),
            }
        }
    }

    /// Forgets all but the spellings of the operations that wait, once that is worth the time.
    pub(super) fn sweep(&mut self, waiting: &[Operation], kind: Kind) {
        if self.tokens.len() < SMALL.max(2 * self.survivors).max(waiting.len()) {
            return;
        }
        let mut live = HashMap::default();
        for &operation in waiting {
            renumbering::for_each_number(operation, kind, |sort, code| {
                live.extend(self.tokens.remove_entry(&(sort, code)));
            });
        }
        self.survivors = live.len();
        self.tokens.clear();
        self.tokens.extend(live);
    }
}

impl Speller for Dictionary {
    fn spell(&self, sort: Sort, number: u64) -> Spelling<'_> {
        self.tokens.get(&(sort, number)).map_or(Spelling::Plain(number), Spelling::Listed)
    }
}
