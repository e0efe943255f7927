use stream_dsl::prelude::*;

#[derive(Default, Clone, Serialize, Deserialize)]
struct Latest(i64);

#[aggregate]
impl Latest {
    fn accumulate(&mut self, value: i64) {
        self.0 = value;
    }

    fn value(&self) -> i64 {
        self.0
    }
}

fn latest(numbers: Stream<i64>) {
    let sessions = numbers.window_all(Session::with_gap(Duration::from_secs(1)));
    sessions.aggregate::<Latest>().print();
}

fn main() {}
