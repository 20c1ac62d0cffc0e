//! The sites of one `#[emit]` or `event!`, as the macros declare them.
//!
//! An attribute has up to five kinds of event. The macro passes them as `kinds`, which has a bit
//! for each of `enter`, `ok`, `err`, `abort` and `exit`, from the lowest. There is a site for each
//! bit that is set, in that order.

use qmon_core::event::spec::Origin;

use super::{Description, Keying, Part, Site, Values};

const ENTER: u8 = 1;
const OK: u8 = 1 << 1;
const ERR: u8 = 1 << 2;
const ABORT: u8 = 1 << 3;
const EXIT: u8 = 1 << 4;

/// How much the generated code tells a `Call` about the way in which its function ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReturnTracking {
    /// The code reports nothing. Only a panic counts as an abort.
    Untracked,
    /// The code reports returns. If it has reported none and there is no panic, the function was
    /// left by a `return` that the macro could not see.
    Sync,
    /// The code reports returns. If it has reported none, the future was dropped.
    Async,
}

/// The sites of one `#[emit]`.
#[derive(Debug)]
pub struct CallSites {
    /// Every site of the attribute, in the order of the fields below.
    pub(crate) all: &'static [Site],
    /// The first of them, which says whether any is wanted; see `Site::is_armed`.
    pub first: &'static Site,
    /// The site of the event on entry.
    pub(crate) enter: Option<&'static Site>,
    /// The site of the event on returning `Ok`.
    pub(crate) ok: Option<&'static Site>,
    /// The site of the event on returning `Err`.
    pub(crate) err: Option<&'static Site>,
    /// The site of the event on a panic or a dropped future.
    pub(crate) abort: Option<&'static Site>,
    /// The site of the event that is emitted however the function ends.
    pub exit: Option<&'static Site>,
    /// Whether the call emits the same however it ends, so that leaving can take a fast path.
    pub(crate) is_plain: bool,
    /// What the generated code reports about the function's end.
    pub(crate) tracking: ReturnTracking,
    /// Whether the exit's value comes from what is returned.
    pub(crate) has_exit_value: bool,
}

/// The site for the bit `kind`, if the attribute has one.
const fn site_of_kind(all: &'static [Site], kinds: u8, kind: u8) -> Option<&'static Site> {
    let index = (kinds & (kind - 1)).count_ones() as usize;
    if kinds & kind == 0 { None } else { Some(&all[index]) }
}

impl CallSites {
    /// Groups the sites `all`, which has one for each bit of `kinds`.
    pub const fn new(all: &'static [Site], kinds: u8, tracking: ReturnTracking) -> CallSites {
        debug_assert!(kinds.count_ones() as usize == all.len());
        CallSites {
            all,
            first: &all[0],
            enter: site_of_kind(all, kinds, ENTER),
            ok: site_of_kind(all, kinds, OK),
            err: site_of_kind(all, kinds, ERR),
            abort: site_of_kind(all, kinds, ABORT),
            exit: site_of_kind(all, kinds, EXIT),
            is_plain: kinds & !(ENTER | EXIT) == 0,
            tracking,
            has_exit_value: false,
        }
    }

    /// The sites of an event or a call that is declared at run time, and not by an attribute.
    pub fn entry_and_exit(entry: &'static Site, exit: Option<&'static Site>) -> CallSites {
        CallSites {
            exit,
            ..CallSites::new(std::slice::from_ref(entry), ENTER, ReturnTracking::Untracked)
        }
    }

    /// Marks the attribute as one with `exit_value`.
    #[must_use]
    pub const fn with_exit_value(self) -> CallSites {
        CallSites { has_exit_value: true, is_plain: false, ..self }
    }
}

impl Site {
    /// Builds the sites of one attribute from the name and the kind of values of each of its
    /// `events`. `all` is the static that the result initialises, so that each site can point to
    /// the first.
    #[doc(hidden)]
    pub const fn of_attribute<const N: usize>(
        all: &'static [Site; N],
        kinds: u8,
        events: [(&'static str, Values); N],
        origin: Origin,
        keying: Keying,
        labels: &'static [&'static str],
    ) -> [Site; N] {
        const BLANK: Description = Description {
            name: "",
            origin: Origin { file: "", line: 0, function: None },
            keying: Keying::None,
            part: Part::Alone,
            values: Values::None,
            labels: &[],
            first: None,
        };
        let mut sites = [const { Site::new(BLANK) }; N];
        let mut index = 0;
        while index < N {
            let part = match index {
                _ if kinds & ENTER == 0 || N == 1 => Part::Alone,
                0 => Part::Entry,
                _ if index == N - 1 && kinds & EXIT != 0 => Part::Exit,
                _ => Part::Outcome,
            };
            let (name, values) = events[index];
            let first = Some(&all[0]);
            sites[index].is = Description { name, origin, keying, part, values, labels, first };
            index += 1;
        }
        sites
    }
}
