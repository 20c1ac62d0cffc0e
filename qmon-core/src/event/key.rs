//! Keys, which tell concurrent requests and instances apart.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::String;
use core::fmt;
use core::hash::{Hash, Hasher};

/// Where a key's 64 bits come from. Keys of different kinds never match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
// The kind takes a whole word, so that a key has no padding. Copying padding would stall the
// processor on the stores before it.
#[repr(u64)]
pub enum KeyKind {
    /// The event has no key.
    None,
    /// An integer that is not negative.
    Unsigned,
    /// A negative integer.
    Negative,
    /// The hash of anything else.
    Hashed,
    /// One call of an annotated function. No two requests share it, and no answer precedes it.
    Call,
}

impl KeyKind {
    /// The kind whose `kind as u8` is `code`.
    #[inline]
    pub fn of(code: u8) -> KeyKind {
        match code {
            0 => KeyKind::None,
            1 => KeyKind::Unsigned,
            2 => KeyKind::Negative,
            3 => KeyKind::Hashed,
            _ => KeyKind::Call,
        }
    }
}

/// An event's key: an integer, or a 64-bit hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub(crate) bits: u64,
    pub(crate) kind: KeyKind,
}

impl Key {
    /// The key that events without one share.
    #[doc(hidden)]
    pub const NONE: Key = Key::from_parts(KeyKind::None, 0);

    /// The key that `key = source` gives an event.
    #[inline]
    pub fn of(source: impl AsKey) -> Key {
        source.as_key()
    }

    /// The integer that the key was made from, unless it was hashed or qmon chose it.
    #[must_use]
    pub const fn integer(self) -> Option<i128> {
        match self.kind {
            KeyKind::Unsigned => Some(self.bits as i128),
            KeyKind::Negative => Some(self.bits as i64 as i128),
            _ => None,
        }
    }

    #[doc(hidden)]
    #[inline]
    pub const fn from_parts(kind: KeyKind, bits: u64) -> Key {
        Key { bits, kind }
    }

    #[doc(hidden)]
    #[inline]
    pub const fn into_parts(self) -> (KeyKind, u64) {
        (self.kind, self.bits)
    }

    /// What this key becomes in a merge, if it comes from the source number `index`.
    ///
    /// Each process numbers its calls from 0, so the index goes into a call's highest bits, from the
    /// top down. Other keys stay as they are. Calling this again gives the first key back.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub const fn of_source(self, index: usize) -> Key {
        match self.kind {
            KeyKind::Call => Key { bits: self.bits ^ (index as u64).reverse_bits(), ..self },
            _ => self,
        }
    }

    /// Whether this key comes before `other` in an arbitrary but fixed order. `Key::NONE` is last.
    pub(crate) fn precedes(self, other: Key) -> bool {
        let rank = |key: Key| (key.kind == KeyKind::None, key.kind as u8, key.bits);
        rank(self) < rank(other)
    }

    /// The key, unless it is `Key::NONE`.
    #[inline]
    pub(crate) fn some(self) -> Option<Key> {
        (self.kind != KeyKind::None).then_some(self)
    }
}

/// An integer prints as itself, a call as `call 7`, and a hash as `#` and 16 hexadecimal digits. A
/// text that a replay has reported as a key prints as that text. Where several files or processes are
/// merged, the calls of those after the first print as `call 7 of source 2`.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        #[cfg(feature = "std")]
        if self.kind == KeyKind::Hashed
            && let Some(text) = super::key_text::recall(self.bits)
        {
            return text.chars().try_for_each(|letter| match letter {
                '\\' | '\'' | '"' => write!(f, "{letter}"),
                _ => write!(f, "{}", letter.escape_debug()),
            });
        }
        match usize::from(self.bits.reverse_bits() as u16) {
            index @ 1.. if self.kind == KeyKind::Call => {
                write!(f, "{} of source {}", Bits(self.of_source(index)), index + 1)
            }
            _ => Bits(*self).fmt(f),
        }
    }
}

/// Prints a key in the form that can be read back: never as a text, and with no source.
pub(crate) struct Bits(pub(crate) Key);

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Bits(key) = self;
        match key.kind {
            KeyKind::None => f.write_str("none"),
            KeyKind::Unsigned => write!(f, "{}", key.bits),
            KeyKind::Negative => write!(f, "{}", key.bits as i64),
            KeyKind::Hashed => write!(f, "#{:016x}", key.bits),
            KeyKind::Call => write!(f, "call {}", key.bits),
        }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({self})")
    }
}

/// What can be a key: integers, strings, tuples of those, and [`hashed`] values.
///
/// Integers of up to 64 bits match by value, whatever their types. Implement this for an ID type
/// of your own by calling it on the field inside.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key",
    note = "a key is an integer, a string or a tuple of those; for anything that is `Hash`, write `qmon::hashed(&value)`"
)]
pub trait AsKey {
    /// The key that an event gets from this value.
    fn as_key(&self) -> Key;
}

/// A key for anything that is `Hash`.
///
/// The hash is SipHash-2-4 with a zero key, over integers in little-endian order. It is the same
/// in every process and release, for as long as the value's `Hash` feeds it the same data.
pub fn hashed<T: Hash + ?Sized>(value: &T) -> Key {
    digest(|hasher| value.hash(hasher))
}

/// A hasher whose output is the same on every platform.
#[expect(deprecated, reason = "the one hasher in `core` whose output is specified")]
struct StableHasher(core::hash::SipHasher);

/// The hashed key of the bytes that `feed` writes.
fn digest(feed: impl FnOnce(&mut StableHasher)) -> Key {
    let mut hasher = StableHasher(Default::default());
    feed(&mut hasher);
    Key::from_parts(KeyKind::Hashed, hasher.finish())
}

macro_rules! little_endian {
    ($($method:ident($type:ty as $width:ty)),*) => {$(
        fn $method(&mut self, number: $type) {
            self.write(&(number as $width).to_le_bytes());
        }
    )*};
}

impl Hasher for StableHasher {
    fn finish(&self) -> u64 {
        self.0.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    little_endian!(
        write_u16(u16 as u16),
        write_u32(u32 as u32),
        write_u64(u64 as u64),
        write_u128(u128 as u128),
        write_usize(usize as u64),
        write_isize(isize as i64)
    );
}

impl AsKey for Key {
    #[inline]
    fn as_key(&self) -> Key {
        *self
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl AsKey for $type {
            #[inline]
            fn as_key(&self) -> Key {
                let kind = if (*self as i128) < 0 { KeyKind::Negative } else { KeyKind::Unsigned };
                Key::from_parts(kind, *self as u64)
            }
        }
    )*};
}

integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

impl AsKey for u128 {
    fn as_key(&self) -> Key {
        digest(|hasher| hasher.write_u128(*self))
    }
}

impl AsKey for i128 {
    fn as_key(&self) -> Key {
        (*self as u128).as_key()
    }
}

impl AsKey for str {
    fn as_key(&self) -> Key {
        digest(|hasher| {
            hasher.write(self.as_bytes());
            hasher.write_u8(0xff);
        })
    }
}

impl AsKey for String {
    fn as_key(&self) -> Key {
        self.as_str().as_key()
    }
}

impl<T: AsKey + ToOwned + ?Sized> AsKey for Cow<'_, T> {
    fn as_key(&self) -> Key {
        (**self).as_key()
    }
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: AsKey + ?Sized> AsKey for $pointer {
            #[inline]
            fn as_key(&self) -> Key {
                (**self).as_key()
            }
        }
    )*};
}

pointers!(&T, &mut T, Box<T>, Rc<T>);
#[cfg(target_has_atomic = "ptr")]
pointers!(alloc::sync::Arc<T>);

macro_rules! tuples {
    ($(($($part:ident $index:tt),*))*) => {$(
        impl<$($part: AsKey),*> AsKey for ($($part,)*) {
            fn as_key(&self) -> Key {
                digest(|hasher| {
                    for part in [$(self.$index.as_key()),*] {
                        hasher.write_u8(part.kind as u8);
                        hasher.write_u64(part.bits);
                    }
                })
            }
        }
    )*};
}

tuples! {
    (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}
