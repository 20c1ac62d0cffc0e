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
