//! The events of a future that a function returns.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::thread::panicking;

use super::payload::{Carried, Emitted};
use super::{Call, Payload, send_slowly};
use crate::site::CallSites;

enum Stage<P> {
    Unpolled(&'static CallSites, P),
    Running(Call),
    Over,
}

pin_project_lite::pin_project! {
    /// A future whose first poll is a call's entry.
    pub struct Followed<F, P, R> {
        // It is dropped first, as a body's locals are before the leaving events.
        #[pin]
        future: F,
        stage: Stage<P>,
        report: R,
    }
}

impl<F: Future, P, R> Followed<F, P, R>
where
    P: FnOnce() -> Option<Payload>,
    R: FnMut(&mut Call, &F::Output),
{
    /// `payload` is called at the first poll, if anybody watches.
    #[inline]
    pub fn new(future: F, sites: &'static CallSites, payload: P, report: R) -> Self {
        Followed { future, stage: Stage::Unpolled(sites, payload), report }
    }
}

impl<F: Future, P, R> Future for Followed<F, P, R>
where
    P: FnOnce() -> Option<Payload>,
    R: FnMut(&mut Call, &F::Output),
{
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        // As a local, the guard is dropped by a panic too.
        let mut call = match std::mem::replace(this.stage, Stage::Over) {
            Stage::Unpolled(sites, payload) => {
                let mut call = Call::idle();
                if let Some(payload) = sites.first.is_armed().then(payload).flatten() {
                    call.enter(sites, payload);
                }
                call
            }
            Stage::Running(call) => call,
            Stage::Over => return this.future.poll(context),
        };
        let poll = this.future.poll(context);
        match &poll {
            Poll::Ready(output) => (this.report)(&mut call, output),
            Poll::Pending => *this.stage = Stage::Running(call),
        }
        poll
    }
}

/// If a future may leave its function unseen, this tells monitors that they have missed its events.
#[derive(Debug)]
pub struct Leak(&'static CallSites);

impl Leak {
    /// It goes before the body.
    #[inline]
    pub fn new(sites: &'static CallSites) -> Leak {
        Leak(sites)
    }

    /// The future has been seen.
    #[inline]
    pub fn stopped<F>(self, future: F) -> F {
        std::mem::forget(self);
        future
    }
}

impl Drop for Leak {
    fn drop(&mut self) {
        for site in self.0.all.iter().filter(|_| !panicking()) {
            send_slowly(site, site.interest(), Emitted::Perhaps(None), Carried::default(), None);
        }
    }
}
