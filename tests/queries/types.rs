//! Rust's types as columns, parameters and results.

use std::borrow::Cow;
use std::sync::Arc;

use stream_dsl::prelude::*;

use crate::support::{Order, orders, rows};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Tier {
    Gold,
    Plain,
}

/// It has no `Eq`, and must still be found again when it is retracted.
#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Address {
    pub city: String,
    pub floor: Option<u8>,
    pub latitude: f32,
}

pub type Cents = u32;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Account {
    pub id: u64,
    pub small: u8,
    pub signed: i8,
    pub tier: Tier,
    pub balance: Cents,
    pub home: Address,
    pub work: Option<Address>,
    pub tags: Vec<String>,
    pub visits: Vec<Address>,
    pub r#type: Cow<'static, str>,
    pub idle: Duration,
}

fn accounts(env: &Env) -> Stream<Account> {
    let address = |city: &str, floor| Address { city: city.into(), floor, latitude: 0.5 };
    let first = Account {
        id: u64::MAX - 1,
        small: 200,
        signed: -100,
        tier: Tier::Gold,
        balance: 70,
        home: address("Oslo", Some(3)),
        work: None,
        tags: vec!["a".into(), "b".into()],
        visits: vec![address("Rome", None)],
        r#type: "shop".into(),
        idle: Duration::from_secs(2),
    };
    let second = Account {
        id: 1,
        tier: Tier::Plain,
        work: Some(address("Bern", Some(1))),
        tags: Vec::new(),
        ..first.clone()
    };
    env.from_iter([first, second.clone(), Account { id: 2, balance: 5, ..second }])
}

#[test]
fn shared_text_keeps_its_type_and_is_never_copied() {
    #[derive(Event, Clone, Debug, Serialize, Deserialize)]
    struct Note {
        id: i32,
        body: Arc<str>,
        kind: Option<Cow<'static, str>>,
        author: Box<str>,
    }
    table_query! {
        fn query(notes: Stream<Note>) -> Table<struct Row> {
            SELECT a.body, b.kind, b.body AS again, a.author, UPPER(a.body) AS loud
            FROM notes a LEFT JOIN notes b ON a.id = b.id
            GROUP BY a.body, b.kind, b.body, a.author
        }
    }
    let (env, body, kind) = (Env::new(), Arc::<str>::from("hello"), "greeting");
    let note = Note { id: 1, body: Arc::clone(&body), kind: Some(kind.into()), author: "a".into() };
    let changes = query(env.from_iter([note])).to_changelog().collect();
    env.execute().unwrap();
    let row = changes.into_vec().pop().unwrap().row;
    assert!(Arc::ptr_eq(&row.body, &body) && Arc::ptr_eq(&row.again.unwrap(), &body));
    assert!(matches!(row.kind, Some(Cow::Borrowed(text)) if std::ptr::eq(text, kind)));
    assert_eq!([row.author, row.loud], [String::from("a"), String::from("HELLO")]);
}

#[test]
fn integers_widen_to_hold_both_sides() {
    table_query! {
        fn query(accounts: Stream<Account>) -> Table<struct Row> {
            SELECT MAX(id + 1) AS next, SUM(small) AS total, MIN(small * signed) AS product FROM accounts
        }
    }
    let _types = |row: Row| -> (Option<u64>, Option<i64>, Option<i16>) {
        (row.next, row.total, row.product)
    };
    assert_eq!(
        rows(|env| query(accounts(env))),
        ["next=18446744073709551615 total=600 product=-20000"]
    );
}

#[test]
fn a_type_of_ones_own_is_grouped_on_compared_and_cast() {
    table_query! {
        fn query(accounts: Stream<Account>, wanted: Tier) -> Table<struct Row> {
            SELECT tier, tier = :wanted AS is_wanted, tier = "Plain" AS is_plain, SUM(CAST(balance AS BIGINT)) AS total
            FROM accounts WHERE balance > 1 GROUP BY tier
        }
    }
    let expected = [
        "tier=Gold is_wanted=true is_plain=false total=70",
        "tier=Plain is_wanted=false is_plain=true total=75",
    ];
    assert_eq!(rows(|env| query(accounts(env), Tier::Gold)), expected);
}

#[test]
fn nested_structs_are_read_by_path() {
    table_query! {
        fn query(accounts: Stream<Account>) -> Table<struct Row> {
            SELECT home.city, a.work.city AS office, work.floor + home.floor AS floors, r#type, idle + 1s AS idle
            FROM accounts a WHERE id <> 2
        }
    }
    let expected = [
        "city=Oslo office=Bern floors=4 type=shop idle={secs=3 nanos=0}",
        "city=Oslo office=null floors=null type=shop idle={secs=3 nanos=0}",
    ];
    assert_eq!(rows(|env| query(accounts(env))), expected);
}

#[test]
fn a_struct_without_equality_is_retracted() {
    table_query! {
        fn query(accounts: Stream<Account>) -> Table<struct Row> {
            SELECT id, work FROM accounts JOIN (SELECT MIN(id) AS least FROM accounts) ON id = least
        }
    }
    assert_eq!(rows(|env| query(accounts(env))), ["id=1 work={city=Bern floor=1 latitude=0.5}"]);
}

#[test]
fn vectors_are_unnested() {
    table_query! {
        fn query(accounts: Stream<Account>) -> Table<struct Row> {
            "SELECT tag, place, v.city
             FROM accounts LEFT JOIN UNNEST(tags) WITH ORDINALITY AS t(tag, place) ON TRUE
             CROSS JOIN UNNEST(visits) AS v WHERE id <> 2"
        }
    }
    let expected =
        ["tag=a place=1 city=Rome", "tag=b place=2 city=Rome", "tag=null place=null city=Rome"];
    assert_eq!(rows(|env| query(accounts(env))), expected);
}

#[function]
fn describe(address: Option<&Address>, tags: &[String]) -> String {
    format!("{}/{}", address.map_or("nowhere", |address| &address.city), tags.len())
}

#[function]
fn letters(text: &str) -> impl Iterator<Item = (usize, char)> {
    text.chars().enumerate().take(2)
}

#[test]
fn functions_take_references_and_give_tuples() {
    table_query! {
        fn query(accounts: Stream<Account>) -> Table<struct Row> {
            SELECT describe(work, tags) AS about, place, letter
            FROM accounts, LATERAL TABLE(letters(UPPER(work.city))) AS t(place, letter) WHERE id <> 2
        }
    }
    assert_eq!(
        rows(|env| query(accounts(env))),
        ["about=Bern/0 place=0 letter=B", "about=Bern/0 place=1 letter=E"]
    );
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Total {
    items: Option<u16>,
    name: Box<str>,
}

#[test]
fn an_existing_type_is_filled_by_name_and_one_query_feeds_the_next() {
    table_query! {
        fn totals(orders: Stream<Order>) -> Table<Total> {
            SELECT name, SUM(qty) AS items FROM orders GROUP BY name
        }
    }
    table_query! {
        fn sizes(totals: Table<Total>) -> Table<struct Size> {
            SELECT items, LISTAGG(name) AS who FROM totals WHERE name <> "cy" GROUP BY items
        }
    }
    table_query! {
        fn largest(sizes: Table<Size>) -> Table<struct Largest> {
            SELECT who FROM sizes ORDER BY items DESC LIMIT 1
        }
    }
    assert_eq!(rows(|env| largest(sizes(totals(orders(env))))), ["who=ann"]);
}

#[test]
fn a_wide_row_passes_through_state_and_any_name_becomes_a_field() {
    table_query! {
        fn query(orders: Stream<Order>) -> Table<struct Row> {
            "SELECT DISTINCT qty, qty, qty + 1, qty + 2 `self`, qty + 3 `a b`, qty + 4 `fn`, qty + 5 f, qty + 6 g,
                 qty + 7 h, qty + 8 i, qty + 9 j, qty + 10 k, qty + 11 l, name m
             FROM orders WHERE qty = 2"
        }
    }
    let _fields = |row: Row| [row.qty, row.qty0, row.expr_2, row.self_, row.a_b, row.r#fn];
    let expected = "qty=2 qty0=2 expr_2=3 self=4 a b=5 fn=6 f=7 g=8 h=9 i=10 j=11 k=12 l=13 m=ann";
    assert_eq!(rows(|env| query(orders(env))), [expected]);
}

mod with_a_prelude_of_its_own {
    #![expect(dead_code, reason = "they are only in the way")]
    #![deny(clippy::pedantic)]

    use super::Order;

    struct Option;
    struct Result;
    struct Vec;
    struct String;
    struct Some;
    struct None;
    struct Ok;

    stream_dsl::table_query! {
        pub fn query(orders: stream_dsl::stream::Stream<Order>) -> stream_dsl::table::Table<struct Row> {
            SELECT UPPER(name) AS name, COUNT(DISTINCT discount) AS n FROM orders WHERE qty = 5 GROUP BY name
        }
    }
}

#[test]
fn generated_code_needs_nothing_in_scope() {
    assert_eq!(rows(|env| with_a_prelude_of_its_own::query(orders(env))), ["name=BOB n=1"]);
}
