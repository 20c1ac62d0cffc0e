//! The settings of a property that its code branches on, such as the size of its window.
//!
//! The derive knows each setting at compile time, and passes it as a type with no size. The setting
//! is then a constant in the property's code, and takes no memory. A monitor that is built at run
//! time passes the value itself. The property is written once, for both.

/// A value of the type `T`, which is either fixed by the implementing type or held by it.
pub trait Setting<T>: Copy + Send + 'static {
    /// The value, if the type fixes it. Otherwise it is the value's [`Widest`] one, so that the
    /// constants which follow from it are true of every value.
    const FIXED: T;

    /// The value.
    #[inline(always)]
    fn get(self) -> T {
        Self::FIXED
    }
}

/// The type of a setting that can be given at run time.
pub trait Widest: Copy + Send + 'static {
    /// The value with which a property promises least and needs most.
    const WIDEST: Self;
}

impl<T: Widest> Setting<T> for T {
    const FIXED: T = T::WIDEST;

    #[inline(always)]
    fn get(self) -> T {
        self
    }
}
