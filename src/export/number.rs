//! Numbers as text, eight digits at a time: an OBJ frame holds millions of them.

use std::io::Write;

const EIGHT_PLACES: u64 = 100_000_000;
const ASCII_ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// Positions are printed to this share of a cell or finer, wherever the domain lies.
const PRECISION: f64 = 1e-5;
pub const NORMAL: Decimals = Decimals::new(4);

/// The digits of a number below 10⁸, one to a byte, the first in the lowest.
///
/// Each line halves every lane at once; 10486 / 2²⁰ and 103 / 2¹⁰ divide exactly by 100 and by 10 in that range.
#[inline(always)]
fn digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - tens * 10) << 8
}

/// Appends all eight and drops the surplus, which is faster than a copy of varying length.
#[inline(always)]
fn push_digits(text: &mut Vec<u8>, digits: u64, surplus: u32) {
    text.extend_from_slice(&(digits | ASCII_ZEROS).to_le_bytes());
    text.truncate(text.len() - surplus as usize);
}

#[inline(always)]
pub fn push_integer(text: &mut Vec<u8>, number: u64) {
    if number >= EIGHT_PLACES {
        return text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
    let digits = digits(number);
    let zeros = (digits.trailing_zeros() / 8).min(7);
    push_digits(text, digits >> (8 * zeros), zeros);
}

/// Prints to a fixed number of decimal places, without trailing zeros, exponent or negative zero.
#[derive(Clone, Copy)]
pub struct Decimals {
    /// 10 to the power of the places.
    unit: u64,
    /// Scales a fraction up to sixteen places.
    padding: u64,
}

impl Decimals {
    /// At most sixteen places.
    pub const fn new(places: u32) -> Self {
        Self { unit: 10u64.pow(places), padding: 10u64.pow(16 - places) }
    }

    pub fn for_positions(cell_size: f64) -> Self {
        let step = PRECISION * cell_size;
        Self::new((0..16).find(|&places| 10u64.pow(places) as f64 * step >= 1.0).unwrap_or(16))
    }

    #[inline(always)]
    pub fn push(self, text: &mut Vec<u8>, value: f32) {
        let size = f64::from(value.abs());
        if !(0.0..EIGHT_PLACES as f64).contains(&size) {
            return write!(text, "{value}").expect("a Vec takes every byte");
        }
        let mut whole = size as u32;
        let mut fraction = ((size - f64::from(whole)) * self.unit as f64 + 0.5) as i64 as u64;
        if fraction == self.unit {
            (whole, fraction) = (whole + 1, 0);
        }
        text.push(b'-');
        text.truncate(text.len() - usize::from(value > 0.0 || (whole, fraction) == (0, 0)));
        push_integer(text, whole.into());
        if fraction != 0 {
            text.push(b'.');
            let padded = fraction * self.padding;
            let mut last = digits(padded / EIGHT_PLACES);
            if !padded.is_multiple_of(EIGHT_PLACES) {
                push_digits(text, last, 0);
                last = digits(padded % EIGHT_PLACES);
            }
            push_digits(text, last, last.leading_zeros() / 8);
        }
    }
}
