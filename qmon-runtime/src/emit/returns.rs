//! The type of a body's value.

use std::marker::PhantomData;

use super::Call;

/// Stands for the type `T`, which generated code cannot always name: it may have an `impl Trait`.
#[derive(Debug)]
pub struct Returns<T>(PhantomData<fn() -> T>);

impl<T> Clone for Returns<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Returns<T> {}

impl<T> Returns<T> {
    /// For a type that is yet to be inferred.
    #[expect(clippy::new_without_default, reason = "only generated code makes one")]
    #[inline(always)]
    pub fn new() -> Self {
        Returns(PhantomData)
    }

    /// For the type of a value.
    #[inline(always)]
    pub fn like(_: &T) -> Self {
        Returns(PhantomData)
    }

    /// Always `None`. Code that uses the value ties the type to its own.
    #[inline(always)]
    pub fn never(self) -> Option<T> {
        None
    }

    /// Gives `value` the type, with whatever coercion that takes.
    #[inline(always)]
    pub fn is(self, value: T) -> T {
        value
    }

    /// Runs a body as `FnOnce`, which lets it return a borrow of what it captures.
    #[inline(always)]
    pub fn of(self, body: impl FnOnce() -> T) -> T {
        body()
    }

    /// Has `report` tell the guard that `value` is being returned.
    #[inline(always)]
    pub fn ended(self, value: T, call: &mut Call, report: impl FnOnce(&mut Call, &T)) -> T {
        report(call, &value);
        value
    }
}

/// Tells `Result`s from other types, under an attribute on several functions. On a `&Returns`, a
/// method is found in the first impl if that applies, and in the second only if not.
pub trait Judged<T> {
    /// Which it is.
    fn is_result(&self) -> bool;
    /// What tells a guard of the value that is returned.
    fn judge(&self) -> fn(&mut Call, &T);
}

impl<T, E> Judged<Result<T, E>> for Returns<Result<T, E>> {
    #[inline(always)]
    fn is_result(&self) -> bool {
        true
    }

    #[inline(always)]
    fn judge(&self) -> fn(&mut Call, &Result<T, E>) {
        Call::returned_result
    }
}

impl<T> Judged<T> for &Returns<T> {
    #[inline(always)]
    fn is_result(&self) -> bool {
        false
    }

    #[inline(always)]
    fn judge(&self) -> fn(&mut Call, &T) {
        |call, value| {
            call.can_fail(false);
            call.returned(value);
        }
    }
}
