//! Labels, which say what an event is about.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::num::NonZero;

use super::key::{Bits, Key};

/// The byte that ends each name and each value. UTF-8 never has it.
const END: u8 = 0xff;
/// The longest value that is kept whole, in bytes.
const LONGEST_VALUE: usize = 4_096;

/// An event's labels: names with their values. If two have one name, the first counts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "split", derive(::serde::Serialize, ::serde::Deserialize))]
pub struct Labels {
    /// Each name and then its value, every one followed by [`END`].
    bytes: Vec<u8>,
    /// The number that the process's label interner has given them, or 0 if they are not interned.
    number: u16,
}

fn text(bytes: &[u8]) -> &str {
    core::str::from_utf8(bytes).unwrap_or_default()
}

/// A label's value as it is kept. One that is too long is cut, and ends in a hash of the whole.
pub fn shortened(value: &str) -> Cow<'_, str> {
    if value.len() <= LONGEST_VALUE {
        return value.into();
    }
    let start = (0..=LONGEST_VALUE - 32).rev().find_map(|end| value.get(..end));
    alloc::format!("{}…{}", start.unwrap_or_default(), Bits(Key::of(value))).into()
}

impl Labels {
    /// No labels.
    pub const NONE: Labels = Labels { bytes: Vec::new(), number: 0 };

    /// Adds a label.
    #[must_use]
    pub fn with(mut self, name: &str, value: &str) -> Labels {
        let value = shortened(value);
        self.bytes
            .reserve((name.len() + value.len() + 2).max(64usize.saturating_sub(self.bytes.len())));
        for part in [name, &value] {
            self.bytes.extend_from_slice(part.as_bytes());
            self.bytes.push(END);
        }
        self
    }

    /// Marks the labels as interned. The `number` is above 0, and no other labels in the process may
    /// get it.
    #[must_use]
    pub fn numbered(self, number: u16) -> Labels {
        Labels { number, ..self }
    }

    fn pairs(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let mut parts = self.bytes.split(|&byte| byte == END);
        core::iter::from_fn(move || parts.next().zip(parts.next()))
    }

    /// Each label's name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs().map(|(name, value)| (text(name), text(value)))
    }

    /// The bytes of the value of `name`.
    #[inline]
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.pairs().find(|(own, _)| *own == name.as_bytes()).map(|(_, value)| value)
    }

    /// All names and values in one slice, for hashing and comparing.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The number of interned labels, and 0 for others.
    #[inline]
    pub(crate) fn number(&self) -> u16 {
        self.number
    }
}

impl<N: AsRef<str>, V: AsRef<str>> FromIterator<(N, V)> for Labels {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(labels: I) -> Labels {
        let add = |all: Labels, (name, value): (N, V)| all.with(name.as_ref(), value.as_ref());
        labels.into_iter().fold(Labels::NONE, add)
    }
}

/// Writes labels as `name="value"` with commas between, on one line whatever their text.
pub(crate) fn show<'a>(labels: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let each = labels.map(|(name, value)| alloc::format!("{}={value:?}", name.escape_debug()));
    each.collect::<Vec<_>>().join(", ")
}

/// A label's value as text, which needs no allocation if it is borrowed or a small integer.
#[derive(Debug)]
pub enum Text<'a> {
    /// The value was text already.
    Borrowed(&'a str),
    /// The digits of a number, which are in the array from the given index on.
    Short([u8; 20], u8),
    /// Any other value, formatted.
    Owned(String),
}

impl Text<'_> {
    #[inline]
    fn of_number(mut number: u64) -> Self {
        let mut digits = [0; 20];
        let mut start = 20;
        while number > 0 || start == 20 {
            start -= 1;
            digits[start] = b'0' + (number % 10) as u8;
            number /= 10;
        }
        Text::Short(digits, start as u8)
    }

    /// The text as UTF-8.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Text::Borrowed(text) => text.as_bytes(),
            Text::Short(bytes, start) => &bytes[usize::from(*start)..],
            Text::Owned(text) => text.as_bytes(),
        }
    }

    /// The text as a string.
    pub fn as_str(&self) -> &str {
        if let Text::Borrowed(text) = self { text } else { text(self.bytes()) }
    }
}

/// What can be a label's value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a label",
    note = "a label is text, an integer or a `bool`; for anything else, write `value.to_string()`"
)]
pub trait AsLabel {
    /// The value as text.
    fn text(&self) -> Text<'_>;
}

macro_rules! labels {
    ($($($type:ty),* => |$value:ident| $text:expr;)*) => {$($(
        impl AsLabel for $type {
            #[inline]
            fn text(&self) -> Text<'_> {
                let $value = self;
                $text
            }
        }
    )*)*};
}

#[inline]
fn integer<I: TryInto<u64> + ToString + Copy>(integer: I) -> Text<'static> {
    integer.try_into().map_or_else(|_| Text::Owned(integer.to_string()), Text::of_number)
}

labels! {
    str => |text| Text::Borrowed(text);
    u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize => |number| integer(*number);
    NonZero<u8>, NonZero<u16>, NonZero<u32>, NonZero<u64>, NonZero<usize> => |number| integer(number.get());
    bool => |truth| Text::Borrowed(if *truth { "true" } else { "false" });
    char, fmt::Arguments<'_> => |value| Text::Owned(value.to_string());
}

macro_rules! pointers {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> AsLabel for $type {
            #[inline]
            fn text(&self) -> Text<'_> {
                (**self).text()
            }
        }
    )*};
}

pointers!([] String, [T: AsLabel + ToOwned + ?Sized] Cow<'_, T>, [T: AsLabel + ?Sized] Box<T>);
pointers!([T: AsLabel + ?Sized] &T, [T: AsLabel + ?Sized] &mut T, [T: AsLabel + ?Sized] Rc<T>);
#[cfg(target_has_atomic = "ptr")]
pointers!([T: AsLabel + ?Sized] alloc::sync::Arc<T>);
