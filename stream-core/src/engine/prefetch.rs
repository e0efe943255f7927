//! Asks for memory ahead of its use.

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
