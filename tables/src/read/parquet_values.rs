//! What the integers and bytes of a Parquet column stand for.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::schema::types::ColumnDescriptor;

use crate::column::Column;

const SECONDS_IN_A_DAY: i64 = 86_400;
const DAYS_IN_A_MONTH: f64 = 365.25 / 12.0;
/// Every integer up to this is a floating-point number.
const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
/// Twice the bytes of the widest decimal that Arrow writes.
const LONGEST_DECIMAL: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// A number with this many of its digits after the point.
    Decimal(i32),
    /// Time since 1970, with this many units in a day.
    Time(i64),
    /// A length of time, with this many units in a day.
    Duration(i64),
    /// A length of time as months, days and milliseconds.
    Interval,
    HalfPrecision,
    Unsigned,
    Plain,
}

impl Meaning {
    /// `per_second` is the unit of a column that Arrow's schema calls a duration.
    pub fn of(leaf: &ColumnDescriptor, per_second: Option<i64>) -> Self {
        let per_day = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => SECONDS_IN_A_DAY * 1_000,
            TimeUnit::MICROS => SECONDS_IN_A_DAY * 1_000_000,
            TimeUnit::NANOS => SECONDS_IN_A_DAY * 1_000_000_000,
        };
        if let Some(per_second) = per_second {
            return Self::Duration(SECONDS_IN_A_DAY * per_second);
        }
        match (leaf.logical_type_ref(), leaf.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => Self::Time(per_day(&time.unit)),
            (Some(LogicalType::Float16), _) => Self::HalfPrecision,
            (_, ConvertedType::DATE) => Self::Time(1),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Time(per_day(&TimeUnit::MILLIS)),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Time(per_day(&TimeUnit::MICROS)),
            // fastparquet stores durations as times of day.
            (Some(LogicalType::Time(time)), _) => Self::Duration(per_day(&time.unit)),
            (_, ConvertedType::TIME_MILLIS) => Self::Duration(per_day(&TimeUnit::MILLIS)),
            (_, ConvertedType::TIME_MICROS) => Self::Duration(per_day(&TimeUnit::MICROS)),
            (_, ConvertedType::INTERVAL) => Self::Interval,
            (_, ConvertedType::DECIMAL) => Self::Decimal(leaf.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    pub fn gives_days(self) -> bool {
        matches!(self, Self::Duration(_) | Self::Interval)
    }

    pub fn push_integer(self, column: &mut Column, signed: i64, unsigned: u64) {
        match self {
            Self::Decimal(scale) => push_decimal(column, &signed.to_be_bytes(), scale),
            Self::Time(per_day) => column.push_date(signed.div_euclid(per_day) as f64),
            // Whole days stay whole, though their nanoseconds are past the exact integers.
            Self::Duration(per_day) => column.push_number(
                (signed / per_day) as f64 + (signed % per_day) as f64 / per_day as f64,
            ),
            // Long identifiers would run together as floating-point numbers.
            Self::Unsigned if unsigned > EXACT => column.push_text(&unsigned.to_string()),
            Self::Unsigned => column.push_number(unsigned as f64),
            _ if signed.unsigned_abs() > EXACT => column.push_text(&signed.to_string()),
            _ => column.push_number(signed as f64),
        }
    }

    pub fn push_bytes(self, column: &mut Column, bytes: &[u8]) {
        match (self, bytes, bytes.as_chunks()) {
            (Self::Decimal(scale), [_, ..], _) if bytes.len() <= LONGEST_DECIMAL => {
                push_decimal(column, bytes, scale);
            }
            (Self::HalfPrecision, &[low, high], _) => {
                column.push_number(half::f16::from_le_bytes([low, high]).to_f64());
            }
            (Self::Interval, _, (&[months, days, milliseconds], [])) => {
                let [months, days, milliseconds] =
                    [months, days, milliseconds].map(|part| f64::from(i32::from_le_bytes(part)));
                let rest = milliseconds / (SECONDS_IN_A_DAY * 1_000) as f64;
                column.push_number(months * DAYS_IN_A_MONTH + days + rest);
            }
            _ => match std::str::from_utf8(bytes) {
                Ok(text) => column.push_text(text),
                Err(_) => column.push_text(&bytes.escape_ascii().to_string()),
            },
        }
    }
}

/// Adds the number nearest to a big-endian integer in two's complement, over 10 to the `scale`.
fn push_decimal(column: &mut Column, bytes: &[u8], scale: i32) {
    /// Powers of ten are exact up to this one, so that one division rounds rightly.
    const EXACT_POWER: i32 = 22;
    let negative = bytes[0] >= 0x80;
    let append = |value: i64, &byte: &u8| value.checked_mul(256)?.checked_add(byte.into());
    if let Some(small) = bytes.iter().try_fold(-i64::from(negative), append)
        && small.unsigned_abs() <= EXACT
        && (0..=EXACT_POWER).contains(&scale)
    {
        return column.push_number(small as f64 / 10_f64.powi(scale));
    }
    let sign = if negative { "-" } else { "" };
    let written = format!("{sign}{}", magnitude(bytes, negative));
    match format!("{written}e{}", -i64::from(scale)).parse() {
        Ok(number) if scale != 0 => column.push_number(number),
        // A whole number this long is an identifier.
        _ => column.push_text(&written),
    }
}

/// The decimal digits of an integer's absolute value.
fn magnitude(bytes: &[u8], negative: bool) -> String {
    const LIMB: u64 = 1_000_000_000_000_000;
    let mut limbs = vec![0];
    let mut multiply_and_add = |factor: u64, mut carry: u64| {
        for limb in &mut limbs {
            let sum = *limb * factor + carry;
            (*limb, carry) = (sum % LIMB, sum / LIMB);
        }
        limbs.extend((carry > 0).then_some(carry));
    };
    // To negate is to invert the bits and add one.
    for &byte in bytes {
        multiply_and_add(256, u64::from(if negative { !byte } else { byte }));
    }
    multiply_and_add(1, u64::from(negative));
    let first = limbs.pop().unwrap_or_default().to_string();
    let rest = limbs.iter().rev().map(|limb| format!("{limb:015}"));
    std::iter::once(first).chain(rest).collect()
}
