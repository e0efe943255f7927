//! Scalar expressions. Where Flink has the function, the expected value is its answer.

use serde_json::json;
use stream_dsl::prelude::*;

use crate::support::{Order, only_row, order, run};

/// Declares a test that each expression has its value, given `note` and `ts`.
macro_rules! values {
    ($test:ident: $sql:literal => $expected:tt) => {
        #[test]
        fn $test() {
            table_query! { fn query(env: &Env, note: Option<&str>, ts: Timestamp) -> Table<struct Row> { $sql } }
            let ts = "2024-02-29 23:57:05".parse().unwrap();
            assert_eq!(only_row(|env| query(env, Some("call 555 first"), ts)), json!($expected));
        }
    };
}

values!(text: "SELECT SUBSTRING(:note, 0, 2) a, SUBSTRING(:note, -2) b, SUBSTRING(:note, 2, -1) c,
        LPAD(:note, -1, 'x') d, RPAD('é', 3, 'xy') e, LEFT(:note, -1) f, RIGHT('Crème', 3) g,
        INITCAP('a_b cD') h, LOCATE('5', :note, 7) i, SPLIT_INDEX('a//b', '/', 1) j, CHR(300) k,
        OVERLAY(:note PLACING 'xy' FROM 9) l, TRIM(LEADING 'ca' FROM :note) m, REVERSE(UPPER('ab')) n,
        REPEAT('ab', 2) o, TRANSLATE('abc', 'ab', 'x') p, SPLIT(:note, ' ')[2] q, 'n' || 1 r,
        GREATEST('a', LOWER('B')) s, CARDINALITY(SPLIT(:note, ' ')) t, ARRAY_CONTAINS(ARRAY[1, 2], 2) u"
    => {"a": "ca", "b": "st", "c": null, "d": null, "e": "éxy", "f": "", "g": "ème", "h": "A_B Cd", "i": 7,
        "j": "", "k": ",", "l": "call 555xyirst", "m": "ll 555 first", "n": "BA", "o": "abab", "p": "xc",
        "q": "555", "r": "n1", "s": "b", "t": 3, "u": true});

values!(patterns: r"SELECT REGEXP_EXTRACT(:note, '5+') a, REGEXP_EXTRACT(:note, 'x') b,
        REGEXP_REPLACE(:note, '(5)', '$1') c, 'a%' LIKE 'a\%' d, 'a\b' LIKE 'a\b' e, 'a.c' LIKE 'a_c' f,
        'abc' LIKE 'a.c' g, 'abab' SIMILAR TO '(ab)+' h, REGEXP_COUNT(:note, '5') i,
        REGEXP('call 555 first', :note) j, 'x' NOT LIKE :note k"
    => {"a": "555", "b": null, "c": "call $1$1$1 first", "d": false, "e": true, "f": true, "g": false,
        "h": true, "i": 3, "j": true, "k": true});

values!(numbers: "SELECT ROUND(25, -1) a, ROUND(2.5e0) b, TRUNCATE(-2.59, 1) c, MOD(-2, 3) d, -7 / 2 e,
        CAST(5.5e7 AS STRING) f, CAST('1.7' AS INT) g, TRY_CAST('x' AS INT) h, CAST(1.25 AS DECIMAL(3, 1)) i,
        LOG(2, 8) j, LEAST(3, 1.5) k, GREATEST(1, NULL) l, CAST(FALSE AS STRING) m, HEX(255) n,
        2147483648 + 1 o, TRY_CAST(1000 AS DECIMAL(3, 1)) p"
    => {"a": 30, "b": 3.0, "c": "-2.5", "d": -2, "e": -3, "f": "5.5E7", "g": 1, "h": null, "i": "1.3",
        "j": 3.0, "k": "1.5", "l": null, "m": "FALSE", "n": "FF", "o": 2_147_483_649_i64, "p": null});

values!(times: "SELECT TIMESTAMPDIFF(MONTH, TIMESTAMP '2024-01-31 00:00:00', :ts) a, DAYOFWEEK(:ts) b,
        WEEK(:ts) c, FLOOR(:ts TO WEEK) d, CEIL(:ts TO MINUTE) e, :ts + INTERVAL '1' YEAR f,
        DATE_FORMAT(:ts, 'EEE MMM yy hh a D') g, DATE_FORMAT(:ts, 'd.M.yyyy ''at'' HH:mm:ss.SSS') h,
        TO_TIMESTAMP('29/02/2024 08:30', 'dd/MM/yyyy HH:mm') i, TO_DATE('2024-02-30') j,
        DATE '2024-02-28' + INTERVAL '2' DAY k, TO_TIMESTAMP_LTZ(1500, 3) l, FROM_UNIXTIME(60) m,
        :ts > '2024-02-29' n, FLOOR(:ts TO QUARTER) o, LAST_DAY(DATE '2023-02-01') p, EXTRACT(EPOCH FROM :ts) q"
    => {"a": 1, "b": 5, "c": 9, "d": "2024-02-25T00:00:00Z", "e": "2024-02-29T23:58:00Z",
        "f": "2025-02-28T23:57:05Z", "g": "Thu Feb 24 11 PM 60", "h": "29.2.2024 at 23:57:05.000",
        "i": "2024-02-29T08:30:00Z", "j": null, "k": "2024-03-01", "l": "1970-01-01T00:00:01.500Z",
        "m": "1970-01-01 00:01:00", "n": true, "o": "2024-01-01T00:00:00Z", "p": "2023-02-28", "q": 1_709_251_025});

values!(logic: "SELECT NULL OR TRUE a, NULL OR FALSE b, NULL AND FALSE c, NOT NULL d, 1 IN (2, NULL) e,
        1 IN (1, NULL) f, NULL IS NOT DISTINCT FROM NULL g, COALESCE(NULL, :note, 'x') h,
        CASE WHEN 1 = 0 THEN 1 / 0 ELSE 2 END i, NULL j"
    => {"a": true, "b": null, "c": false, "d": null, "e": null, "f": true, "g": true,
        "h": "call 555 first", "i": 2, "j": null});

#[function]
fn half(n: i64) -> Result<i64, String> {
    if n % 2 == 0 { Ok(n / 2) } else { Err(format!("{n} is odd")) }
}

#[test]
fn a_failure_quotes_its_expression() {
    table_query! {
        fn query(orders: Stream<Order>) -> Table<struct Row> {
            SELECT CASE name
                WHEN "overflow" THEN qty * qty
                WHEN "zero" THEN 10 / (qty - qty)
                WHEN "odd" THEN half(qty)
                ELSE CAST(name AS BIGINT) END
            FROM orders
        }
    }
    let failure = |name, qty| {
        run(&Env::new(), |env| query(env.from_iter([order(0, name, qty)]))).unwrap_err().to_string()
    };
    let quoted = |message| format!("cannot compute {message} (in operator `query.calc`)");
    assert_eq!(
        failure("overflow", 1 << 32),
        quoted("`qty * qty`: 4294967296 * 4294967296 overflows i64")
    );
    assert_eq!(failure("zero", 1), quoted("`10 / (qty - qty)`: division by zero"));
    assert_eq!(failure("odd", 3), quoted("`half(qty)`: 3 is odd"));
    assert_eq!(
        failure("ann", 1),
        quoted("`CAST(name AS BIGINT)`: \"ann\" is not a value of type i64")
    );
}
