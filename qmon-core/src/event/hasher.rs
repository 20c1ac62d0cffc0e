//! The hash of the tables that are indexed by key.

use crate::event::key::Key;

/// A folded-multiply hash with a secret, so that whoever chooses the keys cannot make them collide.
#[derive(Clone, Copy, Debug)]
pub struct KeyHasher {
    /// Is mixed into the input.
    seed: u64,
    /// An odd number that the input is multiplied by.
    multiplier: u64,
}

/// Joins both halves of the full product, so that every input bit reaches every output bit.
#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

/// How many consecutive keys [`KeyHasher::spread`] sends to consecutive buckets.
pub(crate) const CONSECUTIVE_KEYS: usize = 256;
/// 2⁶⁴ over the golden ratio, the multiplier of Fibonacci hashing.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

impl KeyHasher {
    /// A hasher with no secret, for a table that limits its own probing.
    pub const OPEN: KeyHasher = KeyHasher { seed: GOLDEN, multiplier: 0xc2b2_ae3d_27d4_eb4f };

    /// A hasher with a new secret from the operating system.
    #[cfg(feature = "std")]
    pub(crate) fn new() -> Self {
        use std::hash::{BuildHasher, RandomState};
        let secret = RandomState::new();
        KeyHasher { seed: secret.hash_one(0u8), multiplier: secret.hash_one(1u8) | 1 }
    }

    /// A hasher whose secret comes from addresses, since there is no operating system to ask.
    #[cfg(not(feature = "std"))]
    pub(crate) fn new() -> Self {
        let local = 0u8;
        let stack = (&raw const local).addr() as u64;
        let code = (Self::new as *const ()).addr() as u64;
        KeyHasher {
            seed: fold(stack ^ GOLDEN, GOLDEN),
            multiplier: fold(code ^ !GOLDEN, GOLDEN) | 1,
        }
    }

    #[inline]
    pub(crate) fn hash(self, key: Key) -> u64 {
        let mixed = fold(key.bits ^ self.seed, self.multiplier);
        fold(mixed ^ key.kind as u64, GOLDEN)
    }

    /// A hash for a table of at least [`CONSECUTIVE_KEYS`] buckets. Keys that count up, as those of calls do, go to
    /// consecutive buckets, and so do not collide.
    #[inline]
    pub(crate) fn spread(self, key: Key) -> u64 {
        self.hash(Key { bits: key.bits / CONSECUTIVE_KEYS as u64, ..key }).wrapping_add(key.bits)
    }

    /// The hash of some texts, in their order.
    #[inline(always)]
    pub fn hash_texts<'a>(self, texts: impl IntoIterator<Item = &'a [u8]>) -> u64 {
        let mix = |hash: u64, word: u64| fold(hash ^ word ^ self.seed, self.multiplier);
        let mut hash = 0;
        for text in texts {
            hash = mix(hash, text.len() as u64);
            // The last word is read from the end of the text, and so may overlap the one before it.
            let last = match (text.last_chunk(), text.first_chunk().zip(text.last_chunk()), text) {
                (Some(last), ..) => u64::from_le_bytes(*last),
                (_, Some((first, last)), _) => {
                    u64::from(u32::from_le_bytes(*first)) << 32
                        | u64::from(u32::from_le_bytes(*last))
                }
                (.., short) => short.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
            };
            let words = text[..text.len().saturating_sub(1)].as_chunks().0.iter();
            hash = mix(words.fold(hash, |hash, word| mix(hash, u64::from_le_bytes(*word))), last);
        }
        fold(hash, GOLDEN)
    }
}
