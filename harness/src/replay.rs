//! What the command adds to a replay: whose steps a file has, and how to run them.

use std::{env, fs::File, io::BufReader, path::Path};

use linmon_report::shell_word;
use serde::Deserialize;

#[derive(Deserialize)]
struct Saved {
    replay: Subject,
}

#[derive(Deserialize)]
struct Subject {
    name: String,
}

/// The name of the structure whose steps are in the file at `path`.
pub(crate) fn structure_of(path: &Path) -> Result<String, String> {
    let refusal = |cause| format!("cannot replay {}: {cause}", path.display());
    let file = File::open(path).map_err(|error| refusal(error.to_string()))?;
    let saved: Saved = serde_json::from_reader(BufReader::new(file)).map_err(|error| {
        refusal(format!("it does not have steps that this command saved: {error}"))
    })?;
    Ok(saved.replay.name)
}

/// It names this very program, since the steps hold for one build.
pub(crate) fn command(name: &str, path: &Path) -> String {
    let program = env::args_os().next().unwrap_or_default();
    format!("{} --impl {name} --replay {}", shell_word(Path::new(&program)), shell_word(path))
}
