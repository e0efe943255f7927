//! Every twenty seconds, averages each sensor's temperature over the last minute.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Reading {
    #[event(time)]
    at: Timestamp,
    sensor: u32,
    celsius: f64,
}

fn main() -> stream_dsl::Result<()> {
    // The first sensor warms up while the second cools down.
    let readings = (0..120).flat_map(|second: i32| {
        let (at, drift) =
            (Timestamp::from_millis(i64::from(second) * 1000), f64::from(second) / 10.0);
        [(1, 20.0 + drift), (2, 20.0 - drift)].map(|(sensor, celsius)| Reading {
            at,
            sensor,
            celsius,
        })
    });

    let env = Env::new();
    env.from_iter(readings)
        .watermarks(Watermarks::monotonous())
        .key_by(|reading| reading.sensor)
        .window(Sliding::of(Duration::from_secs(60), Duration::from_secs(20)))
        .aggregate_by::<Avg<f64>>(|reading| reading.celsius)
        .for_each(|Windowed { key, end, value, .. }| {
            println!("until {end}, sensor {key}: {:.2} °C", value.unwrap_or(f64::NAN));
        });
    env.execute()?;
    Ok(())
}
