//! Parses decimal numbers as people and spreadsheets write them: with a point or a comma as the decimal
//! mark, with thousands separators, and with an exponent.
//!
//! A number is kept as a [`Decimal`] and not as a float, since a float cannot hold a Unix time to the
//! nanosecond.

use std::time::Duration;

use qmon_core::event::nanos;
use qmon_core::event::spec::Letter;
use qmon_core::event::value::Reading;

use crate::fault::quoted;

/// The powers of ten that fit a `u64`, by exponent.
const POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// Any number with this many digits fits a `u64`.
const MAX_U64_DIGITS: usize = 19;

/// Besides `.` and `,`, these characters can stand between groups of three digits.
const THOUSANDS_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '’', '_'];

/// Appends the digits at the start of `text` to `number`, and returns the text after them. It wraps on
/// overflow, so the caller must check how many digits there were.
#[inline]
fn append_digits<'a>(number: &mut u64, mut text: &'a [u8]) -> &'a [u8] {
    while let [digit @ b'0'..=b'9', rest @ ..] = text {
        *number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
        text = rest;
    }
    text
}

/// The number that `text` spells, if it consists of 1 to 19 digits and nothing else.
#[inline]
pub(super) fn parse_digits(text: &[u8]) -> Option<u64> {
    let mut number = 0;
    let rest = append_digits(&mut number, text);
    (rest.is_empty() && (1..MAX_U64_DIGITS + 1).contains(&text.len())).then_some(number)
}

/// Whether `text` is a large number that has lost its last digits, such as `1.70445E+12`. That is how
/// a spreadsheet or `%g` leaves a timestamp.
pub(super) fn is_rounded(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else { return false };
    let kept_digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let lacks_digits =
        exponent.parse::<usize>().is_ok_and(|exponent| exponent >= kept_digits.max(9));
    lacks_digits && (text.contains("E+") || (5..=7).contains(&kept_digits))
}

/// Whether every separator in `integer_part` stands where a thousands separator would.
fn is_grouped_in_thousands(integer_part: &str, is_separator: impl Fn(char) -> bool + Copy) -> bool {
    let mut groups = integer_part.split(is_separator);
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3)
}

/// Parses the numbers of one file, and holds them all to one decimal mark, which is `.` or `,`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NumberParser {
    /// The decimal mark, once the user has given it or a number has shown it.
    pub(crate) known_mark: Option<char>,
    /// The mark that the file's format suggests. It decides a number such as `1,250`, which can be
    /// read both ways, but only in favour of a fraction.
    pub(crate) likely_mark: Option<char>,
}

impl NumberParser {
    /// The decimal mark with which to read `number`, which is `text` without its sign and exponent.
    /// If the number has a point or a comma, that fixes the mark for the rest of the file.
    fn decide_mark(&mut self, number: &str, text: &str) -> Result<char, String> {
        let Some(last) = number.chars().rev().find(|character| matches!(character, '.' | ','))
        else {
            return Ok(self.known_mark.or(self.likely_mark).unwrap_or('.'));
        };
        let other = if last == '.' { ',' } else { '.' };
        let mark = if number.matches(last).count() > 1 {
            // A number has only one decimal mark, so these separate thousands.
            other
        } else if number.contains(other) || !is_grouped_in_thousands(number, |it| it == last) {
            last
        } else if let Some(known) = self.known_mark {
            known
        } else if self.likely_mark == Some(last) {
            last
        } else {
            let advice = "say which with `Replay::decimal_comma`";
            return Err(format!(
                "in {}, `{last}` could be a decimal mark or separate thousands; {advice}",
                quoted(text)
            ));
        };
        let known = *self.known_mark.get_or_insert(mark);
        if known != mark {
            return Err(format!(
                "{} does not fit the file's decimal mark, `{known}`",
                quoted(text)
            ));
        }
        Ok(mark)
    }

    /// The fast path, for up to 19 digits with an optional minus sign and the known decimal mark.
    /// `None` means that the cell needs [`parse`](Self::parse).
    #[inline]
    pub(super) fn parse_fast(&self, cell: &[u8]) -> Option<Decimal> {
        let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
        let mut magnitude = 0;
        let (digit_count, decimals) = match append_digits(&mut magnitude, unsigned) {
            [] => (unsigned.len(), 0),
            [mark, fraction @ ..] if Some(char::from(*mark)) == self.known_mark => {
                if !append_digits(&mut magnitude, fraction).is_empty() {
                    return None;
                }
                (unsigned.len() - 1, fraction.len())
            }
            _ => return None,
        };
        let is_negative = unsigned.len() < cell.len();
        let significand = if is_negative { -i128::from(magnitude) } else { magnitude.into() };
        (1..MAX_U64_DIGITS + 1)
            .contains(&digit_count)
            .then_some(Decimal { significand, exponent: -(decimals as i32) })
    }

    /// Parses any decimal number. The result is `Ok(None)` if `text` is not one or has too many digits,
    /// and an error if its decimal mark is ambiguous or differs from the file's.
    pub(super) fn parse(&mut self, text: &str) -> Result<Option<Decimal>, String> {
        let (is_negative, unsigned) = match text.strip_prefix(['-', '−']) {
            Some(rest) => (true, rest),
            None => (false, text.strip_prefix('+').unwrap_or(text)),
        };
        let (number, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let Ok(exponent) = exponent.parse::<i16>() else { return Ok(None) };
        let is_digit = |character: char| character.is_ascii_digit();
        let is_allowed = |character: char| {
            is_digit(character)
                || matches!(character, '.' | ',')
                || THOUSANDS_SEPARATORS.contains(&character)
        };
        if !number.chars().all(is_allowed) || !number.contains(is_digit) {
            return Ok(None);
        }

        let mark = self.decide_mark(number, text)?;
        let (integer_part, fraction) = number.split_once(mark).unwrap_or((number, ""));
        let is_separator = |character: char| !is_digit(character);
        if fraction.contains(is_separator)
            || integer_part.contains(is_separator)
                && !is_grouped_in_thousands(integer_part, is_separator)
        {
            return Ok(None);
        }

        // Eighteen decimals are far below a nanosecond, so further ones are dropped.
        let fraction = &fraction[..fraction.len().min(18)];
        let mut digits = integer_part.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit);
        let append = |sum: i128, digit: u8| sum.checked_mul(10)?.checked_add((digit - b'0').into());
        let Some(magnitude) = digits.try_fold(0, append) else { return Ok(None) };
        Ok(Some(Decimal {
            significand: if is_negative { -magnitude } else { magnitude },
            exponent: i32::from(exponent) - fraction.len() as i32,
        }))
    }

    /// The float nearest to `text`, which [`parse`](Self::parse) must have accepted.
    pub(super) fn nearest_float(&self, text: &str) -> Option<f64> {
        let standard_form = text.chars().filter_map(|character| match character {
            '−' => Some('-'),
            '0'..='9' | '-' | '+' | 'e' | 'E' => Some(character),
            _ => (Some(character) == self.known_mark).then_some('.'),
        });
        standard_form.collect::<String>().parse().ok()
    }
}

/// The number `factor · 10^exponent`, by which a [`Decimal`] is converted to another unit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Multiplier {
    factor: u64,
    exponent: i32,
}

impl Multiplier {
    pub(super) const ONE: Multiplier = Multiplier { factor: 1, exponent: 0 };

    /// The multiplier that converts a number of `unit`s to nanoseconds.
    pub(super) fn to_nanos_from(unit: Duration) -> Multiplier {
        let mut factor = nanos(unit);
        let mut exponent = 0;
        while factor > 0 && factor.is_multiple_of(10) {
            factor /= 10;
            exponent += 1;
        }
        Multiplier { factor, exponent }
    }
}

/// The product of a [`Decimal`] and a [`Multiplier`], rounded to the nearest integer.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoundedProduct {
    pub(super) integer: i128,
    /// Whether the product was an integer before it was rounded.
    pub(super) is_exact: bool,
}

/// Which numbers an event's value may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExpectedValue {
    AnyNumber,
    /// An integer field reads the value, so a fraction is an error.
    Integer,
}

impl ExpectedValue {
    /// What the monitor expects of the values of `event`.
    #[inline]
    pub(crate) fn of(event: &Letter) -> ExpectedValue {
        if event.whole { ExpectedValue::Integer } else { ExpectedValue::AnyNumber }
    }
}

/// The exact number `significand · 10^exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Decimal {
    significand: i128,
    exponent: i32,
}

impl Decimal {
    /// Multiplies the number, and rounds the product to an integer. `None` if that overflows.
    #[inline]
    pub(super) fn times(self, multiplier: Multiplier) -> Option<RoundedProduct> {
        let exponent = self.exponent + multiplier.exponent;
        // Usually both operands fit 64 bits, and then their product cannot overflow. A negative
        // exponent wraps to an index that is out of range.
        let power = POWERS_OF_TEN.get(exponent as usize);
        let factor = power.and_then(|power| power.checked_mul(multiplier.factor));
        if let (Some(factor), Ok(significand)) = (factor, i64::try_from(self.significand)) {
            let integer = i128::from(significand) * i128::from(factor);
            return Some(RoundedProduct { integer, is_exact: true });
        }
        let product = self.significand.checked_mul(multiplier.factor.into())?;
        let power = 10i128.checked_pow(exponent.unsigned_abs());
        if exponent >= 0 {
            return Some(RoundedProduct { integer: product.checked_mul(power?)?, is_exact: true });
        }
        Some(match power {
            Some(divisor) => RoundedProduct {
                integer: product.checked_add(divisor / 2)?.div_euclid(divisor),
                is_exact: product % divisor == 0,
            },
            None => RoundedProduct { integer: 0, is_exact: product == 0 },
        })
    }

    /// The number as an event's value. `None` means that the slow path must decide: the number is too
    /// long to convert exactly here, or it is a fraction where an integer is expected.
    #[inline]
    pub(super) fn to_reading(self, expected: ExpectedValue) -> Option<Reading> {
        let significand = i64::try_from(self.significand).ok()?;
        let divisor = i64::try_from(*POWERS_OF_TEN.get(-self.exponent as usize)?).ok()?;
        if divisor == 1 {
            Some(Reading::Integer(significand))
        } else if significand % divisor == 0 {
            Some(Reading::Integer(significand / divisor))
        } else if expected == ExpectedValue::AnyNumber
            && significand.unsigned_abs() < 1 << f64::MANTISSA_DIGITS
        {
            // Both operands are exact as floats, so their quotient is the nearest float.
            Some(Reading::Float(significand as f64 / divisor as f64))
        } else {
            None
        }
    }
}
