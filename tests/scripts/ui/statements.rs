//! Statements that are wrong.

use stream_dsl::prelude::*;

table_query! {
    fn updating(env: &Env) {
        "CREATE TABLE g (n INT) WITH ('connector' = 'datagen');
         CREATE TABLE f (n BIGINT) WITH ('connector' = 'filesystem', 'path' = 'f', 'format' = 'csv');
         INSERT INTO f SELECT COUNT(*) FROM g GROUP BY n"
    }
}

table_query! {
    fn count(env: &Env) {
        "CREATE TABLE g (n INT) WITH ('connector' = 'datagen');
         CREATE TABLE p (n INT) WITH ('connector' = 'print');
         INSERT INTO p SELECT n, n FROM g"
    }
}

table_query! {
    fn mismatch(env: &Env) {
        "CREATE TABLE p (n INT) WITH ('connector' = 'print');
         INSERT INTO p VALUES ('one')"
    }
}

table_query! {
    fn unknown_table(env: &Env) {
        "CREATE TABLE g (n INT) WITH ('connector' = 'datagen');
         CREATE TABLE c (n INT, m AS n + 1) WITH ('connector' = 'datagen');
         CREATE TABLE p (n INT) WITH ('connector' = 'print');
         INSERT INTO p SELECT * FROM elsewhere"
    }
}

table_query! {
    fn reads_a_sink(env: &Env) {
        "CREATE TABLE p (n INT) WITH ('connector' = 'print');
         INSERT INTO p SELECT * FROM p"
    }
}

table_query! {
    fn writes_a_source(env: &Env) {
        "CREATE TABLE g (n INT) WITH ('connector' = 'datagen');
         INSERT INTO g VALUES (1)"
    }
}

table_query! {
    fn reads_what_it_writes(env: &Env) {
        "CREATE TABLE f (n BIGINT) WITH ('connector' = 'filesystem', 'path' = 'f', 'format' = 'csv');
         CREATE TABLE p (n INT) WITH ('connector' = 'print');
         INSERT INTO f VALUES (1);
         INSERT INTO p SELECT 1 FROM f"
    }
}

table_query! {
    fn computed(env: &Env) {
        "CREATE TABLE t (price INT, tax AS pirce / 5) WITH ('connector' = 'datagen')"
    }
}

table_query! {
    fn watermark(env: &Env) {
        "CREATE TABLE t (n INT, WATERMARK FOR n AS n) WITH ('connector' = 'datagen')"
    }
}

table_query! {
    fn enforced(env: &Env) {
        "CREATE TABLE t (n INT, PRIMARY KEY (n)) WITH ('connector' = 'print')"
    }
}

table_query! {
    fn column_type(env: &Env) {
        "CREATE TABLE t (n BIGITN) WITH ('connector' = 'print')"
    }
}

table_query! {
    fn idle(env: &Env) {
        "CREATE TABLE g (n INT) WITH ('connector' = 'datagen');"
    }
}

fn main() {
    updating(&Env::new());
}
