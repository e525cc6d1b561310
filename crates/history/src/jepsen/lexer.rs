//! Splits EDN or JSON into lexemes.
//!
//! The two differ so little that one lexer serves both. JSON's colons are blanks, as commas are in
//! EDN.
//!
//! The crates for EDN that give positions, `clojure-reader` and `rsedn`, do not stream: they take
//! the text as one string and build a tree of each form, and a history is often one vector. Here
//! the fields that do not matter, such as stack traces, are skipped without being built.

use std::borrow::Cow;

use memchr::memchr2;

use crate::{error::quoted, text::decode};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Edn,
    Json,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Collection {
    Vector,
    List,
    Map,
    Set,
}

impl Collection {
    pub(super) fn closer(self) -> u8 {
        match self {
            Self::Vector => b']',
            Self::List => b')',
            Self::Map | Self::Set => b'}',
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lexeme<'a> {
    Open(Collection),
    Close(u8),
    /// What stands between quotes, with its escapes.
    String(&'a [u8]),
    /// A number, keyword, symbol or character.
    Atom(&'a [u8]),
    /// `#inst`, which qualifies the next form.
    Tag(&'a [u8]),
    /// `#_` or `^`, after which one form does not count.
    Discard,
    End,
}

pub(super) struct Lexer<'a> {
    bytes: &'a [u8],
    pub(super) dialect: Dialect,
    classes: &'static [u8; 256],
    /// How many bytes have been read.
    pub(super) at: usize,
}

const BLANK: u8 = 1;
const ENDS_ATOM: u8 = 2;
/// An atom may hold it, but at the start of a lexeme it has a meaning.
const PREFIX: u8 = 4;

const fn classes(blanks: &[u8]) -> [u8; 256] {
    let table = marked([0; 256], b"()[]{}\";", ENDS_ATOM);
    marked(marked(table, b"#^\\", PREFIX), blanks, BLANK | ENDS_ATOM)
}

const fn marked(mut table: [u8; 256], mut bytes: &[u8], class: u8) -> [u8; 256] {
    while let [byte, rest @ ..] = bytes {
        (table[*byte as usize], bytes) = (class, rest);
    }
    table
}

// Ctrl-Z marks the end of a file on Windows.
const EDN_CLASSES: [u8; 256] = classes(b" \t\r\n\x0c\x1a,");
const JSON_CLASSES: [u8; 256] = classes(b" \t\r\n\x0c\x1a,:");

impl<'a> Lexer<'a> {
    pub(super) fn new(bytes: &'a [u8], dialect: Dialect) -> Self {
        let classes = if dialect == Dialect::Edn { &EDN_CLASSES } else { &JSON_CLASSES };
        Self { bytes, dialect, classes, at: 0 }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// Takes the next lexeme if it is an atom without a prefix, as most are. Asking this before
    /// [`next`](Self::next) halves the instructions spent on the fields of an entry.
    #[inline(always)]
    pub(super) fn plain_atom(&mut self) -> Option<&'a [u8]> {
        self.skip_blanks();
        self.bytes.get(self.at).filter(|&&first| self.class(first) == 0).map(|_| self.word(1))
    }

    pub(super) fn next(&mut self) -> Lexeme<'a> {
        loop {
            self.skip_blanks();
            let (length, lexeme) = match self.rest() {
                [] => return Lexeme::End,
                [b'{', ..] => (1, Lexeme::Open(Collection::Map)),
                [b'[', ..] => (1, Lexeme::Open(Collection::Vector)),
                [b'(', ..] => (1, Lexeme::Open(Collection::List)),
                [closer @ (b'}' | b']' | b')'), ..] => (1, Lexeme::Close(*closer)),
                [b'"', ..] => return self.string(),
                [b';', ..] => {
                    self.skip_line();
                    continue;
                }
                [b'#', b'{', ..] => (2, Lexeme::Open(Collection::Set)),
                [b'#', b'_', ..] => (2, Lexeme::Discard),
                [b'^', ..] => (1, Lexeme::Discard),
                // `##Inf` is a number, and `#'name` a variable.
                [b'#', b'#' | b'\'', ..] => return Lexeme::Atom(self.word(2)),
                [b'#', ..] => return Lexeme::Tag(self.word(1)),
                [b'\\', _, ..] => return Lexeme::Atom(self.word(2)),
                _ => return Lexeme::Atom(self.word(1)),
            };
            self.at += length;
            return lexeme;
        }
    }

    /// Skips blanks, or else one thing that may stand between entries: a comment, the fence of a
    /// Markdown code block, or the byte-order mark of a joined file. Says whether there was any.
    pub(super) fn skip_filler(&mut self) -> bool {
        let start = self.at;
        match self.rest() {
            [b';', ..] | [b'#', b' ', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..] => {
                self.skip_line();
            }
            [0xef, 0xbb, 0xbf, ..] => self.at += 3,
            _ => self.skip_blanks(),
        }
        self.at > start
    }

    fn class(&self, byte: u8) -> u8 {
        self.classes[usize::from(byte)]
    }

    /// The place of the first byte from `at` on whose class does not pass `test`.
    #[inline(always)]
    fn end_of_run(&self, mut at: usize, test: impl Fn(u8) -> bool) -> usize {
        while at < self.bytes.len() && test(self.class(self.bytes[at])) {
            at += 1;
        }
        at
    }

    #[inline(always)]
    fn skip_blanks(&mut self) {
        self.at = self.end_of_run(self.at, |class| class & BLANK != 0);
    }

    fn skip_line(&mut self) {
        self.at += memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len());
    }

    /// Takes `least` bytes, and all up to the next delimiter.
    #[inline(always)]
    fn word(&mut self, least: usize) -> &'a [u8] {
        let start = self.at;
        self.at = self.end_of_run(start + least, |class| class & ENDS_ATOM == 0);
        &self.bytes[start..self.at]
    }

    fn string(&mut self) -> Lexeme<'a> {
        let inside = &self.rest()[1..];
        let mut length = 0;
        while let Some(found) = inside.get(length..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
            length += found;
            if inside[length] == b'"' {
                self.at += length + 2;
                return Lexeme::String(&inside[..length]);
            }
            length += 2;
        }
        self.at = self.bytes.len();
        Lexeme::End
    }
}

/// The text of a [`Lexeme::String`].
pub(super) fn unescape(inside: &[u8]) -> Result<Cow<'_, str>, String> {
    let text = decode(inside);
    if !text.contains('\\') {
        return Ok(text);
    }
    // EDN has JSON's escapes, but its strings may also span lines.
    let json = text.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t");
    serde_json::from_str(&format!("\"{json}\""))
        .map(Cow::Owned)
        .map_err(|_| format!("the string {} has a faulty escape", quoted(&text)))
}
