//! The recorders in `examples/`, which need `python3` and `cc`.

use std::process::Command;

use crate::{Place, Run};

const PYTHON: &str = include_str!("../../examples/record.py");
const C: &str = include_str!("../../examples/record.c");

/// Runs each command in a directory that has `source` as `file`, and checks the last one's output.
fn record_and_check(file: &str, source: &str, commands: &[&[&str]]) -> (String, u64) {
    let place = Place::new();
    place.write(file, source);
    for command in commands {
        let run = Run::of(Command::new("env").args(*command).current_dir(&place.0));
        assert_eq!(run.code, 0, "{command:?}: {}", run.stderr);
        place.write("recorded", run.stdout);
    }
    let result = &place.run("recorded --json").json()[0];
    (result["verdict"].as_str().unwrap().into(), result["operations"].as_u64().unwrap())
}

#[test]
fn the_python_recorder_passes_a_queue_and_shows_that_a_stack_is_none() {
    let check = |source: &str| record_and_check("record.py", source, &[&["python3", "record.py"]]);
    assert_eq!(check(PYTHON), ("linearizable".into(), 4000));
    let faulty = PYTHON.replace("queue.Queue()", "queue.LifoQueue()");
    assert_eq!(check(&faulty), ("violation".into(), 4000));
}

#[test]
fn the_c_recorder_passes_a_stack_and_shows_one_that_keeps_what_is_popped() {
    let compile = ["cc", "-O2", "-Wall", "-Werror", "-pthread", "record.c", "-o", "record"];
    let check = |source: &str| record_and_check("record.c", source, &[&compile, &["./record"]]);
    assert_eq!(check(C), ("linearizable".into(), 4000));
    let faulty = C.replace("items[--size]", "items[size - 1]");
    assert_eq!(check(&faulty), ("violation".into(), 4000));
}
