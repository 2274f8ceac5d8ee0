//! Groups (source, target) pairs by source, so that each tree is read once.

/// The numbers of the pairs, ordered by their source.
pub fn by_source(sources: &[u32]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..sources.len()).collect();
    order.sort_by_key(|&pair| sources[pair]);
    order
}

/// Splits the result of [`by_source`] into runs of one source and at most `most` pairs.
pub fn runs<'a>(order: &'a [usize], sources: &[u32], most: usize) -> Vec<&'a [usize]> {
    order.chunk_by(|&a, &b| sources[a] == sources[b]).flat_map(|run| run.chunks(most)).collect()
}
