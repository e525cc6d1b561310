//! The ways to give a handle a call of the user's own.

use std::{any::TypeId, fmt::Debug, panic::Location, sync::Arc};

use linmon_history::{Action, Kind, Value};
use parking_lot::Mutex;

use crate::{
    call_notes,
    caller::Code,
    handle::Handle,
    method::{Effect, Method, Way},
};

pub(super) static CALL: Method = Method {
    name: "call",
    kinds: &[Kind::Model],
    effect: Effect::Other,
    pending: |call, actions| actions.push(Action::Custom(Value::new(call.value))),
};
pub(super) static CALL_ONCE: Method = Method { name: "call_once", ..CALL };
pub(super) static CALL_ASYNC: Method = Method { name: "call_async", ..CALL };
pub(super) static DROP: Method = Method { name: "drop", ..CALL };

/// # Named calls
///
/// These are for [`Stress::calls`](crate::Stress::calls), which has an example. Each closure should
/// make one call of the structure. Its number is distinct for each call of a round, and is never 0;
/// `value % 4` makes a key. Results are compared by what `Debug` prints, and are dropped at once.
impl<S: 'static> Handle<S> {
    /// A call that does not wait for another. Messages show it by its `name`.
    #[track_caller]
    pub fn call<F, R>(self, name: &'static str, mut call: F) -> Self
    where
        F: FnMut(&mut S, u64) -> R + Send + 'static,
        R: Debug,
    {
        let line = Location::caller();
        let code = Code::Plain(Box::new(move |state, value| text(call(state, value), line)));
        self.with_code(Way { method: &CALL, name, code: TypeId::of::<F>() }, code)
    }

    /// A call that uses up the handle.
    #[track_caller]
    pub fn call_once<F, R>(self, name: &'static str, call: F) -> Self
    where
        F: FnOnce(S, u64) -> R + Send + 'static,
        R: Debug,
    {
        let line = Location::caller();
        let code = Code::Once(Some(Box::new(move |state, value| text(call(state, value), line))));
        self.with_code(Way { method: &CALL_ONCE, name, code: TypeId::of::<F>() }, code)
    }

    /// A call that may wait. linmon polls it with no runtime, gives it new wakers, and cancels it.
    #[allow(
        clippy::await_holding_lock,
        clippy::await_holding_refcell_ref,
        reason = "one at a time"
    )]
    #[track_caller]
    pub fn call_async<F, R>(self, name: &'static str, call: F) -> Self
    where
        F: AsyncFnMut(&mut S, u64) -> R + Send + 'static,
        R: Debug,
    {
        let (line, closure) = (Location::caller(), Arc::new(Mutex::new(call)));
        let code = Code::Async(Box::new(move |state, call, _| {
            let closure = Arc::clone(&closure);
            Box::pin(async move {
                let mut state = state.borrow_mut();
                let state = state.as_mut().expect("no future begins on a handle that is used up");
                text(closure.lock()(state, call.value).await, line)
            })
        }));
        self.with_code(Way { method: &CALL_ASYNC, name, code: TypeId::of::<F>() }, code)
    }
}

/// Ends a call that the test defines at `line`.
fn text(result: impl Debug, line: &'static Location<'static>) -> String {
    call_notes::note_line(line);
    format!("{result:?}")
}
