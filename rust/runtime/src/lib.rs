//! How a long call runs: its threads, its memory, its progress, and how it stops or fails.
//!
//! A call takes a [`Work`], hands its tasks to [`Work::for_each`] or [`in_order`], and looks at
//! its [`Cancel`] flag often. Every crate above this one reports a failure as an [`Error`].

mod cancel;
mod error;
mod in_order;
mod lazy;
pub mod memory;
mod scratch;
mod work;

pub use cancel::{Cancel, Cancelled};
pub use error::{Error, Result, require};
pub use in_order::{PROGRESS_STEPS, in_order};
pub use lazy::Lazy;
pub use scratch::ScratchPool;
pub use work::Work;
