//! Lets generated code refer to the type of a body's value without writing that type.

use std::marker::PhantomData;

use super::Call;

/// Stands for the type `T`, which generated code cannot always name: it may have an `impl Trait`.
#[derive(Debug)]
pub struct ReturnTypeMarker<T>(PhantomData<fn() -> T>);

impl<T> Clone for ReturnTypeMarker<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for ReturnTypeMarker<T> {}

impl<T> ReturnTypeMarker<T> {
    /// A marker for a type that is yet to be inferred.
    #[expect(clippy::new_without_default, reason = "only generated code makes one")]
    #[inline(always)]
    pub fn new() -> Self {
        ReturnTypeMarker(PhantomData)
    }

    /// A marker for the type of a value.
    #[inline(always)]
    pub fn of_value(_: &T) -> Self {
        ReturnTypeMarker(PhantomData)
    }

    /// Always `None`. Code that uses the value, and so never runs, makes the compiler infer that
    /// `T` is the type which that code needs.
    #[inline(always)]
    pub fn never(self) -> Option<T> {
        None
    }

    /// Gives `value` the type `T`, with whatever coercion that takes.
    #[inline(always)]
    pub fn coerce(self, value: T) -> T {
        value
    }

    /// Runs a body as `FnOnce`, which lets it return a borrow of what it captures.
    #[inline(always)]
    pub fn run(self, body: impl FnOnce() -> T) -> T {
        body()
    }

    /// Has `report` tell the call that `value` is being returned, and passes `value` on.
    #[inline(always)]
    pub fn report_return(self, value: T, call: &mut Call, report: impl FnOnce(&mut Call, &T)) -> T {
        report(call, &value);
        value
    }
}

/// Tells a `Result` from other types at compile time, by autoref specialisation. An attribute on
/// several functions needs that, since only some of them may return one.
///
/// On a `&ReturnTypeMarker`, a method is found in the impl for `Result` if that applies, and in the
/// impl for references only if not.
pub trait DetectResult<T> {
    /// Whether `T` is a `Result`.
    fn is_result(&self) -> bool;
    /// The function that tells a [`Call`] of the `T` that is being returned.
    fn reporter(&self) -> fn(&mut Call, &T);
}

impl<T, E> DetectResult<Result<T, E>> for ReturnTypeMarker<Result<T, E>> {
    #[inline(always)]
    fn is_result(&self) -> bool {
        true
    }

    #[inline(always)]
    fn reporter(&self) -> fn(&mut Call, &Result<T, E>) {
        Call::returned_result
    }
}

impl<T> DetectResult<T> for &ReturnTypeMarker<T> {
    #[inline(always)]
    fn is_result(&self) -> bool {
        false
    }

    #[inline(always)]
    fn reporter(&self) -> fn(&mut Call, &T) {
        |call, value| {
            call.can_fail(false);
            call.returned(value);
        }
    }
}
