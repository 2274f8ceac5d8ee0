//! The limits that choose between a cell, a scenario and searches.

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The nodes of one piece, at least 2. A group with more is a cell of several pieces.
    pub piece: usize,
    /// The nodes that a group shares with others. One with more gets a scenario.
    pub shared: usize,
    /// The hops, per node of a group, within which a search must find all of it. Otherwise it is
    /// scattered, and gets a scenario.
    pub spread: usize,
    /// The nodes on one boundary. Beyond this or the next, searches are the better way.
    pub boundary: usize,
    /// The sum of `width²` over all cells.
    pub matrices: usize,
}

impl Budget {
    /// Ample for any network that can be drawn with few crossings.
    pub fn for_links(count: usize) -> Self {
        Self {
            piece: 12,
            shared: 256,
            spread: 200,
            boundary: 512 + 4 * count.isqrt(),
            matrices: (1 << 24) + 200 * count,
        }
    }
}
