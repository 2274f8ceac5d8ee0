//! The tuned patch decoder agrees with the plain one, and dictionaries survive a round trip.
#![no_main]

use splz_codec::{dictionary, patch};
use splz_simd::Simd;

libfuzzer_sys::fuzz_target!(|input: (u16, &[u8])| {
    let (len, bytes) = (usize::from(input.0), input.1);
    let mut plain = vec![7; len];
    let is_valid = patch::apply(bytes, &mut plain).is_ok();
    let tree: Vec<u8> = bytes.iter().map(|byte| byte & 15).collect();
    let mut code = Vec::new();
    dictionary::pack(&tree, &mut code);
    for simd in Simd::available() {
        let mut tuned = vec![7; len];
        let result = patch::apply_chain(simd, [bytes, bytes].into_iter(), &mut tuned);
        assert!(!is_valid || result.is_ok() && tuned == plain);
        let _ = dictionary::unpack(simd, bytes, &mut tuned);
        let mut unpacked = vec![99; tree.len()];
        dictionary::unpack(simd, &code, &mut unpacked).unwrap();
        assert_eq!(unpacked, tree);
    }
});
