//! Look-ups in many trees, which take them in stored order and pay only for their differences.

mod next_hops;
mod onward;
mod scan;

pub use scan::Scan;
