//! Keeps state for each key of a number sequence: the mean of every three numbers of a remainder.

use stream_dsl::prelude::*;

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Partial {
    count: u32,
    sum: u32,
}

fn main() -> stream_dsl::Result<()> {
    let env = Env::new();
    env.from_iter(1..=24_u32)
        .key_by(|number| number % 4)
        .flat_map_with_state(|partial: &mut Partial, number| {
            partial.count += 1;
            partial.sum += number;
            // Taking the state leaves its default, so the key is forgotten until its next number.
            (partial.count == 3).then(|| (number % 4, std::mem::take(partial).sum / 3))
        })
        .for_each(|(remainder, mean)| println!("remainder {remainder}: mean {mean}"));
    let report = env.execute()?;
    println!("{} keys still hold state", report.keys_with_state());
    Ok(())
}
