//! However a query is mangled, the compiler answers with code or with an error, and does not panic.

use proc_macro2::TokenStream;
use quote::quote;

const QUERIES: [&str; 7] = [
    "SELECT k , CASE WHEN v IN ( 1 , 2 ) THEN `CASE` ( ) ELSE - v END FROM t WHERE `NOT` ( ) OR k LIKE 'a%'",
    "SELECT k , COUNT ( DISTINCT v ) FILTER ( WHERE v > 1 ) FROM t GROUP BY ROLLUP ( k ) HAVING SUM ( v ) > 1",
    "SELECT * FROM HOP ( TABLE t , DESCRIPTOR ( ts ) , INTERVAL '1' SECOND , INTERVAL '2' SECOND ) ORDER BY 1 LIMIT 2",
    "SELECT LAG ( v ) OVER ( ORDER BY ts ) , ( SELECT MAX ( v ) FROM t b WHERE b . k = a . k ) FROM t a",
    "SELECT * FROM t a LEFT JOIN t b ON a . k = b . k AND a . ts = b . ts EXCEPT ALL SELECT * FROM t , t u",
    "SELECT * FROM t MATCH_RECOGNIZE ( ORDER BY ts MEASURES SUM ( A . v ) AS s PATTERN ( A + B ) DEFINE A AS v > LAST ( v , 1 ) )",
    "t . filter ( and ( ) || v . case ( k ) ) . window ( tumble ( 1s ) . on ( ts ) as w ) . group_by ( w , k ) . select ( w . end ( ) , v . sum ( ) as s )",
];

#[test]
fn a_mangled_query_never_panics() {
    let all_words: Vec<&str> = QUERIES.iter().flat_map(|query| query.split(' ')).collect();
    let mut seed = 1_u64;
    let mut below = |bound: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % bound
    };
    let mut compiled = 0;
    for query in QUERIES.iter().cycle().take(3000) {
        let mut words: Vec<&str> = query.split(' ').collect();
        for _ in 0..below(3) {
            let place = below(words.len());
            words[place] = if below(3) == 0 { "" } else { all_words[below(all_words.len())] };
        }
        let text = words.join(" ");
        let body = if query.starts_with("SELECT") { Ok(quote!(#text)) } else { text.parse() };
        let Ok(body): Result<TokenStream, _> = body else { continue };
        let code = super::resume(quote! {
            { fn query(t: Stream<T>) -> Table<struct Row> { #body } }
            { T } { event { k: String, v: Option<i64>, ts: Timestamp } ts }
        });
        compiled += usize::from(code.to_string().contains("__stream0"));
    }
    assert!(compiled > 500, "only {compiled} of the queries reached the last stage");
}
