//! Infers the workload of a history from its operations, since the history does not name it: the
//! data type, and whether values are wrapped as `[key value]`.

use foldhash::{HashMap, HashSet};
use linmon_history::Kind;

use super::{
    calls::{Call, Family, Function, unknown_workload},
    terms::{Id, Term, Terms},
};
use crate::{
    Pairs,
    error::{Fault, quoted},
};

#[derive(Debug, Clone, Copy)]
pub(super) struct Workload {
    pub(super) kind: Kind,
    pub(super) family: Family,
    /// Values are strings, and a key starts with the empty one.
    pub(super) has_strings: bool,
    /// Something stores `nil`, which then is a value like any other, and not the lack of one.
    pub(super) stores_nil: bool,
}

impl Workload {
    /// The workload of `calls`, whose keys are unwrapped. `asked` is the type that the user named.
    pub(super) fn of(calls: &[Call], terms: &Terms, asked: Option<Kind>) -> Result<Self, Fault> {
        let family = family(calls)?;
        let happened = || calls.iter().filter(|call| !call.has_failed);
        let any = |test: &dyn Fn(&Call) -> bool| happened().any(test);

        let keys = || calls.iter().filter_map(|call| call.key);
        let has_keys = keys().next().is_some();
        let keyless = happened().find(|call| call.key.is_none() && !call.is_irrelevant());
        if let Some(call) = keyless.filter(|_| has_keys) {
            return Err(Fault::at(call.offset, "this operation has no :key, and others have one"));
        }
        let kind = match (family, asked) {
            (_, Some(asked)) if calls.is_empty() => asked,
            (Family::Queue, _) if keys().min() != keys().max() => {
                let why = "the history has several queues; check each key's own history";
                return Err(Fault::of_file(why));
            }
            (Family::Queue, Some(Kind::Bag)) => Kind::Bag,
            (Family::Queue, _) => Kind::Queue,
            _ if has_keys => Kind::Map,
            (Family::Lock, _) => Kind::Mutex,
            (Family::Register, _) => Kind::Register,
        };
        check_asked(kind, family, asked)?;

        let got = |wanted: &dyn Fn(&Term) -> bool| {
            any(&|call| {
                call.function == Function::Get && call.is_ok() && wanted(&terms[call.value])
            })
        };
        let has_strings = calls.iter().any(|call| call.function == Function::Append)
            || (got(&|term| matches!(term, Term::String(text) if text.is_empty()))
                && !got(&|term| *term == Term::Nil));
        let stores_nil = any(&|call| match call.function {
            Function::Write | Function::Put | Function::Enqueue => call.value == Id::NIL,
            Function::Cas => terms.pair(call.value).is_some_and(|[_, new]| new == Id::NIL),
            _ => false,
        });
        Ok(Self { kind, family, has_strings, stores_nil })
    }
}

fn family(calls: &[Call]) -> Result<Family, Fault> {
    let first = calls.first().map_or(Function::Read, |call| call.function);
    match calls.iter().find(|call| call.function.family() != first.family()) {
        None => Ok(first.family()),
        Some(Call { function, offset, .. }) => {
            let finding =
                format!("the history has both :{} and :{}", first.name(), function.name());
            Err(Fault::at(*offset, unknown_workload(&finding)))
        }
    }
}

fn check_asked(kind: Kind, family: Family, asked: Option<Kind>) -> Result<(), Fault> {
    let advice = match (asked, kind, family) {
        (None, ..) | (Some(Kind::Mutex), Kind::Map, Family::Lock) => return Ok(()),
        (Some(asked), ..) if asked == kind => return Ok(()),
        (Some(Kind::Register), Kind::Map, _) => {
            ", or pass --pairs values if its pairs are not keys"
        }
        _ => "",
    };
    Err(Fault::of_file(format!("the history is of a {kind}: leave out --type{advice}")))
}

/// Refuses the workloads that use the words of a register, a queue or a lock for something else.
pub(super) fn check_is_known(calls: &[Call], terms: &Terms) -> Result<(), Fault> {
    let is_step = |step: &Id| match terms.sequence(*step) {
        Some(&[verb, _, _]) => {
            matches!(terms.name(verb), Some("r" | "w" | "read" | "write" | "append"))
        }
        _ => false,
    };
    let edn = |id| quoted(&terms.edn(id));
    // The argument with which each process acquires a lock. An argument that never changes is
    // harmless, since it only identifies the process.
    let mut owners = HashMap::default();
    for &Call { process, function, argument, value, offset, .. } in calls {
        let finding = match function {
            _ if terms.sequence(value).and_then(<[Id]>::first).is_some_and(is_step) => {
                "the history has transactions".to_owned()
            }
            _ if argument == Id::NIL => continue,
            Function::Acquire => match owners.insert(process, argument) {
                Some(earlier) if earlier != argument => {
                    format!("a process acquires both {} and {}", edn(earlier), edn(argument))
                }
                _ => continue,
            },
            Function::Release | Function::Drain => continue,
            _ if argument == value => continue,
            _ => format!(
                "a :{} is invoked with {} and completes with {}",
                function.name(),
                edn(argument),
                edn(value)
            ),
        };
        return Err(Fault::at(offset, unknown_workload(&finding)));
    }
    Ok(())
}

/// Refuses a history that reads a collection which is neither written nor the `initial` value. It
/// is most likely of a set, a list or a bank, whose reads gather what several writes did.
pub(super) fn check_collections_are_written(
    calls: &[Call],
    terms: &Terms,
    initial: Option<Id>,
) -> Result<(), Fault> {
    let stored = calls.iter().filter_map(|call| match call.function {
        Function::Write | Function::Put | Function::Enqueue => Some(call.value),
        Function::Cas => terms.pair(call.value).map(|[_, new]| new),
        _ => None,
    });
    let stored: HashSet<_> = stored.chain(initial).filter(|&it| terms.is_collection(it)).collect();
    let unwritten = calls.iter().find(|call| {
        matches!(call.function, Function::Read | Function::Get | Function::Dequeue)
            && call.is_ok()
            && terms.is_collection(call.value)
            && !stored.contains(&call.value)
    });
    let Some(read) = unwritten else { return Ok(()) };
    let refusal = unknown_workload(&format!("nothing writes {}", quoted(&terms.edn(read.value))));
    Err(Fault::at(read.offset, refusal + ". If such a read is a violation here, pass --type"))
}

/// What the pairs of `calls` are. If both readings fit, the type that was `asked` for decides, and
/// without one the history is refused.
pub(super) fn judge_pairs(
    calls: &[Call],
    terms: &Terms,
    asked: Option<Kind>,
) -> Result<Pairs, Fault> {
    let is_pair = |value| terms.pair(value).is_some();
    let shows_key = |call: &Call| match (call.function, terms.pair(call.argument)) {
        // A read may be invoked with its key alone.
        (_, None) => {
            call.argument != Id::NIL
                && terms.pair(call.value).is_some_and(|[key, _]| key == call.argument)
        }
        (Function::Cas, Some([key, change])) => key != Id::NIL && !is_pair(key) && is_pair(change),
        (function, Some([_, value])) if function.family() == Family::Lock => value == Id::NIL,
        (function, Some(_)) => function.returns_value(),
    };
    let could_have_key = |call: &Call| match call.function {
        Function::Read | Function::Get => !call.is_ok() || is_pair(call.value),
        Function::Write | Function::Put | Function::Append => is_pair(call.value),
        _ => false,
    };
    if calls.iter().any(|call| call.key.is_some()) {
        return Ok(Pairs::Values);
    }
    if calls.iter().any(shows_key) {
        return Ok(Pairs::Keys);
    }
    if !calls.iter().all(could_have_key) {
        return Ok(Pairs::Values);
    }
    // Unless a pair is read, both readings give the same verdict.
    match (asked, calls.iter().find(|call| call.function.returns_value() && is_pair(call.value))) {
        (Some(Kind::Map), _) => Ok(Pairs::Keys),
        (Some(_), _) | (None, None) => Ok(Pairs::Values),
        (None, Some(read)) => Err(Fault::at(
            read.offset,
            "this pair may be [key value], or the value of one register: pass --pairs keys or \
             --pairs values",
        )),
    }
}

/// Splits the `[key value]` pair in the value of `call` into its key and its value.
pub(super) fn unwrap_key(call: &mut Call, terms: &Terms) -> Result<(), String> {
    let invoked = terms.pair(call.argument);
    let Some([key, value]) = terms.pair(call.value) else {
        if call.is_irrelevant() {
            return Ok(());
        }
        return Err(format!(
            "the history has independent keys, but {} is not [key value]; if pairs are values \
             here, pass --pairs values",
            quoted(&terms.edn(call.value))
        ));
    };
    if invoked.is_some_and(|[invoked, _]| invoked != key) {
        return Err("the key is not that of the invocation".to_owned());
    }
    (call.key, call.value) = (Some(key), value);
    let bare = if call.argument == key { Id::NIL } else { call.argument };
    call.argument = invoked.map_or(bare, |[_, argument]| argument);
    Ok(())
}
