//! `pattern!`, and `#[derive(Event)]` on an enum.

use crate::Order;
use crate::scope::*;

pattern! {
    pub struct Rise for Order {
        begin low times 1.. consecutive with total: Sum<i64> = |o| o.qty;
        next pause optional where |o| o.qty == 0;
        next high where |o| o.qty > total;
        within 1min;
    }
}

pattern! {
    pub struct Zigzag for Order {
        begin start where |o| o.qty > 0 && o.name.len() > 1;
        followed_by {
            begin down with cuts: Max<i64> = |o| o.discount where |o| o.qty < start.qty;
            not_next flat where |o| o.qty == 0;
            followed_by_any up where |o| down.last().is_some_and(|down| o.qty > down.qty);
        } times 2..=3;
        followed_by rest times 0.. greedy where |o| o.qty > 9 until |o| o.qty > 99;
        followed_by end times 2 combinations gap 5s;
        skip to_last up;
    }
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
#[event(time)]
pub enum Activity {
    Order(std::boxed::Box<Order>),
    Payment(Payment),
    Logout {
        #[event(time)]
        at: Timestamp,
    },
}

#[derive(Event, Clone, Debug, Serialize, Deserialize)]
pub struct Payment {
    #[event(time)]
    at: Timestamp,
    cents: i64,
}

pattern! {
    pub struct Visit(least: i64, patience: Duration) for Activity {
        begin order as Order where |order| order.qty >= least;
        followed_by paid as Payment where |paid| paid.cents > order.qty;
        not_followed_by refund as Payment where |refund| refund.cents < 0;
        within patience;
        skip past_last_event;
    }
}
