//! The guard that emits a function's leaving events: its outcome (`ok`, `err` or `abort`), and then
//! `exit`.

use std::mem::ManuallyDrop;
use std::panic::AssertUnwindSafe;
use std::thread::panicking;

use qmon_core::event::value::{AsValue, Reading};

use super::{Payload, SendOutcome, emit, emit_after, emit_possible, lose_call};
use crate::site::{CallSites, ReturnTracking, Site};

/// A return value with an `ok` and an `err` side.
#[diagnostic::on_unimplemented(
    message = "`ok = …` and `err = …` need a function that returns a `Result`, not `{Self}`",
    label = "use `exit = …` for a function that cannot fail"
)]
pub trait Fallible {
    /// Whether it is the `ok` side.
    fn succeeded(&self) -> bool;
}

impl<T, E> Fallible for Result<T, E> {
    #[inline]
    fn succeeded(&self) -> bool {
        self.is_ok()
    }
}

/// The last thing that the generated code has reported about the call.
#[derive(Clone, Copy, Debug)]
enum CallOutcome {
    Running,
    Ok,
    Err,
}

/// One call of an annotated function. Dropping it emits the leaving events.
#[derive(Debug)]
pub struct Call {
    /// `None` unless the call was wanted on entry, so that monitors never see half of one. Leaving
    /// drops the contents, so the destructor needs no code for them.
    entered: ManuallyDrop<Option<ActiveCall>>,
}

/// The state of a call that is being monitored.
#[derive(Debug)]
struct ActiveCall {
    sites: &'static CallSites,
    /// The key, value and labels, which were evaluated on entry and serve all of the call's events.
    payload: Payload,
    /// What became of the entry event.
    entry: SendOutcome,
    outcome: CallOutcome,
    /// Whether the function returns a `Result`. If not, it emits neither `ok` nor `err`.
    can_fail: bool,
    /// Whether the call was made by a destructor during a panic, which is then no failure of its
    /// own.
    began_panicking: bool,
}

impl ActiveCall {
    /// Decides how the call has ended. Returns the site of its outcome event, if there is one to
    /// emit, and whether the function returns a value rather than being aborted.
    #[inline(always)]
    fn resolve_outcome(&self) -> (Option<&'static Site>, bool) {
        let sites = self.sites;
        let panicking = panicking();
        match (self.outcome, sites.tracking) {
            _ if panicking && !self.began_panicking => (sites.abort, false),
            (CallOutcome::Ok, _) => (sites.ok.filter(|_| self.can_fail), true),
            (CallOutcome::Err, _) => (sites.err.filter(|_| self.can_fail), true),
            (CallOutcome::Running, ReturnTracking::Untracked) => (None, true),
            (CallOutcome::Running, ReturnTracking::Sync) if !panicking => {
                // A `return` that the macro could not see may have been either `Ok` or `Err`.
                if self.can_fail {
                    for site in [sites.ok, sites.err].into_iter().flatten() {
                        emit_possible(site, &self.payload);
                    }
                }
                (None, true)
            }
            (CallOutcome::Running, _) => (sites.abort, false),
        }
    }
}

impl Call {
    /// A call that emits nothing unless it is entered.
    #[inline]
    pub fn idle() -> Call {
        Call { entered: ManuallyDrop::new(None) }
    }

    /// Emits the entry event, and arms the leaving ones.
    #[inline(always)]
    pub fn enter(&mut self, sites: &'static CallSites, payload: Payload) {
        let began_panicking = !sites.is_plain && panicking();
        let entered = ActiveCall {
            sites,
            payload,
            entry: SendOutcome::NotSent,
            outcome: CallOutcome::Running,
            can_fail: true,
            began_panicking,
        };
        self.entered = ManuallyDrop::new(Some(entered));
        if let (Some(site), Some(entered)) = (sites.enter, &mut *self.entered) {
            entered.entry = emit(site, &entered.payload);
        }
    }

    #[inline(always)]
    fn set_outcome(&mut self, outcome: CallOutcome) {
        if let Some(entered) = &mut *self.entered {
            entered.outcome = outcome;
        }
    }

    /// Reports that the function is returning.
    #[inline]
    pub fn returned<T>(&mut self, _: &T) {
        self.set_outcome(CallOutcome::Ok);
    }

    /// Reports that the function is returning `result`.
    #[inline]
    pub fn returned_result<T: Fallible>(&mut self, result: &T) {
        self.set_outcome(if result.succeeded() { CallOutcome::Ok } else { CallOutcome::Err });
    }

    /// Says whether the function returns a `Result` at all. If not, it emits neither `ok` nor
    /// `err`.
    #[inline]
    pub fn can_fail(&mut self, can_fail: bool) {
        if let Some(entered) = &mut *self.entered {
            entered.can_fail = can_fail;
        }
    }

    /// Starts to end the call. The leaving events are emitted when the result is dropped.
    #[inline]
    pub fn end(&mut self) -> EndingCall<'_> {
        EndingCall { call: self, ok_value: ValueOverride::None, exit_value: ValueOverride::None }
    }

    /// Emits the leaving events, with a fast path for a call that has only `enter` and `exit`. It
    /// is not inlined, so that the compiler inlines the destructor, which is then a single test.
    #[inline(never)]
    fn leave(&mut self) {
        match &*self.entered {
            Some(ActiveCall { sites, payload, entry: SendOutcome::Sent(position), .. })
                if sites.is_plain =>
            {
                if let Some(site) = sites.exit {
                    emit_after(Some(*position), site, payload);
                }
                *self.entered = None;
            }
            _ => self.leave_by_outcome(),
        }
    }

    /// Emits the leaving events of a call whose outcome matters, or whose entry was not sent.
    #[inline(never)]
    fn leave_by_outcome(&mut self) {
        let Some(entered @ ActiveCall { sites, payload, entry, .. }) = &*self.entered else {
            return;
        };
        if sites.has_exit_value || matches!(entry, SendOutcome::Recorded(_)) {
            return self.leave_with_values(ValueOverride::None, ValueOverride::None);
        }
        if let (Some(site), _) = entered.resolve_outcome() {
            emit_after(entry.position(), site, payload);
        }
        if let Some(site) = sites.exit {
            emit_after(entry.position(), site, payload);
        }
        *self.entered = None;
    }

    /// Emits the leaving events in the most general case: they may have values of their own, and
    /// the call may have to be lost as a whole.
    #[inline(never)]
    fn leave_with_values(&mut self, ok_value: ValueOverride, exit_value: ValueOverride) {
        let Some(entered @ ActiveCall { sites, payload, entry, .. }) = &*self.entered else {
            return;
        };
        let (outcome, returns) = entered.resolve_outcome();
        let exit_value = match exit_value {
            ValueOverride::None if sites.has_exit_value && returns => ValueOverride::Unknown,
            ValueOverride::None if sites.has_exit_value => ValueOverride::Known(Reading::None),
            given => given,
        };
        let ok_value = if returns { ok_value } else { ValueOverride::None };
        let outcome_payload = ok_value.apply_to(payload);
        let exit_payload = exit_value.apply_to(payload);
        let leaving = [
            outcome.map(|site| (site, outcome_payload.as_ref().unwrap_or(payload))),
            sites.exit.map(|site| (site, exit_payload.as_ref().unwrap_or(payload))),
        ];
        let is_lost = matches!(*entry, SendOutcome::Recorded(record) if lose_call(record, sites.first, leaving, payload.key()));
        if !is_lost {
            for (site, payload) in leaving.into_iter().flatten() {
                emit_after(entry.position(), site, payload);
            }
        }
        *self.entered = None;
    }
}

impl Drop for Call {
    #[inline(always)]
    fn drop(&mut self) {
        if self.entered.is_some() {
            self.leave();
        }
    }
}

/// The value that a leaving event has instead of the call's, from `ok_value` or `exit_value`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum ValueOverride {
    /// The event has the call's value.
    None,
    /// The value does not fit, or the function returned unseen. The event counts as lost.
    Unknown,
    Known(Reading),
}

impl ValueOverride {
    #[inline]
    fn of(value: impl AsValue) -> ValueOverride {
        value.as_value().map_or(ValueOverride::Unknown, ValueOverride::Known)
    }

    /// A copy of `payload` with this value, or `None` if there is nothing to override.
    #[inline(always)]
    fn apply_to(self, payload: &Payload) -> Option<Payload> {
        match self {
            ValueOverride::None => None,
            ValueOverride::Unknown => Some(payload.clone().with_reading(None)),
            ValueOverride::Known(value) => Some(payload.clone().with_reading(Some(value))),
        }
    }
}

/// A call that is returning, and the values that its `ok` and `exit` get from what it returns.
#[derive(Debug)]
pub struct EndingCall<'a> {
    call: &'a mut Call,
    ok_value: ValueOverride,
    exit_value: ValueOverride,
}

impl EndingCall<'_> {
    /// Gives the `ok` event its value. It calls `value` only if the call is monitored and `result`
    /// is `Ok`.
    #[inline]
    pub fn ok_value<T, E, V: AsValue>(
        mut self,
        result: &Result<T, E>,
        value: impl FnOnce(&T) -> V,
    ) -> Self {
        let watched = result.as_ref().ok().filter(|_| self.call.entered.is_some());
        self.ok_value = watched.map_or(ValueOverride::None, |ok| ValueOverride::of(value(ok)));
        self
    }

    /// Gives the `exit` event its value. It calls `value` only if the call is monitored.
    #[inline]
    pub fn exit_value<T, V: AsValue>(mut self, result: &T, value: impl FnOnce(&T) -> V) -> Self {
        if self.call.entered.is_some() {
            self.exit_value = ValueOverride::of(value(result));
        }
        self
    }
}

impl Drop for EndingCall<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.call.entered.is_some() {
            match (self.ok_value, self.exit_value) {
                (ValueOverride::None, ValueOverride::None) => self.call.leave(),
                (ok_value, exit_value) => self.call.leave_with_values(ok_value, exit_value),
            }
        }
    }
}

/// Wraps the operand of a `?`, and reports that the function has failed if it leaves now. The
/// operand is in a tuple so that it raises no lint about its braces.
#[inline(always)]
pub fn before_try<T>((operand,): (T,), call: &mut Call) -> T {
    call.set_outcome(CallOutcome::Err);
    operand
}

/// Wraps the result of a `?` that did not return, and undoes [`before_try`].
#[inline(always)]
pub fn after_try<T>((value,): (T,), call: &mut Call) -> T {
    call.set_outcome(CallOutcome::Running);
    value
}

/// A borrow of a [`Call`], with which a body that runs as a closure or an async block enters it.
/// Unlike a plain `&mut`, it leaves a future `UnwindSafe`.
#[derive(Debug)]
pub struct BorrowedCall<'a>(AssertUnwindSafe<&'a mut Call>);

impl<'a> BorrowedCall<'a> {
    /// Borrows `call`.
    #[inline(always)]
    pub fn new(call: &'a mut Call) -> Self {
        BorrowedCall(AssertUnwindSafe(call))
    }

    /// See [`Call::enter`].
    #[inline(always)]
    pub fn enter(self, sites: &'static CallSites, payload: Payload) {
        self.0.0.enter(sites, payload);
    }
}
