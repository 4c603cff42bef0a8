"""Outputs under odd names, on full disks, when interrupted, and as Windows needs them."""

import os
import subprocess
import sys
from pathlib import Path

import click
import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import run_python

import healpoly
from healpoly._io.write import staging

ENDINGS = [".gpkg", ".parquet", ".fgb", ".geojson", ".shp", ".csv"]
STEMS = [
    "a!b",
    "q;1",
    "q?x",
    "a#%21{",
    "[a]*",
    "gpkg_out",
    "sqlite_1",
    "-(",
    "~",
    "s3:b",
    "caf\udce9",
    "é" * 123,
]


@pytest.mark.parametrize("stem", STEMS, ids=lambda stem: ascii(stem[:9]))
def test_any_name_in_any_folder(cli, stem):
    Path("in.csv").write_text("lon,lat\n1,2\n")
    (folder := Path(stem)).mkdir()
    for ending in [*ENDINGS, ".SHP", ".GPKG"]:
        output = folder / (stem + ending)
        sort = "--sort" if ending == ".parquet" else ""
        assert "GDAL" not in cli(f"index in.csv --level 3 {sort} --output", output.absolute())
        assert output.stat().st_size and {each.stem for each in folder.iterdir()} == {stem}
        for file in folder.iterdir():
            file.unlink()
    assert set(os.listdir()) == {"in.csv", stem}


def test_an_upper_case_shapefile_is_replaced_whole(cli):
    cli("grid -o O.SHP --level 0")
    cli("grid -o O.SHP --level 1 --overwrite")
    assert len(healpoly.read_cells("O.SHP", healpoly.Grid())) == 48
    assert sorted(os.listdir()) == ["O.CPG", "O.DBF", "O.PRJ", "O.SHP", "O.SHX"]


NEARLY_ROOM = """
import os, resource, signal, sys
from pathlib import Path
from healpoly._cli.main import run

signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
arguments, output = {arguments!r}.split(), Path({output!r})
assert run(arguments) == 0
size = max(file.stat().st_size for file in Path().glob(output.stem + ".*"))
output.write_text("the earlier file")
files = set(os.listdir())
for room in {{size - 100, size - 4097, size - 9000, size * 3 // 4, size // 2}}:
    resource.setrlimit(resource.RLIMIT_FSIZE, (max(room, 1), resource.RLIM_INFINITY))
    assert run([*arguments, "--overwrite"]) == 1, room
    assert output.read_text() == "the earlier file" and set(os.listdir()) == files
print("safe")
"""


@pytest.mark.parametrize("ending", [*ENDINGS, ".png", ".jpg", ".pdf", ".svg"])
def test_a_nearly_full_disk_never_replaces_the_earlier_file(tmp_path, ending):
    (tmp_path / "in.csv").write_text("lon,lat\n1,2\n")
    arguments = f"grid -o out{ending} --level 3"
    if ending not in ENDINGS:
        arguments = f"bin in.csv -o bins.csv --level 12 --plot out{ending}"
    assert run_python(NEARLY_ROOM.format(arguments=arguments, output=f"out{ending}"), tmp_path) == "safe"


def test_a_failure_of_gdal_is_not_blamed_on_the_disk(cli):
    pq.write_table(pa.table({"lon": [1], "lat": [2], **{f"v{n}": [n] for n in range(2100)}}), "in.parquet")
    said = cli("index in.parquet -o out.gpkg --level 3", fails=True)
    assert "columns" in said and "full" not in said


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_during_the_sort(tmp_path, name, status):
    (tmp_path / "in.csv").write_text("lon,lat\n1,2\n")
    code = f"""
import os, signal, time
from healpoly._cli.main import main
from healpoly._io.write import sorting

def signalling(table, key):
    os.kill(os.getpid(), signal.{name})
    time.sleep(0.2)
    return table

signal.signal(signal.SIGINT, signal.default_int_handler)
sorting._ordered = signalling
main("index in.csv -o out.parquet --level 3 --sort".split())
"""
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=30
    )
    assert result.returncode == status and "Traceback" not in result.stderr
    assert os.listdir(tmp_path) == ["in.csv"]


def test_wide_rows_are_sorted(cli):
    lon = np.linspace(-170, 170, 7000)
    text = [f"{row:020}" * 1000 for row in range(len(lon))]
    pq.write_table(pa.table({"lon": lon, "lat": lon / 2, "text": text}), "in.parquet")
    cli("index in.parquet -o out.parquet --level 9 --sort")
    order = np.argsort(healpoly.Grid().cell(lon, lon / 2, 9), kind="stable")
    assert pq.read_table("out.parquet")["text"].to_pylist() == [text[row] for row in order]


@pytest.mark.parametrize("command", ["bin", "index"])
def test_a_run_that_places_nothing_says_so_last(cli, command):
    Path("in.csv").write_text("lon,lat\n,5\n1,200\n")
    said = cli(f"{command} in.csv -o out.csv --level 3 --skip-invalid")
    assert said.splitlines()[-1].startswith("WARNING: NO ROW WAS PLACED")
    Path("in.csv").write_text("lon,lat\n,5\n1,2\n")
    assert "WARNING" not in cli(f"{command} in.csv -o out.csv --level 3 --overwrite")


@pytest.mark.parametrize("arguments", ["info", "grid -o 世.csv --level 0", "bin --help"])
def test_a_console_without_our_letters(tmp_path, arguments):
    result = subprocess.run(
        [sys.executable, "-m", "healpoly", *arguments.split()],
        cwd=tmp_path,
        env={**os.environ, "PYTHONIOENCODING": "cp1250"},
        capture_output=True,
    )
    assert result.returncode == 0 and b"km2" in result.stdout + result.stderr


def test_click_is_told_to_leave_globs_alone(cli, monkeypatch):
    given = {}
    monkeypatch.setattr(click.Group, "main", lambda *_, **options: given.update(options))
    cli("info")
    assert given["windows_expand_args"] is False


def test_the_hidden_folder_is_not_private(tmp_path):
    (tmp_path / "usual").mkdir()
    with staging.staged(tmp_path / "out.csv") as path:
        assert path.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode


def open_files():
    links = [f"/proc/self/fd/{number}" for number in os.listdir("/proc/self/fd")]
    return [Path(os.readlink(link)) for link in links if os.path.exists(link)]


@pytest.fixture
def windows(monkeypatch):
    """A file that is open can be neither deleted nor replaced."""
    if not os.path.isdir("/proc/self/fd"):
        pytest.skip("needs Linux's list of open files")
    unlink, replace = os.unlink, os.replace

    def refuse_if_open(path, dir_fd=None):
        folder = os.getcwd() if dir_fd is None else os.readlink(f"/proc/self/fd/{dir_fd}")
        if Path(folder, path) in open_files():
            raise PermissionError(13, "in use by another process")

    monkeypatch.setattr("healpoly._core.engine.staging._ON_WINDOWS", True)
    monkeypatch.setattr(os, "unlink", lambda path, **at: refuse_if_open(path, **at) or unlink(path, **at))
    monkeypatch.setattr(os, "replace", lambda old, new: refuse_if_open(new) or replace(old, new))


def test_windows_clears_only_abandoned_folders(cli, windows):
    with staging.staged(Path("out.csv")) as running:
        abandoned = running.parent.with_name(running.parent.name + "0")
        abandoned.mkdir()
        (abandoned / "in-use").touch()
        cli("grid -o out.csv --level 0")
        assert running.parent.exists() and not abandoned.exists()
    assert os.listdir() == ["out.csv"]


@pytest.mark.parametrize("command", ["bin", "index"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_windows_replaces_an_input(cli, windows, ending, command):
    name = f"points{ending}"
    points = geopandas.GeoDataFrame(
        {"lon": [1], "lat": [2]}, geometry=geopandas.points_from_xy([1], [2]), crs=4326
    )
    {".csv": points.to_csv, ".parquet": points.to_parquet}.get(ending, points.to_file)(name)
    assert "Wrote 1" in cli(f"{command} {name} -o {name} --level 4 --overwrite")


@pytest.mark.parametrize("sort", ["", "--sort"])
def test_windows_clears_the_folder_of_a_failed_run(cli, windows, sort):
    Path("in.csv").write_text(f"lon,lat,name\n1,2,{'b' * 300}\n")
    assert "would cut" in cli(f"index in.csv -o out.shp --level 3 {sort}", fails=True)
