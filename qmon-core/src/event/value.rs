//! Events' values.

/// What can be an event's value: any integer.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an event's value",
    note = "a value is an integer; scale and round anything else, as in `value = (volts * 1000.0) as i64`"
)]
pub trait AsValue {
    /// The value, if an `i64` can hold it.
    fn as_value(&self) -> Option<i64>;
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl AsValue for $type {
            #[inline]
            fn as_value(&self) -> Option<i64> {
                (*self).try_into().ok()
            }
        }
    )*};
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

impl<T: AsValue + ?Sized> AsValue for &T {
    #[inline]
    fn as_value(&self) -> Option<i64> {
        (**self).as_value()
    }
}
