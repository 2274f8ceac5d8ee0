//! One list per node, stored end to end.

use std::ops::{Index, Range};

#[derive(Clone, Debug, PartialEq)]
pub struct Adjacency<T> {
    /// Ascending from 0 to `items.len()`.
    first: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Adjacency<T> {
    fn default() -> Self {
        Self::with_capacity(0, 0)
    }
}

impl<T> Adjacency<T> {
    pub fn with_capacity(node_count: usize, item_count: usize) -> Self {
        let mut first = Vec::with_capacity(node_count + 1);
        first.push(0);
        Self { first, items: Vec::with_capacity(item_count) }
    }

    /// Node `i`'s list is `items[first[i]..first[i + 1]]`.
    pub fn from_parts(first: Vec<u32>, items: Vec<T>) -> Self {
        assert!(first.first() == Some(&0) && first.is_sorted());
        assert_eq!(first[first.len() - 1] as usize, items.len());
        Self { first, items }
    }

    pub fn into_parts(self) -> (Vec<u32>, Vec<T>) {
        (self.first, self.items)
    }

    /// Appends the next node's list.
    #[inline]
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.first.push(self.items.len().try_into().expect("fewer than 2^32 arcs"));
    }

    /// Appends the lists of `other`.
    pub fn append(&mut self, mut other: Self) {
        let offset = self.items.len() as u32;
        self.first.extend(other.first[1..].iter().map(|first| first + offset));
        self.items.append(&mut other.items);
    }

    #[inline]
    pub fn node_count(&self) -> usize {
        self.first.len() - 1
    }

    #[inline]
    pub fn first(&self) -> &[u32] {
        &self.first
    }

    #[inline]
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Where a node's list lies in [`items`](Self::items).
    #[inline(always)]
    pub fn range(&self, node: u32) -> Range<usize> {
        self.first[node as usize] as usize..self.first[node as usize + 1] as usize
    }

    pub fn list_mut(&mut self, node: u32) -> &mut [T] {
        let range = self.range(node);
        &mut self.items[range]
    }

    /// Each node with its list.
    #[inline]
    pub fn lists(&self) -> impl DoubleEndedIterator<Item = (u32, &[T])> + Clone {
        (0..self.node_count() as u32).map(|node| (node, &self[node]))
    }

    /// Each item with its node.
    #[inline]
    pub fn pairs(&self) -> impl Iterator<Item = (u32, &T)> + Clone {
        self.lists().flat_map(|(node, list)| list.iter().map(move |item| (node, item)))
    }

    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Adjacency<U> {
        Adjacency { first: self.first.clone(), items: self.items.iter().map(convert).collect() }
    }
}

impl<T: Copy + Default> Adjacency<T> {
    /// Groups (node, item) pairs by node, keeping their order.
    pub fn from_pairs(node_count: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut first = vec![0u32; node_count + 2];
        pairs.clone().for_each(|(node, _)| first[node as usize + 2] += 1);
        for node in 1..first.len() {
            first[node] += first[node - 1];
        }
        let mut items = vec![T::default(); first.pop().expect("a total") as usize];
        pairs.for_each(|(node, item)| {
            let next = &mut first[node as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        Self { first, items }
    }
}

impl<T> Index<u32> for Adjacency<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, node: u32) -> &[T] {
        &self.items[self.range(node)]
    }
}

impl Adjacency<u32> {
    /// Lists each of these pairs of nodes from both ends, once and in ascending order, but for loops.
    pub fn symmetric(node_count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let pairs = pairs.filter(|(a, b)| a != b).flat_map(|(a, b)| [(a, b), (b, a)]);
        let mut both = Self::from_pairs(node_count, pairs);
        let mut distinct = Self::with_capacity(node_count, both.items.len() / 2);
        for node in 0..node_count as u32 {
            let list = both.list_mut(node);
            list.sort_unstable();
            distinct.push(list.chunk_by(|a, b| a == b).map(|same| same[0]));
        }
        distinct
    }
}
