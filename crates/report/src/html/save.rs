//! Writes a page whole or not at all.

use std::{fs, io, path::Path};

/// Writes `page` under a temporary name and renames it to `path`, so that a failure leaves
/// whatever was there.
///
/// # Errors
///
/// If the file cannot be written. The message names it.
pub fn save_page(path: impl AsRef<Path>, page: &str) -> io::Result<()> {
    let path = path.as_ref();
    // A device or a pipe, such as `/dev/stdout`, is written to and not replaced.
    let written = if path.exists() && !path.is_file() {
        fs::write(path, page)
    } else {
        linmon_history::write_whole(path, page.as_bytes())
    };
    written.map_err(|error| {
        io::Error::new(error.kind(), format!("{}: cannot write the page: {error}", path.display()))
    })
}
