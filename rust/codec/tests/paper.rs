//! The paper's six-node example and its two code tables, byte for byte.

use splz_codec::lz::codes::{Writer, put_length, put_literal, put_location};
use splz_codec::lz::{Decoder, Token, compress_greedy, decompress};
use splz_simd::Simd;

const DICTIONARY: [u8; 6] = [0; 6];

/// A row of Table 3 and its printed (location, length) pairs.
type Row = ([u8; 6], &'static [(usize, usize)]);

const EXAMPLE: [Row; 5] = [
    ([0, 0, 0, 0, 0, 0], &[(0, 6)]),
    ([0, 0, 1, 0, 0, 0], &[(0, 2), (1, 0), (0, 3)]),
    ([0, 0, 2, 0, 0, 0], &[(0, 2), (2, 0), (0, 3)]),
    ([0, 0, 3, 0, 0, 1], &[(0, 2), (3, 0), (0, 2), (1, 0)]),
    ([0, 0, 2, 1, 1, 0], &[(0, 2), (2, 0), (1, 0), (1, 0), (0, 1)]),
];

fn token(&(location, length): &(usize, usize)) -> Token {
    if length == 0 { Token::Literal(location as u8) } else { Token::Match { location, length } }
}

fn written(put: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    put(&mut out);
    out
}

fn assert_decodes(dictionary: &[u8], pairs: &[(usize, usize)], expected: &[u8]) {
    let code = written(|out| {
        let mut writer = Writer::new(out);
        pairs.iter().for_each(|pair| writer.push(token(pair)));
    });
    assert!(decompress(dictionary, &code).unwrap() == expected);
    for simd in Simd::available() {
        let mut tree = dictionary.to_vec();
        Decoder::default().apply(simd, &code, &mut tree).unwrap();
        assert!(tree == expected);
    }
}

#[test]
fn printed_tokens_decode_to_printed_rows() {
    for (row, pairs) in EXAMPLE {
        assert_decodes(&DICTIONARY, pairs, &row);
    }
}

#[test]
fn greedy_search_finds_the_printed_tokens() {
    for (row, pairs) in EXAMPLE {
        assert_eq!(compress_greedy(&DICTIONARY, &row), pairs.iter().map(token).collect::<Vec<_>>());
    }
}

#[test]
fn length_code_at_each_boundary() {
    assert_eq!(written(|out| put_literal(0, out)), [0xf0]);
    assert_eq!(written(|out| put_literal(15, out)), [0xff]);
    let table: [(usize, &[u8]); 8] = [
        (0x00, &[0x00]),
        (0x7f, &[0x7f]),
        (0x80, &[0x80, 0x80]),
        (0x3fff, &[0xbf, 0xff]),
        (0x4000, &[0xc0, 0x40, 0x00]),
        (0x1f_ffff, &[0xdf, 0xff, 0xff]),
        (0x20_0000, &[0xe0, 0x20, 0x00, 0x00]),
        (0x0fff_ffff, &[0xef, 0xff, 0xff, 0xff]),
    ];
    for (length, bytes) in table {
        assert_eq!(written(|out| put_length(length, out)), bytes);
    }
}

#[test]
fn location_code_at_each_boundary() {
    assert_eq!(written(|out| put_location(0, out)), [0x00]);
    let table: [(isize, &[u8], u8); 8] = [
        (0x01, &[0x01], 0x41),
        (0x3f, &[0x3f], 0x7f),
        (0x40, &[0x80, 0x40], 0xa0),
        (0x1fff, &[0x9f, 0xff], 0xbf),
        (0x2000, &[0xc0, 0x20, 0x00], 0xd0),
        (0x0f_ffff, &[0xcf, 0xff, 0xff], 0xdf),
        (0x10_0000, &[0xe0, 0x10, 0x00, 0x00], 0xe8),
        (0x07ff_ffff, &[0xe7, 0xff, 0xff, 0xff], 0xef),
    ];
    for (magnitude, bytes, negative_first) in table {
        assert_eq!(written(|out| put_location(magnitude, out)), bytes);
        assert_eq!(
            written(|out| put_location(-magnitude, out)),
            [&[negative_first], &bytes[1..]].concat()
        );
    }
}

#[test]
fn decoders_read_both_sides_of_each_boundary() {
    for start in [0x40, 0x80, 0x2000, 0x4000, 0x10_0000, 0x20_0000] {
        for value in [start - 1, start] {
            // The value is a location difference in both signs, and a length.
            let dictionary: Vec<u8> = (0..value + 2).map(|at| (at % 13) as u8).collect();
            let expected = [&dictionary[value..], &dictionary[..value]].concat();
            assert_decodes(&dictionary, &[(value, 2), (0, value)], &expected);
        }
    }
}

#[test]
fn negative_zero_is_zero() {
    let mut tree = [1, 2, 3];
    assert_eq!(decompress(&tree, &[0x03, 0x40]).unwrap(), [1, 2, 3]);
    Decoder::default().apply(Simd::available()[0], &[0x03, 0x40], &mut tree).unwrap();
    assert_eq!(tree, [1, 2, 3]);
}
