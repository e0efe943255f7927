//! Counts the words that come over a socket, and prints each count as it changes.
//!
//! Start `nc -l 127.0.0.1 9999`, run `cargo run --example socket_word_count -- 127.0.0.1:9999`,
//! and type into the first. The job ends when the connection does.

use stream_dsl::prelude::*;

fn main() -> Result<(), stream_dsl::BoxError> {
    let address = std::env::args().nth(1).ok_or("usage: socket_word_count HOST:PORT")?;

    let env = Env::new();
    env.read::<String>(Socket::new(address, Lines::new()))
        .flat_map(|line| line.split_whitespace().map(str::to_lowercase).collect::<Vec<_>>())
        .map(|word| (word, 1_u64))
        .key_by(|(word, _)| word.clone())
        .reduce(|(_, count), (word, one)| (word, count + one))
        .for_each(|(word, count)| println!("{count:>6} {word}"));
    env.execute()?;
    Ok(())
}
