//! Aggregates and functions in queries that cannot see the types in their signatures.

use stream_dsl::prelude::*;

use self::till::{Sale, Takings, coins as change, doubled};
use crate::impl_form::{Parsed, Sorted};

mod till {
    use stream_dsl::prelude::*;

    #[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct Money(pub i64);

    #[derive(Event, Clone, Debug, Serialize, Deserialize)]
    pub struct Sale {
        pub items: i64,
        pub note: Option<String>,
        pub paid: Option<Money>,
    }

    #[derive(Default, Clone, Serialize, Deserialize)]
    pub struct Takings(Money);

    #[aggregate]
    impl Takings {
        fn accumulate(&mut self, paid: &Money) {
            self.0.0 += paid.0;
        }

        fn value(&self) -> Money {
            self.0.clone()
        }
    }

    #[function]
    pub fn doubled(money: &Money) -> Money {
        Money(money.0 * 2)
    }

    #[function]
    pub fn coins(money: Money) -> Result<impl Iterator<Item = Money>, &'static str> {
        if money.0 < 0 { Err("a debt has no coins") } else { Ok((0..money.0).map(|_| Money(1))) }
    }
}

fn sales(env: &Env, amounts: [Option<i64>; 3]) -> Stream<Sale> {
    let sale = |(items, paid): (i64, Option<i64>)| Sale {
        items,
        note: paid.map(|amount| amount.to_string()),
        paid: paid.map(till::Money),
    };
    env.from_iter([3, 1, 2].into_iter().zip(amounts).map(sale))
}

#[test]
fn opaque_generic_and_nullable_signatures_bind() {
    table_query! {
        fn summary(sales: Stream<Sale>) -> Table<struct Summary> {
            SELECT Takings(doubled(paid)) AS twice, Takings(DISTINCT paid) AS once,
                   Sorted(items) AS sizes, Parsed(note) AS notes
            FROM sales
        }
    }
    let env = Env::new().batch();
    let changes = summary(sales(&env, [Some(2), None, Some(2)])).to_changelog().collect();
    env.execute().unwrap();
    let Summary { twice, once, sizes, notes } = changes.into_vec().remove(0).row;
    assert_eq!((twice.0, once.0, sizes, notes), (8, 2, vec![1, 2, 3], (4, 1)));
}

#[test]
fn a_table_function_gives_no_rows_for_null_and_can_fail_the_job() {
    table_query! {
        fn coins(sales: Stream<Sale>) -> Stream<struct Coin> {
            SELECT items, coin FROM sales, LATERAL TABLE(change(paid)) AS t(coin)
        }
    }
    let run = |amounts| {
        let env = Env::new();
        let rows = coins(sales(&env, amounts)).map(|row| (row.items, row.coin.0)).collect();
        env.execute().map(|_| rows.into_vec())
    };
    assert_eq!(run([Some(2), None, Some(1)]).unwrap(), [(3, 1), (3, 1), (2, 1)]);
    assert!(
        run([Some(2), None, Some(-1)]).unwrap_err().to_string().contains("a debt has no coins")
    );
}
