"""Each thing is said once."""

from pathlib import Path

import pytest
from cli_support import run
from splz.cli import main


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize("bar", ["--progress", "--no-progress"])
def test_a_build_describes_its_graph_once(bar):
    Path("links.csv").write_text("source,target,minutes\n1,2,4\n2,3,5\n")
    assert run("build", "links.csv", "-o", "a.splz", bar).stderr.count("3 nodes") == 1


def test_no_command_has_an_option_twice():
    for name, command in main.commands.items():
        options = [word for param in command.params for word in param.opts]
        assert len(options) == len(set(options)), name
