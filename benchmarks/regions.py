"""Covering the world's countries, and joining points to them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import geopandas
import h3ronpy.vector
import numpy as np
import pyarrow as pa

from healpoly import Grid, join_points

from .inputs import KINDS, ROOT, uniform
from .measuring import LARGE, OURS, faster, race, require, tenfold, under

LEVEL, H3_RESOLUTION = 10, 6  # 41 and 36 km²
JOINED = 1_000_000


def points_of(lon: np.ndarray, lat: np.ndarray) -> geopandas.GeoDataFrame:
    return geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(lon, lat), crs=4326)


def rows() -> Iterator[str]:
    countries = geopandas.read_file(ROOT / "data/countries.geojson")
    # H3 takes an edge of over 180° the other way round, so it would cover another Antarctica.
    shapes = countries.geometry[countries.name != "Antarctica"]

    def cover(grid: Grid, level: int) -> np.ndarray:
        return grid.cover(shapes, level).cells(level)

    ours = partial(cover, Grid(), LEVEL)
    theirs = partial(
        h3ronpy.vector.wkb_to_cells, pa.array(shapes.to_wkb(), pa.binary()), H3_RESOLUTION, flatten=True
    )
    for _ in range(20):  # until all kernels are compiled
        cells = len(ours())
    hexagons = theirs()
    area = np.sum(h3ronpy.cells_area_m2(hexagons).to_numpy())
    require(abs(cells * Grid().area(LEVEL) / area - 1) < 0.01, "covered area")
    times = race({OURS: ours, "NumPy": under(ours, HEALPOLY_BACKEND="numpy"), "h3ronpy": theirs}, 3)
    times["h3ronpy"] *= cells / len(hexagons)
    yield faster("`cover`, a cell", times, ["h3ronpy"], 15, cells)
    yield faster("`cover`, a cell, without numba", {**times, OURS: times["NumPy"]}, ["h3ronpy"], 1, cells)
    yield tenfold("`cover`", ours, partial(cover, Grid(k=101), LEVEL - 5))

    for kind, make in KINDS.items():
        yield _join(kind, points_of(*make(JOINED)), countries)
    if LARGE:
        jobs = (partial(join_points, points_of(*uniform(n)), countries) for n in (JOINED, 10 * JOINED))
        yield tenfold("`join_points`", *jobs)


def _join(kind: str, points: geopandas.GeoDataFrame, countries: geopandas.GeoDataFrame) -> str:
    # Copies, since a frame keeps the spatial index that a join builds.
    others = {
        "`sjoin(points, polygons)`": lambda: geopandas.sjoin(points.copy(), countries.copy()),
        "`sjoin(polygons, points)`": lambda: geopandas.sjoin(countries.copy(), points.copy()),
    }
    found, expected = join_points(points, countries), geopandas.sjoin(points, countries.copy())
    require(sorted(found.index_right.items()) == sorted(expected.index_right.items()), "joined rows")
    times = race({OURS: lambda: join_points(points.copy(), countries.copy()), **others}, 3)
    return faster(f"`join_points`, {kind}", times, list(others), 3, JOINED)
