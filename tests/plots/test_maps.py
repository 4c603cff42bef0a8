"""What ``plot`` draws: the column, its scale, its label and its panels."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from healpoly import Grid, HealpolyError, bin_points, hotspots, plot, smooth
from healpoly._plots import layers

matplotlib.use("Agg")


@pytest.fixture
def binned():
    random = np.random.default_rng(0)
    lon, lat, v = random.normal([[4.35], [50.85], [0]], [[0.1], [0.05], [1]], (3, 4000))
    frame = pd.DataFrame({"lon": lon, "lat": lat, "v": v, "kind": random.choice(["a", "$b"], 4000)})
    frame["t"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 80, 4000), "D")
    yield lambda **options: bin_points(frame, 11, **options)
    pyplot.close("all")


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
