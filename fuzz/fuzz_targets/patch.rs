//! Every patch decoder gives the same tree or the same error, and dictionaries survive a round
//! trip.
#![no_main]

use splz_codec::{dictionary, patch};
use splz_simd::Simd;

/// Skips that add up to 2^28 - 256. A few more steps wrap a 32-bit cursor that counts in 16ths,
/// which random bytes would hardly ever do exactly.
fn long_skips() -> Vec<u8> {
    [0xffffu16; 17].into_iter().chain([0xf000 | 290]).flat_map(u16::to_le_bytes).collect()
}

libfuzzer_sys::fuzz_target!(|input: (u16, &[u8], &[u8])| {
    let (len, first, bytes) = (usize::from(input.0), input.1, input.2);
    let forged = [&long_skips(), bytes].concat();
    for chain in [[first, bytes], [first, &forged]] {
        let mut plain = vec![7; len];
        let verdict = chain.iter().try_for_each(|delta| patch::apply(delta, &mut plain));
        let mut patches = Vec::new();
        assert_eq!(
            chain.iter().try_for_each(|delta| patch::list(delta, len, &mut patches)),
            verdict
        );
        for simd in Simd::available() {
            let mut tuned = vec![7; len];
            assert_eq!(patch::apply_chain(simd, chain.into_iter(), &mut tuned), verdict);
            assert!(verdict.is_err() || tuned == plain);
            tuned.push(0);
            assert_eq!(patch::write_overlay(simd, chain.into_iter(), 16, &mut tuned), verdict);
            let is_marked =
                |patch: &u32| tuned[*patch as usize >> 4] == 16 | plain[*patch as usize >> 4];
            assert!(verdict.is_err() || patches.iter().all(is_marked));
        }
    }
    let tree: Vec<u8> = bytes.iter().map(|byte| byte & 15).collect();
    let mut code = Vec::new();
    dictionary::pack(&tree, &mut code);
    let mut portable = None;
    for simd in Simd::available() {
        let mut unpacked = vec![7; len];
        let result = dictionary::unpack(simd, bytes, &mut unpacked).map(|()| unpacked);
        assert_eq!(*portable.get_or_insert(result.clone()), result);
        let mut unpacked = vec![99; tree.len()];
        dictionary::unpack(simd, &code, &mut unpacked).unwrap();
        assert_eq!(unpacked, tree);
    }
});
