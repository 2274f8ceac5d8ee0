//! The call into METIS. `runtime.c` makes it safe on any number of threads, and lets it be stopped.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use metis_sys::{self as sys, idx_t};
use splz_paths::{Adjacency, Cancel};

use crate::Error;
use crate::shrink::Shrunk;

/// Thousandths by which a part may exceed the mean. Slack lets cuts follow rivers and ridges.
const IMBALANCE: idx_t = 800;
const SEPARATOR_IMBALANCE: idx_t = 400;

unsafe extern "C" {
    fn splz_metis_begin(stop: unsafe extern "C" fn(*const c_void) -> c_int, cancel: *const c_void);
    safe fn splz_metis_ran_out_of_memory() -> c_int;
}

/// # Safety
///
/// `cancel` must point to a [`Cancel`].
unsafe extern "C" fn is_cancelled(cancel: *const c_void) -> c_int {
    // SAFETY: the caller promises it.
    unsafe { &*cancel.cast::<Cancel>() }.check().is_err().into()
}

/// A label below `parts` for each group. `parts` must be at least 2.
pub fn k_way(graph: &Shrunk, parts: usize, seed: u32, cancel: &Cancel) -> Result<Vec<u32>, Error> {
    let (neighbours, count) = (graph.neighbours(), graph.sizes().len());
    // METIS adds up the edges' weights in its own signed type.
    let total: u64 = graph.edge_counts().iter().copied().map(u64::from).sum();
    idx_t::try_from(total).map_err(|_| Error::TooLarge)?;

    let mut options = [-1; sys::METIS_NOPTIONS as usize];
    for (option, value) in [
        (sys::moptions_et_METIS_OPTION_SEED, (seed % (1 << 31)) as idx_t),
        (sys::moptions_et_METIS_OPTION_UFACTOR, IMBALANCE),
        // The best of several first partitions costs half as much again, and gives no smaller file.
        (sys::moptions_et_METIS_OPTION_NIPARTS, 1),
    ] {
        options[option as usize] = value;
    }
    let mut labels = vec![0u32; count];
    let (mut count, mut constraints, mut parts, mut cut) = (count as idx_t, 1, parts as idx_t, 0);
    let input = |values: &[u32]| values.as_ptr().cast::<idx_t>().cast_mut();
    // SAFETY: `Shrunk` is a symmetric graph without loops, with one size per node and one count
    // per neighbour, and all its numbers fit `idx_t`, which has the layout of `u32`. METIS only
    // reads those arrays, since they are numbered from 0, and writes one label per node. `cancel`
    // outlives the call. Errors jump over C frames only.
    let status = unsafe {
        splz_metis_begin(is_cancelled, std::ptr::from_ref(cancel).cast());
        sys::METIS_PartGraphKway(
            &mut count,
            &mut constraints,
            input(neighbours.first()),
            input(neighbours.items()),
            input(graph.sizes()),
            null_mut(),
            input(graph.edge_counts()),
            &mut parts,
            null_mut(),
            null_mut(),
            options.as_mut_ptr(),
            &mut cut,
            labels.as_mut_ptr().cast(),
        )
    };
    outcome(status, cancel).map(|()| labels)
}

/// The nodes of a symmetric graph without loops, each separator after the parts that it separates.
pub fn nested_dissection(graph: &Adjacency<u32>, cancel: &Cancel) -> Result<Vec<u32>, Error> {
    idx_t::try_from(graph.items().len()).map_err(|_| Error::TooLarge)?;
    let mut options = [-1; sys::METIS_NOPTIONS as usize];
    options[sys::moptions_et_METIS_OPTION_UFACTOR as usize] = SEPARATOR_IMBALANCE;
    let mut count = graph.node_count() as idx_t;
    let [mut order, mut inverse] = [(); 2].map(|()| vec![0u32; graph.node_count()]);
    let input = |values: &[u32]| values.as_ptr().cast::<idx_t>().cast_mut();
    // SAFETY: as in `k_way`. METIS writes one number per node to each of the two results.
    let status = unsafe {
        splz_metis_begin(is_cancelled, std::ptr::from_ref(cancel).cast());
        sys::METIS_NodeND(
            &mut count,
            input(graph.first()),
            input(graph.items()),
            null_mut(),
            options.as_mut_ptr(),
            order.as_mut_ptr().cast(),
            inverse.as_mut_ptr().cast(),
        )
    };
    outcome(status, cancel).map(|()| order)
}

fn outcome(status: c_int, cancel: &Cancel) -> Result<(), Error> {
    cancel.check()?;
    match status {
        sys::rstatus_et_METIS_OK => Ok(()),
        sys::rstatus_et_METIS_ERROR_MEMORY => Err(Error::OutOfMemory),
        _ if splz_metis_ran_out_of_memory() != 0 => Err(Error::OutOfMemory),
        _ => Err(Error::Failed(status)),
    }
}

const _: () = assert!(size_of::<idx_t>() == size_of::<u32>());
