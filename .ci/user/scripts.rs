//! A SQL script, with the connectors that need no feature.

use std::path::Path;

use crate::Order;
use crate::scope::*;

table_query! {
    pub fn report(env: &Env, orders: Stream<Order>, folder: &Path, rows: u32) {
        "CREATE TABLE dice (face INT, name STRING, cost DECIMAL(4, 2), seen AS PROCTIME())
         WITH ('connector' = 'datagen', 'number-of-rows' = :rows, 'fields.name.null-rate' = '0.5');
         CREATE TABLE sales (t TIMESTAMP(3), name STRING NOT NULL, tags ARRAY<STRING>, cost DECIMAL(4, 2),
             WATERMARK FOR t AS t - INTERVAL '1' SECOND)
         WITH ('connector' = 'filesystem', 'path' = :folder, 'format' = 'json');
         CREATE TABLE archive (name STRING NOT NULL, cost DECIMAL(6, 2), t TIMESTAMP(3)) PARTITIONED BY (name)
         WITH ('connector' = 'filesystem', 'path' = 'archive', 'format' = 'csv');
         CREATE TABLE changes (name STRING, n BIGINT, PRIMARY KEY (name) NOT ENFORCED)
         WITH ('connector' = 'filesystem', 'path' = 'changes', 'format' = 'debezium-json');
         CREATE TABLE tally (face INT, times BIGINT) WITH ('connector' = 'print');
         CREATE VIEW counts AS SELECT name, COUNT(*) AS n FROM orders GROUP BY name;
         INSERT INTO archive (name, cost) SELECT name, cost FROM sales;
         INSERT INTO changes SELECT * FROM counts;
         INSERT INTO tally SELECT face, COUNT(*) FROM dice GROUP BY face;"
    }
}
