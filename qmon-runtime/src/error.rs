//! The one error type of qmon and its features.

use std::path::PathBuf;
use std::{fmt, io};

use crate::site::Site;

/// Why a monitor cannot start or has stopped, or a trace cannot be read or written.
///
/// `Debug` gives the same text as `Display`, since that is what `main` and `unwrap` print.
#[non_exhaustive]
pub enum Error {
    /// The monitor names an event that no site emits.
    #[non_exhaustive]
    UnknownEvent {
        /// The monitor.
        monitor: &'static str,
        /// The event.
        event: &'static str,
        /// The site with the most similar name.
        nearest: Option<&'static Site>,
        /// If the event is an answer, a site of its request.
        request: Option<&'static Site>,
        /// The monitor's further events that no site emits.
        others: Vec<&'static str>,
    },
    /// A site's requests can never be answered, because no answer can have their keys.
    #[non_exhaustive]
    KeyMismatch {
        /// The monitor.
        monitor: &'static str,
        /// The requests' site.
        request: &'static Site,
        /// One of the answers' sites.
        answer: &'static Site,
    },
    /// The monitor reads the values of an event that never has one.
    #[non_exhaustive]
    MissingValue {
        /// The monitor.
        monitor: &'static str,
        /// One of the event's sites.
        site: &'static Site,
    },
    /// An integer field of the monitor reads the values of a site, and those are floats.
    #[non_exhaustive]
    FloatValue {
        /// The monitor.
        monitor: &'static str,
        /// The site.
        site: &'static Site,
    },
    /// A site of one of the monitor's events lacks a label that its groups go by.
    #[non_exhaustive]
    MissingLabel {
        /// The monitor.
        monitor: &'static str,
        /// The site.
        site: &'static Site,
        /// The label.
        label: &'static str,
    },
    /// The feature `off`, or a wasm target, has compiled every site out.
    Off,
    /// The runtime's settings came after it had started.
    AlreadyStarted,
    /// The runtime cannot have buffers of this size.
    BufferSize(usize),
    /// The program has more sites than the channel can number.
    TooManySites,
    /// A thread could not be started.
    Spawn(io::Error),
    /// A server could not listen on its address.
    #[non_exhaustive]
    Listen {
        /// The reason.
        source: io::Error,
    },
    /// A collector or a shipper cannot start or go on: its settings do not fit, or the other end
    /// has refused it or is gone.
    #[non_exhaustive]
    Cluster {
        /// What is wrong, and what to do about it.
        cause: String,
    },
    /// The monitor panicked, with this message, and no longer runs.
    Panicked(String),
    /// This process is a fork of the one that has the monitor thread.
    Forked,
    /// A monitor's own code called for something that waits for the monitor thread.
    Reentered,
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The reason.
        source: io::Error,
    },
    /// A trace file lacks a column that the monitor needs, or that the replay was told of.
    #[non_exhaustive]
    MissingColumn {
        /// The file.
        path: PathBuf,
        /// Which it is, as the name of its setting starts: `time`, `event`, `label` and so on.
        column: &'static str,
        /// The name that it was looked for under.
        name: String,
        /// The columns that there are.
        found: Vec<String>,
    },
    /// A trace file is malformed or ambiguous.
    #[non_exhaustive]
    Trace {
        /// The file.
        path: PathBuf,
        /// The line, from 1, unless the fault is the whole file's.
        line: Option<u64>,
        /// What is wrong, and what to do about it.
        cause: String,
    },
}

/// Constructors for qmon's other crates, which cannot build a `non_exhaustive` variant themselves.
#[doc(hidden)]
impl Error {
    /// An [`Error::Io`].
    pub fn io(path: PathBuf, source: io::Error) -> Error {
        Error::Io { path, source }
    }

    /// An [`Error::Trace`].
    pub fn trace(path: PathBuf, line: Option<u64>, cause: String) -> Error {
        Error::Trace { path, line, cause }
    }

    /// An [`Error::MissingColumn`].
    pub fn missing_column(
        path: PathBuf,
        column: &'static str,
        name: String,
        found: Vec<String>,
    ) -> Error {
        Error::MissingColumn { path, column, name, found }
    }

    /// An [`Error::Listen`].
    pub fn listen(source: io::Error) -> Error {
        Error::Listen { source }
    }

    /// An [`Error::Cluster`].
    pub fn cluster(cause: String) -> Error {
        Error::Cluster { cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::UnknownEvent { monitor, event, nearest, request, others } => {
                write!(f, "monitor `{monitor}` names the event `{event}`, which no site emits")?;
                if let Some(site) = nearest {
                    write!(f, "; did you mean {site}?")?;
                } else {
                    f.write_str(".")?;
                }
                if let Some(site) = request {
                    write!(f, " If the function of {site} ends the wait by returning, give it `exit = {event}`.")?;
                }
                if !others.is_empty() {
                    write!(f, " Nor does any emit `{}`.", others.join("`, `"))?;
                }
                f.write_str(" If a dependency emits it, that is linked only if something uses it: add `use dep as _;`.")?;
                write!(f, " If it comes from elsewhere, add `#[monitor(external({event}))]` to the struct")
            }
            Error::KeyMismatch { monitor, request, answer } if std::ptr::eq(*request, *answer) => write!(
                f,
                "monitor `{monitor}` has {request} answer itself, but each of its calls has a key of \
                 its own. Give it `key = …`, or emit it from an attribute with no other event",
            ),
            Error::KeyMismatch { monitor, request, answer } => write!(
                f,
                "monitor `{monitor}` pairs sites whose keys can never match: {request} has {}, \
                 but {answer} has {}. Give both the same `key = …`",
                request.description().keying,
                answer.description().keying,
            ),
            Error::MissingValue { monitor, site } => write!(
                f,
                "monitor `{monitor}` reads the value of {site}, which has none. Add `value = …`"
            ),
            Error::FloatValue { monitor, site } => write!(
                f,
                "monitor `{monitor}` reads the value of {site} as an integer, and it is a float. \
                 Make the field a `Verdict<f64>`, or round the value"
            ),
            Error::MissingLabel { monitor, site, label } => {
                write!(f, "monitor `{monitor}` has groups by `{label}`, and {site} has no such label")?;
                let labels = site.description().labels;
                if !labels.is_empty() {
                    write!(f, ", only `{}`", labels.join("`, `"))?;
                }
                write!(f, ". Add `labels({label} = …)`")
            }
            Error::Off => f.write_str("qmon was built with the feature `off` or for wasm, so nothing emits events"),
            Error::AlreadyStarted => f.write_str(
                "the qmon runtime has already started; call `install` once, before the first `watch`",
            ),
            Error::BufferSize(size) => write!(
                f,
                "a buffer cannot hold {size} events; choose from 1 to {}",
                crate::channel::global::MAX_BUFFER
            ),
            Error::TooManySites => {
                write!(f, "the program has more than {} sites", crate::site::MAX_SITES)
            }
            Error::Listen { source } if source.kind() == io::ErrorKind::InvalidInput => write!(
                f,
                "cannot listen on that address: {source}; give a host and a port, as in `127.0.0.1:3000`"
            ),
            Error::Listen { source } => write!(f, "cannot listen on that address: {source}"),
            Error::Cluster { cause } => f.write_str(cause),
            Error::Spawn(error) => write!(f, "cannot start a thread: {error}"),
            Error::MissingColumn { path, column, name, found } => {
                let shown: Vec<_> = found.iter().take(40).map(|name| format!("{name:?}")).collect();
                write!(
                    f,
                    "{}: the monitor needs a column `{name}`, and there is none among [{}{}]; name the \
                     right one with `Replay::{column}_column`",
                    path.display(),
                    shown.join(", "),
                    if shown.len() < found.len() { ", …" } else { "" },
                )
            }
            Error::Io { path, source } => write!(f, "{}: {source}", path.display()),
            Error::Trace { path, line: Some(line), cause } => write!(f, "{}, line {line}: {cause}", path.display()),
            Error::Trace { path, line: None, cause } => write!(f, "{}: {cause}", path.display()),
            Error::Panicked(message) => write!(f, "the monitor panicked: {message}"),
            Error::Forked => f.write_str(
                "the monitor thread did not survive `fork`; make the first `watch` after forking",
            ),
            Error::Reentered => f.write_str("a monitor's own code cannot wait for the monitor thread"),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
