//! A binary heap in which equal keys come out as they do from Flink's queue of matches.
//!
//! Flink orders waiting matches by their first event alone, so where a reluctant MATCH_RECOGNIZE
//! has several with one start, the heap's layout picks the answer. That rules out `BinaryHeap`.

use std::collections::VecDeque;

pub(super) fn push<T, K: Ord>(heap: &mut VecDeque<T>, item: T, key: impl Fn(&T) -> K) {
    let mut place = heap.len();
    heap.push_back(item);
    while place > 0 && key(&heap[place]) < key(&heap[(place - 1) / 2]) {
        heap.swap(place, (place - 1) / 2);
        place = (place - 1) / 2;
    }
}

pub(super) fn pop<T, K: Ord>(heap: &mut VecDeque<T>, key: impl Fn(&T) -> K) -> Option<T> {
    let least = heap.swap_remove_back(0);
    sink(heap, 0, &key);
    least
}

/// Restores the order after items were removed.
pub(super) fn rebuild<T, K: Ord>(heap: &mut VecDeque<T>, key: impl Fn(&T) -> K) {
    (0..heap.len() / 2).rev().for_each(|place| sink(heap, place, &key));
}

fn sink<T, K: Ord>(heap: &mut VecDeque<T>, mut place: usize, key: &impl Fn(&T) -> K) {
    while let Some(child) =
        (2 * place + 1..heap.len()).take(2).min_by_key(|&child| key(&heap[child]))
        && key(&heap[child]) < key(&heap[place])
    {
        heap.swap(place, child);
        place = child;
    }
}
