//! Monitoring one closure or future, for tests.
//!
//! An *observation* is one such monitor. The emitting thread steps it directly, under a lock. That
//! gives the happens-before order, loses nothing, and needs no monitor thread. A thread-local
//! [`Scope`] says which observations the running code is in.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::{Arc, Mutex};

use qmon_core::event::gap::{Gap, Keys, Missing};
use qmon_core::event::labels::Labels;
use qmon_core::event::nanos;
use qmon_core::event::value::Reading;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::{self, Advance};
use qmon_core::monitor::run::Run;

use super::payload::{Emission, LabelsRef};
use super::stopwatch::Stopwatch;
use crate::check::{check, only_ok};
use crate::locked::Locked;
use crate::site::Interest;
use crate::site::demand::Demand;
use crate::site::routes::{Routes, new_run};

thread_local! {
    static CURRENT_SCOPE: Cell<Scope> = const { Cell::new(Scope(None)) };
}

/// An [`Observation`] with its monitor's type erased.
trait Observer: Send + Sync {
    /// Takes an event of the site with index `site`.
    fn take(&self, site: u32, event: Emission, labels: Option<&Labels>);
    /// The scope in which the observation was started. Observations nest, and each gets the events.
    fn outer(&self) -> &Scope;
}

/// The state of an observation that has neither panicked nor finished.
struct ObservedRun<M: Monitor> {
    run: Run<M>,
    routes: Routes,
    stopwatch: Stopwatch,
}

/// A running observation, or else the payload of the monitor's panic.
type ObservationState<M> = Result<ObservedRun<M>, Box<dyn Any + Send>>;

/// The monitor of one call of [`observe`] or [`observe_async`].
struct Observation<M: Monitor> {
    state: Mutex<ObservationState<M>>,
    outer: Scope,
}

impl<M: Monitor> Observation<M> {
    /// Starts an observation. Its sites stay on until the demand is dropped.
    #[track_caller]
    fn start() -> (Arc<Self>, Demand) {
        if let Err(error) = check(M::__spec()) {
            panic!("{error}");
        }
        let demand = Demand::observe(M::__spec());
        let state = Mutex::new(Ok(ObservedRun {
            run: new_run(engine::thresholds::<M>()),
            routes: Routes::new(M::__spec()),
            stopwatch: Stopwatch::start(),
        }));
        (Arc::new(Observation { state, outer: Scope::current() }), demand)
    }

    /// Ends the observation and returns its verdicts, or resumes the monitor's panic.
    fn finish(&self) -> M {
        let state =
            std::mem::replace(&mut *self.state.locked(), Err(Box::new("the observation is over")));
        let ObservedRun { mut run, mut stopwatch, .. } =
            state.unwrap_or_else(|panic| panic::resume_unwind(panic));
        run.advance(stopwatch.elapsed());
        // A test's harness shows this only if the test fails.
        for alert in run.alerts().take(8) {
            eprintln!("{alert}");
        }
        if run.stats().events == 0 {
            eprintln!(
                "{} saw no events; spawned threads and tasks need a `qmon::Scope`",
                M::__spec().name
            );
        }
        crate::site::hidden::widen_for_hidden_sites(run.verdicts().__map(&mut only_ok(M::__spec())))
    }
}

impl<M: Monitor> Observer for Observation<M> {
    fn take(&self, site: u32, event: Emission, labels: Option<&Labels>) {
        let mut state = self.state.locked();
        let Ok(ObservedRun { run, routes, stopwatch }) = &mut *state else { return };
        let Some(route) = routes.get(site) else { return };
        let time = if route.timed { nanos(stopwatch.elapsed()) } else { 0 };
        // The emitter may be a destructor, so a monitor's panic is kept for `finish`.
        let stepped = panic::catch_unwind(AssertUnwindSafe(|| match event {
            Emission::Complete(key, value) => _ = run.take(route.event(key, value, time), labels),
            Emission::Lost(key) => run.take_lost(route.event(key, Reading::None, time), labels),
            Emission::Possible(key) => {
                run.advance_for(time, Advance::NextEvent);
                let missing = [Missing::new([route.letter], key.map_or(Keys::Any, Keys::of), 1)];
                let keys = key.map(|key| [key].into_iter().collect());
                run.take_gap(&Gap::new(1, &missing).with_keys(keys.as_ref()));
            }
        }));
        if let Err(panic) = stepped {
            *state = Err(panic);
        }
    }

    fn outer(&self) -> &Scope {
        &self.outer
    }
}

/// Gives an event to each observation that the thread is in.
#[inline(always)]
pub(super) fn deliver(interest: Interest, event: Emission, labels: LabelsRef) {
    if interest.is_observed() {
        deliver_to_scope(interest, event, labels);
    }
}

fn deliver_to_scope(interest: Interest, event: Emission, labels: LabelsRef) {
    // While the scope is empty, a monitor's own events cannot come back and deadlock on its lock.
    let entered = ScopeGuard::new(Scope(None));
    let mut scope = &entered.0;
    while let Some(observer) = &scope.0 {
        observer.take(interest.index(), event, labels.get());
        scope = observer.outer();
    }
}

/// Makes a scope the thread's current one. It holds the previous scope, and puts that back when
/// dropped.
struct ScopeGuard(Scope);

impl ScopeGuard {
    fn new(scope: Scope) -> ScopeGuard {
        ScopeGuard(CURRENT_SCOPE.try_with(|current| current.replace(scope)).unwrap_or_default())
    }
}

impl Drop for ScopeGuard {
    fn drop(&mut self) {
        let _ = CURRENT_SCOPE.try_with(|current| current.set(std::mem::take(&mut self.0)));
    }
}

/// The observations that some code runs in. Carry it into the threads and tasks that the code
/// spawns, whose events would otherwise go unobserved.
#[derive(Clone, Default)]
pub struct Scope(Option<Arc<dyn Observer>>);

impl Scope {
    /// The calling code's scope. Outside any observation it is empty, and changes nothing.
    #[must_use]
    pub fn current() -> Scope {
        ScopeGuard::new(Scope(None)).0.clone()
    }

    /// Runs `body` in this scope.
    pub fn run<R>(&self, body: impl FnOnce() -> R) -> R {
        let _entered = self.0.is_some().then(|| ScopeGuard::new(self.clone()));
        body()
    }

    /// Makes `future` run, and be dropped, in this scope, on whichever thread that happens.
    pub fn wrap<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        let mut scoped = ScopedFuture { scope: self.clone(), future: Some(Box::pin(future)) };
        poll_fn(move |context| {
            let ScopedFuture { scope, future } = &mut scoped;
            match future {
                Some(future) => scope.run(|| future.as_mut().poll(context)),
                None => std::task::Poll::Pending,
            }
        })
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").field("observed", &self.0.is_some()).finish()
    }
}

/// A future that is dropped within its scope, since its destructors may emit.
struct ScopedFuture<F> {
    scope: Scope,
    /// `None` only while this is being dropped.
    future: Option<Pin<Box<F>>>,
}

impl<F> Drop for ScopedFuture<F> {
    fn drop(&mut self) {
        self.scope.run(|| self.future = None);
    }
}

/// A closure that takes nothing and returns anything. It spares [`observe`] a type parameter.
#[diagnostic::on_unimplemented(
    message = "`observe` takes a closure with no arguments, not `{Self}`"
)]
pub trait Body {
    /// Calls it, and drops the result.
    fn run(self);
}

impl<F: FnOnce() -> R, R> Body for F {
    fn run(self) {
        self();
    }
}

/// Runs a closure, and returns the verdicts on its events alone, so parallel tests do not mix.
/// The closure's own result is dropped. The first eight alerts go to standard error, so that a
/// failing test shows where a rule was broken.
///
/// # Panics
///
/// Where [`watch`](crate::live::watch) would refuse the monitor, and if the monitor panics.
#[track_caller]
#[must_use]
pub fn observe<M: Monitor>(body: impl Body) -> M {
    let (observation, _demand) = Observation::<M>::start();
    Scope(Some(observation.clone())).run(|| body.run());
    observation.finish()
}

/// Like [`observe`], for a future. It works with any executor.
///
/// # Panics
///
/// As `observe` does.
pub async fn observe_async<M: Monitor>(future: impl Future) -> M {
    let (observation, _demand) = Observation::<M>::start();
    let scope = Scope(Some(observation.clone()));
    let output = scope.wrap(future).await;
    scope.run(|| drop(output));
    observation.finish()
}
