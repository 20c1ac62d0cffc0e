//! The guard that emits a function's leaving events.

use std::panic::AssertUnwindSafe;
use std::thread::panicking;

use super::{Notice, Payload, emit, emit_perhaps, lose_call};
use crate::site::{CallSites, Flow};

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
    pub fn returned<T>(&mut self, _: &T) {
        self.outcome = Outcome::Ok;
    }

    /// The function is returning `result`.
    #[inline]
    pub fn returned_result<T: Fallible>(&mut self, result: &T) {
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

impl Drop for Call {
    #[inline(always)]
    fn drop(&mut self) {
        if self.payload.is_some() {
            self.leave();
        }
    }
}

/// Goes before a `?`: if the function leaves now, it has failed. In a tuple, the operand raises no
/// lint about its braces.
#[inline(always)]
pub fn trying<T>((operand,): (T,), call: &mut Call) -> T {
    call.outcome = Outcome::Err;
    operand
}

/// Goes after a `?` that did not return.
#[inline(always)]
pub fn passed<T>((value,): (T,), call: &mut Call) -> T {
    call.outcome = Outcome::Running;
    value
}

/// A guard, for a body that runs as a closure or an async block to enter with. Unlike a plain
/// `&mut`, it leaves a future `UnwindSafe`.
#[derive(Debug)]
pub struct Lent<'a>(AssertUnwindSafe<&'a mut Call>);

impl<'a> Lent<'a> {
    /// Lends it.
    #[inline(always)]
    pub fn new(call: &'a mut Call) -> Self {
        Lent(AssertUnwindSafe(call))
    }

    /// See [`Call::enter`].
    #[inline(always)]
    pub fn enter(self, payload: Payload) {
        self.0.0.enter(payload);
    }
}
