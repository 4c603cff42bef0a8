"""Ordinary calls: many small features, one feature or cell at a time, a GeoDataFrame."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import geopandas
import h3
import h3ronpy.vector
import numpy as np
import pyarrow as pa
import pyproj
import shapely

from healpoly import Grid, bin_points, cover_features

from .inputs import ROOT, uniform
from .measuring import OURS, Job, faster, race, within
from .regions import H3_RESOLUTION, LEVEL, points_of

GRID, PARCELS, CALLS = Grid(), 100_000, 300
FINE_LEVEL, FINE_RESOLUTION = 17, 11  # 2,474 and 2,150 m²


def rows() -> Iterator[str]:
    yield from _parcels()
    yield from _detailed_countries()
    yield from _single_calls()
    points = points_of(*uniform(2_000_000))
    jobs = {
        OURS: partial(bin_points, points, 8, geometry=False),
        "`shapely.get_coordinates`": partial(shapely.get_coordinates, np.asarray(points.geometry.array)),
    }
    yield within("`bin_points` on a GeoDataFrame", race(jobs), "`shapely.get_coordinates`", 1.4, len(points))


def parcels() -> geopandas.GeoDataFrame:
    """Of about a hectare, in Belgium's own CRS."""
    random = np.random.default_rng(0)
    centres = random.uniform((50e3, 150e3), (200e3, 200e3), (PARCELS, 1, 2))
    corners = np.array([(-50, -50), (50, -50), (50, 50), (-50, 50)]) + random.uniform(
        -15, 15, (PARCELS, 4, 2)
    )
    return geopandas.GeoDataFrame(geometry=shapely.polygons(centres + corners), crs=31370)


def _with_h3(shapes: geopandas.GeoSeries, resolution: int) -> Job:
    return partial(
        h3ronpy.vector.wkb_to_cells, pa.array(shapes.to_wkb(), pa.binary()), resolution, flatten=True
    )


def _parcels() -> Iterator[str]:
    projected = parcels()
    degrees = projected.to_crs(4326)
    ours = partial(cover_features, level=FINE_LEVEL, geometry=False)
    jobs = {"degrees": partial(ours, degrees), "projected": partial(ours, projected)}
    to_degrees = pyproj.Transformer.from_crs(projected.crs, 4326, always_xy=True).transform
    corners = shapely.get_coordinates(projected.geometry).reshape(PARCELS, 5, 2)[:, :4].reshape(-1, 2)
    jobs["PROJ on their corners alone"] = partial(to_degrees, *corners.T.copy())
    times = race({**jobs, "h3ronpy": _with_h3(degrees.geometry, FINE_RESOLUTION)}, 3)
    work = "`cover_features`, 100,000 parcels"
    yield faster(work, {**times, OURS: times["degrees"]}, ["h3ronpy"], 4, PARCELS)
    yield within(f"{work} in a projected CRS", {**times, OURS: times["projected"]}, "degrees", 1.5, PARCELS)
    yield within("The same", {**times, OURS: times["projected"]}, "PROJ on their corners alone", per=PARCELS)


def _detailed_countries() -> Iterator[str]:
    countries = geopandas.read_file(ROOT / "data/countries.geojson")
    shapes = countries.geometry[countries.name != "Antarctica"].segmentize(0.1)
    theirs = _with_h3(shapes, H3_RESOLUTION)
    jobs = {
        "one at a time": lambda: [GRID.cover(each, LEVEL).cells(LEVEL) for each in shapes],
        "their union": lambda: GRID.cover(shapes, LEVEL).cells(LEVEL),
    }
    cells, times = len(jobs["their union"]()), race({**jobs, "h3ronpy": theirs}, 9)
    times["h3ronpy"] *= cells / len(theirs())
    for name, least in zip(jobs, (15, 30)):
        work = f"`cover`, detailed countries, {name}, a cell"
        yield faster(work, {**times, OURS: times[name]}, ["h3ronpy"], least, cells)


def _single_calls() -> Iterator[str]:
    lon, lat = (values.tolist() for values in uniform(CALLS))
    cells = GRID.cell(lon, lat, FINE_LEVEL).tolist()
    hexagons = [h3.latlng_to_cell(y, x, FINE_RESOLUTION) for x, y in zip(lon, lat)]
    shapes = list(parcels()[:CALLS].to_crs(4326).geometry)

    def each(call: Job, *arguments: list) -> Job:
        return lambda: list(map(call, *arguments))

    def polygon_with_h3(cell: str) -> shapely.Polygon:
        return shapely.Polygon([(x, y) for y, x in h3.cell_to_boundary(cell)])

    one_cell = "`cell`", each(partial(GRID.cell, level=FINE_LEVEL), lon, lat)
    for name, job, (peer, theirs), most in [
        ("center", each(GRID.center, cells), one_cell, 1),
        ("parent", each(GRID.parent, cells), one_cell, 1),
        ("to_token", each(GRID.to_token, cells), one_cell, 1),
        ("polygon", each(GRID.polygon, cells), ("h3 and shapely", each(polygon_with_h3, hexagons)), 4),
        (
            "disk",
            each(partial(GRID.disk, steps=3), cells),
            ("h3", each(partial(h3.grid_disk, k=3), hexagons)),
            5,
        ),
        (
            "cover",
            each(lambda shape: GRID.cover(shape, FINE_LEVEL).cells(FINE_LEVEL), shapes),
            ("h3", each(partial(h3.geo_to_cells, res=FINE_RESOLUTION), shapes)),
            3,
        ),
    ]:
        yield within(f"One `{name}`", race({OURS: job, peer: theirs}), peer, most, CALLS)
