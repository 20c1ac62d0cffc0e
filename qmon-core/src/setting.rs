//! The settings of a property that its code branches on, such as the size of its window.
//!
//! The derive knows each setting at compile time, and passes it as a type with no size. The setting
//! is then a constant in the property's code, and takes no memory. A monitor that is built at run
//! time passes the value itself. The property is written once, for both.

/// A value of the type `T`, which is either fixed by the implementing type or held by it.
pub trait Setting<T>: Copy + Send + 'static {
    /// The value, if the type fixes it. Otherwise this is only the [`WorstCase`], so that the
    /// constants which follow from it are true of every value. Code that runs must call `get`.
    const FIXED: T;

    /// The value.
    #[inline(always)]
    fn get(self) -> T {
        Self::FIXED
    }
}

/// The type of a setting that can be given at run time.
pub trait WorstCase: Copy + Send + 'static {
    /// The value that gives a property its weakest guarantee, and makes it need the most inputs.
    const WORST_CASE: Self;
}

impl<T: WorstCase> Setting<T> for T {
    const FIXED: T = T::WORST_CASE;

    #[inline(always)]
    fn get(self) -> T {
        self
    }
}
