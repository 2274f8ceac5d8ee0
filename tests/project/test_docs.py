"""The samples in the docs run, and the references are complete."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import click
import pytest
import splz
from cli_support import run
from splz.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = Path(splz.__file__).parent


def text(file):
    return file.read_text(encoding="utf-8")


PAGES = {
    page.relative_to(ROOT).as_posix(): text(page)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
MODULES_WITH_SAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in text(file)
]


def blocks(page, language):
    return list(re.finditer(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_samples(page, request):
    if ".plot(" in PAGES[page]:
        request.getfixturevalue("pyplot")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        # With these empty lines, a traceback points at the right line of the page.
        code = "\n" * PAGES[page].count("\n", 0, block.start(1)) + block[1]
        exec(compile(code, str(ROOT / page), "exec"), names)


def test_the_command_line_sample():
    [block] = blocks("docs/cli.md", "console")
    for step in block[1].split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        program, *words = shlex.split(command)
        if program == "cat":
            Path(*words).write_text(shown)
        else:
            assert run(*words).stdout == shown


@pytest.mark.parametrize("module", MODULES_WITH_SAMPLES)
def test_docstring_samples(module):
    result = doctest.testmod(importlib.import_module(module), extraglobs={"splz": splz})
    assert result.attempted and not result.failed


def test_the_api_page_names_everything_public():
    index = splz.build(splz.Graph.from_arrays([0], [1], [1]))
    public = {*splz.__all__, *splz.build.__kwdefaults__, *index.info}
    public |= {name for name in dir(index) + dir(index.query(0)) if not name.startswith("_")}
    code = " ".join(re.findall(r"`([^`]+)`", PAGES["docs/api.md"]))
    assert public - set(re.findall(r"\w+", code)) == set()


def test_the_command_line_page_names_every_option():
    params = [param for command in main.commands.values() for param in command.params]
    options = [param for param in params if isinstance(param, click.Option)]
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert flags - set(re.findall(r"-[\w-]+", PAGES["docs/cli.md"])) == set()
