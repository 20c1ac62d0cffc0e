//! The events of a function that is not `async` but returns a future. They follow the future, and
//! not the function's own call.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::thread::panicking;

use super::payload::{Emission, LabelsRef};
use super::{Call, Payload, send_general};
use crate::site::CallSites;

/// How far an [`InstrumentedFuture`] has come.
enum PollStage<P> {
    /// The sites, and the closure that makes the payload at the first poll.
    Unpolled(&'static CallSites, P),
    Running(Call),
    /// The future is ready, or has panicked. This also stands in during a poll.
    Finished,
}

pin_project_lite::pin_project! {
    /// A future whose first poll is a call's entry, and whose completion or drop is the call's end.
    pub struct InstrumentedFuture<F, P, R> {
        // The future is dropped first, as a body's locals are before the leaving events.
        #[pin]
        future: F,
        stage: PollStage<P>,
        report: R,
    }
}

impl<F: Future, P, R> InstrumentedFuture<F, P, R>
where
    P: FnOnce() -> Option<Payload>,
    R: FnMut(&mut Call, &F::Output),
{
    /// Wraps `future`. `payload` is called at the first poll if anybody watches, and returns `None`
    /// if the attribute's `when` does not hold. `report` tells the call of the future's output.
    #[inline]
    pub fn new(future: F, sites: &'static CallSites, payload: P, report: R) -> Self {
        InstrumentedFuture { future, stage: PollStage::Unpolled(sites, payload), report }
    }
}

impl<F: Future, P, R> Future for InstrumentedFuture<F, P, R>
where
    P: FnOnce() -> Option<Payload>,
    R: FnMut(&mut Call, &F::Output),
{
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        // As a local, the guard is dropped by a panic too.
        let mut call = match std::mem::replace(this.stage, PollStage::Finished) {
            PollStage::Unpolled(sites, payload) => {
                let mut call = Call::idle();
                if let Some(payload) = sites.first.is_armed().then(payload).flatten() {
                    call.enter(sites, payload);
                }
                call
            }
            PollStage::Running(call) => call,
            PollStage::Finished => return this.future.poll(context),
        };
        let poll = this.future.poll(context);
        match &poll {
            Poll::Ready(output) => (this.report)(&mut call, output),
            Poll::Pending => *this.stage = PollStage::Running(call),
        }
        poll
    }
}

/// Detects a future that leaves its function without being instrumented, as by a `return` within a
/// macro. Unless it is defused, dropping it tells monitors that they may have missed the future's
/// events.
#[derive(Debug)]
pub struct EscapeGuard(&'static CallSites);

impl EscapeGuard {
    /// Arms the guard. Generated code does so before the function's body.
    #[inline]
    pub fn new(sites: &'static CallSites) -> EscapeGuard {
        EscapeGuard(sites)
    }

    /// Disarms the guard, since `future` has been caught, and returns that.
    #[inline]
    pub fn defuse<F>(self, future: F) -> F {
        std::mem::forget(self);
        future
    }
}

impl Drop for EscapeGuard {
    fn drop(&mut self) {
        if panicking() {
            return;
        }
        for site in self.0.all {
            send_general(
                site,
                site.interest(),
                Emission::Possible(None),
                LabelsRef::default(),
                None,
            );
        }
    }
}
