//! A forked child has the buffers, but not the thread that drains them.

#![cfg(unix)]
#![allow(unsafe_code)]

use qmon::{Error, Ext, Monitor, Verdict, event};

#[derive(Monitor)]
struct Ticks {
    #[monitor(count(tick))]
    ticks: Verdict<u64>,
}

#[test]
fn a_child_waits_for_nothing() {
    let tick = |count| (0..count).for_each(|_| event!(tick));
    let watch = qmon::watch::<Ticks>().unwrap();
    tick(5);
    assert_eq!(watch.read().ticks.value(), 5);

    // SAFETY: the child runs only the code under test, and leaves by `_exit`.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it only sets a timer, which ends a child that hangs.
        unsafe { libc::alarm(60) };
        tick(100_000);
        let bounds = watch.read().ticks.bounds();
        let passed = (bounds.lower, bounds.upper) == (Ext::Finite(5), Ext::Infinity)
            && matches!(watch.failure(), Some(Error::Forked))
            && matches!(qmon::watch::<Ticks>(), Err(Error::Forked));
        drop(watch);
        // SAFETY: it never returns, so nothing of the parent's is run twice.
        unsafe { libc::_exit(i32::from(!passed)) };
    }
    let mut status = -1;
    // SAFETY: the pointer is to a live integer.
    assert_eq!(unsafe { libc::waitpid(child, &raw mut status, 0) }, child);
    assert_eq!(status, 0);
    tick(1);
    assert_eq!(watch.read().ticks.value(), 6);
}
