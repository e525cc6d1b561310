//! What each call means, as operations of a linmon history.

use super::{
    calls::Call,
    entry::{Family, Function, not_ours},
    numbering::Numbering,
    terms::{Id, Term, Terms},
    workload::Workload,
};
use crate::{
    Action, Condition, Exchange, Header, Key, Kind, Operation, Thread, Value,
    error::{Fault, quoted},
};

/// The header and the operations of `calls`. `initial` is the first value that the user gave.
pub(super) fn translate(
    calls: &[Call],
    mut terms: Terms,
    workload: Workload,
    initial: Option<Id>,
) -> Result<(Header, Vec<Operation>), Fault> {
    let mut string = |text: &str| terms.intern(Term::String(text.into())).map_err(Fault::of_file);
    let words = Words { empty: string("")?, free: string("free")?, held: string("held")? };
    let initial = match (workload.family, initial) {
        (Family::Register, Some(_)) => initial,
        (_, Some(_)) => return Err(Fault::of_file("--initial is for registers and their keys")),
        (Family::Register, None) if workload.has_strings => Some(words.empty),
        (Family::Register, None) => workload.stores_nil.then_some(Id::NIL),
        (Family::Lock, None) => (workload.kind == Kind::Map).then_some(words.free),
        (Family::Queue, None) => None,
    };
    let mut translator = Translator {
        terms: &terms,
        workload,
        words,
        values: Numbering::new(&terms, u64::MAX),
        threads: Numbering::new(&terms, u64::from(Thread::UNKNOWN.0) - 1),
        operations: Vec::with_capacity(calls.len()),
    };
    let mut header = Header::new(workload.kind);
    loop {
        header.initial = initial.map(|initial| translator.value(initial));
        for call in calls.iter().filter(|call| !call.has_failed) {
            translator.add(call).map_err(|why| Fault::at(call.offset, why))?;
        }
        if !(translator.values.must_start_again() | translator.threads.must_start_again()) {
            break;
        }
        translator.operations.clear();
    }
    header.legend.values = translator.values.into_spellings();
    header.legend.threads = translator.threads.into_spellings();
    Ok((header, translator.operations))
}

/// Strings that a history need not have, and its translation may.
#[derive(Clone, Copy)]
struct Words {
    empty: Id,
    free: Id,
    held: Id,
}

struct Translator<'a> {
    terms: &'a Terms,
    workload: Workload,
    words: Words,
    values: Numbering<'a>,
    threads: Numbering<'a>,
    operations: Vec<Operation>,
}

impl Translator<'_> {
    fn add(&mut self, call: &Call) -> Result<(), String> {
        let key = match (self.workload.kind, call.key) {
            (Kind::Map, Some(key)) => self.value(key),
            // A read that never returned, and never said of which key.
            (Kind::Map, None) => return Ok(()),
            _ => Key::new(0),
        };
        let is_keyed = self.workload.kind == Kind::Map;
        let Words { free, held, .. } = self.words;
        let action = match call.function {
            Function::Read | Function::Get if !call.is_ok() => Action::Get(key, None),
            Function::Read | Function::Get => Action::Get(key, self.found(call.value)?),
            Function::Write | Function::Put => Action::Insert(key, self.stored(call.value)?),
            Function::Append => Action::Append(key, self.stored(call.value)?),
            Function::Cas => {
                let change = self.terms.pair(call.value);
                self.cas(key, change.ok_or_else(|| self.misfit(call, "[old new]"))?)?
            }
            // Each of several locks is a register.
            Function::Acquire if is_keyed => self.cas(key, [free, held])?,
            Function::Release if is_keyed => self.cas(key, [held, free])?,
            Function::Acquire => Action::Acquire,
            Function::Release => Action::Release,
            Function::Enqueue => Action::Push(self.value(call.value)),
            Function::Dequeue if !call.is_ok() => Action::Pop(None),
            Function::Dequeue => Action::Pop(self.found(call.value)?),
            Function::Drain if !call.is_ok() => Action::BatchPop(0, None),
            Function::Drain => return self.drain(call),
        };
        self.push(call, action);
        Ok(())
    }

    /// A drain dequeues until it finds the queue empty.
    fn drain(&mut self, call: &Call) -> Result<(), String> {
        let (elements, is_ordered) = match &self.terms[call.value] {
            Term::Nil => (&[][..], true),
            Term::Sequence(elements) => (&elements[..], self.workload.kind == Kind::Queue),
            Term::Set(elements) => (&elements[..], false),
            _ => return Err(self.misfit(call, "a collection")),
        };
        for (position, &element) in (0..).zip(elements) {
            let value = Some(self.value(element));
            let pop =
                if is_ordered { Action::BatchPop(position, value) } else { Action::Pop(value) };
            self.push(call, pop);
        }
        self.push(call, Action::Pop(None));
        Ok(())
    }

    fn cas(&mut self, key: Key, [old, new]: [Id; 2]) -> Result<Action, String> {
        let condition = Condition::IfEqual(self.found(old)?);
        Ok(Action::Exchange(Exchange::new(key, condition, self.stored(new)?)))
    }

    /// A value that was found or expected, where `nil` may say that there is none.
    fn found(&mut self, id: Id) -> Result<Option<Value>, String> {
        let Workload { stores_nil, has_strings, .. } = self.workload;
        match id == Id::NIL && !stores_nil && !has_strings {
            true => Ok(None),
            false => self.stored(id).map(Some),
        }
    }

    fn stored(&mut self, id: Id) -> Result<Value, String> {
        match (&self.terms[id], self.workload.has_strings) {
            (Term::String(_), _) | (_, false) => Ok(self.value(id)),
            (Term::Nil, true) => Ok(self.value(self.words.empty)),
            (_, true) => Err(not_ours(&format!(
                "{} is not a string, as in a history of appends to lists",
                quoted(&self.terms.edn(id))
            ))),
        }
    }

    fn value(&mut self, id: Id) -> Value {
        Value::new(self.values.number(id))
    }

    fn push(&mut self, call: &Call, action: Action) {
        let thread = Thread(self.threads.number(call.process) as u32);
        self.operations.push(Operation::new(thread, action, call.invoked, call.completed));
    }

    fn misfit(&self, call: &Call, expected: &str) -> String {
        let (name, value) = (call.function.name(), quoted(&self.terms.edn(call.value)));
        format!("the value of a :{name} is {expected}, not {value}")
    }
}
