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
from manual_samples import (
    PAGES,
    blocks,
    link_real_files,
    pictures,
    real_files,
    run_samples,
    sample_text,
    samples,
)
from splz.cli import main

pytestmark = pytest.mark.usefixtures("in_empty_folder")

PACKAGE = Path(splz.__file__).parent


def text(file):
    return file.read_text(encoding="utf-8")


JOBS = ["README.md", "docs/busiest-streets.md", "docs/critical-roads.md", "docs/simulator.md"]
JOBS += ["docs/access.md", "docs/equilibrium.md"]
MODULES_WITH_SAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in text(file)
]


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page)])
def test_samples(page, request):
    if ".plot(" in sample_text(page) or ".png" in sample_text(page):
        request.getfixturevalue("pyplot")
    if real_files(page):
        try:
            link_real_files(page, request.getfixturevalue("data"))
        except FileNotFoundError as missing:
            pytest.skip(str(missing))
    run_samples(page)
    if page in JOBS:
        assert pictures(page) and all(Path(name).exists() for name in pictures(page))


def test_the_command_line_sample():
    [block] = blocks("docs/cli.md", "console")
    for step in block["code"].split("$ ")[1:]:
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
