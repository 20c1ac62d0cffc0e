//! The sites whose events may never reach qmon, because a `tracing` filter drops them first.
//!
//! No count of such events exists, so they cannot be gaps. Instead, each snapshot is widened for as
//! long as a site is hidden.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use qmon_core::event::spec::Spec;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::mappers::Hidden;

use super::Site;
use crate::locked::Locked;

static HIDDEN_SITES: Mutex<Vec<&'static Site>> = Mutex::new(Vec::new());
/// Whether `HIDDEN_SITES` has any. It spares most programs the lock.
static ANY_HIDDEN: AtomicBool = AtomicBool::new(false);

/// Says whether a filter may be hiding the events of `site`.
pub fn set(site: &'static Site, is_hidden: bool) {
    let mut sites = HIDDEN_SITES.locked();
    sites.retain(|&known| !std::ptr::eq(known, site));
    sites.extend(is_hidden.then_some(site));
    // Relaxed: the lock guards the list, and a reader that comes later in any order sees this too.
    ANY_HIDDEN.store(!sites.is_empty(), Ordering::Relaxed);
}

/// The monitor's letters that have a hidden site.
fn hidden_letters(spec: &Spec) -> Vec<u16> {
    let sites = HIDDEN_SITES.locked();
    sites.iter().filter_map(|site| spec.letter(site.name())).collect()
}

/// Widens the verdicts that depend on the events of a hidden site.
pub(crate) fn widen_for_hidden_sites<M: Monitor>(snapshot: M) -> M {
    // Relaxed: see `set`.
    if !ANY_HIDDEN.load(Ordering::Relaxed) {
        return snapshot;
    }
    let letters = hidden_letters(M::__spec());
    if letters.is_empty() { snapshot } else { snapshot.__map(&mut Hidden(letters)) }
}
