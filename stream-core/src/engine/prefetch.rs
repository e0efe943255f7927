//! Asks for memory ahead of its use.

use hashbrown::HashTable;
use hashbrown::hash_table::OccupiedEntry;

/// Starts loading the cache line at `address`, which may be any address at all.
///
/// Unlike a read, it needs no bounds check and nothing waits for it.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "patterns over many keys are bound by cache misses")]
    // SAFETY: every x86-64 processor has the instruction, which never faults and has no visible effect.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Starts loading `count` values from `first` on, or their first few lines if they are large.
#[inline(always)]
pub fn prefetch_values<T>(first: *const T, count: usize) {
    let (start, size) = (first.cast::<u8>(), (size_of::<T>() * count).min(256));
    (0..size)
        .step_by(64)
        .chain(size.checked_sub(1))
        .for_each(|at| prefetch(start.wrapping_add(at)));
}

/// Starts loading up to so many cache lines of `values`.
#[inline(always)]
pub fn prefetch_start<T>(values: &[T], lines: usize) {
    let (start, size) = (values.as_ptr().cast::<u8>(), size_of_val(values).min(64 * lines));
    (0..size.div_ceil(64)).for_each(|line| prefetch(start.wrapping_add(64 * line)));
}

/// Where a `HashTable` lies, so that a key's place can be asked for without waiting for a read.
///
/// The table has its control bytes above this address and its buckets below. If that changes, or
/// the table has moved, only the hint is wrong.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableOrigin(usize);

impl TableOrigin {
    #[inline(always)]
    pub(crate) fn of<T>(entry: &OccupiedEntry<'_, T>) -> Self {
        Self(std::ptr::from_ref(entry.get()).wrapping_add(entry.bucket_index() + 1).addr())
    }

    #[inline(always)]
    pub(crate) fn prefetch<T>(self, table: &HashTable<T>, hash: u64) {
        let (origin, home) =
            (std::ptr::without_provenance::<T>(self.0), hash as usize & (table.num_buckets() - 1));
        // A search reads sixteen control bytes, and mostly ends within a few buckets.
        prefetch(origin.wrapping_byte_add(home));
        prefetch(origin.wrapping_byte_add(home + 15));
        prefetch(origin.wrapping_sub(home + 1));
        prefetch(origin.wrapping_sub(home + 4));
    }
}
