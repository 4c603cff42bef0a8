"""Covers against GEOS and pyproj, by brute force."""

import functools

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from helpers import DATA, GRIDS, TRIANGLE_GRIDS, each_grid, run_python
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

from healpoly import CellSet, Grid, HealpolyError
from healpoly._api.cover.run import cover_features
from healpoly._core.errors import HealpolyWarning
from healpoly._core.index.cells.surface_grid import constants_of
from healpoly._core.index.regions.boxes import cells_in_box

GRID = Grid()
MODES = ["center", "overlap", "within"]
each_mode = pytest.mark.parametrize("mode", MODES)
DRAWING_ERROR = 2e-4  # degrees, of the reference polygons


@functools.cache
def all_cells(grid, level):
    cells = grid.all_cells(level)
    return cells, grid.center(cells), grid.polygon(cells, 3e-6)


def check_cover(grid, geometry, level):
    cells, centers, polygons = all_cells(grid, level)
    center, overlap, within = (grid.cover(geometry, level, mode).contains(cells) for mode in MODES)
    # Copies a turn away make a cell's other side of the antimeridian count too.
    geometry = shapely.union_all(
        [shapely.transform(geometry, lambda xy, t=t: np.add(xy, [t, 0])) for t in (-360, 0, 360)]
    )
    grown, shrunk = geometry.buffer(DRAWING_ERROR), geometry.buffer(-DRAWING_ERROR)
    shapely.prepare([grown, shrunk])
    assert not (overlap & ~shapely.intersects(grown, polygons)).any()
    assert overlap[shapely.intersects(shrunk, polygons)].all()
    assert not (within & ~shapely.covers(grown, polygons)).any()
    assert within[shapely.covers(shrunk, polygons)].all()
    clear = ~shapely.dwithin(geometry.boundary, shapely.points(*centers), 1e-9)
    assert np.array_equal(center[clear], shapely.contains_xy(geometry, *centers)[clear])


def random_polygon(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(0, 2.1)
    angle, reach = np.sort(random.uniform(0, 2 * np.pi, 9)), random.uniform(0.3, 1, 9) * size
    lon, lat = (
        random.uniform(-200, 200) + reach * np.cos(angle),
        random.uniform(-85, 85) + reach * np.sin(angle),
    )
    ring = np.stack([lon, lat.clip(-90, 90)], 1)
    return shapely.Polygon(ring.round() if seed % 2 else ring).buffer(0)


@each_grid
def test_random_polygons_against_geos(grid):
    for seed in range(30):
        check_cover(grid, random_polygon(seed), 2)


def test_countries_against_geos(countries, backend):
    chosen = ["Antarctica", "Russia", "Fiji", "South Africa", "Canada", "Chile", "Indonesia", "Norway"]
    for geometry in countries.set_index("name").geometry[chosen]:
        check_cover(GRID, geometry, 4)


@pytest.mark.parametrize(("grid", "level"), [(GRID, 7), (Grid(5, 3, 37), 1), (Grid(3, 0, 150), 0)])
def test_every_countrys_centres(countries, grid, level):
    cells = grid.all_cells(level)
    tree = shapely.STRtree(shapely.points(*grid.center(cells)))
    for geometry in countries.geometry:
        found = grid.cover(geometry, level).cells(level)
        assert (
            set(cells[tree.query(geometry, "contains")])
            <= set(found)
            <= set(cells[tree.query(geometry, "covers")])
        )


@each_grid
@pytest.mark.parametrize("level", [0, 3, 14, 23])
def test_lines_give_the_cells_of_their_points_and_no_others(grid, level):
    random = np.random.default_rng(level)
    for lat in (-89.99999, -60, -20, 0, 41.8, 70):
        reach = min(170, 600 / 2**level)
        reach = np.array([min(170, reach / np.cos(np.radians(lat))), reach])
        ends = np.array([random.choice([0, 45, 180, 77.7]), lat]) + random.uniform(-reach, reach, (2, 2))
        ends[:, 1] = ends[:, 1].clip(-89.999999, 89.999999)
        along = np.unique(grid.cell(*np.linspace(*ends, 200_000).T, level))
        cover = grid.cover(shapely.LineString(ends), level)
        assert cover.contains(along).all() and cover.count(level) <= len(along) + 1
        assert cover == grid.cover(shapely.LineString(ends), level, "overlap")


def test_an_edge_that_only_bulges_into_a_cell():
    """Both ends of a chord lie outside a cell; just its middle cuts the curved edge."""
    cell = GRID.cell(10, 20, 0)
    ring = shapely.get_coordinates(GRID.polygon(cell, 1e-7))
    edge = ring[(ring[:, 0] > 0) & (ring[:, 1] > 0)]
    before, middle, after = edge[len(edge) // 2 - 1 : len(edge) // 2 + 2]
    along = (after - before) / np.linalg.norm(after - before) * 8
    hits = []
    for shift in (-1e-4, 1e-4):
        ends = [middle - along + [shift, 0], middle + along + [shift, 0]]
        cover = GRID.cover(shapely.LineString(ends), 0)
        assert np.array_equal(cover.cells(0), np.unique(GRID.cell(*np.linspace(*ends, 100_000).T, 0)))
        hits.append(cover.count(0))
    assert sorted(hits) == [1, 2]


@each_grid
@each_mode
def test_the_whole_world(grid, mode):
    for west in (-180, 0):
        assert grid.cover(box(west, -90, west + 360, 90), 4, mode).count(4) == grid.num_cells(4)


@each_grid
@pytest.mark.parametrize(
    "bounds",
    [
        (-95, -30, 92, 50),
        (110, -60, 235, 70),
        (-9, -80, 9, 80),
        (81, -80, 99, 80),
        (171, -80, 189, 80),
        (0, 0, 90, 90),
    ],
)
def test_boxes_take_the_half_open_inside(grid, bounds):
    cells = grid.all_cells(4)
    lon, lat = grid.center(cells)
    west, south, east, north = bounds
    inside = ((lon - west).round(9) % 360 < east - west) & (south <= lat) & (lat < north)
    assert np.array_equal(grid.cover(box(*bounds), 4).cells(4), cells[inside])


@each_grid
@each_mode
def test_either_name_of_the_antimeridian(grid, mode):
    assert grid.cover(box(-180, -70, -150, 80), 4, mode) == grid.cover(box(180, -70, 210, 80), 4, mode)
    cut = shapely.MultiPolygon([box(170, -20, 180, 60), box(-180, -20, -170, 60)])
    assert grid.cover(cut, 5, mode) == grid.cover(box(170, -20, 190, 60), 5, mode)


def test_cells_along_an_edge_are_within_and_those_beyond_only_touch():
    lune = box(0, 0, 90, 90)
    assert "c00x" in GRID.cover(lune, 6, "within")
    beyond = GRID.cell(-1e-6, 70, 6)
    assert beyond in GRID.cover(lune, 6, "overlap") and beyond not in GRID.cover(lune, 6)


@each_mode
def test_a_sliver_at_the_pole(mode):
    cover = GRID.cover(box(-180, -90, 180, -89.9999), 26, mode)
    assert cover.contains(GRID.cell([0, 100, 200, 300], -90, 26)).all()
    cap = np.pi * (6399593.6 * np.radians(1e-4)) ** 2
    assert cover.area == pytest.approx(cap, rel=0.03)


@given(st.sampled_from(GRIDS), st.integers(0, 10**6), st.sampled_from([0, 45, 22.5, 180, 13.7]))
def test_pieces_make_the_whole(grid, seed, meridian):
    whole = random_polygon(seed)
    knives = [box(w, s, e, n) for w, e in ((-400, meridian), (meridian, 400)) for s, n in ((-91, 0), (0, 91))]
    pieces = [piece.buffer(0) for piece in shapely.intersection(whole, knives)]
    covers = [grid.cover(piece, 4) for piece in pieces]
    assert grid.cover(pieces, 4) == grid.cover(whole, 4)
    assert sum(cover.count(4) for cover in covers) == grid.cover(whole, 4).count(4)
    assert grid.cover(pieces, 4, "overlap") == grid.cover(whole, 4, "overlap")


def test_a_polygon_smaller_than_a_cell():
    small = box(4.35, 50.85, 4.351, 50.851)
    assert GRID.cover(small, 5, "overlap").cells(5).tolist() == [GRID.cell(4.35, 50.85, 5)]
    assert not GRID.cover(small, 5) and not GRID.cover(small, 5, "within")


@each_mode
@pytest.mark.parametrize(
    "text",
    [
        "POLYGON Z ((0 0 1, 30 0 2, 10 40 3, 0 0 1))",
        "POLYGON M ((0 0 1, 30 0 2, 10 40 3, 0 0 1))",
        "POLYGON ZM ((0 0 1 1, 30 0 2 2, 10 40 3 3, 0 0 1 1))",
        "POLYGON ((0 0, 10 40, 10 40, 30 0, 30 0, 0 0))",
        "GEOMETRYCOLLECTION (POINT EMPTY, LINESTRING EMPTY, MULTIPOLYGON (((0 0, 30 0, 10 40, 0 0))))",
    ],
)
def test_untidy_geometry(text, mode):
    clean = GRID.cover(shapely.Polygon([(0, 0), (30, 0), (10, 40)]), 5, mode)
    geometry = shapely.from_wkt(text)
    big_endian = shapely.to_wkb(geometry, byte_order=0, flavor="iso")
    assert clean and GRID.cover(geometry, 5, mode) == clean == GRID.cover(big_endian, 5, mode)


@each_mode
@pytest.mark.parametrize("nothing", [None, shapely.Polygon(), shapely.Point(), []])
def test_no_geometry_has_no_cells(nothing, mode):
    cells = GRID.cover(nothing, 5, mode).cells(5)
    assert cells.dtype == np.int64 and len(cells) == 0


def test_a_ring_that_crosses_itself_has_the_even_odd_inside():
    angle = np.arange(5) * 0.8 * np.pi + 0.1
    star = shapely.Polygon(np.stack([30 * np.cos(angle), 30 * np.sin(angle)], 1))
    cells = GRID.all_cells(5)
    assert np.array_equal(GRID.cover(star, 5).contains(cells), shapely.contains_xy(star, *GRID.center(cells)))
    assert GRID.cell(0, 0, 5) not in GRID.cover(star, 5, "overlap")


def test_a_collection_is_the_union_of_its_members():
    members = [
        box(0, 0, 20, 20),
        box(10, 10, 30, 30),
        shapely.LineString([(50, 0), (60, 9)]),
        shapely.Point(90, 0),
    ]
    union = functools.reduce(CellSet.__or__, (GRID.cover(member, 5) for member in members))
    assert GRID.cover(shapely.GeometryCollection(members), 5) == union
    assert GRID.cover(members[3], 5).cells(5).tolist() == [GRID.cell(90, 0, 5)]


@pytest.mark.parametrize(
    ("geometry", "mode", "message"),
    [
        (box(50, 100, 60, 120), "center", "beyond ±90.*swapped"),
        (shapely.Point(np.inf, 0), "center", "not finite"),
        (box(0, 0, 1, 1).wkb[:-3], "center", "not valid WKB"),
        ("POINT (0 0)", "center", "no geometry"),
        (box(0, 0, 1, 1), "inside", "center, overlap, within"),
    ],
)
def test_errors(geometry, mode, message):
    with pytest.raises(HealpolyError, match=message):
        GRID.cover(geometry, 3, mode)


def test_a_continent_at_level_25_is_refused_within_two_gigabytes():
    message = run_python(f"""
import resource, geopandas, healpoly
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
countries = geopandas.read_file({str(DATA / "countries.geojson")!r})
try:
    healpoly.Grid().cover(countries[countries.continent == "Africa"].union_all(), 25)
except healpoly.TooManyCellsError as error:
    print(error)
""")
    assert "about 800,000,000,000,000" in message and "HEALPOLY_MAX_CELLS" in message


@pytest.mark.parametrize("grid", [GRID, Grid(5, 1, 3, "mars")], ids=str)
@pytest.mark.parametrize(
    ("lon", "lat", "share"),
    [
        (4, 51, 0.02),
        (180, 0, 0.1),
        (10, 80, 0.1),
        (0, 90, 0.2),
        (33, -90, 0.01),
        (-100, 20, 0.5),
        (7, -30, 0.9),
        (0, 10, 0.9995),
        (5, 5, 1.1),
        (5, 5, 0),
    ],
)
def test_circles_against_pyproj(grid, lon, lat, share):
    geod = pyproj.Geod(a=constants_of(grid).figure.axis, f=constants_of(grid).figure.flattening)
    radius = share * geod.inv(0, -90, 0, 90)[2]

    def distance(x, y):
        return geod.inv(np.full(x.shape, lon), np.full(x.shape, lat), x, y)[2]

    fine = grid.all_cells(5)
    assert np.array_equal(
        grid.cover_circle(lon, lat, radius, 5).cells(5), fine[distance(*grid.center(fine)) <= radius]
    )

    cells, width = grid.all_cells(2), np.sqrt(grid.area(2))
    samples = distance(*grid.center(grid.children(cells, 6)))
    overlap, within = (grid.cover_circle(lon, lat, radius, 2, mode).contains(cells) for mode in MODES[1:])
    assert overlap[samples.min(1) <= radius].all() and not overlap[samples.min(1) > radius + width / 8].any()
    assert within[samples.max(1) < radius - width / 8].all() and not within[samples.max(1) > radius].any()


def test_a_circle_is_exact_for_centres_on_its_rim():
    geod = pyproj.Geod(ellps="WGS84")
    cell = GRID.cell(5, 52, 9)
    radius = geod.inv(4, 51, *GRID.center(cell))[2]
    assert cell in GRID.cover_circle(4, 51, radius + 1e-5, 9)
    assert cell not in GRID.cover_circle(4, 51, radius - 1e-5, 9)


@pytest.mark.parametrize("grid", TRIANGLE_GRIDS, ids=str)
@pytest.mark.parametrize(
    "bounds", [(3.3, 40.1, 51, 77), (171, -88, -150.5, -10), (-180, -90, 180, 90), (5, 5, 5.1, 5.1)]
)
def test_triangles_of_a_box(grid, bounds):
    cells, _, polygons = all_cells(grid, 3)
    west, south, east, north = bounds
    boxes = [box(*bounds)] if west < east else [box(west, south, 180, north), box(-180, south, east, north)]
    assert np.array_equal(
        cells_in_box(grid, bounds, 3), cells[shapely.intersects(shapely.union_all(boxes), polygons)]
    )


@each_grid
def test_many_small_features_get_the_cells_that_each_gets_alone(grid, countries, monkeypatch):
    """Many are read at once, and few cells are listed from the scan line alone."""
    holed = shapely.box(170, -20, 200, 85) - shapely.box(175, 0, 185, 10)
    shapes = [None, shapely.Polygon(), holed, shapely.MultiPolygon(), *countries.geometry[::4]]
    with pytest.warns(HealpolyWarning):
        found = cover_features(geopandas.GeoSeries(shapes, crs=4326), 4, grid, geometry=False).cell
    monkeypatch.setattr("healpoly._core.index.regions.cover._ALWAYS_LISTED", -np.inf)
    expected = [(row, cell) for row, shape in enumerate(shapes) for cell in grid.cover([shape], 4).cells(4)]
    assert list(found.items()) == expected
