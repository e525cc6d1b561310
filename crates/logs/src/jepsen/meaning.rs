//! What each call means, as operations of a linmon history.

use linmon_history::{
    Action, Condition, Domain, Exchange, Header, Key, Kind, Legend, Operation, Thread, Token, Value,
};

use super::{
    calls::{Call, Family, Function, unknown_workload},
    terms::{Id, Term, Terms},
    workload::Workload,
};
use crate::error::{Fault, quoted};

/// The operations of a history.
pub(super) struct Translation {
    pub(super) header: Header,
    pub(super) operations: Vec<Operation>,
    /// The writes and enqueues that completed with `:fail`, as pending operations. They are not
    /// checked, and serve only to explain a violation in which one of their values was seen.
    pub(super) failed: Vec<Operation>,
}

/// Translates `calls`. `initial` is the registers' initial value, if the user gave one.
pub(super) fn translate(
    calls: &[Call],
    mut terms: Terms,
    workload: Workload,
    initial: Option<Id>,
) -> Result<Translation, Fault> {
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
    let mut translator =
        Translator { terms: &terms, workload, words, operations: Vec::with_capacity(calls.len()) };
    for call in calls.iter().filter(|call| !call.has_failed) {
        translator.add(call).map_err(|why| Fault::at(call.offset, why))?;
    }
    let happened = translator.operations.len();
    for call in calls.iter().filter(|call| call.has_failed && !call.function.returns_value()) {
        // A failed call had no effect, so it is no error if it cannot be translated.
        let _ = translator.add(call);
    }
    let mut header = Header { initial: initial.map(value), ..Header::new(workload.kind) };
    let mut operations = translator.operations;
    number(&mut header, &mut operations, &terms);
    let failed = operations.split_off(happened);
    Ok(Translation { header, operations, failed })
}

/// Until the history is [numbered](number), a value is the index of its term.
fn value(id: Id) -> Value {
    Value::new(id.index() as u64)
}

/// Replaces the indexes of terms by the numbers that monitors see. If all values are naturals they
/// stand for themselves, and otherwise they are listed in the legend. So are the processes.
fn number(header: &mut Header, operations: &mut [Operation], terms: &Terms) {
    let natural = |domain: Domain, index| match terms[Id::from_index(index)] {
        Term::Natural(number) if number <= domain.greatest() => Some(number),
        _ => None,
    };
    let mut is_listed = [false; 3];
    let mut note = |domain: Domain, index| {
        is_listed[domain as usize] |= domain != Domain::Stamp && natural(domain, index).is_none();
    };
    header.initial.into_iter().for_each(|initial| note(Domain::Value, initial.get()));
    operations.iter().for_each(|operation| operation.for_each_number(header.kind, &mut note));

    let mut tables = <[Vec<Token>; 3]>::default();
    let mut numbers =
        is_listed.map(|is_listed| vec![None; if is_listed { terms.len() } else { 0 }]);
    let mut new = |domain: Domain, index: u64| match domain {
        Domain::Stamp => index,
        _ if !is_listed[domain as usize] => natural(domain, index).unwrap_or_default(),
        _ => u64::from(*numbers[domain as usize][index as usize].get_or_insert_with(|| {
            tables[domain as usize].push(terms.token(Id::from_index(index)));
            tables[domain as usize].len() as u32 - 1
        })),
    };
    header.initial = header.initial.map(|initial| Value::new(new(Domain::Value, initial.get())));
    operations.iter_mut().for_each(|operation| operation.renumber(header.kind, &mut new));
    let [values, stamps, threads] = tables.map(Into::into);
    header.legend = Legend { values, stamps, threads };
}

/// Strings that the translation may need, even if they do not occur in the history.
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
    operations: Vec<Operation>,
}

impl Translator<'_> {
    fn add(&mut self, call: &Call) -> Result<(), String> {
        let key = match (self.workload.kind, call.key) {
            (Kind::Map, Some(key)) => value(key),
            // Skip a read that never returned and whose key is therefore unknown.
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
                self.cas(key, change.ok_or_else(|| self.wrong_shape(call, "[old new]"))?)?
            }
            // With several locks, each is modelled as a register that holds "free" or "held".
            Function::Acquire if is_keyed => self.cas(key, [free, held])?,
            Function::Release if is_keyed => self.cas(key, [held, free])?,
            Function::Acquire => Action::Acquire,
            Function::Release => Action::Release,
            Function::Enqueue => Action::Push(value(call.value)),
            Function::Dequeue if !call.is_ok() => Action::Pop(None),
            Function::Dequeue => Action::Pop(self.found(call.value)?),
            Function::Drain if !call.is_ok() => Action::BatchPop(0, None),
            Function::Drain => return self.drain(call),
        };
        self.push(call, action);
        Ok(())
    }

    /// Translates a drain into one dequeue for each element that it returned, as Jepsen's own
    /// checker does. No empty result is added, since a drain may stop before the queue is empty.
    fn drain(&mut self, call: &Call) -> Result<(), String> {
        let (elements, is_ordered) = match &self.terms[call.value] {
            Term::Nil => (&[][..], true),
            Term::Sequence(elements) => (&elements[..], self.workload.kind == Kind::Queue),
            Term::Set(elements) => (&elements[..], false),
            _ => return Err(self.wrong_shape(call, "a collection")),
        };
        for (position, &element) in (0..).zip(elements) {
            let taken = Some(value(element));
            let pop =
                if is_ordered { Action::BatchPop(position, taken) } else { Action::Pop(taken) };
            self.push(call, pop);
        }
        Ok(())
    }

    fn cas(&self, key: Key, [old, new]: [Id; 2]) -> Result<Action, String> {
        let condition = Condition::IfEqual(self.found(old)?);
        Ok(Action::Exchange(Exchange::new(key, condition, self.stored(new)?)))
    }

    /// A value that was found or expected, where `nil` may say that there is none.
    fn found(&self, id: Id) -> Result<Option<Value>, String> {
        let Workload { stores_nil, has_strings, .. } = self.workload;
        match id == Id::NIL && !stores_nil && !has_strings {
            true => Ok(None),
            false => self.stored(id).map(Some),
        }
    }

    /// A value that was written. In a workload of strings, `nil` stands for the empty string.
    fn stored(&self, id: Id) -> Result<Value, String> {
        match (&self.terms[id], self.workload.has_strings) {
            (Term::String(_), _) | (_, false) => Ok(value(id)),
            (Term::Nil, true) => Ok(value(self.words.empty)),
            (_, true) => Err(unknown_workload(&format!(
                "{} is not a string, as in a history of appends to lists",
                quoted(&self.terms.edn(id))
            ))),
        }
    }

    fn push(&mut self, call: &Call, action: Action) {
        let thread = Thread(call.process.index() as u32);
        self.operations.push(Operation::new(thread, action, call.invoked, call.completed));
    }

    fn wrong_shape(&self, call: &Call, expected: &str) -> String {
        let (name, found) = (call.function.name(), quoted(&self.terms.edn(call.value)));
        format!("the value of a :{name} is {expected}, not {found}")
    }
}
