//! Where a failure's log goes, and what it is called.

use std::{
    env,
    path::{Path, PathBuf},
    thread,
};

use linmon_history::Header;

/// The most characters of a structure's name that go into a file's.
const LONGEST_NAME: usize = 80;

/// The folder, and one to fall back on.
pub(crate) fn folders() -> [PathBuf; 2] {
    [log_folder(), env::temp_dir()]
}

/// `target/linmon` when cargo runs the program, else `linmon-logs`.
fn log_folder() -> PathBuf {
    let Some(target) = cargo_target() else { return "linmon-logs".into() };
    // Cargo runs a test in its package's folder, which need not be where the user stands. Only
    // beside `target` is it likely that both mean the same by a relative path.
    let here = env::current_dir().ok().filter(|here| target.parent() == Some(here));
    let relative = here.and_then(|here| target.strip_prefix(here).ok());
    relative.unwrap_or(&target).join("linmon")
}

fn cargo_target() -> Option<PathBuf> {
    env::var_os("CARGO")?;
    let program = env::current_exe().ok()?;
    program.ancestors().find(|folder| folder.join("CACHEDIR.TAG").is_file()).map(Path::to_owned)
}

/// The structure's name, or else the test's, which is its thread's; and then the seed.
pub(crate) fn stem(header: &Header) -> String {
    let thread = thread::current();
    let test = thread.name().filter(|&name| name != "main");
    let name = header.implementation.as_deref().or(test).unwrap_or(header.kind.name());
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let mut words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    if words.is_empty() {
        words.push(header.kind.name());
    }
    let mut stem = words.join("-");
    stem.truncate(LONGEST_NAME);
    header.seed.iter().fold(stem, |stem, seed| format!("{stem}-{seed}"))
}
