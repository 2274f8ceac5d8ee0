"""A failing disk or a link in the wrong place costs no finished work, and no other file."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import splz
from cli_support import SPLZ, refused, run
from graphs import awkward, file_bytes, roads
from interruptions import PATIENCE, Inline

pytestmark = pytest.mark.usefixtures("in_empty_folder")
INDEX, PARTIAL = Path("index.splz"), Path("index.splz.partial")
BUILD = ["build", "roads.csv", "-o", INDEX]


@pytest.fixture
def expected():
    """The bytes that `BUILD` gives. Another index is already in its place."""
    graph = roads(1500)
    edges = pd.DataFrame({"source": graph.tail, "target": graph.head, "weight": graph.weight})
    edges.to_csv("roads.csv", index=False)
    run(*BUILD)
    content = INDEX.read_bytes()
    splz.build(awkward("ties"), INDEX).close()
    return content


@pytest.fixture(scope="module")
def build_while_failing(tmp_path_factory):
    """Runs `BUILD` in a process in which one call of the C library fails."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("disk") / "failing_disk.so"
    source = Path(__file__).parents[1] / "failing_disk.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)

    def build(call, after=0):
        failure = {"LD_PRELOAD": str(library), "FAILING_CALL": call, "FAILING_AFTER": str(after)}
        options = {"capture_output": True, "text": True, "timeout": PATIENCE}
        return subprocess.run([*SPLZ, *BUILD], env=os.environ | failure, **options)

    return build


@pytest.mark.parametrize(
    ("call", "after"), [("write", 12), ("fdatasync", 0), ("fsync", 0), ("rename", 0)]
)
def test_after_an_io_error_the_build_resumes_and_says_so(
    build_while_failing, expected, call, after
):
    previous = INDEX.read_bytes()
    failed = build_while_failing(call, after)
    assert failed.returncode == 1
    assert "Input/output error" in failed.stderr
    assert INDEX.read_bytes() == previous
    done, total = re.search(r"resuming after (\d+) of (\d+) regions", run(*BUILD).stderr).groups()
    assert done == ("5" if call == "write" else total)
    assert INDEX.read_bytes() == expected
    assert not PARTIAL.exists()
    assert "resuming" not in run(*BUILD).stderr


def test_a_mode_that_cannot_be_copied_does_not_fail_the_build(build_while_failing, expected):
    INDEX.chmod(0o604)
    assert build_while_failing("fchmod").returncode == 0
    assert INDEX.stat().st_mode & 0o777 != 0o604
    assert INDEX.read_bytes() == expected


class TakesTheName(Inline):
    """Puts a folder where the index is to go, so that the final rename fails."""

    def submit(self, *task):
        INDEX.mkdir(exist_ok=True)
        return super().submit(*task)


@pytest.mark.parametrize("change", [{}, {"len_to_dic": 4}, {"seed": 1}], ids=str)
def test_an_index_that_cannot_be_renamed_is_kept_and_named(tmp_path, change):
    graph, executor = roads(1500), Inline()
    with pytest.raises(splz.Error, match=r"finished index is kept as .*index\.splz\.partial"):
        splz.build(graph, INDEX, executor=TakesTheName())
    assert PARTIAL.read_bytes() == file_bytes(graph, tmp_path)
    INDEX.rmdir()
    with splz.build(graph, INDEX, executor=executor, **change) as index:
        assert executor.tasks == (index.info["regions"] if change else 0)
    assert INDEX.read_bytes() == file_bytes(graph, tmp_path, **change)


def test_a_resumed_build_that_finds_no_room_keeps_its_regions(monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        splz.build(roads(1500), INDEX, executor=Inline(stop_at=8))
    finished = PARTIAL.read_bytes()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.raises(splz.LimitError, match="disk"):
        splz.build(roads(1500), INDEX)
    assert PARTIAL.read_bytes() == finished


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
@pytest.mark.parametrize("link", ["symbolic", "hard", "dangling"])
@pytest.mark.parametrize("writer", ["build", "save"])
def test_a_link_in_place_of_the_partial_file_is_left_alone(link, writer):
    graph, other = awkward("ties"), Path("thesis.txt")
    other.write_text("years of work")
    if link == "hard":
        PARTIAL.hardlink_to(other)
    else:
        PARTIAL.symlink_to(other if link == "symbolic" else "absent")
    splz.build(graph, INDEX) if writer == "build" else splz.build(graph).save(INDEX)
    assert other.read_text() == "years of work"
    assert set(Path().iterdir()) == {INDEX, PARTIAL, other}
    assert not INDEX.is_symlink()
    splz.open(INDEX).verify()


def test_a_missing_folder_is_named_with_what_to_do():
    with pytest.raises(FileNotFoundError, match=r"the folder .*absent does not exist; create it"):
        splz.build(awkward("ties"), "absent/a.splz")
    assert "does not exist; create it" in refused("build", "roads.csv", "-o", "absent/a.splz")
