//! Why the command ends with the status 2.

use std::fmt::Display;

use qmon_runtime::error::Error;
use qmon_spec::text::TextError;

use crate::console::{Console, Stream, Tag};
use crate::wording::with_flags;

#[derive(Debug)]
pub enum Failure {
    /// The command line is wrong.
    Usage(clap::Error),
    /// The monitor's text is wrong.
    Monitor(TextError),
    /// Anything else, in one sentence.
    Other(String),
}

impl Failure {
    /// A failure that says what went wrong, and then why.
    pub fn because(what: impl Display, cause: impl Display) -> Failure {
        Failure::Other(format!("{what}: {}", with_flags(&cause.to_string())))
    }

    pub fn print(&self, console: &mut Console) {
        let text = match self {
            Failure::Other(message) => return console.tagged(Stream::Error, Tag::Error, message),
            Failure::Usage(error)
                if error.kind()
                    == clap::error::ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
            {
                return console.lines(Stream::Error, &error.to_string());
            }
            Failure::Usage(error) => error.to_string(),
            Failure::Monitor(error) => error.to_string(),
        };
        let (message, details) = text.split_once('\n').unwrap_or((&text, ""));
        console.tagged(
            Stream::Error,
            Tag::Error,
            message.strip_prefix("error: ").unwrap_or(message),
        );
        console.lines(Stream::Error, details);
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Other(with_flags(&error.to_string()))
    }
}

impl From<TextError> for Failure {
    fn from(error: TextError) -> Failure {
        Failure::Monitor(error)
    }
}
