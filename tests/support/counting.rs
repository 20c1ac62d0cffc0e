//! An allocator that counts.

#![allow(unsafe_code)]
#![allow(dead_code, reason = "each test uses a part")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static CALLS: AtomicUsize = AtomicUsize::new(0);
static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.fetch_add(1, Relaxed);
        BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations that any thread makes during `body`, and the bytes that stay allocated.
pub fn measure(body: impl FnOnce()) -> (usize, isize) {
    let (calls, bytes) = (CALLS.load(Relaxed), BYTES.load(Relaxed));
    body();
    (CALLS.load(Relaxed) - calls, BYTES.load(Relaxed).wrapping_sub(bytes) as isize)
}

/// The bytes that are allocated now.
pub fn bytes() -> usize {
    BYTES.load(Relaxed)
}
