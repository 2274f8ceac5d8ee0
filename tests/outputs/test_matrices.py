"""`write_matrices`, and what goes wrong in writing OMX."""

import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import splz
from cli_support import chain, start
from numpy.testing import assert_array_equal
from scipy.sparse import coo_array
from splz.outputs import matrices, omx, write_matrices

pytestmark = pytest.mark.usefixtures("in_empty_folder")
TIME = np.array([[0, 1.5, np.inf], [4, 0.1, 6]])
TRIPS = np.array([[0, 3, 0], [7, 0, 1]])


@pytest.fixture
def h5py():
    return pytest.importorskip("h5py")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_long_table_has_every_pair(suffix, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(matrices, "_BLOCK_CELLS", 3)
    named = {"time": TIME, "trips": coo_array(TRIPS)}
    write_matrices(f"a.{suffix}", named, ["b", "a,1"], [9, 2**40, 8])
    assert getattr(pd, f"read_{suffix}")(f"a.{suffix}").to_dict("list") == {
        "origin": ["b"] * 3 + ["a,1"] * 3,
        "destination": [9, 2**40, 8] * 2,
        "time": TIME.ravel().tolist(),
        "trips": TRIPS.ravel().tolist(),
    }


def test_no_sources_give_a_header_alone():
    write_matrices("a.csv", {"time": np.empty((0, 0))}, [])
    assert Path("a.csv").read_text() == "origin,destination,time\n"


def test_a_frame_goes_by_its_labels_and_a_mask_leaves_gaps():
    frame = pd.DataFrame([[1, 2], [3, 4]], index=[7, 5], columns=[5, 7])
    masked = np.ma.masked_equal([[1, 2], [3, 4]], 2)
    write_matrices("a.csv", {"a": frame, "b": pd.DataFrame(frame.to_numpy()), "c": masked}, [5, 7])
    assert Path("a.csv").read_text().split()[1:] == [
        "5,5,3,1,1",
        "5,7,4,2,",
        "7,5,1,3,3",
        "7,7,2,4,4",
    ]


def test_omx_has_narrow_look_ups_where_ids_fit(h5py):
    write_matrices("a.omx", {"time": TIME, "trips": TRIPS}, [2, 1], [1, 2, 2**31])
    with h5py.File("a.omx") as file:
        assert_array_equal(file["data/time"], TIME)
        assert [file[f"lookup/{name}"].dtype for name in ("source", "target")] == ["i4", "i8"]
    trips = splz.read_trips("a.omx", matrix="trips")
    assert trips.to_numpy().tolist() == [[2, 2, 3], [1, 1, 7], [1, 2**31, 1]]


def test_omx_gives_every_matrix_a_name_of_its_own(h5py):
    names = [".", "", "_", "km/h", "km_h", "a\0b"]
    with pytest.warns(UserWarning, match="OMX cannot name a matrix") as caught:
        write_matrices("a.omx", {name: [[at]] for at, name in enumerate(names)}, [1])
    assert len(caught) == 4
    with h5py.File("a.omx") as file:
        found = {name: matrix[0, 0] for name, matrix in file["data"].items()}
    assert found == {"__2": 0, "__3": 1, "_": 2, "km_h_2": 3, "km_h": 4, "a_b": 5}


@pytest.mark.parametrize(
    ("path", "named", "message"),
    [
        ("a.csv", TIME, "must map at least one name"),
        ("a.csv", {"time": TIME.T}, r"'time' .* shape \(2, 3\), not \(3, 2\)"),
        ("a.csv", {"time": TIME.astype(str)}, "must hold numbers"),
        ("a.csv", {"time": [[1], [2, 3]]}, "rows of one length"),
        ("a.csv", {"origin": TIME}, "'origin' of its own"),
        ("a.csv", {"time": pd.DataFrame(TIME, index=[1, 5])}, "no label 2"),
        ("a.xlsx", {"time": TIME}, ".omx, .csv, .parquet"),
    ],
)
def test_bad_matrices_leave_no_file(path, named, message):
    with pytest.raises(splz.InputError, match=message):
        write_matrices(path, named, [1, 2], [1, 2, 3])
    assert not list(Path().iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a cap on the size of files")
@pytest.mark.usefixtures("h5py")
@pytest.mark.parametrize("cap", [600, 20_000])
def test_a_failed_write_of_omx_is_one_line(cap):
    import resource

    chain(list(range(700)))
    Path("zones.txt").write_text("\n".join(map(str, range(700))))
    process = start(
        *("matrix", "chain.splz", "--sources", "zones.txt", "-o", "skim.omx"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (cap, cap)),
    )
    _, line = process.communicate()[1].decode().splitlines()
    assert (process.returncode, line.rpartition("/")[2]) == (1, "skim.omx: File too large")
    assert not list(Path().glob("skim*"))


@pytest.mark.usefixtures("h5py")
def test_ctrl_c_waits_until_hdf5_has_returned(monkeypatch):
    write, finished = omx._Scratch.write, []

    def interrupted(self, data):
        signal.raise_signal(signal.SIGINT)
        finished.append(write(self, data))

    monkeypatch.setattr(omx._Scratch, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_matrices("a.omx", {"time": TIME}, [1, 2], [1, 2, 3])
    assert finished
    assert not list(Path().iterdir())
