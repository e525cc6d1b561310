//! The history of one key, with a plain operation standing in for each that is not its own.

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Header, Key, Kind, Operation};

use super::{
    blind::blind,
    scans::{as_read, call_of, covers},
};
use crate::Violation;

#[derive(Debug, Default)]
pub(super) struct KeyHistory {
    /// In order of call.
    pub(super) operations: Vec<Operation>,
    /// What each stand-in stands for.
    originals: HashMap<Operation, Original>,
}

#[derive(Debug, Clone, Copy)]
struct Original {
    operation: Operation,
    /// The scan that showed it, if it is an entry.
    scan: Option<Operation>,
}

impl KeyHistory {
    /// `own` are the operations that name `key`, and `shared` all clears and scans.
    pub(super) fn new(kind: Kind, key: Key, own: Vec<Operation>, shared: &[Operation]) -> Self {
        let mut history = Self { operations: own, originals: HashMap::default() };
        let is_entry = |operation: &mut Operation| matches!(operation.action, Action::Shown(..));
        let entries: Vec<_> = history.operations.extract_if(.., is_entry).collect();
        history.operations.extend(shared.iter().filter(|it| it.action == Action::Clear));
        history.operations.sort();

        let scans = || shared.iter().filter(|scan| covers(scan, key));
        let scan_of: HashMap<_, _> = scans().map(|scan| (call_of(scan), *scan)).collect();
        let showing: HashSet<_> = entries.iter().map(call_of).collect();
        let missing = scans().filter(|scan| !showing.contains(&call_of(scan)));
        for &operation in entries.iter().chain(missing) {
            let found = operation.action.value();
            let read = as_read(kind, &operation, key, found);
            if history.operations.binary_search(&read).is_err() {
                let scan = found.and(scan_of.get(&call_of(&operation)).copied());
                history.originals.insert(read, Original { operation, scan });
            }
        }
        history.operations.extend(history.originals.keys());
        history.operations.sort();
        history
    }

    /// Adds operations that stand in for others, each with its original.
    pub(super) fn extend(&mut self, stand_ins: impl Iterator<Item = (Operation, Operation)>) {
        for (stand_in, operation) in stand_ins {
            self.operations.push(stand_in);
            if stand_in != operation {
                self.originals.insert(stand_in, Original { operation, scan: None });
            }
        }
        self.operations.sort();
    }

    /// Makes some operations [`blind`].
    pub(super) fn make_blind(&mut self, is_blind: impl Fn(&Operation) -> bool) {
        let chosen: Vec<_> = self.operations.extract_if(.., |it| is_blind(it)).collect();
        self.extend(chosen.into_iter().filter_map(|it| Some((blind(&it)?, it))));
    }

    /// A history for a log that holds a `witness` of this one, and fails for the same reason.
    pub(super) fn evidence(&self, header: &Header, witness: &[Operation]) -> Vec<Operation> {
        // A blind write stays so, since what it found may be gone. But a set has no such write.
        let (recorded, mut evidence): (Vec<_>, Vec<_>) = self.operations.iter().partition(|it| {
            !matches!(it.action, Action::Insert(..))
                || header.kind == Kind::Set
                || witness.contains(&self.original(it))
        });
        evidence.extend(self.as_recorded(&recorded));
        evidence
    }

    /// Whether a scan said anything of the key.
    pub(super) fn has_scans(&self) -> bool {
        self.originals.keys().any(|stand_in| self.is_of_scan(stand_in))
    }

    /// Whether `operation` stands in for what a scan said of the key.
    pub(super) fn is_of_scan(&self, operation: &Operation) -> bool {
        let original = self.originals.get(operation).map(|it| it.operation.action);
        matches!(original, Some(Action::Scan(_) | Action::Shown(..)))
    }

    /// Some of the operations as they were recorded, in order.
    fn as_recorded(&self, operations: &[Operation]) -> Vec<Operation> {
        let mut recorded: Vec<_> = operations.iter().map(|it| self.original(it)).collect();
        let scans = operations.iter().filter_map(|it| self.originals.get(it)?.scan);
        recorded.extend(scans.collect::<HashSet<_>>());
        recorded.sort();
        recorded
    }

    /// The same violation, of the operations as they were recorded.
    pub(super) fn violation_as_recorded(&self, violation: Violation) -> Violation {
        Violation {
            culprit: self.original(&violation.culprit),
            rival: violation.rival.map(|rival| self.original(&rival)),
            witness: self.as_recorded(&violation.witness),
            ..violation
        }
    }

    fn original(&self, operation: &Operation) -> Operation {
        self.originals.get(operation).map_or(*operation, |original| original.operation)
    }
}
