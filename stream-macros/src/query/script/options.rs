//! The `WITH` clause of a table. A connector asks for each option that it has, and any other is a
//! mistake. A value becomes an expression: a literal is checked here, a parameter when the job is defined.

use std::ops::RangeInclusive;

use proc_macro2::TokenStream;
use quote::quote;

use super::syntax::{Given, Setting};
use crate::query::ast::Name;
use crate::query::declaration::Parameter;
use crate::query::diagnostic::{Location, Result};
use crate::query::types::Kind;
use crate::suggest::nearest;

/// How Flink's options start that have no counterpart here. They are not misspellings.
const UNSUPPORTED: [&str; 17] = [
    "auto-compaction",
    "compaction.",
    "connection.",
    "key.fields-prefix",
    "lookup.partial-cache.expire-after-access",
    "partition.time-extractor.",
    "scan.bounded.specific-offsets",
    "scan.parallelism",
    "scan.partition.",
    "scan.startup.specific-offsets",
    "scan.watermark.",
    "sink.parallelism",
    "sink.partition-commit.",
    "sink.partitioner",
    "sink.rolling-policy.inactivity-interval",
    "source.path.regex-pattern",
    "topic-pattern",
];

const MILLIS: [(&str, u64); 5] = [
    (" ms milli millis millisecond milliseconds", 1),
    ("s sec secs second seconds", 1000),
    ("m min minute minutes", 60_000),
    ("h hour hours", 3_600_000),
    ("d day days", 86_400_000),
];

const BYTES: [(&str, u64); 5] = [
    (" b bytes", 1),
    ("k kb kibibytes", 1 << 10),
    ("m mb mebibytes", 1 << 20),
    ("g gb gibibytes", 1 << 30),
    ("t tb tebibytes", 1 << 40),
];

pub(super) const COUNT: RangeInclusive<i64> = 0..=i64::MAX;
pub(super) const RETRIES: RangeInclusive<i64> = 0..=i32::MAX as i64;

pub(super) struct Options<'a> {
    table: &'a Name,
    settings: &'a [Setting],
    parameters: &'a [Parameter],
    asked: Vec<String>,
    /// The first required option that is absent. A misspelling is reported before it.
    missing: Option<String>,
}

impl<'a> Options<'a> {
    pub(super) fn new(
        table: &'a Name,
        settings: &'a [Setting],
        parameters: &'a [Parameter],
    ) -> Self {
        Self { table, settings, parameters, asked: Vec::new(), missing: None }
    }

    fn peek(&self, key: &str) -> Option<&'a Given> {
        self.settings.iter().find(|setting| setting.key.text == key).map(|setting| &setting.value)
    }

    fn find(&mut self, key: &str) -> Option<&'a Given> {
        self.asked.push(key.to_owned());
        self.peek(key)
    }

    /// Its value, if that is written out.
    pub(super) fn written(&self, key: &str) -> Option<&'a Name> {
        if let Given::Text(text) = self.peek(key)? { Some(text) } else { None }
    }

    pub(super) fn keys_under(&self, prefix: &str) -> Vec<&'a Name> {
        let keys = self.settings.iter().map(|setting| &setting.key);
        keys.filter(|key| key.text.starts_with(prefix)).collect()
    }

    /// Where its value is, or else the table's name.
    pub(super) fn at(&self, key: &str) -> Location {
        self.peek(key)
            .map_or(self.table.at, |(Given::Text(value) | Given::Parameter(value))| value.at)
    }

    /// Fails if the option is there, although it `needs` something that is not so.
    pub(super) fn forbid(&self, key: &str, needs: &str) -> Result<()> {
        let found = self.settings.iter().find(|setting| setting.key.text == key);
        found.map_or(Ok(()), |setting| setting.key.at.fail(format!("`{key}` needs {needs}")))
    }

    /// What `get` makes of the option. If it is absent, [`finish`](Self::finish) fails.
    pub(super) fn required<T: Default>(
        &mut self,
        key: &str,
        get: impl FnOnce(&mut Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        let value = get(self, key)?;
        if value.is_none() {
            self.missing.get_or_insert_with(|| key.to_owned());
        }
        Ok(value.unwrap_or_default())
    }

    pub(super) fn finish(&self) -> Result<()> {
        let keys = self.settings.iter().map(|setting| &setting.key);
        let mut unknown = keys.filter(|key| !self.asked.contains(&key.text));
        if let Some(missing) = &self.missing {
            return Err(match unknown.find(|key| nearest(&key.text, [missing]).is_some()) {
                Some(key) => key.at.unknown("option", &key.text, [missing]),
                None => self
                    .table
                    .at
                    .mistake(format!("`{}` needs the option `{missing}`", self.table.text)),
            });
        }
        match unknown.next() {
            Some(key) if UNSUPPORTED.iter().any(|start| key.text.starts_with(start)) => {
                key.at.unsupported(format!("the option `{}`", key.text))
            }
            Some(key) => Err(key.at.unknown("option", &key.text, &self.asked)),
            None => Ok(()),
        }
    }

    fn parameter(
        &self,
        name: &Name,
        key: &str,
        wanted: &str,
        fits: fn(&Kind) -> bool,
    ) -> Result<TokenStream> {
        let values = self.parameters.iter().filter_map(|own| Some((own, own.value_type()?)));
        let Some((parameter, ty)) = values.clone().find(|(own, _)| own.sql_name() == name.text)
        else {
            return Err(name.at.unknown(
                "parameter",
                &name.text,
                values.map(|(own, _)| own.sql_name()),
            ));
        };
        if ty.nullable || !fits(&ty.kind) {
            return name.at.fail(format!("`{key}` needs a parameter that is {wanted}"));
        }
        let name = &parameter.name;
        Ok(quote!(#name))
    }

    /// A value that the compiler must know.
    pub(super) fn literal(&mut self, key: &str) -> Result<Option<&'a Name>> {
        match self.find(key) {
            Some(Given::Parameter(name)) => {
                name.at.fail(format!("`{key}` cannot come from a parameter"))
            }
            _ => Ok(self.written(key)),
        }
    }

    pub(super) fn choice(
        &mut self,
        key: &str,
        choices: &[&'static str],
    ) -> Result<Option<&'static str>> {
        let Some(value) = self.literal(key)? else { return Ok(None) };
        let plain = |text: &str| text.to_lowercase().replace('_', "-");
        match choices.iter().find(|choice| plain(choice) == plain(&value.text)) {
            Some(choice) => Ok(Some(choice)),
            None if key == "connector" => Err(value.at.unknown(key, &value.text, choices)),
            None => Err(value.at.unknown(&format!("`{key}` value"), &value.text, choices)),
        }
    }

    pub(super) fn flag(&mut self, key: &str) -> Result<bool> {
        Ok(self.choice(key, &["true", "false"])? == Some("true"))
    }

    pub(super) fn character(&mut self, key: &str) -> Result<Option<u8>> {
        let Some(value) = self.literal(key)? else { return Ok(None) };
        let escaped =
            value.text.strip_prefix("\\u").and_then(|hex| u8::from_str_radix(hex, 16).ok());
        match (value.text.as_bytes(), escaped) {
            (b"\\t", _) => Ok(Some(b'\t')),
            (&[byte], _) | (_, Some(byte @ ..128)) => Ok(Some(byte)),
            _ => value.at.fail(format!("`{key}` must be one ASCII character")),
        }
    }

    /// A `&str`.
    pub(super) fn text(&mut self, key: &str) -> Result<Option<TokenStream>> {
        Ok(match self.find(key) {
            None => None,
            Some(Given::Text(Name { text, .. })) => Some(quote!(#text)),
            Some(Given::Parameter(name)) => {
                let name = self.parameter(name, key, "text", |kind| *kind == Kind::Text)?;
                Some(quote!(::core::convert::AsRef::<str>::as_ref(&#name)))
            }
        })
    }

    /// Something that is `AsRef<Path>`.
    pub(super) fn path(&mut self, key: &str) -> Result<Option<TokenStream>> {
        let Some(Given::Parameter(name)) = self.find(key) else { return self.text(key) };
        let fits = |kind: &Kind| matches!(kind, Kind::Text | Kind::Opaque(_));
        self.parameter(name, key, "text or a path", fits).map(|name| Some(quote!(&#name)))
    }

    /// An `i64`.
    pub(super) fn integer(
        &mut self,
        key: &str,
        range: RangeInclusive<i64>,
    ) -> Result<Option<TokenStream>> {
        let (least, most) = (*range.start(), *range.end());
        let rule = match most {
            i64::MAX if least == i64::MIN => format!("`{key}` must be a whole number"),
            i64::MAX => format!("`{key}` must be a whole number from {least} up"),
            _ => format!("`{key}` must be a whole number from {least} to {most}"),
        };
        Ok(match self.find(key) {
            None => None,
            Some(Given::Text(value)) => match value.text.trim().parse::<i64>() {
                Ok(number) if range.contains(&number) => Some(quote!((#number))),
                _ => return value.at.fail(rule),
            },
            Some(Given::Parameter(name)) => {
                let name = self.parameter(name, key, "an integer", Kind::is_integer)?;
                let rule = format!("in the table `{}`, {rule}", self.table.text);
                Some(quote!(__script::integer(__env, #name, #least..=#most, #rule)))
            }
        })
    }

    /// An `f64`.
    pub(super) fn float(&mut self, key: &str) -> Result<Option<TokenStream>> {
        Ok(match self.find(key) {
            None => None,
            Some(Given::Text(value)) => match value.text.trim().parse::<f64>() {
                Ok(number) if number.is_finite() => Some(quote!((#number))),
                _ => return value.at.fail(format!("`{key}` must be a number")),
            },
            Some(Given::Parameter(name)) => {
                let fits = |kind: &Kind| kind.is_integer() || kind.is_float();
                let name = self.parameter(name, key, "an integer or a float", fits)?;
                Some(quote!((#name as f64)))
            }
        })
    }

    /// A `Duration`.
    pub(super) fn duration(&mut self, key: &str) -> Result<Option<TokenStream>> {
        match self.find(key) {
            None => Ok(None),
            Some(Given::Text(value)) => match measure(&value.text, &MILLIS) {
                Some(millis) => Ok(Some(quote!(::core::time::Duration::from_millis(#millis)))),
                None => value.at.fail(format!(
                    "`{key}` must be a duration such as '500 ms', '10 s' or '5 min'"
                )),
            },
            Some(Given::Parameter(name)) => {
                self.parameter(name, key, "a `Duration`", |kind| *kind == Kind::Interval).map(Some)
            }
        }
    }

    /// A number of bytes, as an `i64`.
    pub(super) fn size(&mut self, key: &str) -> Result<Option<TokenStream>> {
        let Some(Given::Text(value)) = self.find(key) else { return self.integer(key, COUNT) };
        match measure(&value.text, &BYTES).and_then(|bytes| i64::try_from(bytes).ok()) {
            Some(bytes) => Ok(Some(quote!(#bytes))),
            None => value.at.fail(format!("`{key}` must be a size such as '64 kb' or '128 mb'")),
        }
    }
}

/// A whole number of one of `units`, each of which has its spellings with spaces between them.
fn measure(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let text = text.trim().to_lowercase();
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let (_, length) =
        units.iter().find(|(names, _)| names.split(' ').any(|name| name == unit.trim()))?;
    digits.parse::<u64>().ok()?.checked_mul(*length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_durations_and_sizes() {
        let millis = ["250", "10s", "5 MIN", "1 d", "1.5 s", "s", "-1", "3 weeks"]
            .map(|text| measure(text, &MILLIS));
        assert_eq!(
            millis,
            [Some(250), Some(10_000), Some(300_000), Some(86_400_000), None, None, None, None]
        );
        assert_eq!(measure("128MB", &BYTES), Some(128 << 20));
        assert_eq!(measure("99999999999 tb", &BYTES), None);
    }
}
