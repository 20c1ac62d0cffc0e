//! Detects times that look like numbers of seconds, but are the digits of a clock (`093000`) or of a
//! date (`20260131`) with no separators. Read as seconds, those would give wrong waits and no error.

use super::number::parse_digits;
use crate::fault::quoted;

/// Numbers that all fit a clock, while its minute changes this many times, do not do so by chance.
const CONCLUSIVE_MINUTE_CHANGES: u32 = 16;

/// The `HHMM` of a number that is a valid `HMMSS`, `HHMMSS` or `HHMMSSmmm`.
fn packed_minute(integer_part: &[u8]) -> Option<u64> {
    let number = parse_digits(integer_part)?;
    let hhmmss = match integer_part.len() {
        5 | 6 => number,
        9 => number / 1_000,
        _ => return None,
    };
    (hhmmss < 240_000 && hhmmss % 10_000 < 6_000 && hhmmss % 100 < 60).then_some(hhmmss / 100)
}

/// The number in `cell`, if it could be the `YYYYMMDD` of a day from 1970 to 2099.
fn packed_day(cell: &[u8]) -> Option<u64> {
    let date = parse_digits(cell).filter(|date| (19_700_101..21_000_101).contains(date))?;
    ((1..=12).contains(&(date / 100 % 100)) && (1..=31).contains(&(date % 100))).then_some(date)
}

/// Counts how often a packed minute or day has changed from one time to the next.
#[derive(Clone, Copy, Debug)]
struct ChangeCount {
    last: Option<u64>,
    changes: u32,
}

impl ChangeCount {
    /// The count after a time with the minute or day `next`. If the time has none, neither has the result.
    fn after(self, next: Option<u64>) -> Option<ChangeCount> {
        next?;
        let has_changed = self.last.is_some() && self.last != next;
        Some(ChangeCount { last: next, changes: self.changes.saturating_add(has_changed.into()) })
    }
}

/// A file's times could all be packed digits.
#[derive(Debug)]
pub(crate) struct PackedDigitsSuspicion {
    /// A sentence for the user, which names the settings that settle the matter.
    pub(crate) message: String,
    /// Whether the evidence is strong enough to refuse the file. If not, the message is a warning.
    pub(crate) is_likely: bool,
}

/// Tests whether every numeric time of a file could be packed digits. One number that could not ends
/// the test, which then costs almost nothing.
#[derive(Debug)]
pub(super) struct PackedDigitsDetector {
    /// The evidence for times of day, or `None` once they are ruled out.
    minutes: Option<ChangeCount>,
    /// The evidence for dates, or `None` once they are ruled out.
    days: Option<ChangeCount>,
    has_leading_zero: bool,
    /// The first time, quoted for the message.
    example: Option<String>,
}

impl PackedDigitsDetector {
    /// A detector that never suspects anything, for a file whose unit of time is known.
    pub(super) const DISABLED: PackedDigitsDetector =
        PackedDigitsDetector { minutes: None, days: None, has_leading_zero: false, example: None };

    pub(super) fn new() -> PackedDigitsDetector {
        let no_changes = Some(ChangeCount { last: None, changes: 0 });
        PackedDigitsDetector { minutes: no_changes, days: no_changes, ..Self::DISABLED }
    }

    /// Takes in a cell that has been parsed as a number.
    #[inline]
    pub(super) fn observe(&mut self, cell: &[u8]) {
        if self.minutes.is_some() || self.days.is_some() {
            let cell = cell.trim_ascii();
            let integer_part =
                cell.split(|byte| matches!(byte, b'.' | b',')).next().unwrap_or(cell);
            self.minutes = self.minutes.and_then(|count| count.after(packed_minute(integer_part)));
            self.days = self.days.and_then(|count| count.after(packed_day(cell)));
            self.has_leading_zero |= cell.starts_with(b"0");
            self.example.get_or_insert_with(|| quoted(&String::from_utf8_lossy(cell)));
        }
    }

    /// What is to be said of the times so far, or `None` if they cannot be packed digits.
    pub(super) fn suspicion(&self) -> Option<PackedDigitsSuspicion> {
        let example = self.example.as_ref()?;
        let (what, format, is_likely) = if let Some(ChangeCount { changes, .. }) = self.minutes {
            let is_likely =
                changes >= CONCLUSIVE_MINUTE_CHANGES || self.has_leading_zero && changes > 0;
            ("times of day", "%H%M%S", is_likely)
        } else {
            ("dates", "%Y%m%d", self.days?.changes > 0)
        };
        let message = format!(
            "the times, such as {example}, could all be {what}; if they are, give \
             `Replay::time_format` \"{format}\", and if not, set `Replay::time_unit`"
        );
        Some(PackedDigitsSuspicion { message, is_likely })
    }
}
