//! The entries of a history, however it is written, and the calls that they pair up to: each
//! completion belongs to the last invocation of its process.

use foldhash::HashMap;
use linmon_history::Stamp;

use super::{
    edn::natural,
    terms::{Id, Term},
};
use crate::{
    error::{Fault, quoted},
    input::decoding::decode,
};

/// An invocation or a completion by a client.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub(super) process: Id,
    pub(super) stage: Stage,
    pub(super) function: Function,
    pub(super) key: Option<Id>,
    pub(super) value: Id,
    pub(super) index: Option<u64>,
}

/// What stands at one position of a history.
#[derive(Debug, Clone, Copy)]
pub(super) enum Item {
    Client(Entry),
    /// An entry of the nemesis, Jepsen's fault injector, or a client's entry that is only a remark
    /// and no part of an operation.
    Other,
    /// An invocation by a process that is neither a client nor the nemesis.
    NotAClient,
}

/// An entry's `:type`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Invoke,
    /// It took effect.
    Ok,
    /// It did not happen.
    Fail,
    /// It may happen at any later time, or never.
    Info,
}

const STAGES: [(&str, Stage); 4] =
    [("invoke", Stage::Invoke), ("ok", Stage::Ok), ("fail", Stage::Fail), ("info", Stage::Info)];

impl Stage {
    pub(super) fn named(name: &[u8]) -> Option<Self> {
        look_up(&STAGES, name)
    }
}

/// What `name` stands for in `table`, in any letter case.
fn look_up<T: Copy>(table: &[(&str, T)], name: &[u8]) -> Option<T> {
    let found = table.iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name));
    found.map(|&(_, meaning)| meaning)
}

/// An entry's `:f`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Read,
    Write,
    Cas,
    Get,
    Put,
    Append,
    Acquire,
    Release,
    Enqueue,
    Dequeue,
    Drain,
}

/// A group of functions that can occur together in one history.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    Register,
    Lock,
    Queue,
}

const FUNCTIONS: [(&str, Function); 13] = [
    ("read", Function::Read),
    ("write", Function::Write),
    ("cas", Function::Cas),
    ("get", Function::Get),
    ("put", Function::Put),
    ("append", Function::Append),
    ("acquire", Function::Acquire),
    ("release", Function::Release),
    ("enqueue", Function::Enqueue),
    ("dequeue", Function::Dequeue),
    ("drain", Function::Drain),
    ("lock", Function::Acquire),
    ("unlock", Function::Release),
];

impl Function {
    pub(super) fn named(name: &[u8]) -> Result<Self, String> {
        look_up(&FUNCTIONS, name).ok_or_else(|| match name {
            b"txn" => unknown_workload("the history has transactions"),
            _ => unknown_workload(&format!(
                "the history has the operation {}",
                quoted(&decode(name))
            )),
        })
    }

    pub(super) fn name(self) -> &'static str {
        FUNCTIONS.iter().find(|&&(_, function)| function == self).map_or("", |(name, _)| name)
    }

    pub(super) fn family(self) -> Family {
        match self {
            Self::Acquire | Self::Release => Family::Lock,
            Self::Enqueue | Self::Dequeue | Self::Drain => Family::Queue,
            Self::Read | Self::Write | Self::Cas => Family::Register,
            Self::Get | Self::Put | Self::Append => Family::Register,
        }
    }

    /// Whether its value is a result, and not an argument.
    pub(super) fn returns_value(self) -> bool {
        matches!(self, Self::Read | Self::Get | Self::Dequeue | Self::Drain)
    }
}

/// The error message for an unsupported workload. `finding` says what the history contains.
pub(super) fn unknown_workload(finding: &str) -> String {
    format!(
        "{finding}, and linmon does not check that workload. It checks registers (read, write, \
         cas), strings (get, put, append), locks (acquire, release) and queues (enqueue, dequeue, \
         drain). For transactions use Elle; elle-cli also runs Jepsen's checkers of sets, counters \
         and banks"
    )
}

/// Whether `process` is a client, which is to say an integer.
pub(super) fn is_client(process: &Term) -> bool {
    match process {
        Term::Natural(_) => true,
        Term::Number(spelling) => natural(spelling.trim_start_matches('-').as_bytes()).is_some(),
        _ => false,
    }
}

/// An invocation, with what became of it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Call {
    pub(super) process: Id,
    pub(super) function: Function,
    pub(super) key: Option<Id>,
    /// The value of the invocation.
    pub(super) argument: Id,
    /// The value of the `:ok`. Where there is none, or a write's is `nil`, that of the invocation.
    pub(super) value: Id,
    /// The `:type` of its completion is `:fail`.
    pub(super) has_failed: bool,
    pub(super) invoked: Stamp,
    /// [`Stamp::NEVER`] unless it is `:ok`.
    pub(super) completed: Stamp,
    /// Where in the file `value` stands.
    pub(super) offset: u64,
}

impl Call {
    pub(super) fn is_ok(&self) -> bool {
        self.completed != Stamp::NEVER
    }

    /// Whether it changes nothing and got no answer, so that its value and key do not matter.
    pub(super) fn is_irrelevant(&self) -> bool {
        self.has_failed
            || (matches!(self.function, Function::Read | Function::Get) && !self.is_ok())
    }
}

/// The calls so far, in order of invocation. Their stamps are positions.
#[derive(Debug, Default)]
pub(super) struct Calls {
    calls: Vec<Call>,
    /// The place in `calls` of what each process is running.
    running: HashMap<Id, usize>,
    /// For each position, the `:index` of a client's entry that has one.
    indexes: Vec<Option<u64>>,
    /// The offsets of the first invocation by a busy process, and by one that is no client.
    first_overlap: Option<u64>,
    first_non_client: Option<u64>,
}

impl Calls {
    /// Takes in the next item of the file.
    pub(super) fn add(&mut self, item: Item, offset: u64) -> Result<(), String> {
        let now = Stamp(self.indexes.len() as u64);
        let Item::Client(entry) = item else {
            if let Item::NotAClient = item {
                self.first_non_client.get_or_insert(offset);
            }
            self.indexes.push(None);
            return Ok(());
        };
        self.indexes.push(entry.index);
        if entry.stage != Stage::Invoke {
            return self.complete(entry, now, offset);
        }
        let Entry { process, function, key, value, .. } = entry;
        if self.running.insert(process, self.calls.len()).is_some() {
            self.first_overlap.get_or_insert(offset);
        }
        self.calls.push(Call {
            process,
            function,
            key,
            argument: value,
            value,
            has_failed: false,
            invoked: now,
            completed: Stamp::NEVER,
            offset,
        });
        Ok(())
    }

    fn complete(&mut self, entry: Entry, now: Stamp, offset: u64) -> Result<(), String> {
        let name = || entry.function.name();
        let call = match self.running.remove(&entry.process) {
            Some(place) => &mut self.calls[place],
            None if entry.stage == Stage::Info => return Ok(()),
            None => return Err(format!("a :{} completes, but its process invoked none", name())),
        };
        if entry.function != call.function {
            let invoked = call.function.name();
            return Err(format!("a :{} completes, but its process invoked :{invoked}", name()));
        }
        call.has_failed = entry.stage == Stage::Fail;
        if entry.stage == Stage::Ok {
            if call.key.zip(entry.key).is_some_and(|(before, after)| before != after) {
                return Err("the :key is not that of the invocation".to_owned());
            }
            (call.completed, call.key) = (now, call.key.or(entry.key));
            if entry.value != Id::NIL || call.function.returns_value() {
                (call.value, call.offset) = (entry.value, offset);
            }
        }
        Ok(())
    }

    pub(super) fn warnings(&self) -> Vec<Fault> {
        let overlap =
            "a process invokes before its last operation completed, which is read as :info";
        let non_client = "an operation is left out, because its :process is not an integer";
        let warning = |(offset, text): (Option<u64>, &str)| Some(Fault::at(offset?, text));
        let all = [(self.first_overlap, overlap), (self.first_non_client, non_client)];
        all.into_iter().filter_map(warning).collect()
    }

    /// The calls. Their stamps are the history's own indexes, if all have one and they rise.
    pub(super) fn finish(mut self) -> Result<Vec<Call>, Fault> {
        if let (Some(offset), []) = (self.first_non_client, &self.calls[..]) {
            return Err(Fault::at(
                offset,
                "no :process is an integer, as that of a client must be",
            ));
        }
        let index = |stamp: Stamp| match stamp {
            Stamp::NEVER => Some(stamp),
            _ => self.indexes[stamp.0 as usize].map(Stamp).filter(|&it| it != Stamp::NEVER),
        };
        let indexed = |call: &Call| index(call.invoked).zip(index(call.completed));
        let rise = self.indexes.iter().flatten().is_sorted_by(|one, next| one < next);
        let stamps = rise.then(|| self.calls.iter().map(indexed).collect::<Option<Vec<_>>>());
        for (call, stamps) in self.calls.iter_mut().zip(stamps.flatten().unwrap_or_default()) {
            (call.invoked, call.completed) = stamps;
        }
        Ok(self.calls)
    }
}
