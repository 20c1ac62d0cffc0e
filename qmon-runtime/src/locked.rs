//! Locking that no other thread's panic can make fail.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whether or not it is poisoned. qmon must not panic in the program that it monitors
/// just because another thread has.
pub trait Locked<T> {
    /// Blocks until it has the lock.
    fn locked(&self) -> MutexGuard<'_, T>;
}

impl<T> Locked<T> for Mutex<T> {
    fn locked(&self) -> MutexGuard<'_, T> {
        self.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
