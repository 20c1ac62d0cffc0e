//! The hash of the tables that are indexed by key.

use crate::event::key::Key;

/// A hash with a secret, so that whoever chooses the keys cannot make them collide.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyHasher([u64; 2]);

/// Both halves of a full product, so every input bit reaches every output bit.
#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

impl KeyHasher {
    #[cfg(feature = "std")]
    pub(crate) fn new() -> Self {
        use std::hash::{BuildHasher, RandomState};
        let secret = RandomState::new();
        KeyHasher([secret.hash_one(0u8), secret.hash_one(1u8) | 1])
    }

    /// With no operating system to ask, addresses are all the secret there is.
    #[cfg(not(feature = "std"))]
    pub(crate) fn new() -> Self {
        let local = 0u8;
        let stack = (&raw const local).addr() as u64;
        let code = (Self::new as *const ()).addr() as u64;
        KeyHasher([fold(stack ^ GOLDEN, GOLDEN), fold(code ^ !GOLDEN, GOLDEN) | 1])
    }

    #[inline]
    pub(crate) fn hash(self, key: Key) -> u64 {
        let mixed = fold(key.bits ^ self.0[0], self.0[1]);
        fold(mixed ^ key.kind as u64, GOLDEN)
    }

    #[inline]
    pub(crate) fn hash_texts<'a>(self, texts: impl IntoIterator<Item = &'a [u8]>) -> u64 {
        let mix = |hash: u64, word: u64| fold(hash ^ word ^ self.0[0], self.0[1]);
        let hash = texts.into_iter().fold(0, |hash, text| {
            let (words, rest) = text.as_chunks();
            let hash = words.iter().fold(hash, |hash, word| mix(hash, u64::from_le_bytes(*word)));
            mix(hash, rest.iter().fold(1, |word, &byte| word << 8 | u64::from(byte)))
        });
        fold(hash, GOLDEN)
    }
}
