//! Connectors, options and values that are wrong.

use stream_dsl::prelude::*;

table_query! {
    fn connector(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'kafak')"
    }
}

table_query! {
    fn option(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'rows-per-secnd' = '5')"
    }
}

table_query! {
    fn column(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'fields.m.min' = '5')"
    }
}

table_query! {
    fn misspelt_required(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'filesystem', 'pth' = 'f', 'format' = 'csv')"
    }
}

table_query! {
    fn absent(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'filesystem', 'path' = 'f')"
    }
}

table_query! {
    fn choice(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'filesystem', 'path' = 'f', 'format' = 'jsno')"
    }
}

table_query! {
    fn number(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = 'many')"
    }
}

table_query! {
    fn empty_range(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'fields.n.min' = '5', 'fields.n.max' = '1')"
    }
}

table_query! {
    fn out_of_place(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'fields.n.start' = '5')"
    }
}

table_query! {
    fn unsupported(env: &Env) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'print', 'sink.parallelism' = '2')"
    }
}

table_query! {
    fn parameter(env: &Env, rows: &str) {
        "CREATE TABLE t (n INT) WITH ('connector' = 'datagen', 'number-of-rows' = :rows)"
    }
}

table_query! {
    fn password(env: &Env) {
        "CREATE TABLE t (n INT) WITH (
             'connector' = 'jdbc', 'url' = 'jdbc:mysql://db/shop', 'table-name' = 't',
             'username' = 'shop', 'pasword' = 'hunter2')"
    }
}

table_query! {
    fn feature(env: &Env) {
        "CREATE TABLE p (n INT) WITH ('connector' = 'print');
         CREATE TABLE t (n INT) WITH (
             'connector' = 'kafka', 'topic' = 't', 'properties.bootstrap.servers' = 'broker', 'format' = 'csv');
         INSERT INTO p SELECT * FROM t"
    }
}

fn main() {
    connector(&Env::new());
}
