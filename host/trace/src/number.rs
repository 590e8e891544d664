//! Reads numbers as people and spreadsheets write them. No float is used, so no digit is lost.

use std::fmt::Display;
use std::time::UNIX_EPOCH;

use finufo_measure::Nanos;

use crate::error::{Cause, Parsed, malformed};
use crate::text::{printable, trim};
use crate::units::TimeUnit;

/// Why a field is not the number that it should be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("is empty")]
    Empty,
    #[error("is not a number")]
    NotANumber,
    #[error("is negative")]
    Negative,
    #[error("is not a whole number")]
    Fraction,
    #[error("is too large")]
    TooLarge,
    #[error("is ambiguous, as it may have a thousands separator; save the numbers without any")]
    Grouped,
    #[error("has lost digits to a spreadsheet's scientific notation; use the original file")]
    Rounded,
}

impl Flaw {
    /// The error for a `field` that should have been `what`.
    #[cold]
    pub fn of(self, what: impl Display, field: &[u8]) -> Box<Cause> {
        match self {
            Self::Empty => malformed!("the {what} {self}"),
            _ => malformed!("the {what} \"{}\" {self}", printable(trim(field))),
        }
    }
}

/// Reads an address or a count.
#[inline(always)]
pub(crate) fn whole(field: &[u8]) -> Result<u64, Flaw> {
    digits(field).map_or_else(|| unusual_whole(trim(field)), Ok)
}

#[cold]
fn unusual_whole(field: &[u8]) -> Result<u64, Flaw> {
    if let [b'0', b'x' | b'X', hex @ ..] = field {
        return hexadecimal(hex).ok_or(Flaw::NotANumber);
    }
    if is_grouped(field, b",.' ") {
        return Err(Flaw::Grouped);
    }
    match Decimal::parse(field)?.times(1)? {
        (value, true) => Ok(value),
        (_, false) => Err(Flaw::Fraction),
    }
}

/// Reads a word that must be there, and be a whole number.
pub(crate) fn whole_word(what: &str, word: Option<&[u8]>) -> Parsed<u64> {
    let word = word.ok_or_else(|| malformed!("the line ends before its {what}"))?;
    whole(word).map_err(|flaw| flaw.of(what, word))
}

/// Reads a time that stands alone, and not in a column.
pub(crate) fn time_word(word: &[u8], unit: TimeUnit) -> Parsed<Nanos> {
    let time = Times::default().read(word, unit);
    time.map_err(|flaw| flaw.of("time", word))
}

pub(crate) fn hexadecimal(field: &[u8]) -> Option<u64> {
    let append = |value: u64, byte: &u8| {
        let digit = char::from(*byte).to_digit(16)?;
        Some(value.checked_mul(16)? | u64::from(digit))
    };
    field
        .iter()
        .try_fold(0, append)
        .filter(|_| !field.is_empty())
}

/// Whether a field is a number of any kind, even one that would be refused.
pub(crate) fn is_numeric(field: &[u8]) -> bool {
    !matches!(whole(field), Err(Flaw::Empty | Flaw::NotANumber))
}

/// Reads times, which may have a fraction or be dates.
#[derive(Default)]
pub(crate) struct Times {
    /// Once `0,5` has been seen, `1,234` is no longer ambiguous.
    has_decimal_comma: bool,
}

impl Times {
    /// Reads a time.
    pub fn read(&mut self, field: &[u8], unit: TimeUnit) -> Result<Nanos, Flaw> {
        match leading_time(field, unit) {
            (time, length @ 1..) if length == field.len() => Ok(time),
            _ => self.unusual(trim(field), unit),
        }
    }

    fn unusual(&mut self, field: &[u8], unit: TimeUnit) -> Result<Nanos, Flaw> {
        if let Some(nanos) = date(field) {
            return Ok(nanos);
        }
        if !self.has_decimal_comma && is_grouped(field, b",' ") {
            return Err(Flaw::Grouped);
        }
        let decimal = Decimal::parse(field)?;
        self.has_decimal_comma |= field.contains(&b',');
        Ok(Nanos(decimal.times(unit.0)?.0))
    }
}

/// An RFC 3339 date in UTC or with no zone, as the time since 1970.
pub(crate) fn date(field: &[u8]) -> Option<Nanos> {
    let text = str::from_utf8(field).ok().filter(|it| it.is_ascii())?;
    let time = humantime::parse_rfc3339_weak(text).ok()?;
    let nanos = time.duration_since(UNIX_EPOCH).ok()?.as_nanos();
    nanos.try_into().ok().map(Nanos)
}

/// The common case: nothing but digits.
#[inline(always)]
fn digits(field: &[u8]) -> Option<u64> {
    match leading_digits(field) {
        (value, length @ 1..) if length == field.len() => Some(value),
        _ => None,
    }
}

/// The value and the length of the digits that `text` begins with, up to 19 of them.
#[inline(always)]
pub(crate) fn leading_digits(text: &[u8]) -> (u64, usize) {
    const EACH_BYTE: u64 = u64::MAX / 0xff;

    let (mut value, mut length) = (0, 0);
    // The first eight go at once, which spares most numbers a mispredicted end of loop.
    if let Some(word) = text.first_chunk() {
        let digits = u64::from_le_bytes(*word) ^ (EACH_BYTE * u64::from(b'0'));
        let over_nine = (digits.wrapping_add(EACH_BYTE * 0x76) | digits) & (EACH_BYTE * 0x80);
        length = over_nine.trailing_zeros() as usize / 8;
        if length == 0 {
            return (0, 0);
        }
        let digits = digits << (64 - 8 * length);
        let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
        let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
        value = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
        if length < 8 {
            return (value, length);
        }
    }
    while let Some(digit @ b'0'..=b'9') = text.get(length)
        && length < 19
    {
        value = value * 10 + u64::from(digit - b'0');
        length += 1;
    }
    (value, length)
}

/// The value and the length of the time, such as `26` or `0.026214`, that `text` begins with.
#[inline(always)]
pub(crate) fn leading_time(text: &[u8], unit: TimeUnit) -> (Nanos, usize) {
    let (integer, length) = leading_digits(text);
    if let [b'.', fraction @ ..] = &text[length..]
        && let (fraction, places @ 1..=9) = leading_digits(fraction)
    {
        let part = Nanos(fraction * unit.0 / 10_u64.pow(places as u32));
        return (unit.times(integer) + part, length + 1 + places);
    }
    (unit.times(integer), length)
}

/// Whether a field has the shape of `12,345,678`, with any of `marks` between the groups.
fn is_grouped(field: &[u8], marks: &[u8]) -> bool {
    let mut groups = field.split(|byte| marks.contains(byte));
    let first = groups.next().unwrap_or_default();
    first.len() < field.len().min(4)
        && first.first() != Some(&b'0')
        && digits(first).is_some()
        && groups.all(|group| group.len() == 3 && digits(group).is_some())
}

/// `mantissa * 10^exponent`.
struct Decimal {
    mantissa: u128,
    exponent: i32,
}

impl Decimal {
    /// A spreadsheet shows a number from 10^11 up as six digits and an exponent, and saves that.
    const ROUNDED_FROM: i16 = 11;
    /// Leaves room in 128 bits for a unit of up to a second.
    const MAX_MANTISSA: u128 = 10_u128.pow(27);

    fn parse(field: &[u8]) -> Result<Self, Flaw> {
        let (is_negative, field) = match field {
            [] => return Err(Flaw::Empty),
            [b'-', rest @ ..] => (true, rest),
            [b'+', rest @ ..] | rest => (false, rest),
        };
        let text = str::from_utf8(field).map_err(|_| Flaw::NotANumber)?;
        let (text, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let power: i16 = power.parse().map_err(|_| Flaw::NotANumber)?;
        let (integer, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let all = || integer.bytes().chain(fraction.bytes());
        if all().next().is_none() || !all().all(|byte| byte.is_ascii_digit()) {
            return Err(Flaw::NotANumber);
        }

        let (mut mantissa, mut exponent) = (0, i32::from(power) - fraction.len() as i32);
        if power >= Self::ROUNDED_FROM && exponent > 0 && !fraction.is_empty() {
            return Err(Flaw::Rounded);
        }
        for digit in all() {
            if mantissa < Self::MAX_MANTISSA {
                mantissa = mantissa * 10 + u128::from(digit - b'0');
            } else {
                exponent += 1;
            }
        }
        if is_negative && mantissa > 0 {
            return Err(Flaw::Negative);
        }
        Ok(Self { mantissa, exponent })
    }

    /// The product with `unit`, rounded down, and whether that is exact.
    fn times(&self, unit: u64) -> Result<(u64, bool), Flaw> {
        let scaled = self.mantissa * u128::from(unit);
        let power = 10_u128.saturating_pow(self.exponent.unsigned_abs());
        let (value, is_exact) = match self.exponent {
            0.. => (scaled.saturating_mul(power), true),
            _ => (scaled / power, scaled.is_multiple_of(power)),
        };
        Ok((value.try_into().map_err(|_| Flaw::TooLarge)?, is_exact))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_in_any_spelling() {
        for text in [
            "240", " 240 ", "+240", "0240", "240.0", "240,00", "2.4e2", "0xF0",
        ] {
            assert_eq!(whole(text.as_bytes()), Ok(240), "{text}");
        }
        assert_eq!(whole(b"18446744073709551615"), Ok(u64::MAX));
    }

    #[test]
    fn each_flaw_is_named() {
        for (text, flaw) in [
            (" ", Flaw::Empty),
            ("12x", Flaw::NotANumber),
            ("NaN", Flaw::NotANumber),
            (".", Flaw::NotANumber),
            ("-1", Flaw::Negative),
            ("1.5", Flaw::Fraction),
            ("18446744073709551616", Flaw::TooLarge),
            ("1e999", Flaw::TooLarge),
            ("12.000", Flaw::Grouped),
            ("1,234,567", Flaw::Grouped),
            ("1.28166E+17", Flaw::Rounded),
        ] {
            assert_eq!(whole(text.as_bytes()), Err(flaw), "{text}");
        }
    }

    #[test]
    fn times_keep_every_digit() {
        let seconds = |text: &str| Times::default().read(text.as_bytes(), TimeUnit::SECONDS);
        assert_eq!(
            seconds("1797847441.075856001"),
            Ok(Nanos(1_797_847_441_075_856_001))
        );
        assert_eq!(seconds("0.30000000000000004"), Ok(Nanos(300_000_000)));
        assert_eq!(seconds("1e-05"), Ok(Nanos(10_000)));
        assert_eq!(
            seconds("1970-01-02 00:00:00.5"),
            Ok(Nanos(86_400_500_000_000))
        );
    }

    #[test]
    fn a_comma_is_ambiguous_until_the_file_shows_what_it_means() {
        let mut times = Times::default();
        assert_eq!(times.read(b"1,234", TimeUnit::MICROS), Err(Flaw::Grouped));
        assert_eq!(times.read(b"0,500", TimeUnit::MICROS), Ok(Nanos(500)));
        assert_eq!(times.read(b"1,234", TimeUnit::MICROS), Ok(Nanos(1_234)));
    }

    proptest::proptest! {
        #[test]
        fn digits_read_as_the_standard_library_reads_them(text in "[0-9]{1,19}|[0-9]{0,9}[/:é ][0-9]{0,8}") {
            assert_eq!(digits(text.as_bytes()), text.parse().ok());
        }
    }
}
