//! What each emitting thread keeps.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use qmon_core::event::key::{Key, KeyKind};

use crate::channel::Producer;
use crate::channel::process::{CHANNEL, MONITOR_THREAD};

// Those without a destructor are a plain memory access, and work while the thread is ending.
thread_local! {
    static PRODUCER: Cell<Option<Producer<'static>>> = const { Cell::new(None) };
    static MUTED: Cell<bool> = const { Cell::new(false) };
    static NEXT_CALL: Cell<u64> = const { Cell::new(0) };
    static RELEASE: Release = const { Release };
}

/// Gives the ring back when the thread ends.
struct Release;

impl Drop for Release {
    fn drop(&mut self) {
        if let Some(producer) = PRODUCER.take() {
            producer.release();
        }
    }
}

/// Keeps this thread's events out of the channel. The monitor thread would wait for itself.
pub fn mute() {
    MUTED.set(true);
}

/// Calls something that may allocate, since the allocator may emit.
#[inline]
pub(super) fn muted<R>(call: impl FnOnce() -> R) -> R {
    let before = MUTED.replace(true);
    let result = call();
    MUTED.set(before);
    result
}

pub fn is_muted() -> bool {
    MUTED.get()
}

#[inline]
pub(super) fn producer() -> Option<Producer<'static>> {
    PRODUCER.get()
}

/// Calls `send` with the thread's producer, getting one first if need be.
pub(super) fn with_producer<R>(send: impl FnOnce(Producer<'static>) -> R) -> Option<R> {
    if let Some(producer) = producer() {
        return Some(send(producer));
    }
    let producer = muted(|| MONITOR_THREAD.get().and_then(|it| CHANNEL.producer(it.buffer)));
    let can_keep = muted(|| RELEASE.try_with(|_| ()).is_ok());

    let producer = producer?;
    let result = send(producer);
    if can_keep {
        PRODUCER.set(Some(producer));
    } else {
        // Some other thread-local's destructor is emitting, after ours has run.
        producer.release();
    }
    Some(result)
}

/// A key that no other call has.
#[inline]
pub(super) fn call_key() -> Key {
    const BLOCK: u64 = 1 << 12;
    static NEXT_BLOCK: AtomicU64 = AtomicU64::new(0);

    let mut number = NEXT_CALL.get();
    if number.is_multiple_of(BLOCK) {
        number = NEXT_BLOCK.fetch_add(BLOCK, Ordering::Relaxed);
    }
    NEXT_CALL.set(number + 1);
    Key::from_parts(KeyKind::Call, number)
}
