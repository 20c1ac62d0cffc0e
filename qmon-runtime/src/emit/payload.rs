//! An event's key and value.

use qmon_core::event::key::{AsKey, Key, KeyKind};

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

/// What a site's expressions gave.
#[derive(Clone, Copy, Debug)]
pub struct Payload {
    key: u64,
    pub(super) value: i64,
    kind: KeyKind,
    /// An event whose value does not fit counts as lost, since any stand-in would be wrong.
    pub(super) fits: bool,
}

impl Payload {
    /// No key and no value.
    pub const EMPTY: Payload = Payload { key: 0, value: 0, kind: KeyKind::None, fits: true };

    /// One that could not be made, so that its events count as lost.
    #[cfg(feature = "tracing")]
    pub(crate) const UNKNOWN: Payload = Payload { fits: false, ..Payload::EMPTY };

    /// Sets the key.
    #[inline]
    #[must_use]
    pub fn with_key<K: AsKey + ?Sized>(mut self, key: &K) -> Payload {
        (self.kind, self.key) = key.as_key().into_parts();
        self
    }

    /// Sets a key that no other call has.
    #[inline]
    #[must_use]
    pub fn with_call_key(self) -> Payload {
        self.with_key(&super::local::call_key())
    }

    /// Sets the value.
    #[inline]
    #[must_use]
    pub fn with_value<V: AsValue + ?Sized>(mut self, value: &V) -> Payload {
        (self.value, self.fits) = value.as_value().map_or((0, false), |value| (value, true));
        self
    }

    #[inline]
    pub(super) fn key(&self) -> Key {
        Key::from_parts(self.kind, self.key)
    }
}
