//! `require(…)`, which is checked while the user's crate compiles.

use crate::verdict::guarantee::{Guarantee, Modality, Monotonicity};

/// What a field asks of its guarantee.
#[derive(Clone, Copy, Debug)]
pub enum Requirement {
    /// At least this modality.
    Universal,
    /// At least this modality.
    Existential,
    /// A verdict that moves one way only.
    Monotone,
}

/// Text put together at compile time.
#[derive(Debug)]
pub struct ConstText([u8; 512], usize);

impl ConstText {
    const fn of(parts: &[&str]) -> ConstText {
        let (mut text, mut part) = (ConstText([0; 512], 0), 0);
        while part < parts.len() {
            let bytes = parts[part].as_bytes();
            text.0.split_at_mut(text.1).1.split_at_mut(bytes.len()).0.copy_from_slice(bytes);
            text.1 += bytes.len();
            part += 1;
        }
        text
    }

    /// The text.
    pub const fn as_str(&self) -> &str {
        match core::str::from_utf8(self.0.split_at(self.1).0) {
            Ok(text) => text,
            Err(_) => "",
        }
    }
}

impl Requirement {
    /// Why `guarantee` falls short, if it does.
    pub const fn shortfall(self, guarantee: Guarantee) -> Option<ConstText> {
        let wanted = match (self, guarantee.modality, guarantee.monotonicity) {
            (Requirement::Monotone, _, Monotonicity::Unrestricted) => {
                return Some(ConstText::of(&[
                    "`require(monotone)` fails: this verdict can both rise and fall",
                ]));
            }
            (Requirement::Universal, Modality::Existential | Modality::Approximate, _) => {
                "universal"
            }
            (Requirement::Existential, Modality::Approximate, _) => "existential",
            _ => return None,
        };
        let (has, reason) = (guarantee.modality.name(), guarantee.reason);
        Some(ConstText::of(&[
            "`require(",
            wanted,
            ")` fails: this verdict is only ",
            has,
            ", because ",
            reason,
        ]))
    }
}
