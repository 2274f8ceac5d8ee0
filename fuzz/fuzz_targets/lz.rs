//! The tuned LZ decoder agrees with the plain one on any bytes, and trees survive a round trip.
#![no_main]

use splz_codec::lz;
use splz_simd::Simd;

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8], &[u8])| {
    let (window, pairs, bytes) = input;
    let (reference, tree): (Vec<u8>, Vec<u8>) =
        pairs.iter().map(|pair| (pair >> 4, pair & 15)).unzip();
    for simd in Simd::available() {
        let mut code = Vec::new();
        lz::compress(simd, &reference, &tree, window.into(), &mut code);
        assert_eq!(lz::decompress(&reference, &code).as_ref(), Ok(&tree));
        for code in [&code, bytes] {
            let mut tuned = reference.clone();
            let result = lz::Decoder::default().apply(simd, code, &mut tuned);
            assert_eq!(result.ok().map(|()| tuned), lz::decompress(&reference, code).ok());
        }
    }
});
