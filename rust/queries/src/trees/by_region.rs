//! Sorts sources into the order of their regions, where neighbours follow one another.

use splz_paths::Adjacency;

use crate::{Result, Routes, TreeSource, Work};

/// In place of a region: the tree is made whole, by itself.
pub(crate) const ALONE: u32 = u32::MAX;

/// One of the sources that a caller has listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Listed {
    /// Its number within its region.
    pub number: u32,
    /// Where it stands in the caller's list.
    pub entry: u32,
}

/// The listed sources of one region, in stored order.
pub(crate) struct RegionSources {
    pub region: usize,
    pub sources: Vec<Listed>,
}

/// Where a source's tree is.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub region: u32,
    pub number: u32,
    pub source: u32,
}

impl RegionSources {
    /// `sources` is the caller's list.
    pub fn stops(&self, sources: &[u32]) -> impl Iterator<Item = Stop> {
        let region = self.region as u32;
        self.sources.iter().map(move |own| Stop {
            region,
            number: own.number,
            source: sources[own.entry as usize],
        })
    }
}

impl Routes {
    /// The regions that hold any of `sources`, in stored order. If trees are quicker one by one,
    /// each source has the region [`ALONE`].
    pub(crate) fn by_region(&self, sources: &[u32], work: &Work) -> Result<Vec<RegionSources>> {
        by_region(&*self.trees, sources, work)
    }

    /// The entries of `sources` in lists, each of sources that lie close together and in an order
    /// that keeps neighbours close.
    pub(crate) fn neighbourhoods(&self, sources: &[u32], work: &Work) -> Result<Vec<Vec<u32>>> {
        let trees = self.family.peek().map_or(&self.trees, |family| &family.first_trees);
        let entries = |listed: RegionSources| listed.sources.iter().map(|own| own.entry).collect();
        Ok(by_region(&**trees, sources, work)?.into_iter().map(entries).collect())
    }
}

fn by_region(trees: &dyn TreeSource, sources: &[u32], work: &Work) -> Result<Vec<RegionSources>> {
    splz_runtime::require(sources.len() < 1 << 32, "there are over 2^32 sources")?;
    let Some(region_count) = trees.regions_for(sources.len(), work)? else {
        let mut listed: Vec<Listed> =
            (0..).zip(sources).map(|(entry, &number)| Listed { number, entry }).collect();
        listed.sort_unstable();
        let alone =
            |same: &[Listed]| RegionSources { region: ALONE as usize, sources: same.to_vec() };
        return Ok(listed.chunk_by(|a, b| a.number == b.number).map(alone).collect());
    };
    let locate = |(entry, &source)| {
        let (region, number) = trees.locate(source)?;
        Ok((region as u32, Listed { number, entry }))
    };
    let located = (0..).zip(sources).map(locate).collect::<Result<Vec<_>>>()?;
    let lists = Adjacency::from_pairs(region_count, located.iter().copied());
    let sort = |(region, listed): (u32, &[Listed])| {
        let mut sources = listed.to_vec();
        sources.sort_unstable_by_key(|own| u64::from(own.number) << 32 | u64::from(own.entry));
        RegionSources { region: region as usize, sources }
    };
    Ok(lists.lists().filter(|(_, listed)| !listed.is_empty()).map(sort).collect())
}
