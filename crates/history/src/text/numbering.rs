//! How the literals of a log become the numbers of its operations.
//!
//! A pass over a log starts with the cheapest way for each sort. At a literal that does not fit,
//! it starts again with a wider one.

use super::{
    literal::{self, Literal},
    scale::Scale,
};
use crate::{Kind, renumbering::Sort};

/// How the literals of one sort become numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Way {
    /// Each is an unsigned integer, and its own number.
    #[default]
    Plain,
    /// Each is its fingerprint. That needs no memory, and loses the order and the spelling.
    Fingerprinted,
    /// Each is its code on this scale. That needs no memory, and loses the spelling.
    Scaled(Scale),
    /// Each is its place in a list, which is ranked when it is whole.
    Listed,
}

/// The way of each [`Sort`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Numbering([Way; 3]);

/// For each [`Sort`], the first literal that its way has no number for.
#[derive(Debug, Default)]
pub(crate) struct Misfits(pub(super) [Option<Literal>; 3]);

impl Numbering {
    pub(crate) const PLAIN: Self = Self([Way::Plain; 3]);
    pub(crate) const LISTED: Self = Self([Way::Listed; 3]);

    #[inline(always)]
    pub(super) fn way(self, sort: Sort) -> Way {
        self.0[sort as usize]
    }

    pub(super) fn lists(self, sort: Sort) -> bool {
        self.way(sort) == Way::Listed
    }

    /// Whether the numbers of this sort are codes, from which no spelling can be had.
    pub(super) fn codes(self, sort: Sort) -> bool {
        matches!(self.way(sort), Way::Fingerprinted | Way::Scaled(_))
    }

    pub(super) fn has_codes(self) -> bool {
        Sort::ALL.into_iter().any(|sort| self.codes(sort))
    }

    /// The number of `literal`, unless it does not fit or its sort is listed.
    pub(super) fn number(self, sort: Sort, literal: &Literal) -> Option<u64> {
        match (self.way(sort), literal) {
            (Way::Listed, _) => None,
            (Way::Scaled(scale), _) => scale.code_of(literal),
            (_, &Literal::Integer(number)) if number <= sort.greatest() => Some(number),
            (Way::Plain, _) => None,
            (_, &Literal::Integer(number)) => Some(great_thread_code(number)),
            (_, _) if sort == Sort::Thread => Some(thread_code(literal.fingerprint())),
            (_, _) => Some(literal.fingerprint()),
        }
    }

    /// The numbering that lists the sorts of `misfits` too.
    pub(super) fn listing(self, misfits: &Misfits) -> Self {
        let way = |sort: usize| if misfits.0[sort].is_some() { Way::Listed } else { self.0[sort] };
        Self(std::array::from_fn(way))
    }

    /// The numbering that has codes for the sorts of `misfits` too, if there is one.
    pub(crate) fn coding(mut self, misfits: &Misfits, kind: Kind) -> Option<Self> {
        for (sort, misfit) in Sort::ALL.into_iter().zip(&misfits.0) {
            let Some(misfit) = misfit else { continue };
            self.0[sort as usize] = match (sort, self.way(sort)) {
                (Sort::Value, _) if kind == Kind::Model => return None,
                (Sort::Value, Way::Plain) if kind.orders_values() => {
                    Way::Scaled(Scale::fitting(misfit).filter(|_| misfit.class() == 0)?)
                }
                (Sort::Stamp, Way::Plain) => Way::Scaled(Scale::fitting(misfit)?),
                (_, Way::Plain) => Way::Fingerprinted,
                _ => return None,
            };
        }
        Some(self)
    }
}

/// The number of a thread whose name has this fingerprint.
#[inline(always)]
pub(super) fn thread_code(fingerprint: u64) -> u64 {
    (fingerprint >> 32).min(Sort::Thread.greatest())
}

/// The number of a thread that is called by an integer of more than 32 bits, as Python's are.
#[inline(always)]
pub(super) fn great_thread_code(number: u64) -> u64 {
    thread_code(literal::fingerprint(&number.to_le_bytes()))
}

impl Misfits {
    pub(super) fn note(&mut self, sort: Sort, literal: Literal) {
        self.0[sort as usize].get_or_insert(literal);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }
}
