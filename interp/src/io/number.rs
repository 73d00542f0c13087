//! Floats spelled in ways that Rust's own parser does not take.

/// No input is long enough to make up for a greater one.
pub const LARGEST_EXPONENT: i64 = 1 << 50;
/// Significant digits beyond these can only break a tie.
const DECIDING_DIGITS: usize = 800;

/// Parses a whole line as Python's `float()` does.
pub fn python_float(line: &mut Vec<u8>) -> Option<f64> {
    let digit_at = |index: usize| line.get(index).is_some_and(u8::is_ascii_digit);
    let between_digits = |index: usize| digit_at(index.wrapping_sub(1)) && digit_at(index + 1);
    if (0..line.len()).any(|index| line[index] == b'_' && !between_digits(index)) {
        return None;
    }
    line.retain(|&byte| byte != b'_');
    let text = str::from_utf8(line).ok()?.trim_matches(['\t', '\n', '\x0b', '\x0c', '\r', ' ']);
    let value: f64 = text.parse().ok()?;
    let Some((digits, exponent)) = text.split_once(['e', 'E']).filter(|_| text.len() > DECIDING_DIGITS) else {
        return Some(value);
    };
    let exponent = exponent.parse::<f64>().ok()?.clamp(-LARGEST_EXPONENT as f64, LARGEST_EXPONENT as f64);
    Some(decimal_float(digits.trim_start_matches(['+', '-']).as_bytes(), exponent as i64).copysign(value))
}

/// The float nearest to decimal `digits`, which may hold a point, times ten to the `exponent`.
pub fn decimal_float(digits: &[u8], exponent: i64) -> f64 {
    let parse = |text: &[u8]| str::from_utf8(text).ok().and_then(|text| text.parse().ok()).unwrap_or(0.0);
    if exponent == 0 {
        return parse(digits);
    }
    // Rust's parser stops reading an exponent at five digits, though a long run of zeros may make up for it.
    let whole_digits = digits.iter().take_while(|&&byte| byte != b'.').count();
    let mut digits = digits.iter().copied().filter(|&byte| byte != b'.');
    let zeros = digits.clone().take_while(|&digit| digit == b'0').count();
    let mut text = b"0.".to_vec();
    text.extend(digits.by_ref().skip(zeros).take(DECIDING_DIGITS));
    text.extend(digits.find(|&digit| digit != b'0'));
    let exponent = exponent + whole_digits as i64 - zeros as i64;
    text.push(b'e');
    text.extend(itoa::Buffer::new().format(exponent.clamp(-999, 999)).bytes());
    parse(&text)
}

/// The float nearest to hexadecimal `digits`, which may hold a point, times two to the `exponent`.
pub fn hex_float(digits: &[u8], mut exponent: i64) -> f64 {
    let mut mantissa = 0u64;
    let mut in_fraction = false;
    for &byte in digits {
        match char::from(byte).to_digit(16) {
            None => in_fraction = true,
            Some(digit) if mantissa >> 60 == 0 => {
                mantissa = mantissa << 4 | u64::from(digit);
                exponent -= 4 * i64::from(in_fraction);
            }
            Some(digit) => {
                // Digits that do not fit can only break a tie.
                mantissa |= u64::from(digit != 0);
                exponent += 4 * i64::from(!in_fraction);
            }
        }
    }
    // Round once, to 53 bits or to the smallest subnormal.
    let excess = (11 - i64::from(mantissa.leading_zeros())).max(-1074 - exponent).clamp(0, 66);
    let wide = u128::from(mantissa);
    let unit = 1u128 << excess;
    let kept = wide >> excess;
    let dropped = wide % unit;
    let rounded = kept + u128::from(2 * dropped > unit || (2 * dropped == unit && kept % 2 == 1));
    libm::scalbn(rounded as f64, (exponent + excess).clamp(-5000, 5000) as i32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn underscores_must_stand_between_digits() {
        let parse = |text: &str| python_float(&mut text.into());
        assert_eq!(parse(" 1_0.2_5e0_1\r"), Some(102.5));
        assert_eq!(["_1", "1_", "1__0", "1_.0", "0x1", ""].map(parse), [None; 6]);
    }

    #[test]
    fn an_exponent_makes_up_for_any_number_of_zeros() {
        let zeros = "0".repeat(700_000);
        assert_eq!(decimal_float(format!("1{zeros}").as_bytes(), -700_000), 1.0);
        assert_eq!(decimal_float(format!("0.{zeros}25").as_bytes(), 700_001), 2.5);
        assert_eq!(python_float(&mut format!("-1{zeros}.E-700000").into()), Some(-1.0));
        let above_a_tie = format!("9007199254740993{zeros}1");
        assert_eq!(decimal_float(above_a_tie.as_bytes(), -700_001), 9_007_199_254_740_994.0);
        assert_eq!([decimal_float(b"0", 5000), decimal_float(b"1", 5000)], [0.0, f64::INFINITY]);
    }

    #[test]
    fn hexadecimal_rounds_once_to_even() {
        assert_eq!(hex_float(b"1.8", 1), 3.0);
        assert_eq!(hex_float(b"1.00000000000008", 0), 1.0);
        assert_eq!(hex_float(b"1.000000000000080000000001", 0), 1.0 + f64::EPSILON);
        assert_eq!([hex_float(b"1", -1075), hex_float(b"1.1", -1075)], [0.0, 5e-324]);
        assert_eq!(hex_float(b"1", 1024), f64::INFINITY);
    }
}
