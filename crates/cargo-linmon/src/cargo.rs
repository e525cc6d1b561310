//! The call of cargo: the user's arguments, with our profile, target folder and compiler wrapper.

use std::{
    env,
    ffi::OsString,
    path::{self, PathBuf},
    process::{Command, Stdio},
};

use crate::wrapper::{self, take_option};

/// Settings of every profile. Those that a package must not override are the wrapper's.
const PROFILE: [(&str, &str); 3] =
    [("OPT_LEVEL", "2"), ("DEBUG_ASSERTIONS", "true"), ("LTO", "false")];

pub(crate) fn command(arguments: &[OsString]) -> Result<Command, String> {
    let end = arguments.iter().position(|it| it == "--").unwrap_or(arguments.len());
    let (mut for_cargo, for_program) = (arguments[..end].to_vec(), &arguments[end..]);
    let target = match take_option(&mut for_cargo, "--target-dir") {
        Some(folder) => path::absolute(folder).map_err(|error| format!("--target-dir: {error}"))?,
        None => usual_target_folder(for_cargo.clone())?,
    };
    // Cargo does not know what a wrapper adds, so it would take any other build for this one.
    let folder = target.join(format!("linmon-{:08x}", wrapper::fingerprint()));

    let mut cargo = cargo();
    cargo.args(for_cargo).args(for_program);
    cargo.env("CARGO_TARGET_DIR", &folder).env("CARGO_BUILD_BUILD_DIR", &folder);
    for profile in wrapper::PROFILES {
        cargo.envs(PROFILE.map(|(key, value)| (format!("CARGO_PROFILE_{profile}_{key}"), value)));
    }
    wrapper::install(&mut cargo, &folder)?;
    Ok(cargo)
}

fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// The target folder that plain cargo would use with these `arguments`.
fn usual_target_folder(mut arguments: Vec<OsString>) -> Result<PathBuf, String> {
    let mut cargo = cargo();
    cargo.args(["metadata", "--no-deps", "--format-version=1"]).stderr(Stdio::inherit());
    if let Some(manifest) = take_option(&mut arguments, "--manifest-path") {
        cargo.arg("--manifest-path").arg(manifest);
    }
    let output = cargo.output().map_err(|error| format!("cannot run cargo: {error}"))?;
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let folder = metadata["target_directory"].as_str();
    folder.map(PathBuf::from).ok_or_else(|| "cargo cannot read the package".to_owned())
}
