//! CSV as people save it.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stream_dsl::prelude::*;

use crate::support::*;

const CLEAN: &str = "placed_at,name,qty,unit_price,discount,paid
2024-02-29T23:57:00Z,Zoë,3,1234.5,0.25,true
2024-03-14T08:05:00Z,Conceição,-8,7,NA,false
";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct One<T> {
    value: T,
}

fn cell<T: Send + serde::de::DeserializeOwned + 'static>(
    csv: Csv,
    text: &str,
) -> stream_dsl::Result<T> {
    parse::<One<T>>(csv, format!("value,other\n\"{text}\",1\n"))
        .map(|mut rows| rows.remove(0).value)
}

#[test]
fn files_as_people_save_them_read_like_the_clean_one() {
    let latin: Vec<u8> = CLEAN.chars().map(|c| u8::try_from(c).unwrap()).collect();
    let quoted = CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \"")));
    let variants: [(&str, Vec<u8>); 18] = [
        ("clean", CLEAN.into()),
        ("byte-order mark", format!("\u{feff}{CLEAN}").into()),
        ("UTF-16 with tabs", utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t")))),
        ("UTF-16 with no mark", utf16(CLEAN)),
        ("Windows-1252", latin),
        ("gzipped UTF-16", gzip(&utf16(CLEAN))),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("no last line end", CLEAN.trim_end().into()),
        (
            "decimal commas",
            CLEAN.replace(',', ";").replace('.', ",").replace("1234", "1.234").into(),
        ),
        ("header in words", CLEAN.replace("placed_at", "Placed At").replace("qty", "QTY").into()),
        ("padding", CLEAN.replace(',', " , ").into()),
        ("all quoted", quoted.collect::<String>().into()),
        ("empty rows", CLEAN.replace('\n', "\n\n,,,,,\n  \n").into()),
        ("title", format!("Orders, by name\nname,March\n\n{CLEAN}").into()),
        ("separator line", format!("sep=|\n{}", CLEAN.replace(',', "|")).into()),
        ("trailing delimiter", CLEAN.replace("e\n", "e,\n").into()),
        (
            "other order and spellings",
            "Paid,note,Discount,Unit-Price,Qty,Name,PlacedAt
             YES,\"a, \"\"b\"\"\nc\",.25,\"1,234.50\",3.0,Zoë,29 Feb 2024 11:57 PM
             0,5\" disk,NULL,7e0,(8),Conceição,3/14/2024 9:05 +01:00"
                .into(),
        ),
    ];
    for (name, content) in variants {
        let read = parse::<Order>(Csv::new(), content).unwrap_or_else(|e| panic!("{name}: {e}"));
        assert_eq!(read, orders(), "{name}");
    }
}

#[test]
fn an_ambiguous_value_names_the_option_that_settles_it() {
    assert_fails(cell::<Date>(Csv::new(), "03/04/2024"), &["`03/04/2024`", "date_order"]);
    let day = |order| cell::<Date>(Csv::new().date_order(order), "03/04/2024").unwrap().to_string();
    assert_eq!(
        [day(DateOrder::DayFirst), day(DateOrder::MonthFirst)],
        ["2024-04-03", "2024-03-04"]
    );

    assert_fails(cell::<f64>(Csv::new(), "1,200"), &["`1,200`", "decimal_point", "decimal_comma"]);
    assert_fails(cell::<i64>(Csv::new(), "1,200"), &["ambiguous"]);
    assert_fails(cell::<i64>(Csv::new(), "1.000"), &["ambiguous"]);
    assert_fails(parse::<One<f64>>(Csv::new(), "value;b\n1.200;x\n"), &["ambiguous"]);
    assert_eq!(cell::<f64>(Csv::new(), "1.200").unwrap(), 1.2);
    assert_eq!(cell::<f64>(Csv::new().decimal_comma(), "1,200").unwrap(), 1.2);
    assert_eq!(cell::<f64>(Csv::new().decimal_comma(), "1.200").unwrap(), 1200.0);
    assert_eq!(cell::<i64>(Csv::new().decimal_point(), "1,200").unwrap(), 1200);
    let settled = parse::<One<f64>>(Csv::new(), "value;b\n1,200;x\n2,5;y\n").unwrap();
    assert_eq!(settled, [One { value: 1.2 }, One { value: 2.5 }]);
}

#[test]
fn another_code_page_is_refused_until_it_is_named() {
    let cyrillic = b"value\n\xcc\xee\xf1\xea\xe2\xe0\n";
    assert_fails(parse::<One<String>>(Csv::new(), cyrillic), &["line 2", "encoding("]);
    let read = parse::<One<String>>(Csv::new().encoding("windows-1251"), cyrillic).unwrap();
    assert_eq!(read[0].value, "Москва");
    assert_fails(parse::<One<String>>(Csv::new(), b"value\nWa\xb3\xeasa\n"), &["not UTF-8"]);
    let signs = parse::<One<String>>(Csv::new(), b"value\n\x93\x805\x94 at 20\xb0\x9625\xb0\n");
    assert_eq!(signs.unwrap()[0].value, "“€5” at 20°–25°");
    assert_fails(parse::<One<String>>(Csv::new().encoding("runic"), "value\n"), &["`runic`"]);
}

#[test]
fn times_are_read_in_their_common_spellings() {
    for text in [
        "2024-02-29 23:57:00",
        "2024/02/29 23:57",
        "29.02.2024 23:57:00",
        "2/29/2024 11:57:00 PM",
        "February 29th, 2024 11:57pm",
        "Fri, 01 Mar 2024 00:57:00 +0100",
        "2024-02-29 23:57:00 UTC",
        "1709251020000",
    ] {
        assert_eq!(cell::<Timestamp>(Csv::new(), text).unwrap(), orders()[0].placed_at, "{text}");
    }
    let seconds = Csv::new().epoch_unit(EpochUnit::Seconds);
    assert_eq!(cell::<Timestamp>(seconds, "1709251020.25").unwrap().as_millis(), 1_709_251_020_250);
    for text in ["29/02/24", "2024-02-29 23:57 EST", "45351.99", "2023-02-29", "2/29/2024 13:00 PM"]
    {
        assert_fails(cell::<Timestamp>(Csv::new(), text), &[text]);
    }
    assert_fails(cell::<Date>(Csv::new(), "2024-02-29 10:00"), &["time of day"]);
}

#[test]
fn a_number_that_does_not_fit_is_never_rounded() {
    assert_fails(cell::<u8>(Csv::new(), "256"), &["range of `u8`"]);
    assert_fails(cell::<i64>(Csv::new(), "2.5"), &["not a whole number"]);
    assert_fails(cell::<f64>(Csv::new(), "1e999"), &["too large"]);
    assert_fails(cell::<f64>(Csv::new(), "1,23,4"), &["not a number"]);
    assert_fails(cell::<Decimal>(Csv::new(), &format!("0.{}", "3".repeat(40))), &["digits"]);
    let exact = "12345678901234567.891";
    assert_eq!(cell::<Decimal>(Csv::new(), exact).unwrap().to_string(), exact);
}

#[test]
fn errors_name_the_file_line_column_and_value() {
    let bad = CLEAN.replace("Zoë", "\"two\nlines\"").replace("-8", "many");
    assert_fails(parse::<Order>(Csv::new(), bad), &["input.txt, line 4, column `qty`", "`many`"]);
    let broken = |from, to| parse::<Order>(Csv::new(), CLEAN.replace(from, to));
    assert_fails(broken("-8", "NA"), &["line 3", "`qty`", "not an `Option`"]);
    assert_fails(broken("qty", "qtty"), &["input.txt", "no column `qty`", "`qtty`"]);
    assert_fails(broken("discount", "rebate"), &["no column `discount`", "allow_missing_columns"]);
    assert_fails(broken(",false", ""), &["line 3", "`paid`", "5 cells"]);
    assert_fails(broken(",false", ",false,"), &["line 3", "7 cells"]);
    assert_fails(broken("Zoë", "\"Zoë"), &["line 2", "never closed"]);
    assert_fails(broken("Zoë", "\"Z\"oë"), &["line 2", "closing quote"]);
    assert_fails(broken("paid", "paid,name"), &["columns 2 and 7"]);
    assert_fails(
        parse::<Order>(Csv::new(), CLEAN.split_once('\n').unwrap().1),
        &["without_header"],
    );
}

#[test]
fn serde_attributes_and_other_shapes_work() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Side {
        Buy,
        SellShort,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Trade {
        #[serde(alias = "direction")]
        side: Side,
        #[serde(alias = "comment")]
        note: Option<String>,
        #[serde(default)]
        venue: String,
        fills: Vec<u8>,
    }
    let trades =
        parse::<Trade>(Csv::new(), "direction,note,fills\nSELL SHORT,,\"[1,2]\"\n").unwrap();
    let trade =
        Trade { side: Side::SellShort, note: None, venue: String::new(), fills: vec![1, 2] };
    assert_eq!(trades, [trade]);

    let pairs = parse::<(String, u8)>(Csv::new().without_header(), "007,1\nNA,2\n").unwrap();
    assert_eq!(pairs, [("007".to_owned(), 1), ("NA".to_owned(), 2)]);
    assert_fails(parse::<(String, u8)>(Csv::new(), "a,1\nb,2\n"), &["without_header"]);
    let maps = parse::<BTreeMap<String, i32>>(Csv::new(), "a;b\n1;2\n").unwrap();
    assert_eq!(maps, [[("a".to_owned(), 1), ("b".to_owned(), 2)].into()]);
    let absent = parse::<Order>(Csv::new().allow_missing_columns(), CLEAN.replace("discount", "x"));
    assert_eq!(absent.unwrap()[0].discount, None);
    assert_eq!(parse::<Order>(Csv::new(), "").unwrap(), []);
}

fn written<T: Send + Serialize + 'static>(csv: Csv, rows: Vec<T>) -> String {
    let (env, folder) = (Env::new(), tempfile::tempdir().unwrap());
    env.from_iter(rows).write(FileSink::new(folder.path(), csv));
    env.execute().unwrap();
    std::fs::read_to_string(folder.path().join(&files_in(folder.path())[0])).unwrap()
}

#[test]
fn formulas_can_be_kept_as_text() {
    let rows = vec![("=1+1", -5), ("@SUM(A1)", 0), ("-2", 1)];
    assert_eq!(written(Csv::new(), rows.clone()), "f0,f1\n=1+1,-5\n@SUM(A1),0\n-2,1\n");
    let safe = written(Csv::new().without_header().escape_formulas(), rows);
    assert_eq!(safe, "\"'=1+1\",-5\n\"'@SUM(A1)\",0\n-2,1\n");
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Mixed {
    text: Option<String>,
    more: Option<String>,
    number: Option<f64>,
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(7),
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_reads_back(rows in prop::collection::vec(
        (
            prop::option::of("(NA|[a,;\"# \t\r\né]){0,4}"),
            prop::option::of("(NULL|[\", ]){0,2}"),
            prop::option::of(prop_oneof![prop::num::f64::NORMAL, Just(1.125)]),
        ),
        1..40,
    )) {
        let rows: Vec<_> = rows.into_iter().map(|(text, more, number)| Mixed { text, more, number }).collect();
        prop_assert_eq!(parse::<Mixed>(Csv::new(), written(Csv::new(), rows.clone())).unwrap(), rows);
    }

    #[test]
    fn no_bytes_cause_a_panic(bytes in prop::collection::vec(
        prop::sample::select(&b"text,more;number\"\r\n\t1.:/-e \0\xff\xfe\xc3\xa9"[..]),
        0..200,
    )) {
        let content = [&b"text,more,number\n"[..], &bytes].concat();
        for result in [parse::<Mixed>(Csv::new(), &bytes), parse::<Mixed>(Csv::new(), &content)] {
            prop_assert!(result.err().is_none_or(|error| error.kind() != stream_dsl::ErrorKind::Panic));
        }
    }
}
