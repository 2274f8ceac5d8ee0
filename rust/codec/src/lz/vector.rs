//! Parses LZ code 32 tokens at a time, with the byte permutations of AVX-512 VBMI.
//!
//! For each offset in 64 bytes of code, a vector says where the next token would start if one
//! started there. Permuting that vector by itself doubles its jumps, so five permutations find 32
//! tokens:
//!
//! ```text
//! offset       0    1    2    3    4    5    6
//! byte         81   00   05   F2   03   41   F0
//! one token    3    3    4    4    6    7    7
//! two tokens   4    4    6    6    7    ...        the tokens start at 0, 3, 4 and 6
//! ```
//!
//! Each token then gets a lane, and prefix sums give its position and its location.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::tokens::Tokens;

/// Tokens per vector of 32-bit lanes. A step takes two such vectors.
const LANES: usize = 16;
/// A token that starts before this offset ends within the 64 bytes.
const STARTS: usize = 56;

const OFFSETS: [u8; 64] = {
    let (mut offsets, mut at) = ([0; 64], 0);
    while at < 64 {
        offsets[at] = at as u8;
        at += 1;
    }
    offsets
};
/// The bytes in a code of Table 4 or 5, by its first four bits. A literal has one.
const CODE_SIZES: [u8; 16] = [1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 1];
/// For each bit of a lane's number, the lanes that have it.
const WITH_BIT: [u64; 5] = [0xaaaa_aaaa, 0xcccc_cccc, 0xf0f0_f0f0, 0xff00_ff00, 0xffff_0000];

pub fn is_supported() -> bool {
    is_x86_feature_detected!("avx512vbmi")
}

/// Lists the literals and the moves of valid code. False if the code is
/// not valid for a tree of `len` slots, which must be at most [`MAX_LEN`](super::MAX_LEN).
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,bmi2,popcnt")]
pub fn parse(mut code: &[u8], len: usize, tokens: &mut Tokens) -> bool {
    let mut sums = Sums::new(len);
    tokens.reset(code.len());
    while !code.is_empty() {
        let stretch = Stretch::new(code);
        let (starts, end) = stretch.starts();
        let is_token = _mm512_cmplt_epu8_mask(starts, stretch.limit);
        for first in [0, LANES] {
            // Every byte of a lane gets the start of the lane's token.
            let lanes = _mm512_srli_epi16::<2>(_mm512_and_si512(cast(OFFSETS), bytes(0xfc)));
            let starts = _mm512_permutexvar_epi8(_mm512_add_epi8(lanes, bytes(first)), starts);
            sums.add(&stretch, starts, (is_token >> first) as u16, tokens);
        }
        let Some(rest) = code.get(end..).filter(|_| sums.faults == 0) else { return false };
        code = rest;
    }
    cast::<_, [u32; LANES]>(sums.position)[0] as usize == len
}

#[inline]
#[target_feature(enable = "avx512f")]
fn bytes(value: usize) -> __m512i {
    _mm512_set1_epi8(value as i8)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn words(value: usize) -> __m512i {
    _mm512_set1_epi32(value as i32)
}

/// The first 64 bytes of some code, padded with zeros.
struct Stretch {
    code: __m512i,
    /// By offset: the bytes of a code that would start there.
    sizes: __m512i,
    /// Tokens from this offset on are left to the next stretch. It is in every byte.
    limit: __m512i,
}

impl Stretch {
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,bmi2")]
    fn new(code: &[u8]) -> Self {
        let present = _bzhi_u64(u64::MAX, code.len().min(64) as u32);
        let limit = bytes(code.len().min(STARTS));
        // SAFETY: the load touches only the bytes in `present`, which lie within `code`.
        let code = unsafe { _mm512_maskz_loadu_epi8(present, code.as_ptr().cast()) };
        let prefixes = _mm512_and_si512(_mm512_srli_epi16::<4>(code), bytes(15));
        Self { code, sizes: _mm512_shuffle_epi8(cast([CODE_SIZES; 4]), prefixes), limit }
    }

    /// Where the first 32 tokens start, and where the last ends. A jump from the limit or
    /// beyond stays there, so the lanes without a token hold that end too.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    fn starts(&self) -> (__m512i, usize) {
        let offsets = cast(OFFSETS);
        let is_open = _mm512_cmplt_epu8_mask(offsets, self.limit);
        let is_match = _mm512_mask_cmplt_epu8_mask(is_open, self.code, bytes(0xf0));
        let second = _mm512_mask_add_epi8(offsets, is_open, offsets, self.sizes);
        let mut jumps =
            _mm512_add_epi8(second, _mm512_maskz_permutexvar_epi8(is_match, second, self.sizes));
        let mut starts = _mm512_setzero_si512();
        for lanes in WITH_BIT {
            starts = _mm512_mask_permutexvar_epi8(starts, lanes, starts, jumps);
            jumps = _mm512_permutexvar_epi8(jumps, jumps);
        }
        (starts, cast::<_, [u8; 64]>(jumps)[0].into())
    }

    /// The codes at `starts`, each at the top of its lane, and their sizes.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    fn codes(&self, starts: __m512i) -> (__m512i, __m512i) {
        let backwards = _mm512_add_epi8(starts, words(0x0001_0203));
        (_mm512_permutexvar_epi8(backwards, self.code), _mm512_permutexvar_epi8(starts, self.sizes))
    }
}

/// What the tokens so far add up to. Each vector has one value in every lane.
struct Sums {
    len: __m512i,
    position: __m512i,
    location: __m512i,
    /// Not 0 once a token was invalid.
    faults: u16,
}

impl Sums {
    #[inline]
    #[target_feature(enable = "avx512f")]
    fn new(len: usize) -> Self {
        Self { len: words(len), position: words(0), location: words(0), faults: 0 }
    }

    /// Takes the tokens at `starts`, in the lanes of `is_token`.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi,popcnt")]
    fn add(&mut self, stretch: &Stretch, starts: __m512i, is_token: u16, tokens: &mut Tokens) {
        let (first, first_size) = stretch.codes(starts);
        let (second, second_size) = stretch.codes(_mm512_add_epi8(starts, first_size));
        let is_match = _mm512_mask_cmplt_epu32_mask(is_token, first, words(0xf000_0000));
        let is_literal = is_token & !is_match;
        self.faults |= _mm512_mask_cmpge_epu32_mask(is_match, second, words(0xf000_0000));

        let (payload, unused) = without_prefix(first, first_size);
        let ones = _mm512_maskz_mov_epi32(is_literal, words(1));
        let length = _mm512_mask_srlv_epi32(ones, is_match, payload, unused);
        let (payload, unused) = without_prefix(second, second_size);
        let magnitude = _mm512_maskz_srlv_epi32(
            is_match,
            _mm512_and_si512(payload, words(0x7fff_ffff)),
            unused,
        );
        let is_negative = _mm512_cmplt_epi32_mask(payload, words(0));
        let difference = _mm512_mask_sub_epi32(magnitude, is_negative, words(0), magnitude);

        let end = advance(length, &mut self.position);
        let location = advance(difference, &mut self.location);
        // Each lane adds less than 2^28, so the first sum to leave the tree has not wrapped into it.
        let read_end = _mm512_max_epu32(location, _mm512_add_epi32(location, length));
        let farthest = _mm512_mask_max_epu32(end, is_match, end, read_end);
        self.faults |= _mm512_cmpgt_epu32_mask(farthest, self.len);

        let position = _mm512_sub_epi32(end, length);
        let slot = _mm512_and_si512(_mm512_srli_epi32::<24>(first), words(15));
        let literals = _mm512_or_si512(_mm512_slli_epi32::<4>(position), slot);
        let is_move = _mm512_mask_cmpneq_epu32_mask(is_match, location, position);
        let room = tokens.room::<LANES>();
        *room.literals = cast(_mm512_maskz_compress_epi32(is_literal, literals));
        *room.at = cast(_mm512_maskz_compress_epi32(is_move, position));
        *room.location = cast(_mm512_maskz_compress_epi32(is_move, location));
        *room.length = cast(_mm512_maskz_compress_epi32(is_move, length));
        tokens.keep(is_literal.count_ones() as usize, is_move.count_ones() as usize);
    }
}

/// Codes without their prefixes, still at the top of their lanes, and how many bits lie below them.
/// A code of `n` bytes has a prefix of `n` bits, and then `7 n`.
#[inline]
#[target_feature(enable = "avx512f")]
fn without_prefix(codes: __m512i, sizes: __m512i) -> (__m512i, __m512i) {
    let sizes = _mm512_and_si512(sizes, words(0xff));
    let unused =
        _mm512_sub_epi32(_mm512_add_epi32(words(32), sizes), _mm512_slli_epi32::<3>(sizes));
    (_mm512_sllv_epi32(codes, sizes), unused)
}

/// The sum after each of `steps`. `sum` moves past them all, in every lane.
#[inline]
#[target_feature(enable = "avx512f")]
fn advance(mut steps: __m512i, sum: &mut __m512i) -> __m512i {
    let zero = words(0);
    steps = _mm512_add_epi32(steps, _mm512_alignr_epi32::<15>(steps, zero));
    steps = _mm512_add_epi32(steps, _mm512_alignr_epi32::<14>(steps, zero));
    steps = _mm512_add_epi32(steps, _mm512_alignr_epi32::<12>(steps, zero));
    steps = _mm512_add_epi32(steps, _mm512_alignr_epi32::<8>(steps, zero));
    let reached = _mm512_add_epi32(steps, *sum);
    *sum = _mm512_permutexvar_epi32(words(LANES - 1), reached);
    reached
}
