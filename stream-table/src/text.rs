//! SQL's `STRING`, as expressions, keys and kept rows hold it.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use compact_str::CompactString;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Text that takes over any of a user's text types without a copy, and gives that type back likewise.
/// Cloning it allocates only if it is long and was neither shared nor static.
#[derive(Clone)]
pub struct Text(Holder);

#[derive(Clone)]
enum Holder {
    Own(CompactString),
    Shared(Arc<str>),
    Static(&'static str),
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match &self.0 {
            Holder::Own(text) => text,
            Holder::Shared(text) => text,
            Holder::Static(text) => text,
        }
    }
}

macro_rules! conversions {
    ($($from:ty => $to:ty: |$value:ident| $converted:expr;)*) => {$(
        impl From<$from> for $to {
            #[inline]
            fn from($value: $from) -> Self {
                $converted
            }
        }
    )*};
}

conversions! {
    &str => Text: |text| Self(Holder::Own(text.into()));
    CompactString => Text: |text| Self(Holder::Own(text));
    // A short one keeps its buffer too, since it often leaves the query as a `String` again.
    String => Text: |text| CompactString::from_string_buffer(text).into();
    Box<str> => Text: |text| String::from(text).into();
    Arc<str> => Text: |text| Self(Holder::Shared(text));
    Cow<'static, str> => Text: |text| match text {
        Cow::Borrowed(text) => Self(Holder::Static(text)),
        Cow::Owned(text) => text.into(),
    };
    Text => String: |text| match text.0 {
        Holder::Own(own) if own.is_heap_allocated() => own.into_string(),
        Holder::Own(inline) => inline.as_str().into(),
        Holder::Shared(shared) => Self::from(&*shared),
        Holder::Static(constant) => constant.into(),
    };
    Text => Box<str>: |text| String::from(text).into();
    Text => Arc<str>: |text| match text.0 {
        Holder::Shared(shared) => shared,
        _ => Self::from(&*text),
    };
    Text => Cow<'static, str>: |text| match text.0 {
        Holder::Static(constant) => Self::Borrowed(constant),
        _ => Self::Owned(text.into()),
    };
}

/// What a user's function or aggregate can give as a `STRING`. Unlike a field, it may borrow.
pub trait IntoText {
    /// The text.
    fn into_text(self) -> Text;
}

macro_rules! results {
    ($($result:ty: |$value:ident| $text:expr;)*) => {$(
        impl IntoText for $result {
            #[inline]
            fn into_text(self) -> Text {
                let $value = self;
                $text.into()
            }
        }
    )*};
}

results! {
    String: |text| text;
    &String: |text| text.as_str();
    &str: |text| text;
    Box<str>: |text| text;
    Arc<str>: |text| text;
    Cow<'_, str>: |text| CompactString::from(text);
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Text {}

impl PartialOrd for Text {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Text {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl Hash for Text {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (**self).hash(hasher);
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        CompactString::deserialize(deserializer).map(Self::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_text_comes_back_without_a_copy() {
        let (own, shared, constant) = ("own".to_owned(), Arc::<str>::from("shared"), "static");
        let address = own.as_ptr();
        let own = String::from(Text::from(own));
        assert_eq!(own.as_ptr(), address);
        assert!(Arc::ptr_eq(&Text::from(Arc::clone(&shared)).clone().into(), &shared));
        let text = Text::from(Cow::Borrowed(constant));
        assert_eq!(Cow::from(text.clone()).as_ptr(), constant.as_ptr());
        assert_eq!(size_of::<Option<Text>>(), size_of::<String>());
    }

    #[test]
    fn how_it_is_held_makes_no_difference() {
        let hasher = foldhash::fast::RandomState::default();
        let hash = |text: &Text| std::hash::BuildHasher::hash_one(&hasher, text);
        let inline = Text::from("é");
        for text in
            [Text::from("é".to_owned()), Arc::<str>::from("é").into(), Cow::from("é").into()]
        {
            assert_eq!((&text, hash(&text)), (&inline, hash(&inline)));
            assert!(Text::from("e") < text && text < Text::from("éa"));
            assert_eq!(serde_json::to_string(&text).unwrap(), r#""é""#);
        }
    }
}
