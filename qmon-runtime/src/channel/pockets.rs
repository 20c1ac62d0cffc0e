//! Where the labels of messages wait, beside their slots.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, OnceLock};

use qmon_core::event::labels::Labels;

/// A place for each slot. They take no memory until some message has labels.
///
/// Every pointer goes in and out by a swap, so it has one owner whatever its callers do.
#[derive(Debug, Default)]
pub(super) struct Pockets(OnceLock<Box<[AtomicPtr<Labels>]>>);

fn swap(pocket: &AtomicPtr<Labels>, new: Option<Arc<Labels>>) -> Option<Arc<Labels>> {
    let new = new.map_or(ptr::null_mut(), |labels| Arc::into_raw(labels).cast_mut());
    // Release publishes the new labels, and acquire sees the old ones.
    let old = pocket.swap(new, Ordering::AcqRel);
    // SAFETY: a pocket holds null or what `Arc::into_raw` gave above, and the swap has taken it out.
    (!old.is_null()).then(|| unsafe { Arc::from_raw(old) })
}

impl Pockets {
    /// Has `len` of them from now on.
    pub(super) fn open(&self, len: usize) -> &[AtomicPtr<Labels>] {
        self.0.get_or_init(|| (0..len).map(|_| AtomicPtr::default()).collect())
    }

    /// Fills number `index` of `len`.
    pub(super) fn put(&self, (index, len): (usize, usize), labels: &Arc<Labels>) {
        self.open(len).get(index).into_iter().for_each(|it| drop(swap(it, Some(labels.clone()))));
    }

    #[inline]
    pub(super) fn take(&self, index: usize) -> Option<Arc<Labels>> {
        let pocket = self.0.get()?.get(index)?;
        // Relaxed: the slot's message has been acquired, and was published after its labels.
        if pocket.load(Ordering::Relaxed).is_null() { None } else { swap(pocket, None) }
    }
}

impl Drop for Pockets {
    fn drop(&mut self) {
        self.0.get().into_iter().flatten().for_each(|pocket| drop(swap(pocket, None)));
    }
}
