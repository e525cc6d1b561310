//! Where a failure's log goes, and which command checks it from here.

use std::{
    env,
    path::{Path, PathBuf},
};

use linmon_report::shell_word;

/// `target/linmon` when cargo runs the program, else `linmon-logs`.
pub(super) fn log_folder() -> PathBuf {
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

/// The shell command that checks `log`, and on request draws it.
pub(super) fn check_command(log: &Path, with_page: bool) -> String {
    let checker = if in_own_workspace() { "cargo run -p checker --" } else { "linmon-checker" };
    let page = if with_page { " --html report.html" } else { "" };
    let looks_like_a_flag = log.to_string_lossy().starts_with('-');
    let log = if looks_like_a_flag { &Path::new(".").join(log) } else { log };
    format!("{checker} {}{page}", shell_word(log))
}

/// Whether cargo runs this program from the workspace that linmon itself was built in.
fn in_own_workspace() -> bool {
    let Some(root) = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2) else { return false };
    let inside = |path: Option<PathBuf>| path.is_some_and(|path| path.starts_with(root));
    inside(env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from))
        && inside(env::current_dir().ok())
        && root.join("checker/Cargo.toml").is_file()
}
