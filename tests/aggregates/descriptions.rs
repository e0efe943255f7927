//! An item's description must be found wherever the item can be named.

use std::any::TypeId;

use stream_dsl::__private::stream_core::__private::{Field, Parameter, Returns};
use stream_dsl::prelude::*;

use crate::impl_form::{Sorted, WeightedAvg};
use crate::laws::value_of;

/// An item's description, without white space.
macro_rules! described {
    ($($item:tt)*) => { $($item)*! { { stringify } }.split_whitespace().collect::<String>() };
}

mod shop {
    use stream_dsl::prelude::*;

    #[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct Money(pub i64);

    #[derive(Event)]
    pub struct Order {
        pub total: Money,
    }

    #[derive(Event)]
    pub(super) struct Refund {
        pub cents: i64,
    }

    #[function]
    pub fn coins(money: Option<&Money>) -> Result<impl Iterator<Item = Money>, String> {
        Ok((0..money.ok_or("no money")?.0).map(|_| Money(1)))
    }
}

mod kitchen {
    #[derive(stream_dsl::Event)]
    pub struct Order {
        pub dishes: u32,
    }
}

#[test]
fn two_events_may_share_a_name_and_be_renamed() {
    use kitchen::Order as Ticket;

    #[aggregate(Ticket)]
    struct Dishes {
        #[sum(dishes)]
        all: u64,
    }

    #[aggregate(crate::descriptions::shop::Order)]
    struct Sales {
        #[count(distinct total)]
        amounts: u64,
    }

    assert_eq!(value_of::<Dishes>(&[2, 3].map(|dishes| Ticket { dishes })).all, 5);
    assert_eq!(
        value_of::<Sales>(&[2, 2].map(|n| shop::Order { total: shop::Money(n) })).amounts,
        1
    );
}

#[test]
fn a_glob_brings_the_description() {
    use shop::*;

    #[aggregate(Refund)]
    struct Refunded {
        #[sum(cents)]
        cents: i64,
    }

    assert_eq!(value_of::<Refunded>(&[Refund { cents: 7 }]).cents, 7);
}

#[test]
fn an_event_may_follow_its_use_in_a_function_body() {
    #[aggregate(Later)]
    #[derive(Event)]
    struct Early {
        #[max(n)]
        top: Option<u8>,
    }

    #[derive(Event)]
    struct Later {
        n: u8,
    }

    assert_eq!(value_of::<Early>(&[Later { n: 3 }]).top, Some(3));
    assert!(described!(Early).starts_with("{event{top:"));
}

#[test]
fn one_macro_may_declare_the_same_event_twice() {
    macro_rules! sensor {
        ($module:ident, $unit:ty) => {
            mod $module {
                #[derive(stream_dsl::Event)]
                pub struct Reading {
                    pub level: Option<$unit>,
                }

                #[stream_dsl::aggregate(Reading)]
                pub struct Total {
                    #[sum(distinct level)]
                    pub level: $unit,
                }
            }
        };
    }
    sensor!(north, f64);
    sensor!(south, f64);
    assert_eq!(value_of::<north::Total>(&[north::Reading { level: Some(1.5) }]).level, 1.5);
    assert_eq!(value_of::<south::Total>(&[south::Reading { level: None }]).level, 0.0);
}

#[test]
fn functions_describe_their_shape() {
    #[function]
    fn r#loop<'a>(text: &'a str, _: Option<&str>) -> &'a str {
        text
    }

    #[function]
    fn words(text: &str) -> Box<dyn Iterator<Item = String> + '_> {
        Box::new(text.split(' ').map(String::from))
    }

    assert_eq!(words(r#loop("a b", None)).count(), 2);
    assert_eq!(
        described!(r#loop),
        "{function{text:&'_str,argument_2:Option<&'_str>}falsefalse&'_str}"
    );
    assert_eq!(described!(words), "{function{text:&str}truefalseString}");
    assert_eq!(described!(shop::coins), "{function{money:Option<&Money>}truetrueMoney}");
}

#[test]
fn aggregates_describe_their_shape() {
    assert_eq!(described!(WeightedAvg), "{aggregate{value:i64,weight:i64}truetrueOption<i64>}");
    assert_eq!(described!(Sorted), "{aggregate{item:&__T0}truetrueVec<__T0>}");
    assert_eq!(described!(crate::impl_form::Joined), "{aggregate{text:&str}falsefalseString}");
}

#[test]
fn opaque_types_can_be_named_from_elsewhere() {
    use shop::coins as change;

    assert_eq!(change(Some(&shop::Money(2))).unwrap().count(), 2);
    assert_eq!(TypeId::of::<<change as Parameter<0>>::Type>(), TypeId::of::<shop::Money>());
    assert_eq!(TypeId::of::<<change as Returns>::Type>(), TypeId::of::<shop::Money>());
    assert_eq!(TypeId::of::<<Sorted<u8> as Returns>::Type>(), TypeId::of::<Vec<u8>>());
}

#[test]
fn a_plain_function_does_not_hide_the_crate_it_is_named_after() {
    #[function]
    fn serde_json(text: &str) -> bool {
        serde_json::from_str::<serde_json::Value>(text).is_ok()
    }
    assert!(serde_json("[1]"));
}

#[test]
fn a_type_named_through_one_item_can_be_part_of_another() {
    type Total = <shop::Order as Field<0>>::Type;

    #[derive(Event)]
    struct Row {
        total: Total,
        change: Option<<shop::coins as Returns>::Type>,
    }

    #[derive(Event)]
    struct RowOfRow {
        total: <Row as Field<0>>::Type,
    }

    #[function]
    fn total(row: Row) -> Total {
        row.change.unwrap_or(row.total)
    }

    let row = RowOfRow { total: total(Row { total: shop::Money(3), change: None }) };
    let named: (<RowOfRow as Field<0>>::Type, <total as Returns>::Type) =
        (row.total, shop::Money(3));
    assert_eq!(named.0, named.1);
}
