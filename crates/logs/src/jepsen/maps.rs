//! Histories in EDN or JSON: maps one after another, or inside one vector or list.
//!
//! ```text
//! {:process 0, :type :invoke, :f :cas, :value [1 2]}
//! {"process": 0, "type": "ok", "f": "cas", "value": [1, 2]}
//! ```

use super::{
    calls::{Calls, Entry, Function, Item, Stage, is_client, unknown_workload},
    edn::{Collection, Depth, Dialect, Lexeme, Lexer, natural, not_a_form},
    terms::{Id, Terms},
};
use crate::{
    error::{Fault, quoted},
    input::{chunks::Breaks, decoding::decode, window::Window},
};

/// The dialect of the history that begins with `start`, if one does.
pub(super) fn recognise(start: &[u8]) -> Option<Dialect> {
    let mut lexer = Lexer::new(start, Dialect::Edn);
    while lexer.skip_filler() {}
    let mut first = lexer.start(Depth::default()).ok()?;
    if let Lexeme::Open(Collection::Vector | Collection::List) = first {
        first = lexer.start(Depth::default()).ok()?;
    }
    if let Lexeme::Tag(_) = first {
        first = lexer.next();
    }
    let after_brace = Some(lexer.rest()).filter(|_| first == Lexeme::Open(Collection::Map))?;
    if let Lexeme::Atom([b':', _, ..]) = lexer.next() {
        return Some(Dialect::Edn);
    }
    // A map that is cut off or faulty is judged by the fields up to there.
    let mut fields = Fields::default();
    let _ = fields.read(&mut Lexer::new(after_brace, Dialect::Json), &mut Terms::new());
    let has_stage = fields.stage.and_then(Stage::named).is_some();
    let hints = [has_stage, fields.function.is_some(), fields.process.is_some()];
    let is_likely = hints.into_iter().filter(|&hint| hint).count() >= 2;
    (is_likely && !fields.has_linmon_field).then_some(Dialect::Json)
}

/// Adds each entry to `calls`.
pub(super) fn read(
    mut window: Window,
    dialect: Dialect,
    terms: &mut Terms,
    calls: &mut Calls,
) -> Result<(), Fault> {
    // The vector or list that holds the entries, and its offset.
    let mut enclosure: Option<(Collection, u64)> = None;
    let mut was_enclosed = false;
    loop {
        let offset = window.offset;
        let (_, part) = window.take(Breaks::AfterObject, |bytes| {
            let mut lexer = Lexer::new(bytes, dialect);
            let part = next_part(&mut lexer, terms);
            (lexer.at, part)
        })?;
        let refusal = match (part.map_err(|why| Fault::at(offset, why))?, enclosure) {
            (Part::Filler, _) => continue,
            (Part::End, None) => return Ok(()),
            (Part::End, Some((_, start))) => return Err(Fault::at(start, not_a_form(Lexeme::End))),
            (_, None) if was_enclosed => "more follows the end of the history".to_owned(),
            (Part::Item(item), _) => match calls.add(item, offset) {
                Ok(()) => continue,
                Err(why) => why,
            },
            (Part::Open(collection), None) => {
                enclosure = Some((collection, offset));
                continue;
            }
            (Part::Close(closer), Some((collection, _))) if closer == collection.closer() => {
                (enclosure, was_enclosed) = (None, true);
                continue;
            }
            (Part::Open(_), Some(_)) => "an entry is a map, not a vector".to_owned(),
            (Part::Close(closer), _) => not_a_form(Lexeme::Close(closer)),
        };
        return Err(Fault::at(offset, refusal));
    }
}

/// What a file is made of.
enum Part {
    /// Blanks, a comment or a tag.
    Filler,
    Open(Collection),
    Item(Item),
    Close(u8),
    End,
}

fn next_part(lexer: &mut Lexer, terms: &mut Terms) -> Result<Part, String> {
    if lexer.skip_filler() {
        return Ok(Part::Filler);
    }
    match lexer.next() {
        Lexeme::Open(Collection::Map) => {
            let mut fields = Fields::default();
            fields.read(lexer, terms)?;
            fields.into_item(terms).map(Part::Item)
        }
        Lexeme::Open(collection) => Ok(Part::Open(collection)),
        Lexeme::Close(closer) => Ok(Part::Close(closer)),
        // As in `#jepsen.history.Op{...}`.
        Lexeme::Tag(_) => Ok(Part::Filler),
        Lexeme::Discard => lexer.skip_next(Depth::default()).map(|()| Part::Filler),
        Lexeme::End if lexer.at == 0 => Ok(Part::End),
        Lexeme::End => Err(not_a_form(Lexeme::End)),
        Lexeme::Atom(text) | Lexeme::String(text) => {
            Err(format!("an entry is a map, not {}", quoted(&decode(text))))
        }
    }
}

#[derive(Default)]
struct Fields<'a> {
    process: Option<Id>,
    stage: Option<&'a [u8]>,
    function: Option<&'a [u8]>,
    key: Option<Id>,
    value: Option<Id>,
    index: Option<&'a [u8]>,
    /// It has a field of linmon's own JSON.
    has_linmon_field: bool,
}

impl<'a> Fields<'a> {
    /// Reads a map from after its opening brace.
    fn read(&mut self, lexer: &mut Lexer<'a>, terms: &mut Terms) -> Result<(), String> {
        let depth = Depth::default();
        while let Some(start) = lexer.element(Collection::Map, depth)? {
            let field = name(lexer, start)?;
            let is_repeated = match field {
                b"type" => self.stage.replace(next_name(lexer)?).is_some(),
                b"f" => self.function.replace(next_name(lexer)?).is_some(),
                b"index" => self.index.replace(next_name(lexer)?).is_some(),
                b"process" => self.process.replace(lexer.read_next(terms, depth)?).is_some(),
                b"key" => self.key.replace(lexer.read_next(terms, depth)?).is_some(),
                b"value" => self.value.replace(lexer.read_next(terms, depth)?).is_some(),
                _ => {
                    self.has_linmon_field |= matches!(field, b"op" | b"call");
                    lexer.skip_next(depth).map(|()| false)?
                }
            };
            if is_repeated {
                return Err(format!("the entry has :{} twice", decode(field)));
            }
        }
        Ok(())
    }

    fn into_item(self, terms: &Terms) -> Result<Item, String> {
        let process = self.process.ok_or_else(|| match self.stage.and_then(Stage::named) {
            Some(_) => unknown_workload("the entries have no :process"),
            None => "the map has no :process; a history has :process, :type, :f and :value".into(),
        })?;
        let stage = self.stage.ok_or("the entry has no :type")?;
        if !is_client(&terms[process]) {
            let is_unexpected = Stage::named(stage) == Some(Stage::Invoke)
                && terms.name(process) != Some("nemesis");
            return Ok(if is_unexpected { Item::NotAClient } else { Item::Other });
        }
        let stage = Stage::named(stage).ok_or_else(|| {
            format!("the :type is :invoke, :ok, :fail or :info, not {}", quoted(&decode(stage)))
        })?;
        let function = self.function.ok_or_else(|| unknown_workload("the entries have no :f"));
        let function = match function.and_then(Function::named) {
            Err(_) if stage == Stage::Info => return Ok(Item::Other),
            function => function?,
        };
        let (key, value) = (self.key.filter(|&key| key != Id::NIL), self.value.unwrap_or(Id::NIL));
        let index = self.index.and_then(natural);
        Ok(Item::Client(Entry { process, stage, function, key, value, index }))
    }
}

#[inline(always)]
fn next_name<'a>(lexer: &mut Lexer<'a>) -> Result<&'a [u8], String> {
    let start = lexer.start(Depth::default())?;
    name(lexer, start)
}

/// The word that the form at `start` is, without quotes or colon. Any other form is skipped.
#[inline(always)]
fn name<'a>(lexer: &mut Lexer<'a>, start: Lexeme<'a>) -> Result<&'a [u8], String> {
    match start {
        Lexeme::Atom(word) | Lexeme::String(word) => Ok(word.strip_prefix(b":").unwrap_or(word)),
        _ => lexer.skip(start, Depth::default()).map(|()| &b""[..]),
    }
}
