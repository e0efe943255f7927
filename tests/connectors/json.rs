//! JSON Lines.

use stream_dsl::prelude::*;

use crate::support::*;

const CLEAN: &str = r#"{"placed_at":"2024-02-29T23:57:00Z","name":"Zoë","qty":3,"unit_price":1234.5,"discount":0.25,"paid":true}
{"placed_at":1710403500000,"name":"Conceição","qty":-8,"unit_price":"7","paid":false}
"#;

#[test]
fn files_as_people_save_them_read_like_the_clean_one() {
    let variants: [Vec<u8>; 8] = [
        CLEAN.into(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n\r\n \r\n")).into(),
        utf16(&format!("\u{feff}{CLEAN}")),
        CLEAN.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        CLEAN.replace("discount", "Discount").into(),
        CLEAN.replace("placed_at", "placedAt").replace("\"qty", "\"x\":[{}],\"\\u0071ty").into(),
        CLEAN.replace(":3,", ":\"3\",").replace("-8", "-8.0").replace("true", "\"Yes\"").into(),
        CLEAN
            .replace("\"7\"", "7,\"discount\":\"NA\"")
            .replace("2024-02-29T", "29 Feb 2024 ")
            .into(),
    ];
    for (index, content) in variants.into_iter().enumerate() {
        assert_eq!(parse::<Order>(JsonLines::new(), content).unwrap(), orders(), "variant {index}");
    }
}

#[test]
fn a_decimal_is_exact_at_any_depth() {
    #[derive(Deserialize)]
    struct Invoice {
        total: Decimal,
        lines: Vec<(String, Option<Decimal>)>,
    }
    let exact = "12345678901234567.891";
    let json = format!(r#"{{"total":{exact},"lines":[["a",{exact}]]}}"#);
    let invoice = parse::<Invoice>(JsonLines::new(), json).unwrap().remove(0);
    assert_eq!([invoice.total, invoice.lines[0].1.unwrap()].map(|n| n.to_string()), [exact; 2]);
    assert_eq!(parse::<Decimal>(JsonLines::new(), exact).unwrap()[0].to_string(), exact);
}

#[test]
fn errors_name_the_file_line_field_and_value() {
    let broken = |from, to| parse::<Order>(JsonLines::new(), CLEAN.replace(from, to));
    assert_fails(broken("-8", "\"many\""), &["input.txt, line 2, column `qty`", "`many`"]);
    assert_fails(broken("-8", "null"), &["line 2", "`qty`", "not an `Option`"]);
    assert_fails(broken("\"qty\":-8,", ""), &["line 2", "`qty` is missing"]);
    assert_fails(broken("\"qty\":-8,", "\"qty\":1,\"qty\":2,"), &["line 2", "duplicate"]);
    assert_fails(broken("false}", "false"), &["line 2", "not JSON"]);
    assert_fails(broken("}\n{", "}{"), &["line 1", "not JSON"]);
    assert_fails(parse::<Order>(JsonLines::new(), "[\n{}\n]"), &["on one line"]);
    let nested = parse::<Vec<Order>>(JsonLines::new(), r#"[{"paid":"perhaps"}]"#);
    assert_fails(nested, &["`0.paid`", "`perhaps`"]);
}
