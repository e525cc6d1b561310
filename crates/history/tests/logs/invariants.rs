//! What must hold for any bytes at all. The fuzz targets include this file too.

use std::{io::Cursor, ops::ControlFlow};

use linmon_history::{History, LogFile, ReadError, ReadOptions, Source, Streamed};

/// Reads `log` in every way, checks that the ways agree, and gives the history if it is one.
pub(crate) fn check_reading(log: &[u8]) -> Option<History> {
    let loaded = load_and_stream(log).inspect_err(|error| {
        let message = error.to_string();
        assert!(!message.contains(char::is_control) && message.len() < 2000, "{message:?}");
    });
    // The last rows of a log never take the short cut for plain rows. After padding, they do.
    if log.first().is_some_and(u8::is_ascii_graphic) && !log.contains(&0) && !log.contains(&0x1a) {
        let padded = load_and_stream(&[log, &[b'\n'; 300]].concat());
        assert_eq!(padded.as_ref().ok(), loaded.as_ref().ok());
    }
    loaded.ok()
}

fn load_and_stream(log: &[u8]) -> Result<History, ReadError> {
    let mut file = LogFile::from_reader("log", Cursor::new(log.to_vec()), &ReadOptions::new())?;
    let mut streamed = Vec::new();
    let end = file.stream(&mut |operations| {
        streamed.extend_from_slice(operations);
        ControlFlow::Continue(())
    });
    assert!(streamed.is_sorted_by_key(|operation| operation.call));
    assert!(streamed.iter().all(|operation| file.header().validate(operation).is_ok()));
    let loaded = file.load();
    match end {
        Ok(Streamed::Whole) => {
            assert_eq!(
                loaded.as_ref().ok(),
                Some(&History::new(file.header().clone(), streamed).unwrap())
            );
        }
        Ok(end) => assert_eq!(end, Streamed::MustLoad),
        Err(error) => assert_eq!(loaded.as_ref().unwrap_err().to_string(), error.to_string()),
    }
    loaded
}
