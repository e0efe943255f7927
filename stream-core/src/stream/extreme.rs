//! Choosing the lesser or greater of two, where NaN is the greatest and the first wins a tie.

/// Makes a reduction that keeps the record with the least value.
pub(crate) fn least_by<T, V: PartialOrd, F: Fn(&T) -> V + Clone>(
    value: F,
) -> impl Fn(T, T) -> T + Clone + use<T, V, F> {
    move |old, new| if is_below(&value(&new), &value(&old)) { new } else { old }
}

/// Makes a reduction that keeps the record with the greatest value.
pub(crate) fn greatest_by<T, V: PartialOrd, F: Fn(&T) -> V + Clone>(
    value: F,
) -> impl Fn(T, T) -> T + Clone + use<T, V, F> {
    move |old, new| if is_below(&value(&old), &value(&new)) { new } else { old }
}

#[inline]
pub(super) fn is_below<V: PartialOrd>(a: &V, b: &V) -> bool {
    a.partial_cmp(b).map_or_else(|| a.partial_cmp(a).is_some(), |order| order.is_lt())
}
