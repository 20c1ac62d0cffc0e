//! A value that one thread replaces and any thread reads without waiting.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock, TryLockError};

/// A double buffer with one writer. The writer only ever locks the copy that readers are not sent
/// to, so a reader never waits for it, and never sees an older value after a newer one.
pub struct DoubleBuffer<T> {
    copies: [RwLock<T>; 2],
    /// The index of the copy that readers use.
    current: AtomicUsize,
}

impl<T> DoubleBuffer<T> {
    /// Calls `initial` twice, since the value need not be `Clone`.
    pub(super) fn new(initial: impl Fn() -> T) -> Self {
        DoubleBuffer {
            copies: [initial(), initial()].map(RwLock::new),
            current: AtomicUsize::new(0),
        }
    }

    /// Replaces the value. Only one thread may call this.
    pub fn set(&self, value: T) {
        // Relaxed: only this thread writes the index.
        let spare = 1 - self.current.load(Ordering::Relaxed);
        *self.copies[spare].write().unwrap_or_else(PoisonError::into_inner) = value;
        // Release: a reader that sees the index finds the new value.
        self.current.store(spare, Ordering::Release);
    }

    /// Calls `read` with the latest value.
    pub fn with<R>(&self, read: impl FnOnce(&T) -> R) -> R {
        loop {
            // Acquire, here and below: pairs with the release in `set`.
            let current = self.current.load(Ordering::Acquire);
            let copy = match self.copies[current].try_read() {
                Ok(copy) => copy,
                Err(TryLockError::Poisoned(copy)) => copy.into_inner(),
                Err(TryLockError::WouldBlock) => continue,
            };
            // A copy that is written but not yet current must not be read, or the next reading
            // could be older than this one.
            if self.current.load(Ordering::Acquire) == current {
                return read(&copy);
            }
        }
    }
}
