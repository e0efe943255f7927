//! `print`. The expected lines are those of Flink 2.3.

use std::path::Path;
use std::process::Command;

use stream_dsl::prelude::*;

use crate::support::*;

table_query! {
    fn every_type(env: &Env, input: &Path) {
        "CREATE TABLE input (
             n INT, s STRING, b BOOLEAN, x DOUBLE, d DECIMAL(6, 2),
             t TIMESTAMP(3), z TIMESTAMP_LTZ(3), dt DATE
         ) WITH ('connector' = 'filesystem', 'path' = :input, 'format' = 'csv', 'csv.null-literal' = 'N');
         CREATE TABLE shown (
             n INT, s STRING, b BOOLEAN, x DOUBLE, d DECIMAL(6, 2),
             t TIMESTAMP(3) WITHOUT TIME ZONE, z TIMESTAMP(3) WITH LOCAL TIME ZONE, dt DATE
         ) WITH ('connector' = 'print', 'print-identifier' = 'p');
         CREATE TABLE counts (k INT, c BIGINT, l ARRAY<INT>, PRIMARY KEY (k) NOT ENFORCED)
         WITH ('connector' = 'print', 'standard-error' = 'true');
         EXECUTE STATEMENT SET BEGIN
             INSERT INTO shown SELECT * FROM input;
             INSERT INTO counts SELECT MOD(n, 2), COUNT(*), ARRAY[1, 2] FROM input GROUP BY MOD(n, 2);
         END"
    }
}

#[test]
fn changes_are_printed_as_flink_prints_them() {
    const CHILD: &str = "STREAM_DSL_PRINT_FROM";
    if let Some(input) = std::env::var_os(CHILD) {
        run(|env| every_type(env, input.as_ref()));
        return;
    }
    let files = Files::with(
        "1,\"a,b\",true,1e10,1.005,2024-02-29 23:57:00,2024-02-29 23:57:00Z,2024-02-29\n\
         2,NA,false,2,-3.5,2024-02-29 23:57:05.25,2024-02-29 23:57:05.25Z,2024-03-01\n\
         3,,N,N,N,N,N,N\n",
    );
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--quiet", "changes_are_printed_as_flink_prints_them"]).env(CHILD, &files.input);
    let output = child.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert_eq!(
        Vec::from_iter(stdout.lines().filter(|line| line.starts_with("p> "))),
        [
            "p> +I[1, a,b, true, 1.0E10, 1.01, 2024-02-29T23:57, 2024-02-29T23:57:00Z, 2024-02-29]",
            "p> +I[2, NA, false, 2.0, -3.50, 2024-02-29T23:57:05.250, 2024-02-29T23:57:05.250Z, 2024-03-01]",
            "p> +I[3, , null, null, null, null, null, null]",
        ]
    );
    assert_eq!(stderr, "+I[1, 1, [1, 2]]\n+I[0, 1, [1, 2]]\n-U[1, 1, [1, 2]]\n+U[1, 2, [1, 2]]\n");
}
