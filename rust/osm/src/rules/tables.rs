//! The rules as data. `docs/inputs/osm.md` shows the same tables, and a test compares the two.
//!
//! Every array of three is for driving, cycling and walking, in that order.

/// Whether a mode may use a class of road whose tags do not say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Yes,
    /// Only where a tag for the mode admits it. The general `access` is not enough: on a footway,
    /// `access=yes` does not invite cars.
    Tagged,
    Never,
}
use Use::{Never, Tagged, Yes};

/// A value of `highway`, or of a key in `OTHER_ROADS`.
#[derive(Debug)]
pub struct Class {
    pub name: &'static str,
    pub(crate) used: [Use; 3],
    /// The speeds in km/h. That of a car holds where the way has no `maxspeed`.
    pub(crate) kmh: [u8; 3],
}

const fn class(name: &'static str, used: [Use; 3], kmh: [u8; 3]) -> Class {
    Class { name, used, kmh }
}

/// Any other class, such as `construction` or `proposed`, is no road.
#[rustfmt::skip]
pub const CLASSES: &[Class] = &[
    class("motorway",       [Yes,    Tagged, Tagged], [110, 15,  5]),
    class("motorway_link",  [Yes,    Tagged, Tagged], [ 60, 15,  5]),
    class("trunk",          [Yes,    Yes,    Yes   ], [ 90, 15,  5]),
    class("trunk_link",     [Yes,    Yes,    Yes   ], [ 50, 15,  5]),
    class("primary",        [Yes,    Yes,    Yes   ], [ 65, 15,  5]),
    class("primary_link",   [Yes,    Yes,    Yes   ], [ 40, 15,  5]),
    class("secondary",      [Yes,    Yes,    Yes   ], [ 55, 15,  5]),
    class("secondary_link", [Yes,    Yes,    Yes   ], [ 35, 15,  5]),
    class("tertiary",       [Yes,    Yes,    Yes   ], [ 45, 15,  5]),
    class("tertiary_link",  [Yes,    Yes,    Yes   ], [ 30, 15,  5]),
    class("unclassified",   [Yes,    Yes,    Yes   ], [ 40, 15,  5]),
    class("residential",    [Yes,    Yes,    Yes   ], [ 30, 15,  5]),
    class("road",           [Yes,    Yes,    Yes   ], [ 30, 15,  5]),
    class("service",        [Yes,    Yes,    Yes   ], [ 15, 15,  5]),
    class("living_street",  [Yes,    Yes,    Yes   ], [ 10, 10,  5]),
    class("track",          [Tagged, Yes,    Yes   ], [ 15, 12,  5]),
    class("path",           [Tagged, Yes,    Yes   ], [ 10, 12,  5]),
    class("cycleway",       [Tagged, Yes,    Tagged], [ 10, 15,  5]),
    class("pedestrian",     [Tagged, Tagged, Yes   ], [ 10, 10,  5]),
    class("footway",        [Tagged, Tagged, Yes   ], [ 10, 10,  5]),
    class("bridleway",      [Tagged, Tagged, Tagged], [ 10, 10,  5]),
    class("busway",         [Tagged, Tagged, Tagged], [ 30, 15,  5]),
    class("steps",          [Never,  Tagged, Yes   ], [  3,  2,  3]),
    class("corridor",       [Never,  Tagged, Yes   ], [  5,  5,  5]),
    class("platform",       [Never,  Tagged, Yes   ], [  5,  5,  5]),
    class("elevator",       [Never,  Tagged, Yes   ], [  5,  5,  5]),
    class("ferry",          [Yes,    Yes,    Yes   ], [ 15, 15, 15]),
    class("pier",           [Tagged, Tagged, Yes   ], [ 10,  5,  5]),
    class("shuttle_train",  [Yes,    Tagged, Tagged], [ 40, 40, 40]),
];

/// The tags that make a road of a way without `highway`. The value is its class.
pub const OTHER_ROADS: &[(&str, &str)] = &[
    ("route", "ferry"),
    ("route", "shuttle_train"),
    ("railway", "platform"),
    ("public_transport", "platform"),
    ("man_made", "pier"),
];

/// The classes on which one is carried, at their speed or for their `duration`.
pub const CARRIERS: &[&str] = &["ferry", "shuttle_train"];

/// The tags that close a road to each mode, whoever may use it.
pub const IMPASSABLE: &[(&str, &str, [bool; 3])] = &[
    ("construction", "yes", [true, true, true]),
    ("impassable", "yes", [true, true, true]),
    ("status", "impassable", [true, true, true]),
    ("smoothness", "impassable", [true, true, false]),
    // Others follow the outline of a square.
    ("area", "yes", [true, false, false]),
];

/// The keys that speak of one mode, from the most specific. After them comes `access`.
pub const ACCESS_KEYS: [&[&str]; 3] =
    [&["motorcar", "motor_vehicle", "vehicle"], &["bicycle", "vehicle"], &["foot"]];

/// The values of those keys. Any other value leaves the decision to the next key.
pub const ADMITTING: &[&str] =
    &["yes", "designated", "official", "permissive", "destination", "customers", "dismount"];
pub const REFUSING: &[&str] = &[
    "no",
    "private",
    "permit",
    "restricted",
    "agricultural",
    "forestry",
    "delivery",
    "emergency",
    "military",
    "psv",
    "bus",
    "use_sidepath",
];

/// The keys that make a way one-way for a mode, from the most specific.
pub const ONE_WAY_KEYS: [&[&str]; 3] = [
    &["oneway:motorcar", "oneway:motor_vehicle", "oneway"],
    &["oneway:bicycle", "oneway"],
    &["oneway:foot"],
];

/// The keys whose values `opposite`, `opposite_lane` and so on let cyclists ride both ways.
pub const CYCLEWAY_KEYS: &[&str] = &["cycleway", "cycleway:left", "cycleway:right"];

/// Whether each mode passes a barrier whose tags do not say.
#[rustfmt::skip]
pub const BARRIERS: &[([bool; 3], &[&str])] = &[
    ([true, true, true], &[
        "no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate",
        "hampshire_gate", "toll_booth", "border_control", "cattle_grid", "height_restrictor",
        "sally_port", "kerb",
    ]),
    ([false, false, true], &["stile", "turnstile", "full-height_turnstile", "kissing_gate"]),
    ([false, false, false], &["wall", "fence", "hedge", "retaining_wall", "ditch"]),
];
/// The same for any other barrier, such as `bollard`, `block`, `chain` or `cycle_barrier`.
pub const OTHER_BARRIER: [bool; 3] = [false, true, true];

/// The keys that name the rule behind a way's limit, such as `DE:urban`, and so imply the limit.
pub const IMPLIED_LIMIT_KEYS: &[&str] =
    &["maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic"];

/// The km/h that a `maxspeed` in words stands for. A code such as `FR:urban` that has no row of
/// its own takes the row of its last part.
#[rustfmt::skip]
pub const NAMED_SPEEDS: &[(u8, &[&str])] = &[
    (  5, &["walk"]),
    ( 10, &["living_street"]),
    ( 30, &["bicycle_road", "BE-BRU:urban"]),
    ( 50, &["urban"]),
    ( 60, &["RU:urban", "BY:urban"]),
    ( 70, &["BE-VLG:rural", "SE:rural"]),
    ( 80, &["CH:rural", "DK:rural", "FI:rural", "FR:rural", "LI:rural", "NL:rural", "NO:rural"]),
    ( 90, &["rural"]),
    ( 97, &["nsl_single"]),
    (100, &["trunk", "AT:rural", "DE:rural"]),
    (110, &["RU:motorway", "SE:motorway"]),
    (113, &["nsl_dual", "GB:motorway", "UK:motorway"]),
    (120, &["BE:motorway", "CH:motorway", "ES:motorway", "FI:motorway", "PT:motorway"]),
    (130, &["motorway", "none"]),
];

/// The units of `maxspeed`, in km/h.
pub const SPEED_UNITS: &[(&str, f64)] =
    &[("", 1.0), ("km/h", 1.0), ("kmh", 1.0), ("kph", 1.0), ("mph", 1.609344), ("knots", 1.852)];

/// The speed of a cyclist who has to push.
pub const DISMOUNTED_KMH: f64 = 5.0;
