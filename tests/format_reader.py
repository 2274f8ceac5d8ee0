"""A plain reader of index files, written from docs/format.md. It uses nothing of splz."""

import json
import math
import struct
import zlib
from itertools import accumulate

import xxhash

HEADER = struct.Struct("<8sIIQQQ16sII")
MAGIC = b"\x89SPLZ\r\n\x1a"
PAGE = 4096
NONE = 2**32 - 1
NO_SLOT = 15
NO_TREES, TURNS = 1, 2


def sealed(content, version=None, features=None):
    """`content` with the checksum table and header that go with its body."""
    _, own_version, own_features, _, directory, end = HEADER.unpack_from(content)[:6]
    kind = version or own_version, own_features if features is None else features
    pages = (content[max(start, 64) : min(start + PAGE, end)] for start in range(0, end, PAGE))
    table = b"".join(struct.pack("<I", zlib.crc32(page)) for page in pages)
    identity = xxhash.xxh3_128_intdigest(table).to_bytes(16, "little")
    header = HEADER.pack(MAGIC, *kind, end + len(table), directory, end, identity, 0, 0)[:60]
    return header + struct.pack("<I", zlib.crc32(header)) + bytes(content[64:end]) + table


def as_float(bits):
    return struct.unpack("<d", struct.pack("<Q", bits))[0]


class Varints:
    def __init__(self, content):
        self._bytes = iter(content)

    def number(self):
        value = shift = 0
        while (byte := next(self._bytes)) >= 0x80:
            value, shift = value | (byte & 0x7F) << shift, shift + 7
        return value | byte << shift

    def near(self, base):
        zigzag = self.number()
        return (base + (-(zigzag + 1) // 2 if zigzag % 2 else zigzag // 2)) % 2**32

    def sequence(self):
        values = [0]
        for _ in range(self.number()):
            values.append(self.near(values[-1]))
        return values[1:]

    def lists(self, count, item):
        total = self.number()
        lists = [[item(owner) for _ in range(self.number())] for owner in range(count)]
        assert sum(map(len, lists)) == total
        return lists

    def arcs(self, count):
        return self.lists(count, lambda owner: (self.near(owner), self.number()))

    def take(self, count):
        return bytes(next(self._bytes) for _ in range(count))

    def integers(self, count):
        steps = (self.number() for _ in range(count))
        sums = accumulate(-(step + 1) // 2 if step % 2 else step // 2 for step in steps)
        return [(value + 2**63) % 2**64 - 2**63 for value in sums]

    def floats(self, count):
        if (decimals := self.number()) == 127:
            return list(struct.unpack(f"<{count}d", self.take(8 * count)))
        return [value / 10**decimals for value in self.integers(count)]

    def texts(self, count):
        lengths = [self.number() for _ in range(self.number())]
        texts = [None, *(self.take(length).decode(errors="surrogatepass") for length in lengths)]
        return [texts[self.number()] for _ in range(count)]

    def corrected(self, guesses):
        zeros = 0
        for guess in guesses:
            zigzag = 0 if zeros else self.number()
            zeros = zeros - 1 if zeros else 0 if zigzag else self.number()
            step = -(zigzag + 1) // 2 if zigzag % 2 else zigzag // 2
            yield as_float(struct.unpack("<Q", struct.pack("<d", guess))[0] + step)

    def end(self):
        assert next(self._bytes, None) is None


def apply_patches(tree, code):
    tree, cursor = list(tree), 0
    for (word,) in struct.iter_unpack("<H", code):
        if word >= 0xF000:
            cursor += 3840 * (word & 0xFFF)
        else:
            cursor += word >> 4
            tree[cursor] = word & 15
    return tree


def apply_tokens(reference, code):
    tree, location, rest = [], 0, iter(code)

    def payload(first):
        size = 1 + (first >= 0x80) + (first >= 0xC0) + (first >= 0xE0)
        value = int.from_bytes([first, *(next(rest) for _ in range(size - 1))], "big")
        return value % 2 ** (7 * size), 7 * size

    for first in rest:
        if first >= 0xF0:
            tree.append(first & 15)
            continue
        length, _ = payload(first)
        signed, bits = payload(next(rest))
        is_negative, magnitude = divmod(signed, 2 ** (bits - 1))
        location += -magnitude if is_negative else magnitude
        tree += reference[location : location + length]
    assert len(tree) == len(reference)
    return tree


def unpack_dictionary(code, count):
    width, tree = code[-1], [NO_SLOT] * count
    for node in range(count if width else 0):
        line, within = divmod(node, 512 // width)
        field, byte = divmod(within, 64)
        tree[node] = code[64 * line + byte] >> field * width & 2**width - 1
    return apply_patches(tree, code[64 * math.ceil(count * width / 512) : -1])


class IndexFile:
    """Nodes are positions. Making one checks every checksum, and accounts for every byte."""

    def __init__(self, content):
        assert sealed(content) == content
        self._content = content
        directory, end = HEADER.unpack_from(content)[4:6]
        entries = struct.iter_unpack("<16sQQ", content[directory:end])
        self.spans = {name.rstrip(b"\0").decode(): (at, at + size) for name, at, size in entries}
        summary = struct.unpack("<5IiI", self.section("summary"))
        self.user_count, self.node_count, self.edge_count, self.codec = summary[:4]
        self.key_bits, self.exponent, self.shift = summary[4:]
        self.version, self.features = HEADER.unpack_from(content)[1:3]
        assert self.version == 1 + bool(self.features)
        self.regions = []
        if not self.features & NO_TREES:
            self.regions = list(struct.iter_unpack("<QII", self.section("regions")))
            self.places = self._array("places", "I")
        self.meta = json.loads(self.section("meta"))
        self._check_layout(directory)
        self._read_arcs()

    def section(self, name):
        return self._content[slice(*self.spans[name])]

    def _array(self, name, kind):
        return [value for (value,) in struct.iter_unpack("<" + kind, self.section(name))]

    def _check_layout(self, directory):
        at = 64
        for number, (offset, size, _) in enumerate(self.regions):
            hashed = xxhash.xxh3_64_intdigest(self._content[offset : offset + size])
            lead = bytes(-(at + 16) % 64) + struct.pack("<IIQ", number, size, hashed)
            assert self._content[at:offset] == lead
            at = offset + size
        for start, end in self.spans.values():
            assert start == at
            at = end
        assert at == directory

    def _read_arcs(self):
        count = self.node_count
        network, graph, levels = map(Varints, map(self.section, ["network", "graph", "hierarchy"]))
        self.departure_count, self.owner = network.number(), network.sequence()
        self.incoming, self.edge = network.lists(count, network.near), network.sequence()
        self.first_arc = [0, *accumulate(map(len, self.incoming))]
        self.outgoing = graph.arcs(count)
        self.core, self.rank = levels.number(), levels.sequence()
        self.up, self.down = levels.arcs(count), levels.arcs(count)
        for stream in network, graph, levels:
            stream.end()

    def ids(self):
        kind = self.meta["ids"]
        if kind == "range":
            return [self.meta["first_id"] + node for node in range(self.user_count)]
        if kind == "text":
            return [text.decode() for text in self.section("ids").split(b"\xff")]
        return self._array("ids", {"int64": "q", "uint64": "Q"}[kind])

    def coords(self):
        if (scale := self.meta.get("coords_scale")) is None:
            return None
        values = [value / (scale or 1) for value in self._array("coords", "i" if scale else "d")]
        return [values[at : at + 2] for at in range(0, len(values), 2)]

    def ends(self):
        """Each edge's (tail, head)."""
        user = [*range(self.user_count), *self.owner]
        arcs = ((user[a], user[b]) for b, tails in enumerate(self.incoming) for a in tails)
        ends = dict(zip(self.edge, arcs, strict=True))
        stream = Varints(self.section("ends"))
        falls = int.from_bytes(stream.take(math.ceil(self.edge_count / 8)), "little")
        count = stream.number()
        for edge, tail, step in zip(*(stream.integers(count) for _ in range(3)), strict=True):
            assert edge not in ends
            ends[edge] = tail, tail + step
        stream.end()
        return [sorted(ends[e], reverse=bool(falls >> e & 1)) for e in range(self.edge_count)]

    def weights(self):
        """The no-through nodes, and per edge its weights along and against; None if one-way."""
        user, ends = [*range(self.user_count), *self.owner], self.ends()
        falls = int.from_bytes(self.section("ends"), "little")
        guesses = [[math.inf, math.inf] for _ in ends]
        for tail, arcs in enumerate(self.outgoing):
            for head, key in arcs:
                if (edge := self.edge[self.first_arc[head] + key % 16]) != NONE:
                    start = user[tail if self.meta["options"]["direction"] == "out" else head]
                    is_loop = ends[edge][0] == ends[edge][1]
                    side = falls >> edge & 1 if is_loop else start != ends[edge][0]
                    ticks = 0 if key >> 4 == 1 and self.shift else key >> 4
                    guess = math.ldexp(ticks, self.exponent - self.shift)
                    guesses[edge][side] = min(guesses[edge][side], guess)
        stream = Varints(self.section("weights"))
        no_through, listed = stream.sequence(), set(stream.sequence())
        two_way = [e for e, own in enumerate(guesses) if own[1] < math.inf or e in listed]
        if stream.number():
            along = list(stream.corrected(own[0] for own in guesses))
            against = list(stream.corrected(guesses[edge][1] for edge in two_way))
        else:
            along = list(stream.corrected(own[own[0] == math.inf] for own in guesses))
            against = [along[edge] for edge in two_way]
        stream.end()
        back = dict(zip(two_way, against, strict=True))
        return no_through, [(weight, back.get(edge)) for edge, weight in enumerate(along)]

    def turns(self):
        """The cost of a U-turn, and each rule's (node, edges, cost)."""
        stream = Varints(self.section("turns"))
        u_turn = as_float(stream.number())
        costs = [as_float(stream.number()) for _ in range(stream.number())]
        nodes, edges = stream.sequence(), iter(stream.sequence())
        rules = [
            (node, [next(edges) for _ in range(stream.number())], costs[stream.number()])
            for node in nodes
        ]
        stream.end()
        return u_turn, rules

    def attributes(self):
        stream = Varints(self.section("attributes"))
        listed = self.meta["attributes"]
        columns = {name: getattr(stream, kind)(self.edge_count) for name, kind, _ in listed}
        stream.end()
        return columns

    def shapes(self):
        """Each edge's points between its ends."""
        stream = Varints(self.section("shapes"))
        counts = [stream.number() for _ in range(self.edge_count)]
        points = zip(stream.floats(sum(counts)), stream.floats(sum(counts)), strict=True)
        stream.end()
        return [[list(next(points)) for _ in range(count)] for count in counts]

    def block(self, region):
        """The block's dictionary code, and each source's (reference, delta)."""
        offset, size, places_end = self.regions[region]
        count = places_end - (self.regions[region - 1][2] if region else 0)
        block = self._content[offset : offset + size]
        starts, references = zip(*struct.iter_unpack("<II", block[: 8 * count + 8]), strict=True)
        assert (starts[-1], references[-1]) == (size, NONE)
        deltas = [(references[at], block[starts[at] : starts[at + 1]]) for at in range(count)]
        return block[64 * math.ceil((count + 1) / 8) : starts[0]], deltas

    def slots(self, source):
        place = self.places[source]
        region = next(at for at, entry in enumerate(self.regions) if entry[2] > place)
        dictionary, deltas = self.block(region)
        link, chain = place - (self.regions[region - 1][2] if region else 0), []
        while link != NONE:
            link, delta = deltas[link]
            chain.append(delta)
        tree = unpack_dictionary(dictionary, self.node_count)
        for delta in reversed(chain):
            tree = [apply_patches, apply_tokens][self.codec](tree, delta)
        tree[source] = NO_SLOT
        return tree

    def parent_and_edge(self, slots, node):
        while slots[node] != NO_SLOT:
            edge = self.edge[self.first_arc[node] + slots[node]]
            node = self.incoming[node][slots[node]]
            if edge != NONE:
                return node if node < self.user_count else self.owner[node - self.user_count], edge
        return None

    def distances(self, source, by_hierarchy):
        departures = self.owner[: self.departure_count]
        start = self.user_count + departures.index(source) if source in departures else source
        if by_hierarchy:
            ticks = _search(self.up, self.rank[start])
            for rank, arcs in enumerate(self.down):
                ticks[rank] = min([ticks[rank], *(ticks[tail] + (key >> 4) for tail, key in arcs)])
            ticks = [ticks[rank] for rank in self.rank]
        else:
            ticks = _search(self.outgoing, start)
        return [
            count if count == math.inf else math.ldexp(count >> self.shift, self.exponent)
            for count in ticks[: self.user_count]
        ]


def _search(arcs, start):
    ticks, pending = [math.inf] * len(arcs), [start]
    ticks[start] = 0
    for tail in pending:
        for head, key in arcs[tail]:
            if ticks[tail] + (key >> 4) < ticks[head]:
                ticks[head] = ticks[tail] + (key >> 4)
                pending.append(head)
    return ticks
