"""Shapefiles in zip archives."""

import zipfile

import pytest
import splz
from cli_support import run

geopandas = pytest.importorskip("geopandas")
pytestmark = pytest.mark.usefixtures("in_empty_folder")

ROAD = "LINESTRING (500000 0, 500300 0)"


@pytest.fixture
def shapefile(tmp_path):
    def files(name, shape=ROAD):
        shapes = geopandas.GeoSeries.from_wkt([shape], crs=32633)
        geopandas.GeoDataFrame({"oneway": ["yes"]}, geometry=shapes).to_file(f"{name}.shp")
        return {file.name: file.read_bytes() for file in tmp_path.glob(f"{name}.*")}

    return files


def pack(files, folder="", name="packed.zip"):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in files.items():
            archive.writestr(folder + member, content)
    return name


@pytest.mark.parametrize("folder", ["", "city/2020/"])
def test_in_any_folder_and_among_other_files(shapefile, folder):
    files = shapefile("roads") | {"README.txt": b"Roads", "__MACOSX/._roads.shp": b"\0"}
    graph = splz.read(pack(files, folder))
    assert (graph.weight.tolist(), graph.two_way.tolist()) == ([300], [False])
    assert (graph.crs, graph.source_file) == ("EPSG:32633", "packed.zip")


def test_each_shapefile_is_a_layer(shapefile):
    name = pack(shapefile("roads") | shapefile("schools", "POINT (500290 5)"))
    with pytest.raises(splz.InputError, match=r"set layer to one of: .*'roads'"):
        splz.read(name)
    run("build", name, "--layer", "roads", "-o", "a.splz")
    run("access", "a.splz", name, "--component", "any", "--limit", "10", "-o", "a.csv")
    assert geopandas.pd.read_csv("a.csv")["access"].tolist() == [0, 1]


def test_faults(shapefile):
    files = shapefile("roads")
    faulty = {
        "roads.dbf is not beside it": {k: v for k, v in files.items() if k != "roads.dbf"},
        "cut short": files | {"roads.shp": files["roads.shp"][:-8]},
        "no Shapefile": files | {"roads.shp": b"text"},
        "the same name": files | {"old/roads.shp": files["roads.shp"]},
        "unpack it or save CSV": {"roads.csv": b"source,target,weight"},
    }
    for message, content in faulty.items():
        with pytest.raises(splz.InputError, match=message):
            splz.read(pack(content))
