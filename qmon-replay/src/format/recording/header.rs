//! A recording's first line, which marks the file as a recording and says when it started.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::describe_json_error;
use crate::cell::text::decode_leniently;
use crate::cell::time;
use crate::fault::Fault;
use crate::input::{Input, is_blank, lines};
use crate::record::{Epoch, Time};
use crate::recorder::VERSION;

/// The one member that the header of every version has, including versions that are yet to come.
#[derive(Deserialize)]
struct Version {
    qmon: u64,
}

/// The other members of the header, as they are written.
///
/// Serde can put this struct's name into an error message, which reaches the user.
#[derive(Deserialize)]
struct Written {
    started: String,
    keyless: BTreeSet<String>,
}

/// The version of the format, if `head` is the start of a recording. `None` for any other file.
pub fn version(head: &[u8]) -> Option<u64> {
    let (_, first_line) = lines(head).find(|(_, line)| !is_blank(line))?;
    serde_json::from_slice(first_line).ok().map(|Version { qmon }| qmon)
}

/// What a recording's first line says.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, Deserialize))]
pub struct Header {
    /// When the recording started, in nanoseconds since the Unix epoch. Its lines count from this.
    pub started: Time,
    /// The names of the events that never have a key.
    pub keyless: BTreeSet<String>,
}

impl Header {
    /// Parses a header `line` in which [`version`] has found this version, and refuses an unknown one.
    pub fn of(line: &[u8], version: u64) -> Result<Header, String> {
        if !(1..=VERSION).contains(&version) {
            return Err(format!(
                "this recording has version {version}, and this qmon reads 1 to {VERSION}; upgrade qmon"
            ));
        }
        let Written { started, keyless } = serde_json::from_str(&decode_leniently(line))
            .map_err(|error| describe_json_error(&error))?;
        Ok(Header { started: time::stamp(&started)?, keyless })
    }

    /// Consumes any blank lines and then the header. It returns the header and the number of its line.
    pub fn read(input: &mut Input, version: u64) -> Result<(Header, u64), Fault> {
        let mut line = input.peek_line()?;
        while let Some(blank) = line.filter(|line| is_blank(&input.unconsumed()[..line.len])) {
            input.consume_line(blank);
            line = input.peek_line()?;
        }
        let number = input.number;
        let text = &input.unconsumed()[..line.map_or(0, |line| line.len)];
        let header = Header::of(text, version).map_err(|cause| Fault::Line(number, cause))?;
        if let Some(line) = line {
            input.consume_line(line);
        }
        Ok((header, number))
    }

    /// What the recording's times count from. A start around 1970 shows a clock that was never set.
    pub fn clock(&self) -> Epoch {
        time::guess_epoch(self.started)
    }
}
