"""Smoothing and hot spots, against pyproj's distances, esda and SciPy."""

import esda
import libpysal
import numpy as np
import pandas as pd
import pyproj
import pytest
import scipy.sparse
import scipy.stats
import shapely

from healpoly import (
    CellSet,
    Grid,
    HealpolyError,
    HealpolyWarning,
    TooManyCellsError,
    bin_points,
    hotspots,
    rollup,
    smooth,
)

GEOD = pyproj.Geod(ellps="WGS84")
PLACES = [(0, 90), (33, -89.9), (180, -17), (90, 60), (0, 41.81), (45, 70), (10, 0)]


def points(lon=0, lat=51, count=1500):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "lon": random.normal(lon, 0.7, count),
            "lat": np.clip(random.normal(lat, 0.5, count), -90, 90),
            "v": np.where(random.random(count) < 0.3, np.nan, random.gamma(2, size=count)),
            "kind": random.choice(["a", "b", None], count),
        }
    )


def distances(grid, cells, others):
    start, stop = np.meshgrid(cells, others, indexing="ij")
    return GEOD.inv(*grid.center(start), *grid.center(stop))[2]


@pytest.mark.parametrize("place", [(0, 51), (180, -17), (0, 89)])
def test_smoothing_shares_out_by_the_quartic_kernel(place, backend):
    grid, radius = Grid(), 70e3
    binned = bin_points(points(*place), 8, agg={"v": ["count", "sum", "mean"]})
    result = smooth(binned, radius)
    around = grid.disk(binned.cell, 7)
    kernel = np.maximum(1 - (distances(grid, binned.cell, around) / radius) ** 2, 0) ** 2
    reached, shares = kernel.any(axis=0), kernel / kernel.sum(axis=1, keepdims=True)
    assert list(result) == list(binned) and np.array_equal(result.cell, around[reached])
    for name in ("count", "density_km2", "v_count", "v_sum"):
        np.testing.assert_allclose(result[name], (binned[name].to_numpy() @ shares)[reached], 1e-6, 1e-7)
        assert result[name].sum() == pytest.approx(binned[name].sum(), rel=1e-12)
    np.testing.assert_allclose(result.v_mean, result.v_sum / result.v_count)


@pytest.mark.parametrize("grid", [Grid(), Grid(5, 7, 3)], ids=str)
@pytest.mark.parametrize("place", PLACES)
def test_one_point_gives_a_round_spot(grid, place):
    one = bin_points({"lon": [place[0]], "lat": [place[1]]}, 10, grid, geometry=False)
    spot = smooth(one, 100e3)
    azimuth, _, metres = GEOD.inv(*grid.center(np.repeat(one.cell, len(spot))), *grid.center(spot.cell))
    east, north = metres * np.sin(np.radians(azimuth)), metres * np.cos(np.radians(azimuth))
    spread = np.linalg.eigvalsh(np.cov(east, north, aweights=spot["count"], ddof=0))
    np.testing.assert_allclose(spread, 100e3**2 / 8, rtol=0.01)


def test_categories_are_smoothed_apart_and_roll_up():
    frame = points()
    result = smooth(bin_points(frame, 8, by="kind", geometry=False), 60e3)
    alone = smooth(bin_points(frame[frame.kind == "a"], 8, geometry=False), 60e3)
    wide = smooth(bin_points(frame, 8, by="kind", wide=True, geometry=False), 60e3)
    np.testing.assert_allclose(result[result.kind == "a"]["count"], alone["count"])
    np.testing.assert_allclose(wide.count_a[wide.count_a > 0], alone["count"])
    totals = rollup(result, 0).groupby("kind", dropna=False)["count"].sum()
    np.testing.assert_allclose(totals, frame.groupby("kind", dropna=False).size())


def test_other_columns_are_smoothed_only_when_named():
    binned = bin_points(points(), 8, agg={"v": "max", "kind": "mode"}).assign(height=7.0)
    with pytest.warns(HealpolyWarning, match="v_max, kind_mode, height"):
        result = smooth(binned, 60e3)
    assert result.set_index("cell").v_max.dropna().equals(binned.set_index("cell").v_max.dropna())
    with pytest.raises(HealpolyError, match="for a total"):
        smooth(binned, 60e3, columns="height")
    named = smooth(binned, 60e3, columns={"height": "mean"})
    assert list(named) == ["cell", "height", "geometry"] and np.allclose(named.height, 7)
    assert smooth(binned, 60e3, columns={"height": "sum"}).height.sum() == pytest.approx(7 * len(binned))


def test_no_cells_smooth_to_none():
    assert not len(smooth(bin_points(points()[:0], 8, by="kind", agg={"v": "mean"}), 60e3))


def by_esda(cells, values, radius):
    near = distances(Grid(), cells, cells) <= radius
    np.fill_diagonal(near, False)
    weights = libpysal.weights.WSP(scipy.sparse.csr_matrix(near.astype(float))).to_W(silence_warnings=True)
    return esda.G_Local(np.asarray(values, float), weights, transform="B", permutations=0, star=True)


@pytest.mark.parametrize("place", [(0, 51), (180, -17), (0, 89)])
def test_hot_spots_are_esdas(place, backend):
    binned = bin_points(points(*place), 8)
    result = hotspots(binned, 55e3)
    expected = by_esda(result.cell, result["count"], 55e3)
    np.testing.assert_allclose(result.gi_z, expected.Zs, atol=1e-9)
    corrected = scipy.stats.false_discovery_control(result.gi_p)
    percent = np.select([corrected <= 0.01, corrected <= 0.05, corrected <= 0.1], [99, 95, 90])
    assert np.array_equal(result.confidence, percent * np.sign(result.gi_z)) and percent.any()
    assert result["count"].sum() == 1500 and len(binned) < len(result) < 5 * len(binned)
    assert f"the {len(result):,} cells of the box" in result.attrs["healpoly"]["study_area"]


def test_the_study_area_is_within_and_means_have_no_zeros():
    binned, box = bin_points(points(), 8, agg={"v": "mean"}), shapely.box(-1, 49, 4, 53)
    with pytest.warns(HealpolyWarning, match="outside the study area"):
        result = hotspots(binned, 55e3, within=box)
        assert result.equals(hotspots(binned, 55e3, within=Grid().cover(box, 8)))
    assert np.array_equal(result.cell, Grid().cover(box, 8).cells(8))
    np.testing.assert_allclose(result.gi_z, by_esda(result.cell, result["count"], 55e3).Zs, atol=1e-9)
    means = hotspots(binned, 55e3, column="v_mean")
    assert means.gi_z.isna().equals(binned.v_mean.isna())
    known = means.dropna()
    np.testing.assert_allclose(known.gi_z, by_esda(known.cell, known.v_mean, 55e3).Zs, atol=1e-9)


def test_categories_are_tested_apart_over_one_area():
    frame = points()
    result = hotspots(bin_points(frame, 8, by="kind"), 55e3)
    alone = hotspots(bin_points(frame[frame.kind == "b"], 8), 55e3, within=CellSet(None, result.cell))
    np.testing.assert_allclose(result[result.kind == "b"].gi_z, alone.gi_z)


def test_equal_values_have_no_score():
    with pytest.warns(HealpolyWarning, match="no cell has a score"):
        result = hotspots({"cell": Grid().all_cells(1), "count": [2] * 48}, 4e6, grid=Grid())
    assert result.gi_z.isna().all() and not result.confidence.any()


@pytest.mark.parametrize("analyse", [smooth, hotspots])
def test_too_much_is_refused_with_a_level_that_does(analyse, monkeypatch):
    monkeypatch.setenv("HEALPOLY_MAX_CELLS", "100000")
    binned = bin_points(points(), 16, geometry=False)
    with pytest.raises(TooManyCellsError, match="roll up to level") as refusal:
        analyse(binned, 50e3)
    level = int(str(refusal.value).split("roll up to level ")[1].split(",")[0])
    assert analyse(rollup(binned, level), 50e3)["count"].sum() == pytest.approx(1500) and level > 8


@pytest.mark.parametrize("analyse", [smooth, hotspots])
def test_mistakes_are_named(analyse):
    binned = bin_points(points(), 8, geometry=False)
    for table, words in [
        (pd.concat([binned, binned]), "several rows"),
        (pd.concat([binned, rollup(binned, 5)]).drop(columns="density_km2"), "one level"),
        (binned.assign(count=np.inf).drop(columns="density_km2"), "inf at position 0"),
        (bin_points(points(), 8, "n4p0tri"), "triangles"),
    ]:
        with pytest.raises(HealpolyError, match=words):
            analyse(table, 50e3, grid=table.attrs.get("healpoly", {}).get("grid", "n4p2k1"))
