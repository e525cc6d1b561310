//! Reads the structure's source for what hooks cannot tell: the atomic accesses that were never
//! reached, and synchronisation that has no hooks.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use crate::{
    exec::Coverage,
    memory::Trace,
    schedule::controlled::hooks::Site,
    source::{Locator, Place, names_an_ordering},
};

/// A call of one of these with an ordering among its arguments is an atomic access.
const ATOMIC_METHODS: [&str; 5] = [".load(", ".store(", ".swap(", ".compare_exchange", ".fetch_"];

/// Inline assembly with one of these words may synchronise.
const INSTRUCTIONS: [&str; 10] =
    ["lock ", "xchg", "fence", "dmb", "ldar", "ldax", "stlr", "stlx", "casp", "casal"];

/// How deep the folders of a crate are read.
const DEEPEST_FOLDER: usize = 8;

/// What `sites` cover of the files of the user's own crates in which any was reached.
pub(super) fn coverage(sites: &[Site]) -> Coverage {
    let own_lines = |wanted: fn(&Site) -> bool| -> BTreeSet<&Place> {
        sites
            .iter()
            .filter(|it| wanted(it))
            .flat_map(|it| &it.places)
            .filter(|it| it.is_in_workspace())
            .collect()
    };
    let (reached, paused) = (own_lines(|_| true), own_lines(|it| it.has_paused));
    let files: BTreeSet<_> = reached.iter().map(|place| &place.file).collect();
    let all = files.into_iter().flat_map(|file| lines_where(file, is_atomic_access));
    let never_reached = all.filter(|it| !reached.contains(it)).map(|it| it.to_string()).collect();
    Coverage { paused: paused.len(), reached: reached.len(), never_reached }
}

fn is_atomic_access(lines: &[&str]) -> bool {
    ATOMIC_METHODS.iter().any(|it| lines[0].contains(it)) && names_an_ordering(lines)
}

/// A line that may synchronise without a hook, in the crates of `sites` or of the conflict of `trace`.
pub(super) fn unseen_synchronisation(sites: &[Site], trace: &Trace) -> Option<Place> {
    let conflict = trace.conflict.iter().flat_map(|it| [it.earlier, it.later]);
    let racing =
        conflict.flat_map(|it| Locator::default().places_among(&trace.accesses[it].calls()));
    let places = sites.iter().flat_map(|it| it.places.clone()).chain(racing);
    let files: BTreeSet<PathBuf> = places.map(|place| place.file).collect();
    // Most large crates call C somewhere, so that counts only beside the code that has run.
    let calls_c = |lines: &[&str]| lines[0].contains("extern \"C\" {");
    let in_files = files.iter().flat_map(|file| lines_where(file, calls_c));

    let package = |file: &Path| {
        Some(file.ancestors().find(|it| it.join("Cargo.toml").is_file())?.join("src"))
    };
    let packages: BTreeSet<_> = files.iter().filter_map(|file| package(file)).collect();
    let all =
        packages.iter().flat_map(|it| rust_files(it, DEEPEST_FOLDER)).chain(files.iter().cloned());
    // Even a relaxed access rules out some stale loads.
    let wanted =
        if trace.stale_loads().next().is_some() { has_no_hook } else { synchronises_without_hook };
    in_files.chain(all.flat_map(|file| lines_where(&file, wanted))).next()
}

fn has_no_hook(lines: &[&str]) -> bool {
    lines[0].contains(".fetch_max(")
        || lines[0].contains(".fetch_min(")
        || (lines[0].contains("asm!") && statement_has(lines, &INSTRUCTIONS))
}

fn synchronises_without_hook(lines: &[&str]) -> bool {
    has_no_hook(lines) && !statement_has(lines, &["Relaxed"])
}

fn statement_has(lines: &[&str], words: &[&str]) -> bool {
    let length = lines.iter().take_while(|it| !it.contains(");")).count() + 1;
    lines.iter().take(length).any(|line| words.iter().any(|it| line.contains(it)))
}

/// The lines of `file` at which a `wanted` stretch of code begins. Comments and unit tests are
/// left out.
fn lines_where(file: &Path, wanted: fn(&[&str]) -> bool) -> Vec<Place> {
    let text = fs::read_to_string(file).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let lines: Vec<_> =
        code.lines().map(|line| line.split("//").next().unwrap_or_default()).collect();
    let found = (0..lines.len()).filter(|&index| wanted(&lines[index..]));
    found.map(|index| Place::new(file, index as u32 + 1)).collect()
}

fn rust_files(path: &Path, depth: usize) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) if depth > 0 => {
            entries.flatten().flat_map(|it| rust_files(&it.path(), depth - 1)).collect()
        }
        _ => Vec::from_iter(path.extension().filter(|&it| it == "rs").map(|_| path.to_owned())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(test: fn(&[&str]) -> bool, code: &str) -> bool {
        test(&Vec::from_iter(code.lines()))
    }

    #[test]
    fn an_atomic_access_has_an_ordering_among_its_arguments() {
        assert!(holds(is_atomic_access, "self.tail.store(1, Ordering::Release);"));
        assert!(holds(
            is_atomic_access,
            ".compare_exchange_weak(\nold,\nnew,\nAcqRel,\nAcquire,\n)"
        ));
        assert!(!holds(is_atomic_access, "values.swap(0, 1);\ntail.load(Acquire);"));
    }

    #[test]
    fn only_code_that_may_synchronise_counts_as_unseen() {
        assert!(holds(
            synchronises_without_hook,
            "asm!(\n\"lock cmpxchg16b [{}]\",\nin(reg) place,\n);"
        ));
        assert!(holds(synchronises_without_hook, "self.epoch.fetch_max(new, AcqRel);"));
        assert!(!holds(
            synchronises_without_hook,
            "asm!(\"prefetcht0 [{}]\", in(reg) place);\nfence(SeqCst);"
        ));
        assert!(!holds(
            synchronises_without_hook,
            "self.peak.fetch_max(size, Relaxed);\nself.tail.load(Acquire);"
        ));
    }
}
