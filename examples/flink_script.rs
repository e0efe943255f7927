//! A Flink SQL script, pasted unchanged: made-up orders, totalled for each second and printed.
//!
//! `cargo run --example flink_script`

use stream_dsl::prelude::*;

table_query! {
    fn revenue_by_second(env: &Env) {
        "
        CREATE TABLE orders (
            order_id   BIGINT,
            product    INT,
            price      DECIMAL(6, 2),
            quantity   INT,
            cost       AS price * quantity,
            ordered_at AS LOCALTIMESTAMP,
            WATERMARK FOR ordered_at AS ordered_at - INTERVAL '0.2' SECOND
        ) WITH (
            'connector' = 'datagen',
            'rows-per-second' = '100',
            'fields.order_id.kind' = 'sequence',
            'fields.order_id.start' = '1',
            'fields.order_id.end' = '300',
            'fields.product.min' = '1',
            'fields.product.max' = '3',
            'fields.price.min' = '1',
            'fields.price.max' = '50',
            'fields.quantity.min' = '1',
            'fields.quantity.max' = '5'
        );

        CREATE TABLE report (
            second_end TIMESTAMP(3),
            product    INT,
            orders     BIGINT,
            revenue    DECIMAL(12, 2)
        ) WITH ('connector' = 'print');

        CREATE VIEW by_second AS
        SELECT window_end, product, COUNT(*) AS orders, SUM(cost) AS revenue
        FROM TABLE(TUMBLE(TABLE orders, DESCRIPTOR(ordered_at), INTERVAL '1' SECOND))
        GROUP BY window_start, window_end, product;

        INSERT INTO report SELECT * FROM by_second;
        "
    }
}

fn main() -> stream_dsl::Result<()> {
    let env = Env::new();
    revenue_by_second(&env);
    env.execute()?;
    Ok(())
}
