//! Reads numbers eight digits at a time. A text trace is little else, so this sets its speed.

/// A 1 in each byte of a word.
const EACH: u64 = u64::MAX / 0xff;

/// What `byte` is worth as a hexadecimal digit; 255 if it is none.
#[inline]
pub(super) fn digit(byte: u8) -> u8 {
    match byte {
        b'0'..=b'9' => byte - b'0',
        b'a'..=b'f' | b'A'..=b'F' => (byte & 0xf) + 9,
        _ => u8::MAX,
    }
}

/// Reads the digits at the start of `text`, up to the most that cannot overflow. Gives their value
/// and how many there were. `BASE` is 10 or 16.
#[inline(always)]
pub(super) fn leading_digits<const BASE: u8>(text: &[u8]) -> (u64, usize) {
    let (mut value, mut length) = match text
        .first_chunk()
        .map(|&bytes| word_of_digits(bytes, BASE.into()))
    {
        Some(whole @ (_, ..8)) => return whole,
        start => start.unwrap_or_default(),
    };
    let most = if BASE == 16 { 16 } else { 19 };
    while length < text.len().min(most) && digit(text[length]) < BASE {
        value = value * u64::from(BASE) + u64::from(digit(text[length]));
        length += 1;
    }
    (value, length)
}

/// The same for eight bytes, treated as the lanes of one word.
#[inline(always)]
fn word_of_digits(bytes: [u8; 8], base: u64) -> (u64, usize) {
    let word = u64::from_le_bytes(bytes);
    // Sets the top bit of each lane that is `limit` or more. A carry out of a lane spoils only
    // later ones, and comes only from a lane that ends the number anyway.
    let at_least = |lanes: u64, limit: u64| lanes | lanes.wrapping_add((0x80 - limit) * EACH);
    let mut others = at_least(word ^ (0x30 * EACH), 10);
    if base == 16 {
        let letters = (word | (0x20 * EACH)) ^ (0x60 * EACH);
        others &= at_least(letters, 7) | !at_least(letters, 1);
    }
    let length = (others & (0x80 * EACH)).trailing_zeros() / 8;

    let values = (word & (0x0f * EACH)) + 9 * ((word >> 6) & EACH);
    let ones = values.unbounded_shl(64 - 8 * length);
    // Neighbouring lanes merge three times: into pairs of digits, into fours, and into one number.
    let pairs = (ones.wrapping_mul(base) + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(base.pow(2)) + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (
        (fours.wrapping_mul(base.pow(4)) + (fours >> 32)) & 0xffff_ffff,
        length as usize,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_byte_in_any_place_is_read_as_the_standard_library_would() {
        for start in [*b"9876543210999", *b"fFaA09fffffff"] {
            for (place, byte) in
                (0..start.len()).flat_map(|place| (0..=u8::MAX).map(move |byte| (place, byte)))
            {
                let mut text = start;
                text[place] = byte;
                for (base, found) in [
                    (10, leading_digits::<10>(&text)),
                    (16, leading_digits::<16>(&text)),
                ] {
                    let digits = text
                        .iter()
                        .map(|&byte| char::from(byte))
                        .take_while(|digit| digit.is_digit(base));
                    let digits: String = digits.collect();
                    assert_eq!(
                        found,
                        (
                            u64::from_str_radix(&digits, base).unwrap_or(0),
                            digits.len()
                        ),
                        "{text:?}"
                    );
                }
            }
        }
    }
}
