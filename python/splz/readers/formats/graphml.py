"""GraphML, streamed through expat. Entities are refused, and no outside file is ever opened."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from splz import limits
from splz.errors import InputError, LimitError
from splz.network import Network
from splz.readers.assemble import assemble
from splz.readers.attributes import is_default
from splz.readers.direction.codes import ALONG, decode
from splz.readers.options import ReadOptions
from splz.readers.table import Column, Table
from splz.readers.text.cells import TextColumn
from splz.readers.text.files import UNDECODABLE, text_chunks
from splz.values.conversion import objects
from splz.values.names import find

_KINDS = ("graph", "node", "edge")
#: No number is longer. Cutting the values that nobody asked for keeps them out of memory.
_LONGEST_VALUE = 100
_MAX_DEPTH = 100
_DIRECTED = "<directed>"


def read_graphml(path: Path, options: ReadOptions) -> Network:
    """Read the one graph in a GraphML file."""
    options.refuse("GraphML", "source", "target", "node_id", "delimiter", "columns")
    if options.nodes is not False:
        options.refuse("GraphML, which lists its own nodes", "nodes")
    options.refuse_flags_per_edge()
    document = _Document(path, options)
    document.parse()
    nodes = document.table("node").preloaded([Table.ID])
    edges = document.table("edge")
    if _needs_ids_as_written(nodes.load([Table.ID])[0]):
        nodes, edges = (document.table(kind, ids_as_written=True) for kind in ("node", "edge"))
    if options.nodes is False:
        nodes = replace(nodes, names=[])
    directed = options.directed
    network = assemble(edges, nodes, replace(options, directed=directed or False))
    if directed is None and options.reverse_weight is None:
        codes = decode(edges.load([_DIRECTED])[0], edges, is_named=True).codes()
        network = replace(network, directed=codes == ALONG)
    return network.to_graph(f"GraphML {path.name}", source_file=path.name)


def _needs_ids_as_written(declared: Column) -> bool:
    """Whether the ids must stay text. Each is declared, so 1 and 01 are two nodes for certain."""
    cells = set(declared.values.tolist())
    try:
        ids = declared.ids()
    except InputError:
        if "" in cells or any(UNDECODABLE in cell for cell in cells):
            raise
        return True
    return bool(ids.dtype == object) or len(np.unique(ids)) < len(cells)


class _Document:
    """Collects, for graphs, nodes and edges, the line of each and their values by name."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self.skipped_lines = 0
        self.lines = {kind: array("q") for kind in _KINDS}
        #: Per kind and name, the values by row.
        self.values: dict[str, dict[str, dict[int, str]]] = {
            kind: defaultdict(dict) for kind in _KINDS
        }
        self.built_in: dict[str, list[str]] = {n: [] for n in (Table.ID, *Table.ENDS, _DIRECTED)}
        self.defaults: dict[tuple[str, str], str] = {}
        self.key_names: dict[str, str] = {}
        self.kept_whole = {"crs"}
        self.last_key = ("", "")
        self.edges_are_directed = ""
        self.open_tags: list[str] = []
        #: The name and the text so far of the open <data> or <default>.
        self.value_name: str | None = None
        self.text: list[str] = []

        # Without a handler for external entities, expat ignores a DTD's address.
        parser: Any = expat.ParserCreate()
        parser.buffer_text = parser.specified_attributes = True
        parser.StartElementHandler, parser.EndElementHandler = self._start_root, self._end
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self.parser = parser

    def parse(self) -> None:
        since_tag, started, place = 0, False, str(self.path)
        try:
            for chunk in text_chunks(self.path, self.options.encoding):
                # The parser buffers a whole tag, and nothing may precede the XML declaration.
                last_tag = chunk.rfind("<")
                since_tag = len(chunk) - last_tag if last_tag >= 0 else since_tag + len(chunk)
                limits.check_count(since_tag, limits.MAX_LINE_LENGTH, "characters in a tag", place)
                if not started:
                    self.skipped_lines += chunk[: len(chunk) - len(chunk.lstrip())].count("\n")
                    chunk = chunk.lstrip()
                started = started or bool(chunk)
                self.parser.Parse(chunk, False)
                limits.check_count(len(self.lines["node"]), limits.MAX_NODES, "nodes", place)
                limits.check_count(len(self.lines["edge"]), limits.MAX_EDGES, "edges", place)
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            raise InputError(
                f"{self.path}, line {error.lineno + self.skipped_lines}: the XML is malformed or "
                f"cut short ({expat.ErrorString(error.code)})"
            ) from None
        finally:
            self.parser = None  # It refers back to this object, and would keep it alive.
        if not self.lines["graph"]:
            raise InputError(f"{self.path}: the file has no <graph>")

    def _fault(self, problem: str) -> InputError:
        line = self.parser.CurrentLineNumber + self.skipped_lines
        return InputError(f"{self.path}, line {line}: {problem}")

    def _refuse_entity(self, *_: object) -> None:
        raise self._fault("XML entities and external references are not allowed")

    def _start_root(self, name: str, _: dict[str, str]) -> None:
        if (tag := name.rpartition(":")[2]) != "graphml":
            raise self._fault(f"expected <graphml>, found <{tag}>; no other XML is read as GraphML")
        self.open_tags.append(tag)
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attrs: dict[str, str]) -> None:
        if self.value_name is not None:
            tag = ""
            self.parser.CharacterDataHandler = None
        elif ":" in tag:
            tag = tag.rpartition(":")[2]
        self.open_tags.append(tag)
        if len(self.open_tags) > _MAX_DEPTH:
            raise LimitError(f"{self.path}: tags nest deeper than the limit of {_MAX_DEPTH}")
        try:
            if tag == "data":
                key = attrs["key"]
                self.value_name = self.key_names.get(key, key)
                self.parser.CharacterDataHandler = self.text.append
            elif tag == "edge":
                built_in = self.built_in
                built_in[Table.ENDS[0]].append(attrs["source"])
                built_in[Table.ENDS[1]].append(attrs["target"])
                built_in[_DIRECTED].append(attrs.get("directed", self.edges_are_directed))
                self.lines[tag].append(self.parser.CurrentLineNumber)
            elif tag == "node":
                self.built_in[Table.ID].append(attrs["id"])
                self.lines[tag].append(self.parser.CurrentLineNumber)
            else:
                self._start_rare(tag, attrs)
        except KeyError as error:
            raise self._fault(f"<{tag}> lacks the attribute {error}") from None

    def _start_rare(self, tag: str, attrs: dict[str, str]) -> None:
        if tag == "key":
            name = self.key_names[attrs["id"]] = attrs.get("attr.name", attrs["id"])
            self.last_key = (attrs.get("for", "all"), name)
            if name == "geometry" or is_default(name) or self.options.attributes:
                self.kept_whole.add(name)
        elif tag == "default":
            self.value_name = self.last_key[1]
            self.parser.CharacterDataHandler = self.text.append
        elif tag == "graph":
            if self.lines[tag]:
                raise self._fault("nested graphs and several graphs in one file are not supported")
            self.lines[tag].append(self.parser.CurrentLineNumber)
            default = attrs.get("edgedefault", "").strip().lower()
            self.edges_are_directed = {"directed": "true", "undirected": "false"}.get(default, "")
        elif tag == "hyperedge":
            raise self._fault("hyperedges are not supported")

    def _end(self, _: str) -> None:
        tag, name = self.open_tags.pop(), self.value_name
        if name is None:
            return
        if not tag:
            # Only the text outside a value's own tags counts.
            if self.open_tags[-1]:
                self.parser.CharacterDataHandler = self.text.append
            return
        self.parser.CharacterDataHandler = self.value_name = None
        text = "".join(self.text).strip()
        self.text.clear()
        if len(text) > _LONGEST_VALUE and name not in self.kept_whole:
            text = text[:_LONGEST_VALUE] + "..."
        if tag == "default":
            for kind in _KINDS:
                if self.last_key[0] in (kind, "all"):
                    # A long default would be copied into every row.
                    self.defaults[kind, name] = text[:_LONGEST_VALUE]
                    self.values[kind].setdefault(name, {})
        elif (kind := self.open_tags[-1]) in self.lines:
            self.values[kind][name][len(self.lines[kind]) - 1] = text

    def table(self, kind: str, *, ids_as_written: bool = False) -> Table:
        """Return the nodes or the edges."""
        lines, values = self.lines[kind], self.values[kind]

        def place(row: int) -> str:
            return f"{self.path}, line {lines[row] + self.skipped_lines}"

        def column(name: str) -> Column:
            if name in self.built_in:
                cells = list(map(str.strip, self.built_in[name]))
                if ids_as_written:
                    return Column(name.strip("<>"), objects(cells), place)
            else:
                default = self.defaults.get((kind, name), "")
                cells = list(map(values[name].get, range(len(lines)), repeat(default)))
            return TextColumn(name.strip("<>"), cells, place, decimal=self.options.decimal)

        def load(wanted: Sequence[str]) -> list[Column]:
            return list(map(column, wanted))

        found = [name for name in values if name not in self.built_in]
        if kind == "edge" and not lines:
            found = [str(self.options.weight or "weight")]
        table = Table(str(self.path), found, load, f"{kind} attribute", structured=True)
        if kind == "edge":
            return replace(table, geometry=find(found, "geometry"))
        return replace(table, crs=self.values["graph"]["crs"].get(0))
