//! Regular expressions, and the patterns of `LIKE` and `SIMILAR TO`, which become ones.

pub use regex::Regex;
use stream_core::Result;

use super::int;
use crate::value::fault;

pub fn regex(pattern: &str) -> Result<Regex> {
    Regex::new(pattern).map_err(|cause| fault(cause.to_string()))
}

pub fn like(pattern: &str, escape: Option<char>) -> Result<Regex> {
    translate(pattern, escape, "")
}

pub fn similar(pattern: &str, escape: Option<char>) -> Result<Regex> {
    translate(pattern, escape, "|*+?{},()[]^-")
}

/// `operators` mean in the pattern what they mean in a regular expression.
fn translate(pattern: &str, escape: Option<char>, operators: &str) -> Result<Regex> {
    let literal = |c: char| regex::escape(c.encode_utf8(&mut [0; 4]));
    let (mut translated, mut characters) = (String::new(), pattern.chars());
    while let Some(c) = characters.next() {
        translated += &match c {
            _ if Some(c) == escape => literal(
                characters
                    .next()
                    .ok_or_else(|| fault("the pattern ends with its escape character"))?,
            ),
            '%' => ".*".to_owned(),
            '_' => ".".to_owned(),
            _ if operators.contains(c) => c.to_string(),
            _ => literal(c),
        };
    }
    regex(&format!("^(?s:{translated})$"))
}

#[inline]
pub fn regexp(text: &str, regex: &Regex) -> bool {
    regex.is_match(text)
}

pub fn regexp_extract<'a>(text: &'a str, regex: &Regex, group: i64) -> Option<&'a str> {
    Some(regex.captures(text)?.get(usize::try_from(group).ok()?)?.as_str())
}

pub fn regexp_substr<'a>(text: &'a str, regex: &Regex) -> Option<&'a str> {
    Some(regex.find(text)?.as_str())
}

/// As in Flink, `$1` in the replacement is only text.
pub fn regexp_replace(text: &str, regex: &Regex, replacement: &str) -> String {
    regex.replace_all(text, regex::NoExpand(replacement)).into_owned()
}

pub fn regexp_count(text: &str, regex: &Regex) -> Result<i32> {
    int(regex.find_iter(text).count())
}

pub fn regexp_instr(text: &str, regex: &Regex) -> Result<i32> {
    regex.find(text).map_or(Ok(0), |found| int(text[..found.start()].chars().count() + 1))
}
