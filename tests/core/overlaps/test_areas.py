"""Polygons and lines into cells and cells into zones, against GEOS, tobler and pyproj."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from helpers import GRIDS, assert_close_by_key, each_grid, geos_overlaps
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, Polygon, box

from healpoly import (
    Grid,
    HealpolyError,
    HealpolyWarning,
    bin_features,
    bin_points,
    cover_features,
    rollup,
    to_zones,
)

GRID, GEOD = Grid(), pyproj.Geod(ellps="WGS84")
ALL = ["sum", "mean", "std", "min", "max"]


def features(*geometries, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(geometries), crs=crs)


def weights(frame, level, grid=GRID, **options):
    return cover_features(frame, level, grid, geometry=False, weights=True, **options)


def check_against_geos(frame, level, grid=GRID, step=0.003, crs=6933, judged=None):
    found = weights(frame, level, grid).set_index("cell", append=True).area_km2
    expected = geos_overlaps((frame if judged is None else judged).segmentize(step), grid, level, crs)
    expected = expected.set_index(["source", "cell"]).km2
    assert_close_by_key(found.rename_axis(expected.index.names), expected, 1e-5 * grid.area(level) / 1e6)


@pytest.mark.parametrize("grid", [grid for grid in GRIDS if grid.ellipsoid == "WGS84"], ids=str)
def test_polygons_anywhere_against_geos(grid):
    random = np.random.default_rng(grid.n)
    middles = [(0, 55), (170, -70), (-90, 0), (45, 41), (-60, -41), (100, 81), (-36, -81), (20, 20)]
    angle = np.linspace(0, 2 * np.pi, 6)[:-1]
    rings = [np.add(m, random.uniform(3, 9, (5, 1)) * np.c_[np.cos(angle), np.sin(angle)]) for m in middles]
    check_against_geos(features(*map(Polygon, rings)), 2, grid, step=0.01)


def test_countries_against_geos(countries, backend):
    chosen = countries[countries.name.isin(["Fiji", "South Africa", "Sudan", "United Kingdom", "Greenland"])]
    check_against_geos(chosen.reset_index(drop=True), 5, judged=chosen.make_valid())


@pytest.mark.parametrize(
    ("crs", "geometry", "level", "judge"),
    [
        (3031, box(-9e5, -5e5, 7e5, 8e5), 4, "+proj=laea +lat_0=-90 +ellps=WGS84"),
        (32631, box(2e5, 5.6e6, 4e5, 5.8e6), 8, 3035),
        (
            31370,
            box(15e4, 17e4, 15e4 + 30, 17e4 + 20),
            20,
            "+proj=laea +lat_0=50.84 +lon_0=4.37 +datum=WGS84",
        ),
    ],
)
def test_projected_polygons_against_geos(crs, geometry, level, judge):
    check_against_geos(features(geometry, crs=crs), level, step=geometry.length / 8000, crs=judge)


def test_tangled_polygons_have_the_area_of_their_inside():
    bow_tie = Polygon([(0, 0), (20, 20), (20, 0), (0, 20)])
    parts = [box(0, 30, 20, 50), box(10, 40, 30, 60)]
    stray = Polygon(box(0, -30, 20, -10).exterior, [box(10, -20, 40, -15).exterior])
    given = features(bow_tie, shapely.MultiPolygon(parts), shapely.GeometryCollection(parts), stray)
    union = shapely.union_all(parts)
    meant = features(shapely.make_valid(bow_tie), union, union, box(0, -30, 20, -10) - box(10, -20, 40, -15))
    check_against_geos(given, 3, step=0.01, judged=meant)


@each_grid
@pytest.mark.parametrize("bounds", [(-180, -90, 180, 90), (20, -90, 380, 90), (-200, -90, 200, 90)])
def test_the_whole_world_fills_every_cell(grid, bounds):
    rows = weights(features(box(*bounds), box(*bounds)), 2, grid)
    assert rows.cell.tolist() == grid.all_cells(2).tolist() * 2
    assert rows.fraction.to_numpy() == pytest.approx(1, abs=1e-12)


@given(st.sampled_from(GRIDS), st.floats(-200, 200), st.floats(-89, 88), st.integers(0, 7), st.integers(0, 9))
def test_pieces_add_up_at_any_scale(grid, lon, lat, smaller, finer):
    size = 10.0**-smaller
    level = int(np.clip(np.log2(20 / size / grid.k) + finer - 5, 0, grid.max_level))
    corners = np.array([(0, 0), (1, 0.1), (0.9, 1), (0.2, 0.8)]) * size + (lon, lat)
    rows = weights(features(Polygon(corners), Polygon(corners[:3]), Polygon(corners[[0, 2, 3]])), level, grid)
    assert rows.groupby(level=0).share.sum().tolist() == pytest.approx([1, 1, 1], abs=1e-12)
    whole, halves = (
        rows[chosen].groupby("cell").fraction.sum() for chosen in (rows.index == 0, rows.index > 0)
    )
    assert_close_by_key(whole, halves, 1e-5)


def test_a_cell_that_is_only_touched_has_no_row():
    assert GRID.to_token(weights(features(box(0, 60, 90, 90)), 0).cell).tolist() == ["c00x"]


def test_geodesic_polygons_have_the_area_of_pyproj():
    for ring in ([(170, -20), (-160, -25), (-170, 30)], [(0, 70), (120, 60), (-120, 75)]):
        found = weights(features(Polygon(ring)), 3, edges="geodesic").area_km2.sum()
        assert found == pytest.approx(abs(GEOD.polygon_area_perimeter(*zip(*ring))[0]) / 1e6, rel=1e-5)


@pytest.mark.parametrize("grid", [GRID, Grid(5, 1, 3)], ids=str)
@pytest.mark.parametrize(
    "ends", [[(-20, 10), (50, 75)], [(160, -80), (230, -30)], [(0, 50), (0, 60)], [(4, 51), (4.0001, 51)]]
)
@pytest.mark.parametrize("edges", ["planar", "geodesic"])
def test_lengths_against_pyproj(grid, ends, edges):
    steps = 200_000
    straight = np.linspace(*ends, steps + 1)
    lon, lat = np.transpose(
        straight
        if edges == "planar"
        else GEOD.npts(*ends[0], *ends[1], steps + 1, initial_idx=0, terminus_idx=0)
    )
    km = np.array(GEOD.line_lengths(lon, lat)) / 1e3
    found = weights(features(LineString(ends)), 3, grid, edges=edges).set_index("cell")
    assert found.length_km.sum() == pytest.approx(km.sum(), rel=1e-6) and found.share.sum() == pytest.approx(
        1
    )
    expected = pd.Series(km).groupby(grid.cell(lon[1:], lat[1:], 3)).sum()
    assert_close_by_key(found.length_km, expected, 2 * km.max())


def test_statistics_follow_the_weights(countries):
    frame = countries.assign(v=np.arange(177.0), gaps=np.where(np.arange(177) % 3, np.arange(177), np.nan))
    binned = bin_features(frame, 3, agg={"v": ALL, "gaps": ["sum", "mean"], "continent": ["mode", "shares"]})
    rows = weights(frame, 3)
    groups, binned = rows.groupby("cell"), binned.set_index("cell")
    assert (
        list(binned.columns[:4]) == ["count", "area_km2", "v_sum", "v_mean"]
        and binned.index.is_monotonic_increasing
    )
    mean = (rows.v * rows.area_km2).groupby(rows.cell).sum() / groups.area_km2.sum()
    squares = ((rows.v - rows.cell.map(mean)) ** 2 * rows.area_km2).groupby(rows.cell).sum()
    expected = {
        "count": groups.size(),
        "v_sum": (rows.v * rows.share).groupby(rows.cell).sum(),
        "v_mean": mean,
        "v_std": np.sqrt(squares / groups.area_km2.sum()),
        "v_min": groups.v.min(),
        "v_max": groups.v.max(),
        "gaps_area_km2": (rows.area_km2 * rows.gaps.notna()).groupby(rows.cell).sum(),
        "gaps_sum": (rows.gaps * rows.share).groupby(rows.cell).sum(min_count=1),
        "continent_share_Asia": (rows.area_km2 * (rows.continent == "Asia")).groupby(rows.cell).sum()
        / groups.area_km2.sum(),
    }
    for name, values in expected.items():
        assert binned[name].to_numpy() == pytest.approx(values.to_numpy(), rel=1e-9, abs=1e-9, nan_ok=True), (
            name
        )
    assert binned.v_sum.sum() == pytest.approx(frame.v.sum(), rel=1e-12)
    leading = rows.groupby(["cell", "continent"]).area_km2.sum().unstack().idxmax(axis=1)
    assert binned.continent_mode.tolist() == leading.tolist()


def test_totals_equal_toblers(countries):
    from tobler.area_weighted import area_interpolate

    some = countries[countries.name.isin(["France", "Spain", "Belgium"])].assign(people=[67e6, 12e6, 47e6])
    binned = bin_features(some, 5, agg={"people": "sum"}, geometry=False)
    targets = geopandas.GeoDataFrame(geometry=GRID.polygon(binned.cell, 1e-7), crs=4326).to_crs(6933)
    expected = area_interpolate(
        some.assign(geometry=some.segmentize(0.005)).to_crs(6933), targets, ["people"]
    )
    assert binned.people_sum.to_numpy() == pytest.approx(
        expected.people.to_numpy(), abs=1e-5 * binned.people_sum.max()
    )


def test_small_and_flat_features_keep_their_whole_value():
    flat = Polygon([(5, 5), (6, 6), (5, 5)])
    frame = features(box(4, 50, 4 + 1e-7, 50 + 1e-7), flat, None, v=[3, 4, 5])
    with pytest.warns(HealpolyWarning, match="1 feature without geometry"):
        assert sorted(bin_features(frame, 2, agg={"v": "sum"}).v_sum) == [3, 4]
    assert len(bin_features(frame[:0], 2, agg={"v": ALL})) == 0


def test_a_size_is_chosen_where_none_is_given(countries):
    for frame in (countries, countries[countries.name == "Belgium"]):
        assert 200 < len(bin_features(frame, geometry=False)) < 10_000


@pytest.mark.parametrize(
    ("geometries", "options", "message"),
    [
        ([box(0, 0, 1, 1), LineString([(0, 0), (1, 1)])], {}, "both lines and polygons"),
        ([box(0, 0, 1, 1), shapely.Point(0, 0)], {}, "geometry 1 is a point"),
        ([box(0, 0, 1, 1)] * 2, {"agg": {"v": "median"}}, "give one of sum"),
        ([box(0, 0, 1, 1)] * 2, {"agg": {"v": "mean"}}, "not numeric"),
        ([box(0, 0, 1, 1)] * 2, {"grid": "n4p0tri"}, "rhombic"),
    ],
)
def test_errors(geometries, options, message):
    with pytest.raises(HealpolyError, match=message):
        bin_features(features(*geometries, v=["a", "b"]), 3, **options)


@pytest.mark.parametrize("lines", [False, True])
def test_rollup_equals_binning_at_the_coarser_level(countries, lines):
    frame = countries.assign(v=np.where(np.arange(177) % 3, np.arange(177), np.nan), code=np.arange(177) % 5)
    frame = frame[frame.name != "Antarctica"]
    frame = frame.assign(geometry=frame.boundary) if lines else frame
    options = {"agg": {"v": ALL, "code": ["mode", "shares"]}, "by": "continent", "geometry": False}
    with pytest.warns(HealpolyWarning, match="count is left out"):
        coarse = rollup(bin_features(frame, 4, **options), 2)
    expected = bin_features(frame, 2, **options).drop(columns="count")
    pd.testing.assert_frame_equal(coarse, expected, rtol=2e-3, atol=2e-3)
    assert coarse.v_sum.sum() == pytest.approx(frame.v.sum(), rel=1e-12)
    with pytest.raises(HealpolyError, match="without the shares"):
        rollup(expected.filter(regex="^(?!code_share)"), 1, GRID)


def test_zones_against_geos(cities, countries):
    cells = bin_points(cities, 5, agg={"population": "max"})
    zones = countries[countries.name.isin(["Fiji", "Chile", "Belgium", "Antarctica"])].set_index("name")
    result = to_zones(cells, zones.to_crs(4269), agg={"count": "sum", "population_max": ["mean", "max"]})
    assert list(result.columns[3:]) == ["count", "population_max_mean", "population_max_max", "covered_km2"]
    assert result.index.equals(zones.index) and result.crs == 4269
    nothing = result.loc["Antarctica"]
    assert (nothing["count"], nothing.covered_km2) == (0, 0) and np.isnan(nothing.population_max_mean)

    result = result.drop("Antarctica")
    pieces = geos_overlaps(zones.drop("Antarctica").segmentize(0.005), GRID, 5).merge(cells)
    groups = pieces.assign(
        part=pieces["count"] * pieces.km2, weighted=pieces.population_max * pieces.km2
    ).groupby("source")
    assert result["count"].tolist() == pytest.approx(
        (groups.part.sum() / GRID.area(5) * 1e6).tolist(), rel=1e-5
    )
    assert result.covered_km2.tolist() == pytest.approx(groups.km2.sum().tolist(), rel=1e-5)
    assert result.population_max_mean.tolist() == pytest.approx(
        (groups.weighted.sum() / groups.km2.sum()).tolist(), rel=1e-5
    )
    assert result.population_max_max.tolist() == groups.population_max.max().tolist()


def test_zones_that_tile_the_world_keep_totals_for_mixed_levels_and_categories(cities):
    zones = features(box(-180, -90, 13.3, 90), box(13.3, -90, 180, 90))
    mixed = pd.concat([bin_points(cities, level, geometry=False) for level in (1, 7)])
    assert to_zones(mixed, zones, agg={"count": "sum"}, grid=GRID)["count"].sum() == pytest.approx(
        2 * len(cities), rel=1e-12
    )
    split = to_zones(
        bin_points(cities, 4, by=(cities.latitude > 0).rename("north")), zones, agg={"count": "sum"}
    )
    assert split.index.tolist() == [0, 0, 1, 1]
    assert split.groupby("north")["count"].sum().tolist() == pytest.approx(
        (cities.latitude > 0).value_counts().sort_index().tolist()
    )
    for options, message in (
        ({}, "no default statistic"),
        ({"agg": {"count": "sum"}}, "column 'count' already"),
    ):
        with pytest.raises(HealpolyError, match=message):
            to_zones(mixed, zones.assign(count=1), **options)
    assert to_zones(mixed[:0], zones, agg={"count": ["sum", "mean"]}).count_sum.tolist() == [0, 0]


@each_grid
@pytest.mark.parametrize("pole", [1, -1])
def test_corners_a_hair_from_the_side_of_a_face(grid, pole):
    sides = np.arange(-grid.n, grid.n) * 180 / grid.n
    hairs = [-3e-14, -1.5e-14, -1e-15, -1e-20, 0, 1e-20, 1e-15, 1.5e-14, 3e-14]
    corners = np.array([(0, 80), (1, 81), (0, 82), (-1, 81)]) * (1, pole)
    diamonds = [
        Polygon(np.add(corners, [(side + one, 0), (side, 0), (side + other, 0), (side, 0)]))
        for side in sides
        for one in hairs
        for other in hairs
    ]
    areas = weights(features(*diamonds), 3, grid).groupby(level=0).area_km2.sum()
    assert areas.to_numpy() == pytest.approx(areas.median(), rel=1e-6)


@pytest.mark.parametrize("crs", [6931, 6932])
@pytest.mark.parametrize("bounds", [(-25, 0, 0, 25), (-5, 0, 5, 9), (-1, -1, 2, 2), (0, -9e5, 9e5, 0)])
def test_a_small_polygon_at_a_pole_is_not_the_rest_of_the_globe(crs, bounds):
    frame = features(box(*bounds), crs=crs)
    assert weights(frame, 5).area_km2.sum() == pytest.approx(
        frame.area[0] / 1e6, abs=1e-5 * GRID.area(5) / 1e6
    )
    assert GRID.cover(frame, 5, "overlap").count(5) < 60
