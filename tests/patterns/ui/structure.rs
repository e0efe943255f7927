use stream_dsl::prelude::*;

pattern! { struct Negation for i64 { not_next a; next b; } }
pattern! { struct NoBegin for i64 { next a; } }
pattern! { struct TwoBegins for i64 { begin a; begin b; } }
pattern! { struct NoStage for i64 {} }
pattern! { struct Nothing for i64 { begin a optional; next b times 0..=2; } }
pattern! { struct Endless for i64 { begin a; not_followed_by b; } }
pattern! { struct Until for i64 { begin a until |n| *n > 0; } }
pattern! { struct Consecutive for i64 { begin a consecutive; } }
pattern! { struct Both for i64 { begin a times 2 consecutive combinations; } }
pattern! { struct RepeatedNegation for i64 { begin a; not_next b times 2; next c; } }
pattern! { struct GroupTest for i64 { begin { begin a; } where |n| *n > 0; } }

fn main() {}
