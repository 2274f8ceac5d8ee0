"""The command line.

`building`, `querying`, `matrices`, `analysing`, `inspecting` and `demo` hold the commands, and
`program` turns their failures into messages. `inputs` has the options for what they read, and
`node_lists` and `sites` find the nodes of a file's rows. `splz.readers` reads every file, and
`splz.outputs` writes every result.
"""

import click

from splz import __version__
from splz.cli import matrices
from splz.cli.analysing import access, betweenness
from splz.cli.assigning import assign
from splz.cli.building import build, estimate
from splz.cli.critical import closures
from splz.cli.demo import demo
from splz.cli.inspecting import info, verify
from splz.cli.program import Program
from splz.cli.querying import query

__all__ = ["main"]


@click.group(
    "splz",
    cls=Program,
    commands=[
        access,
        assign,
        betweenness,
        build,
        closures,
        demo,
        estimate,
        info,
        query,
        verify,
        *matrices.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="splz %(version)s")
def main() -> None:
    """Exact routes, betweenness, accessibility, closures and flows on road networks.

    \b
      splz demo
      splz build roads.csv -o roads.splz --weight minutes
      splz query roads.splz 42 --to 1000
      splz build monaco.osm.pbf -o monaco.splz
      splz betweenness monaco.splz -o busiest.png
    """
