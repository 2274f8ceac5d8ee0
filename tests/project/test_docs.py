"""The samples in the docs run, and the references are complete."""

import doctest
import functools
import importlib
import inspect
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


JOB_NAMES = "busiest-streets", "access", "scenarios", "critical-roads", "equilibrium", "simulator"
JOBS = ["README.md", *(f"docs/{name}.md" for name in JOB_NAMES)]
FOR_THE_COMMAND_LINE = {"parse", "number_or_name"}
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


def test_no_sample_escapes_the_tests():
    for page in PAGES:
        for block in blocks(page, r"\w*"):
            assert block["language"] in {"python", "sh", "console", "text"}, (page, block["code"])


def test_the_command_line_sample():
    [block] = blocks("docs/cli.md", "console")
    for step in block["code"].split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        program, *arguments = shlex.split(command)
        if program == "cat":
            Path(*arguments).write_text(shown)
        else:
            assert run(*arguments).stdout == shown


@pytest.mark.parametrize("module", MODULES_WITH_SAMPLES)
def test_docstring_samples(module):
    result = doctest.testmod(importlib.import_module(module), extraglobs={"splz": splz})
    assert result.attempted and not result.failed


def public_objects():
    """Yield each public function and class by its name, with those of the public modules."""
    for name in [*splz.__all__, "outputs"]:
        found = getattr(splz, name)
        if inspect.ismodule(found):
            listed = getattr(found, "__all__", None)
            for inner, member in inspect.getmembers(found, inspect.isfunction):
                is_own = member.__module__ == found.__name__ and not inner.startswith("_")
                if inner in listed if listed else is_own and inner not in FOR_THE_COMMAND_LINE:
                    yield f"splz.{name}.{inner}", member
        elif callable(found) and not (inspect.isclass(found) and issubclass(found, Exception)):
            yield f"splz.{name}", found


def public_calls():
    """Yield the public functions, and the methods and properties of the public classes."""
    for name, found in public_objects():
        if not inspect.isclass(found):
            yield name, found
            continue
        for inner, member in inspect.getmembers(found):
            is_property = isinstance(member, property | functools.cached_property)
            if not inner.startswith("_") and (is_property or inspect.isroutine(member)):
                yield f"{name}.{inner}", member


def words(text):
    return set(re.findall(r"\w+", text))


def test_the_api_pages_list_everything_public():
    pages = "".join(text for page, text in PAGES.items() if page.startswith("docs/api/"))
    listed = set(re.findall(r"^::: (\S+)", pages, re.MULTILINE))
    names = dict(public_objects())
    assert {name for name in names if not {name, name.rpartition(".")[0]} & listed} == set()
    others = {name for name in splz.__all__ if f"splz.{name}" not in {*names, *listed}}
    assert others - {"datasets"} <= words(PAGES["docs/api.md"])


def test_docstrings_name_every_option():
    """An option counts as explained where the docstring names it, or a call that does."""
    docs = {name: inspect.getdoc(call) for name, call in public_calls()}
    assert [name for name, doc in docs.items() if not doc] == []
    missing = []
    for name, call in public_calls():
        if callable(call):
            cited = words(" ".join(re.findall(r"`[^`]+`", docs[name])))
            others = [doc for other, doc in docs.items() if other.rpartition(".")[2] in cited]
            known = words(" ".join([docs[name], *others]))
            missing += [
                f"{name}({option})"
                for option, parameter in inspect.signature(call).parameters.items()
                if parameter.default is not parameter.empty and option not in known
            ]
    assert missing == []


def test_docstrings_name_every_attribute():
    graph = splz.Graph.from_arrays([0], [1], [1], coords=[(0, 0), (1, 0)], directed=False)
    index = splz.build(graph)
    assert set(index.info) <= words(splz.Index.info.__doc__)
    for made in graph, index, index.query(0), index.locate([0.5], [0], access_cost=1):
        described = words(" ".join(kind.__doc__ or "" for kind in type(made).__mro__))
        fields = {name for name in getattr(made, "__dict__", ()) if not hasattr(type(made), name)}
        assert {name for name in fields if not name.startswith("_")} <= described


def test_the_command_line_page_names_every_command_and_help_every_option():
    assert set(main.commands) <= words(" ".join(re.findall(r"`\w+`", PAGES["docs/cli.md"])))
    params = [param for command in main.commands.values() for param in command.params]
    options = [param for param in params if isinstance(param, click.Option)]
    assert [option.name for option in options if not option.help] == []
