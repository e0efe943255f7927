//! Counts the words of a chat in five-second windows of event time.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Message {
    #[event(time)]
    at: Timestamp,
    text: String,
}

fn main() -> stream_dsl::Result<()> {
    let chat = [(1, "is the build green"), (6, "ship it"), (4, "the build is green"), (9, "ship")];
    let messages = chat.map(|(second, text)| Message {
        at: Timestamp::from_millis(second * 1000),
        text: text.to_owned(),
    });

    let env = Env::new();
    env.from_iter(messages)
        // The third message comes two seconds out of order, and is still counted.
        .watermarks(Watermarks::bounded(Duration::from_secs(2)))
        .flat_map(|message| message.text.split(' ').map(String::from).collect::<Vec<_>>())
        .key_by_ref(|word| word.as_str())
        .window(Tumbling::of(Duration::from_secs(5)))
        .aggregate::<Count>()
        .for_each(|count| println!("{}  {:<5} {}", count.start, count.key, count.value));
    env.execute()?;
    Ok(())
}
