//! Numbers that pass for times and are none: clock digits, packed dates, and rounded numbers.

use super::number::digits;
use crate::fault::quoted;

/// Times that fit a clock in so many different minutes do not do so by chance.
const TELLING_MINUTES: u32 = 16;

/// Whether it is like `1.70445E+12`, as a spreadsheet or `%g` leaves a large number.
pub(super) fn is_rounded(text: &str) -> bool {
    let Some((front, back)) = text.split_once(['e', 'E']) else { return false };
    let kept = front.bytes().filter(u8::is_ascii_digit).count();
    let is_coarse = back.parse::<usize>().is_ok_and(|exponent| exponent >= kept.max(9));
    is_coarse && (text.contains("E+") || (5..=7).contains(&kept))
}

/// The hour and the minute of `HHMMSS` or `HHMMSSmmm`.
fn minute(whole: &[u8]) -> Option<u64> {
    let clock = digits(whole).filter(|_| matches!(whole.len(), 5 | 6 | 9))?;
    let clock = if whole.len() == 9 { clock / 1_000 } else { clock };
    (clock < 240_000 && clock % 10_000 < 6_000 && clock % 100 < 60).then_some(clock / 100)
}

/// `YYYYMMDD`.
fn day(cell: &[u8]) -> Option<u64> {
    let date = digits(cell).filter(|date| (19_700_101..21_000_101).contains(date))?;
    ((1..=12).contains(&(date / 100 % 100)) && (1..=31).contains(&(date % 100))).then_some(date)
}

/// How often something has changed, as long as every time has had it.
#[derive(Clone, Copy, Debug)]
struct Changes {
    last: Option<u64>,
    count: u32,
}

impl Changes {
    fn after(self, next: Option<u64>) -> Option<Changes> {
        let is_new = self.last.is_some() && self.last != next;
        next.map(|_| Changes { last: next, count: self.count.saturating_add(is_new.into()) })
    }
}

/// Whether all of a file's numbers could be the digits of a clock or a calendar.
#[derive(Debug)]
pub(super) struct Disguise {
    minutes: Option<Changes>,
    days: Option<Changes>,
    is_padded: bool,
    first: Option<String>,
}

impl Disguise {
    /// It suspects nothing unless `is_possible`.
    pub(super) fn new(is_possible: bool) -> Disguise {
        let none = is_possible.then_some(Changes { last: None, count: 0 });
        Disguise { minutes: none, days: none, is_padded: false, first: None }
    }

    #[inline]
    pub(super) fn see(&mut self, cell: &[u8]) {
        if self.minutes.is_some() || self.days.is_some() {
            let cell = cell.trim_ascii();
            let whole = cell.split(|byte| matches!(byte, b'.' | b',')).next().unwrap_or(cell);
            self.minutes = self.minutes.and_then(|seen| seen.after(minute(whole)));
            self.days = self.days.and_then(|seen| seen.after(day(cell)));
            self.is_padded |= cell.starts_with(b"0");
            self.first.get_or_insert_with(|| quoted(&String::from_utf8_lossy(cell)));
        }
    }

    /// An error if that is likely and matters, and a warning if it is possible.
    pub(super) fn finish(&self) -> Result<Option<String>, String> {
        let (what, format, is_likely) = match (self.minutes, self.days) {
            (Some(Changes { count, .. }), _) => {
                ("times of day", "%H%M%S", count >= TELLING_MINUTES || self.is_padded && count > 0)
            }
            (_, Some(Changes { count, .. })) => ("dates", "%Y%m%d", count > 0),
            _ => return Ok(None),
        };
        let Some(first) = &self.first else { return Ok(None) };
        let doubt = format!(
            "the times, such as {first}, could all be {what}; if they are, give \
             `Replay::time_format` \"{format}\", and if not, set `Replay::time_unit`"
        );
        if is_likely { Err(doubt) } else { Ok(Some(doubt)) }
    }
}
