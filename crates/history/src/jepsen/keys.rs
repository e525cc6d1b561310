//! Finds out whether values are wrapped as `[key value]`, and unwraps them.

use super::{
    calls::Call,
    entry::{Family, Function},
    terms::{Id, Terms},
};
use crate::{
    error::{Fault, quoted},
    pairs::Pairs,
};

/// What the pairs of `calls` seem to be, and a warning if that is a guess.
pub(super) fn judge(calls: &[Call], terms: &Terms) -> (Pairs, Option<Fault>) {
    let is_pair = |value| terms.pair(value).is_some();
    let shows_key = |call: &Call| match (call.function, terms.pair(call.argument)) {
        (_, None) => false,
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
        (Pairs::Values, None)
    } else if calls.iter().any(shows_key) {
        (Pairs::Keys, None)
    } else if calls.iter().all(could_have_key) && calls.iter().any(|call| is_pair(call.value)) {
        // If this is wrong it can hide a violation. The other way round it would invent one.
        let guess =
            "pairs are read as [key value]; if one register holds them, pass --pairs values";
        (Pairs::Keys, Some(Fault::of_file(guess)))
    } else {
        (Pairs::Values, None)
    }
}

/// Moves the first of the pair that `call` has for a value to its key.
pub(super) fn unwrap(call: &mut Call, terms: &Terms) -> Result<(), String> {
    let invoked_key = terms.pair(call.argument).map(|[key, _]| key);
    let Some([key, value]) = terms.pair(call.value) else {
        if call.is_only_a_question() {
            return Ok(());
        }
        return Err(format!(
            "the history has independent keys, but {} is not [key value]; if pairs are values \
             here, pass --pairs values",
            quoted(&terms.edn(call.value))
        ));
    };
    if invoked_key.is_some_and(|invoked| invoked != key) {
        return Err("the key is not that of the invocation".to_owned());
    }
    (call.key, call.value) = (Some(key), value);
    Ok(())
}
