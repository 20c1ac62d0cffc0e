//! Decimal numbers as people and spreadsheets write them, read exactly.

use std::time::Duration;

use qmon_core::event::nanos;
use qmon_core::event::value::Reading;

use crate::fault::quoted;

/// `digits · 10^exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decimal {
    digits: i128,
    exponent: i32,
}

/// A unit, as `factor · 10^exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    factor: u64,
    exponent: i32,
}

impl Scale {
    pub const ONE: Scale = Scale { factor: 1, exponent: 0 };

    /// In nanoseconds.
    pub fn of(unit: Duration) -> Scale {
        let mut scale = Scale { factor: nanos(unit), exponent: 0 };
        while scale.factor > 0 && scale.factor.is_multiple_of(10) {
            scale = Scale { factor: scale.factor / 10, exponent: scale.exponent + 1 };
        }
        scale
    }
}

/// The powers of ten that 64 bits can hold.
const POWERS: [u64; 20] = {
    let (mut powers, mut exponent) = ([1; 20], 1);
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// Appends the digits that `text` starts with to `number`, and returns the rest.
#[inline]
fn append<'a>(number: &mut u64, mut text: &'a [u8]) -> &'a [u8] {
    while let [digit @ b'0'..=b'9', rest @ ..] = text {
        (*number, text) = (number.wrapping_mul(10).wrapping_add((digit - b'0').into()), rest);
    }
    text
}

/// From 1 to 19 digits, and nothing else.
#[inline]
pub fn digits(text: &[u8]) -> Option<u64> {
    let mut number = 0;
    (append(&mut number, text).is_empty() && (1..POWERS.len()).contains(&text.len()))
        .then_some(number)
}

/// Besides `.` and `,`, these can stand between thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '’', '_'];

/// Whether `whole` has its `separator`s every three digits.
fn is_grouped(whole: &str, separator: impl Fn(char) -> bool + Copy) -> bool {
    let mut groups = whole.split(separator);
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3)
}

/// What a file's decimal mark is: as the user has said, or as its numbers have shown.
#[derive(Clone, Copy, Debug)]
pub struct Marks {
    pub known: Option<char>,
    /// What its format suggests, for a number that can be read both ways.
    pub likely: Option<char>,
}

impl Marks {
    /// The decimal mark to read `number` with.
    fn choose(&mut self, number: &str, text: &str) -> Result<char, String> {
        let other = |mark| if mark == '.' { ',' } else { '.' };
        let Some(last) = number.chars().rev().find(|letter| matches!(letter, '.' | ',')) else {
            return Ok(self.known.or(self.likely).unwrap_or('.'));
        };
        let shown = match number.matches(last).count() {
            2.. => other(last),
            _ if number.contains(other(last)) || !is_grouped(number, |letter| letter == last) => {
                last
            }
            _ => match self.known {
                Some(known) => known,
                None if Some(last) == self.likely => last,
                None => {
                    let advice = "say which with `Replay::decimal_comma`";
                    return Err(format!(
                        "in {}, `{last}` could be a decimal mark or separate thousands; {advice}",
                        quoted(text)
                    ));
                }
            },
        };
        match *self.known.get_or_insert(shown) {
            known if known == shown => Ok(known),
            known => {
                Err(format!("{} does not fit the file's decimal mark, `{known}`", quoted(text)))
            }
        }
    }

    /// Reads the usual number quickly: up to 19 digits, with a mark that is known already.
    #[inline]
    pub fn plain(&self, cell: &[u8]) -> Option<Decimal> {
        let (text, mut number) = (cell.strip_prefix(b"-").unwrap_or(cell), 0);
        let (count, decimals) = match append(&mut number, text) {
            [] => (text.len(), 0),
            [mark, fraction @ ..] if Some(char::from(*mark)) == self.known => {
                append(&mut number, fraction)
                    .is_empty()
                    .then_some((text.len() - 1, fraction.len()))?
            }
            _ => return None,
        };
        let digits = if text.len() < cell.len() { -i128::from(number) } else { number.into() };
        (1..POWERS.len())
            .contains(&count)
            .then_some(Decimal { digits, exponent: -(decimals as i32) })
    }

    /// `Ok(None)` if it is no number at all.
    pub fn parse(&mut self, text: &str) -> Result<Option<Decimal>, String> {
        let (negative, number) = match text.strip_prefix(['-', '−']) {
            Some(rest) => (true, rest),
            None => (false, text.strip_prefix('+').unwrap_or(text)),
        };
        let (number, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let allowed = |letter: char| {
            letter.is_ascii_digit() || matches!(letter, '.' | ',') || SPACERS.contains(&letter)
        };
        let (Ok(exponent), true) = (exponent.parse::<i16>(), number.chars().all(allowed)) else {
            return Ok(None);
        };
        if !number.contains(|letter: char| letter.is_ascii_digit()) {
            return Ok(None);
        }
        let mark = self.choose(number, text)?;
        let (whole, fraction) = number.split_once(mark).unwrap_or((number, ""));
        let separator = |letter: char| !letter.is_ascii_digit();
        if fraction.contains(separator)
            || whole.contains(separator) && !is_grouped(whole, separator)
        {
            return Ok(None);
        }
        // Eighteen decimals are far below a nanosecond.
        let fraction = &fraction[..fraction.len().min(18)];
        let mut digits = whole.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit);
        let digits = digits
            .try_fold(0i128, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()));
        let exponent = i32::from(exponent) - fraction.len() as i32;
        Ok(digits
            .map(|digits| Decimal { digits: if negative { -digits } else { digits }, exponent }))
    }

    /// The float nearest to a number that has been parsed.
    pub fn float(&self, text: &str) -> Option<f64> {
        let plain = text.chars().filter_map(|letter| match letter {
            '−' => Some('-'),
            '0'..='9' | '-' | '+' | 'e' | 'E' => Some(letter),
            _ => (Some(letter) == self.known).then_some('.'),
        });
        plain.collect::<String>().parse().ok()
    }
}

impl Decimal {
    /// Times `scale`: the nearest integer, and whether that is exact. `None` if it is too large.
    #[inline]
    pub fn times(self, scale: Scale) -> Option<(i128, bool)> {
        let exponent = self.exponent + scale.exponent;
        let power = POWERS.get(exponent as usize).and_then(|power| power.checked_mul(scale.factor));
        if let (Some(power), Ok(digits)) = (power, i64::try_from(self.digits)) {
            return Some((i128::from(digits) * i128::from(power), true));
        }
        let product = self.digits.checked_mul(scale.factor.into())?;
        match (exponent >= 0, 10i128.checked_pow(exponent.unsigned_abs())) {
            (true, power) => Some((product.checked_mul(power?)?, true)),
            (false, Some(power)) => {
                Some((product.checked_add(power / 2)?.div_euclid(power), product % power == 0))
            }
            (false, None) => Some((0, product == 0)),
        }
    }

    /// It as a value, where that is quick to say. With `whole`, it is never a float.
    #[inline]
    pub fn reading(self, whole: bool) -> Option<Reading> {
        let digits = i64::try_from(self.digits).ok()?;
        let power = i64::try_from(*POWERS.get(-self.exponent as usize)?).ok()?;
        match power {
            1 => Some(Reading::Integer(digits)),
            _ if digits % power == 0 => Some(Reading::Integer(digits / power)),
            // Both are floats exactly, so their quotient is the nearest one.
            _ => (!whole && digits.unsigned_abs() < 1 << f64::MANTISSA_DIGITS)
                .then(|| Reading::Float(digits as f64 / power as f64)),
        }
    }
}
