//! Run-time choice of SIMD level.
//!
//! A kernel is written once over fixed-size arrays and wrapped in [`vectorized!`], which compiles
//! it for each level. Everything that it calls must be `#[inline(always)]`, or it stays at the
//! baseline level. The few operations that the compiler does not vectorise are methods of [`Simd`].
#![allow(unsafe_code)]

mod buffer;
mod compare;
mod level;
mod select;
mod transpose;

pub use buffer::{Buffer, prefetch, prefetch_at};
pub use compare::set_bits;
pub use level::{Level, LevelError, Simd};
pub use select::SelectTable;
pub use transpose::SIDE;

/// Evaluates `$body` in code compiled for the level of `$simd`, a variable holding a [`Simd`].
#[macro_export]
macro_rules! vectorized {
    ($simd:ident, $body:expr) => {
        $simd.run(
            #[inline(always)]
            |#[allow(unused_variables)] $simd| $body,
        )
    };
}
