//! Memory for vector kernels.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::resume_unwind;

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 1 << 21;

/// A zeroed, page-aligned array, on huge pages where the system offers them.
///
/// A row of lanes then never straddles two cache lines, and sweeps rarely miss the TLB.
pub struct Buffer<T> {
    map: MmapMut,
    bytes: usize,
    item: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// # Panics
    ///
    /// If there is no memory for it. That panic prints nothing, and its payload is the [`Layout`],
    /// so whoever catches it can report the lack of memory.
    pub fn zeroed(len: usize) -> Self {
        let layout = Layout::array::<T>(len).expect("a buffer smaller than the address space");
        let bytes = layout.size();
        // Linux puts a mapping on huge pages throughout only if it is a whole number of them.
        let mapped =
            if bytes >= HUGE_PAGE / 2 { bytes.next_multiple_of(HUGE_PAGE) } else { bytes.max(1) };
        let map = MmapMut::map_anon(mapped).unwrap_or_else(|_| resume_unwind(Box::new(layout)));
        // Only advice: a kernel without huge pages refuses it, and nothing else changes.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Self { map, bytes, item: PhantomData }
    }

    /// The first `len` items, growing the buffer if need be. Their content is unspecified.
    pub fn at_least(&mut self, len: usize) -> &mut [T] {
        if self.len() < len {
            // The old one goes first, so that both never take memory at once.
            *self = Self::default();
            *self = Self::zeroed(len + len / 4);
        }
        &mut self[..len]
    }
}

impl<T: Pod> Default for Buffer<T> {
    fn default() -> Self {
        Self::zeroed(0)
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.bytes])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.bytes])
    }
}

/// Whether a loop that runs through arrays in the last-level cache gains from [`prefetch`].
///
/// Intel's CPUs stop fetching ahead at a page's end. AMD's keep up by themselves, and on Zen 5 the
/// requests cost such a loop a tenth of its speed.
#[inline]
pub(crate) fn cached_streams_need_prefetch() -> bool {
    // Only AMD's have SSE4a, which is quicker to look up than the maker's name.
    #[cfg(target_arch = "x86_64")]
    return !std::arch::is_x86_feature_detected!("sse4a");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// Asks for the cache line of `item` ahead of its use.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    prefetch_at(std::slice::from_ref(item), 0);
}

/// Like [`prefetch`] for `items[index]`, which need not exist.
#[inline(always)]
pub fn prefetch_at<T>(items: &[T], index: usize) {
    let item = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch has no effect that a program can observe, and SSE is part of x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(item.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}
