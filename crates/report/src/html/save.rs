//! Writes a page whole or not at all.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

/// Writes `page` under a temporary name and renames it to `path`, so that a failure leaves
/// whatever was there.
///
/// # Errors
///
/// If the file cannot be written. The message names it.
pub fn save_page(path: impl AsRef<Path>, page: &str) -> io::Result<()> {
    let path = path.as_ref();
    replace(path, page).map_err(|error| {
        io::Error::new(error.kind(), format!("{}: cannot write the page: {error}", path.display()))
    })
}

fn replace(path: &Path, page: &str) -> io::Result<()> {
    // A rename would put a file in the place of a device, a pipe or a link.
    if path.exists() && !path.is_file() {
        return fs::write(path, page);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let directory = path.parent().ok_or(io::ErrorKind::InvalidFilename)?;
    // Unlike the crate's own files, which only their owner can read, this one follows the umask.
    let mut file =
        tempfile::Builder::new().make_in(directory, |name| fs::File::create_new(name))?;
    file.write_all(page.as_bytes())?;
    file.persist(&path)?;
    Ok(())
}
