//! A log of any format, whose header has been read.

use std::{
    collections::HashSet,
    fmt, fs,
    io::{self, Read},
    ops::ControlFlow,
    path::Path,
};

use linmon_history::{Domain, Header, History, Legend, Operation, Source, Streamed};

use crate::{
    Place, ReadError, ReadOptions,
    detect::{self, Detected},
    error::Fault,
    header,
    input::{Input, chunks},
    jepsen::JepsenLog,
    notes::Note,
    number::{Numbering, Scheme, dictionary::Dictionary},
    plan::{
        Planner, Visit,
        pass::{File, Stop},
    },
    syntax::{Syntax, binary},
    vetting::Vetting,
};

/// Reads the whole of a log that names its type. [`LogFile`] can do more.
pub fn read(path: impl AsRef<Path>) -> Result<History, ReadError> {
    LogFile::open(path, &ReadOptions::new())?.load()
}

/// A log of any format, whose header has been read. Its operations come through [`Source`].
///
/// ```
/// use linmon_history::{Kind, Source};
/// use linmon_logs::{LogFile, ReadOptions};
///
/// let text = "op,value,call,return\npush,7,10,25\npop,7,12,30\n";
/// let options = ReadOptions::new().kind(Kind::Stack);
/// let mut log = LogFile::from_reader("example", text.as_bytes(), &options)?;
/// assert_eq!(log.load()?.operations().len(), 2);
/// # Ok::<(), linmon_logs::ReadError>(())
/// ```
pub struct LogFile {
    body: Body,
    /// What the operations showed the last time that all were read.
    vetting: Option<Vetting>,
}

enum Body {
    /// A binary log by itself, which needs no plan.
    Binary(Box<File>),
    /// A text log, or several logs that are merged.
    Rows(Box<Planner>),
    /// The name of a history of Jepsen, which was read whole when it was opened.
    Jepsen(String, Box<JepsenLog>),
}

/// What the numbers in the operations of a stream are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numbers {
    /// The header spells them all.
    Spelled,
    /// Some are codes. Those keep the order of stamps and priorities, and tell threads apart, but
    /// no legend spells them.
    Coded,
    /// Values are codes too, namely hashes. Any two have the same with a chance of 2⁻⁶³.
    Hashed,
}

impl LogFile {
    /// Opens the log at `path`, or standard input if that is `-`. It may be in gzip or zstd.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, ReadError> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Self::from_reader("standard input", io::stdin(), options);
        }
        let name = path.display().to_string();
        match fs::File::open(path).and_then(Input::of_file) {
            Ok(input) => Self::of_input(name, input, options),
            Err(error) => Err(ReadError::of_file(&name, error)),
        }
    }

    /// Opens the log that `reader` gives; errors call it `name`. So that it can be read twice,
    /// all but a short log is copied to a temporary file as it is read.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        Self::of_input(name.to_owned(), Input::of_pipe(reader), options)
    }

    fn of_input(name: String, input: Input, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut input = input.decoded().map_err(|error| ReadError::of_file(&name, error))?;
        let has_lines = !detect::is_binary(&mut input);
        let detected = detect::detect(&mut input, options);
        let body = match detected.map_err(|fault| locate(fault, &name, &mut input, has_lines))? {
            Detected::Jepsen(log) => Body::Jepsen(name, log),
            Detected::Rows(layout) => {
                let file = File { name, input, layout: *layout };
                if has_lines {
                    return Self::of_files(file.layout.header.clone(), vec![file]);
                }
                Body::Binary(Box::new(file))
            }
        };
        Ok(Self { body, vetting: None })
    }

    fn of_files(header: Header, files: Vec<File>) -> Result<Self, ReadError> {
        let name = files[0].name.clone();
        let planner =
            Planner::new(header, files).map_err(|it| ReadError::of_file(&name, it.cause))?;
        Ok(Self { body: Body::Rows(Box::new(planner)), vetting: None })
    }

    /// This log and `others` as one history, as when each thread has written its own file.
    ///
    /// Their stamps must be of one clock. Logs whose headers differ are refused, and so are those
    /// whose time is the order of their lines.
    pub fn merge(self, others: impl IntoIterator<Item = Self>) -> Result<Self, ReadError> {
        let mut others = others.into_iter().peekable();
        if others.peek().is_none() {
            return Ok(self);
        }
        let no_clock = |name: &str| {
            ReadError::of_file(name, "cannot merge: its only clock is the order of its lines")
        };
        let mut files = Vec::new();
        for log in std::iter::once(self).chain(others) {
            match log.body {
                Body::Binary(file) => files.push(*file),
                Body::Rows(planner) => files.extend(planner.files.list),
                Body::Jepsen(name, _) => return Err(no_clock(&name)),
            }
        }
        let (first_name, first) = (&files[0].name, &files[0].layout.header);
        for File { name, layout, .. } in &files {
            if let Some(what) = difference(&layout.header, first) {
                let why = format!("cannot merge: its {what} is not that of {first_name}");
                return Err(ReadError::of_file(name, why));
            }
            if matches!(layout.syntax, Syntax::Events) {
                return Err(no_clock(name));
            }
        }
        let mut header = Header { legend: Legend::default(), ..first.clone() };
        let initial =
            header::initial(first).map_err(|it| ReadError::of_file(first_name, it.cause))?;
        initial.into_iter().for_each(|initial| header::set_initial(&mut header, initial));
        Self::of_files(header, files)
    }

    /// The reasons to trust a verdict on this log less, such as a field of the header that means
    /// nothing. Some are known only once it has been streamed to its end, or loaded.
    pub fn warnings(&self) -> Vec<String> {
        let mut all = match &self.body {
            Body::Binary(_) => Vec::new(),
            Body::Rows(planner) => {
                let of_headers = planner.files.list.iter().flat_map(|file| file.layout.warnings());
                of_headers.chain(planner.files.notes.warnings()).collect()
            }
            Body::Jepsen(_, log) => log.warnings.clone(),
        };
        all.extend(self.vetting.iter().flat_map(Vetting::warnings).map(str::to_owned));
        let mut seen = HashSet::new();
        all.retain(|warning| seen.insert(warning.clone()));
        all
    }

    /// Whether two batches or scans could not be told apart, and count as one. A violation still
    /// stands then, but a pass proves nothing.
    pub fn has_confused_calls(&self) -> bool {
        matches!(&self.body, Body::Rows(planner) if planner.files.notes.has(Note::ConfusedTwins))
    }

    /// If `operation` found a value that only a failed operation of a Jepsen history offered,
    /// describes that failed operation. It is not part of the history, so no witness shows it.
    pub fn failed_source_of(&self, operation: &Operation) -> Option<String> {
        let Body::Jepsen(_, log) = &self.body else { return None };
        log.failed_source_of(operation)
    }

    /// Calls `read` with a source for this log. Unlike the log itself, that source can also stream
    /// strings, decimals and dates, as codes. `read` is called again whenever the plan has to
    /// change. Gives its result, and the kind of numbers that it saw last.
    pub fn with_codes<T>(
        &mut self,
        mut read: impl FnMut(&mut Coded) -> Result<T, Interruption>,
    ) -> Result<(T, Numbers), ReadError> {
        self.replanning(|log| {
            let header = match &log.body {
                Body::Rows(planner) => planner.streamed_header()?,
                _ => log.header().clone(),
            };
            let mut coded = Coded { log, header, numbers: Numbers::Spelled };
            let outcome = read(&mut coded).map_err(|Interruption(stop)| stop)?;
            Ok((outcome, coded.numbers))
        })
    }

    /// Replaces the codes in some streamed `operations`, keeping their order, and gives a header
    /// whose legend spells only these. Gives `None` if that cannot be done, and the log must be
    /// loaded.
    pub fn spell(
        &mut self,
        operations: &[Operation],
    ) -> Result<Option<(Header, Vec<Operation>)>, ReadError> {
        self.replanning(|log| log.try_spell(operations))
    }

    /// Calls `attempt` until it meets no obstacle. This is the only place where reading starts
    /// again.
    pub(crate) fn replanning<T>(
        &mut self,
        mut attempt: impl FnMut(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, ReadError> {
        loop {
            let fault = match (attempt(self), &mut self.body) {
                (Ok(outcome), _) => return Ok(outcome),
                (Err(Stop::Obstacle(obstacle)), Body::Rows(planner)) => {
                    planner.adapt(obstacle);
                    continue;
                }
                (Err(Stop::Fault(fault)), _) => fault,
                (Err(Stop::Obstacle(_) | Stop::Asked), _) => Fault::of_file("reading was stopped"),
            };
            let File { name, input, layout } = match &mut self.body {
                Body::Binary(file) => &mut **file,
                Body::Rows(planner) => &mut planner.files.list[fault.file],
                Body::Jepsen(name, _) => return Err(ReadError::of_file(name, fault.cause)),
            };
            return Err(locate(fault, name, input, layout.has_lines()));
        }
    }

    /// The numbering of a stream under the present plan, unless the log must be loaded.
    pub(crate) fn numbering(&self) -> Option<Numbering> {
        match &self.body {
            Body::Rows(planner) => planner.streaming,
            _ => Some(Numbering::PLAIN),
        }
    }

    /// Streams the log under the present plan. If `spells`, codes come with their spellings.
    pub(crate) fn try_stream(&mut self, spells: bool, visit: Visit) -> Result<Streamed, Stop> {
        let (mut vetting, ties) = (Vetting::default(), self.header().ties);
        let mut visit = |operations: &[Operation], dictionary: &Dictionary| {
            vetting.feed(operations, ties);
            visit(operations, dictionary)
        };
        let none = Dictionary::default();
        let mut show = |operations: &[Operation]| match visit(operations, &none) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Stop::Asked),
        };
        let streamed = match &mut self.body {
            Body::Binary(file) => stream_binary(file, show).map(|()| Streamed::Whole),
            Body::Jepsen(_, log) => show(log.history.operations()).map(|()| Streamed::Whole),
            Body::Rows(planner) => planner.stream(spells, &mut visit),
        };
        match streamed {
            Ok(Streamed::Whole) => self.vetting = Some(vetting),
            Err(Stop::Asked) => return Ok(Streamed::Stopped),
            _ => {}
        }
        streamed
    }

    /// Loads the log under the present plan. If `sorted` is set, the operations are in the same
    /// order as in a stream.
    pub(crate) fn try_load(&mut self, sorted: bool) -> Result<(Header, Vec<Operation>), Stop> {
        match &mut self.body {
            Body::Binary(file) => {
                let mut all = Vec::new();
                stream_binary(file, |operations| {
                    all.extend_from_slice(operations);
                    Ok(())
                })?;
                Ok((file.layout.header.clone(), all))
            }
            Body::Rows(planner) => planner.load(sorted),
            Body::Jepsen(_, log) => Ok(log.history.clone().into_parts()),
        }
    }

    pub(crate) fn try_spell(
        &mut self,
        operations: &[Operation],
    ) -> Result<Option<(Header, Vec<Operation>)>, Stop> {
        let Body::Rows(planner) = &mut self.body else { return Ok(None) };
        planner.spell(operations)
    }
}

fn stream_binary(
    file: &mut File,
    visit: impl FnMut(&[Operation]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let Syntax::Binary(blocks) = file.layout.syntax else { return Ok(()) };
    binary::stream(&file.layout.header, &mut file.input, blocks, visit)
}

/// The setting in which two headers differ, if it bears on the verdict.
fn difference(one: &Header, other: &Header) -> Option<&'static str> {
    let initial = |header: &Header| header.initial.map(|value| header.legend.value(value));
    let differences = [
        ("type", one.kind != other.kind),
        ("capacity", one.capacity != other.capacity),
        ("rule for ties", one.ties != other.ties),
        ("number of ends", (one.senders, one.receivers) != (other.senders, other.receivers)),
        ("eviction", one.eviction != other.eviction),
        ("first value", initial(one) != initial(other)),
    ];
    differences.into_iter().find_map(|(what, differs)| differs.then_some(what))
}

/// The error for a fault in the file `name`.
fn locate(fault: Fault, name: &str, input: &mut Input, has_lines: bool) -> ReadError {
    let place = |offset| {
        let line = has_lines.then(|| chunks::line_at(input, offset).ok()).flatten();
        line.map_or(Place::Byte(offset), Place::Line)
    };
    ReadError { file: name.to_owned(), place: fault.offset.map(place), cause: fault.cause }
}

/// A stream has only numbers that the header spells. If there are others, the log must be loaded.
impl Source for LogFile {
    type Error = ReadError;

    fn header(&self) -> &Header {
        match &self.body {
            Body::Binary(file) => &file.layout.header,
            Body::Rows(planner) => &planner.header,
            Body::Jepsen(_, log) => log.history.header(),
        }
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, ReadError> {
        // What `visit` has seen cannot be taken back, so only a pass that showed nothing is
        // repeated.
        let mut has_shown = false;
        self.replanning(|log| {
            if has_shown || log.numbering() != Some(Numbering::PLAIN) {
                return Ok(Streamed::MustLoad);
            }
            log.try_stream(false, &mut |operations, _| {
                has_shown = true;
                visit(operations)
            })
        })
    }

    fn load(&mut self) -> Result<History, ReadError> {
        self.replanning(try_load_history)
    }
}

fn try_load_history(log: &mut LogFile) -> Result<History, Stop> {
    let (header, operations) = log.try_load(false)?;
    let history = History::new(header, operations).map_err(|it| Fault::of_file(it.to_string()))?;
    log.vetting.insert(Vetting::default()).feed(history.operations(), history.header().ties);
    Ok(history)
}

impl fmt::Debug for LogFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogFile").field("header", self.header()).finish_non_exhaustive()
    }
}

/// A log whose streams may have codes. [`LogFile::with_codes`] gives one.
#[derive(Debug)]
pub struct Coded<'a> {
    log: &'a mut LogFile,
    header: Header,
    numbers: Numbers,
}

/// Why a stream with codes ended early. Return it to [`LogFile::with_codes`].
#[derive(Debug)]
pub struct Interruption(Stop);

impl Source for Coded<'_> {
    type Error = Interruption;

    fn header(&self) -> &Header {
        &self.header
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, Interruption> {
        self.numbers = match self.log.numbering() {
            Some(Numbering::PLAIN) => Numbers::Spelled,
            Some(numbering) if numbering.scheme(Domain::Value) != Scheme::Hashed => Numbers::Coded,
            _ => Numbers::Hashed,
        };
        self.log.try_stream(false, &mut |operations, _| visit(operations)).map_err(Interruption)
    }

    fn load(&mut self) -> Result<History, Interruption> {
        self.numbers = Numbers::Spelled;
        try_load_history(self.log).map_err(Interruption)
    }
}
