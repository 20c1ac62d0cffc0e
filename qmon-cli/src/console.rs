//! All writing to standard output and standard error.
//!
//! Every line is made safe for a terminal here. Nothing panics if a stream is closed: the output is
//! dropped from then on, so that the exit status can still be worked out.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use qmon_replay::Progress;

use crate::safe_text;

/// Standard output is written once this many bytes wait.
const BUFFER_BYTES: usize = 64 << 10;
/// A replay shows its progress only once it has taken this long.
const PROGRESS_DELAY: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

/// The word with which a line starts, to say what it is.
#[derive(Clone, Copy, Debug)]
pub enum Tag {
    Alert,
    Recovery,
    Error,
    Warning,
    Fault,
}

impl Tag {
    fn word(self) -> &'static str {
        match self {
            Tag::Alert => "alert",
            Tag::Recovery => "recovery",
            Tag::Error => "error",
            Tag::Warning => "warning",
            Tag::Fault => "fault",
        }
    }

    fn style(self) -> Style {
        let color = match self {
            Tag::Alert | Tag::Error => AnsiColor::Red,
            Tag::Recovery => AnsiColor::Green,
            Tag::Warning | Tag::Fault => AnsiColor::Yellow,
        };
        color.on_default().bold()
    }
}

pub struct Console {
    /// What has yet to be written to standard output.
    buffer: Vec<u8>,
    /// Why standard output could not be written, if that has happened.
    failure: Option<io::Error>,
    has_colored_output: bool,
    has_colored_errors: bool,
    /// It is hidden unless a replay is showing its progress.
    bar: ProgressBar,
}

impl Console {
    pub fn new() -> Console {
        Console {
            buffer: Vec::new(),
            failure: None,
            has_colored_output: AutoStream::choice(&io::stdout()) != ColorChoice::Never,
            has_colored_errors: AutoStream::choice(&io::stderr()) != ColorChoice::Never,
            bar: ProgressBar::hidden(),
        }
    }

    /// Returns a callback that shows a replay's progress, if standard error is a terminal.
    pub fn show_progress(&mut self) -> impl FnMut(Progress) + use<> {
        self.hide_progress();
        if io::stderr().is_terminal() {
            self.bar = ProgressBar::no_length();
        }
        let bar = self.bar.clone();
        let mut has_style = false;
        move |progress| {
            if bar.is_hidden() || bar.elapsed() < PROGRESS_DELAY {
                return;
            }
            if !std::mem::replace(&mut has_style, true) {
                let template = match progress.total_bytes {
                    0 => "{bytes} read, {msg}",
                    _ => "{wide_bar} {bytes} of {total_bytes}, {msg}",
                };
                bar.set_style(
                    ProgressStyle::with_template(template)
                        .unwrap_or_else(|_| ProgressStyle::default_bar()),
                );
            }
            bar.update(|state| {
                state.set_len(progress.total_bytes);
                state.set_pos(progress.bytes);
            });
            bar.set_message(format!("{} events", progress.events));
        }
    }

    pub fn hide_progress(&mut self) {
        std::mem::replace(&mut self.bar, ProgressBar::hidden()).finish_and_clear();
    }

    /// Calls `write` while no progress is on the screen.
    fn beside_progress<T>(&self, write: impl FnOnce() -> T) -> T {
        if self.bar.position() > 0 { self.bar.suspend(write) } else { write() }
    }

    fn write_line(&mut self, stream: Stream, mut line: String) {
        line.push('\n');
        match stream {
            Stream::Output => self.write_verbatim(line.as_bytes()),
            Stream::Error => {
                // Where both streams go to one place, the lines then keep their order.
                self.flush();
                // A failure to write standard error has nowhere to be reported.
                let _ = self.beside_progress(|| io::stderr().write_all(line.as_bytes()));
            }
        }
    }

    /// Writes `text` as one line.
    pub fn line(&mut self, stream: Stream, text: &str) {
        self.write_line(stream, safe_text::line(text).into());
    }

    /// Writes a text whose line breaks are all qmon's own.
    pub fn lines(&mut self, stream: Stream, text: &str) {
        for line in text.lines() {
            self.line(stream, line);
        }
    }

    /// Writes `text` as one line, after a tag.
    pub fn tagged(&mut self, stream: Stream, tag: Tag, text: &str) {
        let is_colored = match stream {
            Stream::Output => self.has_colored_output,
            Stream::Error => self.has_colored_errors,
        };
        let style = if is_colored { tag.style() } else { Style::new() };
        self.write_line(
            stream,
            format!("{style}{}:{style:#} {}", tag.word(), safe_text::line(text)),
        );
    }

    pub fn warn(&mut self, text: &str) {
        self.tagged(Stream::Error, Tag::Warning, text);
    }

    /// Writes `bytes` to standard output as they are. The caller has made them safe.
    pub fn write_verbatim(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        if self.failure.is_none() && !self.buffer.is_empty() {
            let mut output = io::stdout().lock();
            self.failure = self
                .beside_progress(|| output.write_all(&self.buffer).and_then(|()| output.flush()))
                .err();
        }
        self.buffer.clear();
    }

    /// Whether standard output takes nothing more.
    pub fn is_closed(&self) -> bool {
        self.failure.is_some()
    }

    /// Whether standard output has closed because its reader has gone, which is no error.
    fn has_lost_reader(&self) -> bool {
        self.failure.as_ref().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    }

    /// Writes what is left, and says whether any output was lost that a reader wanted.
    pub fn finish(&mut self) -> io::Result<()> {
        self.hide_progress();
        self.flush();
        if self.has_lost_reader() { Ok(()) } else { self.failure.take().map_or(Ok(()), Err) }
    }
}
