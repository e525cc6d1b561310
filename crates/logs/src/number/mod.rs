//! Turns the literals of a log into the numbers that monitors work on.
//!
//! Equal values must get equal numbers, and stamps and priorities must keep their order. Each
//! [`Domain`] is numbered by one [`Scheme`]. A pass starts with the cheapest. A literal that does
//! not fit it is a *misfit*: the pass then stops, and the next has a wider scheme.
//!
//! A number that is not its own literal, and that no legend spells, is a *code*. Codes let a log
//! with strings or dates be streamed. `dictionary` finds their spellings where they are needed.

pub(crate) mod dictionary;
mod priorities;
pub(crate) mod ranking;
pub(crate) mod scale;

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, Hasher},
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use foldhash::{HashMap, quality::RandomState};
use linmon_history::{Domain, Kind, Operation, Token};

use self::scale::Scale;
use crate::literal::Literal;

/// How the literals of one domain become numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// Each is an unsigned integer, and its own number.
    #[default]
    Plain,
    /// For values: each gets its [`hash`]. That needs no memory, and loses their order.
    Hashed,
    /// For threads: each gets the next number when it first occurs.
    Interned,
    /// For stamps and priorities: each gets its code on this scale. That needs no memory.
    Scaled(Scale),
    /// Each is kept in a list, and gets its index. Once the log is loaded, [`ranking`] replaces the
    /// index with the literal's rank.
    Listed,
}

/// The scheme of each [`Domain`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Numbering([Scheme; 3]);

/// For each [`Domain`], the first literal that its scheme has no number for.
pub(crate) type Misfits = [Option<Literal>; 3];

impl Numbering {
    pub(crate) const PLAIN: Self = Self([Scheme::Plain; 3]);
    pub(crate) const LISTED: Self = Self([Scheme::Listed; 3]);

    #[inline(always)]
    pub(crate) fn scheme(self, domain: Domain) -> Scheme {
        self.0[domain as usize]
    }

    pub(crate) fn lists(self, domain: Domain) -> bool {
        self.scheme(domain) == Scheme::Listed
    }

    /// Whether the numbers of this domain are codes.
    pub(crate) fn codes(self, domain: Domain) -> bool {
        !matches!(self.scheme(domain), Scheme::Plain | Scheme::Listed)
    }

    /// Whether the spellings of this domain's codes can be neither computed nor looked up.
    fn loses_spellings(self, domain: Domain) -> bool {
        matches!(self.scheme(domain), Scheme::Hashed | Scheme::Scaled(Scale::Dates { .. }))
    }

    pub(crate) fn has_codes(self) -> bool {
        Domain::ALL.into_iter().any(|domain| self.codes(domain))
    }

    /// For loading: the numbering that lists the domains of `misfits` too.
    pub(crate) fn listing(self, misfits: &Misfits) -> Self {
        let scheme = |at: usize| if misfits[at].is_some() { Scheme::Listed } else { self.0[at] };
        Self(std::array::from_fn(scheme))
    }

    /// For streaming: the numbering that has codes for the domains of `misfits` too, if there is
    /// one.
    pub(crate) fn coding(mut self, misfits: &Misfits, kind: Kind) -> Option<Self> {
        for (domain, misfit) in Domain::ALL.into_iter().zip(misfits) {
            let Some(misfit) = misfit else { continue };
            self.0[domain as usize] = match domain {
                _ if self.scheme(domain) != Scheme::Plain => return None,
                Domain::Value if kind == Kind::Model => return None,
                Domain::Value if kind.orders_values() => {
                    Scheme::Scaled(Scale::fitting(misfit).filter(|_| misfit.class() == 0)?)
                }
                Domain::Value => Scheme::Hashed,
                Domain::Stamp => Scheme::Scaled(Scale::fitting(misfit)?),
                Domain::Thread => Scheme::Interned,
            };
        }
        Some(self)
    }
}

/// Codes, each with its spelling.
pub(crate) type Spellings = Vec<(Domain, u64, Token)>;

/// Numbers the literals of one batch, and keeps what its schemes need of them.
#[derive(Debug, Default)]
pub(crate) struct Numberer {
    pub(crate) numbering: Numbering,
    pub(crate) threads: ThreadNumbers,
    pub(crate) misfits: Misfits,
    /// The literals of each domain that is listed.
    pub(crate) lists: [Vec<Literal>; 3],
    /// The priorities of listed values, each with the index of its value, in rising order of index.
    pub(crate) priorities: Vec<(usize, Literal)>,
    /// The spellings of the codes that do not tell their own, if those are wanted.
    pub(crate) spellings: Option<Spellings>,
}

impl Numberer {
    pub(crate) fn new(numbering: Numbering, threads: ThreadNumbers) -> Self {
        Self { numbering, threads, ..Self::default() }
    }

    /// The number of `literal` in an operation. That of a misfit is 0.
    pub(crate) fn number(&mut self, domain: Domain, literal: Literal) -> u64 {
        if self.numbering.lists(domain) {
            let list = &mut self.lists[domain as usize];
            list.push(literal);
            return list.len() as u64 - 1;
        }
        let Some(code) = self.code(domain, &literal) else {
            self.misfits[domain as usize].get_or_insert(literal);
            return 0;
        };
        if let Some(spellings) = &mut self.spellings
            && self.numbering.loses_spellings(domain)
            && !matches!(literal, Literal::Integer(own) if own == code)
        {
            spellings.push((domain, code, literal.into_token()));
        }
        code
    }

    /// The number that every equal literal has in every batch, if the scheme gives one.
    pub(crate) fn code(&mut self, domain: Domain, literal: &Literal) -> Option<u64> {
        match (self.numbering.scheme(domain), literal) {
            (Scheme::Plain, &Literal::Integer(number)) if number <= domain.greatest() => {
                Some(number)
            }
            (Scheme::Plain | Scheme::Listed, _) => None,
            (Scheme::Hashed, _) => Some(hash(literal)),
            (Scheme::Interned, _) => Some(self.threads.of(literal).into()),
            (Scheme::Scaled(scale), _) => scale.code_of(literal),
        }
    }

    /// As [`Self::code`], under any scheme. It serves only to tell whether two literals are equal.
    pub(crate) fn identity(&mut self, domain: Domain, literal: &Literal) -> u64 {
        match domain {
            Domain::Thread if self.numbering.lists(domain) => self.threads.of(literal).into(),
            _ => self.code(domain, literal).unwrap_or_else(|| hash(literal)),
        }
    }

    /// The [identity](Self::identity) of the literal that got this `number`.
    pub(crate) fn identity_of_number(&mut self, domain: Domain, number: u64) -> u64 {
        match self.lists[domain as usize].get(number as usize) {
            Some(literal) => self.identity(domain, &literal.clone()),
            None => number,
        }
    }

    /// Keeps the priority of the value that is numbered next. Only a list can hold both.
    pub(crate) fn add_priority(&mut self, priority: Literal) {
        if !self.numbering.lists(Domain::Value) {
            let pair = || Literal::List([priority.clone()].into());
            self.misfits[Domain::Value as usize].get_or_insert_with(pair);
        }
        self.priorities.push((self.lists[Domain::Value as usize].len(), priority));
    }

    /// Says that the order or the text of values matters, which hashes do not keep.
    pub(crate) fn require_spellings(&mut self) {
        if self.numbering.scheme(Domain::Value) == Scheme::Hashed {
            self.misfits[Domain::Value as usize].get_or_insert(Literal::Integer(0));
        }
    }

    /// Lists the numbers of `operations`, which the fast path has read as plain integers.
    pub(crate) fn list(&mut self, operations: &mut [Operation], kind: Kind) {
        if !self.numbering.0.contains(&Scheme::Listed) {
            return;
        }
        for operation in operations {
            operation
                .renumber(kind, |domain, number| self.number(domain, Literal::Integer(number)));
        }
    }

    /// Moves the lists of `later` to the end of these, and adjusts the indexes in its `operations`.
    pub(crate) fn absorb(&mut self, later: &mut Self, operations: &mut [Operation], kind: Kind) {
        let shifts = self.lists.each_ref().map(Vec::len);
        if shifts != [0; 3] {
            for operation in operations {
                operation.renumber(kind, |domain, index| index + shifts[domain as usize] as u64);
            }
        }
        self.lists.iter_mut().zip(&mut later.lists).for_each(|(list, later)| list.append(later));
        let shifted = |(index, priority)| (index + shifts[Domain::Value as usize], priority);
        self.priorities.extend(later.priorities.drain(..).map(shifted));
    }
}

/// The least hash that is not an integer's own.
pub(crate) const FIRST_OF_NAMES: u64 = 1 << 63;

static KEY: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// A number that tells a value from others with no memory.
///
/// An integer below 2⁶³ is its own hash, and every other hash is at least 2⁶³. So no number equals
/// a name. The hash key is drawn anew in each process, so a log cannot be built to collide, and a
/// collision does not recur in the next process. For any two names, the chance is 2⁻⁶³.
fn hash(literal: &Literal) -> u64 {
    match literal {
        Literal::Integer(number @ ..FIRST_OF_NAMES) => *number,
        Literal::Text(text) => hash_of_text(text.as_bytes()),
        Literal::Date(date) => KEY.hash_one((date.seconds, &date.fraction)) | FIRST_OF_NAMES,
        other => KEY.hash_one((other.class(), other.to_json())) | FIRST_OF_NAMES,
    }
}

#[inline(always)]
pub(crate) fn hash_of_text(text: &[u8]) -> u64 {
    let mut hasher = KEY.build_hasher();
    hasher.write(text);
    hasher.finish() | FIRST_OF_NAMES
}

/// A cache is emptied at this size, so that the threads of a log that has very many are not stored
/// again in every cache.
const CACHED: usize = 1 << 12;

/// The number of each thread so far. All parsers of a log share one table, and each has a cache of
/// it, so that they seldom take the lock.
#[derive(Debug, Default)]
pub(crate) struct ThreadNumbers {
    table: Arc<Mutex<Table>>,
    names: HashMap<Box<[u8]>, u32>,
    integers: HashMap<u64, u32>,
}

#[derive(Debug, Default)]
struct Table {
    numbers: BTreeMap<Literal, u32>,
    /// The thread of each number.
    threads: Vec<Literal>,
}

impl ThreadNumbers {
    /// Makes this a cache of the table of `other`, unless it is one.
    pub(crate) fn share(&mut self, other: &Self) {
        if !Arc::ptr_eq(&self.table, &other.table)
            || self.names.len() + self.integers.len() > CACHED
        {
            *self = Self { table: Arc::clone(&other.table), ..Self::default() };
        }
    }

    pub(crate) fn of(&mut self, thread: &Literal) -> u32 {
        match thread {
            Literal::Integer(integer) => self.of_integer(*integer),
            Literal::Text(name) => self.of_name(name.as_bytes()),
            other => self.look_up(other.clone()),
        }
    }

    /// The number of the thread whose name is this UTF-8.
    #[inline]
    pub(crate) fn of_name(&mut self, name: &[u8]) -> u32 {
        self.names.get(name).copied().unwrap_or_else(|| {
            let number = self.look_up(Literal::Text(String::from_utf8_lossy(name).into()));
            *self.names.entry(name.into()).or_insert(number)
        })
    }

    #[inline]
    pub(crate) fn of_integer(&mut self, integer: u64) -> u32 {
        self.integers.get(&integer).copied().unwrap_or_else(|| {
            let number = self.look_up(Literal::Integer(integer));
            *self.integers.entry(integer).or_insert(number)
        })
    }

    /// Adds to `tokens` the spelling of each later number.
    pub(crate) fn spell_further(&self, tokens: &mut Vec<Token>) {
        let table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        tokens.extend(table.threads.iter().skip(tokens.len()).cloned().map(Literal::into_token));
    }

    #[cold]
    fn look_up(&self, thread: Literal) -> u32 {
        let Table { numbers, threads } =
            &mut *self.table.lock().unwrap_or_else(PoisonError::into_inner);
        *numbers.entry(thread).or_insert_with_key(|thread| {
            threads.push(thread.clone());
            threads.len() as u32 - 1
        })
    }
}
