//! Decimal numbers as people and spreadsheets write them, read exactly.

use super::record::quoted;

/// `digits · 10^exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Decimal {
    digits: i128,
    exponent: i32,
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
#[derive(Debug)]
pub(super) struct Marks {
    pub(super) known: Option<char>,
    /// What its format suggests, for a number that can be read both ways.
    pub(super) likely: char,
}

impl Marks {
    /// The decimal mark to read `number` with.
    fn choose(&mut self, number: &str, text: &str) -> Result<char, String> {
        let other = |mark| if mark == '.' { ',' } else { '.' };
        let Some(last) = number.chars().rev().find(|letter| matches!(letter, '.' | ',')) else {
            return Ok(self.known.unwrap_or(self.likely));
        };
        let shown = match number.matches(last).count() {
            2.. => other(last),
            _ if number.contains(other(last)) || !is_grouped(number, |letter| letter == last) => {
                last
            }
            _ => match self.known {
                Some(known) => known,
                None if last == self.likely => last,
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

    /// `Ok(None)` if it is no number at all.
    pub(super) fn parse(&mut self, text: &str) -> Result<Option<Decimal>, String> {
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
    pub(super) fn float(&self, text: &str) -> Option<f64> {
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
    pub(super) fn times(self, scale: i128) -> Option<(i128, bool)> {
        let product = self.digits.checked_mul(scale)?;
        match (self.exponent >= 0, 10i128.checked_pow(self.exponent.unsigned_abs())) {
            (true, power) => Some((product.checked_mul(power?)?, true)),
            (false, Some(power)) => {
                Some((product.checked_add(power / 2)?.div_euclid(power), product % power == 0))
            }
            (false, None) => Some((0, product == 0)),
        }
    }
}
