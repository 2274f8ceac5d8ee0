//! The tokens of a delta that change something: its literals and its moves.

/// The largest [`Room`].
const MOST_ROOM: usize = super::window::SPAN;

/// A match that is not aligned.
#[derive(Clone, Copy)]
pub struct Move {
    pub at: usize,
    pub location: usize,
    pub length: usize,
}

/// Two lists, each by ascending position. Their vectors never shrink: only a leading part is in use.
#[derive(Default)]
pub struct Tokens {
    literals: Vec<u32>,
    /// A column for each field of a [`Move`].
    moves: [Vec<u32>; 3],
    literal_count: usize,
    move_count: usize,
}

/// `N` places after the end of each list. A parser writes there without a branch, and then says how
/// many it [keeps](Tokens::keep).
pub struct Room<'a, const N: usize> {
    pub literals: &'a mut [u32; N],
    pub at: &'a mut [u32; N],
    pub location: &'a mut [u32; N],
    pub length: &'a mut [u32; N],
}

impl Tokens {
    /// Empties the lists, and sizes them for a delta of `bytes`.
    #[inline]
    pub fn reset(&mut self, bytes: usize) {
        (self.literal_count, self.move_count) = (0, 0);
        if self.literals.len() < bytes + MOST_ROOM {
            self.literals.resize(bytes + MOST_ROOM, 0);
            // A match takes two bytes, unless the end of the code cuts it short.
            self.moves.iter_mut().for_each(|column| column.resize(bytes / 2 + 1 + MOST_ROOM, 0));
        }
    }

    #[inline(always)]
    pub fn room<const N: usize>(&mut self) -> Room<'_, N> {
        #[inline(always)]
        fn after<const N: usize>(list: &mut [u32], used: usize) -> &mut [u32; N] {
            list[used..].first_chunk_mut().expect("room from reset")
        }
        let ([at, location, length], moves) = (&mut self.moves, self.move_count);
        Room {
            literals: after(&mut self.literals, self.literal_count),
            at: after(at, moves),
            location: after(location, moves),
            length: after(length, moves),
        }
    }

    #[inline(always)]
    pub fn keep(&mut self, literals: usize, moves: usize) {
        self.literal_count += literals;
        self.move_count += moves;
    }

    /// Each is `position * 16 + slot`.
    #[inline(always)]
    pub fn literals(&self) -> &[u32] {
        &self.literals[..self.literal_count]
    }

    #[inline(always)]
    pub fn moves(&self) -> impl Iterator<Item = Move> {
        let [at, location, length] = &self.moves;
        let rows = at[..self.move_count].iter().zip(location).zip(length);
        rows.map(|((&at, &location), &length)| Move {
            at: at as usize,
            location: location as usize,
            length: length as usize,
        })
    }
}
