//! Logs as small programs write them. Their verdicts are tested in `expected`.

use std::path::Path;

use crate::{Place, Run};

#[test]
fn the_json_has_the_warnings_of_the_text() {
    let place = Place::new();
    for (file, expected) in [
        ("nothing-returned.csv", "no operation returned"),
        ("same-thread-ties.jsonl", "the clock is too coarse"),
        ("header-maxsize.jsonl", "the header has a field \"maxsize\""),
    ] {
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/everyday").join(file);
        let run = |flags| Run::of(place.command(flags).arg(&file));
        let warnings = run("--json").json()[0]["warnings"].clone();
        assert!(warnings[0].as_str().is_some_and(|it| it.starts_with(expected)), "{warnings}");
        assert!(run("").stdout.contains(&format!("warning: {expected}")));
    }
}

#[test]
fn the_first_value_of_a_register_decides_its_verdict() {
    let place = Place::new();
    place.write("log", "# register\nop,value,call,return\nread,-1,0,1\n");
    assert_eq!(
        ["log", "log --initial -1", "log --initial 1"].map(|it| place.run(it).code),
        [1, 0, 1]
    );
    assert!(place.run("log --initial 1").stdout.contains("--initial=1"));
}
