//! The option `require(…)`, which makes it a compile error if a field's guarantee is too weak.
//!
//! Guarantees are constants, so the generated code checks this in a constant of the user's crate.

use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};

/// What a field asks of its guarantee.
#[derive(Clone, Copy, Debug)]
pub enum Requirement {
    /// The modality must be universal.
    Universal,
    /// The modality must be existential or universal.
    Existential,
    /// The verdict must move in one direction only.
    Monotone,
}

/// A string that is put together at compile time, where `format!` cannot be used.
#[derive(Debug)]
pub struct ConstText {
    bytes: [u8; ConstText::CAPACITY],
    /// How many of the bytes are in use.
    len: usize,
}

impl ConstText {
    /// The greatest length, in bytes. Every message is far shorter.
    const CAPACITY: usize = 512;

    /// Joins `parts` into one string.
    const fn concat(parts: &[&str]) -> ConstText {
        let mut text = ConstText { bytes: [0; ConstText::CAPACITY], len: 0 };
        let mut index = 0;
        while index < parts.len() {
            let part = parts[index].as_bytes();
            // A `const fn` cannot index with a range.
            let (_, unused) = text.bytes.split_at_mut(text.len);
            let (target, _) = unused.split_at_mut(part.len());
            target.copy_from_slice(part);
            text.len += part.len();
            index += 1;
        }
        text
    }

    /// The string, for a `panic!` in a constant.
    pub const fn as_str(&self) -> &str {
        match core::str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "",
        }
    }
}

impl Requirement {
    /// The error message if `guarantee` does not meet the requirement, and otherwise `None`.
    pub const fn shortfall(self, guarantee: Guarantee) -> Option<ConstText> {
        let wanted = match (self, guarantee.modality, guarantee.monotonicity) {
            (Requirement::Monotone, _, Monotonicity::Unrestricted) => {
                return Some(ConstText::concat(&[
                    "`require(monotone)` fails: this verdict can both rise and fall",
                ]));
            }
            (Requirement::Universal, Modality::Existential | Modality::Approximate, _) => {
                "universal"
            }
            (Requirement::Existential, Modality::Approximate, _) => "existential",
            _ => return None,
        };
        Some(ConstText::concat(&[
            "`require(",
            wanted,
            ")` fails: this verdict is only ",
            guarantee.modality.name(),
            ", because ",
            guarantee.reason,
        ]))
    }
}
