//! Reads or skips one whole form: an atom, a string, or a collection with all that is in it.

use super::{
    lexer::{Collection, Dialect, Lexeme, Lexer, unescape},
    terms::{Id, Term, Terms},
};
use crate::{
    error::quoted,
    limits::{DIGITS, NESTING},
    text::decode,
};

const UNFINISHED: &str = "a bracket or a quote is never closed: is the file cut off?";

/// How far inside an entry a form stands.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Depth(usize);

impl Depth {
    fn deeper(self) -> Result<Self, String> {
        match self.0 < NESTING {
            true => Ok(Self(self.0 + 1)),
            false => Err(format!("a value is nested deeper than the limit of {NESTING} levels")),
        }
    }
}

impl<'a> Lexer<'a> {
    /// The next lexeme that is not discarded.
    #[inline(always)]
    pub(super) fn start(&mut self, depth: Depth) -> Result<Lexeme<'a>, String> {
        match self.plain_atom() {
            Some(word) => Ok(Lexeme::Atom(word)),
            None => self.other_start(depth),
        }
    }

    fn other_start(&mut self, depth: Depth) -> Result<Lexeme<'a>, String> {
        loop {
            match self.next() {
                Lexeme::Discard => self.skip_next(depth.deeper()?)?,
                lexeme => return Ok(lexeme),
            }
        }
    }

    /// The start of the next element of `collection`, or `None` at its end.
    #[inline(always)]
    pub(super) fn element(
        &mut self,
        collection: Collection,
        depth: Depth,
    ) -> Result<Option<Lexeme<'a>>, String> {
        Ok(match self.start(depth)? {
            Lexeme::Close(closer) if closer == collection.closer() => None,
            start => Some(start),
        })
    }

    pub(super) fn skip_next(&mut self, depth: Depth) -> Result<(), String> {
        match self.start(depth)? {
            Lexeme::Atom(_) => Ok(()),
            start => self.skip(start, depth),
        }
    }

    /// Skips the rest of the form that begins with `start`.
    pub(super) fn skip(&mut self, start: Lexeme, depth: Depth) -> Result<(), String> {
        match start {
            Lexeme::Atom(_) | Lexeme::String(_) => Ok(()),
            Lexeme::Tag(_) => self.skip_next(depth.deeper()?),
            Lexeme::Open(collection) => {
                let depth = depth.deeper()?;
                while let Some(start) = self.element(collection, depth)? {
                    self.skip(start, depth)?;
                }
                Ok(())
            }
            Lexeme::Close(_) | Lexeme::Discard | Lexeme::End => Err(not_a_form(start)),
        }
    }

    pub(super) fn read_next(&mut self, terms: &mut Terms, depth: Depth) -> Result<Id, String> {
        let start = self.start(depth)?;
        self.read(start, terms, depth)
    }

    /// Reads the rest of the form that begins with `start`.
    fn read(&mut self, start: Lexeme, terms: &mut Terms, depth: Depth) -> Result<Id, String> {
        let term = match start {
            Lexeme::Atom(word) => match natural(word) {
                Some(number) => return terms.natural(number),
                None => atom(word, self.dialect)?,
            },
            Lexeme::String(inside) => Term::String(unescape(inside)?.into()),
            Lexeme::Tag(tag) => {
                Term::Tagged(decode(tag).into(), self.read_next(terms, depth.deeper()?)?)
            }
            Lexeme::Open(collection) => {
                let (depth, mut elements) = (depth.deeper()?, Vec::with_capacity(2));
                while let Some(start) = self.element(collection, depth)? {
                    elements.push(self.read(start, terms, depth)?);
                }
                collected(collection, elements)?
            }
            Lexeme::Close(_) | Lexeme::Discard | Lexeme::End => return Err(not_a_form(start)),
        };
        terms.intern(term)
    }
}

/// Why a form cannot begin with `start`.
pub(super) fn not_a_form(start: Lexeme) -> String {
    match start {
        Lexeme::Close(closer) => format!("`{}` stands where a value should", char::from(closer)),
        _ => UNFINISHED.to_owned(),
    }
}

fn collected(collection: Collection, mut elements: Vec<Id>) -> Result<Term, String> {
    Ok(match collection {
        Collection::Vector | Collection::List => Term::Sequence(elements.into()),
        Collection::Set => {
            elements.sort_unstable();
            Term::Set(elements.into())
        }
        Collection::Map => {
            let (entries, []) = elements.as_chunks_mut() else {
                return Err("a map has a key without a value".to_owned());
            };
            entries.sort_unstable();
            Term::Map((&*entries).into())
        }
    })
}

/// The number that `word` is, if it is nothing but digits that fit 64 bits.
pub(super) fn natural(word: &[u8]) -> Option<u64> {
    word.first()?;
    word.iter().try_fold(0_u64, |number, byte| {
        number.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?.into())
    })
}

fn atom(word: &[u8], dialect: Dialect) -> Result<Term, String> {
    if let (b"nil", Dialect::Edn) | (b"null", Dialect::Json) = (word, dialect) {
        return Ok(Term::Nil);
    }
    let word = decode(word);
    if word.contains(char::is_control) {
        return Err(format!("{} has a control character, such as a colour code", quoted(&word)));
    }
    let magnitude = word.strip_prefix(['+', '-']).unwrap_or(&word);
    if magnitude.starts_with(|first: char| first.is_ascii_digit()) {
        return number(&word, magnitude);
    }
    if dialect == Dialect::Json && !matches!(magnitude, "true" | "false" | "NaN" | "Infinity") {
        return Err(format!("{} is not a value of JSON", quoted(&word)));
    }
    Ok(Term::Word(word.into()))
}

/// The number `word`, which is `magnitude` after any sign.
fn number(word: &str, magnitude: &str) -> Result<Term, String> {
    if word.len() > DIGITS {
        return Err(format!("{} has more than the limit of {DIGITS} digits", quoted(word)));
    }
    let digits = magnitude.strip_suffix('N').unwrap_or(magnitude);
    if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        let sign = if word.starts_with('-') { "-" } else { "" };
        return Ok(match natural(digits.as_bytes()) {
            Some(number) if number == 0 || sign.is_empty() => Term::Natural(number),
            _ => Term::Number(format!("{sign}{}", digits.trim_start_matches('0')).into()),
        });
    }
    Ok(match word.parse::<f64>() {
        // Clojure reads it as a double too.
        Ok(double) if double.is_finite() => Term::Number(format!("{double:?}").into()),
        // A ratio, an exact decimal or an address.
        _ => Term::Word(word.into()),
    })
}
