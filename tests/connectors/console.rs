//! Standard input and printing, which need a process of their own.

use std::io::Write;
use std::process::{Command, Stdio};

use stream_dsl::prelude::*;

use crate::support::*;

const AS_JOB: &str = "STREAM_DSL_TEST_CONSOLE";

#[test]
fn standard_input_is_printed_with_a_prefix() {
    if std::env::var_os(AS_JOB).is_some() {
        let env = Env::new();
        let rows = env.read::<Stock>(Stdin::new(Csv::new()));
        rows.clone().map(|row| row.shop).write(Print::new().prefix("shop"));
        rows.clone().write(Print::new().format(Csv::new()).prefix("csv"));
        rows.write(Print::new().format(JsonLines::new()).stderr());
        env.execute().unwrap();
        return;
    }
    let mut job = Command::new(std::env::current_exe().unwrap())
        .args(["console::standard_input_is_printed_with_a_prefix", "--exact"])
        .env(AS_JOB, "")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    job.stdin.take().unwrap().write_all(b"Item\tShop\tCount\n1\ta\t2").unwrap();
    let output = job.wait_with_output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(printed.contains("shop> \"a\"\n"), "{printed}");
    assert!(printed.contains("csv> shop,item,count\ncsv> a,1,2\n"), "{printed}");
    assert_eq!(output.stderr, b"{\"shop\":\"a\",\"item\":1,\"count\":2}\n");
}
