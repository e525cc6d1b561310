//! Logs in gzip and zstd.

use std::{fs::File, io::Write};

use flate2::{Compression, write::GzEncoder};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::{DAMAGED, FAIL, Place, Run};

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn zstd(text: &[u8]) -> Vec<u8> {
    compress_to_vec(text, CompressionLevel::Fastest)
}

type Compress = fn(&[u8]) -> Vec<u8>;
const METHODS: [(&str, Compress); 2] = [("gzip", gzip), ("zstd", zstd)];

#[test]
fn a_compressed_log_reads_as_the_plain_one() {
    let place = Place::new();
    assert_eq!(place.run("fail.jsonl --convert fail.lin").code, 1);
    let long = (0..20_000).map(|n| format!("[{n}] call push({n})\n[{n}] return\n"));
    let long =
        format!("# @object atomic-stack\n{}[0] call pop\n[0] return 7", String::from_iter(long));
    for log in [
        FAIL.into(),
        DAMAGED.into(),
        std::fs::read(place.path("fail.lin")).unwrap(),
        long.into_bytes(),
    ] {
        let check = |content: &[u8]| {
            place.write("log", content);
            let piped =
                Run::of(place.command("--json -").stdin(File::open(place.path("log")).unwrap()));
            [place.run("--json log").stdout, piped.stdout]
        };
        let (plain, (first, second)) = (check(&log), log.split_at(log.len() / 2));
        for (name, compress) in METHODS {
            assert_eq!(check(&compress(&log)), plain, "{name}");
            assert_eq!(check(&[compress(first), compress(second)].concat()), plain, "{name}");
        }
        let skipped = b"\x50\x2a\x4d\x18\x02\0\0\0ab";
        assert_eq!(check(&[skipped, &zstd(&log)[..]].concat()), plain);
    }
}

#[test]
fn a_cut_or_changed_archive_is_an_error() {
    let place = Place::new();
    for (name, compress) in METHODS {
        let whole = compress(crate::PASS.as_bytes());
        let mut changed = whole.clone();
        *changed.last_mut().unwrap() ^= 1;
        let cuts = [5, whole.len() / 2, whole.len() - 1].map(|length| whole[..length].to_vec());
        for archive in cuts.into_iter().chain([changed]) {
            place.write("log", archive);
            let run = place.run("log");
            assert!(run.code == 2 && run.stderr.contains(&format!("unpack the {name}")), "{run:?}");
        }
    }
}
