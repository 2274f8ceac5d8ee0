"""Writes tiny OpenStreetMap extracts, as XML and as PBF."""

import itertools
import zlib
from dataclasses import dataclass, field
from xml.sax.saxutils import quoteattr


@dataclass
class Node:
    id: int
    lon: float
    lat: float
    tags: dict = field(default_factory=dict)


@dataclass
class Way:
    id: int
    nodes: list
    tags: dict


@dataclass
class Relation:
    id: int
    tags: dict
    #: Each is a kind, an id and a role.
    members: list = field(default_factory=list)


def tags(text):
    """Tags from text such as "highway=primary, maxspeed=30 mph"."""
    return dict(tag.split("=") for tag in text.split(", ") if tag)


def xml(objects):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for item in objects:
        kind = type(item).__name__.lower()
        place = f' lon="{item.lon:.7f}" lat="{item.lat:.7f}"' if kind == "node" else ""
        refs = "".join(f'<nd ref="{node}"/>' for node in getattr(item, "nodes", ()))
        refs += "".join(
            '<member type="{}" ref="{}" role="{}"/>'.format(*member)
            for member in getattr(item, "members", ())
        )
        pairs = "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in item.tags.items())
        lines.append(f'<{kind} id="{item.id}"{place}>{refs}{pairs}</{kind}>')
    return "\n".join([*lines, "</osm>\n"]).encode()


def varint(value):
    value, out = value % 2**64, bytearray()
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    return bytes([*out, value])


def message(*fields):
    """A Protocol Buffers message from pairs of a field's number and an int or bytes."""
    return b"".join(
        varint(number << 3) + varint(value)
        if isinstance(value, int)
        else varint(number << 3 | 2) + varint(len(value)) + value
        for number, value in fields
    )


def zigzag(value):
    return value << 1 ^ value >> 63


def packed(values):
    return b"".join(map(varint, values))


def deltas(values):
    return packed(zigzag(b - a) for a, b in itertools.pairwise([0, *values]))


def framed(kind, blob, size=None):
    header = message((1, kind), (3, len(blob) if size is None else size))
    return len(header).to_bytes(4) + header + blob


def block(kind, content, compress=True):
    stored = [(2, len(content)), (3, zlib.compress(content))] if compress else [(1, content)]
    return framed(kind, message(*stored))


def header(*features):
    return block(b"OSMHeader", message(*((4, name) for name in (b"OsmSchema-V0.6", *features))))


def primitive_block(objects, dense=True, granularity=100, offset=0):
    strings = {"": 0}

    def numbers(texts):
        return [strings.setdefault(text, len(strings)) for text in texts]

    def stored(degrees):
        return round((degrees * 1e9 - offset) / granularity)

    def encode(item):
        pairs = (2, packed(numbers(item.tags))), (3, packed(numbers(item.tags.values())))
        if isinstance(item, Node):
            place = (8, zigzag(stored(item.lat))), (9, zigzag(stored(item.lon)))
            return 1, message((1, zigzag(item.id)), *pairs, *place)
        if isinstance(item, Way):
            return 3, message((1, item.id), *pairs, (8, deltas(item.nodes)))
        kinds, ids, roles = zip(*item.members, strict=True) if item.members else ((), (), ())
        kinds = packed(map(["node", "way", "relation"].index, kinds))
        members = (8, packed(numbers(roles))), (9, deltas(ids)), (10, kinds)
        return 4, message((1, item.id), *pairs, *members)

    def encode_dense(nodes):
        pairs = [[*numbers(itertools.chain(*node.tags.items())), 0] for node in nodes]
        return 2, message(
            (1, deltas(node.id for node in nodes)),
            (8, deltas(stored(node.lat) for node in nodes)),
            (9, deltas(stored(node.lon) for node in nodes)),
            (10, packed(itertools.chain(*pairs)) if any(node.tags for node in nodes) else b""),
        )

    groups = [
        message(encode_dense(list(run))) if dense and kind is Node else message(*map(encode, run))
        for kind, run in itertools.groupby(objects, type)
    ]
    table = message(*((1, text.encode()) for text in strings))
    units = (17, granularity), (19, offset), (20, offset)
    return message((1, table), *((2, group) for group in groups), *units)


def pbf(objects, per_block=3, compress=True, **encoding):
    runs = (objects[at : at + per_block] for at in range(0, len(objects), per_block))
    blocks = (block(b"OSMData", primitive_block(run, **encoding), compress) for run in runs)
    return header(b"DenseNodes") + b"".join(blocks)


def content(graph):
    """Everything in a graph but the names of its file."""
    arrays = [graph.nodes, graph.coords, graph.tail, graph.head, graph.weight, graph.two_way]
    arrays += [graph.no_through, graph.reverse_weight, *graph.attributes.values()]
    arrays += [graph.shapes.first, graph.shapes.xy] if graph.shapes else []
    notes = graph.description.partition("(")[2]
    return [notes, *(None if array is None else array.tolist() for array in arrays)]
