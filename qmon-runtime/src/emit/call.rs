//! The guard that emits a function's leaving events.

use std::mem::ManuallyDrop;
use std::panic::AssertUnwindSafe;
use std::thread::panicking;

use qmon_core::event::value::{AsValue, Reading};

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
    /// Leaving drops it, so the destructor has nothing more to do.
    payload: ManuallyDrop<Option<Payload>>,
    /// What its entry left, if that found no room.
    notice: Option<Notice>,
    outcome: Outcome,
    /// The call was made by a destructor during a panic, which is no failure of its own.
    began_panicking: bool,
    can_fail: bool,
}

impl Call {
    /// A call that emits nothing, so far.
    #[inline]
    pub fn new(sites: &'static CallSites) -> Call {
        Call {
            sites,
            payload: ManuallyDrop::new(None),
            notice: None,
            outcome: Outcome::Running,
            began_panicking: false,
            can_fail: true,
        }
    }

    /// Emits the entry event, and arms the leaving ones.
    #[inline(always)]
    pub fn enter(&mut self, payload: Payload) {
        self.began_panicking = self.sites.tells_outcomes() && panicking();
        self.payload = ManuallyDrop::new(Some(payload));
        if let (Some(site), Some(payload)) = (self.sites.enter, &*self.payload) {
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

    /// Says whether it returns a `Result` at all. If not, it emits neither `ok` nor `err`.
    #[inline]
    pub fn can_fail(&mut self, can_fail: bool) {
        self.can_fail = can_fail;
    }

    /// It emits its leaving events when this is dropped.
    #[inline]
    pub fn end(&mut self) -> Ending<'_> {
        Ending { call: self, values: [None, None] }
    }

    /// Not inlined, so that the compiler inlines the destructor, which is then a single test.
    #[inline(never)]
    fn drop_slowly(&mut self) {
        match self.sites.exit.filter(|_| !self.sites.tells_outcomes() && self.notice.is_none()) {
            Some(site) => {
                self.payload.iter().for_each(|payload| _ = emit(site, payload));
                *self.payload = None;
            }
            None => self.leave([None, None]),
        }
    }

    #[inline(never)]
    fn leave(&mut self, [ok_value, mut exit_value]: [OwnValue; 2]) {
        let (sites, Some(payload)) = (self.sites, &*self.payload) else { return };
        let panicking = panicking();
        let (outcome, returns) = match (self.outcome, sites.flow) {
            _ if panicking && !self.began_panicking => (sites.abort, false),
            (Outcome::Ok, _) => (sites.ok.filter(|_| self.can_fail), true),
            (Outcome::Err, _) => (sites.err.filter(|_| self.can_fail), true),
            (Outcome::Running, Flow::Untracked) => (None, true),
            (Outcome::Running, Flow::Sync) if !panicking => {
                let unseen = sites.ok.into_iter().chain(sites.err).filter(|_| self.can_fail);
                unseen.for_each(|site| emit_perhaps(site, payload));
                (None, true)
            }
            (Outcome::Running, _) => (sites.abort, false),
        };
        if sites.has_exit_value && exit_value.is_none() {
            exit_value = Some((!returns).then_some(Reading::None));
        }
        let own = [ok_value.filter(|_| returns), exit_value];
        let own = own.map(|value| value.map(|value| payload.clone().with_reading(value)));
        let [first, last] = own.each_ref().map(|own| own.as_ref().unwrap_or(payload));
        let leaving = [outcome.map(|site| (site, first)), sites.exit.map(|site| (site, last))];
        if !self.notice.is_some_and(|it| lose_call(it, sites.first, leaving, payload.key())) {
            leaving.into_iter().flatten().for_each(|(site, payload)| _ = emit(site, payload));
        }
        *self.payload = None;
    }
}

impl Drop for Call {
    #[inline(always)]
    fn drop(&mut self) {
        if self.payload.is_some() {
            self.drop_slowly();
        }
    }
}

/// An event's own value, if it has one; which may be unknown.
type OwnValue = Option<Option<Reading>>;

/// A call that is returning, and the values that its `ok` and `exit` get from what it returns.
#[derive(Debug)]
pub struct Ending<'a> {
    call: &'a mut Call,
    values: [OwnValue; 2],
}

impl Ending<'_> {
    /// Calls `value` if anybody watches and the result is `Ok`.
    #[inline]
    pub fn ok_value<T, E, V: AsValue>(
        mut self,
        result: &Result<T, E>,
        value: impl FnOnce(&T) -> V,
    ) -> Self {
        let watched = result.as_ref().ok().filter(|_| self.call.payload.is_some());
        self.values[0] = watched.map(|ok| value(ok).as_value());
        self
    }

    /// Calls `value` if anybody watches.
    #[inline]
    pub fn exit_value<T, V: AsValue>(mut self, result: &T, value: impl FnOnce(&T) -> V) -> Self {
        self.values[1] = self.call.payload.is_some().then(|| value(result).as_value());
        self
    }
}

impl Drop for Ending<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.call.payload.is_some() {
            self.call.leave(self.values);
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
