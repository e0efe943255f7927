//! Single values, in the spellings that people and their programs use.

mod cell;
mod number;
mod time;

pub(crate) use cell::Cell;
pub(crate) use number::Mark;
pub use time::{DateOrder, EpochUnit};

/// The choices that settle what would otherwise be ambiguous.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spelling {
    pub(crate) nulls: Option<Vec<String>>,
    pub(crate) mark: Option<Mark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) epoch_unit: Option<EpochUnit>,
    /// Whether a date may be a count of days since 1970. In a spreadsheet it would be since 1900.
    pub(crate) epoch_days: bool,
    /// Whether the JSON is our own, with binary values as `json::bytes` writes them.
    pub(crate) marks_bytes: bool,
}

impl Spelling {
    /// Whether `text` stands for NULL in a column of text.
    #[inline]
    pub(crate) fn is_null(&self, text: &str) -> bool {
        match &self.nulls {
            None => matches!(text, "" | "NA" | "N/A" | "n/a" | "#N/A" | "NULL" | "null" | "\\N"),
            Some(nulls) => nulls.iter().any(|null| null == text),
        }
    }
}

/// Whether two names are the same but for case, spaces and punctuation between words.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        let between_words = |c: char| c.is_whitespace() || matches!(c, '_' | '-' | '.');
        name.chars().filter(move |&c| !between_words(c)).flat_map(char::to_lowercase)
    }
    letters(a).eq(letters(b))
}

/// The one of `names` that `text` is: exactly, or else loosely if only one fits.
pub(crate) fn find_name(names: &[&'static str], text: &str) -> Option<&'static str> {
    names.iter().copied().find(|&name| name == text).or_else(|| {
        let mut alike = names.iter().copied().filter(|name| same_name(name, text));
        alike.next().filter(|_| alike.next().is_none())
    })
}

/// Whether `A`, which may borrow, is `B`. Serde has no other way to say that a time is wanted.
#[inline]
pub(crate) fn is<A: ?Sized, B: ?Sized + 'static>() -> bool {
    typeid::of::<A>() == std::any::TypeId::of::<B>()
}
