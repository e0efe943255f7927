use stream_dsl::prelude::*;

#[derive(Default, Clone, Serialize, Deserialize)]
struct Misspelt(i64);

#[aggregate]
impl Misspelt {
    fn acumulate(&mut self, _: i64) {}
    fn value(&self) -> i64 {
        self.0
    }
}

#[derive(Default, Clone, Serialize, Deserialize)]
struct Uneven(i64);

#[aggregate]
impl Uneven {
    fn accumulate(&mut self, _value: i64, _weight: i64) {}
    fn retract(&mut self, _value: i64) {}
    fn value(&self) -> i64 {
        self.0
    }
}

#[derive(Default, Clone, Serialize, Deserialize)]
struct Borrowing(String);

#[aggregate]
impl Borrowing {
    fn accumulate(&mut self, _: &str) {}
    fn value(&self) -> &str {
        &self.0
    }
}

#[derive(Default, Clone, Serialize, Deserialize)]
struct Returning(i64);

#[aggregate]
impl Returning {
    fn accumulate(&mut self, n: i64) -> i64 {
        n
    }
    fn value(&self) -> i64 {
        self.0
    }
}

fn main() {
    let _: i64 = <Misspelt as Aggregate>::value(&Default::default());
}
