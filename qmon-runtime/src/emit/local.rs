//! The state of each emitting thread: its producer, whether it is muted, and its supply of call
//! keys.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use qmon_core::event::key::{Key, KeyKind};

use crate::channel::Producer;
use crate::channel::global::{CHANNEL, MONITOR_THREAD};

// A thread-local with no destructor is a plain memory access, and still works while the thread is
// ending. So the one destructor is in a thread-local of its own.
thread_local! {
    static PRODUCER: Cell<Option<Producer<'static>>> = const { Cell::new(None) };
    static MUTED: Cell<bool> = const { Cell::new(false) };
    static NEXT_CALL_KEY: Cell<u64> = const { Cell::new(0) };
    static RELEASE_ON_EXIT: ReleaseOnExit = const { ReleaseOnExit };
}

/// Gives the ring back when the thread ends.
struct ReleaseOnExit;

impl Drop for ReleaseOnExit {
    fn drop(&mut self) {
        if let Some(producer) = PRODUCER.take() {
            producer.release();
        }
    }
}

/// Keeps the calling thread's events out of the channel from now on. The monitor thread, and any
/// thread that it waits for, would otherwise deadlock on a full ring.
pub fn mute() {
    MUTED.set(true);
}

/// Runs `call` with the thread muted. That is for anything that may allocate, since an allocator
/// may emit.
#[inline]
pub(super) fn muted<R>(call: impl FnOnce() -> R) -> R {
    let before = MUTED.replace(true);
    let result = call();
    MUTED.set(before);
    result
}

/// Whether the calling thread's events are kept out of the channel.
pub fn is_muted() -> bool {
    MUTED.get()
}

/// The thread's producer, if it has one yet.
#[inline]
pub(super) fn producer() -> Option<Producer<'static>> {
    PRODUCER.get()
}

/// Calls `send` with the thread's producer, getting one first if need be. Returns `None` if there
/// is no monitor thread, or no memory for a ring.
pub(super) fn with_producer<R>(send: impl FnOnce(Producer<'static>) -> R) -> Option<R> {
    if let Some(producer) = producer() {
        return Some(send(producer));
    }
    let producer =
        muted(|| MONITOR_THREAD.get().and_then(|thread| CHANNEL.producer(thread.buffer)));
    let can_keep = muted(|| RELEASE_ON_EXIT.try_with(|_| ()).is_ok());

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

/// A key that no other call has. Each thread takes numbers from a shared counter a block at a time.
#[inline]
pub(super) fn call_key() -> Key {
    const BLOCK: u64 = 1 << 12;
    static NEXT_BLOCK: AtomicU64 = AtomicU64::new(0);

    let mut number = NEXT_CALL_KEY.get();
    if number.is_multiple_of(BLOCK) {
        // Relaxed: the blocks only have to be distinct.
        number = NEXT_BLOCK.fetch_add(BLOCK, Ordering::Relaxed);
    }
    NEXT_CALL_KEY.set(number + 1);
    Key::from_parts(KeyKind::Call, number)
}
