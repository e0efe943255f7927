//! Finds three or more failed logins in a row and then a success, all within a minute.

use stream_dsl::prelude::*;

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Login {
    #[event(time)]
    at: Timestamp,
    account: u32,
    succeeded: bool,
}

pattern! {
    /// A password that may have been guessed.
    struct BreakIn for Login {
        begin failures times 3.. consecutive where |login| !login.succeeded;
        next success where |login| login.succeeded;
        within 1min;
        skip past_last_event;
    }
}

fn main() -> stream_dsl::Result<()> {
    let logins = [
        (0, 7, false),
        (2, 8, false),
        (5, 7, false),
        (6, 8, true),
        (12, 7, false),
        (9, 7, false),
        (15, 7, true),
    ];
    let logins = logins.map(|(second, account, succeeded)| Login {
        at: Timestamp::from_millis(second * 1000),
        account,
        succeeded,
    });

    let env = Env::new();
    env.from_iter(logins)
        .watermarks(Watermarks::bounded(Duration::from_secs(5)))
        .key_by(|login| login.account)
        .detect(BreakIn::pattern())
        .for_each(|BreakIn { failures, success }| {
            let (account, count) = (success.account, failures.len());
            println!("account {account} got in at {} after {count} failures", success.at);
        });
    env.execute().map(drop)
}
