//! The fields of a row of JSON Lines, which are also the columns of a table.

/// A field that linmon reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Thread,
    Op,
    Key,
    From,
    To,
    Position,
    Expected,
    Value,
    Previous,
    Result,
    Call,
    Return,
    Id,
    Priority,
    /// Whether a line is a call or a return.
    Event,
    /// The stamp of such a line.
    Time,
    /// An event, an outcome, or the type in a header.
    Type,
    /// `false` if the operation did not succeed.
    Success,
    /// Something if the operation failed.
    Error,
    /// `true` or a word such as `timeout` if the operation failed.
    Status,
    /// What may bear on the verdict, and has no meaning to linmon: a row that has it gets a warning.
    Unheeded,
}

/// The commonest first. Where a row has two names of one field, the first of these counts.
pub(super) const NAMES: [(&str, Field); 45] = [
    ("op", Field::Op),
    ("value", Field::Value),
    ("call", Field::Call),
    ("return", Field::Return),
    ("thread", Field::Thread),
    ("key", Field::Key),
    ("result", Field::Result),
    ("id", Field::Id),
    ("previous", Field::Previous),
    ("expected", Field::Expected),
    ("position", Field::Position),
    ("priority", Field::Priority),
    ("prio", Field::Priority),
    ("from", Field::From),
    ("to", Field::To),
    ("event", Field::Event),
    ("time", Field::Time),
    ("type", Field::Type),
    ("phase", Field::Event),
    ("timestamp", Field::Time),
    ("ts", Field::Time),
    ("stamp", Field::Time),
    ("values", Field::Value),
    ("entries", Field::Value),
    ("old", Field::Previous),
    ("old_value", Field::Previous),
    ("oldValue", Field::Previous),
    ("prev", Field::Previous),
    ("ok", Field::Success),
    ("success", Field::Success),
    ("found", Field::Success),
    ("error", Field::Error),
    ("exception", Field::Error),
    ("status", Field::Status),
    ("failed", Field::Status),
    ("timeout", Field::Status),
    ("timed_out", Field::Status),
    ("ttl", Field::Unheeded),
    ("output", Field::Unheeded),
    ("ret", Field::Unheeded),
    ("retval", Field::Unheeded),
    ("return_value", Field::Unheeded),
    ("accepted", Field::Unheeded),
    ("capacity", Field::Unheeded),
    ("object", Field::Unheeded),
];

impl Field {
    pub(super) const COUNT: usize = Self::Unheeded as usize + 1;

    /// Those that linmon writes, in their order.
    pub(super) const WRITTEN: [Self; 12] = {
        use Field::*;
        [Thread, Op, Key, From, To, Position, Expected, Value, Previous, Result, Call, Return]
    };

    /// The place in [`NAMES`] of `name`, in any letter case.
    pub(super) fn place_of(name: &str) -> Option<usize> {
        let name = name.trim();
        NAMES.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))
    }

    /// Whether it is one that linmon writes.
    pub(super) fn is_of_operation(self) -> bool {
        Self::WRITTEN.contains(&self)
    }

    /// Its usual name.
    pub(super) fn name(self) -> &'static str {
        NAMES.iter().find(|&&(_, field)| field == self).map_or("", |&(name, _)| name)
    }
}

/// What a row has for each field, with the place in [`NAMES`] of the name that it goes by.
pub(super) struct ByField<T>([Option<(usize, T)>; Field::COUNT]);

impl<T> ByField<T> {
    pub(super) fn new() -> Self {
        Self([const { None }; _])
    }

    /// Takes note of what stands under the name at `place`. Says whether that name is new.
    pub(super) fn insert(&mut self, place: usize, content: T) -> bool {
        match &mut self.0[NAMES[place].1 as usize] {
            Some((earlier, _)) if *earlier <= place => *earlier != place,
            slot => {
                *slot = Some((place, content));
                true
            }
        }
    }

    pub(super) fn get(&self, field: Field) -> Option<&T> {
        self.0[field as usize].as_ref().map(|(_, content)| content)
    }

    /// What the row calls `field`.
    pub(super) fn name(&self, field: Field) -> &'static str {
        self.0[field as usize].as_ref().map_or("", |&(place, _)| NAMES[place].0)
    }
}
