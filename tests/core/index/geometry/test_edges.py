"""Geodesic edges against pyproj, and unions and holes against GEOS."""

import json
import warnings

import geopandas
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from helpers import uniform_points
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Polygon, box

import healpoly
from healpoly import CellSet, Grid, HealpolyError, HealpolyWarning, cover_features
from healpoly._core.index.geometry.rims import true_rim
from healpoly._core.index.geometry.shapes import read_shapes

GRID, GEOD = Grid(), pyproj.Geod(ellps="WGS84")
MODES = ["center", "overlap", "within"]
TRACK = LineString([(179.5, 10), (-179.5, 10)])


def along(vertices, geod=GEOD, count=20_000):
    legs = [
        geod.npts(*start, *stop, count, initial_idx=0, terminus_idx=0)
        for start, stop in zip(vertices, vertices[1:])
    ]
    return np.concatenate(legs)


@pytest.mark.parametrize(("grid", "flattening"), [(GRID, GEOD.f), (Grid(5, 1, 3, (6e7, 0.1)), 0.1)], ids=str)
def test_a_geodesic_gives_the_cells_of_its_points(grid, flattening):
    ends = np.transpose(uniform_points(12, 3)).reshape(-1, 2, 2).tolist()
    for pair in [*ends, [(10.37, 70), (-169.63, 60)], [(33, 90), (-70.3, -20)], [(170, 1), (-100, 1)]]:
        points = along(pair, pyproj.Geod(a=1, f=flattening))
        cells = np.unique(grid.cell(*points[1:].T, 5))
        cover = grid.cover(LineString(pair), 5, edges="geodesic")
        assert cover.contains(cells).all() and cover.count(5) <= len(cells) + 6  # all cells at a pole touch


@pytest.mark.parametrize(
    ("shell", "holes"),
    [
        ([(170, -20), (-160, -25), (-170, 30), (175, 10)], []),
        ([(0, 70), (120, 60), (-120, 75)], []),
        ([(-120, -75), (120, -60), (0, -70)], [[(175, -80), (-175, -80), (-175, -84), (175, -84)]]),
        ([(5, 40), (95, 40), (-175, 40), (-85, 40)], [[(0, 75), (-120, 75), (120, 75)]]),
        ([(10, 90), (-40, 50), (60, 50)], []),
    ],
)
def test_geodesic_polygons_as_seen_from_above(cli, shell, holes):
    centre = shell[0] if abs(shell[0][1]) < 30 else (0, 90 * np.sign(shell[0][1]))
    view = pyproj.Proj(proj="laea", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
    rings = [np.transpose(view(*along([*ring, ring[0]], count=2000).T)) for ring in (shell, *holes)]
    seen, polygon = Polygon(rings[0], rings[1:]), Polygon(shell, holes)
    cells = GRID.all_cells(5)
    for each in (polygon, polygon.reverse()):
        cover = GRID.cover(each, 5, edges="geodesic")
        assert np.array_equal(cover.contains(cells), shapely.contains_xy(seen, *view(*GRID.center(cells))))
    within, overlap = (GRID.cover(polygon, 5, mode, edges="geodesic") for mode in ("within", "overlap"))
    assert not within - cover and not cover - overlap
    assert within.count(5) + overlap.count(5) == pytest.approx(2 * cover.count(5), rel=0.05)

    lon, lat = np.hstack([uniform_points(20_000), np.transpose(shell)])
    pd.DataFrame({"lon": lon, "lat": lat, "row": range(len(lon))}).to_parquet("in.parquet")
    cli("index in.parquet -o rows.parquet --level 9 --sort")
    found = healpoly.query("rows.parquet", within=polygon, edges="geodesic").row
    assert (
        sorted(found) == np.flatnonzero(shapely.dwithin(seen, shapely.points(*view(lon, lat)), 0.01)).tolist()
    )


def test_the_long_way_round_is_warned_of():
    with pytest.warns(HealpolyWarning, match=r"179.5 to -179.5.*geodesic"):
        long_way = GRID.cover(TRACK, 7)
    with pytest.warns(HealpolyWarning, match="long way"):
        cover_features(geopandas.GeoSeries([TRACK], crs=4269), 3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert GRID.cover(TRACK, 7, edges="planar") == long_way
        assert GRID.cover(TRACK, 7, edges="geodesic") == GRID.cover(LineString([(179.5, 10), (180.5, 10)]), 7)
        GRID.cover([box(-180, 0, 180, 9), box(0, 0, 360, 9), Polygon([(-170, -90), (170, -90), (0, -60)])], 2)


def test_edges_in_doubt_and_bad_choices_are_refused():
    with pytest.raises(HealpolyError, match="add a vertex"):
        GRID.cover(LineString([(0, 10), (180, -10)]), 3, edges="geodesic")
    with pytest.raises(HealpolyError, match="planar, geodesic"):
        GRID.cover(TRACK, 3, edges="curved")


def test_files_state_their_edges_and_the_option_goes_first(cli):
    flight = [(-74, 40.7), (103.8, 1.3)]
    geopandas.GeoDataFrame(geometry=[LineString(flight)], crs=4326).to_parquet("in.parquet")
    table = pq.read_table("in.parquet")
    geo = json.loads(table.schema.metadata[b"geo"])
    geo["columns"]["geometry"]["edges"] = "spherical"
    pq.write_table(table := table.replace_schema_metadata({"geo": json.dumps(geo)}), "in.parquet")

    def covered(option=""):
        cli("cover in.parquet -o out.parquet --level 9 --overwrite", option)
        return CellSet(GRID, pd.read_parquet("out.parquet").cell)

    great_circle = CellSet(GRID, GRID.cell(*along(flight, pyproj.Geod(a=1, f=0)).T, 9))
    assert not great_circle - covered() and great_circle - covered("--edges geodesic")
    assert covered() == CellSet(GRID, cover_features(table, 9).cell)
    assert covered("--edges geodesic") == GRID.cover(LineString(flight), 9, edges="geodesic")
    assert covered("--edges planar") == GRID.cover(LineString(flight), 9)


def test_within_is_that_of_the_union(countries):
    halves = [box(0, 0, 10.3, 20), box(10.3, -5, 20, 15)]
    slanted = [Polygon([(0, 0), (30, 10), (0, 30)]), Polygon([(3, 1), (21, 7), (20, -20)])]
    for parts in (halves, slanted, halves * 2, [*halves, *slanted], countries.geometry.make_valid()):
        assert GRID.cover(parts, 6, "within") == GRID.cover(shapely.union_all(parts), 6, "within")
    whole = GRID.cover(shapely.union_all(halves), 6, "within")
    assert (
        CellSet(
            GRID, cover_features(geopandas.GeoSeries([shapely.MultiPolygon(halves)]), 6, mode="within").cell
        )
        == whole
    )
    turned = [box(170, 0, 190.1, 20), box(-169.9, 0, -150, 20)]
    assert GRID.cover(turned, 6, "within") == GRID.cover(box(170, 0, 210, 20), 6, "within")
    projected = geopandas.GeoSeries(halves, crs=3035).scale(5e4, 5e4, origin=(0, 0)).translate(4e6, 3e6)
    assert GRID.cover(projected, 8, "within") == GRID.cover(
        projected.to_frame("g").set_geometry("g").dissolve(), 8, "within"
    )
    quads = [
        Polygon([(170, 0), (-175, 0), (-178, 40), (170, 40)]),
        Polygon([(-175, 0), (-150, 0), (-178, 40)]),
    ]
    both = Polygon([(170, 0), (-175, 0), (-150, 0), (-178, 40), (170, 40)])
    assert GRID.cover(quads, 6, "within", edges="geodesic") == GRID.cover(both, 6, "within", edges="geodesic")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("holes", [[(10, 10, 50, 20)], [(40, 0, 60, 9)], [(5, 5, 20, 20), (10, 10, 25, 25)]])
def test_a_hole_only_takes_away(mode, holes):
    shell, holes = box(0.3, 0.3, 30.3, 30.3), [box(*np.add(each, 0.1)) for each in holes]
    stray = Polygon(shell.exterior, [hole.exterior for hole in holes])
    assert GRID.cover(stray, 6, mode) == GRID.cover(shell - shapely.union_all(holes), 6, mode)


@given(st.integers(0, 10**6), st.booleans())
def test_the_true_rim_of_tangled_rings_is_that_of_geos(seed, whole_degrees):
    random = np.random.default_rng(seed)
    rings = random.uniform(-9, 9, (3, 3, 6, 2)) + random.uniform(-9, 9, (3, 1, 1, 2)) + [180, 0]
    rings = rings.round() if whole_degrees else rings
    shapes = read_shapes([shapely.MultiPolygon([Polygon(each[0], each[1:]) for each in rings]).wkb])
    x0, y0, x1, y1 = true_rim(shapes, closed=True).edges

    x, y = random.uniform([160, -20], [200, 20], (3000, 2)).T
    in_ring = np.array([[shapely.contains_xy(Polygon(ring), x, y) for ring in each] for each in rings])
    expected = (in_ring[:, 0] & ~in_ring[:, 1:].any(axis=1)).any(axis=0)
    x, y = (x[:, None] + 180) % 360 - 180, y[:, None]
    left = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
    winding = ((y0 <= y) & (y < y1) & (left > 0)).sum(1) - ((y1 <= y) & (y < y0) & (left < 0)).sum(1)
    assert np.array_equal(winding, expected)
    assert abs((x1 - x0).sum()) + abs((y1 - y0).sum()) < 1e-9
