"""GDAL reaches the file that was named, whatever the name."""

import os
import zipfile

import geopandas
import pytest
import shapely

from healpoly._io.read.gdal_names import name_for_reading, name_for_writing

STEMS = [
    "a!b",
    "q;1",
    "q?x=1",
    "a#b",
    "a%21b",
    "{a",
    "a}",
    "zip:b",
    "a\tb",
    'a"b',
    "a\\b",
    "caf\udce9",
    "x.zip",
]
DRIVERS = {".gpkg": "GPKG", ".SHP": "ESRI Shapefile", ".Shp": "ESRI Shapefile", ".geojson": "GeoJSON"}
POINT = geopandas.GeoDataFrame({"n": [7]}, geometry=[shapely.Point(1, 2)], crs=3857)


@pytest.fixture(params=["links", "no links"], autouse=True)
def system(request, monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    if request.param == "no links":
        monkeypatch.setattr(os, "symlink", refuse)
        monkeypatch.setattr(os, "link", refuse)


@pytest.mark.parametrize("stem", STEMS)
def test_what_is_written_under_a_name_is_read_under_it(tmp_path, stem):
    (folder := tmp_path / stem).mkdir()
    for ending, driver in DRIVERS.items():
        path = folder / (stem + ending)
        with name_for_writing(path) as name:
            POINT.to_file(name, driver=driver)
        with name_for_reading(path) as name:
            found = geopandas.read_file(name)
        assert (found.n.tolist(), found.crs) == ([7], POINT.crs)
        assert path.is_file()
        for file in folder.iterdir():
            assert file.stem == stem
            file.unlink()
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize("stem", STEMS)
def test_members_of_archives(tmp_path, stem):
    with zipfile.ZipFile(path := tmp_path / f"{stem}.zip", "w") as archive:
        archive.writestr("in!ner/p;1.geojson", POINT.to_json())
    with name_for_reading(path, "in!ner/p;1.geojson") as name:
        assert geopandas.read_file(name).n.tolist() == [7]


def test_a_file_that_is_only_called_zip(tmp_path):
    (path := tmp_path / "p.zip").write_text(POINT.to_json())
    with name_for_reading(path) as name:
        assert geopandas.read_file(name).n.tolist() == [7]
