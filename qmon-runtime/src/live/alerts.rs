//! A watch's bounded queue of alerts, which both threads and async tasks can wait on.
//!
//! The queue is a crossbeam channel. Tasks cannot block on that, so their wakers are kept beside
//! it.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use qmon_core::alert::Alert;

#[cfg(feature = "recent-alerts")]
use super::recent_alerts::RecentAlerts;
use crate::locked::Locked;

/// The tasks that are waiting for an alert.
#[derive(Default)]
struct WaitingTasks {
    next_id: u64,
    /// Each task's waker, by the id of its [`Registration`].
    wakers: BTreeMap<u64, Waker>,
}

/// Wakes every waiting task, since any one may be cancelled before it takes its alert.
fn wake_all(waiting: &Mutex<WaitingTasks>) {
    // Wakers run the executor's code, so they are called after the lock is released.
    let wakers = std::mem::take(&mut waiting.locked().wakers);
    wakers.into_values().for_each(Waker::wake);
}

/// Wakes the waiting tasks when it is dropped, so that they see that the queue has closed.
struct WakeOnDrop(Arc<Mutex<WaitingTasks>>);

impl Drop for WakeOnDrop {
    fn drop(&mut self) {
        wake_all(&self.0);
    }
}

/// The sending end of a watch's queue of alerts, which whatever runs the monitor holds.
pub struct Outbox {
    sender: Sender<Alert>,
    /// This comes after `sender`, so that the tasks are woken only once the queue has closed.
    waiting: WakeOnDrop,
    #[cfg(feature = "recent-alerts")]
    recent: Arc<RecentAlerts>,
}

impl Outbox {
    /// Queues the alerts without waiting. Returns how many were dropped because the queue was full.
    pub fn send(&self, alerts: impl Iterator<Item = Alert>) -> u64 {
        let mut has_alerts = false;
        let mut dropped = 0;
        for alert in alerts {
            #[cfg(feature = "recent-alerts")]
            self.recent.add(&alert);
            has_alerts = true;
            dropped += u64::from(self.sender.try_send(alert).is_err());
        }
        if has_alerts {
            wake_all(&self.waiting.0);
        }
        dropped
    }
}

/// The receiving end of a watch's queue of alerts, which the program's handles share.
pub(super) struct AlertReceiver {
    pub(super) receiver: Receiver<Alert>,
    waiting: Arc<Mutex<WaitingTasks>>,
    #[cfg(feature = "recent-alerts")]
    pub(super) recent: Arc<RecentAlerts>,
}

/// One task's entry among the [`WaitingTasks`]. Dropping it removes the task's waker.
struct Registration<'a> {
    waiting: &'a Mutex<WaitingTasks>,
    id: u64,
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        // The binding keeps the waker until after the lock is released.
        let _waker = self.waiting.locked().wakers.remove(&self.id);
    }
}

impl AlertReceiver {
    /// The next alert, or `None` once the queue is closed and empty.
    pub(super) async fn next(&self) -> Option<Alert> {
        let registration = {
            let next_id = &mut self.waiting.locked().next_id;
            Registration { waiting: &self.waiting, id: std::mem::replace(next_id, *next_id + 1) }
        };
        let receive = poll_fn(|context| {
            // The waker is stored before the look at the queue, so that an alert cannot come
            // between the two unnoticed.
            let waker = context.waker().clone();
            let _previous = self.waiting.locked().wakers.insert(registration.id, waker);
            match self.receiver.try_recv() {
                Err(TryRecvError::Empty) => Poll::Pending,
                received => Poll::Ready(received.ok()),
            }
        });
        receive.await
    }
}

/// Makes a queue for up to `capacity` alerts.
pub(super) fn queue(capacity: usize) -> (Outbox, AlertReceiver) {
    let (sender, receiver) = crossbeam_channel::bounded(capacity);
    let receiver = AlertReceiver {
        receiver,
        waiting: Arc::default(),
        #[cfg(feature = "recent-alerts")]
        recent: Arc::default(),
    };
    let outbox = Outbox {
        sender,
        waiting: WakeOnDrop(receiver.waiting.clone()),
        #[cfg(feature = "recent-alerts")]
        recent: receiver.recent.clone(),
    };
    (outbox, receiver)
}
