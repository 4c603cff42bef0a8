"""All endings of a format are taken alike, wherever an ending decides."""

import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA

import healpoly
from healpoly._api.bin import point_files
from healpoly._io.read.finding import find_files

POINTS = pd.DataFrame({"lon": range(100), "lat": 50.0})


@pytest.mark.filterwarnings("ignore:in beside")
@pytest.mark.parametrize("ending", [".parquet", ".geoparquet", ".parq", ".pq", ".PQ"])
def test_parquet_under_each_of_its_endings(ending, cli, monkeypatch):
    Path("beside").mkdir()
    path = f"beside/points{ending}"
    POINTS.to_parquet(path, row_group_size=25)
    shutil.copy(DATA / "relief.nc", "beside")
    with zipfile.ZipFile("points.zip", "w") as archive:
        archive.write(path)
        archive.writestr("notes.pdf", "")
    for source in (path, "beside", "points.zip"):
        cli(f"bin {source} --level 2 -o cells{ending} --overwrite")
        assert pd.read_parquet(f"cells{ending}")["count"].sum() == 100

    healpoly.write_index(POINTS, f"index{ending}", 9)
    assert len(healpoly.query(f"index{ending}", (0, 0, 9.5, 60))) == 10
    monkeypatch.setattr(point_files, "ROWS_PER_TASK", 50)
    assert len(list(point_files.tasks_of(find_files(path)))) == 2
