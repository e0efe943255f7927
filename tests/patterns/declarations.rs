//! What the macro declares.

use stream_dsl::prelude::*;

use crate::support::{Tick, find, tick, ticks, values};

#[test]
fn a_field_has_the_shape_of_its_stage_and_groups() {
    pattern! {
        #[derive(PartialEq)]
        struct Shapes for Tick {
            begin one where |t| t.kind == 'a';
            next maybe optional where |t| t.kind == 'x';
            next { begin grouped where |t| t.kind == 'b'; } optional;
            next { begin left where |t| t.kind == 'c'; next right; } times 2;
            next none times 0..=2 where |t| t.kind == 'x';
        }
    }
    let expected = Shapes {
        one: tick(0, 'a'),
        maybe: None,
        grouped: Some(tick(1, 'b')),
        left: vec![tick(2, 'c'), tick(4, 'c')],
        right: vec![tick(3, 'd'), tick(5, 'e')],
        none: vec![],
    };
    let json = serde_json::to_string(&find(Shapes::pattern(), ticks("abcdce"))).unwrap();
    assert_eq!(serde_json::from_str::<Vec<Shapes>>(&json).unwrap(), [expected]);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Login {
    succeeded: bool,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
enum Activity {
    Login(Login),
    Payment(i64),
    Logout(String),
    Idle,
}

#[test]
fn a_subtype_gives_tests_and_fields_its_payload() {
    pattern! {
        struct Visit for Activity {
            begin login as Login where |login| login.succeeded;
            not_followed_by logout as Activity::Logout;
            followed_by paid as Payment times 2 with total: Sum<i64> = |amount| amount
                where |amount| login.succeeded && paid.last().is_none_or(|before| amount > before);
        }
    }
    use Activity::{Idle, Logout, Payment};
    let login = |succeeded| Activity::Login(Login { succeeded });
    let events = [
        [login(true), Logout("bye".into()), login(false), login(true)],
        [Payment(5), Idle, Payment(3), Payment(7)],
    ];
    let found = find(Visit::pattern(), events.concat());
    let found: Vec<_> =
        found.into_iter().map(|visit| (visit.login, visit.paid, visit.total)).collect();
    assert_eq!(found, [(Login { succeeded: true }, vec![5, 7], 12)]);
}

#[test]
fn a_long_loop_is_one_state() {
    pattern! {
        struct Thousand for Tick {
            begin start where |t| t.kind == 's';
            next run times 1000 consecutive;
        }
    }
    assert_eq!(Thousand::pattern().to_mermaid().lines().count(), 7);
    let found = find(Thousand::pattern(), ticks(&format!("s{}", "x".repeat(1001))));
    assert_eq!(
        found.iter().map(|m| values(&m.run)).collect::<Vec<_>>(),
        [Vec::from_iter(1..=1000)]
    );
}

#[test]
fn the_automaton_is_drawn_as_mermaid() {
    pattern! {
        struct Drawn for Tick {
            begin tries times 3.. consecutive;
            followed_by_any end optional;
            not_followed_by alarm;
            within 1min;
        }
    }
    let expected = "stateDiagram-v2
    s0: tries
    s1: end
    [*] --> s0
    s0 --> s0: consecutive
    s0 --> s1: followed_by_any, after 3 times
    s0 --> [*]: when time runs out, after 3 times, not_followed_by alarm
    s1 --> [*]: when time runs out, not_followed_by alarm
";
    assert_eq!(Drawn::pattern().to_mermaid(), expected);
}

/// Generated code must not depend on what the user has in scope, or trip their lints.
#[deny(clippy::pedantic, warnings)]
#[forbid(unsafe_code)]
mod unusual_surroundings {
    #[expect(dead_code)]
    mod shadows {
        pub struct Option;
        pub struct Result;
        pub struct Vec;
        pub struct Some;
        pub struct None;
        pub struct Ok;
    }
    #[allow(unused_imports, clippy::wildcard_imports)]
    use shadows::*;

    #[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
    struct Private(u8);

    macro_rules! declare {
        ($name:ident, $floor:ident, $time:literal, $test:expr) => {
            stream_dsl::pattern! {
                pub struct $name($floor: u8) for Private {
                    begin r#loop times 1.. where |p| p.0 > $floor && $test;
                    next r#type optional gap $time where |p| r#loop.len() == usize::from(p.0);
                }
            }
        };
    }
    declare!(Public, floor, 5s, 1 + 1 == 2 || false);

    #[test]
    fn a_pattern_compiles_anywhere() {
        let found = crate::support::find(Public::pattern(1), [Private(2), Private(1)]);
        assert!(found.iter().map(|m| m.r#type.is_some()).eq([false, true]));
    }
}
