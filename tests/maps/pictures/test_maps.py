"""What ``plot`` draws: the column, its scale, its label and its panels."""

import itertools
import json
import re

import geopandas
import matplotlib
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from helpers import DATA
from matplotlib import pyplot

from healpoly import Grid, HealpolyError, bin_points, combine, hotspots, plot, smooth
from healpoly._maps.pictures import layers

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def binned():
    random = np.random.default_rng(0)
    lon, lat, v = random.normal([[4.35], [50.85], [0]], [[0.1], [0.05], [1]], (3, 4000))
    frame = pd.DataFrame({"lon": lon, "lat": lat, "v": v, "kind": random.choice(["a", "$b"], 4000)})
    frame["t"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 80, 4000), "D")
    return lambda **options: bin_points(frame, 11, **options)


def cells_of(axes):
    return next(each for each in axes.collections if each.get_zorder() == 3)


def key_of(axes):
    return axes.figure.axes[-1]


def test_the_scale_suits_the_column(binned):
    cells = binned(agg={"v": "mean", "lat": "max", "kind": "mode", "t": "min"})
    counts = key_of(plot(cells))
    assert counts.get_xscale() == "log" and counts.get_xlabel().startswith("Points per cell of 10.13 km²")
    low, high = key_of(plot(cells, "v_mean")).get_xlim()
    assert low == -high
    assert key_of(plot(cells, "lat_max")).get_xlim() == (cells.lat_max.min(), cells.lat_max.max())
    assert key_of(plot(cells, "t_min")).get_xlim()[0] == matplotlib.dates.date2num(cells.t_min.min())
    classes = plot(cells, "kind_mode")
    assert [text.get_text() for text in classes.get_legend().get_texts()] == ["$b", "a"]
    shown = np.unique(cells_of(classes).get_facecolor(), axis=0, return_counts=True)[1]
    assert sorted(shown) == sorted(cells.kind_mode.value_counts())


def test_results_of_analyses_say_what_they_are(binned):
    assert "smoothed over 9 km" in key_of(plot(smooth(binned(), 9000))).get_xlabel()
    assert plot(hotspots(binned(), 7000)).get_legend().get_texts()[0].get_text() == "Hot spot, 99%"


def test_periods_get_a_map_each(binned):
    months, titles = binned(every="month", agg={"v": "max"}), ["2020-01", "2020-02", "2020-03"]
    assert [axes.get_title() for axes in plot(months)] == titles
    assert [
        a.get_title() for a in plot(binned(every="month", agg={"v": "max"}, wide=True), "v_max")
    ] == titles
    own = pyplot.subplot()
    assert plot(months, ax=own) is own and len(cells_of(own).get_paths()) == months.cell.nunique()
    with pytest.raises(HealpolyError, match="fewer categories"):
        plot(months, "v_max", ax=own)


def test_tables_without_counts_or_values_are_drawn(binned):
    cells = Grid().disk(Grid().cell(10, 50, 12), 2)
    raster = pd.DataFrame({"cell": cells, "area_km2": 2.0, "band1_sum": np.arange(25.0)})
    assert key_of(plot(raster, grid=Grid())).get_xlabel().startswith("band1: sum")
    assert len(cells_of(plot(raster[["cell"]], grid=Grid())).get_paths()) == 25
    assert not cells_of(plot(binned()[:0])).get_paths()


def test_too_many_cells_are_drawn_coarser(binned, monkeypatch):
    monkeypatch.setattr(layers, "_MOST_CELLS", 20)
    cells = binned(agg={"lat": "max"})
    coarse = cells.groupby(Grid().parent(cells.cell, 9))
    assert key_of(plot(cells)).get_xlim()[1] == pytest.approx(coarse["count"].sum().max())
    assert key_of(plot(cells, "lat_max")).get_xlim()[0] == coarse.lat_max.max().min()


def cloud(lon, lat, spread, count=1000):
    lon, lat = np.random.default_rng(0).normal([[lon], [lat]], spread, (2, count))
    return pd.DataFrame({"lon": lon, "lat": lat})


def texts_of(axes):
    return [each.get_text() for each in axes.texts]


def colour_of(axes, x, y):
    """Give the colour at a place of the map's own projection."""
    axes.figure.canvas.draw()
    pixels = np.asarray(axes.figure.canvas.buffer_rgba())[::-1]
    column, line = axes.transData.transform((x, y)).astype(int)
    return matplotlib.colors.to_hex(pixels[line, column, :3] / 255)


@pytest.mark.parametrize("place", [(-74, 40.7), (180, -16.8)])
def test_strays_set_neither_frame_nor_scale_and_the_map_says_so(place):
    city = cloud(*place, 0.03)
    clean = plot(bin_points(city, 14))
    strays = pd.DataFrame({"lon": [0] * 400 + [place[1]], "lat": [0] * 400 + [-74]})
    axes = plot(bin_points(pd.concat([city, strays]), 14))
    assert axes.get_xlim() == clean.get_xlim() and key_of(axes).get_xlim() == key_of(clean).get_xlim()
    assert any(text.startswith("Outside the frame: 2 cells, one at") for text in texts_of(axes))
    assert not any("Outside" in text for text in texts_of(clean))


def test_a_second_city_is_no_stray():
    axes = plot(bin_points(pd.concat([cloud(4.35, 50.85, 0.03), cloud(2.35, 48.85, 0.03, 100)]), 14))
    assert "Brussels" in texts_of(axes) and np.ptp(axes.get_ylim()) > 220e3


def test_the_scale_bar_has_the_length_that_it_says(binned):
    axes = plot(binned(), title="$Brussels")
    bar = next(line for line in axes.lines if line.get_marker() == "|")
    assert f"{np.ptp(bar.get_xdata()) / 1000:g} km" in texts_of(axes) and axes.get_title() == "$Brussels"


def test_a_box_sets_the_frame_and_an_outline_lies_where_it_belongs():
    cells = bin_points(cloud(179, -17, 1), 9)
    square = geopandas.GeoSeries([shapely.box(179, -18, 179.5, -17)], crs=4326).to_crs(32760)
    axes = plot(cells, bbox=(178, -18, -179, -16), outline=square)
    assert np.ptp(axes.get_xlim()) == pytest.approx(3 * 107e3, 0.01) and "Suva" not in texts_of(axes)
    x, y = np.concatenate(axes.collections[-2].get_segments()).T
    np.testing.assert_allclose([x.min(), x.max(), y.min(), y.max()], [-53e3, 0, -111e3, 0], atol=3e3)
    lon, lat = Grid().center(cells.cell)
    outside = ((np.abs(lat + 17) > 1) | (np.abs(lon % 360 - 179.5) > 1.5)).sum()
    said = next(text for text in texts_of(axes) if text.startswith("Outside"))
    assert int(said.split()[3]) == pytest.approx(outside, rel=0.1)


@pytest.mark.parametrize("pole", [90, -90])
def test_polar_data_gets_a_view_of_the_pole(pole):
    lon, lat = np.random.default_rng(0).uniform([[-180], [55]], [[180], [80]], (2, 500))
    axes = plot(bin_points({"lon": lon, "lat": lat * np.sign(pole)}, 6))
    assert "azimuthal" in axes.figure.get_supxlabel()
    np.testing.assert_allclose([axes.get_xlim(), axes.get_ylim()], [[-4.2e6, 4.2e6]] * 2, rtol=0.1)


def test_land_and_sea_are_where_they_are():
    axes = plot(bin_points({"lon": [0, 100, -100], "lat": [-60, -60, 0]}, 3))
    project = pyproj.Proj("+proj=eqearth +ellps=WGS84")
    sahara, siberia, pacific = (colour_of(axes, *project(*at)) for at in [(17, 26), (105, 66), (-135, 15)])
    assert sahara == siberia == "#e4e4e0" and pacific == "#eef4f8"


@pytest.mark.parametrize(("middle", "spread"), [(5, 3), (-14, 0.8), (20, 0.8), (0, 12)])
def test_a_logarithmic_scale_covers_the_data_and_its_ticks_stand_apart(middle, spread):
    cells = Grid().disk(Grid().cell(10, 50, 12), 12)
    values = np.random.default_rng(0).lognormal(middle, spread, len(cells))
    axes = plot(
        pd.DataFrame({"cell": cells, "mass": values}), ax=pyplot.figure(figsize=(5, 4)).gca(), grid=Grid()
    )
    key = key_of(axes)
    assert key.get_xscale() == "log" and (values < key.get_xlim()[0]).mean() <= 0.031
    axes.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in key.get_xticklabels()]
    assert len(boxes) > 1 and all(one.x1 < other.x0 for one, other in itertools.pairwise(boxes))


def test_a_difference_diverges_though_it_has_one_sign(binned):
    cells = combine({"a": binned(weights="lat"), "b": binned()}, differences={"more": ("a_count", "b_count")})
    low, high = key_of(plot(cells)).get_xlim()
    assert cells.more.min() > 0 and low == -high
    assert key_of(plot(cells, "b_count")).get_xlabel().startswith("b_count: ")


def test_classes_take_their_own_names_and_colours(binned):
    cells = binned(agg={"kind": "mode"})
    cells.attrs["healpoly"]["classes"] = {"kind": {"a": {"name": "forest", "colour": "#008000"}}}
    axes = plot(cells, "kind_mode")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["$b", "forest"]
    colours = list(map(matplotlib.colors.to_hex, cells_of(axes).get_facecolor()))
    assert colours.count("#008000") == (cells.kind_mode == "a").sum()


def test_commands_take_a_title_an_outline_and_a_frame(cli, tmp_path):
    cloud(4.35, 50.85, 0.5).to_csv(tmp_path / "points.csv", index=False)
    geopandas.GeoSeries([shapely.box(4, 50, 5, 51)], crs=4326).to_crs(31370).to_file(tmp_path / "own.gpkg")
    cli("bin points.csv -o cells.gpkg --level 9 --plot map.svg --title Heading --outline own.gpkg")
    assert "Heading" in (tmp_path / "map.svg").read_text()
    cli("rollup cells.gpkg --plot map.html --title Heading --outline own.gpkg --bbox 3,50,6,52")
    page = (tmp_path / "map.html").read_text("utf-8")
    settings = json.loads(re.search("const SETTINGS = (.*);</script>", page)[1])
    assert "<h1>Heading</h1>" in page and settings["bounds"] == [3, 50, 6, 52]
    np.testing.assert_allclose(shapely.LineString(settings["outline"][0]).bounds, (4, 50, 5, 51), atol=0.002)
    assert plot("cells.gpkg", outline="own.gpkg").collections[-2].get_segments()
    cli("bin", DATA / "relief.nc", "--agg mean --level 4 --bbox 0,0,40,40 -o part.csv --plot part.png")
    assert pd.read_csv("part.csv")[["lon", "lat"]].stack().between(0, 40).all()
    assert "give --plot too" in cli("rollup cells.gpkg -o out.csv --title Heading", fails=True)
    assert "end its name in .html" in cli("plot cells.gpkg --basemap streets", fails=True)
    assert "absent.gpkg" in cli("plot cells.gpkg --outline absent.gpkg", fails=True)
    assert "no edges" in cli("plot cells.gpkg --outline points.csv", fails=True)
