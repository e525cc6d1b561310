//! Which command checks a log from here.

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

/// Whether cargo runs this program from the workspace that linmon itself was built in.
fn in_own_workspace() -> bool {
    let Some(root) = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2) else { return false };
    let inside = |path: Option<PathBuf>| path.is_some_and(|path| path.starts_with(root));
    inside(env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from))
        && inside(env::current_dir().ok())
        && root.join("checker/Cargo.toml").is_file()
}
