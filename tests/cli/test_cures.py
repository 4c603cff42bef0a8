"""An error names only options that the command has for that file, and its cure works."""

import re
from pathlib import Path

import geopandas
import pytest
import shapely

import healpoly

SQUARE = "POLYGON ((0 40, 9 40, 9 60, 0 60, 0 40))"
ZONES = "zones cells.csv {} -o out.csv --agg count:sum"


@pytest.fixture
def files(cli):
    Path("points.csv").write_text("lon,lat\n4,50\n5,51\n60,1\n")
    cli("bin points.csv -o cells.csv --level 5")
    for layer in "ab":
        geopandas.GeoSeries([shapely.from_wkt(SQUARE)], crs=4326).to_file("layers.gpkg", layer=layer)
    Path("cyrillic.csv").write_bytes(f'name,WKT\nМосква,"{SQUARE}"\n'.encode("cp1251"))
    Path("wide.csv").write_text(f'cell,WKT\nc00x,"{SQUARE}"\nc00x,"{SQUARE}",1\n')
    Path("broken.csv").write_text(f'name,WKT\na,"{SQUARE}"\nb,POLYGON\n')
    Path("nameless.csv").write_text("a,b\nc,d\n")
    Path("numbers.csv").write_text("1,2\n3,4\n")


@pytest.mark.parametrize("name", ["layers.gpkg", "wide.csv", "broken.csv", "nameless.csv", "numbers.csv"])
@pytest.mark.parametrize(
    ("command", "offered"),
    [
        (ZONES, {"--zones-layer"}),
        ("hotspots cells.csv --radius 900km --within {} -o out.csv", set()),
        ("rollup {} -o out.csv", {"--layer"}),
    ],
)
def test_only_options_on_offer_are_named(cli, files, command, offered, name):
    assert set(re.findall("--[a-z-]+", cli(command.format(name), fails=True))) <= offered


@pytest.mark.parametrize(
    ("name", "cure"), [("layers.gpkg", "--zones-layer a"), ("cyrillic.csv", "--zones-encoding cp1251")]
)
def test_the_cures_for_zones_work(cli, files, name, cure):
    assert cli(ZONES.format(name), fails=True).split()[-1] == cure.split()[0]
    assert "Wrote 1 zone" in cli(ZONES.format(name), cure)


def test_python_names_no_options(files):
    with pytest.raises(
        healpoly.HealpolyError, match=r"choose one with scan\(path, layer=...\), or give all_layers=True$"
    ):
        healpoly.read_cells("layers.gpkg")


def test_centres_in_capitals_are_no_statistics(cli, files):
    header, rows = Path("cells.csv").read_text().split("\n", 1)
    Path("capitals.csv").write_text(f"{header.upper()}\n{rows}")
    assert "Wrote 2 cells" in cli("rollup capitals.csv -o out.csv --level 0")


def test_a_delimiter_at_the_end_of_each_line_is_no_column(cli, files):
    Path("saved.csv").write_text(Path("cells.csv").read_text().replace("\n", ",,\n"))
    assert "Wrote 2 cells" in cli("rollup saved.csv -o out.csv --level 0")
