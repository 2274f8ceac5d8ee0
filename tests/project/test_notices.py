"""What the extension links is named in the notices that the wheel ships."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(shutil.which("cargo") is None, reason="needs cargo")
def test_every_linked_crate_is_listed_with_its_licence():
    command = (
        "cargo tree --locked --package splz-bindings --edges normal,no-proc-macro --prefix none"
    )
    tree = subprocess.check_output(command.split(), cwd=ROOT, text=True)
    linked = set(re.findall(r"^(?!splz-)(\S+) v(\S+)", tree, re.MULTILINE))
    licence_of = {}
    for section in (ROOT / "NOTICE-CRATES").read_text(encoding="utf-8").split("=" * 80 + "\n")[1:]:
        heading = section.partition("-" * 80)[0]
        licence = re.search(r"\((\S+)\)\n", heading)[1]
        licence_of |= dict.fromkeys(re.findall(r"^\* (\S+) (\S+)", heading, re.MULTILINE), licence)
    assert any(name == "pyo3" for name, _ in linked)
    assert linked - licence_of.keys() == set(), "run `make notices`"

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert {licence_of[crate] for crate in linked} <= set(project["license"].split(" AND "))
    assert {"NOTICE", "NOTICE-CRATES"} <= set(project["license-files"])
