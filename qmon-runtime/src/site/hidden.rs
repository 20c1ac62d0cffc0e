//! The sites whose events may never reach qmon, since a `tracing` filter comes first.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use qmon_core::event::spec::Spec;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::mappers::Hidden;

use super::Site;
use crate::locked::Locked;

static SITES: Mutex<Vec<&'static Site>> = Mutex::new(Vec::new());
/// Spares most programs the lock.
static ARE_ANY: AtomicBool = AtomicBool::new(false);

pub fn set(site: &'static Site, is_hidden: bool) {
    let mut sites = SITES.locked();
    sites.retain(|&known| !std::ptr::eq(known, site));
    sites.extend(is_hidden.then_some(site));
    // Relaxed: the lock guards the list, and a reader that comes later in any order sees this too.
    ARE_ANY.store(!sites.is_empty(), Ordering::Relaxed);
}

fn letters(spec: &Spec) -> Vec<u16> {
    let sites = SITES.locked();
    sites.iter().filter_map(|site| spec.letter(site.name())).collect()
}

/// Widens the verdicts that rest on such sites.
pub(crate) fn allow_for<M: Monitor>(snapshot: M) -> M {
    match ARE_ANY.load(Ordering::Relaxed).then(|| letters(M::__SPEC)) {
        Some(letters) if !letters.is_empty() => snapshot.__map(&mut Hidden(letters)),
        _ => snapshot,
    }
}
