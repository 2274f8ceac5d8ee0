//! From points to spots on edges. This crate knows shapes, and no routes.

mod ground;
mod locator;
mod shapes;

pub use ground::{Ground, Point};
pub use locator::{Locator, Spot};
pub use shapes::Shapes;
