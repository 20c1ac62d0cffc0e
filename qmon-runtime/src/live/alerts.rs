//! A watch's queue of alerts, for threads and for tasks.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use qmon_core::alert::Alert;

#[cfg(feature = "recent-alerts")]
use super::recalled::Recalled;
use crate::locked::Locked;

/// The tasks that wait, each under a number of its own.
#[derive(Default)]
struct Sleepers(Mutex<(u64, BTreeMap<u64, Waker>)>);

impl Sleepers {
    fn lock(&self) -> MutexGuard<'_, (u64, BTreeMap<u64, Waker>)> {
        self.0.locked()
    }

    /// Wakes all, since any one may be cancelled before it takes its alert.
    fn wake(&self) {
        let wakers = std::mem::take(&mut self.lock().1);
        wakers.into_values().for_each(Waker::wake);
    }
}

/// Wakes the sleepers once the sender beside it has been dropped.
struct Closing(Arc<Sleepers>);

impl Drop for Closing {
    fn drop(&mut self) {
        self.0.wake();
    }
}

/// The monitor thread's end.
pub struct Outbox(Sender<Alert>, Closing, #[cfg(feature = "recent-alerts")] Arc<Recalled>);

impl Outbox {
    /// Returns how many found no room.
    pub fn send(&self, alerts: impl Iterator<Item = Alert>) -> u64 {
        let (mut any, mut shed) = (false, 0);
        for alert in alerts {
            #[cfg(feature = "recent-alerts")]
            self.2.add(&alert);
            (any, shed) = (true, shed + u64::from(self.0.try_send(alert).is_err()));
        }
        if any {
            self.1.0.wake();
        }
        shed
    }
}

/// The program's end.
pub(super) struct Inbox {
    pub(super) receiver: Receiver<Alert>,
    sleepers: Arc<Sleepers>,
    #[cfg(feature = "recent-alerts")]
    pub(super) recalled: Arc<Recalled>,
}

/// One task's place among the sleepers.
struct Place<'a>(&'a Sleepers, u64);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let _waker = self.0.lock().1.remove(&self.1);
    }
}

impl Inbox {
    pub(super) async fn next(&self) -> Option<Alert> {
        let place = {
            let next = &mut self.sleepers.lock().0;
            Place(&self.sleepers, std::mem::replace(next, *next + 1))
        };
        let take = poll_fn(|context| {
            // Before the look, so that an alert cannot come between the two unnoticed.
            let waker = context.waker().clone();
            let _earlier = self.sleepers.lock().1.insert(place.1, waker);
            match self.receiver.try_recv() {
                Err(TryRecvError::Empty) => Poll::Pending,
                taken => Poll::Ready(taken.ok()),
            }
        });
        take.await
    }
}

pub(super) fn queue(room: usize) -> (Outbox, Inbox) {
    let ((sender, receiver), sleepers) =
        (crossbeam_channel::bounded(room), Arc::<Sleepers>::default());
    let inbox = Inbox {
        receiver,
        sleepers: sleepers.clone(),
        #[cfg(feature = "recent-alerts")]
        recalled: Arc::default(),
    };
    (
        Outbox(
            sender,
            Closing(sleepers),
            #[cfg(feature = "recent-alerts")]
            inbox.recalled.clone(),
        ),
        inbox,
    )
}
