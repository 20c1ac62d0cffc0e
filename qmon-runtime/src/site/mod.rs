//! The places in a program that emit events.

mod attribute;
pub mod demand;
pub mod hidden;
pub mod losses;
pub mod routes;

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

pub use attribute::{CallSites, Flow};
use losses::Counts;
use qmon_core::event::spec::Origin;

use crate::channel::event::INDEX_BITS;

#[cfg(sites)]
include!(concat!(env!("OUT_DIR"), "/registry.rs"));
#[cfg(not(sites))]
static SITES: [CallSites; 0] = [];

pub(crate) const MOST_SITES: usize = 1 << INDEX_BITS;

/// Every `#[emit]` event and `event!` in the program, in no particular order.
#[must_use]
pub fn sites() -> &'static [Site] {
    // Only each attribute's own sites lie in a row, so these are copies.
    static COPIES: OnceLock<Vec<Site>> = OnceLock::new();
    COPIES.get_or_init(|| linked().map(|site| Site::new(site.is)).collect())
}

/// The linked attributes.
pub(crate) fn attributes() -> impl Iterator<Item = &'static CallSites> {
    SITES.iter()
}

fn linked() -> impl Iterator<Item = &'static Site> + Clone {
    SITES.iter().flat_map(|sites| sites.all)
}

/// What the macro can tell of a site's keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keying {
    /// It has none.
    None,
    /// Each call has its own.
    PerCall,
    /// They are integers of up to 64 bits.
    Integer,
    /// They are strings or tuples.
    Hashed,
    /// It has some.
    Any,
}

impl fmt::Display for Keying {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Keying::None => "no key",
            Keying::PerCall => "an automatic key for each call",
            Keying::Integer => "an integer key",
            Keying::Hashed => "a hashed key",
            Keying::Any => "a key",
        })
    }
}

/// What the macro can tell of a site's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Values {
    /// It has none.
    None,
    /// They are floats.
    Float,
    /// It has some.
    Any,
}

/// What a site says of its events.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    pub name: &'static str,
    pub origin: Origin,
    pub keying: Keying,
    pub part: Part,
    pub values: Values,
    /// The names of its labels, but for `function`.
    pub labels: &'static [&'static str],
    /// The first site of the same attribute, unless this may be that one.
    pub first: Option<&'static Site>,
}

/// What a site is to a call that has both an entry and a way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// It belongs to none.
    Alone,
    /// The entry.
    Entry,
    /// `ok`, `err` or `abort`.
    Outcome,
    /// `exit`.
    Exit,
}

/// Who wants a site's events, and the site's index: all that an emitter needs, in one load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interest(u32);

impl Interest {
    /// Its events go into the channel.
    pub(crate) const WATCHED: u32 = 1;
    /// They need a time.
    pub(crate) const TIMED: u32 = 2;
    /// They end a wait.
    pub(crate) const ANSWER: u32 = 4;
    /// They go to the thread's scope.
    pub(crate) const OBSERVED: u32 = 8;
    /// This site, or another of its attribute, is wanted.
    pub(crate) const ARMED: u32 = 16;
    /// They may be requests or answers.
    pub(crate) const PAIRED: u32 = 32;
    /// They take tickets.
    pub(crate) const ORDERED: u32 = 64;
    /// The same, unless each belongs to a call that has a key of its own.
    pub(crate) const ORDERED_BY_KEY: u32 = 128;
    const INDEX_SHIFT: u32 = 8;

    #[inline]
    pub(crate) fn has(self, flags: u32) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub(crate) fn index(self) -> u32 {
        self.0 >> Interest::INDEX_SHIFT
    }
}

/// A place in the program that emits one event.
pub struct Site {
    interest: AtomicU32,
    pub(crate) lost: Counts<AtomicU64>,
    pub(crate) is: Description,
}

impl Site {
    pub(crate) const fn new(is: Description) -> Site {
        Site { interest: AtomicU32::new(0), lost: Counts::new(), is }
    }

    /// The event's name.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.is.name
    }

    /// The source file.
    #[must_use]
    pub fn file(&self) -> &'static str {
        self.is.origin.file
    }

    /// The line of the attribute or the statement.
    #[must_use]
    pub fn line(&self) -> u32 {
        self.is.origin.line
    }

    #[doc(hidden)]
    #[inline]
    pub fn is_armed(&self) -> bool {
        self.interest().has(Interest::ARMED)
    }

    pub(crate) fn keying(&self) -> Keying {
        self.is.keying
    }

    pub(crate) fn has_label(&self, name: &str) -> bool {
        self.is.labels.contains(&name) || name == "function" && self.is.origin.function.is_some()
    }

    #[doc(hidden)]
    #[inline]
    pub fn description(&self) -> &Description {
        &self.is
    }

    #[doc(hidden)]
    #[inline]
    pub fn first(&self) -> &Site {
        self.is.first.unwrap_or(self)
    }

    #[inline]
    pub(crate) fn interest(&self) -> Interest {
        // Relaxed: `watch` has set this before it returns, and whatever follows that sees it.
        Interest(self.interest.load(Ordering::Relaxed))
    }

    fn set_interest(&self, index: usize, mut flags: u32) {
        if flags & Interest::ORDERED_BY_KEY != 0 && self.is.keying != Keying::PerCall {
            flags |= Interest::ORDERED;
        }
        self.interest.store((index as u32) << Interest::INDEX_SHIFT | flags, Ordering::Relaxed);
    }

    /// Stops sending to a channel that has no reader.
    pub(crate) fn abandon(&self) {
        self.interest.fetch_and(!Interest::WATCHED, Ordering::Relaxed);
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` ({}:{})", self.name(), self.file(), self.line())
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Site")
            .field("name", &self.name())
            .field("file", &self.file())
            .field("line", &self.line())
            .finish_non_exhaustive()
    }
}
