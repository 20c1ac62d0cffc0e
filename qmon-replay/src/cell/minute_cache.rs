//! The fast path for RFC 3339 dates.

use super::number::parse_digits;
use crate::record::Time;

/// The length of `2026-01-31T09:30:`, which is all that comes before a date's seconds.
const PREFIX_LEN: usize = 17;

/// A date's text, split around its seconds.
struct SplitDate<'a> {
    prefix: &'a [u8; PREFIX_LEN],
    /// The seconds with their fraction, in nanoseconds.
    nanos: Time,
    /// What follows the seconds, which is usually the offset.
    suffix: &'a [u8],
}

impl SplitDate<'_> {
    /// `None` if `cell` does not have its seconds where RFC 3339 does, or has more than nine decimals.
    #[inline]
    fn of(cell: &[u8]) -> Option<SplitDate<'_>> {
        let (prefix, rest) = cell.split_first_chunk::<PREFIX_LEN>()?;
        if prefix[13] != b':' || prefix[16] != b':' {
            return None;
        }
        let (seconds, mut suffix) = rest.split_at_checked(2)?;
        let mut nanos = parse_digits(seconds).filter(|&seconds| seconds < 60)? * 1_000_000_000;
        if let [b'.', fraction @ ..] = suffix {
            let decimals = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let missing_decimals = 9usize.checked_sub(decimals)?;
            nanos += parse_digits(&fraction[..decimals])? * 10u64.pow(missing_decimals as u32);
            suffix = &fraction[decimals..];
        }
        Some(SplitDate { prefix, nanos: nanos.into(), suffix })
    }
}

/// A one-entry cache of the minute of the last date that was parsed in full.
///
/// A log's next date is most often in the same minute. Its text then differs only in the seconds, so
/// only those need parsing.
#[derive(Debug)]
pub(super) struct MinuteCache {
    /// The date's text before its seconds.
    prefix: [u8; PREFIX_LEN],
    /// The date's text after its seconds.
    suffix: Box<[u8]>,
    /// The time at which the minute starts.
    start: Time,
}

impl MinuteCache {
    /// Caches the minute of `cell`, which has been parsed as `time`. `None` if the cell is not laid out
    /// like an RFC 3339 date.
    pub(super) fn new(cell: &[u8], time: Time) -> Option<MinuteCache> {
        let SplitDate { prefix, nanos, suffix } = SplitDate::of(cell)?;
        Some(MinuteCache { prefix: *prefix, suffix: suffix.into(), start: time - nanos })
    }

    /// The time in `cell`, or `None` if that is not in the cached minute.
    #[inline]
    pub(super) fn parse(&self, cell: &[u8]) -> Option<Time> {
        let SplitDate { prefix, nanos, suffix } = SplitDate::of(cell)?;
        (*prefix == self.prefix && suffix.iter().eq(&self.suffix)).then_some(self.start + nanos)
    }
}
