//! Recording on the user's own threads.

use std::{collections::HashSet, fs, thread};

use linmon::{
    Error, Kind, Recorder, ThreadLog,
    history::{Action, Value},
    monitor::Cause,
};

use crate::cause;

fn recorded(recorder: Recorder, calls: impl FnOnce(&mut ThreadLog)) -> Vec<Action> {
    calls(&mut recorder.thread());
    recorder.history().unwrap().operations().iter().map(|operation| operation.action).collect()
}

#[test]
fn each_method_records_its_action_and_hands_on_the_result() {
    use Action::*;
    let [zero, one, two] = [0, 1, 2].map(Value::new);
    let queue = recorded(Recorder::new(Kind::Queue).capacity(1), |log| {
        log.push(1, || ());
        assert!(!log.try_push(2, || false));
        assert_eq!((log.peek(|| Some(1)), log.pop(|| Some(1))), (Some(1), Some(1)));
    });
    assert_eq!(queue, [Push(one), Full(two), Peek(Some(one)), Pop(Some(one))]);
    let set = recorded(Recorder::new(Kind::Set), |log| {
        assert!(log.add(1, || true) && !log.contains(2, || false) && log.remove(1, || true));
    });
    assert_eq!(set, [Add(one, true), Contains(two, false), Remove(one, true)]);
    let map = recorded(Recorder::new(Kind::Map), |log| {
        log.insert(1, 2, || ());
        assert_eq!((log.get(2, || None), log.delete(1, || Some(2))), (None, Some(2)));
    });
    assert_eq!(map, [Insert(one, two), Get(two, None), Delete(one, Some(two))]);
    let register = recorded(Recorder::new(Kind::Register), |log| {
        log.write(2, || ());
        assert_eq!(log.read(|| Some(2)), Some(2));
    });
    assert_eq!(register, [Insert(zero, two), Get(zero, Some(two))]);
}

#[test]
fn a_violation_across_threads_is_found_and_saved() {
    let recorder = Recorder::new(Kind::Stack);
    let mut log = recorder.thread();
    thread::spawn(move || log.push(7, || ())).join().unwrap();
    recorder.thread().pop(|| None);
    let outcome = recorder.check();
    fs::remove_file(outcome.log().expect("a saved log")).unwrap();
    assert_eq!((cause(&outcome), outcome.operations()), (Cause::NotEmpty, 2));
}

#[test]
fn an_operation_that_panics_never_returned() {
    let recorder = Recorder::new(Kind::Stack);
    let mut log = recorder.thread();
    thread::spawn(move || log.push(7, || panic!("halfway"))).join().unwrap_err();
    recorder.thread().pop(|| Some(7));
    assert!(recorder.history().unwrap().operations()[0].is_pending());
    assert!(recorder.check().is_linearizable());
}

#[test]
fn an_unfinished_or_ill_typed_recording_is_an_error() {
    let recorder = Recorder::new(Kind::Set);
    let mut log = recorder.thread();
    log.push(1, || ());
    assert!(matches!(recorder.history(), Err(Error::StillRecording(1))));
    drop(log);
    assert!(matches!(recorder.history(), Err(Error::Operation(_))));
    assert_eq!(recorder.check().conclusion().name(), "error");
}

#[test]
fn fresh_values_are_distinct() {
    let recorder = Recorder::new(Kind::Stack);
    let mut logs = [recorder.thread(), recorder.thread()];
    let values: HashSet<_> = (0..5000).map(|turn| logs[turn % 2].fresh_value()).collect();
    assert!(values.len() == 5000 && !values.contains(&0));
}
