use stream_dsl::prelude::*;

pattern! { struct Repeated for i64 { begin first; next first; } }
pattern! { struct Clashing(limit: i64) for i64 { begin run with limit: Sum<i64> = |n| n; } }
pattern! { struct Later for i64 { begin low where |n| n < high; next high; } }
pattern! { struct Own for i64 { begin only where |_| *only > 0; } }
pattern! { struct Negated for i64 { begin a; not_next b; next c where |n| n > b; } }
pattern! { struct Target for i64 { begin first; next second; skip to_last secnod; } }
pattern! { struct Many for Point { begin run times 3; next high where |p| p.y > run.y; } }
pattern! { begin first; next second; }

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Point { y: i64 }

// A faulty pattern is still declared, so using it adds no errors.
fn main() {
    let mut matcher = Matcher::new(Later::pattern());
    let _: Vec<i64> = matcher.take_matches().iter().map(|m| m.low + m.high).collect();
}
