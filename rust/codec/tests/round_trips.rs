//! Every code gives back what went in, at every SIMD level, and no bytes make a decoder panic.

use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use splz_codec::{dictionary, lz, patch, varint};
use splz_simd::Simd;

fn tree() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        vec(0..16u8, 0..2400),
        vec(prop_oneof![30 => 0..3u8, 1 => 0..16u8], 0..2400),
        vec(prop_oneof![30 => Just(15u8), 1 => 0..16u8], 0..2400),
    ]
}

/// A reference, and a tree that differs from it in clusters.
fn similar_trees() -> impl Strategy<Value = (Vec<u8>, Vec<u8>)> {
    (tree(), vec((0..700usize, vec(0..3u8, 1..30)), 0..12)).prop_map(|(reference, changes)| {
        let mut tree = reference.clone();
        for (at, slots) in changes {
            tree.iter_mut().skip(at).zip(slots).for_each(|(old, new)| *old = new);
        }
        (reference, tree)
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 600, ..Default::default()
    })]

    #[test]
    fn dictionaries(tree in tree(), filler: u8) {
        let mut code = Vec::new();
        dictionary::pack(&tree, &mut code);
        for simd in Simd::available() {
            let mut out = vec![filler; tree.len()];
            dictionary::unpack(simd, &code, &mut out).unwrap();
            prop_assert_eq!(&out, &tree);
        }
    }

    #[test]
    fn picked_lines_at_any_width(tree in tree(), width in prop_oneof![Just(0u8), Just(2), Just(4)]) {
        let mut code = Vec::new();
        dictionary::pack_at(&tree, width, &mut code);
        let packed = dictionary::Packed::new(&code, tree.len()).unwrap();
        let backwards: Vec<_> = packed.lines().iter().rev().copied().collect();
        let picks: Vec<_> = (0..backwards.len() as u32).rev().collect();
        for simd in Simd::available() {
            let (lines, mut out) = (splz_codec::Unpacking::start(&backwards, &picks, width), vec![99; tree.len()]);
            patch::apply_chain_after(simd, lines, [packed.exceptions].into_iter(), &mut out).unwrap();
            prop_assert!(out == tree);
        }
    }

    #[test]
    fn patches(steps in vec((prop_oneof![1..9usize, 3835..3845usize, 1..20_000usize], 0..16u8), 0..40), repeats in prop_oneof![9 => 1..90usize, 1 => 400..900usize]) {
        let (mut expected, mut patches) = (Vec::new(), Vec::new());
        for (gap, slot) in steps {
            expected.resize(expected.len() + gap - 1, 99);
            patches.push((expected.len(), slot));
            expected.push(slot);
        }
        let (mut code, mut tree) = (Vec::new(), vec![99; expected.len()]);
        patch::encode(patches, &mut code);
        patch::apply(&code, &mut tree).unwrap();
        prop_assert!(tree == expected);
        for simd in Simd::available() {
            tree.fill(99);
            patch::apply_chain(simd, std::iter::repeat_n(&code[..], repeats), &mut tree).unwrap();
            prop_assert!(tree == expected);
        }
    }

    #[test]
    fn a_dictionary_and_its_chain(
        mut tree in vec(0..5u8, 1..6000),
        changes in vec(vec((any::<usize>(), 0..16u8), 0..70), 0..9),
    ) {
        let (mut code, mut deltas) = (Vec::new(), Vec::new());
        dictionary::pack(&tree, &mut code);
        for change in changes {
            let patches: BTreeMap<_, _> = change.iter().map(|&(at, slot)| (at % tree.len(), slot)).collect();
            patches.iter().for_each(|(&at, &slot)| tree[at] = slot);
            let mut delta = Vec::new();
            patch::encode(patches, &mut delta);
            deltas.push(delta);
        }
        let deltas: Vec<&[u8]> = deltas.iter().map(Vec::as_slice).collect();
        for simd in Simd::available() {
            let mut out = vec![99; tree.len()];
            dictionary::unpack_and_patch(simd, &code, &deltas, &mut out).unwrap();
            prop_assert!(out == tree);
        }
    }

    #[test]
    fn lz_codes((reference, tree) in similar_trees(), window in prop_oneof![0..40usize, Just(usize::MAX)]) {
        let mut first = None;
        for simd in Simd::available() {
            let (mut code, mut out) = (Vec::new(), reference.clone());
            lz::compress(simd, &reference, &tree, window, &mut code);
            prop_assert_eq!(&lz::decompress(&reference, &code).unwrap(), &tree);
            lz::Decoder::default().apply(simd, &code, &mut out).unwrap();
            prop_assert_eq!(&out, &tree);
            prop_assert_eq!(&*first.get_or_insert(code.clone()), &code);
        }
    }

    #[test]
    fn kmp_equals_brute_force(text in vec(0..2u8, 0..60), pattern in vec(0..2u8, 0..20), starts in 0..70usize) {
        let length_at = |at: usize| text[at..].iter().zip(&pattern).take_while(|(a, b)| a == b).count();
        let best = (0..starts.min(text.len())).rev().map(|at| (at, length_at(at))).max_by_key(|found| found.1);
        prop_assert_eq!(lz::Kmp::default().longest_match(&text, starts, &pattern), best.unwrap_or((0, 0)));
    }

    #[test]
    fn lz_decoders_agree_on_any_bytes(
        reference in vec(0..16u8, 0..8),
        code in vec(prop_oneof![3 => 0..4u8, 2 => 0xf0..=0xffu8, 1 => any::<u8>()], 0..8),
    ) {
        let plain = lz::decompress(&reference, &code).ok();
        for simd in Simd::available() {
            let mut tree = reference.clone();
            let tuned = lz::Decoder::default().apply(simd, &code, &mut tree).ok().map(|()| tree);
            prop_assert_eq!(&tuned, &plain);
        }
    }

    #[test]
    fn lz_decoders_agree_on_long_codes_with_a_changed_byte(
        reference in vec(0..16u8, 40..1200),
        steps in vec((0..4u8, prop_oneof![20 => 0..6usize, 1 => 0..200usize], any::<usize>()), 0..300),
        (change_at, change) in (any::<usize>(), prop_oneof![Just(0u8), any::<u8>()]),
    ) {
        let (mut code, mut at, len) = (Vec::new(), 0, reference.len());
        let mut writer = lz::codes::Writer::new(&mut code);
        for (kind, length, dice) in steps {
            let length = length.min(len - at);
            if kind < 2 && at < len {
                writer.push(lz::Token::Literal(dice as u8 & 15));
                at += 1;
            } else {
                let location = if kind == 2 { at } else { dice % (len - length + 1) };
                writer.push(lz::Token::Match { location, length });
                at += length;
            }
        }
        writer.push(lz::Token::Match { location: at, length: len - at });
        let change_at = change_at % code.len();
        code[change_at] ^= change;
        let plain = lz::decompress(&reference, &code).ok();
        prop_assert!(change != 0 || plain.is_some());
        let mut decoder = lz::Decoder::default();
        for simd in Simd::available() {
            let mut tree = reference.clone();
            prop_assert!(decoder.apply(simd, &code, &mut tree).ok().map(|()| tree) == plain);
        }
        let changes = plain.map(|tree| {
            let changed = (0..len).filter(|&at| tree[at] != reference[at]);
            changed.map(|at| (at as u32) << 4 | u32::from(tree[at])).collect::<Vec<_>>()
        });
        for simd in Simd::available() {
            let mut patches = Vec::new();
            prop_assert!(decoder.list(simd, &code, &reference, &mut patches).ok().map(|()| patches) == changes);
        }
    }

    #[test]
    fn a_pair_of_integers_reads_like_two(bytes in vec(any::<u8>(), 0..24), base: u32) {
        let (mut together, mut apart) = (varint::Reader(&bytes), varint::Reader(&bytes));
        let pair = apart.get_near(base).and_then(|near| Ok((near, apart.get::<u32>()?)));
        prop_assert_eq!(together.get_near_and_number(base), pair);
        prop_assert!(pair.is_err() || together.0 == apart.0);
        prop_assert_eq!(varint::Reader(&bytes).get_small(), varint::Reader(&bytes).get());
    }

    #[test]
    fn integers(values in vec((any::<u128>(), 0..128u32, any::<u32>(), any::<u32>()), 0..9)) {
        let mut code = Vec::new();
        for &(value, shift, base, near) in &values {
            varint::put(value >> shift, &mut code);
            varint::put_near(base, near, &mut code);
        }
        let mut reader = varint::Reader(&code);
        for (value, shift, base, near) in values {
            prop_assert_eq!(reader.get(), Ok(value >> shift));
            prop_assert_eq!(reader.get_near(base), Ok(near));
        }
        prop_assert!(reader.get::<u32>().is_err());
    }
}

#[test]
fn a_gap_beyond_one_skip_word() {
    let (mut code, mut tree) = (Vec::new(), vec![0; 16_000_001]);
    patch::encode([(16_000_000, 14)], &mut code);
    patch::apply(&code, &mut tree).unwrap();
    assert_eq!((code.len(), tree.iter().position(|&slot| slot == 14)), (6, Some(16_000_000)));
    assert!(patch::apply(&code, &mut tree[1..]).is_err());
}

#[test]
fn a_patch_beyond_the_tree_or_half_of_one_is_refused() {
    for (simd, count) in
        Simd::available().into_iter().flat_map(|simd| (1..300).map(move |count| (simd, count)))
    {
        let (mut code, mut tree) = (Vec::new(), vec![0; count]);
        patch::encode((0..count).map(|at| (at, 1)), &mut code);
        let apply =
            |code: &[u8], tree: &mut [u8]| patch::apply_chain(simd, [code].into_iter(), tree);
        assert!(apply(&code, &mut tree[1..]).is_err() && apply(&code[1..], &mut tree).is_err());
        assert!(apply(&code, &mut tree).is_ok() && tree == vec![1; count]);
    }
}
