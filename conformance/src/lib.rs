//! What the conformance suites share. `README.md` says how to run them.

use std::collections::BTreeMap;
use std::fmt::Debug;

/// How two collections differ, in any order, or `None` if they do not.
pub fn difference<T: Ord + Debug>(
    expected: impl IntoIterator<Item = T>,
    found: impl IntoIterator<Item = T>,
) -> Option<String> {
    let mut surplus = BTreeMap::<T, i64>::new();
    expected.into_iter().for_each(|item| *surplus.entry(item).or_default() -= 1);
    found.into_iter().for_each(|item| *surplus.entry(item).or_default() += 1);
    let side = |sign: i64| -> Vec<_> {
        surplus.iter().filter(|(_, count)| count.signum() == sign).map(|(item, _)| item).collect()
    };
    let (missing, extra) = (side(-1), side(1));
    (missing.len() + extra.len() > 0).then(|| format!("missing {missing:?}, extra {extra:?}"))
}
