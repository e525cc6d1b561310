//! Gives the values, or the processes, of a history the numbers that monitors see.

use std::sync::Arc;

use super::terms::{Id, Term, Terms};
use crate::Token;

/// Numbers terms by themselves as long as all are small enough naturals, or else in order of use.
pub(super) struct Numbering<'a> {
    terms: &'a Terms,
    /// The greatest natural that can stand for itself.
    greatest: u64,
    has_failed: bool,
    listing: Option<Listing>,
}

struct Listing {
    numbers: Vec<Option<u32>>,
    spellings: Vec<Token>,
}

impl<'a> Numbering<'a> {
    pub(super) fn new(terms: &'a Terms, greatest: u64) -> Self {
        Self { terms, greatest, has_failed: false, listing: None }
    }

    pub(super) fn number(&mut self, id: Id) -> u64 {
        if let Some(Listing { numbers, spellings }) = &mut self.listing {
            let number = numbers[id.index()].get_or_insert_with(|| {
                spellings.push(self.terms.token(id));
                (spellings.len() - 1) as u32
            });
            return (*number).into();
        }
        match self.terms[id] {
            Term::Natural(number) if number <= self.greatest => number,
            _ => {
                self.has_failed = true;
                0
            }
        }
    }

    /// Whether some term could not stand for itself. If so, all must be numbered again, and
    /// then none will fail.
    pub(super) fn must_start_again(&mut self) -> bool {
        if self.has_failed {
            let numbers = vec![None; self.terms.len()];
            self.listing = Some(Listing { numbers, spellings: Vec::new() });
        }
        std::mem::take(&mut self.has_failed)
    }

    /// The table for the legend.
    pub(super) fn into_spellings(self) -> Arc<[Token]> {
        self.listing.map(|listing| listing.spellings.into()).unwrap_or_default()
    }
}
