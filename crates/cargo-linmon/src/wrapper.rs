//! Stands between cargo and `rustc` or `rustdoc`, and adds the flags that instrument the code.
//!
//! Flags that are added here leave the user's own as they are.

use std::{
    env,
    ffi::OsString,
    path::{Path, PathBuf},
    process::Command,
};

use crate::runtime;

/// Every other profile inherits from one of these.
pub(crate) const PROFILES: [&str; 3] = ["DEV", "TEST", "RELEASE"];

/// Tells the wrapper the folder of the build.
const FOLDER: &str = "LINMON_BUILD_FOLDER";

/// The variables through which cargo finds the wrapper, each with the one that keeps the user's own
/// value.
const RUSTC_WRAPPER: (&str, &str) = ("RUSTC_WRAPPER", "LINMON_RUSTC_WRAPPER");
const RUSTDOC: (&str, &str) = ("RUSTDOC", "LINMON_RUSTDOC");

/// Every crate keeps its lines, whatever its profile says.
const LINE_FLAGS: [&str; 2] = ["-Cdebuginfo=line-tables-only", "-Cstrip=none"];

/// These keep one line of source for each hook. Code is inlined before it gets its hooks and not
/// after, and like instructions are not merged.
const HOOK_FLAGS: [&str; 6] = [
    "-Copt-level=2",
    "-Ccodegen-units=1",
    "-Clto=off",
    "-Cllvm-args=-enable-tail-merge=false",
    "-Cllvm-args=-simplifycfg-hoist-common=false",
    "-Cllvm-args=-simplifycfg-sink-common=false",
];

/// Crates that would hide their atomics in inline assembly, or leave an ordering to the processor.
/// Each has a `cfg` with which it does not.
const VISIBLE_ATOMICS: [(&str, &str); 2] = [
    ("portable_atomic", "--cfg=portable_atomic_no_asm"),
    ("crossbeam_utils", "--cfg=crossbeam_sanitize_thread"),
];

/// Cargo tells a wrapper nothing of what runs in the build itself: build scripts, procedural macros
/// and their dependencies. So those get this odd number of `codegen-units`, by which we know them.
const MARK_OF_BUILD_TOOLS: &str = "251";

/// The crates of linmon that take no part in an operation, or that handle the hooks.
const OWN_CRATES: [&str; 5] =
    ["linmon", "linmon_history", "linmon_hooks", "linmon_monitor", "linmon_report"];

/// Makes `cargo` call this program for its build in `folder`.
pub(crate) fn install(cargo: &mut Command, folder: &Path) -> Result<(), String> {
    let program = env::current_exe().map_err(|error| format!("cannot find myself: {error}"))?;
    for (variable, saved) in [RUSTC_WRAPPER, RUSTDOC] {
        if !is_called_by_cargo() {
            cargo.env(saved, env::var_os(variable).unwrap_or_default());
        }
        cargo.env(variable, &program);
    }
    for profile in PROFILES {
        cargo.env(
            format!("CARGO_PROFILE_{profile}_BUILD_OVERRIDE_CODEGEN_UNITS"),
            MARK_OF_BUILD_TOOLS,
        );
    }
    cargo.env(FOLDER, folder);
    Ok(())
}

pub(crate) fn is_called_by_cargo() -> bool {
    env::var_os(FOLDER).is_some()
}

/// Changes whenever this program would build differently.
pub(crate) fn fingerprint() -> u32 {
    let sources = linmon_hooks::SOURCES.map(|(_, text)| text).concat();
    crc32fast::hash(
        [include_str!("wrapper.rs"), include_str!("runtime.rs"), &sources].concat().as_bytes(),
    )
}

/// The call of the compiler for the `arguments` that cargo gave. They start with the path of
/// `rustc`, or else are for `rustdoc`.
pub(crate) fn command(arguments: &[OsString]) -> Result<Command, String> {
    let has = |start: &str| arguments.iter().any(|it| it.to_string_lossy().starts_with(start));
    let option = |name| take_option(&mut arguments.to_vec(), name).unwrap_or_default();
    let saved = |(_, name)| env::var_os(name).filter(|it| !it.is_empty());
    let rustc = arguments.first().filter(|it| !it.to_string_lossy().starts_with('-'));
    let mut line = match rustc {
        Some(_) => Vec::from_iter(saved(RUSTC_WRAPPER)),
        None => vec![saved(RUSTDOC).unwrap_or_else(|| "rustdoc".into())],
    };
    line.extend_from_slice(arguments);
    let mut command = Command::new(&line[0]);
    command.args(&line[1..]);

    if has("@") {
        return Err("a call of the compiler is too long to be instrumented".to_owned());
    }
    // Cargo and build scripts also ask the compiler questions. Only a build names its `--emit`.
    if !(has("--emit=dep-info") || has("--test")) {
        return Ok(command);
    }
    let name = option("--crate-name").to_string_lossy().into_owned();
    if name == "linmon" && option("--crate-type") == "lib" && !has("linmon_hooks=") {
        return Err("this version of linmon is too old for `cargo linmon`: update it".to_owned());
    }
    let folder = PathBuf::from(env::var_os(FOLDER).unwrap_or_default());
    let compiler =
        rustc.cloned().or_else(|| env::var_os("RUSTC")).unwrap_or_else(|| "rustc".into());
    // Even a build script needs the runtime, in case the mark has not reached one of its crates.
    command.args(runtime::link_flags(&compiler, &option("--target"), &folder)?);
    if has(&format!("codegen-units={MARK_OF_BUILD_TOOLS}")) {
        return Ok(command);
    }
    command.args(LINE_FLAGS);
    if name == "linmon_hooks" {
        command.args(linmon_hooks::FLAGS);
    } else if !OWN_CRATES.contains(&name.as_str()) || has("--test") {
        command.args(runtime::SANITISER_FLAGS).args(HOOK_FLAGS);
        command.args(VISIBLE_ATOMICS.iter().filter(|it| it.0 == name).map(|it| it.1));
    }
    Ok(command)
}

/// Removes `--name VALUE` or `--name=VALUE` from `arguments`, and returns the value.
pub(crate) fn take_option(arguments: &mut Vec<OsString>, name: &str) -> Option<OsString> {
    if let Some(index) = arguments.windows(2).position(|pair| pair[0] == name) {
        return arguments.drain(index..index + 2).next_back();
    }
    let value = |it: &OsString| Some(it.to_str()?.strip_prefix(name)?.strip_prefix('=')?.into());
    let index = arguments.iter().position(|it| value(it).is_some())?;
    value(&arguments.remove(index))
}
