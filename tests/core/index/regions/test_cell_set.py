import duckdb
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import GRIDS, TRIANGLE_GRIDS, each_grid, uniform_points
from hypothesis import given
from hypothesis import strategies as st

from healpoly import CellSet, Grid, HealpolyError, TooManyCellsError

GRID = Grid()


def random_cells(grid, seed, count=12):
    levels = np.random.default_rng(seed).integers(0, 4, count)
    return grid.cell(*uniform_points(count, seed), levels)


def as_python_set(grid, cells):
    return {child for cell in cells for child in grid.children(cell, 3).tolist()}


@given(st.sampled_from(GRIDS + TRIANGLE_GRIDS), st.integers(0, 10**6))
def test_sets_behave_as_pythons(grid, seed):
    first, second = random_cells(grid, seed), random_cells(grid, seed + 1, 30)
    a, b, plain_a, plain_b = (
        CellSet(grid, first),
        CellSet(grid, second),
        *(as_python_set(grid, c) for c in (first, second)),
    )
    for found, expected in (
        (a | b, plain_a | plain_b),
        (a & b, plain_a & plain_b),
        (a - b, plain_a - plain_b),
    ):
        assert found.cells(3).tolist() == sorted(expected)
        assert found.count(5) == 16 * len(expected)
        assert found.area == pytest.approx(len(expected) * grid.area(3), rel=1e-15)
        compact = found.compact()
        assert CellSet(grid, compact) == found and (np.diff(compact) > 0).all()
        assert not found.contains(grid.parent(compact[grid.level(compact) > 0])).any()
        coarse = grid.all_cells(1)
        held = np.isin(grid.children(coarse, 3), list(expected))
        assert np.array_equal(found.contains(coarse), held.all(1))
        assert np.array_equal(found.cells(1, "within"), coarse[held.all(1)])
        assert np.array_equal(found.cells(1, "overlap"), coarse[held.any(1)])


@each_grid
def test_outline_is_the_union_of_the_cells(grid):
    for seed in range(4):
        region = CellSet(grid, random_cells(grid, seed, 40)) | grid.cover_circle(170, 80 - 50 * seed, 3e6, 3)
        outline = region.outline()
        expected = shapely.union_all(grid.polygon(region.cells(3)))
        assert outline.is_valid and shapely.box(-180, -90, 180, 90).covers(outline)
        assert len(shapely.get_parts(outline)) == len(shapely.get_parts(expected))
        assert outline.symmetric_difference(expected).area < 1e-3 * expected.area


def test_outlines_of_everything_nothing_and_a_tiny_hole():
    world = CellSet(GRID, GRID.all_cells(0))
    assert world.outline().equals(shapely.box(-180, -90, 180, 90))
    assert CellSet(GRID, [0]).outline().is_empty
    hole = GRID.cell(10, 10, 20)
    outline = (world - CellSet(GRID, hole)).outline()
    assert shapely.Polygon(outline.interiors[0]).equals(GRID.polygon(hole))


def test_cost_follows_the_boundary():
    region = GRID.cover(shapely.box(-40, -40, 40, 40), 14)
    assert region.count(14) > 4e8 and len(region.ranges) < 1e5
    with pytest.raises(TooManyCellsError):
        region.cells(14)


def test_ranges_serve_in_sql(countries):
    region = GRID.cover(countries[countries.name == "Russia"], 6)
    points = pd.DataFrame({"cell": GRID.cell(*uniform_points(20_000), 20)})
    database = duckdb.connect()
    database.register("points", points)
    database.register("ranges", pd.DataFrame(region.ranges, columns=["low", "high"]))
    found = database.sql("SELECT cell FROM points JOIN ranges ON cell BETWEEN low AND high").fetchnumpy()[
        "cell"
    ]
    assert len(found) > 500 and sorted(found) == sorted(points.cell[region.contains(points.cell)])


def test_errors():
    with pytest.raises(HealpolyError, match="two grids"):
        CellSet(GRID, []) | CellSet(Grid(5), [])
    with pytest.raises(HealpolyError, match="only part"):
        CellSet(GRID, "c04x11").cells(1)
    assert CellSet(GRID, []) != CellSet(Grid(5), [])
