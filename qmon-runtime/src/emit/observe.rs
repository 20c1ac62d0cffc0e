//! Monitoring one closure or future, for tests.
//!
//! An observation is stepped by the emitting thread under a lock. That gives the happens-before
//! order, loses nothing, and needs no monitor thread.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use qmon_core::event::gap::{Gap, Keys, Missing};
use qmon_core::event::labels::Labels;
use qmon_core::event::nanos;
use qmon_core::event::value::Reading;
use qmon_core::monitor::Monitor;
use qmon_core::monitor::engine::Engine;
use qmon_core::monitor::run::Run;

use super::payload::{Carried, Emitted};
use super::stopwatch::Stopwatch;
use crate::check::{check, only_ok};
use crate::locked::Locked;
use crate::site::Interest;
use crate::site::demand::Demand;
use crate::site::routes::{Routes, new_run};

thread_local! {
    static CURRENT: Cell<Scope> = const { Cell::new(Scope(None)) };
}

trait Observer: Send + Sync {
    /// Takes an event of site number `site`.
    fn take(&self, site: u32, event: Emitted, labels: Option<&Labels>);
    fn outer(&self) -> &Scope;
}

/// The run, or its panic.
type State<M> = Result<(Run<M>, Routes, Stopwatch), Box<dyn Any + Send>>;

struct Observation<M: Monitor> {
    run: Mutex<State<M>>,
    outer: Scope,
}

impl<M: Monitor> Observation<M> {
    #[track_caller]
    fn start() -> (Arc<Self>, Demand) {
        if let Err(error) = check(M::__SPEC) {
            panic!("{error}");
        }
        let demand = Demand::observe(M::__SPEC);
        let run = Mutex::new(Ok((
            new_run(M::__Engine::thresholds()),
            Routes::new(M::__SPEC),
            Stopwatch::start(),
        )));
        (Arc::new(Observation { run, outer: Scope::current() }), demand)
    }

    fn run(&self) -> MutexGuard<'_, State<M>> {
        self.run.locked()
    }

    fn finish(&self) -> M {
        let run = std::mem::replace(&mut *self.run(), Err(Box::new("the observation is over")));
        let (mut run, _, mut stopwatch) = run.unwrap_or_else(|panic| panic::resume_unwind(panic));
        run.advance(stopwatch.elapsed());
        // A test's harness shows this only if the test fails.
        run.alerts().take(8).for_each(|alert| eprintln!("{alert}"));
        if run.stats().events == 0 {
            eprintln!(
                "{} saw no events; spawned threads and tasks need a `qmon::Scope`",
                M::__SPEC.name
            );
        }
        crate::site::hidden::allow_for(run.verdicts().__map(&mut only_ok(M::__SPEC)))
    }
}

impl<M: Monitor> Observer for Observation<M> {
    fn take(&self, site: u32, event: Emitted, labels: Option<&Labels>) {
        let mut state = self.run();
        let Ok((run, routes, stopwatch)) = &mut *state else { return };
        let Some(route) = routes.get(site) else { return };
        let time = if route.timed { nanos(stopwatch.elapsed()) } else { 0 };
        // The emitter may be a destructor, so a monitor's panic is kept for `finish`.
        let stepped = panic::catch_unwind(AssertUnwindSafe(|| match event {
            Emitted::Whole(key, value) => _ = run.take(route.event(key, value, time), labels),
            Emitted::Lost(key) => run.take_lost(route.event(key, Reading::None, time), labels),
            Emitted::Perhaps(key) => {
                run.approach(Duration::from_nanos(time));
                let missing =
                    [Missing::new([route.letter.into()], key.map_or(Keys::Any, Keys::of), 1)];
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
pub(super) fn deliver(interest: Interest, event: Emitted, labels: Carried) {
    if !interest.has(Interest::OBSERVED) {
        return;
    }
    // With the scope out of the way, a monitor's own events cannot come back for its lock.
    let entered = Entered::new(Scope(None));
    let mut scope = &entered.0;
    while let Some(observer) = &scope.0 {
        observer.take(interest.index(), event, labels.get());
        scope = observer.outer();
    }
}

/// Holds the thread's previous scope, and puts it back when dropped.
struct Entered(Scope);

impl Entered {
    fn new(scope: Scope) -> Entered {
        Entered(CURRENT.try_with(|current| current.replace(scope)).unwrap_or_default())
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        let _ = CURRENT.try_with(|current| current.set(std::mem::take(&mut self.0)));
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
        Entered::new(Scope(None)).0.clone()
    }

    /// Runs `body` in this scope.
    pub fn run<R>(&self, body: impl FnOnce() -> R) -> R {
        let _entered = self.0.is_some().then(|| Entered::new(self.clone()));
        body()
    }

    /// Makes `future` run, and be dropped, in this scope, on whichever thread that happens.
    pub fn wrap<F: Future>(&self, future: F) -> impl Future<Output = F::Output> + use<F> {
        let mut scoped = Scoped { scope: self.clone(), future: Some(Box::pin(future)) };
        poll_fn(move |context| {
            let Scoped { scope, future } = &mut scoped;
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

struct Scoped<F> {
    scope: Scope,
    /// `None` only while this is being dropped.
    future: Option<Pin<Box<F>>>,
}

impl<F> Drop for Scoped<F> {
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
