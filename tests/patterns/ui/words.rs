use stream_dsl::prelude::*;

pattern! { struct Link for i64 { begin a; folowed_by b; } }
pattern! { struct Clause for i64 { begin a optinal; } }
pattern! { struct Semicolon for i64 { begin a where |n| *n > 0 next b; } }
pattern! { struct NoClosure for i64 { begin a where true; } }
pattern! { struct EmptyRange for i64 { begin a times 3..=2; } }
pattern! { struct OpenRange for i64 { begin a times 1..4; } }
pattern! { struct Unit for i64 { begin a; within 5m; } }
pattern! { struct Fraction for i64 { begin a; within 1.5s; } }
pattern! { struct Zero for i64 { begin a; next b gap 0s; } }
pattern! { struct Parameter(limit: Duration) for i64 { begin a; within limt; } }
pattern! { struct Rule for i64 { begin a; skip past_last; } }

fn main() {}
