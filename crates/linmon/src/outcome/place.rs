//! Which commands check a log, and replay a schedule, from here.

use std::{
    env,
    path::{Path, PathBuf},
};

use linmon_report::shell_word;

/// The shell command that checks `log`, and on request draws it.
pub(super) fn check_command(log: &Path, with_page: bool) -> String {
    let checker = if in_own_workspace() { "cargo run -p checker --" } else { "linmon-checker" };
    let page = if with_page { " --html report.html" } else { "" };
    let looks_like_a_flag = log.to_string_lossy().starts_with('-');
    let log = if looks_like_a_flag { &Path::new(".").join(log) } else { log };
    format!("{checker} {}{page}", shell_word(log))
}

/// The shell command that runs the steps in the file at `path`: by this `test`, or else by this
/// program.
pub(super) fn replay_command(path: &Path, test: Option<&str>) -> String {
    let command = match test.filter(|_| env::var_os("CARGO").is_some()) {
        Some(test) => {
            let program = env::current_exe().unwrap_or_default();
            let is_release = program.ancestors().nth(2).is_some_and(|it| it.ends_with("release"));
            let profile = if is_release { " --release" } else { "" };
            format!("cargo test{profile} {}", shell_word(Path::new(test)))
        }
        None => env::args_os().map(|it| shell_word(Path::new(&it))).collect::<Vec<_>>().join(" "),
    };
    format!("LINMON_REPLAY={} {command}", shell_word(path))
}

/// Whether cargo runs this program from the workspace that linmon itself was built in.
fn in_own_workspace() -> bool {
    let Some(root) = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2) else { return false };
    let inside = |path: Option<PathBuf>| path.is_some_and(|path| path.starts_with(root));
    inside(env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from))
        && inside(env::current_dir().ok())
        && root.join("checker/Cargo.toml").is_file()
}
