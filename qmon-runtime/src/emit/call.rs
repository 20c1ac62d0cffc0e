//! The guard that emits a function's leaving events.

use std::thread::panicking;

use super::{Notice, Payload, emit, emit_perhaps, lose_call};
use crate::site::Site;

/// How much the generated code tells a [`Call`] of the way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// Nothing; only a panic is an abort.
    Untracked,
    /// It reports returns. Silence with no panic is a `return` that it could not see.
    Sync,
    /// It reports returns. Silence is a dropped future.
    Async,
}

/// The sites of one `#[emit]`.
#[derive(Debug)]
pub struct CallSites {
    /// The one that says whether any is wanted.
    pub first: &'static Site,
    /// On entry.
    pub enter: Option<&'static Site>,
    /// On `Ok`.
    pub ok: Option<&'static Site>,
    /// On `Err`.
    pub err: Option<&'static Site>,
    /// On a panic or a dropped future.
    pub abort: Option<&'static Site>,
    /// On every way out.
    pub exit: Option<&'static Site>,
    /// What the function reports.
    pub flow: Flow,
}

/// Expressions that were evaluated when a future was made, for its first poll. It is not `Copy`,
/// so any async block captures it by value.
#[derive(Debug)]
pub struct Prepared(pub Option<Payload>);

impl Prepared {
    /// The payload, if `when` held and anybody watches.
    #[inline]
    pub fn take(self, sites: &CallSites) -> Option<Payload> {
        let Prepared(payload) = self;
        payload.filter(|_| sites.first.is_armed())
    }
}

/// A return value with an `ok` and an `err` side.
#[diagnostic::on_unimplemented(
    message = "`ok = …` and `err = …` need a function that returns a `Result`, not `{Self}`",
    label = "use `exit = …` for a function that cannot fail"
)]
pub trait Fallible {
    /// Which side it is.
    fn succeeded(&self) -> bool;
}

impl<T, E> Fallible for Result<T, E> {
    #[inline]
    fn succeeded(&self) -> bool {
        self.is_ok()
    }
}

#[derive(Clone, Copy, Debug)]
enum Outcome {
    Running,
    Ok,
    Err,
}

/// One call of an annotated function. Dropping it emits the leaving events.
#[derive(Debug)]
pub struct Call {
    sites: &'static CallSites,
    /// `None` unless the call was wanted on entry, so that monitors never see half of one.
    payload: Option<Payload>,
    /// What its entry left, if that found no room.
    notice: Option<Notice>,
    outcome: Outcome,
    /// The call was made by a destructor during a panic, which is no failure of its own.
    began_panicking: bool,
}

impl Call {
    /// A call that emits nothing, so far.
    #[inline]
    pub fn new(sites: &'static CallSites) -> Call {
        Call {
            sites,
            payload: None,
            notice: None,
            outcome: Outcome::Running,
            began_panicking: false,
        }
    }

    /// Emits the entry event, and arms the leaving ones.
    #[inline(always)]
    pub fn enter(&mut self, payload: Payload) {
        self.payload = Some(payload);
        self.began_panicking = self.sites.tells_outcomes() && panicking();
        if let Some(site) = self.sites.enter {
            self.notice = emit(site, payload);
        }
    }

    /// The function is returning.
    #[inline]
    pub fn returned(&mut self) {
        self.outcome = Outcome::Ok;
    }

    /// The function is returning `result`.
    #[inline]
    pub fn returned_result(&mut self, result: &impl Fallible) {
        self.outcome = if result.succeeded() { Outcome::Ok } else { Outcome::Err };
    }

    /// Not inlined, so that the compiler inlines the destructor, which is then a single test.
    #[inline(never)]
    fn leave(&self) {
        let (sites, Some(payload)) = (self.sites, self.payload) else { return };
        let mut outcome = None;
        if sites.tells_outcomes() {
            let panicking = panicking();
            outcome = match (self.outcome, sites.flow) {
                _ if panicking && !self.began_panicking => sites.abort,
                (Outcome::Ok, _) => sites.ok,
                (Outcome::Err, _) => sites.err,
                (Outcome::Running, Flow::Untracked) => None,
                (Outcome::Running, Flow::Sync) if !panicking => {
                    sites.ok.into_iter().chain(sites.err).for_each(|it| emit_perhaps(it, payload));
                    None
                }
                (Outcome::Running, _) => sites.abort,
            };
        }
        if self.notice.is_some_and(|it| lose_call(it, sites.first, [outcome, sites.exit], payload))
        {
            return;
        }
        if let Some(site) = outcome {
            emit(site, payload);
        }
        if let Some(site) = sites.exit {
            emit(site, payload);
        }
    }
}

impl CallSites {
    #[inline(always)]
    fn tells_outcomes(&self) -> bool {
        self.ok.is_some() || self.err.is_some() || self.abort.is_some()
    }
}

impl Drop for Call {
    #[inline(always)]
    fn drop(&mut self) {
        if self.payload.is_some() {
            self.leave();
        }
    }
}

/// Goes before a `?`: if the function leaves now, it has failed.
#[inline(always)]
pub fn trying<T>(operand: T, call: &mut Call) -> T {
    call.outcome = Outcome::Err;
    operand
}

/// Goes after a `?` that did not return.
#[inline(always)]
pub fn passed<T>(value: T, call: &mut Call) -> T {
    call.outcome = Outcome::Running;
    value
}

/// Runs a function's body as `FnOnce`, which lets it return a borrow of what it captures.
#[inline(always)]
pub fn once<R>(body: impl FnOnce() -> R) -> R {
    body()
}
