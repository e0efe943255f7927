//! `#[derive(Event)]`.

use stream_dsl::prelude::*;

fn at(millis: i64) -> Timestamp {
    Timestamp::from_millis(millis)
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
struct Login {
    #[event(time)]
    r#in: Timestamp,
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
#[event(time)]
enum Activity {
    Login(Login),
    Boxed(Box<Login>),
    Tick(Timestamp),
    Purchase {
        cents: u64,
        #[event(time)]
        paid: Timestamp,
    },
    Retry(u8, #[event(time)] Login),
}

fn activities() -> Vec<Activity> {
    vec![
        Activity::Login(Login { r#in: at(1) }),
        Activity::Boxed(Box::new(Login { r#in: at(2) })),
        Activity::Tick(at(3)),
        Activity::Purchase { cents: 9, paid: at(14) },
        Activity::Retry(2, Login { r#in: at(15) }),
    ]
}

#[test]
fn an_enum_takes_its_time_from_payloads_and_fields() {
    let times: Vec<_> = activities().iter().map(EventTime::event_time).collect();
    assert_eq!(times, [1, 2, 3, 14, 15].map(at));
}

#[test]
fn a_batch_job_finds_an_enums_time() {
    let env = Env::new().batch();
    let windows =
        env.from_iter(activities()).key_by(|_| ()).window(Tumbling::of(Duration::from_millis(10)));
    let counts = windows.aggregate::<Count>().collect();
    env.execute().unwrap();
    assert_eq!(counts.into_vec().iter().map(|window| window.value).collect::<Vec<_>>(), [3, 2]);
}

#[test]
fn tuple_structs_aliases_and_generics_have_a_time() {
    type Instant = Timestamp;

    #[derive(Event)]
    struct Pair<T>(T, #[event(time)] Instant);

    #[derive(Event)]
    struct Window<'a, T: Copy, const N: usize = 2>
    where
        T: Default,
    {
        #[event(time)]
        at: Timestamp,
        values: &'a [T; N],
    }

    #[derive(Event)]
    enum Either<A: EventTime> {
        #[event(time)]
        Left(A),
        Right(#[event(time)] Timestamp),
    }

    fn time_of(event: impl Event + EventTime) -> i64 {
        event.event_time().as_millis()
    }

    let window = Window { at: at(5), values: &[1, 2] };
    assert_eq!((window.values.len(), time_of(window)), (2, 5));
    assert_eq!(time_of(Either::Left(Pair("text", at(4)))), 4);
    assert_eq!(time_of(Either::<Login>::Right(at(6))), 6);
}

#[test]
fn a_private_field_of_a_private_type_is_still_a_column() {
    mod vault {
        use stream_dsl::prelude::*;

        #[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        struct Secret(u8);

        #[derive(Event)]
        pub struct Entry {
            secret: Option<Secret>,
        }

        #[aggregate(Entry)]
        pub struct Secrets {
            #[count(distinct secret)]
            pub count: u64,
        }

        pub fn entry(secret: u8) -> Entry {
            Entry { secret: Some(Secret(secret)) }
        }
    }
    assert_eq!(crate::laws::value_of::<vault::Secrets>(&[1, 2, 1].map(vault::entry)).count, 2);
}
