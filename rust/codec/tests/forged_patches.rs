//! Every patch decoder gives the same tree or the same error, whatever the bytes.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use splz_codec::{Malformed, dictionary, patch};
use splz_simd::Simd;

const MARK: u8 = 0xa0;

fn bytes(words: impl IntoIterator<Item = u16>) -> Vec<u8> {
    words.into_iter().flat_map(u16::to_le_bytes).collect()
}

/// What the plain decoder makes of a blank tree, once all others are seen to agree.
fn agreed(chain: &[&[u8]], len: usize) -> Result<Vec<u8>, Malformed> {
    let (blank, mut packed) = (vec![0; len], Vec::new());
    dictionary::pack(&blank, &mut packed);
    let mut tree = blank.clone();
    let plain = chain.iter().try_for_each(|delta| patch::apply(delta, &mut tree)).map(|()| tree);
    let listed = |mark: u8| {
        let (mut patches, mut tree) = (Vec::new(), blank.clone());
        chain.iter().try_for_each(|delta| patch::list(delta, len, &mut patches))?;
        patches.iter().for_each(|&patch| tree[patch as usize >> 4] = mark | patch as u8 & 15);
        Ok(tree)
    };
    for simd in Simd::available() {
        let mut tree = blank.clone();
        let tuned = patch::apply_chain(simd, chain.iter().copied(), &mut tree).map(|()| tree);
        assert!(tuned == plain, "a chain at {}", simd.name());
        let mut tree = vec![9; len];
        let tuned = dictionary::unpack_and_patch(simd, &packed, chain, &mut tree).map(|()| tree);
        assert!(tuned == plain, "a dictionary and a chain at {}", simd.name());
        let mut overlay = [&blank[..], &[0]].concat();
        let marked = patch::write_overlay(simd, chain.iter().copied(), MARK, &mut overlay);
        overlay.pop();
        assert!(marked.map(|()| overlay) == listed(MARK), "an overlay at {}", simd.name());
    }
    assert!(listed(0) == plain, "a list");
    plain
}

#[test]
fn skips_that_add_up_to_a_power_of_two_are_refused() {
    // The decoders' cursors wrap at these. Earlier words shift the skips across lanes.
    for (longest_skips, strides, power) in [(17, 290, 28), (273, 546, 32)] {
        assert_eq!((longest_skips as u64 * 0xfff + u64::from(strides)) * 3840 + 256, 1 << power);
        let skips = [vec![0xffff; longest_skips], vec![0xf000 | strides, 256 << 4 | 7]].concat();
        for earlier in 0..40 {
            let delta = bytes([&vec![0x0001; earlier][..], &skips].concat());
            assert!(agreed(&[&delta], 5000).is_err());
            assert!(agreed(&[&bytes([0x0012]), &delta, &bytes([0x0013])], 5000).is_err());
        }
    }
}

#[test]
fn a_last_skip_must_end_within_the_tree() {
    for patches in 0..40 {
        let delta = bytes([vec![0x0011; patches], vec![0xf001]].concat());
        for chain in [&[&delta[..]][..], &[&delta, &bytes([0x0002])]] {
            assert!(agreed(chain, patches + 3840).is_err());
            assert!(agreed(chain, patches + 3841).is_ok());
        }
    }
}

#[test]
fn an_empty_tree_takes_only_empty_deltas() {
    assert!(agreed(&[&[], &[]], 0).is_ok() && agreed(&[&bytes([0xf000])], 0).is_err());
}

fn delta() -> impl Strategy<Value = Vec<u8>> {
    let word = prop_oneof![60 => 0..0x400u16, 3 => 0xf000..0xf002u16, 1 => any::<u16>()];
    (vec(word, 0..50), 0..12).prop_map(|(words, dice)| {
        let mut delta = bytes(words);
        delta.extend((dice == 0).then_some(0));
        delta
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 600, ..Default::default()
    })]

    #[test]
    fn any_chain(chain in vec(delta(), 0..4), len in 0..9000usize) {
        _ = agreed(&chain.iter().map(Vec::as_slice).collect::<Vec<_>>(), len);
    }
}
