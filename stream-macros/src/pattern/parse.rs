//! Reads a pattern's tokens. After a fault in one stage it goes on with the next.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Ident, Lit, LitInt, Result, Token, braced, parenthesized, token};

use super::closure::Closure;
use super::digest;
use super::syntax::{
    Accumulator, Body, Duration, Element, Link, Pattern, Repeat, Shape, Skip, Stage, Times,
};
use crate::description::Parameter;
use crate::suggest::nearest;

const REPEAT_WORDS: [&str; 5] = ["times", "optional", "greedy", "consecutive", "combinations"];
const STAGE_WORDS: [&str; 5] = ["as", "gap", "with", "where", "until"];
const UNITS: [(&str, i64); 5] =
    [("ms", 1), ("s", 1000), ("min", 60_000), ("h", 3_600_000), ("d", 86_400_000)];

/// The pattern, as far as it can be read, and its faults. Fails only if it has no readable head.
pub(super) fn pattern(input: TokenStream) -> Result<(Pattern, Vec<Error>)> {
    let parse = |input: ParseStream<'_>| {
        let attributes = Attribute::parse_outer(input)?;
        let visibility = input.parse()?;
        input.parse::<Token![struct]>().map_err(|error| {
            let form = "struct Name for Order { begin first; ... }";
            Error::new(error.span(), format!("`pattern!` declares a struct: `{form}`"))
        })?;
        let name = input.parse()?;
        let parameters = parameters(input)?;
        if input.parse::<Option<Token![for]>>()?.is_none() {
            return Err(input.error("expected `for` and the type of the events, as in `for Order`"));
        }
        let event = input.parse()?;
        let body;
        braced!(body in input);
        if !input.is_empty() {
            return Err(input.error("`pattern!` declares one pattern; start another for the next"));
        }
        let digest = digest::of_tokens(body.fork().parse()?);
        let pattern = Pattern {
            attributes,
            visibility,
            name,
            parameters,
            event,
            elements: Vec::new(),
            stages: Vec::new(),
            within: None,
            skip: None,
            digest,
            is_sql: false,
        };
        let mut reader = Reader { pattern, errors: Vec::new() };
        reader.pattern.elements = reader.sequence(&body, true);
        Ok((reader.pattern, reader.errors))
    };
    parse.parse2(input)
}

fn parameters(input: ParseStream<'_>) -> Result<Vec<Parameter>> {
    if !input.peek(token::Paren) {
        return Ok(Vec::new());
    }
    let list;
    parenthesized!(list in input);
    let parameter = |input: ParseStream<'_>| {
        let name = input.parse()?;
        input.parse::<Token![:]>()?;
        Ok(Parameter { name, ty: input.parse()? })
    };
    Ok(list.parse_terminated(parameter, Token![,])?.into_iter().collect())
}

struct Reader {
    pattern: Pattern,
    errors: Vec<Error>,
}

impl Reader {
    fn sequence(&mut self, input: ParseStream<'_>, is_top: bool) -> Vec<Element> {
        let mut elements = Vec::new();
        while !input.is_empty() {
            match self.statement(input, is_top) {
                Ok(element) => elements.extend(element),
                Err(error) => {
                    self.errors.push(error);
                    while input.parse::<TokenTree>().is_ok_and(|token| token.to_string() != ";") {}
                }
            }
        }
        elements
    }

    fn statement(&mut self, input: ParseStream<'_>, is_top: bool) -> Result<Option<Element>> {
        let mut words = Link::ALL.map(Link::word).to_vec();
        words.extend(["within", "skip"]);
        let word = word(input, &words)?;
        let mut element = None;
        if word == "within" || word == "skip" {
            self.setting(&word, input, is_top)?;
        } else {
            let link = Link::ALL.into_iter().find(|link| word == link.word());
            if link.is_none() {
                self.errors.push(unexpected(&word, &words));
            } else if self.pattern.within.is_some() || self.pattern.skip.is_some() {
                let message = "`within` and `skip` come after the last stage; move them below this";
                self.errors.push(Error::new(word.span(), message));
            }
            if link.is_none() && !input.peek(Ident) && !input.peek(token::Brace) {
                while input.parse::<TokenTree>().is_ok_and(|token| token.to_string() != ";") {}
                return Ok(None);
            }
            element = Some(self.element(link.unwrap_or(Link::FollowedBy), word.span(), input)?);
        }
        if !input.is_empty() {
            input.parse::<Token![;]>()?;
        }
        Ok(element)
    }

    fn setting(&mut self, word: &Ident, input: ParseStream<'_>, is_top: bool) -> Result<()> {
        if !is_top {
            let message = format!("`{word}` governs the whole pattern; move it out of the group");
            return Err(Error::new(word.span(), message));
        }
        if word == "within" {
            set_once(&mut self.pattern.within, duration(input)?, word)
        } else {
            set_once(&mut self.pattern.skip, skip(input)?, word)
        }
    }

    fn element(&mut self, link: Link, link_span: Span, input: ParseStream<'_>) -> Result<Element> {
        let first_stage = self.pattern.stages.len();
        let body = if input.peek(token::Brace) {
            let inner;
            let braces = braced!(inner in input);
            if inner.is_empty() {
                return Err(Error::new(
                    braces.span.join(),
                    "a group needs a stage: `{ begin name; }`",
                ));
            }
            Body::Group(self.sequence(&inner, false))
        } else {
            let name = input.parse().map_err(|error| {
                Error::new(
                    error.span(),
                    format!("expected the stage's name after `{}`", link.word()),
                )
            })?;
            self.pattern.stages.push(Stage {
                name,
                shape: if link.is_negation() { Shape::Negation } else { Shape::One },
                subtype: None,
                gap: None,
                accumulators: Vec::new(),
                conditions: Vec::new(),
                untils: Vec::new(),
            });
            Body::Stage(first_stage)
        };
        let mut element = Element { link, link_span, repeat: Repeat::default(), body };
        self.clauses(&mut element, first_stage, input)?;
        Ok(element)
    }

    /// Reads what follows a stage's name or a group, whose stages begin at `first_stage`.
    fn clauses(
        &mut self,
        element: &mut Element,
        first_stage: usize,
        input: ParseStream<'_>,
    ) -> Result<()> {
        let mut words = REPEAT_WORDS.to_vec();
        let is_stage = matches!(element.body, Body::Stage(_));
        words.extend(STAGE_WORDS.into_iter().filter(|_| is_stage));
        let mut seen: Vec<Ident> = Vec::new();
        while !input.is_empty() && !input.peek(Token![;]) {
            let word = word(input, &words)?;
            let text = word.to_string();
            admit_clause(&word, element.link, &words, &seen)?;
            let stages = &mut self.pattern.stages[first_stage..];
            match (text.as_str(), &mut *stages) {
                ("times", stages) => {
                    widen(stages, Shape::Repeated);
                    times(input, &mut element.repeat)?;
                }
                ("optional", stages) => {
                    widen(stages, Shape::Optional);
                    element.repeat.optional = true;
                }
                ("greedy", _) => element.repeat.greedy = true,
                ("consecutive", _) => element.repeat.link = Some(Link::Next),
                ("combinations", _) => element.repeat.link = Some(Link::FollowedByAny),
                ("as", [stage]) => stage.subtype = Some(variant(input)?),
                ("gap", [stage]) => stage.gap = Some(duration(input)?),
                ("with", [stage]) => accumulator(input, stage)?,
                ("where", [stage]) => stage.conditions.push(Closure::parse(input, &word)?),
                ("until", [stage]) => stage.untils.push(Closure::parse(input, &word)?),
                _ => return Err(unexpected(&word, &words)),
            }
            seen.push(word);
        }
        let needs_loop = ["until", "greedy", "consecutive", "combinations"];
        match seen.iter().find(|word| needs_loop.iter().any(|needy| word == needy)) {
            Some(word) if element.repeat.times.is_none() => {
                let message =
                    format!("`{word}` needs a loop; add `times 1..` before it, or remove it");
                Err(Error::new(word.span(), message))
            }
            _ => Ok(()),
        }
    }
}

/// Refuses a word that cannot stand here, or not beside those `seen` before.
fn admit_clause(word: &Ident, link: Link, words: &[&str], seen: &[Ident]) -> Result<()> {
    let text = word.to_string();
    let is_contiguity = |word: &Ident| word == "consecutive" || word == "combinations";
    let message = if Link::ALL.iter().any(|link| text == link.word()) || text == "skip" {
        format!("expected `;` before `{word}`")
    } else if text == "within" {
        "expected `;` before `within`; to limit one stage's wait, write `gap`".to_owned()
    } else if STAGE_WORDS.contains(&&*text) && !words.contains(&&*text) {
        format!("a group takes no `{word}`; put it on a stage inside")
    } else if !words.contains(&&*text) {
        return Err(unexpected(word, words));
    } else if link.is_negation() && !["as", "gap", "where"].contains(&&*text) {
        format!("a `{}` stage accepts no event, so it takes no `{word}`; remove it", link.word())
    } else if seen.contains(word) && !["with", "where", "until"].contains(&&*text) {
        format!("`{word}` is given twice; remove one")
    } else if is_contiguity(word) && seen.iter().any(is_contiguity) {
        "a loop is either `consecutive` or has `combinations`; remove one".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::new(word.span(), message))
}

fn widen(stages: &mut [Stage], shape: Shape) {
    stages.iter_mut().for_each(|stage| stage.shape = stage.shape.max(shape));
}

fn set_once<T>(slot: &mut Option<T>, value: T, word: &Ident) -> Result<()> {
    match slot.replace(value) {
        None => Ok(()),
        Some(_) => Err(Error::new(word.span(), format!("`{word}` is given twice; remove one"))),
    }
}

/// Any word. `expected` is for the error if there is none.
fn word(input: ParseStream<'_>, expected: &[&str]) -> Result<Ident> {
    Ident::parse_any(input)
        .map_err(|error| Error::new(error.span(), format!("expected {}", one_of(expected))))
}

fn unexpected(word: &Ident, expected: &[&str]) -> Error {
    let message = match nearest(&word.to_string(), expected) {
        Some(meant) => format!("unknown word `{word}`; did you mean `{meant}`?"),
        None => format!("unknown word `{word}`; expected {}", one_of(expected)),
    };
    Error::new(word.span(), message)
}

fn one_of(words: &[&str]) -> String {
    format!("one of `{}`", words.join("`, `"))
}

fn times(input: ParseStream<'_>, repeat: &mut Repeat) -> Result<()> {
    let count = |input: ParseStream<'_>| {
        let expected = "expected a count, as in `times 3`, `times 2..=5` or `times 1..`";
        let count: LitInt = input.parse().map_err(|error| Error::new(error.span(), expected))?;
        Ok::<_, Error>((count.base10_parse::<u32>()?, count.span()))
    };
    let (min, min_span) = count(input)?;
    let max = if input.parse::<Option<Token![..=]>>()?.is_some() {
        Some(count(input)?)
    } else if input.parse::<Option<Token![..]>>()?.is_none() {
        Some((min, min_span))
    } else if input.peek(LitInt) {
        let (end, span) = count(input)?;
        let last = end.saturating_sub(1).max(min).max(1);
        return Err(Error::new(
            span,
            format!("a range includes its end; write `times {min}..={last}`"),
        ));
    } else {
        None
    };
    match max {
        Some((max, span)) if max < min => {
            Err(Error::new(span, format!("this range is empty; write `times {max}..={min}`")))
        }
        Some((0, span)) => {
            Err(Error::new(span, "a stage that is taken 0 times has no effect; write 1 or more"))
        }
        _ => {
            repeat.optional |= min == 0;
            repeat.times = Some(Times { min: min.max(1), max: max.map(|(max, _)| max) });
            Ok(())
        }
    }
}

fn duration(input: ParseStream<'_>) -> Result<Duration> {
    const EXPECTED: &str =
        "expected a duration: `500ms`, `10s`, `5min`, `2h`, `1d`, or a `Duration` parameter";
    if input.peek(Ident) {
        return input.parse().map(Duration::Parameter);
    }
    let literal = match input.parse().map_err(|error| Error::new(error.span(), EXPECTED))? {
        Lit::Int(literal) => literal,
        Lit::Float(literal) => {
            let message = "a duration is a whole number; use a smaller unit, as in `1500ms`";
            return Err(Error::new(literal.span(), message));
        }
        other => return Err(Error::new(other.span(), EXPECTED)),
    };
    let fail = |message: &str| Error::new(literal.span(), message);
    let (_, unit) = UNITS
        .into_iter()
        .find(|(unit, _)| literal.suffix() == *unit)
        .ok_or_else(|| fail(EXPECTED))?;
    match literal.base10_parse::<i64>().ok().and_then(|count| count.checked_mul(unit)) {
        Some(millis @ 1..) => Ok(Duration::Millis(millis)),
        Some(_) => Err(fail("nothing can match in no time; write `1ms` or more")),
        None => Err(fail("this duration is too long; leave it out for no limit")),
    }
}

fn skip(input: ParseStream<'_>) -> Result<Skip> {
    let words = ["to_next", "past_last_event", "to_first", "to_last"];
    let word = word(input, &words)?;
    let stage = || {
        let message = format!("`{word}` needs a stage's name after it");
        input.parse().map_err(|_| Error::new(word.span(), message))
    };
    match word.to_string().as_str() {
        "to_next" => Ok(Skip::ToNext),
        "past_last_event" => Ok(Skip::PastLastEvent),
        "to_first" => stage().map(Skip::ToFirst),
        "to_last" => stage().map(Skip::ToLast),
        _ => Err(unexpected(&word, &words)),
    }
}

/// `Login`, or the same with the enum's path before it.
fn variant(input: ParseStream<'_>) -> Result<Ident> {
    let mut name = input.parse()?;
    while input.parse::<Option<Token![::]>>()?.is_some() {
        name = input.parse()?;
    }
    Ok(name)
}

fn accumulator(input: ParseStream<'_>, stage: &mut Stage) -> Result<()> {
    let explain = |error: Error| {
        Error::new(
            error.span(),
            "expected an accumulator, as in `with total: Sum<i64> = |e| e.price`",
        )
    };
    let name: Ident = input.parse().map_err(explain)?;
    input.parse::<Token![:]>().map_err(explain)?;
    let aggregate = input.parse()?;
    input.parse::<Token![=]>().map_err(explain)?;
    let closure = Closure::parse(input, &Ident::new("with", name.span()));
    stage.accumulators.push(Accumulator { name, aggregate, input: closure.clone().ok() });
    closure.map(drop)
}
