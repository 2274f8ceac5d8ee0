//! What a relation of the type `restriction` says to one mode, in OSM's own ids.

use crate::objects::{Kind, Member, Role, Tags};
use crate::rules::Mode;

/// What became of a restriction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Applied,
    /// It does not bind the mode.
    OtherMode,
    /// It holds only at some times, or for some sizes of vehicle.
    Conditional,
    /// The mode cannot make the move anyway.
    Closed,
    /// The file or the bounding box lacks a part of it.
    CutOff,
    Broken,
    /// The options ask for no restrictions.
    Unwanted,
}

/// How many restrictions had each `Outcome`, in that order.
pub type Outcomes = [u64; 7];

/// The direction that a restriction's value names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Turn {
    Left,
    Right,
    Straight,
    Back,
    /// As in `no_entry`.
    Any,
}

impl Turn {
    pub fn fits(self, degrees_left: f64) -> bool {
        match self {
            Self::Left => degrees_left > 0.0,
            Self::Right => degrees_left < 0.0,
            Self::Straight => degrees_left.abs() < 60.0,
            Self::Back => degrees_left.abs() > 120.0,
            Self::Any => true,
        }
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Via {
    Node(i64),
    Ways(Vec<i64>),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Restriction {
    id: i64,
    /// Whether it forbids all the other moves, rather than this one.
    pub(super) is_only: bool,
    pub(super) turn: Turn,
    pub(super) from: Vec<i64>,
    pub(super) via: Via,
    pub(super) to: Vec<i64>,
}

impl Restriction {
    pub fn is_one(tags: &Tags) -> bool {
        tags.get("type").is_some_and(|kind| kind.starts_with("restriction"))
    }

    pub fn read(id: i64, members: &[Member], tags: &Tags, mode: Mode) -> Result<Self, Outcome> {
        let value = value_for(mode, tags)?;
        let (is_only, turn) = match value.split_once('_') {
            _ if value.ends_with("_on_red") => return Err(Outcome::Conditional),
            // These free a mode from the general rule.
            _ if matches!(value, "none" | "give_way" | "stop") => return Err(Outcome::OtherMode),
            Some(("no", turn)) => (false, turn),
            Some(("only", turn)) => (true, turn),
            _ => return Err(Outcome::Broken),
        };
        let turn = match turn {
            _ if turn.contains('@') => return Err(Outcome::Conditional),
            "left_turn" => Turn::Left,
            "right_turn" => Turn::Right,
            "straight_on" => Turn::Straight,
            "u_turn" => Turn::Back,
            _ => Turn::Any,
        };
        let with_role = |role| members.iter().filter(move |member| member.role == role);
        let ways = |role| {
            let ids = with_role(role).map(|member| (member.kind == Kind::Way).then_some(member.id));
            ids.collect::<Option<Vec<_>>>().filter(|ids| !ids.is_empty()).ok_or(Outcome::Broken)
        };
        let via = match with_role(Role::Via).next() {
            Some(&Member { kind: Kind::Node, id, .. }) if with_role(Role::Via).count() == 1 => {
                Via::Node(id)
            }
            _ => Via::Ways(ways(Role::Via)?),
        };
        Ok(Self { id, is_only, turn, from: ways(Role::From)?, via, to: ways(Role::To)? })
    }

    pub fn ways(&self) -> impl Iterator<Item = i64> + Clone {
        let via = if let Via::Ways(ways) = &self.via { &ways[..] } else { &[] };
        self.from.iter().chain(via).chain(&self.to).copied()
    }

    /// Its node, if it leads from a way to the same one. Any other is at a junction anyway.
    pub fn node_within_way(&self) -> Option<i64> {
        let Via::Node(node) = self.via else { return None };
        (self.from == self.to).then_some(node)
    }
}

/// The value of the most specific key that binds the mode, such as `no_left_turn`.
fn value_for<'a>(mode: Mode, tags: &'a Tags) -> Result<&'a str, Outcome> {
    let is_mode = |name: &str| mode.keys().contains(&name.trim());
    if tags.get("except").is_some_and(|list| list.split([';', ',']).any(is_mode)) {
        return Err(Outcome::OtherMode);
    }
    // An older form names the mode in the type, as in `type=restriction:hgv`.
    let named_in_type = tags.get("type").and_then(|kind| kind.strip_prefix("restriction:"));
    let is_bound = match named_in_type {
        None | Some("conditional") => mode != Mode::Walk,
        Some(name) => is_mode(name),
    };
    let value = |suffix| {
        let own = mode.keys().iter().find_map(|key| tags.joined(&["restriction:", key, suffix]));
        own.or_else(|| tags.joined(&["restriction", suffix]).filter(|_| is_bound))
    };
    value("").ok_or_else(|| match value(":conditional") {
        Some(_) => Outcome::Conditional,
        None if tags.has_key(|key| key.starts_with(b"restriction")) => Outcome::OtherMode,
        None => Outcome::Broken,
    })
}
