//! Where labels that are not interned wait for the consumer.
//!
//! A message has no room for a pointer, so such labels go into a parallel array, at the index of
//! the message's slot.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, OnceLock};

use qmon_core::event::labels::Labels;

/// An array of atomic `Option<Arc<Labels>>`, which takes no memory until it is first needed.
///
/// Every pointer goes in and out by a swap, so it has one owner whatever the callers do.
#[derive(Debug, Default)]
pub(super) struct LabelSlots(OnceLock<Box<[AtomicPtr<Labels>]>>);

/// Puts `new` into `slot`, and returns what was there.
fn swap(slot: &AtomicPtr<Labels>, new: Option<Arc<Labels>>) -> Option<Arc<Labels>> {
    let new = new.map_or(ptr::null_mut(), |labels| Arc::into_raw(labels).cast_mut());
    // Release publishes the new labels, and acquire sees the old ones.
    let old = slot.swap(new, Ordering::AcqRel);
    // SAFETY: a slot holds null or what `Arc::into_raw` gave above, and the swap has taken it out.
    (!old.is_null()).then(|| unsafe { Arc::from_raw(old) })
}

impl LabelSlots {
    /// The slots. The first call allocates `len` of them.
    pub(super) fn allocate(&self, len: usize) -> &[AtomicPtr<Labels>] {
        self.0.get_or_init(|| (0..len).map(|_| AtomicPtr::default()).collect())
    }

    /// Stores `labels` at `index`. If there are no slots yet, it allocates `len` of them first.
    pub(super) fn put(&self, index: usize, len: usize, labels: &Arc<Labels>) {
        if let Some(slot) = self.allocate(len).get(index) {
            drop(swap(slot, Some(labels.clone())));
        }
    }

    /// Removes and returns the labels at `index`, if there are any.
    #[inline]
    pub(super) fn take(&self, index: usize) -> Option<Arc<Labels>> {
        let slot = self.0.get()?.get(index)?;
        // Relaxed: the slot's message has been acquired, and was published after its labels.
        if slot.load(Ordering::Relaxed).is_null() { None } else { swap(slot, None) }
    }
}

impl Drop for LabelSlots {
    fn drop(&mut self) {
        for slot in self.0.get().into_iter().flatten() {
            drop(swap(slot, None));
        }
    }
}
