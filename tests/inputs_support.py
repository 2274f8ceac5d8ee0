"""Shared by the tests of the ways in."""


def edges(graph):
    """The edges as (tail id, head id, weight), in input order."""
    tail, head = graph.ids.take(graph.tail), graph.ids.take(graph.head)
    return list(zip(tail.tolist(), head.tolist(), graph.weight.tolist(), strict=True))


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path
