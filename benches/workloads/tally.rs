//! Rows and checksum, which both sides must agree on.

use std::sync::{Arc, Mutex};

use stream_dsl::prelude::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub rows: i64,
    pub checksum: i64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, checksum: i64) {
        self.rows += 1;
        self.checksum += checksum;
    }

    #[inline]
    pub fn retract(&mut self, checksum: i64) {
        self.rows -= 1;
        self.checksum -= checksum;
    }

    /// Runs the job, letting `count` tally each row of its result.
    pub fn of<T: Send + 'static>(
        rows: Stream<T, impl Chain<T>>,
        count: impl Fn(&mut Self, T) + Clone + Send + 'static,
    ) -> Self {
        let (env, total) = (rows.env().clone(), Arc::new(Mutex::new(Self::default())));
        let mut share = Share { own: Self::default(), total: Arc::clone(&total) };
        rows.for_each(move |row| count(share.own(), row));
        assert_eq!(env.execute().expect("the job runs").late_events(), 0);
        *total.lock().unwrap()
    }
}

/// One worker's tally, which joins the total when the worker is done.
#[derive(Clone)]
struct Share {
    own: Tally,
    total: Arc<Mutex<Tally>>,
}

impl Share {
    #[inline]
    fn own(&mut self) -> &mut Tally {
        &mut self.own
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        let mut total = self.total.lock().unwrap();
        total.rows += self.own.rows;
        total.checksum += self.own.checksum;
    }
}
