//! What the tags of a way or a node mean for one mode of travel.

mod delays;
mod tables;
mod values;

use std::num::NonZeroU32;

use delays::UNPAVED;
pub use delays::{DELAYS, Delay, Delays, LEAST_TURN_DEGREES, Sign};
use tables::{
    ACCESS_KEYS, ADMITTING, BARRIERS, CARRIERS, CYCLEWAY_KEYS, DISMOUNTED_KMH, IMPASSABLE,
    IMPLIED_LIMIT_KEYS, ONE_WAY_KEYS, OTHER_BARRIER, OTHER_ROADS, REFUSING, Use,
};
pub use tables::{CLASSES, Class};

use crate::objects::Tags;

/// As a number, it is the mode's column in the tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Drive,
    Bike,
    Walk,
}

impl Mode {
    /// OSM's names for the mode, from the most specific.
    pub(crate) fn keys(self) -> &'static [&'static str] {
        ACCESS_KEYS[self as usize]
    }
}

/// How a mode may travel along one way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Travel {
    /// A position in `CLASSES`.
    pub class: u8,
    pub is_two_way: bool,
    /// Whether it is one-way against the order of its nodes, which must then be reversed.
    pub is_against_way: bool,
    /// Whether no trip starts or ends along it.
    pub is_off_street: bool,
    /// The speed along the nodes, after any such reversal.
    pub kmh: f64,
    /// The speed the other way; the same as `kmh` on a one-way road.
    pub reverse_kmh: f64,
    /// How long a ferry takes, where its tags say.
    pub seconds: Option<NonZeroU32>,
}

/// Whether a way is open along the order of its nodes, and against it.
type Directions = [bool; 2];
const BOTH: Directions = [true, true];
const ALONG: Directions = [true, false];
/// What ends a key that speaks of one of the two.
const SUFFIXES: [&str; 2] = [":forward", ":backward"];

#[derive(Debug, Clone)]
pub struct Rules {
    mode: Mode,
    /// The speed for each of `CLASSES`.
    class_kmh: Vec<f64>,
    delays: Option<Delays>,
}

impl Rules {
    pub fn new(mode: Mode) -> Self {
        let class_kmh = CLASSES.iter().map(|class| class.kmh[mode as usize].into()).collect();
        Self { mode, class_kmh, delays: None }
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    pub fn delays(&self) -> Option<&Delays> {
        self.delays.as_ref()
    }

    pub fn set_delays(&mut self, delays: Delays) {
        self.delays = Some(delays);
    }

    /// Replaces the speed of every class on which one is not carried.
    pub fn set_own_speed(&mut self, kmh: f64) {
        for (class, speed) in CLASSES.iter().zip(&mut self.class_kmh) {
            if !CARRIERS.contains(&class.name) {
                *speed = kmh;
            }
        }
    }

    /// Replaces the speed of a class by a positive one. Returns false if there is no such class.
    #[must_use]
    pub fn set_speed(&mut self, class: &str, kmh: f64) -> bool {
        class_number(class).map(|number| self.class_kmh[number] = kmh).is_some()
    }

    /// None if the way is no road, or is closed to the mode.
    pub(crate) fn travel(&self, tags: &Tags) -> Option<Travel> {
        let number = class_number(class_of(tags)?)?;
        let class = &CLASSES[number];
        let closes =
            |row: &(_, _, [bool; 3])| row.2[self.mode as usize] && tags.get(row.0) == Some(row.1);
        if IMPASSABLE.iter().any(closes) {
            return None;
        }
        // Few ways have keys for one direction, and the others are looked at only once.
        let suffixes = tags.has_key(|key| key.ends_with(b"ward")).then_some(SUFFIXES);
        let admitted = match suffixes {
            Some(suffixes) => suffixes.map(|suffix| self.may_use(class, suffix, tags)),
            None => [self.may_use(class, "", tags); 2],
        };
        if admitted == [false; 2] {
            return None;
        }
        let directions = self.directions(class, tags);
        let [along, against] = [0, 1].map(|way| admitted[way] && directions[way]);
        let speeds = match suffixes {
            Some(suffixes) => suffixes.map(|suffix| self.speed(number, suffix, tags)),
            None => [self.speed(number, "", tags); 2],
        };
        let is_carried = CARRIERS.contains(&class.name)
            || tags.get("route").is_some_and(|v| CARRIERS.contains(&v));
        (along || against).then(|| Travel {
            class: number as u8,
            is_two_way: along && against,
            is_against_way: !along,
            is_off_street: is_carried
                || matches!(class.name, "motorway" | "motorway_link")
                || tags.get("tunnel").is_some_and(|kind| kind != "no"),
            kmh: speeds[usize::from(!along)],
            reverse_kmh: speeds[usize::from(against)],
            seconds: if is_carried {
                tags.get("duration").and_then(values::duration)
            } else {
                None
            },
        })
    }

    /// The seconds lost at a sign, going along the nodes of a road or back.
    pub(crate) fn wait(&self, sign: Sign, travel: &Travel, is_back: bool) -> f64 {
        let is_path = || CLASSES[travel.class as usize].used[Mode::Drive as usize] != Use::Yes;
        match (sign.delay(travel.is_against_way != is_back), &self.delays) {
            (Some(rule), Some(delays)) if rule != Delay::Crossing || is_path() => delays[rule],
            _ => 0.0,
        }
    }

    /// Whether a node has a barrier that stops the mode.
    #[inline]
    pub(crate) fn is_blocked(&self, tags: &Tags) -> bool {
        tags.get("barrier").is_some_and(|barrier| !self.passes(barrier, tags))
    }

    fn passes(&self, barrier: &str, tags: &Tags) -> bool {
        let row = BARRIERS.iter().find(|row| row.1.contains(&barrier));
        mode_access(self.mode, "", tags)
            .or((tags.get("locked") == Some("yes")).then_some(false))
            .or_else(|| admits(tags, "access", ""))
            .unwrap_or(row.map_or(OTHER_BARRIER, |row| row.0)[self.mode as usize])
    }

    /// `suffix` is one of `SUFFIXES`, or empty.
    fn may_use(&self, class: &Class, suffix: &str, tags: &Tags) -> bool {
        let usual = class.used[self.mode as usize];
        if usual == Use::Never {
            return false;
        }
        if let Some(is_admitted) = mode_access(self.mode, suffix, tags) {
            return is_admitted;
        }
        let general = admits(tags, "access", suffix);
        let is_admitted = |mode| mode_access(mode, suffix, tags) == Some(true);
        match (self.mode, class.name) {
            // A track is made for vehicles, so here the general key does speak of cars.
            (Mode::Drive, "track") => general == Some(true),
            // A ferry that names its passengers, and no cars, takes no cars.
            (Mode::Drive, "ferry") if is_admitted(Mode::Walk) || is_admitted(Mode::Bike) => false,
            (Mode::Drive, _) if tags.get("service") == Some("emergency_access") => false,
            (Mode::Bike | Mode::Walk, _) if tags.get("motorroad") == Some("yes") => false,
            _ => usual == Use::Yes && general != Some(false),
        }
    }

    fn directions(&self, class: &Class, tags: &Tags) -> Directions {
        let stated = |key: &&str| match tags.get(key)? {
            "yes" | "true" | "1" => Some(ALONG),
            "-1" | "reverse" => Some([false, true]),
            "no" | "false" | "0" | "alternating" => Some(BOTH),
            "reversible" => Some([false, false]),
            _ => None,
        };
        let general =
            ONE_WAY_KEYS[self.mode as usize].iter().find_map(stated).unwrap_or_else(|| {
                let is_implied = class.name == "motorway"
                    || matches!(tags.get("junction"), Some("roundabout" | "circular"));
                if is_implied && self.mode != Mode::Walk { ALONG } else { BOTH }
            });
        if self.mode != Mode::Bike || general == BOTH || stated(&"oneway:bicycle").is_some() {
            return general;
        }
        let is_contraflow = |key: &&str| tags.get(key).is_some_and(|v| v.starts_with("opposite"));
        let is_invited = |way: usize| tags.joined(&["bicycle", SUFFIXES[way]]).and_then(meaning);
        let has_lane = CYCLEWAY_KEYS.iter().any(is_contraflow);
        [0, 1].map(|way| general[way] || has_lane || is_invited(way) == Some(true))
    }

    /// `suffix` is one of `SUFFIXES`, or empty.
    fn speed(&self, class: usize, suffix: &str, tags: &Tags) -> f64 {
        let (name, mut usual) = (CLASSES[class].name, self.class_kmh[class]);
        if CARRIERS.contains(&name) {
            return usual;
        }
        if self.mode == Mode::Bike && tags.get("bicycle") == Some("dismount") {
            usual = usual.min(DISMOUNTED_KMH);
        }
        let limit = if self.mode == Mode::Drive { limit(name, suffix, tags) } else { None };
        let Some(delays) = &self.delays else { return limit.unwrap_or(usual) };
        let kmh = match limit {
            Some(limit) => limit * delays[Delay::LimitShare],
            None => usual * delays[Delay::ClassShare],
        };
        let is_unpaved = tags.get("surface").is_some_and(|surface| UNPAVED.contains(&surface));
        if is_unpaved { kmh.min(delays[Delay::UnpavedSpeed]) } else { kmh }
    }
}

/// The class that a way's tags name, which need not be one of `CLASSES`.
#[inline]
pub fn class_of<'a>(tags: &'a Tags) -> Option<&'a str> {
    // A bus stop that is drawn as a way is a platform, if it says so too.
    tags.get("highway")
        .filter(|&class| class != "bus_stop")
        .or_else(|| OTHER_ROADS.iter().find(|row| tags.get(row.0) == Some(row.1)).map(|row| row.1))
}

fn limit(class: &str, suffix: &str, tags: &Tags) -> Option<f64> {
    let stated = |suffix| tags.joined(&["maxspeed", suffix]).and_then(values::speed_limit);
    let implied = |key: &&str| tags.get(key).and_then(values::implied_limit);
    // A living street has a rule of its own, whatever zone it lies in.
    let implied =
        || IMPLIED_LIMIT_KEYS.iter().find_map(implied).filter(|_| class != "living_street");
    stated(suffix).or_else(|| stated("")).or_else(implied)
}

fn class_number(name: &str) -> Option<usize> {
    CLASSES.iter().position(|class| class.name == name)
}

/// What the most specific of the mode's own keys says, if any does.
fn mode_access(mode: Mode, suffix: &str, tags: &Tags) -> Option<bool> {
    mode.keys().iter().find_map(|key| admits(tags, key, suffix))
}

/// What one access key says. Its form for one direction, with `suffix`, comes first.
fn admits(tags: &Tags, key: &str, suffix: &str) -> Option<bool> {
    let directed = if suffix.is_empty() { None } else { tags.joined(&[key, suffix]) };
    directed.and_then(meaning).or_else(|| meaning(tags.get(key)?))
}

/// Whether a value admits. Of a list such as `delivery;destination`, one admitting value is enough.
fn meaning(value: &str) -> Option<bool> {
    let has_any = |known: &[&str]| value.split(';').any(|part| known.contains(&part.trim()));
    if has_any(ADMITTING) { Some(true) } else { has_any(REFUSING).then_some(false) }
}
