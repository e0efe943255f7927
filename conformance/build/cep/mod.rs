//! Writes a module for each pattern: the `pattern!`, a job that runs it, and its tests.

mod draw;
#[path = "../../tests/cep/spec.rs"]
mod spec;

use std::collections::HashMap;
use std::fmt::Write;

use serde_json::json;

use self::spec::{Condition, Element, Spec};
use crate::{Result, cases, is_wanted};

/// How many patterns are drawn beyond those that Flink has answered.
const DRAWN: u64 = 60;

pub(crate) fn suite() -> Result<String> {
    let drawn = (0..DRAWN)
        .map(|seed| json!({ "id": format!("drawn{seed:03}"), "pattern": draw::pattern(seed) }));
    let mut code = String::new();
    for case in cases("cep.jsonl")?.into_iter().chain(drawn.filter(is_wanted)) {
        let spec: Spec = serde_json::from_value(case["pattern"].clone())?;
        let id = case["id"].as_str().ok_or("a case has no id")?;
        let accepting = spec::stages(&spec.stages).into_iter().filter(|stage| !stage.is_negation());
        let fields: String = accepting.map(|Element { name, .. }| format!("{name}, ")).collect();
        let job = if case.get("timeouts").is_some() { "job_with_timeouts" } else { "job" };
        let flink = match case.get("matches") {
            Some(_) => "#[test] fn agrees_with_flink() { check_against_flink(CASE, job); }",
            None => "",
        };
        let (pattern, text) = (source(&spec), case.to_string());
        write!(
            code,
            "mod {id} {{
    use super::*;
    pattern! {{ struct Found for Reading {{ {pattern} }} }}
    {job}!({fields});
    const CASE: &str = {text:?};
    {flink}
    #[test] fn follows_the_rules() {{ check_against_rules(CASE, job); }}
}}
"
        )?;
    }
    Ok(code)
}

/// What a test gets under a stage's name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    One,
    Optional,
    Repeated,
}

type Shapes<'a> = HashMap<&'a str, Shape>;

fn source(spec: &Spec) -> String {
    let mut text = sequence(&spec.stages, Shape::One, &mut Shapes::new());
    text.extend(spec.within.map(|within| format!("within {within}ms; ")));
    if !spec.skip.is_empty() {
        text += &format!("skip {};", spec.skip.join(" "));
    }
    text
}

fn sequence<'a>(elements: &'a [Element], outer: Shape, shapes: &mut Shapes<'a>) -> String {
    elements.iter().map(|each| element(each, outer, shapes)).collect()
}

fn element<'a>(element: &'a Element, outer: Shape, shapes: &mut Shapes<'a>) -> String {
    let Element { link, name, .. } = element;
    let shape = outer.max(match element {
        Element { times: Some(_), .. } => Shape::Repeated,
        Element { optional: true, .. } => Shape::Optional,
        _ => Shape::One,
    });
    shapes.insert(name, shape);
    let mut words = vec![match &element.group[..] {
        [] => format!("{link} {name}"),
        group => format!("{link} {{ {} }}", sequence(group, shape, shapes)),
    }];
    words.extend(element.times.map(|times| match times {
        (min, None) => format!("times {min}.."),
        (min, Some(max)) if min == max => format!("times {min}"),
        (min, Some(max)) => format!("times {min}..={max}"),
    }));
    let flags = [
        ("optional", element.optional),
        ("greedy", element.greedy),
        ("consecutive", element.consecutive),
        ("combinations", element.combinations),
    ];
    words.extend(flags.into_iter().filter(|&(_, is_set)| is_set).map(|(word, _)| word.to_owned()));
    words.extend(element.gap.map(|gap| format!("gap {gap}ms")));
    if element.condition.as_ref().is_some_and(|condition| condition.sum_max.is_some()) {
        words.push(format!("with {name}_total: Sum<i64> = |e| e.value"));
    }
    for (word, condition) in [("where", &element.condition), ("until", &element.until)] {
        words.extend(condition.iter().map(|c| format!("{word} |e| {}", test(c, name, shapes))));
    }
    words.join(" ") + "; "
}

fn test(condition: &Condition, stage: &str, shapes: &Shapes<'_>) -> String {
    let kinds: Vec<_> = condition.kinds.chars().map(|kind| format!("{kind:?}")).collect();
    let mut terms = vec![format!("matches!(e.kind, {})", kinds.join(" | "))];
    terms.extend(condition.min.map(|min| format!("e.value >= {min}")));
    terms.extend(condition.above.as_deref().map(|other| match shapes[other] {
        Shape::One => format!("e.value > {other}.value"),
        Shape::Optional => format!("{other}.is_none_or(|before| e.value > before.value)"),
        Shape::Repeated => format!("{other}.last().is_none_or(|before| e.value > before.value)"),
    }));
    terms.extend(condition.sum_max.map(|most| format!("{stage}_total + e.value <= {most}")));
    terms.join(" && ")
}
