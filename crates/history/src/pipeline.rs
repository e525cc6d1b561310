//! Parses the pieces of a log on several threads, and hands them on in order.
//!
//! A thread takes a spare batch, reads the next piece under a lock, and parses it outside the
//! lock. The calling thread visits the batches in order, and parses a piece itself whenever the
//! next one is not ready. So the cores stay busy whether parsing or visiting costs more, and the
//! fixed number of batches bounds the memory. A short log starts no thread.

use std::{
    collections::BTreeMap,
    ops::ControlFlow,
    sync::{Mutex, PoisonError},
    thread,
};

use crate::{Streamed, error::Fault};

/// More threads than this outrun any monitor.
const MAX_THREADS: usize = 4;
/// How far each further thread lets parsing run ahead of visiting.
const BATCHES_PER_THREAD: usize = 6;
/// How far the calling thread reads before it starts others.
const SOLO_BYTES: u64 = 48 << 10;

/// Cuts a log into pieces that can be parsed apart.
pub(crate) trait Pieces: Send {
    /// Replaces `bytes` with the next piece and gives its offset, or gives `None` at the end.
    fn next(&mut self, bytes: &mut Vec<u8>) -> Result<Option<u64>, Fault>;
}

impl Pieces for Box<dyn Pieces + '_> {
    fn next(&mut self, bytes: &mut Vec<u8>) -> Result<Option<u64>, Fault> {
        (**self).next(bytes)
    }
}

/// A batch, with its place in the order and what [`Pieces::next`] and the parser said.
struct Parsed<Batch> {
    turn: u64,
    batch: Batch,
    offset: Result<Option<u64>, Fault>,
}

struct Reader<P> {
    /// Gone after the last piece or the first fault.
    pieces: Option<P>,
    turns: u64,
}

impl<P: Pieces> Reader<P> {
    fn read(&mut self, bytes: &mut Vec<u8>) -> (u64, Result<Option<u64>, Fault>) {
        let offset = self.pieces.as_mut().map_or(Ok(None), |pieces| pieces.next(bytes));
        if !matches!(offset, Ok(Some(_))) {
            self.pieces = None;
        }
        self.turns += 1;
        (self.turns - 1, offset)
    }
}

/// Has `parse` turn each piece into a batch, and shows `visit` each batch with its offset.
/// Batches are used again, so `parse` must clear them. Of several faults, the first is returned.
pub(crate) fn run<Batch: Default + Send>(
    pieces: impl Pieces,
    parse: impl Fn(&[u8], u64, &mut Batch) -> Result<(), Fault> + Sync,
    mut visit: impl FnMut(&mut Batch, u64) -> Result<ControlFlow<Streamed>, Fault>,
) -> Result<Streamed, Fault> {
    let reader = Mutex::new(Reader { pieces: Some(pieces), turns: 0 });
    let parse_next = |mut batch: Batch, bytes: &mut Vec<u8>| {
        let (turn, mut offset) = reader.lock().unwrap_or_else(PoisonError::into_inner).read(bytes);
        if let Ok(Some(start)) = offset {
            offset = parse(bytes, start, &mut batch).and(offset);
        }
        Parsed { turn, batch, offset }
    };

    thread::scope(|scope| {
        // Leaving this closure drops the channels' ends, which stops the other threads.
        let (give_spare, spare) = crossbeam_channel::unbounded();
        let (give_parsed, parsed) = crossbeam_channel::unbounded();
        let mut give_parsed = Some(give_parsed);
        let mut early = BTreeMap::new();
        let mut bytes = Vec::new();
        let mut current = parse_next(Batch::default(), &mut bytes);
        loop {
            let Parsed { turn, mut batch, offset } = current;
            let Some(offset) = offset? else { return Ok(Streamed::Whole) };
            if let Some(give_parsed) = give_parsed.take_if(|_| offset >= SOLO_BYTES) {
                let threads = thread::available_parallelism().map_or(1, usize::from);
                for _ in 1..threads.min(MAX_THREADS) {
                    let (spare, give_parsed) = (spare.clone(), give_parsed.clone());
                    let help = move || {
                        let mut bytes = Vec::new();
                        let mut work = spare.iter().map(|batch| parse_next(batch, &mut bytes));
                        let _ = work.try_for_each(|done| give_parsed.send(done));
                    };
                    // If no thread can be had, this one does all the work.
                    let _ = thread::Builder::new().spawn_scoped(scope, help);
                    for _ in 0..BATCHES_PER_THREAD {
                        let _ = give_spare.send(Batch::default());
                    }
                }
            }
            if let ControlFlow::Break(end) = visit(&mut batch, offset)? {
                return Ok(end);
            }
            let _ = give_spare.send(batch);
            current = loop {
                if let Some(next) = early.remove(&(turn + 1)) {
                    break next;
                }
                let done = (parsed.try_recv())
                    .or_else(|_| spare.try_recv().map(|batch| parse_next(batch, &mut bytes)))
                    .or_else(|_| parsed.recv())
                    .map_err(|_| Fault::of_file("a thread that was parsing the log died"))?;
                early.insert(done.turn, done);
            };
        }
    })
}
