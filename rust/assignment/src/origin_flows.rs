//! One origin's flow on each link. Most links have none.

use crate::Amount;

const WORDS: usize = 4;
const PAGE: usize = 64 * WORDS;

/// The flows of [`PAGE`] consecutive links. A link has a bit if its flow is positive, and the
/// number of bits before that one is the flow's place in `amounts`.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Page {
    bits: [u64; WORDS],
    /// The bits in the words before each.
    before: [u8; WORDS],
    amounts: Vec<Amount>,
}

impl Page {
    /// Where a link's flow is or would be, and whether it is there.
    #[inline(always)]
    fn find(&self, link: u32) -> (usize, bool) {
        let (word, bit) = (link as usize / 64 % WORDS, 1 << (link % 64));
        let place =
            self.before[word] as usize + (self.bits[word] & (bit - 1)).count_ones() as usize;
        (place, self.bits[word] & bit != 0)
    }

    #[inline(always)]
    fn flip(&mut self, link: u32) {
        self.bits[link as usize / 64 % WORDS] ^= 1 << (link % 64);
        self.count();
    }

    #[inline(always)]
    fn count(&mut self) {
        for word in 1..WORDS {
            self.before[word] = self.before[word - 1] + self.bits[word - 1].count_ones() as u8;
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct OriginFlows {
    pages: Vec<Page>,
}

impl OriginFlows {
    /// Takes the amounts of `dense`, a value per link, and leaves zeros. `used` must list the
    /// links that have one, in any order and any number of times.
    #[inline(always)]
    pub fn take(dense: &mut [Amount], used: &[u32]) -> Self {
        let mut pages = vec![Page::default(); dense.len().div_ceil(PAGE)];
        for &link in used {
            pages[link as usize / PAGE].bits[link as usize / 64 % WORDS] |= 1 << (link % 64);
        }
        for (page, dense) in pages.iter_mut().zip(dense.chunks_mut(PAGE)) {
            page.count();
            let count: u32 = page.bits.iter().map(|word| word.count_ones()).sum();
            page.amounts.reserve_exact(count as usize);
            for_each_bit(&page.bits, |at| page.amounts.push(std::mem::take(&mut dense[at])));
        }
        Self { pages }
    }

    #[inline(always)]
    pub fn get(&self, link: u32) -> Amount {
        let page = &self.pages[link as usize / PAGE];
        let (place, is_there) = page.find(link);
        if is_there { page.amounts[place] } else { 0 }
    }

    #[inline(always)]
    pub fn uses(&self, link: u32) -> bool {
        self.pages[link as usize / PAGE].find(link).1
    }

    /// How many links have flow.
    pub fn link_count(&self) -> usize {
        self.pages.iter().map(|page| page.amounts.len()).sum()
    }

    /// The most that can be taken off all these links.
    #[inline(always)]
    pub fn least(&self, links: &[u32]) -> Amount {
        let mut least = Amount::MAX;
        for &link in links {
            least = least.min(self.get(link));
            if least == 0 {
                break;
            }
        }
        least
    }

    /// Adds an amount other than zero. The sum must not be negative.
    #[inline(always)]
    pub fn add(&mut self, link: u32, amount: Amount) {
        let page = &mut self.pages[link as usize / PAGE];
        let (place, is_there) = page.find(link);
        if !is_there {
            // Doubling would waste a third of the memory, which these vectors make up.
            if page.amounts.len() == page.amounts.capacity() {
                page.amounts.reserve_exact(4 + page.amounts.len() / 4);
            }
            page.amounts.insert(place, amount);
            page.flip(link);
        } else if page.amounts[place] == -amount {
            page.amounts.remove(place);
            page.flip(link);
        } else {
            page.amounts[place] += amount;
        }
    }

    /// Calls `visit` with each link that has flow, in ascending order. It passes over the links that
    /// have a bit in `skipped`, which takes the number of a word of 64 links.
    #[inline(always)]
    pub fn for_each_link(&self, skipped: impl Fn(usize) -> u64, mut visit: impl FnMut(u32)) {
        for (number, page) in self.pages.iter().enumerate() {
            for (word, &bits) in (number * WORDS..).zip(&page.bits) {
                let mut bits = if bits == 0 { 0 } else { bits & !skipped(word) };
                while bits != 0 {
                    visit(64 * word as u32 + bits.trailing_zeros());
                    bits &= bits - 1;
                }
            }
        }
    }

    /// Calls `visit` with each link that has flow and with that flow, in ascending order.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(u32, Amount)) {
        for (number, page) in self.pages.iter().enumerate() {
            let mut amounts = page.amounts.iter();
            for_each_bit(&page.bits, |at| {
                visit(
                    (number * PAGE + at) as u32,
                    *amounts.next().expect("an amount for each bit"),
                );
            });
        }
    }
}

#[inline(always)]
fn for_each_bit(words: &[u64; WORDS], mut visit: impl FnMut(usize)) {
    for (number, &(mut word)) in words.iter().enumerate() {
        while word != 0 {
            visit(64 * number + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 32, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn it_holds_what_an_array_would(
            mut plain in prop::collection::vec(0..3i64, 600),
            changes in prop::collection::vec((0..600u32, 0..3i64), 0..900),
        ) {
            let used: Vec<u32> = (0..600).filter(|&link| plain[link as usize] > 0).collect();
            let mut flows = OriginFlows::take(&mut plain.clone(), &used);
            for (link, amount) in changes {
                let change = amount - std::mem::replace(&mut plain[link as usize], amount);
                if change != 0 {
                    flows.add(link, change);
                }
            }
            let mut listed = vec![0; 600];
            flows.for_each(|link, amount| listed[link as usize] = amount);
            prop_assert_eq!(&listed, &plain);
            prop_assert_eq!((0..600).map(|link| flows.get(link)).collect::<Vec<_>>(), plain);
        }
    }
}
