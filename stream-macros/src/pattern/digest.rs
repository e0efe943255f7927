//! Digests that stay the same from one release and compiler to the next (FNV-1a).

use proc_macro2::{Delimiter, TokenStream, TokenTree};

const EMPTY: u64 = 0xcbf2_9ce4_8422_2325;

/// Tells saved state whether a pattern was edited. Spacing and comments do not count.
pub(super) fn of_tokens(tokens: TokenStream) -> u64 {
    add_tokens(EMPTY, tokens)
}

fn add_tokens(digest: u64, tokens: TokenStream) -> u64 {
    tokens.into_iter().fold(digest, |digest, token| match token {
        TokenTree::Group(group) => {
            let (open, close) = match group.delimiter() {
                Delimiter::Parenthesis => ("(", ")"),
                Delimiter::Brace => ("{", "}"),
                Delimiter::Bracket => ("[", "]"),
                Delimiter::None => ("", ""),
            };
            add_text(add_tokens(add_text(digest, open), group.stream()), close)
        }
        other => add_text(add_text(digest, &other.to_string()), " "),
    })
}

fn add_text(digest: u64, text: &str) -> u64 {
    text.bytes()
        .fold(digest, |digest, byte| (digest ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
