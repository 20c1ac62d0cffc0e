//! The places in a program that emit events.
//!
//! Each event of an `#[emit]` or an `event!` has a [`Site`], which is a static. The linker gathers
//! those into one registry, and the `tracing` bridge adds more at run time. A site's *index* is its
//! position among all of them, and is how a message names it.
//!
//! - `attribute` builds the sites of one attribute, for the macros.
//! - `interest` is the word in each site that says who wants its events, and [`demand`] sets it.
//! - [`routes`] maps a site's index to a monitor's letter.
//! - [`losses`] and [`hidden`] describe the events that monitors have missed, or may have.

mod attribute;
pub mod demand;
pub mod hidden;
mod interest;
pub mod losses;
pub mod routes;

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

pub use attribute::{CallSites, ReturnTracking};
pub(crate) use interest::Interest;
use losses::Counts;
use qmon_core::event::spec::Origin;

use crate::channel::event::SITE_BITS;

#[cfg(sites)]
include!(concat!(env!("OUT_DIR"), "/registry.rs"));
#[cfg(not(sites))]
static SITES: [CallSites; 0] = [];

/// The number of sites that a message's tag can tell apart.
pub(crate) const MAX_SITES: usize = 1 << SITE_BITS;

/// Every `#[emit]` event and `event!` in the program, in no particular order.
#[must_use]
pub fn sites() -> &'static [Site] {
    // Only the sites of one attribute are contiguous in memory, so the slice holds copies.
    static COPIES: OnceLock<Vec<Site>> = OnceLock::new();
    COPIES.get_or_init(|| linked_sites().map(|site| Site::new(site.is)).collect())
}

/// The sites of each attribute that is linked into the program.
pub(crate) fn linked_attributes() -> impl Iterator<Item = &'static CallSites> {
    SITES.iter()
}

/// The sites that are linked into the program, by index.
fn linked_sites() -> impl Iterator<Item = &'static Site> + Clone {
    SITES.iter().flat_map(|sites| sites.all)
}

/// What kind of keys a site's events have, as far as the macro can tell from the syntax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keying {
    /// The events have no key.
    None,
    /// Each call gets a key of its own, automatically.
    PerCall,
    /// The keys are integers of up to 64 bits.
    Integer,
    /// The keys are strings or tuples, which are hashed.
    Hashed,
    /// The events have keys of an unknown type.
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

/// What kind of values a site's events have, as far as the macro can tell from the syntax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Values {
    /// The events have no value.
    None,
    /// The values are floats.
    Float,
    /// The events have values, which may be integers or floats.
    Any,
}

/// The facts about a site that never change.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    /// The event's name.
    pub name: &'static str,
    /// Where the site is in the source.
    pub origin: Origin,
    /// The kind of its keys.
    pub keying: Keying,
    /// The site's part in a call.
    pub part: Part,
    /// The kind of its values.
    pub values: Values,
    /// The names of its labels, apart from the automatic label `function`.
    pub labels: &'static [&'static str],
    /// The first site of the same attribute. `None` means this site itself.
    pub first: Option<&'static Site>,
}

/// The part that a site plays in a call that emits both when it is entered and when it is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The site belongs to no such call.
    Alone,
    /// The call's `enter` event.
    Entry,
    /// The call's `ok`, `err` or `abort` event, of which it emits at most one.
    Outcome,
    /// The call's `exit` event, which comes last however the call ends.
    Exit,
}

/// A place in the program that emits one event.
pub struct Site {
    /// The bits of its [`Interest`].
    interest: AtomicU32,
    /// How many of its events have been lost.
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

    /// Whether any site of the attribute is wanted. Generated code asks this of the attribute's
    /// first site, and evaluates nothing if it is false.
    #[doc(hidden)]
    #[inline]
    pub fn is_armed(&self) -> bool {
        self.interest().is_armed()
    }

    /// Whether the site's events have the label `name`.
    pub(crate) fn has_label(&self, name: &str) -> bool {
        self.is.labels.contains(&name) || name == "function" && self.is.origin.function.is_some()
    }

    /// The facts about the site that never change.
    #[doc(hidden)]
    #[inline]
    pub fn description(&self) -> &Description {
        &self.is
    }

    /// The first site of the same attribute, whose address identifies the attribute.
    #[doc(hidden)]
    #[inline]
    pub fn first(&self) -> &Site {
        self.is.first.unwrap_or(self)
    }

    #[inline]
    pub(crate) fn interest(&self) -> Interest {
        // Relaxed: `watch` has set this before it returns, and whatever follows that sees it.
        Interest::from_bits(self.interest.load(Ordering::Relaxed))
    }

    /// Stores who wants the site's events, and the site's `index`.
    fn set_interest(&self, index: usize, mut flags: Interest) {
        if flags.is_ordered_by_key() && self.is.keying != Keying::PerCall {
            flags |= Interest::ORDERED;
        }
        // Relaxed: see `interest`.
        self.interest.store(flags.with_index(index).bits(), Ordering::Relaxed);
    }

    /// Stops the site from sending to a channel that has no consumer any more.
    pub(crate) fn stop_watching(&self) {
        self.interest.fetch_and(!Interest::WATCHED.bits(), Ordering::Relaxed);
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
