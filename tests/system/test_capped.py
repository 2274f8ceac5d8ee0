"""Under a cap on memory, a command gives its answer or one line that says so."""

import errno
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import splz
from cli_support import chain, refused
from interruptions import PATIENCE
from splz.system import capped, optional, resources

MB = 10**6


def with_room(room, statement, words=("job",)):
    """Run a statement as the command `job`, or else `words`, with `room` more bytes."""
    program = f"""
        import resource, psutil
        from splz.cli import main

        @main.command()
        def job():
            {statement}

        cap = psutil.Process().memory_info().vms + {room}
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        main({list(words)})
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize(
    ("room", "statement"),
    [
        (70 * MB, "import scipy.linalg"),  # Its library fits, but not the buffer that it waits for.
        (12 * MB, "import pandas"),
        (4 * MB, "import threading; threading.stack_size(2**24); threading.Thread().start()"),
    ],
)
def test_a_library_without_room_ends_in_one_line(room, statement):
    done = with_room(room, statement)
    assert (done.returncode, done.stderr) == (1, f"splz: {capped.OUT_OF_MEMORY}\n")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize("room", [120 * MB, 240 * MB, 1500 * MB])
def test_access_from_points_gives_its_answer_or_one_line(in_empty_folder, room):
    chain([1, 2, 3], coords=[[7.42, 43.73], [7.425, 43.735], [7.43, 43.74]])
    Path("sites.csv").write_text("name,lon,lat\nA,7.42,43.73\n")
    words = ["access", "chain.splz", "sites.csv", "--threads", "1", "-o", "found.csv"]
    done = with_room(room, "pass", words)
    if room > 1000 * MB or Path("found.csv").exists():
        assert (done.returncode, len(Path("found.csv").read_text().splitlines())) == (0, 4)
    else:
        *notes, line = done.stderr.splitlines()
        assert done.returncode == 1 and "ulimit" in line
        assert all(note.startswith(("sites.csv", "splz: warning")) for note in notes)


@pytest.mark.parametrize(("free", "message"), [(MB, "out of memory"), (10**12, "pip install h5py")])
def test_no_advice_to_install_a_package_that_is_there(monkeypatch, free, message):
    def fail(_):
        raise ImportError("libhdf5.so: failed to map segment from shared object")

    monkeypatch.setattr(capped, "free_address_space", lambda: free)
    monkeypatch.setattr(optional.importlib, "import_module", fail)
    with pytest.raises(splz.Error, match=message):
        optional.require("h5py", "omx")


@pytest.mark.parametrize(
    ("error", "is_memory"),
    [
        (ModuleNotFoundError("h5py"), False),
        (splz.InputError("line 3: the weight is negative"), False),
        (OSError(errno.ENOSPC, "No space left on device"), False),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), True),
        (splz.InputError("a.parquet: cannot be read (std::bad_alloc)"), True),
        (SystemError("error return without exception set"), True),
    ],
    ids=str,
)
def test_other_faults_keep_their_message_when_memory_is_short(monkeypatch, error, is_memory):
    monkeypatch.setattr(capped, "free_address_space", lambda: MB)
    assert capped.ran_out_of_memory(error) == is_memory


def test_a_demo_that_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(resources, "free_physical_memory", lambda: 2000 * MB)
    assert "90,000,000 nodes takes about 43.2 GB" in refused("demo", "--nodes", 90_000_000)
