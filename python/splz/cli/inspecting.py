"""`splz info` and `splz verify`."""

import json

import click

import splz
from splz.cli.inputs import IndexArgument, closures, index_argument
from splz.cli.program import json_option, print_facts, threads_option
from splz.system.resources import size_text

#: A system that has no code is described in pages of text.
_CRS_LENGTH = 70


@click.command()
@index_argument
@json_option
def info(network: IndexArgument, as_json: bool) -> None:
    """Describe an index: its network, size and settings.

    \b
      splz info roads.splz
    """
    with splz.open(network.path) as index:
        _check_closures(network, index)
        facts = index.info
        if as_json:
            click.echo(json.dumps(facts, indent=2))
            return
        kind = "longitude and latitude" if index.geographic else "planar"
        kind += "" if index.crs is None else f", {_printable(index.crs)[:_CRS_LENGTH]}"
        first, last = index.ids.take([0, index.node_count - 1]).tolist()
        ids = f"text, such as {first!r}" if index.ids.is_text else f"{first} to {last}"
        origin = {
            "source file": facts["source_file"],
            "weight": facts["weight"],
            "attributes": ", ".join(facts["attributes"]),
            "credit": facts["credit"],
        }
        stored = {"regions": f"{facts['regions']:,}"} if facts["trees"] else {"trees": "not stored"}
        ratio = f"{facts['ratio']:,.1f} times, against a byte per node per tree"
        print_facts(
            {
                "file": click.format_filename(facts["path"]),
                "format version": facts["format_version"],
                **{name: _printable(text) for name, text in origin.items() if text},
                "nodes": f"{facts['nodes']:,}",
                "node ids": ids,
                "edges": f"{facts['edges']:,}",
                "coordinates": kind if "coords" in facts["sizes"] else "none",
                **stored,
                "size": size_text(facts["size"]),
                **{f"  {part}": size_text(size) for part, size in facts["sizes"].items()},
                **({"compression": ratio} if facts["trees"] else {}),
                **{name: value for name, value in facts["options"].items() if value is not None},
                "SIMD level": facts["simd"],
            }
        )


@click.command()
@index_argument
@threads_option
def verify(network: IndexArgument, threads: int | None) -> None:
    """Check every byte of an index, and name any damaged part.

    \b
      splz verify roads.splz
    """
    with splz.open(network.path, threads=threads) as index:
        index.verify()
        _check_closures(network, index)
        name = click.format_filename(network.path)
        click.echo(f"{name}: OK, {size_text(index.info['size'])} checked")


def _check_closures(network: IndexArgument, index: splz.Index) -> None:
    """Say which edges `--close` names. These commands describe the file, which stays as it is."""
    if network.closed:
        closures(network.closed, index.graph, network.tables)


def _printable(text: str) -> str:
    """Spell out the control characters that a file's names may hold."""
    return "".join(mark if mark.isprintable() else repr(mark)[1:-1] for mark in text)
