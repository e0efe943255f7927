use stream_dsl::prelude::*;

#[derive(Default, Serialize, Deserialize)]
struct Seen(u64);

fn count(numbers: Stream<i64>) {
    numbers.key_by(|n| *n).map_with_state(|seen: &mut Seen, _| seen.0 += 1).print();
}

fn main() {}
