//! How a word is printed.

use crate::Fault;
use crate::arith::to_i32;
use std::io::Write;
use strum::{FromRepr, IntoStaticStr, VariantNames};

/// No [`Format`] writes more bytes than this.
pub const MAX_FORMATTED: usize = 72;

#[derive(Clone, Copy, Debug, PartialEq, Eq, FromRepr, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[repr(u8)]
pub enum Format {
    Integer,
    /// C's `%g`, then a newline.
    General,
    /// Python's `repr` of a float.
    Shortest,
    /// 64 binary digits, then a newline.
    Bits,
    /// The integer as a character in UTF-8.
    CodePoint,
    /// The float, truncated, as a character in UTF-8.
    FloatCodePoint,
    Byte,
    SevenBits,
    /// The low byte of the float's [`to_i32`].
    FloatByte,
}

impl Format {
    /// Returns how many bytes it wrote.
    #[inline(always)]
    pub fn write(self, word: u64, buffer: &mut [u8; MAX_FORMATTED]) -> Result<usize, Fault> {
        let float = f64::from_bits(word);
        let mut text = Text { buffer, length: 0 };
        match self {
            Self::Integer => text.integer(word as i64),
            Self::General => text.general(float),
            Self::Shortest => text.shortest(float),
            Self::Bits => text.bits(word),
            Self::CodePoint => text.character(word as i64)?,
            Self::FloatCodePoint => text.character(to_i32(float).into())?,
            Self::Byte => text.byte(word as u8),
            Self::SevenBits => text.byte(word as u8 & 0x7f),
            Self::FloatByte => text.byte(to_i32(float) as u8),
        }
        Ok(text.length)
    }
}

struct Text<'a> {
    buffer: &'a mut [u8; MAX_FORMATTED],
    length: usize,
}

impl Text<'_> {
    #[inline(always)]
    fn byte(&mut self, byte: u8) {
        self.buffer[self.length] = byte;
        self.length += 1;
    }

    #[inline]
    fn bytes(&mut self, bytes: &[u8]) {
        self.buffer[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }

    fn integer(&mut self, value: i64) {
        self.bytes(itoa::Buffer::new().format(value).as_bytes());
    }

    fn bits(&mut self, word: u64) {
        self.bytes(&std::array::from_fn::<_, 64, _>(|place| b'0' + (word >> (63 - place) & 1) as u8));
        self.byte(b'\n');
    }

    #[inline]
    fn character(&mut self, code: i64) -> Result<(), Fault> {
        let character = u32::try_from(code).ok().and_then(char::from_u32).ok_or(Fault::NotACharacter)?;
        self.length += character.encode_utf8(&mut self.buffer[self.length..]).len();
        Ok(())
    }

    /// Writes the sign, and returns the magnitude if digits must follow. A NaN's sign differs by processor.
    fn sign_or_special(&mut self, x: f64) -> Option<f64> {
        if x.is_sign_negative() && !x.is_nan() {
            self.byte(b'-');
        }
        if !x.is_finite() {
            self.bytes(if x.is_nan() { b"nan" } else { b"inf" });
        }
        x.is_finite().then_some(x.abs())
    }

    /// Writes `digits` with the point after `whole` of them, unless none would follow it.
    fn with_point(&mut self, digits: &[u8], whole: usize) {
        for (place, &digit) in digits.iter().enumerate() {
            if place == whole {
                self.byte(b'.');
            }
            self.byte(digit);
        }
    }

    fn scientific(&mut self, digits: &[u8], exponent: i32) {
        self.with_point(digits, 1);
        self.bytes(if exponent < 0 { b"e-" } else { b"e+" });
        if exponent.abs() < 10 {
            self.byte(b'0');
        }
        self.integer(exponent.abs().into());
    }

    fn general(&mut self, x: f64) {
        match self.sign_or_special(x) {
            None => {}
            Some(x) if x < 1e6 && f64::from(x as u32) == x => self.integer(x as i64),
            Some(x) => {
                let (number, exponent) = six_digits(x).unwrap_or_else(|| six_digits_exactly(x));
                let digits = [100_000, 10_000, 1000, 100, 10, 1].map(|unit| b'0' + (number / unit % 10) as u8);
                let significant = 6 - digits.iter().rev().take_while(|&&digit| digit == b'0').count();
                match exponent {
                    0..6 => self.with_point(&digits[..significant.max(exponent as usize + 1)], exponent as usize + 1),
                    -4..0 => {
                        self.bytes(&b"0.000"[..(1 - exponent) as usize]);
                        self.bytes(&digits[..significant]);
                    }
                    _ => self.scientific(&digits[..significant], exponent),
                }
            }
        }
        self.byte(b'\n');
    }

    fn shortest(&mut self, x: f64) {
        let Some(x) = self.sign_or_special(x) else { return };
        let mut buffer = ryu::Buffer::new();
        let text = buffer.format_finite(x);
        // Ryu keeps to fixed notation for one more decade than Python, and does not pad exponents.
        if let Some(digits) = text.strip_prefix("0.0000") {
            self.scientific(digits.as_bytes(), -5);
        } else if let Some((mantissa, exponent)) = text.split_once('e') {
            self.scientific(mantissa.replace('.', "").as_bytes(), exponent.parse().unwrap_or_default());
        } else {
            self.bytes(text.as_bytes());
        }
    }
}

const POWERS_OF_TEN: [f64; 23] = {
    let mut powers = [1.0; 23];
    let mut n = 1;
    while n < powers.len() {
        powers[n] = powers[n - 1] * 10.0;
        n += 1;
    }
    powers
};

/// A positive `x` rounded to six digits, and the first digit's decimal exponent.
///
/// Scaling by an exact power of ten errs by less than 1e-9, so it decides the rounding unless it lands next to a
/// tie. Then, or where no exact power serves, there is no answer.
fn six_digits(x: f64) -> Option<(u32, i32)> {
    let scale = |exponent: i32| {
        let power = POWERS_OF_TEN.get((5 - exponent).unsigned_abs() as usize)?;
        Some(if exponent <= 5 { x * power } else { x / power })
    };
    // 78913 / 2^18 is just below log10(2), which makes this the exponent or one less.
    let mut exponent = (((x.to_bits() >> 52) as i32 - 1023) * 78913) >> 18;
    let mut scaled = scale(exponent)?;
    if scaled >= 1e6 {
        exponent += 1;
        scaled = scale(exponent)?;
    }
    let fraction = scaled - f64::from(scaled as u32);
    match scaled as u32 + u32::from(fraction > 0.5) {
        _ if (fraction - 0.5).abs() < 1e-6 => None,
        1_000_000 => Some((100_000, exponent + 1)),
        number => Some((number, exponent)),
    }
}

#[cold]
fn six_digits_exactly(x: f64) -> (u32, i32) {
    let mut buffer = [b' '; 16];
    write!(&mut buffer[..], "{x:.5e}").expect("`d.ddddde-ddd` fits");
    let digits = buffer[..7].iter().filter(|byte| byte.is_ascii_digit());
    let exponent = str::from_utf8(&buffer[8..]).ok().and_then(|text| text.trim_end().parse().ok());
    (digits.fold(0, |number, digit| number * 10 + u32::from(digit - b'0')), exponent.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(format: Format, x: f64) -> String {
        let mut buffer = [0; MAX_FORMATTED];
        let length = format.write(x.to_bits(), &mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..length]).trim_end().to_owned()
    }

    #[test]
    fn general_matches_c() {
        for (x, expected) in [
            (-0.0, "-0"),
            (999_999.5, "1e+06"),
            (100_000.5, "100000"),
            (1234.375, "1234.38"),
            (0.000_099_999_951, "0.0001"),
            (0.001_25, "0.00125"),
            (5e-324, "4.94066e-324"),
            (-f64::MAX, "-1.79769e+308"),
            (-f64::NAN, "nan"),
        ] {
            assert_eq!(text(Format::General, x), expected);
        }
    }

    #[test]
    fn the_fast_rounding_agrees_with_the_exact_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut decided = 0;
        for _ in 0..300_000 {
            let digits = [random.u64(1..20_000_000), 10_000_000, 9_999_995, 9_999_999][random.usize(..4)];
            let near = digits as f64 * 10f64.powi(random.i32(-24..22));
            let x = f64::from_bits(near.to_bits() + random.u64(..5) - 2);
            if let Some(fast) = six_digits(x) {
                assert_eq!(fast, six_digits_exactly(x), "{x:e}");
                decided += 1;
            }
        }
        assert!(decided > 150_000);
    }

    #[test]
    fn shortest_matches_python() {
        for (x, expected) in [
            (1e15, "1000000000000000.0"),
            (1e16, "1e+16"),
            (1.5e-5, "1.5e-05"),
            (1e-4, "0.0001"),
            (-1.25e-7, "-1.25e-07"),
        ] {
            assert_eq!(text(Format::Shortest, x), expected);
        }
    }
}
