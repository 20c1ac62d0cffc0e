//! The guard that emits a function's leaving events.

use std::mem::ManuallyDrop;
use std::panic::AssertUnwindSafe;
use std::thread::panicking;

use qmon_core::event::value::{AsValue, Reading};

use super::{Fate, Payload, emit, emit_after, emit_perhaps, lose_call};
use crate::site::{CallSites, Flow, Site};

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
    /// `None` unless the call was wanted on entry, so that monitors never see half of one.
    /// Leaving drops it, so the destructor has nothing more to do.
    entered: ManuallyDrop<Option<Entered>>,
}

#[derive(Debug)]
struct Entered {
    sites: &'static CallSites,
    payload: Payload,
    entry: Fate,
    outcome: Outcome,
    can_fail: bool,
    /// The call was made by a destructor during a panic, which is no failure of its own.
    began_panicking: bool,
}

impl Entered {
    /// The site of its outcome, and whether it returns a value.
    #[inline(always)]
    fn way_out(&self) -> (Option<&'static Site>, bool) {
        let (sites, panicking) = (self.sites, panicking());
        match (self.outcome, sites.flow) {
            _ if panicking && !self.began_panicking => (sites.abort, false),
            (Outcome::Ok, _) => (sites.ok.filter(|_| self.can_fail), true),
            (Outcome::Err, _) => (sites.err.filter(|_| self.can_fail), true),
            (Outcome::Running, Flow::Untracked) => (None, true),
            (Outcome::Running, Flow::Sync) if !panicking => {
                let unseen = sites.ok.into_iter().chain(sites.err).filter(|_| self.can_fail);
                unseen.for_each(|site| emit_perhaps(site, &self.payload));
                (None, true)
            }
            (Outcome::Running, _) => (sites.abort, false),
        }
    }
}

impl Call {
    /// A call that emits nothing, so far.
    #[inline]
    pub fn idle() -> Call {
        Call { entered: ManuallyDrop::new(None) }
    }

    /// Emits the entry event, and arms the leaving ones.
    #[inline(always)]
    pub fn enter(&mut self, sites: &'static CallSites, payload: Payload) {
        let (entry, outcome) = (Fate::Gone, Outcome::Running);
        let began_panicking = !sites.is_plain && panicking();
        let entered = Entered { sites, payload, entry, outcome, can_fail: true, began_panicking };
        self.entered = ManuallyDrop::new(Some(entered));
        if let (Some(site), Some(entered)) = (sites.enter, &mut *self.entered) {
            entered.entry = emit(site, &entered.payload);
        }
    }

    #[inline(always)]
    fn tell(&mut self, outcome: Outcome) {
        if let Some(entered) = &mut *self.entered {
            entered.outcome = outcome;
        }
    }

    /// The function is returning.
    #[inline]
    pub fn returned<T>(&mut self, _: &T) {
        self.tell(Outcome::Ok);
    }

    /// The function is returning `result`.
    #[inline]
    pub fn returned_result<T: Fallible>(&mut self, result: &T) {
        self.tell(if result.succeeded() { Outcome::Ok } else { Outcome::Err });
    }

    /// Says whether it returns a `Result` at all. If not, it emits neither `ok` nor `err`.
    #[inline]
    pub fn can_fail(&mut self, can_fail: bool) {
        self.entered.iter_mut().for_each(|entered| entered.can_fail = can_fail);
    }

    /// It emits its leaving events when this is dropped.
    #[inline]
    pub fn end(&mut self) -> Ending<'_> {
        Ending { call: self, values: [OwnValue::None; 2] }
    }

    /// Not inlined, so that the compiler inlines the destructor, which is then a single test.
    #[inline(never)]
    fn leave(&mut self) {
        match &*self.entered {
            Some(Entered { sites, payload, entry: Fate::Sent(trail), .. }) if sites.is_plain => {
                sites.exit.into_iter().for_each(|site| _ = emit_after(Some(*trail), site, payload));
                *self.entered = None;
            }
            _ => self.leave_some_way(),
        }
    }

    #[inline(never)]
    fn leave_some_way(&mut self) {
        let Some(entered @ Entered { sites, payload, entry, .. }) = &*self.entered else { return };
        if sites.has_exit_value || matches!(entry, Fate::Noted(_)) {
            return self.leave_with([OwnValue::None; 2]);
        }
        if let (Some(site), _) = entered.way_out() {
            emit_after(entry.trail(), site, payload);
        }
        if let Some(site) = sites.exit {
            emit_after(entry.trail(), site, payload);
        }
        *self.entered = None;
    }

    #[inline(never)]
    fn leave_with(&mut self, [ok_value, exit_value]: [OwnValue; 2]) {
        let Some(entered @ Entered { sites, payload, entry, .. }) = &*self.entered else { return };
        let (outcome, returns) = entered.way_out();
        let exit_value = match exit_value {
            OwnValue::None if sites.has_exit_value && returns => OwnValue::Unknown,
            OwnValue::None if sites.has_exit_value => OwnValue::Known(Reading::None),
            given => given,
        };
        let own =
            [if returns { ok_value } else { OwnValue::None }, exit_value].map(
                |value| match value {
                    OwnValue::None => None,
                    OwnValue::Unknown => Some(payload.clone().with_reading(None)),
                    OwnValue::Known(value) => Some(payload.clone().with_reading(Some(value))),
                },
            );
        let [first, last] = own.each_ref().map(|own| own.as_ref().unwrap_or(payload));
        let leaving = [outcome.map(|site| (site, first)), sites.exit.map(|site| (site, last))];
        if !matches!(*entry, Fate::Noted(it) if lose_call(it, sites.first, leaving, payload.key()))
        {
            leaving
                .into_iter()
                .flatten()
                .for_each(|(site, it)| _ = emit_after(entry.trail(), site, it));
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

/// An event's value, where that is not the call's.
#[derive(Clone, Copy, Debug, PartialEq)]
enum OwnValue {
    None,
    Unknown,
    Known(Reading),
}

impl OwnValue {
    #[inline]
    fn of(value: impl AsValue) -> OwnValue {
        value.as_value().map_or(OwnValue::Unknown, OwnValue::Known)
    }
}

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
        let watched = result.as_ref().ok().filter(|_| self.call.entered.is_some());
        self.values[0] = watched.map_or(OwnValue::None, |ok| OwnValue::of(value(ok)));
        self
    }

    /// Calls `value` if anybody watches.
    #[inline]
    pub fn exit_value<T, V: AsValue>(mut self, result: &T, value: impl FnOnce(&T) -> V) -> Self {
        if self.call.entered.is_some() {
            self.values[1] = OwnValue::of(value(result));
        }
        self
    }
}

impl Drop for Ending<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.call.entered.is_some() {
            match self.values {
                [OwnValue::None, OwnValue::None] => self.call.leave(),
                values => self.call.leave_with(values),
            }
        }
    }
}

/// Goes before a `?`: if the function leaves now, it has failed. In a tuple, the operand raises no
/// lint about its braces.
#[inline(always)]
pub fn trying<T>((operand,): (T,), call: &mut Call) -> T {
    call.tell(Outcome::Err);
    operand
}

/// Goes after a `?` that did not return.
#[inline(always)]
pub fn passed<T>((value,): (T,), call: &mut Call) -> T {
    call.tell(Outcome::Running);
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
    pub fn enter(self, sites: &'static CallSites, payload: Payload) {
        self.0.0.enter(sites, payload);
    }
}
