//! `#[aggregate]` in both forms, and `#[function]`.

use std::{iter, option, result, string, vec};

use crate::scope::*;
use crate::{Address, Order};

#[aggregate(Order)]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Totals {
    #[sum(qty - discount)]
    pub net: i64,
    #[count(distinct name)]
    buyers: u64,
    #[count(distinct name.to_lowercase(): string::String)]
    spellings: usize,
    #[count(where discount > 5 || !(qty > 9) && name == "ann")]
    small: i64,
    #[sum(|o| o.cost)]
    cost: option::Option<Decimal>,
    #[avg(price * 2.0)]
    price: option::Option<f64>,
    #[max(name)]
    last_name: option::Option<string::String>,
    #[stddev(qty)]
    spread: option::Option<f64>,
    #[collect(discount)]
    discounts: vec::Vec<option::Option<i64>>,
    #[approx_count_distinct(qty)]
    sizes: u64,
    #[with(Squares(distinct qty) where discount.is_some())]
    squares: i64,
}

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct Squares(i64);

#[aggregate]
impl Squares {
    fn accumulate(&mut self, n: i64) {
        self.0 += n * n;
    }

    fn retract(&mut self, n: i64) {
        self.0 -= n * n;
    }

    fn merge(&mut self, other: &Self) {
        self.0 += other.0;
    }

    fn value(&self) -> i64 {
        self.0
    }
}

#[derive(Default, Clone, Debug, Serialize, Deserialize)]
pub struct Letters(usize);

#[aggregate]
impl Letters {
    fn accumulate(
        &mut self,
        word: &str,
        weight: option::Option<i64>,
    ) -> result::Result<(), std::num::TryFromIntError> {
        self.0 += word.len() * usize::try_from(weight.unwrap_or(1))?;
        result::Result::Ok(())
    }

    fn value(&self) -> usize {
        self.0
    }
}

#[function]
pub(crate) fn double(n: i64) -> i64 {
    2 * n
}

#[function]
pub(crate) fn postcode(home: &Address) -> result::Result<i64, std::num::ParseIntError> {
    home.city.parse()
}

#[function]
pub(crate) fn words(text: &str) -> impl iter::Iterator<Item = (string::String, usize)> {
    text.split(' ').map(|word| (word.to_owned(), word.len()))
}
