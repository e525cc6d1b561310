//! Parses the pieces of a log on several threads, and hands them on in order.
//!
//! A thread takes a spare batch, reads the next piece under a lock, and parses it outside the
//! lock. The calling thread visits the batches in order, and parses a piece itself whenever the
//! next one is not ready. So the cores stay busy whether parsing or visiting costs more, and the
//! fixed number of batches bounds the memory. A short log starts no thread.
//!
//! `pariter` does not serve here. It reads on the calling thread, which runs the monitor and is the
//! bottleneck, never lets that thread parse, and panics if it cannot start a thread.

use std::{
    collections::BTreeMap,
    panic::{self, AssertUnwindSafe},
    sync::{Mutex, PoisonError},
    thread,
};

use crate::error::Fault;

/// More threads than this outrun any monitor.
const MAX_THREADS: usize = 4;
/// How far each further thread lets parsing run ahead of visiting.
const BATCHES_PER_THREAD: usize = 6;
/// How many pieces the calling thread parses before it starts others.
const SOLO_PIECES: u64 = 3;

/// A part of a file that can be parsed by itself: some rows of text, or a binary block.
#[derive(Default)]
pub(crate) struct Piece {
    pub(crate) bytes: Vec<u8>,
    /// Which of the files of a merged log it is from.
    pub(crate) file: usize,
    pub(crate) offset: u64,
    /// The number of its first line, in a format that needs it.
    pub(crate) line: u64,
}

/// Calls `read` to replace a piece with the next one, until it returns false. `parse` turns each
/// piece into a batch, and `visit` receives the batches in order. Batches are reused, so `parse`
/// must clear them. Of several faults, the first in the log is returned.
pub(crate) fn run<Batch: Default + Send, Stop: From<Fault>>(
    read: impl FnMut(&mut Piece) -> Result<bool, Fault> + Send,
    parse: impl Fn(&Piece, &mut Batch) -> Result<(), Fault> + Sync,
    mut visit: impl FnMut(&mut Batch) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let reader = Mutex::new(Reader { read: Some(read), pieces: 0 });
    let parse_next = |mut batch: Batch, piece: &mut Piece| {
        let (index, found) = reader.lock().unwrap_or_else(PoisonError::into_inner).next(piece);
        let parsed = match found {
            Ok(true) => parse(piece, &mut batch).map(|()| Some(batch)),
            other => other.map(|_| None),
        };
        (index, parsed)
    };

    thread::scope(|scope| {
        // Leaving this closure drops the channels' ends, which stops the other threads.
        let (give_spare, spare) = crossbeam_channel::unbounded();
        let (give_parsed, parsed) = crossbeam_channel::unbounded();
        let mut give_parsed = Some(give_parsed);
        let (mut ready, mut piece) = (BTreeMap::new(), Piece::default());
        let _ = give_spare.send(Batch::default());
        for index in 0.. {
            if let Some(give_parsed) = give_parsed.take_if(|_| index == SOLO_PIECES) {
                let cores = thread::available_parallelism().map_or(1, usize::from);
                for _ in 1..if cfg!(test) { MAX_THREADS } else { cores.min(MAX_THREADS) } {
                    let (spare, give_parsed) = (spare.clone(), give_parsed.clone());
                    let help = move || {
                        let mut piece = Piece::default();
                        // A panic is handed on, or the calling thread would wait for its piece.
                        let _ = spare.iter().try_for_each(|batch| {
                            let parse = AssertUnwindSafe(|| parse_next(batch, &mut piece));
                            give_parsed.send(panic::catch_unwind(parse))
                        });
                    };
                    // If no thread can be had, this one does all the work.
                    let _ = thread::Builder::new().spawn_scoped(scope, help);
                    for _ in 0..BATCHES_PER_THREAD {
                        let _ = give_spare.send(Batch::default());
                    }
                }
            }
            let next = loop {
                if let Some(next) = ready.remove(&index) {
                    break next;
                }
                let (index, done) = (parsed.try_recv())
                    .or_else(|_| spare.try_recv().map(|batch| Ok(parse_next(batch, &mut piece))))
                    .or_else(|_| parsed.recv())
                    .map_err(|_| Fault::of_file("a thread that was parsing the log died"))?
                    .unwrap_or_else(|panic| panic::resume_unwind(panic));
                ready.insert(index, done);
            };
            let Some(mut batch) = next? else { break };
            visit(&mut batch)?;
            let _ = give_spare.send(batch);
        }
        Ok(())
    })
}

/// Reads pieces, and counts them.
struct Reader<Read> {
    /// Gone after the last piece or the first fault.
    read: Option<Read>,
    pieces: u64,
}

impl<Read: FnMut(&mut Piece) -> Result<bool, Fault>> Reader<Read> {
    /// The index of the next piece, and whether there was one.
    fn next(&mut self, piece: &mut Piece) -> (u64, Result<bool, Fault>) {
        let found = self.read.as_mut().map_or(Ok(false), |read| read(piece));
        self.read.take_if(|_| !matches!(found, Ok(true)));
        self.pieces += 1;
        (self.pieces - 1, found)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::*;

    #[test]
    #[should_panic(expected = "a bug in a parser")]
    fn the_panic_of_one_helper_reaches_the_caller() {
        let (caller, has_panicked) = (thread::current().id(), AtomicBool::new(false));
        let parse = |_: &Piece, (): &mut ()| {
            let is_first = thread::current().id() != caller && !has_panicked.swap(true, Relaxed);
            assert!(!is_first, "a bug in a parser");
            Ok(())
        };
        _ = run::<(), Fault>(|_| Ok(true), parse, |()| Ok(()));
    }
}
