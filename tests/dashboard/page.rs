//! The page, in a real browser.

use serde_json::json;
use stream_dsl::prelude::*;

use crate::browser::Browser;
use crate::support::*;

#[test]
#[ignore = "needs Chromium and its driver"]
fn draws_a_live_job_and_keeps_hostile_names_as_text() {
    let dir = tempfile::tempdir().unwrap();
    let checkpoints = Checkpoints::in_dir(dir.path()).every(Duration::from_millis(20));
    let Clicks { address, mut job, input } = Clicks::start(env().checkpoints(checkpoints));
    wait_until(|| job.step().is_ok() && job.report().completed_checkpoints() > 0);
    let browser = Browser::open(&format!("http://{address}/"));
    let tile = |measure| browser.texts(&format!("[data-measure={measure}] strong")).concat();
    wait_until(|| browser.texts("#status") == ["Running"]);

    assert_eq!(browser.texts("#name"), [HOSTILE]);
    assert_eq!(browser.texts(".card b"), ["channel", "watermarks", HOSTILE, "for_each"]);
    assert_eq!(browser.texts("#operators td:first-child")[2], HOSTILE);
    assert_eq!(browser.texts(".edge"), ["", "by key", ""]);
    assert_eq!(["late", "keys", "lag", "deadLetters"].map(tile), ["1", "2", "1.25 min", "0"]);
    let completed = job.report().completed_checkpoints().to_string();
    assert_eq!(browser.texts("#checkpoints dd"), [&completed, "0", "0", "–"]);

    wait_until(|| {
        input.push(click(26, 3)).unwrap();
        job.run_until_idle().unwrap();
        tile("keys") == "3" && !["0/s", "–"].contains(&tile("rateIn").as_str())
    });
    wait_until(|| browser.texts("[data-measure=rateIn] polyline").len() == 1);

    browser.click(".card.source");
    assert_eq!((browser.texts("#scope").concat(), tile("keys")), ("channel".into(), "–".into()));
    browser.click(".card:nth-of-type(3)");
    assert_eq!((browser.texts("#scope").concat(), tile("keys")), (HOSTILE.into(), "3".into()));
    browser.click("#whole-job");
    assert_eq!(browser.texts("#scope"), ["Whole job"]);

    assert_eq!(browser.evaluate("[window.hacked, document.images.length]"), json!([null, 1]));
    let origins = "performance.getEntriesByType('resource').map(entry => new URL(entry.name).host)";
    assert_eq!(browser.evaluate(&format!("[...new Set({origins})]")), json!([address]));
    assert_eq!(browser.console(), json!([]));

    drop(job);
    wait_until(|| browser.texts("#status") == ["Ended or unreachable"]);
    assert_eq!(tile("keys"), "3");
}
