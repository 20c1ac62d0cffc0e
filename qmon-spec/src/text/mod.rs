//! Reads a monitor from text at run time: from command-line arguments, files of lines, and Rust.
//!
//! ```
//! use qmon_spec::text::{self, Source};
//!
//! let lines = ["monitor(by(route))", "p99 = quantile_response(req, ack, 0.99), at_most = 250ms"];
//! let monitor = text::plan(&lines.map(|line| Source::Line(line.into())), None)?;
//! assert_eq!(monitor.planned.plan.alphabet, ["req", "ack"]);
//! # Ok::<(), text::TextError>(())
//! ```
//!
//! | A line | Is |
//! |---|---|
//! | `name = property(…), options` | a field, as in its attribute |
//! | `name: u64 = property(…), options` | a field with a type, which may also be spelt `Verdict<u64>` |
//! | `property(…), options` | a field that is named after its property: `count`, then `count_2` |
//! | `monitor(by(route), events(idle))` | options of the whole monitor |
//!
//! A field with no type is a `Duration` if its property allows that, or else an `f64`, or else has
//! the only type that is allowed. A line goes on inside brackets and after a comma. `#` or `//` starts a
//! comment, and the comment lines directly above a field are its description.
//!
//! # Limits
//!
//! Text that exceeds a `MAX_` constant is refused. Within them, [`plan`] and dropping its
//! result fit in 8 MiB of stack, which a main thread has on Linux and macOS, even in a debug build.
//! A spawned thread has less unless it asks for more.
//!
//! proc-macro2 keeps a copy of all the text that a thread has read, until that thread ends.

mod assemble;
mod comments;
mod error;
mod excerpt;
mod limits;
mod lines;
mod rust_file;
mod source;

pub use crate::words::nearest;
pub use error::TextError;
pub use limits::{
    MAX_DEPTH, MAX_FIELDS, MAX_SYNTHESIS_STEPS, MAX_TEXT_BYTES, MAX_TOKENS, MAX_WORD_BYTES,
};
pub use source::Source;

use crate::planner::Planned;
use assemble::Declaration;
use limits::TokenBudget;
use source::{SourceMap, Syntax};

/// A checked monitor, with the text that it was read from.
///
/// Its spans have a meaning only on the thread that made it, so it cannot be sent to another.
#[derive(Debug)]
pub struct PlannedText {
    /// The plan and its side table.
    pub planned: Planned,
    sources: SourceMap,
}

impl PlannedText {
    /// Finds the user's text behind an `error` about the tokens or spans of the side table.
    pub fn locate(&self, error: syn::Error) -> TextError {
        self.sources.locate(&error)
    }
}

/// Reads one monitor from all the `sources`, with its fields in their order, and checks it.
///
/// At most one source may be a Rust file. `name` then picks one of its structs that derive
/// `Monitor`, and may be left out if there is only one. With no Rust file, the monitor is called
/// `name`, or else after the first file, or else `Monitor`.
pub fn plan(sources: &[Source], name: Option<&str>) -> Result<PlannedText, TextError> {
    limits::check_size(sources)?;
    let mut map = SourceMap::default();
    let mut budget = TokenBudget::default();
    let mut declarations = Vec::new();
    let mut struct_name = None;
    for source in sources {
        let lexed = map.add(source)?;
        match source.syntax() {
            Syntax::Lines => {
                let lines = lines::parse(lexed.tokens, &lexed.comments, &mut budget);
                let lines = lines.map_err(|error| map.locate(&error))?;
                declarations.extend(lines.into_iter().map(Declaration::Line));
            }
            Syntax::Rust { path } if struct_name.is_some() => {
                return Err(TextError::new(&format!(
                    "`{path}` is a second Rust file; a monitor comes from at most one"
                )));
            }
            Syntax::Rust { path } => {
                let found = rust_file::choose(lexed.tokens, path, name)?;
                let input = found.parse(&mut budget).map_err(|error| map.locate(&error))?;
                struct_name = Some(found.name);
                declarations.push(Declaration::Struct(Box::new(input)));
            }
        }
    }
    let name = (struct_name.or_else(|| name.map(str::to_owned)))
        .or_else(|| sources.iter().find_map(Source::stem_as_identifier))
        .unwrap_or_else(|| "Monitor".into());
    let planned = assemble::monitor(declarations, &name).map_err(|error| map.locate(&error))?;
    Ok(PlannedText { planned, sources: map })
}
