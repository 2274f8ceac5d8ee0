//! What makes travel slower than the speed limit. `docs/inputs/osm.md` shows the same table.

use std::ops::Index;

use super::Mode;
use crate::objects::Tags;

/// As a number, it is the rule's row in `DELAYS`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delay {
    /// The share of a way's speed limit at which one travels.
    LimitShare,
    /// The same of its class's speed, where it has no limit.
    ClassShare,
    /// The most km/h on one of `UNPAVED`.
    UnpavedSpeed,
    // The rest are seconds.
    Signal,
    Stop,
    GiveWay,
    /// Lights at which a path crosses a road.
    Crossing,
    LeftTurn,
    RightTurn,
    UTurn,
}

/// Each rule's name, and its value for driving, cycling and walking.
#[rustfmt::skip]
pub const DELAYS: [(&str, [f64; 3]); 10] = [
    ("limit_share",   [ 0.8,  1.0,  1.0]),
    ("class_share",   [ 0.9,  1.0,  1.0]),
    ("unpaved_speed", [40.0, 12.0, 12.0]),
    ("signal",        [ 3.0,  3.0,  3.0]),
    ("stop",          [ 3.0,  3.0,  0.0]),
    ("give_way",      [ 1.0,  1.0,  0.0]),
    ("crossing",      [ 0.0, 10.0, 10.0]),
    ("left_turn",     [ 5.0,  0.0,  0.0]),
    ("right_turn",    [ 2.0,  0.0,  0.0]),
    ("u_turn",        [20.0,  0.0,  0.0]),
];

/// A slighter change of direction counts as going straight on.
pub const LEAST_TURN_DEGREES: f64 = 45.0;

#[rustfmt::skip]
pub const UNPAVED: &[&str] = &[
    "unpaved", "gravel", "pebblestone", "ground", "dirt", "earth", "grass", "mud", "sand",
];

/// The value of each rule.
#[derive(Debug, Clone)]
pub struct Delays([f64; DELAYS.len()]);

impl Delays {
    pub fn new(mode: Mode) -> Self {
        Self(DELAYS.map(|row| row.1[mode as usize]))
    }

    /// Returns false if there is no such rule.
    #[must_use]
    pub fn set(&mut self, name: &str, value: f64) -> bool {
        DELAYS.iter().position(|row| row.0 == name).map(|row| self.0[row] = value).is_some()
    }
}

impl Index<Delay> for Delays {
    type Output = f64;

    fn index(&self, rule: Delay) -> &f64 {
        &self.0[rule as usize]
    }
}

/// A light or a sign on a node, in one byte: its place in `KINDS` plus one, or 0 for none, and
/// above that a bit for each direction of the way that it does not face.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sign(pub u8);

impl Sign {
    const KINDS: [Delay; 4] = [Delay::Signal, Delay::Stop, Delay::GiveWay, Delay::Crossing];
    const SPARES_BACKWARD: u8 = 8;
    const SPARES_FORWARD: u8 = 16;

    pub fn read(tags: &Tags) -> Self {
        let (kind, own_key) = match tags.get("highway") {
            Some("traffic_signals") => (1, "traffic_signals:direction"),
            Some("stop") => (2, "stop:direction"),
            Some("give_way") => (3, "direction"),
            _ if tags.get("crossing") == Some("traffic_signals") => return Self(4),
            _ => return Self(0),
        };
        Self(match tags.get(own_key).or(tags.get("direction")) {
            Some("forward") => kind | Self::SPARES_BACKWARD,
            Some("backward") => kind | Self::SPARES_FORWARD,
            _ => kind,
        })
    }

    /// The rule for those who come along the way, or against it.
    pub fn delay(self, is_against_way: bool) -> Option<Delay> {
        let spares = if is_against_way { Self::SPARES_BACKWARD } else { Self::SPARES_FORWARD };
        let kind = usize::from(self.0 % Self::SPARES_BACKWARD).checked_sub(1)?;
        (self.0 & spares == 0).then(|| Self::KINDS[kind])
    }
}
