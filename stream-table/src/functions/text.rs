//! Text. Places count characters, from one.

use compact_str::CompactString;
use stream_core::Result;

use super::{count, int};
use crate::value::fault;

/// The longest text that a count in the data can ask for.
const MAX_BYTES: usize = 1 << 28;

/// The text before and after its first `characters`.
#[inline]
fn split_after(text: &str, characters: usize) -> (&str, &str) {
    text.split_at(text.char_indices().nth(characters).map_or(text.len(), |(place, _)| place))
}

fn check_length(bytes: usize) -> Result<()> {
    if bytes > MAX_BYTES { Err(fault("the result would be longer than 256 MiB")) } else { Ok(()) }
}

pub fn concat<const N: usize>(parts: [&str; N]) -> CompactString {
    let mut whole = CompactString::with_capacity(parts.iter().map(|part| part.len()).sum());
    whole.extend(parts);
    whole
}

pub fn concat_ws(separator: &str, parts: &[Option<String>]) -> String {
    parts.iter().filter_map(Option::as_deref).collect::<Vec<_>>().join(separator)
}

#[inline]
pub fn upper(text: &str) -> CompactString {
    recase(text, str::make_ascii_uppercase, str::to_uppercase)
}

#[inline]
pub fn lower(text: &str) -> CompactString {
    recase(text, str::make_ascii_lowercase, str::to_lowercase)
}

#[inline(always)]
fn recase(text: &str, ascii: fn(&mut str), any: fn(&str) -> String) -> CompactString {
    if !text.is_ascii() {
        return any(text).into();
    }
    let mut copy = CompactString::new(text);
    ascii(&mut copy);
    copy
}

pub fn initcap(text: &str) -> String {
    let mut in_word = false;
    let recase = |c: char| {
        let starts_word = !std::mem::replace(&mut in_word, c.is_ascii_alphanumeric());
        if starts_word { c.to_ascii_uppercase() } else { c.to_ascii_lowercase() }
    };
    text.chars().map(recase).collect()
}

pub fn char_length(text: &str) -> Result<i32> {
    int(text.chars().count())
}

/// A negative start counts from the end.
pub fn substring(text: &str, start: i64, length: i64) -> &str {
    let skipped = match start {
        0.. => Some(count(start - 1)),
        _ => text.chars().count().checked_sub(count(start.saturating_neg())),
    };
    skipped.map_or("", |skipped| left(split_after(text, skipped).1, length))
}

pub fn substring_or_null(text: &str, start: i64, length: i64) -> Option<&str> {
    (length >= 0).then(|| substring(text, start, length))
}

pub fn left(text: &str, length: i64) -> &str {
    split_after(text, count(length)).0
}

pub fn right(text: &str, length: i64) -> &str {
    split_after(text, text.chars().count().saturating_sub(count(length))).1
}

pub fn trim<'a>(text: &'a str, characters: &str) -> &'a str {
    ltrim(rtrim(text, characters), characters)
}

pub fn ltrim<'a>(text: &'a str, characters: &str) -> &'a str {
    text.trim_start_matches(|c| characters.contains(c))
}

pub fn rtrim<'a>(text: &'a str, characters: &str) -> &'a str {
    text.trim_end_matches(|c| characters.contains(c))
}

/// What brings `text` up to `length`, unless nothing can.
fn padding(text: &str, length: i64, pad: &str) -> Result<Option<String>> {
    let missing = count(length).saturating_sub(text.chars().count());
    check_length(missing)?;
    Ok((length >= 0 && !pad.is_empty()).then(|| pad.chars().cycle().take(missing).collect()))
}

pub fn lpad(text: &str, length: i64, pad: &str) -> Result<Option<String>> {
    Ok(padding(text, length, pad)?.map(|padding| padding + left(text, length)))
}

pub fn rpad(text: &str, length: i64, pad: &str) -> Result<Option<String>> {
    Ok(padding(text, length, pad)?.map(|padding| [left(text, length), &padding].concat()))
}

pub fn locate(sought: &str, text: &str, from: i64) -> Result<i32> {
    let (skipped, rest) = split_after(text, count(from.saturating_sub(1)));
    rest.find(sought).map_or(Ok(0), |place| int(text[..skipped.len() + place].chars().count() + 1))
}

pub fn instr(text: &str, sought: &str) -> Result<i32> {
    locate(sought, text, 1)
}

pub fn replace(text: &str, old: &str, new: &str) -> String {
    text.replace(old, new)
}

pub fn translate(text: &str, from: &str, to: &str) -> String {
    let translated =
        |c| from.chars().position(|old| old == c).map_or(Some(c), |place| to.chars().nth(place));
    text.chars().filter_map(translated).collect()
}

pub fn overlay(text: &str, new: &str, start: i64) -> String {
    overlay_for(text, new, start, new.chars().count() as i64)
}

pub fn overlay_for(text: &str, new: &str, start: i64, length: i64) -> String {
    match split_after(text, count(start.saturating_sub(1))) {
        (before, rest) if start > 0 && !rest.is_empty() => {
            [before, new, split_after(rest, count(length)).1].concat()
        }
        _ => text.to_owned(),
    }
}

pub fn repeat(text: &str, times: i64) -> Result<String> {
    check_length(text.len().saturating_mul(count(times)))?;
    Ok(text.repeat(count(times)))
}

pub fn reverse(text: &str) -> String {
    text.chars().rev().collect()
}

pub fn starts_with(text: &str, start: &str) -> bool {
    text.starts_with(start)
}

pub fn ends_with(text: &str, end: &str) -> bool {
    text.ends_with(end)
}

#[inline]
pub fn split_index<'a>(text: &'a str, separator: &str, index: i64) -> Option<&'a str> {
    let index = usize::try_from(index).ok().filter(|_| !text.is_empty())?;
    let &[byte] = separator.as_bytes() else { return text.split(separator).nth(index) };
    // Setting up a search for a string costs more than scanning a short text for a byte.
    let start = after_nth(text.as_bytes(), byte, index)?;
    let rest = text.get(start..)?;
    rest.get(..after_nth(rest.as_bytes(), byte, 1).map_or(rest.len(), |after| after - 1))
}

/// The place after `byte` has occurred `count` times. It compares eight bytes at a time.
#[inline]
fn after_nth(text: &[u8], byte: u8, mut count: usize) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    if count == 0 {
        return Some(0);
    }
    let (words, tail) = text.as_chunks::<8>();
    for (place, &word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
        let mut found = !(((differences & (ONES * 127)) + ONES * 127) | differences) & (ONES * 128);
        while found != 0 {
            count -= 1;
            if count == 0 {
                return Some(8 * place + found.trailing_zeros() as usize / 8 + 1);
            }
            found &= found - 1;
        }
    }
    let mut places = (8 * words.len() + 1..).zip(tail).filter(|&(_, &own)| own == byte);
    places.nth(count - 1).map(|(place, _)| place)
}

pub fn split(text: &str, separator: &str) -> Vec<String> {
    if separator.is_empty() {
        text.chars().map(String::from).collect()
    } else {
        text.split(separator).map(String::from).collect()
    }
}

/// The first byte, which Flink reads as signed.
pub fn ascii(text: &str) -> i32 {
    text.bytes().next().map_or(0, |byte| byte.cast_signed().into())
}

pub fn chr(code: i64) -> String {
    u8::try_from(code % 256).ok().filter(|_| code >= 0).map(char::from).into_iter().collect()
}

pub fn is_alpha(text: &str) -> bool {
    !text.is_empty() && text.chars().all(char::is_alphabetic)
}

pub fn is_digit(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn is_decimal(text: &str) -> bool {
    text.parse().is_ok_and(f64::is_finite)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_separator_of_one_byte_splits_as_any_other() {
        for text in [
            "a/b",
            "/",
            "//é/",
            "é",
            "a//ü",
            "0123456789abcde//ü¯.0123456789ab/",
            "/ü/0123456789ab/",
        ] {
            for index in 0..6 {
                let expected = text.split('/').nth(index);
                assert_eq!(super::split_index(text, "/", index as i64), expected, "{text} {index}");
            }
        }
    }
}
