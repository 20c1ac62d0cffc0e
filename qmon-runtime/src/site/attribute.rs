//! The sites of one `#[emit]` or `event!`, as the macros declare them.
//!
//! `slots` has a bit for each of `enter`, `ok`, `err`, `abort` and `exit`, from the lowest. There is
//! a site for each bit that is set, in that order.

use qmon_core::event::spec::Origin;

use super::{Description, Keying, Part, Site, Values};

const ENTER: u8 = 1;
const EXIT: u8 = 16;

/// How much the generated code tells a `Call` of the way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// Nothing; only a panic is an abort.
    Untracked,
    /// It reports returns. Silence with no panic is a `return` that it could not see.
    Sync,
    /// It reports returns. Silence is a dropped future.
    Async,
}

/// The sites of one `#[emit]`.
#[derive(Debug)]
pub struct CallSites {
    pub(crate) all: &'static [Site],
    /// The one that says whether any is wanted.
    pub first: &'static Site,
    /// On entry.
    pub(crate) enter: Option<&'static Site>,
    /// On `Ok`.
    pub(crate) ok: Option<&'static Site>,
    /// On `Err`.
    pub(crate) err: Option<&'static Site>,
    /// On a panic or a dropped future.
    pub(crate) abort: Option<&'static Site>,
    /// On every way out.
    pub exit: Option<&'static Site>,
    /// Whether every way out is alike.
    pub(crate) is_plain: bool,
    /// What the function reports.
    pub(crate) flow: Flow,
    /// Whether the exit's value comes from what is returned.
    pub(crate) has_exit_value: bool,
}

const fn slot(all: &'static [Site], slots: u8, index: u32) -> Option<&'static Site> {
    let before = (slots & ((1 << index) - 1)).count_ones() as usize;
    if slots >> index & 1 == 0 { None } else { Some(&all[before]) }
}

impl CallSites {
    /// The sites `all`, which have these `slots`.
    pub const fn new(all: &'static [Site], slots: u8, flow: Flow) -> CallSites {
        CallSites {
            all,
            first: &all[0],
            enter: slot(all, slots, 0),
            ok: slot(all, slots, 1),
            err: slot(all, slots, 2),
            abort: slot(all, slots, 3),
            exit: slot(all, slots, 4),
            is_plain: slots & !(ENTER | EXIT) == 0,
            flow,
            has_exit_value: false,
        }
    }

    /// The sites of an event or a call that is declared at run time, and not by an attribute.
    pub fn entry_and_exit(entry: &'static Site, exit: Option<&'static Site>) -> CallSites {
        CallSites { exit, ..CallSites::new(std::slice::from_ref(entry), ENTER, Flow::Untracked) }
    }

    /// For an attribute with `exit_value`.
    #[must_use]
    pub const fn with_exit_value(self) -> CallSites {
        CallSites { has_exit_value: true, is_plain: false, ..self }
    }
}

impl Site {
    /// The value of the static `all`.
    #[doc(hidden)]
    pub const fn of_attribute<const N: usize>(
        all: &'static [Site; N],
        slots: u8,
        events: [(&'static str, Values); N],
        (file, line, function): (&'static str, u32, Option<&'static str>),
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
        let (mut sites, origin) =
            ([const { Site::new(BLANK) }; N], Origin { file, line, function });
        let mut index = 0;
        while index < N {
            let part = match index {
                _ if slots & ENTER == 0 || N == 1 => Part::Alone,
                0 => Part::Entry,
                _ if index == N - 1 && slots & EXIT != 0 => Part::Exit,
                _ => Part::Outcome,
            };
            let ((name, values), first) = (events[index], Some(&all[0]));
            sites[index].is = Description { name, origin, keying, part, values, labels, first };
            index += 1;
        }
        sites
    }
}
