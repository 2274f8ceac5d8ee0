//! Sorts sources into the order of the file, where neighbours follow one another.

use splz_paths::Adjacency;

use crate::{Index, Result};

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

impl Index {
    /// The regions that hold any of `sources`, in stored order.
    pub(crate) fn by_region(&self, sources: &[u32]) -> Result<Vec<RegionSources>> {
        splz_runtime::require(sources.len() < 1 << 32, "there are over 2^32 sources")?;
        let locate = |(entry, &source)| {
            let (region, number) = self.locate(source)?;
            Ok((region as u32, Listed { number, entry }))
        };
        let located = (0..).zip(sources).map(locate).collect::<Result<Vec<_>>>()?;
        let lists = Adjacency::from_pairs(self.region_count(), located.iter().copied());
        let sort = |(region, listed): (u32, &[Listed])| {
            let mut sources = listed.to_vec();
            sources.sort_unstable_by_key(|own| u64::from(own.number) << 32 | u64::from(own.entry));
            RegionSources { region: region as usize, sources }
        };
        Ok(lists.lists().filter(|(_, listed)| !listed.is_empty()).map(sort).collect())
    }
}
