//! The boundary engine: solve only what differs.
//!
//! Every path out of a region passes an exit. If each exit that reaches a target agrees with the
//! root on its slot, so does every source. The other targets are *contested*. The same holds for
//! any set of sources, and is used at three scales:
//!
//! 1. [`groups`] sweeps the whole graph once for a group of regions. What the group contests is
//!    the [`scope`] of its regions.
//! 2. [`exits`] sweeps that scope from a region's root and exits, and finds what the region contests.
//! 3. [`local`] contracts the region, and [`parts`] cuts that small hierarchy into a top and parts.
//!    [`deltas`] sweeps the top for every contested target, and each part only for those that the
//!    part contests, with a [`batch`] of 64 targets as the lanes.

mod batch;
mod deltas;
mod exits;
mod groups;
mod local;
mod parts;
mod scope;
#[cfg(test)]
mod tests;

use splz_simd::Simd;

use crate::{Cancel, Cancelled, Key, LANES, NO_SLOT, Region, RegionTrees, Solver};
use deltas::DeltaScratch;
use exits::{ExitSweep, Keep, Starts};
pub use groups::Scopes;
use local::Contractor;
pub use scope::Scope;

#[derive(Default)]
pub(crate) struct BoundaryScratch<K: Key> {
    contractor: Contractor<K>,
    exits: ExitSweep<K>,
    deltas: DeltaScratch<K>,
}

/// A region's trees, or `None` if solving each source in full would be cheaper.
pub(crate) fn solve<K: Key>(
    simd: Simd,
    solver: &Solver<K>,
    scope: &Scope<K>,
    region: &Region,
    len_to_dic: u32,
    scratch: &mut BoundaryScratch<K>,
    cancel: &Cancel,
) -> Result<Option<RegionTrees>, Cancelled> {
    let BoundaryScratch { contractor, exits, deltas } = scratch;
    let most_exits = region.members.len().max(2 * LANES);
    let Some(local) =
        contractor.contract_region(&solver.graph, &region.members, most_exits, cancel)
    else {
        return cancel.check().map(|()| None);
    };
    let mut dictionary = scope.slots_outside.clone();
    dictionary.resize(solver.graph.node_count(), NO_SLOT);
    let (starts, keep) =
        (Starts { root: region.root(), exits: &local.exits }, Keep::KeysWith(&local.targets));
    if exits.run(simd, &solver.hierarchy, scope, starts, keep, &mut dictionary, cancel).is_none() {
        return cancel.check().map(|()| None);
    }
    exits.contested.sort_by_position(dictionary.len());
    let deltas = deltas::find(simd, region, &local, &exits.contested, deltas, cancel)?;
    RegionTrees::from_parents(dictionary, region, deltas, len_to_dic, cancel).map(Some)
}
