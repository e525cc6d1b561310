//! Makes one log of several.

use super::{Body, LogFile};
use crate::{
    Format, Header, Legend, ReadError, Source,
    error::Fault,
    text::{self, Part, Rows},
};

impl LogFile {
    /// This log and `others` as one history, as when each thread has written its own file.
    ///
    /// Their stamps must be of one clock. Logs whose headers differ are refused, and so are those
    /// whose time is the order of their lines.
    ///
    /// ```
    /// use linmon_history::{LogFile, ReadOptions, Source};
    ///
    /// let open = |text: &'static str| LogFile::from_reader("log", text.as_bytes(), &ReadOptions::new());
    /// let mut both = open("# queue\nenq 7 1 2")?.merge([open("# queue\ndeq 7 3 4")?])?;
    /// assert_eq!(both.load()?.operations().len(), 2);
    /// # Ok::<(), linmon_history::ReadError>(())
    /// ```
    pub fn merge(self, others: impl IntoIterator<Item = Self>) -> Result<Self, ReadError> {
        let mut others = others.into_iter().peekable();
        if others.peek().is_none() {
            return Ok(self);
        }
        let (first_name, first, format) =
            (self.names[0].clone(), self.header().clone(), self.format);
        let refusal = |name: &str, why: String| ReadError::new(name, None, why.into());
        let initial = |header: &Header| header.initial.map(|value| header.legend.value(value));
        let (mut names, mut inputs, mut parts, mut remarks) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for log in std::iter::once(self).chain(others) {
            let (name, header) = (&log.names[0], log.header());
            let differences = [
                ("type", header.kind != first.kind),
                ("capacity", header.capacity != first.capacity),
                ("rule for ties", header.ties != first.ties),
                (
                    "number of ends",
                    (header.senders, header.receivers) != (first.senders, first.receivers),
                ),
                ("eviction", header.eviction != first.eviction),
                ("first value", initial(header) != initial(&first)),
            ];
            if let Some((what, _)) = differences.iter().find(|(_, differs)| *differs) {
                return Err(refusal(
                    name,
                    format!("cannot merge: its {what} is not that of {first_name}"),
                ));
            }
            match log.body {
                Body::Binary(binary) => parts.push(Box::new(binary) as Box<dyn Part>),
                Body::Rows(rows) if log.format != Format::Events => parts.extend(rows.into_parts()),
                _ => {
                    return Err(refusal(
                        name,
                        "cannot merge: its only clock is the order of its lines".into(),
                    ));
                }
            }
            names.extend(log.names);
            inputs.extend(log.inputs);
            remarks.extend(log.remarks);
        }
        let mut header = Header { legend: Legend::default(), ..first.clone() };
        let rows = text::copy_initial(&first, &mut header).and_then(|()| Rows::new(header, parts));
        let rows = rows.map_err(|Fault { cause, .. }| ReadError::new(&first_name, None, cause))?;
        Ok(Self { names, inputs, format, body: Body::Rows(rows), remarks, vetting: None })
    }
}
