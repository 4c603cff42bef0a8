"""The quick ways to the centres inside polygons give the very cells of the general way."""

import numpy as np
import pytest
import shapely
from helpers import GRIDS
from hypothesis import given, settings
from hypothesis import strategies as st

from healpoly import Grid
from healpoly._core.index.geometry.geometries import Geometries, plain_shapes
from healpoly._core.index.regions import cover, ranges
from healpoly._core.index.regions.few_centers import few_centers
from healpoly._core.index.regions.scanline import Runs
from healpoly._core.index.regions.tiles import painted

any_grid = st.sampled_from([*GRIDS, Grid(40_000, 3), Grid(3, 40_000)])


def general_way(grid, shapes, level):
    """Bounds of feature · num_cells + nested number."""
    feature, low, high, _ = cover._around_boundary(grid, shapes, Runs(grid, shapes, level), level, "center")
    origin = feature * grid.num_cells(level)
    return ranges.union_of(low + origin, high + origin)


def tangle(grid, level, random, cells_wide):
    """A ring that crosses itself, often at a pole or a face's side, and with vertices on cells' centres."""
    size = cells_wide * 180 / ((grid.p + 2) * (grid.k << level))
    lon = random.choice([random.uniform(-400, 400), 360 / grid.n * random.integers(-2, 3), 180])
    lat = random.choice([random.uniform(-90, 90), 90, -90, 0, 41.9])
    count = random.choice([3, 4, 9, 90])
    wide = min(size * (grid.p + 2) / grid.n / max(np.cos(np.radians(lat)), 1e-9), 300, 3e4 / grid.n)
    x, y = (
        lon + random.uniform(-wide, wide, count),
        np.clip(lat + random.uniform(-size, size, count), -90, 90),
    )
    if random.random() < 0.5:
        east, y = grid.center(grid.cell(x, y, level))
        x = east + 360 * np.round((x - east) / 360)
    return shapely.polygons(np.column_stack([x, y]))


@settings(max_examples=150)
@given(any_grid, st.integers(0, 29), st.integers(0, 10**6))
def test_a_few_centres(grid, level, seed):
    level = min(level, grid.max_level)
    shapes = Geometries.of(tangle(grid, level, np.random.default_rng(seed), 3), "planar").shapes(grid, level)
    if (found := few_centers(grid, shapes, level)) is not None:
        assert found == (general_way(grid, shapes, level) << 2 * (grid.max_level - level)).tolist()


@settings(max_examples=100)
@given(any_grid, st.integers(3, 26), st.integers(0, 10**6), st.sampled_from([2, 40]))
def test_painted_tiles(grid, level, seed, cells_wide):
    level, random = min(level, grid.max_level - 2), np.random.default_rng(seed)
    first, second = (tangle(grid, level, random, cells_wide) for _ in range(2))
    shapes = Geometries.of([first, None, first, shapely.MultiPolygon([first, second])], "planar").shapes(
        grid, level
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEALPOLY_BACKEND", "numba")
        apart, joined = painted(grid, shapes, level, apart=True), painted(grid, shapes, level, apart=False)
    origin = apart.feature * grid.num_cells(level)
    assert np.array_equal(
        ranges.union_of(apart.low + origin, apart.high + origin), general_way(grid, shapes, level)
    )
    assert np.array_equal(
        ranges.bounds_from(joined.low, joined.high), general_way(grid, shapes.as_one_feature(), level)
    )


def test_features_that_fill_the_globe_stay_apart(monkeypatch):
    monkeypatch.setenv("HEALPOLY_BACKEND", "numba")
    shapes = Geometries.of([shapely.box(-180, -90, 180, 90)] * 2).shapes(Grid(), 4)
    assert np.array(painted(Grid(), shapes, 4, apart=True)).T.tolist() == [[0, 0, 3072], [1, 0, 3072]]


def test_a_parcel_takes_the_short_ways():
    shapes = plain_shapes(shapely.box(4, 50, 4.002, 50.001))
    assert few_centers(Grid(), shapes, 17)


def test_a_shapely_polygon_is_covered_as_its_wkb_is(countries, backend):
    empty_part = shapely.from_wkt("MULTIPOLYGON (EMPTY, ((0 0, 9 0, 9 9, 0 0)))")
    for shape in [*countries.geometry, empty_part, shapely.force_3d(empty_part), shapely.Polygon()]:
        assert Grid().cover(shape, 6) == Grid().cover(shape.wkb, 6)
