//! `Overflow::Drop`, with small buffers and a monitor thread that the tests can hold up.

use std::sync::{LazyLock, Mutex, MutexGuard, Once};
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use qmon::{
    Guarantee, Modality, Monitor, Monotonicity, Now, Overflow, Property, Side, Step, Verdict,
    Watch, event,
};

pub const BUFFER: u64 = 16;

/// The tests share the monitor thread, so they take turns.
pub fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    static START: Once = Once::new();
    START.call_once(|| {
        qmon::Runtime::builder().overflow(Overflow::Drop).buffer(BUFFER as usize).install().unwrap()
    });
    TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

static HANDSHAKE: LazyLock<(Sender<()>, Receiver<()>)> =
    LazyLock::new(|| crossbeam_channel::bounded(0));

#[derive(Default)]
struct Gate;

impl Property for Gate {
    type Value = u64;
    const GUARANTEE: Guarantee =
        Guarantee::new(Modality::Universal, Side::Below, Monotonicity::Increasing);

    fn step(&mut self, _: &Step) {
        (0..2).for_each(|_| HANDSHAKE.0.send(()).unwrap());
    }

    fn gap(&mut self, _: u64, _: Now) {}

    fn verdict(&self, _: Now) -> Verdict<u64> {
        Verdict::exact(Self::GUARANTEE, 0.into())
    }
}

/// Runs `body` on a thread of its own, while the monitor thread is stuck.
pub fn while_stalled(body: impl FnOnce() + Send) {
    #[derive(Monitor)]
    struct Stall {
        #[monitor(custom(Gate, stall))]
        gate: Verdict<u64>,
    }
    let _watch: Watch<Stall> = qmon::watch().unwrap();
    event!(stall);
    HANDSHAKE.1.recv().unwrap();
    thread::scope(|threads| threads.spawn(body).join().unwrap());
    HANDSHAKE.1.recv().unwrap();
}
