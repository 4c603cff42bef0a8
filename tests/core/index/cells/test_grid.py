"""Invariants of points, levels and numbers, on rhombi and triangles alike."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely
from dateutil import parser
from helpers import any_grid, awkward_points, each_grid, each_surface_grid, uniform_points, unit_vectors
from hypothesis import given
from hypothesis import strategies as st

from healpoly import Grid, HealpolyError, TooManyCellsError, TriangleGrid

GRID = Grid()


@each_surface_grid
def test_awkward_points_get_one_valid_cell_that_nests_on_every_back_end(grid, monkeypatch):
    lon, lat = awkward_points(grid)
    monkeypatch.setenv("HEALPOLY_BACKEND", "numba")
    leaves = grid.cell(lon, lat, grid.max_level)
    monkeypatch.setenv("HEALPOLY_BACKEND", "numpy")
    assert np.array_equal(grid.cell(lon, lat, grid.max_level), leaves)
    assert [grid.cell(x, y, grid.max_level) for x, y in zip(lon[::97], lat[::97])] == leaves[::97].tolist()
    assert grid.is_valid(leaves).all()
    for level in (1, 2, 11, grid.max_level):
        assert np.array_equal(grid.parent(grid.cell(lon, lat, level)), grid.cell(lon, lat, level - 1))
    # A leaf is some centimetres wide: its centre must be that near.
    assert np.linalg.norm(unit_vectors(*grid.center(leaves)) - unit_vectors(lon, lat), axis=-1).max() < 1e-8


@each_surface_grid
def test_awkward_points_touch_their_polygon(grid):
    lon, lat = (values[::7] for values in awkward_points(grid))
    cells, index = np.unique(grid.cell(lon, lat, 3), return_inverse=True)
    polygons = grid.polygon(cells, 1e-4)[index]
    gaps = [shapely.distance(polygons, shapely.points(lon + turn, lat)) for turn in (-720, -360, 0, 360)]
    assert np.min(gaps, axis=0).max() < 1e-2


@each_surface_grid
def test_whole_turns_change_nothing(grid):
    lon, lat = np.meshgrid(np.arange(-180, 181.0), np.arange(-90, 91, 5.0))
    for turns in (1, -1, 2, 2**35):
        assert np.array_equal(grid.cell(lon + 360 * turns, lat, 20), grid.cell(lon, lat, 20))
    assert grid.cell(1e300, 5, 20) == grid.cell(np.fmod(1e300, 360), 5, 20)


@each_surface_grid
def test_round_trips_at_every_level(grid, backend):
    lon, lat = (np.r_[a, b] for a, b in zip(uniform_points(300), ([0, 180, 17, 0], [90, -90, 0, 0])))
    for level in range(grid.max_level + 1):
        cells = grid.cell(lon, lat, level)
        assert (grid.level(cells) == level).all()
        assert np.array_equal(grid.cell(*grid.center(cells), level), cells)
        assert np.array_equal(grid.from_nested(grid.to_nested(cells), level), cells)
        assert np.array_equal(grid.from_token(grid.to_token(cells)), cells)
        if isinstance(grid, Grid):
            assert np.array_equal(grid.from_ring(grid.to_ring(cells), level), cells)


@each_surface_grid
def test_uniform_points_fill_the_cells_evenly(grid):
    sphere = Grid.parse(str(grid).replace("WGS84", "sphere"))
    counts = np.bincount(
        sphere.to_nested(sphere.cell(*uniform_points(400_000), 2)), minlength=grid.num_cells(2)
    )
    chi_squared = ((counts - counts.mean()) ** 2 / counts.mean()).sum()
    assert abs(chi_squared - len(counts)) < 4 * np.sqrt(2 * len(counts))


@each_grid
def test_rings_run_south_and_then_east_from_longitude_zero(grid):
    lon, lat = grid.center(grid.from_ring(np.arange(grid.num_cells(2)), 2))
    assert np.array_equal(np.lexsort((lon % 360, -lat)), np.arange(len(lon)))
    assert ((lon >= -180) & (lon < 180)).all()


@each_grid
def test_projection_round_trip_keeps_areas(grid, backend):
    lon, lat = awkward_points(grid)
    back = grid.unproject(*grid.project(lon, lat))
    assert np.abs(unit_vectors(*back) - unit_vectors(lon, lat)).max() < 1e-12
    cells = grid.cell(*uniform_points(200), 14)
    x, y = grid.project(*grid.corners(cells))
    assert shapely.area(shapely.polygons(np.stack([x, y], -1))) == pytest.approx(grid.area(14), rel=1e-8)


def test_projection_refuses_the_gaps_and_passes_nan():
    with pytest.raises(HealpolyError, match="position 1 is off the unfolded surface"):
        GRID.unproject([0, 0], [0, 8e6])
    assert np.isnan([*GRID.project(np.nan, 0), *GRID.unproject(0, np.nan)]).all()
    assert GRID.project(0, 0) == (0, 0)


@given(any_grid, st.floats(-180, 180), st.floats(-90, 90), st.integers(1, 18), st.integers(0, 3))
def test_hierarchy(grid, lon, lat, level, depth):
    cell = grid.cell(lon, lat, level)
    children = grid.children(cell, level + depth)
    assert children.shape == (4**depth,) and (np.diff(children) > 0).all()
    assert grid.cell(lon, lat, level + depth) in children
    assert (grid.parent(children, level) == cell).all()
    cousins = np.r_[grid.children(grid.parent(cell), level + depth), grid.parent(cell)]
    low, high = grid.id_range(cell)
    descends = np.isin(cousins, children)
    assert np.array_equal((low <= cousins) & (cousins <= high), descends)
    assert np.array_equal(np.char.startswith(grid.to_token(cousins), grid.to_token(cell)), descends)


def test_stored_ids_tokens_and_names_never_change():
    stored = {
        "n4p2k1-WGS84": (6744101596166493184, "c11x230233232111130001103002"),
        "n5p3k7-sphere": (8688573307058775696, "c964x220001230130020112330310"),
        "n3p0k2-a3396190.0f0.005": (5118003092799163392, "c08x320031212112102203102201"),
        "n4p0tri-WGS84": (4334671206452071424, "c7x201033230033320031120101"),
    }
    for name, (cell, token) in stored.items():
        grid = Grid.parse(name)
        assert (str(grid), grid.cell(-70.6693, -33.4489, 24), grid.to_token(cell)) == (name, cell, token)


def test_tokens_are_neither_numbers_nor_dates_and_ignore_case():
    cells = np.concatenate([GRID.all_cells(level) for level in range(3)])
    tokens = GRID.to_token(cells)
    for token in tokens:
        with pytest.raises(ValueError):
            float(token)
        with pytest.raises(ValueError):
            parser.parse(token)
    assert np.array_equal(GRID.from_token(np.char.upper(tokens)), cells)


@pytest.mark.parametrize(
    "token", ["c12x", "c4x0", "c04x4", "c04", "d04x", "c04x" + "0" * 30, "c04x1é", "c0-x"]
)
def test_bad_tokens(token):
    assert not GRID.is_valid(token)
    with pytest.raises(HealpolyError, match="position 1 is not a cell"):
        GRID.from_token(["c04x", token])


def test_no_cell_passes_through(backend):
    assert GRID.cell([np.nan, 0, np.inf, 0, None], [0, np.nan, 0, -np.inf, 0], 3).tolist() == [0] * 5
    assert np.isnan(GRID.center(0)).all() and np.isnan(GRID.corners(0)).all()
    assert GRID.polygon(0) is None and not GRID.is_valid(0)
    assert (GRID.parent(0), GRID.parent(0, 3), GRID.id_range(0), GRID.to_token(0)) == (0, 0, (0, 0), "")
    assert (GRID.level(0), GRID.to_nested(0), GRID.to_ring(0), GRID.to_nuniq(0)) == (-1, -1, -1, 0)
    assert (
        not GRID.children(0).any() and not GRID.neighbors(0).any() and not TriangleGrid().neighbors(0).any()
    )


def test_cells_come_in_any_container():
    cell = int(GRID.cell(1, 2, 29))
    token = GRID.to_token(cell)
    for column in (
        [token, None],
        [cell, ""],
        pd.Series([cell, None], dtype="Int64"),
        pd.Series([token, None]),
        pa.array([cell, None]),
        np.ma.array([cell, 5], mask=[0, 1]),
        np.array([cell, 0], np.uint64),
    ):
        assert GRID.level(column).tolist() == [29, -1]


def test_shapes_and_broadcasting(backend):
    lon, lat = np.float32([[0], [10], [20]]), np.arange(4)
    cells = GRID.cell(lon, lat, 5)
    assert cells.dtype == np.int64
    assert cells.tolist() == [[GRID.cell(float(x), int(y), 5) for y in lat] for x in lon[:, 0]]
    assert GRID.corners(cells)[0].shape == GRID.children(cells).shape == (3, 4, 4)
    assert GRID.polygon(cells.T).shape == GRID.to_token(cells.T).shape == (4, 3)
    assert GRID.level(GRID.cell(5, 5, [0, 3, 29])).tolist() == [0, 3, 29]
    for method in (GRID.level, GRID.parent, GRID.polygon, GRID.to_token, GRID.to_ring, GRID.is_valid):
        assert method([]).shape == (0,)
        assert not isinstance(method(cells[0, 0]), np.ndarray)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GRID.cell([0, 0], [0, 91], 3), "91 at position 1 is beyond ±90.*swapped"),
        (lambda: GRID.cell(0, -90.5, 3), "-90.5 is beyond"),
        (lambda: GRID.cell([0, 0], [0, 0, 0], 3), "one length"),
        (lambda: GRID.cell("a", 0, 3), "must hold numbers"),
        (lambda: GRID.cell(0, 0, 30), "level is 30"),
        (lambda: GRID.cell(0, 0, 2.0), "level is 2.0"),
        (lambda: GRID.center([1, 2]), "2 at position 1 is not a cell"),
        (lambda: GRID.parent([1, -1]), "-1 at position 1 is not a cell"),
        (lambda: GRID.polygon(2**63 - 1), "not a cell"),
        (lambda: GRID.level(2**64), "not a cell"),
        (lambda: GRID.center(1.0), "lost digits"),
        (lambda: GRID.parent("c04x"), "no parent"),
        (lambda: GRID.parent("c04x1", 2), "coarser"),
        (lambda: GRID.children(1), "finest level"),
        (lambda: GRID.children(["c04x1", "c04x"], 3), "another level"),
        (lambda: GRID.from_nested(12, 0), "cell number 12"),
        (lambda: GRID.from_ring([0, -1], 0), "-1 at position 1"),
        (lambda: GRID.from_nuniq(3), "not a NUNIQ"),
        (lambda: Grid(5).to_nuniq(1), "only for n=4"),
        (lambda: Grid(2), "n is 2"),
        (lambda: Grid(k=0), "k is 0"),
        (lambda: Grid(ellipsoid="flat"), "unknown ellipsoid"),
        (lambda: Grid(ellipsoid=(6378137, 298.25)), "not its inverse"),
        (lambda: Grid.parse("h3"), "not a grid's name"),
        (lambda: Grid.fit(area_km2=-1), "cell area"),
    ],
)
def test_errors_name_the_cause(backend, call, message):
    with pytest.raises(HealpolyError, match=message):
        call()


def test_huge_results_are_refused_and_the_limit_can_move(monkeypatch):
    with pytest.raises(TooManyCellsError, match=r"201,326,592 cells.*HEALPOLY_MAX_CELLS"):
        GRID.all_cells(12)
    with pytest.raises(TooManyCellsError):
        GRID.children("c04x", 29)
    monkeypatch.setenv("HEALPOLY_MAX_CELLS", "48")
    assert len(GRID.all_cells(1)) == 48
    with pytest.raises(TooManyCellsError):
        GRID.all_cells(2)


@each_surface_grid
def test_a_grid_is_a_value(grid):
    grid.cell(0, 0, 0)
    assert {grid: 1}[pickle.loads(pickle.dumps(grid))] == {grid: 1}[Grid.parse(str(grid).upper())]
    with pytest.raises(AttributeError):
        grid.n = 9


@given(st.floats(-6, 4), st.sampled_from([0.1, 0.01, 0.001]))
def test_fit_gives_the_area_with_the_most_levels(exponent, tolerance):
    area = 10**exponent
    grid, level = Grid.fit(area, tolerance=tolerance)
    assert grid.area(level) / 1e6 == pytest.approx(area, rel=tolerance * 1.0001)
    deeper = Grid(grid.n, grid.p).area(0) / 1e6 / (np.arange(1, grid.k + 1) ** 2 * 4.0 ** (level + 1))
    assert (np.abs(deeper / area - 1) > tolerance).all()
    assert area > 100 or (grid.n, grid.p) == (4, 2)


@pytest.mark.parametrize("latitude", [0, 20, -45, 60, 75])
def test_fit_makes_cells_square_at_a_latitude(latitude):
    grid, level = Grid.fit(1, latitude=latitude)
    north, west, south, east = unit_vectors(*grid.corners(grid.cell([7, 100], latitude, level))).swapaxes(
        0, 1
    )
    ratio = np.linalg.norm(north - south, axis=-1) / np.linalg.norm(east - west, axis=-1)
    assert ratio == pytest.approx(1, abs=0.03)
