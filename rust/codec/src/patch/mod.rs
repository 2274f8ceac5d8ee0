//! The patch codec: a delta is the sorted list of the positions whose slot changes.
//!
//! Each little-endian 16-bit word moves a cursor that starts at 0. A word below [`SKIP`] moves it
//! by its upper 12 bits and writes its lower 4 bits there. Any other word moves it by
//! [`STRIDE`] times its lower 12 bits and writes nothing. So every slot, 0 to 15, has a code.

#[cfg(target_arch = "x86_64")]
mod overlay;
#[cfg(target_arch = "x86_64")]
mod vector;

use std::hint::{black_box, select_unpredictable};

#[cfg(target_arch = "x86_64")]
use splz_simd::Level;
use splz_simd::{Simd, vectorized};

use crate::{Malformed, Unpacking};

const SKIP: usize = 0xf000;
const STRIDE: usize = SKIP >> 4;

const HALF: Malformed = Malformed("a delta ends in half a patch");
const BEYOND: Malformed = Malformed("a patch lies beyond the last node");

/// Appends the code of `patches`: (position, slot) pairs in ascending order of position.
pub fn encode(patches: impl IntoIterator<Item = (usize, u8)>, out: &mut Vec<u8>) {
    let mut push = |word: usize| out.extend((word as u16).to_le_bytes());
    let mut cursor = 0;
    for (position, slot) in patches {
        let mut gap = position - cursor;
        while gap >= STRIDE {
            let strides = (gap / STRIDE).min(0xfff);
            push(SKIP | strides);
            gap -= strides * STRIDE;
        }
        push(gap << 4 | usize::from(slot));
        cursor = position;
    }
}

/// Like [`apply`] for each delta in turn, but faster. Every level accepts the same deltas and gives
/// the same error. After an error, the content of `tree` is unspecified.
#[inline]
pub fn apply_chain<'a>(
    simd: Simd,
    deltas: impl Iterator<Item = &'a [u8]>,
    tree: &mut [u8],
) -> Result<(), Malformed> {
    apply_chain_after(simd, Unpacking::DONE, deltas, tree)
}

/// Like [`apply_chain`], but writes `mark | slot`. A mark in the upper four bits tells the slots
/// that this chain wrote from all others.
///
/// `overlay` has a byte per node, and then a spare one whose value means nothing.
#[inline]
#[allow(unsafe_code)]
pub fn write_overlay<'a>(
    simd: Simd,
    mut deltas: impl Iterator<Item = &'a [u8]>,
    mark: u8,
    overlay: &mut [u8],
) -> Result<(), Malformed> {
    let len = overlay.len().checked_sub(1).expect("a spare byte");
    match simd.level() {
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 | Level::Avx512 if (1..=vector::MAX_LEN).contains(&len) => {
            // SAFETY: both levels have the features of AVX2.
            unsafe { overlay::write(deltas, mark, overlay) }
        }
        _ => deltas.try_for_each(|delta| apply_marked(delta, mark, &mut overlay[..len])),
    }
}

/// Unpacks a tree, and then applies the deltas. It decodes them meanwhile.
#[inline]
#[allow(unsafe_code)]
pub fn apply_chain_after<'a>(
    simd: Simd,
    unpacking: Unpacking,
    mut deltas: impl Iterator<Item = &'a [u8]>,
    tree: &mut [u8],
) -> Result<(), Malformed> {
    let simd = simd.at_full_clock();
    vectorized!(simd, {
        match simd.level() {
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 if (1..=vector::MAX_LEN).contains(&tree.len()) => {
                // SAFETY: both levels have the features of AVX2.
                unsafe { vector::apply_chain_after(unpacking, deltas, tree) }
            }
            _ => {
                unpacking.finish(tree);
                deltas.try_for_each(|delta| apply(delta, tree))
            }
        }
    })
}

/// Applies a delta to `tree`, which holds its reference. This decoder defines correctness.
#[inline]
pub fn apply(delta: &[u8], tree: &mut [u8]) -> Result<(), Malformed> {
    apply_marked(delta, 0, tree)
}

#[inline]
fn apply_marked(delta: &[u8], mark: u8, tree: &mut [u8]) -> Result<(), Malformed> {
    let (words, []) = delta.as_chunks() else {
        return Err(HALF);
    };
    let (mut cursor, mut unused) = (0, 0);
    // Hidden from the compiler, which would otherwise drop the dummy and bring the branch back.
    let unused = black_box(&mut unused);
    for &word in words {
        let word = usize::from(u16::from_le_bytes(word));
        // Skips are too common to predict, so a skip stores too, but to a dummy.
        let skip = word >= SKIP;
        cursor += select_unpredictable(skip, (word & 0xfff) * STRIDE, word >> 4);
        let Some(slot) = tree.get_mut(cursor) else {
            return Err(BEYOND);
        };
        *select_unpredictable(skip, &mut *unused, slot) = mark | word as u8 & 15;
    }
    Ok(())
}

/// Appends the patches of a delta for a tree of `len` slots, each as `position * 16 + slot`.
#[inline]
pub fn list(delta: &[u8], len: usize, patches: &mut Vec<u32>) -> Result<(), Malformed> {
    let (words, []) = delta.as_chunks() else {
        return Err(HALF);
    };
    let (mut cursor, mut count) = (0, patches.len());
    patches.resize(count + words.len(), 0);
    for &word in words {
        let word = usize::from(u16::from_le_bytes(word));
        // A skip is written too, and then overwritten, which spares a branch.
        let skip = word >= SKIP;
        cursor += select_unpredictable(skip, (word & 0xfff) * STRIDE, word >> 4);
        patches[count] = (cursor << 4 | word & 15) as u32;
        count += usize::from(!skip);
    }
    patches.truncate(count);
    // The cursor only moves forwards, so its end is its farthest point.
    if cursor < len || words.is_empty() { Ok(()) } else { Err(BEYOND) }
}
