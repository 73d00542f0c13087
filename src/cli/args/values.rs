//! Reads the values of flags: counts, sizes and times, as people write them.

use std::time::Duration;

/// Takes out the underscores that group digits. `None` if one stands anywhere else.
fn ungrouped(text: &str) -> Option<String> {
    let is_digit_at = |index: usize| text.as_bytes().get(index).is_some_and(u8::is_ascii_digit);
    let is_between_digits = |(index, _)| is_digit_at(usize::wrapping_sub(index, 1)) && is_digit_at(index + 1);
    text.match_indices('_').all(is_between_digits).then(|| text.replace('_', ""))
}

/// The exact value of a whole number such as `1000`, `1_000` or `2.5e6`.
fn whole_number(text: &str) -> Option<u64> {
    let text = ungrouped(text)?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits: u64 = [whole, fraction].concat().parse().ok()?;
    let zeros = exponent.parse::<u32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
    digits.checked_mul(10u64.checked_pow(zeros)?)
}

pub fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let number = whole_number(text).ok_or("expected a whole number below 2^64, such as 1000, 1_000 or 1e9")?;
    number.try_into().map_err(|_| "the number is too large")
}

pub fn positive_count(text: &str) -> Result<u32, &'static str> {
    Some(count(text)?).filter(|&number| number > 0).ok_or("expected 1 or more")
}

/// Splits a finite number that is not negative from the unit after it, which is given in lower case.
fn quantity(text: &str) -> Option<(f64, String)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_lowercase();
    let number: f64 = ungrouped(number.trim())?.parse().ok()?;
    (number >= 0.0 && number.is_finite()).then_some((number, unit))
}

pub fn size(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a number of bytes, or one with K, M, G or T after it, such as 64M";
    let (number, unit) = quantity(text).ok_or(EXPECTED)?;
    let shift = match unit.as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 10,
        "m" | "mb" | "mib" => 20,
        "g" | "gb" | "gib" => 30,
        "t" | "tb" | "tib" => 40,
        _ => return Err(EXPECTED),
    };
    Ok((number * (1u64 << shift) as f64) as u64)
}

pub fn time(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a positive number of seconds, such as 2.5, or a time such as 2s or 200ms";
    let (number, unit) = quantity(text).filter(|&(number, _)| number > 0.0).ok_or(EXPECTED)?;
    let seconds = match unit.as_str() {
        "ms" => number / 1000.0,
        "" | "s" => number,
        "m" | "min" => number * 60.0,
        "h" => number * 3600.0,
        _ => return Err(EXPECTED),
    };
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_exact_or_refused() {
        let exact = [("1e9", 1_000_000_000), ("1_000", 1000), ("2.50E+3", 2500), ("+7", 7), ("0e3", 0), ("1.0", 1)];
        let large = [("18446744073709551615", u64::MAX), ("9.007199254740993e15", (1 << 53) + 1)];
        for (text, number) in exact.into_iter().chain(large) {
            assert_eq!(count(text), Ok(number), "{text}");
        }
        for text in ["", "e9", "1e", "1.5", "1e-3", "-1", "_1", "1_", "1__0", "1e20", "1,000", "inf", "1.2.3e9", "٣"] {
            assert!(count::<u64>(text).is_err(), "{text}");
        }
        assert!(positive_count("0").is_err() && positive_count("1e10").is_err());
    }

    #[test]
    fn sizes_and_times_take_units() {
        assert_eq!(["1e6", "1_024", "1.5K", "2 MiB", "0"].map(size), [1_000_000, 1024, 1536, 2 << 20, 0].map(Ok));
        let times = [2000, 2000, 200, 1500, 90_000].map(|milliseconds| Ok(Duration::from_millis(milliseconds)));
        assert_eq!(["2", "2s", "200ms", "1_500 ms", "1.5m"].map(time), times);
        for text in ["", "s", "-1", "inf", "nan", "2x", "1e"] {
            assert!(size(text).is_err() && time(text).is_err(), "{text}");
        }
        assert!(time("0ms").is_err());
    }
}
