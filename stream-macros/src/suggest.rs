//! "Did you mean": the nearest name to a misspelt one.

/// The candidate nearest to `word`, if it is near enough to be what was meant.
pub(crate) fn nearest<S: AsRef<str>>(
    word: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<S> {
    let word = word.to_lowercase();
    let tolerance = word.chars().count().div_ceil(3).max(1);
    let distance = |candidate: &S| strsim::osa_distance(&word, &candidate.as_ref().to_lowercase());
    candidates.into_iter().filter(|candidate| distance(candidate) <= tolerance).min_by_key(distance)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn suggests_only_what_is_near() {
        let columns = ["price", "qty", "country"];
        assert_eq!(nearest("pirce", columns), Some("price"));
        assert_eq!(nearest("QTY", columns), Some("qty"));
        assert_eq!(nearest("weight", columns), None);
    }
}
