//! Road networks from OpenStreetMap files.
//!
//! Most of a file is buildings and the like, so it is scanned twice and only the roads are held.
//! The first scan keeps the ways that the `rules` admit, and the second finds the places of just
//! their nodes. The order of the objects therefore does not matter. With a bounding box, an
//! earlier scan lists the nodes inside it, so that roads elsewhere are not held either.
//!
//! `pbf` and `xml` know the formats and nothing of roads: they hand objects to the visitors of
//! `collect`. Then `network` cuts the roads into edges, and `turns` makes the rules for moving
//! from one to the next. No input causes a panic.
//!
//! ```
//! use splz_osm::{Mode, Options, Rules, read_xml};
//!
//! let text = r#"<osm>
//!   <node id="7" lon="0" lat="0"/> <node id="8" lon="0" lat="0.001"/>
//!   <way id="1"> <nd ref="7"/> <nd ref="8"/> <tag k="highway" v="residential"/> </way>
//! </osm>"#;
//! let options = Options::new(Rules::new(Mode::Drive));
//! let network = read_xml(|| [Ok(text.into())].into_iter(), &options)?;
//! assert_eq!(network.node_id, [7, 8]);
//! assert_eq!(network.length[0].round(), 111.0);
//! # Ok::<(), splz_osm::Error>(())
//! ```

mod collect;
mod error;
mod id_set;
mod network;
mod objects;
mod options;
mod pbf;
mod rules;
mod turns;
mod xml;

use std::io::{Read, Seek};

pub use error::{Error, Result};
pub use network::{Network, TagColumn};
pub use options::{BoundingBox, Options};
pub use rules::{CLASSES, Class, DELAYS, Delays, Mode, Rules};
pub use turns::{Outcome, Outcomes, Turns};

/// Reads a PBF file. Its blocks are decoded in parallel.
pub fn read_pbf(file: impl Read + Seek + Send, options: &Options) -> Result<Network> {
    read(pbf::PbfFile::open(file, options)?, options)
}

/// Reads XML in UTF-8. Each call of `open` gives the whole text anew, in chunks of any size.
///
/// One thread fetches the chunks, and so does any decompression, while another parses them.
pub fn read_xml<I>(open: impl Fn() -> I + Send, options: &Options) -> Result<Network>
where
    I: Iterator<Item = Result<Vec<u8>>>,
{
    read(xml::XmlFile { open, options }, options)
}

fn read(mut source: impl objects::Source + Send, options: &Options) -> Result<Network> {
    // The pool ends with the call. A lasting one would hang in a forked child.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.max(1)).build();
    pool.map_err(Error::no_threads)?.install(|| {
        let roads = collect::roads(&mut source, options)?;
        let (roads, nodes) = collect::nodes(&mut source, roads, options)?;
        network::build(roads, nodes, options)
    })
}
