use stream_dsl::prelude::*;

#[derive(Event)]
struct IllTyped {
    #[event(time)]
    at: i64,
}

#[derive(Event)]
struct Repeated {
    #[event(time)]
    sent: Timestamp,
    #[event(time)]
    received: Timestamp,
}

#[derive(Event)]
#[event(time)]
struct Misplaced {
    at: Timestamp,
}

#[derive(Event)]
struct Misspelt {
    #[event(tmie)]
    at: Timestamp,
}

#[derive(Event)]
enum Partly {
    Tick(#[event(time)] Timestamp),
    Stop,
}

#[derive(Event)]
#[event(time)]
enum Timeless {
    Note(String),
}

fn timed<T: Event + EventTime>() {}

fn main() {
    timed::<IllTyped>();
    timed::<Repeated>();
    timed::<Misplaced>();
    timed::<Misspelt>();
    timed::<Partly>();
    timed::<Timeless>();
}
