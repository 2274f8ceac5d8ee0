//! Coordinate files (`.co`): an optional `p aux sp co NODES`, then `v ID X Y` lines.

use crate::fields::number;
use crate::{Cause, Fields, Limits, Records};

/// The lines of a coordinate file, in the file's order and units.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Coordinates {
    pub id: Vec<u32>,
    /// Two finite values for each id.
    pub xy: Vec<f64>,
    declared: Option<u64>,
}

impl Coordinates {
    fn problem(&mut self, mut fields: Fields<'_>, limits: &Limits) -> Result<(), Cause> {
        if self.declared.is_some() || !self.id.is_empty() {
            return Err(Cause::MisplacedProblemLine);
        }
        let mut parse = || {
            fields.keywords(&["aux", "sp", "co"])?;
            let nodes = fields.whole()?;
            fields.end().map(|()| nodes)
        };
        let nodes = parse().ok_or_else(|| fields.mismatch("'p aux sp co NODES'"))?;
        Cause::check_limit("nodes", nodes, limits.nodes.into())?;
        self.declared = Some(nodes);
        Ok(())
    }

    fn vertex(&mut self, mut fields: Fields<'_>, limits: &Limits) -> Result<(), Cause> {
        let finite = |word| number(word).filter(|value| value.is_finite());
        let mut parse = || {
            let vertex = (fields.whole()?, finite(fields.word())?, finite(fields.word())?);
            fields.end().map(|()| vertex)
        };
        let (id, x, y) = parse().ok_or_else(|| fields.mismatch("'v ID X Y'"))?;
        if let Some(declared) = self.declared.filter(|&declared| id > declared) {
            return Err(Cause::UndeclaredNode { id, declared });
        }
        Cause::check_limit("nodes", id.max(self.id.len() as u64 + 1), limits.nodes.into())?;
        self.id.push(id as u32);
        self.xy.extend([x, y]);
        Ok(())
    }
}

impl Records for Coordinates {
    type Output = Self;

    fn record(&mut self, tag: &[u8], fields: Fields<'_>, limits: &Limits) -> Result<(), Cause> {
        match tag {
            b"v" | b"V" => self.vertex(fields, limits),
            b"p" | b"P" => self.problem(fields, limits),
            _ => Err(fields.mismatch("a line that starts with 'v', 'p' or 'c'")),
        }
    }

    fn finish(self) -> Result<Self, Cause> {
        if let Some(declared) = self.declared {
            Cause::check_count("nodes", declared, self.id.len())?;
        }
        if self.id.is_empty() {
            return Err(Cause::Empty);
        }
        Ok(self)
    }
}
