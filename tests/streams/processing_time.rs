//! Windows on the job's clock.

use proptest::prelude::*;
use stream_dsl::prelude::*;
use stream_dsl::testing::check_job_by;
use stream_dsl::time::ManualClock;

use crate::support::*;

#[test]
fn a_window_fires_once_the_clock_has_left_it_whatever_the_watermark() {
    let mut job = Script::new(|s| {
        keyed(s).window(Tumbling::of(ms(10)).in_processing_time()).aggregate::<Ids>().map(row)
    });
    job.click(0, 500);
    assert_eq!((job.watermark(1000), job.wait(9)), (vec![], vec![]));
    job.click(1, 0);
    assert_eq!((job.wait(1), job.keys(), job.late()), (vec![(0, 0, 10, vec![0, 1])], 0, 0));
    job.click(2, 0);
    assert_eq!((job.end(), job.keys()), (vec![(0, 10, 20, vec![2])], 0));
}

#[test]
fn a_session_ends_after_a_pause_on_the_clock() {
    let mut job = Script::new(|s| {
        keyed(s).window(Session::with_gap(ms(10)).in_processing_time()).aggregate::<Ids>().map(row)
    });
    job.click(0, 0);
    job.wait(9);
    job.click(1, 0);
    assert_eq!(job.wait(9), []);
    assert_eq!((job.wait(1), job.keys()), (vec![(0, 0, 19, vec![0, 1])], 0));
    job.click(2, 0);
    assert_eq!(job.end(), [(0, 19, 29, vec![2])]);
}

#[test]
fn they_need_no_timestamps_and_survive_a_restore() {
    let windows = Sliding::of(ms(20), ms(10)).in_processing_time();
    let rows = check_job_by(
        || Env::new().clock(ManualClock::new()),
        |env| keyed(env.from_iter(clicks_at(&[0; 4]))).window(windows).aggregate::<Ids>().map(row),
        <[Row]>::to_vec,
    );
    assert_eq!(rows.unwrap(), [(0, -10, 10, vec![0, 1, 2, 3]), (0, 0, 20, vec![0, 1, 2, 3])]);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn sliding_windows_hold_what_arrived_in_them(
        pauses in prop::collection::vec(0..12_i64, 0..40),
        size in 1..30_i64,
        slide in 1..12_i64,
    ) {
        let windows = Sliding::of(ms(size), ms(slide)).in_processing_time();
        let mut sliced = Script::new(|s| keyed(s).window(windows).aggregate::<Ids>().map(row));
        let mut separate = Script::new(|s| keyed(s).window(windows).aggregate::<Arrivals>().map(row));
        let arrivals: Vec<i64> = (1..=pauses.len()).map(|n| pauses[..n].iter().sum()).collect();
        let starts = (-30..500).filter(|start| start % slide == 0);
        let expected = starts.map(|start| {
            let within = (0..).zip(&arrivals).filter(|(_, time)| (start..start + size).contains(time));
            (0, start, start + size, within.map(|(id, _)| id).collect::<Vec<_>>())
        });
        let expected: Vec<Row> = expected.filter(|row| !row.3.is_empty()).collect();
        for job in [&mut sliced, &mut separate] {
            let mut rows = Vec::new();
            for (id, &pause) in (0..).zip(&pauses) {
                rows.extend([job.wait(pause), job.click(id, 0)].concat());
            }
            rows.extend(job.end());
            prop_assert_eq!((&rows, job.keys(), job.late()), (&expected, 0, 0));
        }
    }
}
