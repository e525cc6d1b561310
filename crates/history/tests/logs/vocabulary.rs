//! Every action and every setting is saved and read again unchanged.

use linmon_history::{
    Action, Condition, Count, Exchange, Found, Header, History, Kind, Operation, Scan, Stamp,
    Thread, Value,
};

use crate::{encode, load};

/// Every sort of action, with these four numbers.
fn actions([key, value, other, found]: [Value; 4]) -> Vec<Action> {
    use Action::*;
    let mut all = vec![ReceiveClosed, ReceiveCancelled, ReceiveBlocked, DropSender, DropReceiver];
    all.extend([Maintain, Clear, Acquire, Release, Len(Count::new(value.get()))]);
    all.extend([Push, Full, SendClosed, SendCancelled, SendBlocked].map(|action| action(value)));
    all.extend([Insert(key, value), Append(key, value), BatchPush(0, value), BatchPush(7, other)]);
    all.extend([BatchPop(3, Some(value)), Shown(0, key, value), Shown(u32::MAX, other, other)]);
    for yes in [true, false] {
        let maybe = yes.then_some(value);
        all.extend([Pop(maybe), Peek(maybe), Get(key, maybe), Delete(key, maybe), IsEmpty(yes)]);
        all.extend([Add, Remove, Contains].map(|action| action(value, yes)));
        all.extend([None, Some(key..=other)].map(|range| Scan(self::Scan::new(range, yes))));
        use Condition::*;
        for condition in [Always, IfAbsent, IfPresent, IfEqual(None), IfEqual(Some(other))] {
            let exchange = self::Exchange::new(key, condition, value);
            let results =
                [Found::Unreported, Found::Absent, Found::Value(found), Found::Value(other)];
            all.extend(results.map(|found| Exchange(exchange.with_result(yes, found))));
        }
    }
    all
}

/// A history with every action of this type, returned and pending, and every setting.
pub(crate) fn of_everything(kind: Kind, numbers: [u64; 4]) -> History {
    let mut header = Header::new(kind);
    header.capacity = kind.is_container().then_some(0);
    header.eviction = matches!(kind, Kind::Set | Kind::Map);
    header.initial = matches!(kind, Kind::Map | Kind::Register).then_some(Value::new(numbers[3]));
    if kind == Kind::Channel {
        (header.senders, header.receivers) = (3, 2);
    }
    let both = |(call, action): (u64, Action)| {
        let returned = Operation::new(Thread(0), action, Stamp(2 * call), Stamp(2 * call + 1));
        [returned, Operation::pending(Thread(1), action, Stamp(2 * call))]
    };
    let operations = (0..).zip(actions(numbers.map(Value::new))).flat_map(both);
    let operations = operations.filter(|operation| header.validate(operation).is_ok()).collect();
    History::new(header, operations).unwrap()
}

#[test]
fn every_action_is_read_as_it_was_written() {
    for &kind in Kind::NAMED {
        for numbers in [[0, 1, 2, 3], [9, 0, 1 << 47, 1], [0, u64::MAX, 1 << 63, 1 << 48]] {
            let history = of_everything(kind, numbers);
            for extension in ["lin"] {
                assert_eq!(load(encode(&history, extension)), history, "{extension}");
            }
        }
    }
}

#[test]
fn an_exchange_gives_back_its_parts() {
    for numbers in [[1, 2, 3, 4], [u64::MAX, (1 << 48) - 1, 0, 1], [5, 6, 1 << 48, u64::MAX]] {
        let [key, value, expected, found] = numbers.map(Value::new);
        let call = Exchange::new(key, Condition::IfEqual(Some(expected)), value);
        let (won, lost) = (call.finding(Some(expected)), call.finding(Some(found)));
        assert_eq!(
            (won.key(), won.written(), won.found()),
            (key, Some(value), Found::Value(expected))
        );
        assert_eq!((lost.condition(), lost.written()), (call.condition(), None));
        assert_eq!(lost.found(), Found::Value(found));
        assert_eq!(lost.offered(), Some(value).filter(|_| expected.get() < 1 << 48));
        assert!(won.fits(Some(expected)) && !won.fits(Some(found)) && lost.fits(Some(found)));
    }
}
