//! A value that one thread replaces and any thread reads without waiting.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock, TryLockError};

/// Two copies. The writer only ever locks the one that readers are not sent to.
pub struct Latest<T> {
    copies: [RwLock<T>; 2],
    current: AtomicUsize,
}

impl<T> Latest<T> {
    pub(super) fn new(initial: impl Fn() -> T) -> Self {
        Latest { copies: [initial(), initial()].map(RwLock::new), current: AtomicUsize::new(0) }
    }

    /// Only one thread may call this.
    pub fn set(&self, value: T) {
        let spare = 1 - self.current.load(Ordering::Relaxed);
        *self.copies[spare].write().unwrap_or_else(PoisonError::into_inner) = value;
        self.current.store(spare, Ordering::Release);
    }

    pub fn with<R>(&self, read: impl FnOnce(&T) -> R) -> R {
        loop {
            let current = self.current.load(Ordering::Acquire);
            let copy = match self.copies[current].try_read() {
                Ok(copy) => copy,
                Err(TryLockError::Poisoned(copy)) => copy.into_inner(),
                Err(TryLockError::WouldBlock) => continue,
            };
            // A copy that is written but not yet current must wait its turn, or the next reading
            // could be older than this one.
            if self.current.load(Ordering::Acquire) == current {
                return read(&copy);
            }
        }
    }
}
