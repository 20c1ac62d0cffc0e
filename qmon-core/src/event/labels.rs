//! Labels, which say what an event is about.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Write};
use core::num::NonZero;

use super::key::Key;

/// Ends each name and each value. UTF-8 never has this byte.
const END: u8 = 0xff;
/// A value of more bytes is cut, and ends in a hash of the whole.
const LONGEST_VALUE: usize = 4_096;

/// Names with their values. Of two with one name, the first counts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels(Vec<u8>);

fn text(bytes: &[u8]) -> &str {
    core::str::from_utf8(bytes).unwrap_or_default()
}

/// A value as it is kept.
pub fn shortened(value: &str) -> Cow<'_, str> {
    if value.len() <= LONGEST_VALUE {
        return value.into();
    }
    let start = (0..=LONGEST_VALUE - 32).rev().find_map(|end| value.get(..end));
    alloc::format!("{}…{}", start.unwrap_or_default(), Key::of(value)).into()
}

impl Labels {
    /// None at all.
    pub const NONE: Labels = Labels(Vec::new());

    /// Adds a label.
    #[must_use]
    pub fn with<L: AsLabel + ?Sized>(mut self, name: &str, value: &L) -> Labels {
        self.0.reserve(64);
        self.0.extend(name.bytes().chain([END]));
        let start = self.0.len();
        value.write(&mut Text(&mut self.0));
        if self.0.len() - start > LONGEST_VALUE {
            let whole = self.0.split_off(start);
            self.0.extend(shortened(text(&whole)).bytes());
            self.0.shrink_to_fit();
        }
        self.0.push(END);
        self
    }

    fn pairs(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let mut parts = self.0.split(|&byte| byte == END);
        core::iter::from_fn(move || parts.next().zip(parts.next()))
    }

    /// Each name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pairs().map(|(name, value)| (text(name), text(value)))
    }

    /// The bytes of the value of `name`.
    #[inline]
    pub fn get(&self, name: &str) -> Option<&[u8]> {
        self.pairs().find(|(own, _)| *own == name.as_bytes()).map(|(_, value)| value)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl<N: AsRef<str>, V: AsRef<str>> FromIterator<(N, V)> for Labels {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(labels: I) -> Labels {
        let add = |all: Labels, (name, value): (N, V)| all.with(name.as_ref(), value.as_ref());
        labels.into_iter().fold(Labels::NONE, add)
    }
}

/// As `name="value"`, on one line whatever the text, and with commas between.
pub fn show<'a>(labels: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let each = labels.map(|(name, value)| alloc::format!("{}={value:?}", name.escape_debug()));
    each.collect::<Vec<_>>().join(", ")
}

/// Takes a label's value.
#[derive(Debug)]
pub struct Text<'a>(&'a mut Vec<u8>);

impl Write for Text<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

/// What can be a label's value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a label",
    note = "a label is text, an integer or a `bool`; for anything else, write `value.to_string()`"
)]
pub trait AsLabel {
    /// Writes it as text.
    fn write(&self, text: &mut Text);
}

impl AsLabel for str {
    #[inline]
    fn write(&self, text: &mut Text) {
        let _ = text.write_str(self);
    }
}

macro_rules! displayed {
    ($($type:ty),*) => {$(
        impl AsLabel for $type {
            fn write(&self, text: &mut Text) {
                let _ = write!(text, "{self}");
            }
        }
    )*};
}

displayed!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
displayed!(NonZero<u8>, NonZero<u16>, NonZero<u32>, NonZero<u64>, NonZero<usize>);
displayed!(bool, char, fmt::Arguments<'_>);

macro_rules! pointers {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> AsLabel for $type {
            #[inline]
            fn write(&self, text: &mut Text) {
                (**self).write(text);
            }
        }
    )*};
}

pointers!([] String, [T: AsLabel + ToOwned + ?Sized] Cow<'_, T>, [T: AsLabel + ?Sized] Box<T>);
pointers!([T: AsLabel + ?Sized] &T, [T: AsLabel + ?Sized] &mut T, [T: AsLabel + ?Sized] Rc<T>);
#[cfg(target_has_atomic = "ptr")]
pointers!([T: AsLabel + ?Sized] alloc::sync::Arc<T>);
