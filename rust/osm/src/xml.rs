//! OSM's XML, as the API, Overpass, osmium and JOSM write it. No entity is ever expanded.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};
use std::str::FromStr;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::objects::{Kind, Member, Point, Role, Source, Tags, Visitor};
use crate::{Error, Options, Result};

pub struct XmlFile<'a, Open> {
    pub open: Open,
    pub options: &'a Options<'a>,
}

impl<Open, Chunks> Source for XmlFile<'_, Open>
where
    Open: Fn() -> Chunks,
    Chunks: Iterator<Item = Result<Vec<u8>>>,
{
    fn scan<V: Visitor>(&mut self, new_visitor: impl Fn() -> V + Sync) -> Result<()> {
        let (sender, chunks) = sync_channel(2);
        let visitor = new_visitor();
        thread::scope(|scope| {
            let parser = thread::Builder::new().spawn_scoped(scope, || parse(chunks, visitor));
            let parser = parser.map_err(Error::no_threads)?;
            let fetched = send_all((self.open)(), sender, self.options);
            fetched.and(parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}

/// Drops `sender` on return, which tells the parser that the text has ended.
fn send_all(
    chunks: impl Iterator<Item = Result<Vec<u8>>>,
    sender: SyncSender<Vec<u8>>,
    options: &Options,
) -> Result<()> {
    for chunk in chunks {
        options.check_cancelled()?;
        if sender.send(chunk?).is_err() {
            break; // The parser has found a fault.
        }
    }
    Ok(())
}

/// The chunks as one stream, which can tell the line that it has reached.
struct Text {
    chunks: Receiver<Vec<u8>>,
    chunk: Vec<u8>,
    consumed: usize,
    earlier_lines: u64,
    has_ended: bool,
}

impl Text {
    fn line(&self) -> u64 {
        let ends = self.chunk[..self.consumed].iter().filter(|&&byte| byte == b'\n');
        self.earlier_lines + ends.count() as u64 + 1
    }
}

impl BufRead for Text {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.chunk.len() && !self.has_ended {
            match self.chunks.recv() {
                Ok(next) => {
                    (self.earlier_lines, self.chunk, self.consumed) = (self.line() - 1, next, 0)
                }
                Err(_) => self.has_ended = true,
            }
        }
        Ok(&self.chunk[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
    }
}

impl Read for Text {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(out)?;
        self.consume(amount);
        Ok(amount)
    }
}

/// A fault in the text. `parse` fills in the line.
fn fault(what: impl ToString) -> Error {
    let fault = what.to_string().chars().filter(|letter| !letter.is_control()).take(200).collect();
    Error::Xml { line: 0, fault }
}

fn parse(chunks: Receiver<Vec<u8>>, visitor: impl Visitor) -> Result<()> {
    let text = Text { chunks, chunk: Vec::new(), consumed: 0, earlier_lines: 0, has_ended: false };
    let mut reader = Reader::from_reader(text);
    let (tags, node_ids, members) = Default::default();
    let mut parser = Parser { visitor, object: None, last: None, tags, node_ids, members };
    match parser.read(&mut reader) {
        Ok(()) => parser.visitor.finish(),
        Err(Error::Xml { .. }) if reader.get_ref().has_ended => {
            Err(Error::CutShort(format!("in line {}", reader.get_ref().line())))
        }
        Err(Error::Xml { fault, .. }) => Err(Error::Xml { line: reader.get_ref().line(), fault }),
        Err(error) => Err(error),
    }
}

/// A node, way or relation, as far as its start tag tells.
#[derive(Clone, Copy)]
struct Object {
    /// The element's name.
    kind: &'static str,
    id: i64,
    version: Option<u64>,
    point: Option<Point>,
    is_deleted: bool,
}

struct Parser<V> {
    visitor: V,
    /// The one whose element is open, and the one before it.
    object: Option<Object>,
    last: Option<Object>,
    tags: Tags<'static>,
    node_ids: Vec<i64>,
    members: Vec<Member>,
}

impl<V: Visitor> Parser<V> {
    fn read(&mut self, reader: &mut Reader<Text>) -> Result<()> {
        let (mut buffer, mut depth, mut has_root) = (Vec::new(), 0_usize, false);
        loop {
            buffer.clear();
            let event = reader.read_event_into(&mut buffer).map_err(fault)?;
            match &event {
                Event::Start(element) | Event::Empty(element) => {
                    match depth {
                        0 => check_root(element.name().0)?,
                        1 => self.start_object(element)?,
                        2 => self.add_detail(element)?,
                        _ => {}
                    }
                    has_root = true;
                    depth += 1;
                }
                // When Overpass runs out of time or memory, it says so and ends the file neatly.
                Event::Text(text) if depth == 2 && text.contains("runtime error") => {
                    return Err(fault(format!("the download is incomplete: {}", text.trim())));
                }
                Event::Eof if !has_root => {
                    return Err(Error::NotOsm("it has no <osm> element".into()));
                }
                Event::Eof if depth > 0 => return Err(fault("an element is not closed")),
                Event::Eof => return Ok(()),
                _ => {}
            }
            if matches!(event, Event::End(_) | Event::Empty(_)) {
                depth = depth.saturating_sub(1);
                if depth == 1 {
                    self.end_object()?;
                }
            }
        }
    }

    fn start_object(&mut self, element: &BytesStart) -> Result<()> {
        let kinds: &[&str] = if V::READS_NODES { &["node", "way"] } else { &["way", "relation"] };
        let Some(&kind) = kinds.iter().find(|&&kind| kind == element.name().0) else {
            return Ok(());
        };
        let [id, lon, lat, version, visible, action] =
            attributes(element, ["id", "lon", "lat", "version", "visible", "action"])?;
        let is = |attribute: Option<Attribute>, word| attribute.is_some_and(|a| a.value == word);
        let object = Object {
            kind,
            id: number(id, kind, "id")?,
            version: version.and_then(|version| version.value.parse().ok()),
            point: point(lon, lat, kind)?,
            is_deleted: is(visible, "false") || is(action, "delete"),
        };
        // A history file lists the versions of an object one after the other.
        if let Some(last) = self.last.filter(|last| (last.kind, last.id) == (kind, object.id))
            && last.version.zip(object.version).is_some_and(|(old, new)| old != new)
        {
            return Err(Error::Versions { kind, id: object.id });
        }
        self.last = Some(object);
        self.object = (!object.is_deleted).then_some(object);
        self.tags.clear();
        self.node_ids.clear();
        self.members.clear();
        Ok(())
    }

    fn add_detail(&mut self, element: &BytesStart) -> Result<()> {
        let Some(object) = &self.object else { return Ok(()) };
        match element.name().0 {
            "tag" if V::READS_NODES == (object.kind == "node") => {
                let [key, value] = attributes(element, ["k", "v"])?;
                let (key, value) = (text(key, "tag", "k")?, text(value, "tag", "v")?);
                let bytes = |text: Cow<str>| text.into_owned().into_bytes();
                self.tags.add(bytes(key), bytes(value)).map_err(fault)?;
            }
            "member" => {
                self.members.try_reserve(1)?;
                self.members.extend(member(element));
            }
            "nd" => {
                let [id, lon, lat] = attributes(element, ["ref", "lon", "lat"])?;
                let id = number(id, "nd", "ref")?;
                if !V::READS_NODES {
                    self.node_ids.try_reserve(1)?;
                    self.node_ids.push(id);
                } else if let Some(point) = point(lon, lat, "nd")? {
                    // Overpass's `out geom` puts the places of the nodes into the ways.
                    self.visitor.node(id, point, &Tags::default())?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn end_object(&mut self) -> Result<()> {
        let Some(Object { kind, id, point, .. }) = self.object.take() else { return Ok(()) };
        match kind {
            "node" => {
                let point = point.ok_or_else(|| fault(format!("node {id} has no lon and lat")))?;
                self.visitor.node(id, point, &self.tags)?;
            }
            "relation" if self.visitor.wants_relation(&self.tags) => {
                self.visitor.relation(id, &self.members, &self.tags)?;
            }
            "way" if self.visitor.wants_way(&self.tags) => {
                self.visitor.way(id, &self.node_ids, &self.tags)?;
            }
            _ => {}
        }
        Ok(())
    }
}

/// A faulty member spoils its relation, and not the file.
fn member(element: &BytesStart) -> Option<Member> {
    let [kind, id, role] = attributes(element, ["type", "ref", "role"]).ok()?;
    let role = Role::named(role?.value.as_bytes());
    let (kind, id) = match (kind.as_ref().map(|kind| &*kind.value), number(id, "member", "ref")) {
        (Some("node"), Ok(id)) => (Kind::Node, id),
        (Some("way"), Ok(id)) => (Kind::Way, id),
        _ => (Kind::Other, 0),
    };
    Some(Member { kind, id, role })
}

fn check_root(name: &str) -> Result<()> {
    match name {
        "osm" => Ok(()),
        "osmChange" => Err(Error::NotOsm(
            "it only lists changes; apply them to an extract with osmium apply-changes".into(),
        )),
        _ => Err(Error::NotOsm(format!("it starts with <{name:.40}> instead of <osm>"))),
    }
}

/// The element's attributes with these names.
fn attributes<'a, const N: usize>(
    element: &'a BytesStart,
    names: [&str; N],
) -> Result<[Option<Attribute<'a>>; N]> {
    let mut found = [const { None }; N];
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(fault)?;
        if let Some(place) = names.iter().position(|&name| name == attribute.key.0) {
            found[place] = Some(attribute);
        }
    }
    Ok(found)
}

fn text<'a>(attribute: Option<Attribute<'a>>, element: &str, name: &str) -> Result<Cow<'a, str>> {
    let attribute = attribute.ok_or_else(|| fault(format!("<{element}> has no {name}")))?;
    attribute.normalized_value(XmlVersion::Implicit1_0).map_err(fault)
}

fn number<T: FromStr>(attribute: Option<Attribute>, element: &str, name: &str) -> Result<T> {
    let text = text(attribute, element, name)?;
    let invalid =
        |_| fault(format!("the {name} of <{element}> is '{text:.40}', not a valid number"));
    text.trim_ascii().parse().map_err(invalid)
}

fn point(lon: Option<Attribute>, lat: Option<Attribute>, element: &str) -> Result<Option<Point>> {
    if lon.is_none() && lat.is_none() {
        return Ok(None);
    }
    let (lon, lat): (f64, f64) = (number(lon, element, "lon")?, number(lat, element, "lat")?);
    if lon.is_nan() || lat.is_nan() {
        return Err(fault(format!("the lon or lat of <{element}> is not a number")));
    }
    Ok(Some(Point::from_degrees(lon, lat)))
}
