//! The actions that a row stands for: one, or for a batch or a scan any number.
//!
//! For a row of one operation, the fast path and the general parser both ask [`Shape`], so they
//! agree.

use std::mem;

use linmon_history::{
    Action, Condition, Count, Exchange, Found, Header, Kind, Position, Scan, Value,
};

use super::{
    Answer, Row, Slot,
    verb::{Conditional, Verb, Whole},
};
use crate::literal::Literal;

/// The actions of one row. Until they are numbered, each value is an index into `literals`.
#[derive(Debug, Default)]
pub(crate) struct Actions {
    pub(crate) list: Vec<Action>,
    pub(crate) literals: Vec<Literal>,
}

impl Actions {
    /// Replaces this with the actions of `row`, whose values it takes. The actions are valid for
    /// `header`.
    pub(crate) fn read(&mut self, header: &Header, row: &mut Row) -> Result<(), String> {
        self.list.clear();
        self.literals.clear();
        if header.kind.holds_members() && !row.value.is_given() && row.key.is_given() {
            // A set's value is often called its key.
            row.value = mem::take(&mut row.key);
        }
        if (header.kind, row.verb) == (Kind::Map, Verb::Take) {
            if row.value.is_given() && row.previous.is_given() && row.value != row.previous {
                return Err("the value and the previous value of this remove differ".into());
            }
            row.value.fill_from(mem::take(&mut row.previous));
            if row.result.is_none() && matches!(&row.value, Slot::Given(value) if value.is_truth())
            {
                return Err(
                    "whether a remove found its key is its \"result\", not its value".into()
                );
            }
        }
        let takes_no_range = match row.verb {
            Verb::Whole(verb) => !matches!(verb, Whole::Scan | Whole::Range | Whole::Shown),
            verb => verb == Verb::Take,
        };
        if takes_no_range && row.range.iter().any(Slot::is_given) {
            return Err(
                "only a scan has \"from\" and \"to\": log a remove for each key that went, \
                or drop the fields if they are no range of keys"
                    .into(),
            );
        }
        // Equal values must have equal indexes here, since an exchange compares these two.
        let found_expected = row.previous.is_given() && row.previous == row.expected;
        let slots = [&mut row.key, &mut row.value, &mut row.expected, &mut row.previous];
        let [key, value, expected, previous] = slots.map(|slot| match mem::take(slot) {
            Slot::Absent => Slot::Absent,
            other => other.given().and_then(|literal| self.place(literal).ok()).into(),
        });
        let shape = Shape {
            verb: row.verb,
            key: key.given(),
            value,
            expected,
            previous: if found_expected { expected } else { previous },
            result: row.result,
            is_pending: !row.returned.is_given(),
        };
        if let Verb::Whole(verb) = row.verb {
            return self.of_whole(verb, shape, row, header.kind);
        }
        self.list.push(shape.action(header)?);
        Ok(())
    }

    /// Reads an operation that is not about one value.
    fn of_whole(
        &mut self,
        verb: Whole,
        shape: Shape,
        row: &mut Row,
        kind: Kind,
    ) -> Result<(), String> {
        use Action::*;
        if shape.key.is_some() && verb != Whole::Shown {
            return Err("the operation has a key, but is about the whole structure".into());
        }
        let may_fail = matches!(verb, Whole::IsEmpty | Whole::PopBatch | Whole::Maintain);
        let value = shape.value.given().map(|index| &self.literals[index.get() as usize]);
        let says_false = matches!(value, Some(Literal::Json(json)) if **json == *"false")
            && matches!(verb, Whole::Acquire | Whole::Release | Whole::Clear);
        if (shape.result()? == Some(false) || says_false) && !may_fail {
            return Err("the result is false; log only what took effect".into());
        }
        let action = match verb {
            Whole::Len if shape.is_pending => Len(Count::new(0)),
            Whole::Len => match value {
                Some(&Literal::Integer(count)) => Len(Count::new(count)),
                _ => return Err("the value of a len is a whole number".into()),
            },
            Whole::IsEmpty => IsEmpty(shape.answer()?),
            Whole::Maintain => Maintain,
            Whole::Clear => Clear,
            Whole::DropSender => DropSender,
            Whole::DropReceiver => DropReceiver,
            Whole::Acquire => Acquire,
            Whole::Release => Release,
            Whole::PushBatch | Whole::PopBatch => return self.of_batch(verb, shape, row),
            Whole::Scan | Whole::Range => return self.of_scan(verb, shape, row, kind),
            Whole::Shown if shape.is_pending => return Ok(()),
            Whole::Shown if shape.key.is_some() != (kind == Kind::Map) => {
                return Err("what a map shows has a key, and what a set shows has none".into());
            }
            Whole::Shown => {
                let position = position(row)?.ok_or("the row has no position")?;
                let value = shape.argument()?;
                Shown(position, shape.key.unwrap_or(value), value)
            }
        };
        self.list.push(action);
        Ok(())
    }

    fn of_batch(&mut self, verb: Whole, shape: Shape, row: &Row) -> Result<(), String> {
        let pushes = verb == Whole::PushBatch;
        let member = |position, value| match pushes {
            true => Action::BatchPush(position, value),
            false => Action::BatchPop(position, Some(value)),
        };
        if !pushes && shape.is_pending {
            self.list.push(Action::BatchPop(0, None));
        } else if !pushes && shape.outcome()?.is_none() {
            self.list.push(Action::Pop(None));
        } else if let Some(position) = position(row)? {
            self.list.push(member(position, shape.argument()?));
        } else {
            for (position, item) in (0..).zip(self.items(shape)?) {
                let value = self.place(item)?;
                self.list.push(member(position, value));
            }
            if self.list.is_empty() {
                self.list.push(if pushes { Action::Maintain } else { Action::Pop(None) });
            }
        }
        Ok(())
    }

    fn of_scan(
        &mut self,
        verb: Whole,
        shape: Shape,
        row: &mut Row,
        kind: Kind,
    ) -> Result<(), String> {
        let range = match mem::take(&mut row.range).map(Slot::given) {
            [Some(first), Some(last)] => Some(self.place(first)?..=self.place(last)?),
            [None, None] => None,
            _ => return Err("a range has both \"from\" and \"to\", or neither".into()),
        };
        self.list.push(Action::Scan(Scan::new(range, verb == Whole::Range)));
        let items = if shape.is_pending { Vec::new() } else { self.items(shape)? };
        for (position, item) in (0..).zip(items) {
            let [key, value] = if kind == Kind::Map {
                let Literal::List(pair) = item else { return Err(NO_PAIR.into()) };
                let [key, value] = pair.into_vec().try_into().map_err(|_| NO_PAIR)?;
                [self.place(key)?, self.place(value)?]
            } else {
                [self.place(item)?; 2]
            };
            self.list.push(Action::Shown(position, key, value));
        }
        Ok(())
    }

    /// Takes the items of the list that is the value of `shape`.
    fn items(&mut self, shape: Shape) -> Result<Vec<Literal>, &'static str> {
        match shape.value.given().map(|index| &mut self.literals[index.get() as usize]) {
            Some(Literal::List(items)) => Ok(mem::take(items).into()),
            _ => Err("the value of a batch or a scan is a list, such as [1, 2] or []"),
        }
    }

    /// Adds `literal`, and gives its index.
    fn place(&mut self, literal: Literal) -> Result<Value, String> {
        if matches!(&literal, Literal::Json(json) if **json == *"null") {
            return Err("an item of the list is null".into());
        }
        self.literals.push(literal);
        Ok(Value::new(self.literals.len() as u64 - 1))
    }
}

const NO_PAIR: &str = "each item that a scan of a map shows is a pair: [key, value]";

fn position(row: &Row) -> Result<Option<Position>, &'static str> {
    let refusal = "a position is a whole number of up to 32 bits";
    match row.position {
        Slot::Absent | Slot::Null => Ok(None),
        Slot::Given(Literal::Integer(number)) => number.try_into().map(Some).map_err(|_| refusal),
        Slot::Given(_) => Err(refusal),
    }
}

/// The fields of a row that decide which action it is, with numbers for its literals.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shape {
    pub(crate) verb: Verb,
    pub(crate) key: Option<Value>,
    pub(crate) value: Slot<Value>,
    pub(crate) expected: Slot<Value>,
    pub(crate) previous: Slot<Value>,
    pub(crate) result: Option<Answer>,
    pub(crate) is_pending: bool,
}

/// An action or a part of one, or else why the row is refused.
type Meaning<T> = Result<T, &'static str>;

const CONTRADICTION: &str = "the result contradicts the previous value";

impl Shape {
    /// The action of this row. It is valid for `header`.
    #[inline(always)]
    pub(crate) fn action(self, header: &Header) -> Meaning<Action> {
        use {Action::*, Kind::*};
        let kind = header.kind;
        let key = match (kind, self.key) {
            (Map, None) => return Err("the operation has no key"),
            (Map, Some(key)) => key,
            (_, None) => Value::new(0),
            (_, Some(_)) => return Err("the operation has a key, and only those of a map do"),
        };
        if kind == Channel
            && let Some(action) = self.of_channel()?
        {
            return Ok(action);
        }
        let result = self.result()?;
        let action = match (self.verb, kind) {
            (Verb::Put, Map | Register) if self.expected.is_given() => {
                return Err("an insert has no \"expected\"; a compare-and-swap is called cas");
            }
            (Verb::Take | Verb::Append, Map | Register) if self.expected.is_given() => {
                return Err("only a cas has an \"expected\": linmon knows no conditional remove \
                    or append, so log what it did, or leave it out if it did nothing");
            }
            (Verb::Append, _) if self.previous.is_given() => {
                return Err(
                    "the \"previous\" value of an append cannot be checked: drop the field",
                );
            }
            (Verb::Has, Map) if self.value.is_given() => {
                return Err(
                    "a map's contains asks for a key alone: drop the \"value\", or log a get",
                );
            }
            (Verb::Put | Verb::Append, Multiset | Map | Register) if result == Some(false) => {
                return Err("the result is false, but this operation always succeeds");
            }
            (Verb::Put, Map | Register) if self.previous == Slot::Absent => {
                Insert(key, self.argument()?)
            }
            (Verb::Put, Map | Register) | (Verb::Exchange(_), _) => Exchange(self.exchange(key)?),
            (Verb::Look, Map | Register) => Get(key, self.outcome()?),
            (Verb::Take, Map) if self.value.is_given() || self.result.is_none() => {
                Delete(key, self.outcome()?)
            }
            (Verb::Take, Map) => Remove(key, self.answer()?),
            (Verb::Has, Map) => Contains(key, self.answer()?),
            (Verb::Found(found), _) if result == Some(!found) => {
                return Err("the result contradicts the name of the operation");
            }
            (Verb::Found(found), _) => Contains(self.argument()?, found),
            (Verb::Put, Set) => Add(self.argument()?, self.answer()?),
            (Verb::Take, Set) => Remove(self.argument()?, self.answer()?),
            (Verb::Has, _) => Contains(self.argument()?, self.answer()?),
            (Verb::Put, Multiset) => Add(self.argument()?, true),
            (Verb::Take, Multiset) if let Slot::Given(value) = self.value => {
                Remove(value, result.unwrap_or(true))
            }
            (Verb::Put, _) if result != Some(false) => Push(self.argument()?),
            (Verb::Put, _) if header.capacity.is_some() => Full(self.argument()?),
            (Verb::Put, _) => {
                return Err("the push was refused as full, but the header gives no capacity");
            }
            (Verb::Take, _) => Pop(self.outcome()?),
            (Verb::Look, _) => Peek(self.outcome()?),
            (Verb::Append, _) => Append(key, self.argument()?),
            (Verb::Custom, _) => Custom(self.argument()?),
            (Verb::Whole(_), _) => return Err("the operation is not of one value"),
        };
        Ok(if self.is_pending { action.without_result() } else { action })
    }

    /// The action, if it is one that only a channel has.
    fn of_channel(self) -> Meaning<Option<Action>> {
        use {Action::*, Answer::*};
        let (sends, argument) = (self.verb == Verb::Put, self.argument());
        Ok(Some(match self.result {
            Some(Blocked) if !self.is_pending => {
                return Err("the operation is blocked, yet returns");
            }
            Some(Blocked) if sends => SendBlocked(argument?),
            Some(Blocked) => ReceiveBlocked,
            _ if self.is_pending => return Ok(None),
            Some(No) if sends => return Err("the result of a send that failed is full or closed"),
            Some(Closed) if sends => SendClosed(argument?),
            Some(Cancelled) if sends => SendCancelled(argument?),
            Some(Closed | Cancelled) if argument.is_ok() => {
                return Err("the receive was closed or cancelled, yet there is a value");
            }
            Some(Closed) => ReceiveClosed,
            Some(Cancelled) => ReceiveCancelled,
            _ => return Ok(None),
        }))
    }

    /// The action of a write that looks at what it replaces.
    fn exchange(self, key: Value) -> Meaning<Exchange> {
        use Condition::*;
        let condition = match (self.verb, self.expected) {
            (Verb::Exchange(Conditional::IfEqual), Slot::Absent) => {
                return Err("the operation has no \"expected\"; if it expects no value, say null");
            }
            (Verb::Exchange(Conditional::IfEqual), expected) => IfEqual(expected.given()),
            (_, Slot::Given(_)) => return Err("only a cas has an \"expected\""),
            (Verb::Exchange(Conditional::IfAbsent), _) => IfAbsent,
            (Verb::Exchange(Conditional::IfPresent), _) => IfPresent,
            _ => Always,
        };
        if self.is_pending {
            return Ok(Exchange::new(key, condition, self.argument()?));
        }
        let found = match self.previous {
            Slot::Absent => Found::Unreported,
            Slot::Null => Found::Absent,
            Slot::Given(previous) => Found::Value(previous),
        };
        let succeeded = match (self.result()?, condition, found.reported()) {
            (Some(result), ..) => result,
            (None, IfEqual(_), _) => self.answer()?,
            (None, _, Some(held)) => condition.holds(held),
            (None, _, None) => return Err("the operation needs a result or a previous value"),
        };
        let is_other = matches!(found, Found::Value(held) if !condition.holds(Some(held)));
        let value = match (condition, succeeded, found) {
            (_, true, _) if is_other => return Err(CONTRADICTION),
            (IfPresent, false, Found::Value(_)) => return Err(CONTRADICTION),
            (IfEqual(Some(_)), false, _) if is_other => {
                self.argument().unwrap_or(Exchange::NO_OFFER)
            }
            _ => self.argument()?,
        };
        Ok(Exchange::pack(key, condition, value, succeeded, found))
    }

    /// Whether the operation succeeded, if it returned and says.
    #[inline(always)]
    fn result(self) -> Meaning<Option<bool>> {
        match self.result.filter(|_| !self.is_pending) {
            None => Ok(None),
            Some(Answer::Yes) => Ok(Some(true)),
            Some(Answer::No | Answer::Full | Answer::Empty) => Ok(Some(false)),
            Some(_) => Err("only a channel's send or receive is closed, cancelled or blocked"),
        }
    }

    /// The value that the operation was called with.
    #[inline(always)]
    fn argument(self) -> Meaning<Value> {
        match self.value {
            Slot::Given(value) => Ok(value),
            Slot::Null => Err("the operation needs a value, and this one means \"empty\""),
            Slot::Absent => Err("the operation has no value"),
        }
    }

    /// The value that the operation returned.
    #[inline(always)]
    fn outcome(self) -> Meaning<Option<Value>> {
        match (self.value, self.result()?) {
            (Slot::Given(_), Some(false)) => Err("the result is false, yet there is a value"),
            (Slot::Given(value), _) => Ok(Some(value)),
            (Slot::Null, Some(true)) => Err("the result is true, yet the value is null"),
            (Slot::Null, _) | (Slot::Absent, Some(false)) => Ok(None),
            (Slot::Absent, _) if self.is_pending => Ok(None),
            (Slot::Absent, _) => Err("the operation has no value; if it found none, say null"),
        }
    }

    /// The result of an operation that must have one. It is true if the operation never returned.
    #[inline(always)]
    fn answer(self) -> Meaning<bool> {
        let answer = self.result()?.or(self.is_pending.then_some(true));
        answer.ok_or("the operation needs a result, true or false")
    }
}
